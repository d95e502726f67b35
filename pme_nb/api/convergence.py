"""How the error of each estimator falls as the runs grow."""

from collections.abc import Iterable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from pme_nb.api.estimate import estimate
from pme_nb.api.exact import exact
from pme_nb.api.input_laws import read_law
from pme_nb.estimators.sampling.methods import SamplingMethod
from pme_nb.laws.law import LawLike
from pme_nb.models.model import ModelLike
from pme_nb.models.players import reusable_groups
from pme_nb.results.comparison import compare
from pme_nb.results.convergence import Convergence
from pme_nb.results.result import Result
from pme_nb.support.arguments import as_list, checked_count, checked_seed
from pme_nb.support.doubts import Doubt, collecting_warnings, warn
from pme_nb.support.errors import NoClosedForm, PMEError
from pme_nb.support.progress import progress_bar
from pme_nb.support.types import GroupsLike, ParameterValues, SeedLike


def convergence(
    model: ModelLike,
    inputs: LawLike,
    *,
    budgets: int | Iterable[int] = (2_048, 8_192, 32_768, 131_072),
    methods: SamplingMethod | Iterable[SamplingMethod] = ("pick-freeze", "double-mc"),
    repeats: int = 10,
    reference: Result | None = None,
    params: ParameterValues | None = None,
    groups: GroupsLike | None = None,
    seed: SeedLike | None = None,
    vectorized: bool = True,
    progress: bool = True,
) -> Convergence:
    """Measure the error of `estimate` for each of several methods and budgets.

    Parameters
    ----------
    model : str, sympy.Expr, array_like or callable
        A formula, the coefficients of a linear model, or a function, as for `estimate`.
    inputs : law
        The law of the inputs, as for `estimate`.
    budgets : int or iterable of int, default (2048, 8192, 32768, 131072)
        The budgets to try.
    methods : str or iterable of str, default ("pick-freeze", "double-mc")
        The methods of `estimate` to try.
    repeats : int, default 10
        The number of estimates for each method and budget. All of these settings use the same seeds.
    reference : Result, optional
        The values that count as true. The default is the exact result. For a model with no closed form, pass an
        estimate with a far larger budget.
    params : dict, optional
        A value for each parameter of the model and the law, by name.
    groups : dict or list of lists, optional
        Inputs that count as one player, such as ``{"lengths": ["x1", "x2"]}``. Other inputs play alone.
    seed : int or numpy.random.Generator, optional
        The seed from which those of the repeats are drawn. By default it is a fresh one.
    vectorized : bool, default True
        If false, a function `model` takes one row and returns one number.
    progress : bool, default True
        Whether to show a progress bar once the work turns out to be long.

    Returns
    -------
    Convergence
        For each method and budget, the number of runs and the root-mean-square error of the Shapley effects and PME,
        over the players and the repeats. Where a method never runs the model, the budget stands in for its runs.
        With several outputs, the errors are those of the summed game.

    Raises
    ------
    PMEError
        If the model has no closed form and there is no `reference`, or for any reason that `estimate` gives.

    Warns
    -----
    UserWarning
        Once for all the estimates that `estimate` would warn of.

    See Also
    --------
    compare : The errors of single results, by index and player.

    Examples
    --------
    >>> from pme_nb import Gaussian
    >>> law = Gaussian(["a", "b"], corr=0.5)
    >>> errors = convergence("a + 2*b", law, budgets=[256, 4_096], methods="pick-freeze", repeats=3, seed=0).to_frame()
    >>> errors["runs"].tolist()
    [256, 4096]
    >>> errors["rmse"].is_monotonic_decreasing
    True
    """
    settings = list(product(as_list(methods), as_list(budgets)))
    if not settings:
        raise PMEError("Give at least one method and one budget.")
    rng = np.random.default_rng(checked_seed(seed))
    seeds = rng.integers(2**32, size=checked_count(repeats, "repeats", 1))
    groups = reusable_groups(groups)
    law = read_law(inputs)  # a data frame is fitted once for all the estimates
    if reference is None:
        reference = _exact_reference(model, law, groups, params)

    run = partial(estimate, model, law, params=params, groups=groups, vectorized=vectorized, progress=False)
    rows = []
    doubts = []
    with progress_bar(len(settings), "settings", progress) as bar, collecting_warnings() as collected:
        for method, budget in settings:
            results = [run(method=method, budget=budget, seed=repeat_seed) for repeat_seed in seeds]
            doubts += [[note for note in result.notes if isinstance(note, Doubt)] for result in results]
            rmse_of_each = compare(reference, *results).errors["rmse"]
            rmse = np.sqrt((rmse_of_each**2).mean())
            runs = results[0].evaluations
            rows.append((method, runs if runs else budget, rmse))
            bar.update()
    _warn_once(collected, doubts)
    return Convergence(pd.DataFrame(rows, columns=["method", "runs", "rmse"]))


def _warn_once(collected: list[str], doubts: list[list[Doubt]]) -> None:
    """Sum up the `doubts` of each estimate in one warning, and give each other collected warning once."""
    summed_up = set().union(*doubts)
    for text in dict.fromkeys(collected):
        if text not in summed_up:
            warn(text)
    doubtful = [notes for notes in doubts if notes]
    if doubtful:
        fullest = max(doubtful, key=len)
        warn(f"{len(doubtful)} of {len(doubts)} estimates are in doubt. For one: {' '.join(fullest)}")


def _exact_reference(
    model: ModelLike, inputs: LawLike, groups: GroupsLike | None, params: ParameterValues | None
) -> Result:
    try:
        return exact(model, inputs, groups=groups).subs(params or {})
    except NoClosedForm:
        raise PMEError(
            "This model has no closed form. Pass reference=, such as an estimate with a large budget."
        ) from None
