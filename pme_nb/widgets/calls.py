"""The calls that make widgets. They load ipywidgets and Matplotlib only when used."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pme_nb.laws.law import LawLike
from pme_nb.models.model import ModelLike
from pme_nb.support.arguments import checked_list
from pme_nb.support.types import Arithmetic, GroupsLike, Name, ParameterRanges, ParameterValues, PathLike
from pme_nb.trials.own_estimators import MethodsLike

if TYPE_CHECKING:
    from pme_nb.laws.gaussian import MatrixLike
    from pme_nb.widgets.explorer import Explorer
    from pme_nb.widgets.upload import Upload
    from pme_nb.widgets.workbench import Workbench


def explore(
    model: ModelLike,
    inputs: LawLike,
    *,
    params: ParameterValues | None = None,
    ranges: ParameterRanges | None = None,
    groups: GroupsLike | None = None,
    vectorized: bool = True,
    arithmetic: Arithmetic = "auto",
    methods: MethodsLike | None = None,
) -> Explorer:
    """Make a widget with a slider for each parameter, the exact indices, and estimates drawn over them.

    The browser evaluates the formulas by itself, so it follows a drag even while the kernel is busy. Estimates come
    from the kernel once the sliders rest. A model with no closed form shows estimates alone.

    Parameters
    ----------
    model : str, SymPy expression, sequence of coefficients or callable
        The model, as for `estimate`.
    inputs : law
        The joint law of the inputs, such as a `Gaussian`.
    params : dict, optional
        The starting value of a slider, by parameter name. Other sliders start three quarters of the way along, or
        nearer the middle if that point is invalid.
    ranges : dict, optional
        The ``(low, high)`` ends of a slider, by parameter name. They are cut to the parameter's valid range.
    groups : dict or list of lists, optional
        Inputs that get one index together: a dict from each group's name to its inputs, or a list of lists.
    vectorized : bool, default True
        Whether a callable model takes an ``(n, d)`` array of rows. If False, it takes one row at a time.
    arithmetic : {"auto", "exact", "float"}, default "auto"
        How the closed form is evaluated, as for `exact`.
    methods : str, callable, list or dict, optional
        The estimators to show from the start: methods of `estimate`, or your own functions, as for `convergence`. By
        default there is none, or pick-freeze if the model has no closed form.

    Returns
    -------
    Explorer
        The widget. Its `result` is the `Result` at the sliders' current point, and `save_html` saves it as a page.

    Raises
    ------
    PMEError
        If the model or the law is invalid, or a starting value or a range lies outside the valid range.

    See Also
    --------
    workbench : Type the model and its correlations into the widget itself.
    explore_data : A widget for a table of runs.

    Examples
    --------
    >>> from pme_nb import Gaussian, explore
    >>> explorer = explore("x1", Gaussian(["x1", "x2"], corr="rho"), params={"rho": 0.5})
    >>> explorer.result.shapley.astype(float).to_dict()
    {'x1': 0.875, 'x2': 0.125}
    >>> explorer.sliders["rho"].value = 0
    >>> explorer.result.shapley.astype(float).to_dict()
    {'x1': 1.0, 'x2': 0.0}
    """
    from pme_nb.widgets.explorer import Explorer

    return Explorer(model, inputs, params, ranges, groups, vectorized, arithmetic, methods)


def workbench(
    model: str = "x1 + beta*x2 + x3", names: Sequence[Name] = ("x1", "x2", "x3"), *, corr: MatrixLike | None = None
) -> Workbench:
    """Make a widget to type a model, set the law of its inputs, and see exact indices beside estimates.

    It can also start from a case of the atlas, check a claimed formula, show the steps for a subset of the inputs,
    and write the Python for its view.

    Parameters
    ----------
    model : str, default "x1 + beta*x2 + x3"
        The formula to start with, as text or LaTeX. Each name in it that is not an input gets a slider.
    names : sequence of str, default ("x1", "x2", "x3")
        The names of the inputs, at most 10. They start out as standard Gaussians.
    corr : number, str, dict or matrix, optional
        The correlations to start with, as for `Gaussian`. By default the last two inputs have the correlation
        ``rho``, and all other pairs are independent.

    Returns
    -------
    Workbench
        The widget. Its `result` is the `Result` at the sliders' current point.

    Raises
    ------
    PMEError
        If an argument is invalid. A mistake that is typed into the widget is shown beside its field instead.

    See Also
    --------
    explore : The same sliders and picture for any model and law.
    verify : The check behind the widget's claim.

    Examples
    --------
    >>> from pme_nb import workbench
    >>> bench = workbench("x1 + x2", ["x1", "x2"], corr=0)
    >>> bench.model.value = "x1 + 2*x2"
    >>> bench.result.pme.to_dict()
    {'x1': 1/5, 'x2': 4/5}
    """
    from pme_nb.widgets.workbench import Workbench

    listed = [names] if isinstance(names, str) else checked_list(names, "names", "a list of the inputs' names")
    input_names = [str(name) for name in listed]
    if corr is None:
        corr = {(input_names[-2], input_names[-1]): "rho"} if len(input_names) > 1 else {}
    return Workbench(str(model), ", ".join(input_names), corr)


def explore_data(path: PathLike | None = None, target: str | None = None) -> Upload:
    """Make a widget to upload a table, pick its columns, and analyse it with `from_data`.

    Parameters
    ----------
    path : str or path-like, optional
        A file to start with. By default the widget waits for an upload.
    target : str, optional
        The name of the output column in that file. By default it is the last column.

    Returns
    -------
    Upload
        The widget. After a press of its Analyse button, its `result` is the `Result` on show.

    Raises
    ------
    PMEError
        If `path` cannot be opened. A problem with the table in it is shown in the widget instead.

    See Also
    --------
    from_data : The same analysis as a call, with all its options.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from pme_nb import cases, explore_data
    >>> runs = cases.exogenous_input.sample(100, params={"rho": 0.5}, seed=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     runs.to_csv(path, index=False)
    ...     upload = explore_data(path, "Y")
    >>> upload.columns.value
    ('x1', 'x2', 'x3')
    >>> upload.method.value = "linear"
    >>> upload.analyse.click()
    >>> upload.result.exogenous
    ('x3',)
    """
    from pme_nb.widgets.upload import Upload

    return Upload(path, target)
