"""The result of every analysis. Its methods are documented here, and do their work in the neighbouring modules."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import sympy as sp

from pme_nb.closed_form.evaluation import Evaluator
from pme_nb.closed_form.outputs import derive
from pme_nb.closed_form.parameter_limits import Limit, limit_of
from pme_nb.games.coalitions import mask_of
from pme_nb.games.effects import Effects
from pme_nb.games.game import Game
from pme_nb.io.formats import read_record
from pme_nb.io.results import Contents, from_record, to_record
from pme_nb.models.study import Study
from pme_nb.proofs.verdict import Report, Verdict
from pme_nb.proofs.where import WhereLike
from pme_nb.results import display, files, frames, free_parameters, plotting
from pme_nb.results.claims.verification import verify_claims
from pme_nb.results.numeric_function import NumericFunction
from pme_nb.results.outputs import OutputResults
from pme_nb.results.steps import Steps, steps_of
from pme_nb.support.arguments import as_list, check_parameter_name
from pme_nb.support.errors import PMEError
from pme_nb.support.types import FormulaLike, IndexName, Name, ParameterRanges, ParameterValues, PathLike
from pme_nb.symbolic.ranges import ValidRange

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Sensitivity indices, exact or estimated. Every index is a share of `variance`.

    Results come from `exact`, `estimate`, `from_data`, `read_outputs` and `load`; the constructor is private. A result
    never changes: `subs` and `limit` return another. Where inputs were grouped, each group stands in for its inputs.

    Attributes
    ----------
    shapley, pme, first_order, total : pandas.Series
        The four indices, by input. They hold SymPy expressions where they are exact, and floats otherwise.
    variance : float or sympy.Expr
        The variance of the output.
    exogenous : tuple of str
        The inputs whose PME is exactly 0.
    game : Game
        The closed Sobol' index of each coalition of inputs.
    outputs : Mapping
        The result of each output. With several, the other attributes describe the sum of their games.
    parameters : tuple of sympy.Symbol
        The symbols that have no value yet.
    valid_range : Mapping
        The values of the parameters that give a valid law.
    method : str
        "exact", or the name of the estimator.
    seed : int or None
        The seed of an estimate. Passing it to the same call repeats the estimate.
    level : float or None
        The confidence level of the intervals.
    evaluations : int
        The number of model runs, or rows of data, behind an estimate.
    notes : tuple of str
        What a reader of these numbers should know.
    diagnostics : Mapping
        The method's settings and measures of fit.

    References
    ----------
    .. [1] M. Herin, M. Il Idrissi, V. Chabridon and B. Iooss, "Proportional marginal effects for global sensitivity
       analysis".

    Examples
    --------
    The model ignores x2. Its correlation with x1 earns it a Shapley effect, but no PME.

    >>> from pme_nb import Gaussian, exact
    >>> result = exact("x1", Gaussian(["x1", "x2"], corr="rho"))
    >>> result.shapley["x2"], result.pme["x2"]
    (rho**2/2, 0)
    >>> result.exogenous
    ('x2',)
    """

    _effects: Effects
    method: str
    seed: int | None = None
    level: float | None = None
    _study: Study | None = None  # the model and law of an exact result, from which it can be derived again
    _limits: tuple[Limit, ...] = ()  # in the order in which they were taken

    @property
    def shapley(self) -> pd.Series:
        """The Shapley effects, as a Series by input.

        An input's effect is the share of variance that it adds to the inputs before it, averaged over all orderings.
        """
        return frames.index_series(self._effects, "shapley")

    @property
    def pme(self) -> pd.Series:
        """The proportional marginal effects (PME), as a Series by input.

        They are the proportional values of the game of total indices, and give nothing to an exogenous input. Sampled
        orderings with too small a budget have no PME, and raise a `PMEError`.
        """
        return frames.index_series(self._effects, "pme")

    @property
    def first_order(self) -> pd.Series:
        """The first-order Sobol' indices, Var E[Y | X_i] / Var Y, as a Series by input."""
        return frames.index_series(self._effects, "first_order")

    @property
    def total(self) -> pd.Series:
        """The total Sobol' indices, E Var[Y | all inputs but X_i] / Var Y, as a Series by input."""
        return frames.index_series(self._effects, "total")

    @property
    def variance(self) -> float | sp.Expr:
        """The variance of the output, Var Y: a SymPy expression where it is exact, and a float otherwise."""
        return self._effects.variance

    @property
    def exogenous(self) -> tuple[str, ...]:
        """The names of the inputs whose PME is exactly 0. For a fit, the data must also bound it below 0.01."""
        return self._effects.exogenous

    @property
    def game(self) -> Game:
        """The `Game` whose value for a coalition A is the closed Sobol' index, Var E[Y | X_A] / Var Y.

        Its dual holds the total indices. Sampled orderings and a constant output have no game, and raise a `PMEError`.
        """
        return frames.game_of(self._effects)

    @cached_property
    def outputs(self) -> OutputResults:
        """The `Result` of each output, as a read-only mapping by label: its name or time, or else its position.

        With several outputs, this result's own indices share out the sum of their variances. Its Shapley effects are
        then the mean of the outputs' own, weighted by variance, but its PME are not. A single output has one entry,
        this result itself. ``outputs.to_frame()`` gives one table of all.
        """
        return OutputResults(self)

    @property
    def evaluations(self) -> int:
        """The number of model runs, or rows of data, behind an estimate. It is 0 if the model was never run."""
        return self._effects.evaluations

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these numbers should know, as sentences. They are also shown below the table."""
        return self._effects.notes

    @property
    def diagnostics(self) -> Mapping[str, Any]:
        """The method's settings and measures of fit, as a read-only mapping whose keys depend on the method."""
        return MappingProxyType(self._effects.diagnostics)

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The symbols that have no value yet, sorted by name. An estimate has none."""
        return free_parameters.parameters_left(self._study, self._limits)

    @cached_property
    def valid_range(self) -> ValidRange:
        """The values of the parameters that give a valid law.

        It maps each parameter's name to its low and high bound. Conditions that bounds cannot express, such as those
        on several parameters at once, are in its attribute `joint`, as expressions that must be at least 0.
        """
        return free_parameters.valid_range_left(self._study, self._limits)

    def interval(self, index: IndexName = "pme") -> pd.DataFrame:
        """The confidence intervals of an index, at `level`.

        Parameters
        ----------
        index : {"pme", "shapley", "first_order", "total"}, default "pme"
            The index whose intervals are wanted.

        Returns
        -------
        pandas.DataFrame
            A row for each input, with the columns `low` and `high`. For an exact result, both hold the value itself.

        Raises
        ------
        PMEError
            If the result lacks the index, or is an estimate that was made with ``resamples=0``.

        Examples
        --------
        >>> from pme_nb import Gaussian, estimate
        >>> result = estimate("x1 + 2*x2", Gaussian(["x1", "x2"]), seed=0)
        >>> result.interval("shapley").round(1)
            low  high
        x1  0.2   0.2
        x2  0.8   0.8
        """
        return frames.interval_frame(self._effects, index, is_exact=self.method == "exact")

    def subs(self, values: ParameterValues) -> Result:
        """Give some parameters a value.

        Parameters
        ----------
        values : dict
            A number, formula text or SymPy expression for each parameter to replace, by its name or symbol.

        Returns
        -------
        Result
            The indices at these values, in terms of any parameters that are left.

        Raises
        ------
        PMEError
            If a name is not one of `parameters`, or the values lie outside `valid_range`.

        See Also
        --------
        limit : Approach a value instead. The two differ where the PME jump.
        to_function : Evaluate many points at once, in floats.

        Notes
        -----
        The indices are derived again from the model, so they are right also at degenerate points, where the generic
        formulas are 0/0 or wrong. After `limit` there is no model to derive from, and the limit's formulas are
        extended to the point by continuity.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> result = exact("x1 + beta*x2", Gaussian(["x1", "x2"]))
        >>> list(result.subs({"beta": 2}).pme)
        [1/5, 4/5]
        >>> result.subs({"beta": 0}).exogenous
        ('x2',)
        """
        point = free_parameters.own_values(values, self._study, self.parameters)
        if not point:
            return self
        if self._limits:
            result = self
            for name, value in point.items():
                result = result.limit(name, value)
            return result
        study = self._study_for("subs").at(point)
        return Result(derive(study), self.method, _study=study)

    def limit(self, name: Name, value: FormulaLike, *, side: Literal["+", "-"] | None = None) -> Result:
        """Take the limit of every index as a parameter tends to a value.

        Parameters
        ----------
        name : str or sympy.Symbol
            One of `parameters`.
        value : number, str or sympy.Expr
            What the parameter tends to. It may be infinite ("oo" or "-oo"), or a formula in the other parameters.
        side : {"+", "-"}, optional
            Approach only from above, or only from below. By default, from each side that lies in `valid_range`.

        Returns
        -------
        Result
            The limits, in terms of the other parameters.

        Raises
        ------
        PMEError
            If the value cannot be approached from inside `valid_range`, or the limits from the two sides differ.

        Examples
        --------
        The PME jump where two inputs become one, so their limit is not their value there.

        >>> from pme_nb import Gaussian, exact
        >>> result = exact("x1 + 2*x2", Gaussian(["x1", "x2"], corr="rho"))
        >>> list(result.limit("rho", 1).pme)
        [1/5, 4/5]
        >>> list(result.subs({"rho": 1}).pme)
        [1/2, 1/2]
        """
        check_parameter_name(name, "name")
        point = free_parameters.own_values({name: value}, self._study, self.parameters)
        if not point:
            return self
        (known_name,) = point
        limit = free_parameters.read_limit(self._study_for("limit"), self.valid_range, known_name, value, side)
        result = Result(limit_of(self._effects, limit), self.method, _study=self._study, _limits=(*self._limits, limit))
        result.valid_range.check()
        return result

    def steps(self, subset: Name | Iterable[Name]) -> Steps:
        """Show the steps from the model to the Sobol' indices of a subset A of the inputs.

        Parameters
        ----------
        subset : str, sympy.Symbol or a collection of them
            The name of one input, or the names of several.

        Returns
        -------
        Steps
            The conditional mean E[Y | X_A], its variance, and the closed and total indices of A.

        Raises
        ------
        PMEError
            If a name is unknown, or the result is an estimate or a limit.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> steps = exact("x1", Gaussian(["x1", "x2"], corr="rho")).steps("x2")
        >>> steps.conditional_mean, steps.closed_index
        (rho*x2, rho**2)
        """
        if self._limits:
            raise PMEError("A limit has no model of its own. Ask for the steps before taking it.")
        mask = mask_of(subset, self._effects.names)
        return steps_of(self._study_for("steps"), self.game, self.variance, mask)

    def verify(self, claims: str | Iterable[str], *, where: WhereLike | None = None) -> Verdict | Report:
        r"""Prove or refute claims that name this result's indices, inside its valid range.

        Parameters
        ----------
        claims : str or list of str
            Equalities, inequalities or chains of them, as text or LaTeX: one, several lines, or a pasted ``align``
            block. They may name `parameters`, ``Sh_2``, ``PME_1``, ``S_1``, ``S^T_1``, ``S^{clos}_{1,2}`` and
            ``Var(Y)``, in their usual spellings. A subscript is an input's name or number.
        where : dict, optional
            An interval ``(low, high)`` for some parameters, as in `pme_nb.verify`. It narrows `valid_range`.

        Returns
        -------
        Verdict or Report
            A verdict for a text with one claim, and otherwise a report that is labelled by the claims. Either is true
            only if everything is proved.

        Raises
        ------
        PMEError
            If the result is an estimate, a claim cannot be read or has two readings, or a name is neither an index nor
            a parameter.

        Notes
        -----
        The claims are about the formulas that the result shows. Use `subs` for the boundary of the valid range, and for
        a degenerate point at which the PME jump. If the indices come from floats, a verdict is given only if it holds
        whatever their rounding, so an equality is at best undecided.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> result = exact("x1", Gaussian(["x1", "x2"], corr="rho"))
        >>> result.verify(r"Sh_2 = \frac{\rho^2}{2}").status
        'proved'
        >>> report = result.verify(["PME_1 >= S_1", "Sh_2 <= S^T_2"])
        >>> {claim: verdict.status for claim, verdict in report.items()}
        {'PME_1 >= S_1': 'proved', 'Sh_2 <= S^T_2': 'refuted'}
        """
        is_grouped = tuple(self._study_for("verify").law.names) != self._effects.names
        return verify_claims(claims, where, self._effects, self.valid_range, is_grouped)

    def to_function(self, index: IndexName = "pme") -> NumericFunction:
        """Turn one index into a fast, vectorised function of the parameters.

        Parameters
        ----------
        index : {"pme", "shapley", "first_order", "total"}, default "pme"
            The index to evaluate.

        Returns
        -------
        callable
            It takes a number or an array for each parameter, by name or in the order of `parameters`. The arguments
            broadcast, and the answer has one more axis, the last, for the inputs. Like `subs`, it is right at
            degenerate points. It is NaN outside `valid_range`.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> shapley = exact("x1", Gaussian(["x1", "x2"], corr="rho")).to_function("shapley")
        >>> shapley(rho=[0, 0.5, 2])
        array([[1.   , 0.   ],
               [0.875, 0.125],
               [  nan,   nan]])
        """
        frames.check_index(self._effects, index)
        ignored = free_parameters.parameters_of_other_outputs(self._study, self.parameters)
        return NumericFunction(self._effects.indices[index], index, self.valid_range, self._evaluator, ignored)

    def to_frame(self) -> pd.DataFrame:
        """Collect all the indices in one table.

        Returns
        -------
        pandas.DataFrame
            A row for each input and a column for each index. An index with confidence intervals is followed by their
            ends, in columns such as `pme_low` and `pme_high`.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> exact("x1", Gaussian(["x1", "x2"], corr="1/2")).to_frame()
           shapley pme first_order total
        x1     7/8   1           1   3/4
        x2     1/8   0         1/4     0
        """
        return frames.full_frame(self._effects)

    def to_text(self) -> str:
        """Write the result as a terminal shows it, but with no row, and no part of a long formula, left out.

        Returns
        -------
        str
            A title, the table of indices, the variance, and any valid range, exogenous inputs and notes.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> print(exact("x1", Gaussian(["x1", "x2"], corr="rho")).to_text())
        Exact indices
        Input  Shapley       PME
        x1     1 - rho**2/2  1
        x2     rho**2/2      0
        Variance: 1
        Valid for: -1 <= rho <= 1 (at an end, use subs() rather than the formulas)
        Exogenous: x2
        """
        return display.as_text(self._effects, self._title, self.valid_range, in_full=True)

    def to_latex(self, indices: IndexName | Sequence[IndexName] | None = None) -> str:
        r"""Write the indices as a LaTeX table.

        Parameters
        ----------
        indices : str or sequence of str, optional
            The columns, from "shapley", "pme", "first_order" and "total". By default, the Shapley effects and PME.

        Returns
        -------
        str
            A `tabular` environment, which needs the packages booktabs and amsmath. If it holds long formulas, a list
            of their named parts follows it.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> print(exact("x1", Gaussian(["x1", "x2"], corr="rho")).to_latex(["first_order"]))
        \begin{tabular}{lc}
        \toprule
        Input & First order \\
        \midrule
        x1 & $\displaystyle 1$ \\
        x2 & $\displaystyle \rho^{2}$ \\
        \bottomrule
        \end{tabular}
        """
        chosen = frames.headline_indices(self._effects) if indices is None else as_list(indices)
        for index in chosen:
            frames.check_index(self._effects, index)
        return display.as_latex(self._effects, chosen)

    def to_csv(self, path: PathLike) -> None:
        """Write the table of `to_frame` to a CSV file for a spreadsheet.

        Numbers are written as decimals, and formulas and names as text. Text that a spreadsheet would run as a formula
        gets a leading apostrophe. If a formula is too large to write out, rows below the inputs define its parts.
        With several outputs, the rows of each follow those of their sum, with the columns `output` and `variance`.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write, in UTF-8. A file that is already there is replaced.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from pme_nb import Gaussian, exact
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "indices.csv")
        ...     exact("x1", Gaussian(["x1", "x2"], corr="1/2")).to_csv(path)
        ...     print(path.read_text(encoding="utf-8-sig"))
        input,shapley,pme,first_order,total
        x1,0.875,1.0,1.0,0.75
        x2,0.125,0.0,0.25,0.0
        """
        files.write_csv(self._effects, path)

    def save(self, path: PathLike) -> None:
        """Write the whole result to a JSON file that `load` reads.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write. A file that is already there is replaced, or stays as it was if the writing fails.

        Raises
        ------
        PMEError
            If the file cannot be written, or would be too large to load.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from pme_nb import Gaussian, exact, load
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "result.json")
        ...     exact("x1", Gaussian(["x1", "x2"], corr="rho")).save(path)
        ...     load(path).shapley["x2"]
        rho**2/2
        """
        files.write_record(self._record(), path)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the Shapley effects and PME as bars, with any confidence intervals.

        Several outputs are drawn as curves if their labels are times, or more than three positions, and otherwise as a
        heat map that includes their sum. Of more than 40 inputs, the 40 with the largest effects are drawn.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that hold the picture.

        Raises
        ------
        PMEError
            If an index depends on a parameter that has no value.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> ax = exact("x1 + 2*x2", Gaussian(["x1", "x2"], corr=0.5)).plot()
        >>> ax.get_ylabel()
        'Share of variance'
        """
        return plotting.plot(self._effects, ax)

    def plot_diagnostics(self) -> Figure:
        """Draw the evidence for a result of `from_data` or of a surrogate: how well its model, and any law, fit.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure. Its first panel has the predictions out of sample against the observed outputs, for up to
            1,000 rows; with several targets, the first three get one each. For the surrogate of a table, other panels
            have draws from its law among the rows, for the pairs of inputs that depend most on each other, or that the
            law fits worst.

        Raises
        ------
        PMEError
            If the result comes neither from a table nor from a surrogate.

        Examples
        --------
        >>> import numpy as np
        >>> from pme_nb import from_data
        >>> x = np.random.default_rng(0).normal(size=(50, 2))
        >>> from_data(x, x[:, 0] + x[:, 1], method="linear").plot_diagnostics().axes[0].get_title()
        'The fit: Q² = 1.000'
        """
        return plotting.plot_diagnostics(self._effects)

    def plot_curves(self, name: Name, *, ranges: ParameterRanges | None = None, shared_scale: bool = True) -> Figure:
        """Draw the Shapley effects and PME along the one parameter that is left.

        Parameters
        ----------
        name : str or sympy.Symbol
            The parameter on the horizontal axis.
        ranges : dict, optional
            The low and high end of the axis, as in ``{"rho": (0, 1)}``, which are clipped to `valid_range`. By default,
            the valid range itself. An unbounded side then stops 3 units past 0, or past the other end if that is
            further out.
        shared_scale : bool, default True
            Whether all panels run from 0 to 1. If not, each has a vertical scale of its own.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, with a panel for each input.

        Raises
        ------
        PMEError
            If another parameter has no value, or the range holds no valid values.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> result = exact("x1 + 2*x2", Gaussian(["x1", "x2"], corr="rho"))
        >>> figure = result.plot_curves("rho", ranges={"rho": (0, 1)})
        >>> [ax.get_title() for ax in figure.axes]
        ['x1', 'x2']
        """
        check_parameter_name(name, "name")
        return plotting.plot_curves(self._effects, self.valid_range, self.to_function, name, ranges, shared_scale)

    def plot_maps(self, x: Name, y: Name, *, ranges: ParameterRanges | None = None) -> Figure:
        """Draw heat maps of the Shapley effects and PME over the two parameters that are left.

        Parameters
        ----------
        x : str or sympy.Symbol
            The parameter on the horizontal axis.
        y : str or sympy.Symbol
            The parameter on the vertical axis.
        ranges : dict, optional
            The low and high end of either axis or both, by parameter, as in `plot_curves`.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, with a row for each input and a column for each index. Points outside `valid_range` are grey.

        Raises
        ------
        PMEError
            If a third parameter has no value, `x` and `y` are the same, or a range holds no valid values.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> result = exact("x1 + beta*x2", Gaussian(["x1", "x2"], corr="rho"))
        >>> figure = result.plot_maps("rho", "beta", ranges={"beta": (1, 4)})
        >>> [ax.get_title() for ax in figure.axes]
        ['Shapley of x1', 'PME of x1', 'Shapley of x2', 'PME of x2']
        """
        check_parameter_name(x, "x")
        check_parameter_name(y, "y")
        return plotting.plot_maps(self._effects, self.valid_range, self.to_function, x, y, ranges)

    def _study_for(self, method_name: str) -> Study:
        """The model and law, for a method that only an exact result supports."""
        if self._study is None:
            raise PMEError(f"{method_name}() needs an exact result, and this is an estimate.")
        return self._study

    @cached_property
    def _evaluator(self) -> Evaluator | None:
        """What the functions of `to_function` share. An estimate or a limit has no model to evaluate."""
        if self._study is None or self._limits:
            return None
        return Evaluator(self._study, self._effects)

    @property
    def _title(self) -> str:
        return display.title_of(self._effects, self.method, self.level, self._limits)

    def _record(self) -> dict[str, Any]:
        return to_record(Contents(self._effects, self.method, self.seed, self.level, self._study, self._limits))

    def __reduce__(self) -> tuple[Any, ...]:
        """FLINT's values cannot be pickled, so a result travels between processes in its stored form."""
        return _restored, (self._record(),)

    def __repr__(self) -> str:
        return display.as_text(self._effects, self._title, self.valid_range)

    def _repr_html_(self) -> str:
        return display.as_html(self._effects, self._title, self.valid_range)


def load(path: PathLike) -> Result:
    """Read a result that `Result.save` wrote, in this release or an earlier one.

    Nothing in the file is executed.

    Parameters
    ----------
    path : str or os.PathLike
        The JSON file to read.

    Returns
    -------
    Result
        The saved result. An exact one keeps its model and law, so `subs` and `steps` work on it, unless the law was a
        Python object that cannot be stored, such as a SciPy histogram.

    Raises
    ------
    PMEError
        If the file cannot be read, is damaged, is not a result, or has a newer version of the format.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from pme_nb import Gaussian, exact, load
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "result.json")
    ...     exact("x1 + beta*x2", Gaussian(["x1", "x2"])).save(path)
    ...     result = load(path)
    >>> list(result.subs({"beta": 2}).pme)
    [1/5, 4/5]
    """
    with read_record(path, "result") as record:
        return _restored(record)


def _restored(record: Mapping[str, Any]) -> Result:
    """The result that a stored record describes.

    Pickles from released versions name this function, so it must stay importable as `pme_nb.results.result._restored`.
    """
    return Result(*from_record(record))
