"""How the error of each estimator falls as the runs grow."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from pme_nb.api.exact import exact
from pme_nb.api.input_laws import read_law
from pme_nb.cases.case import Case
from pme_nb.laws.law import LawLike
from pme_nb.models.model import ModelLike
from pme_nb.models.players import reusable_groups
from pme_nb.results.comparison import compare, summed
from pme_nb.results.convergence import Convergence
from pme_nb.results.result import Result
from pme_nb.support.arguments import as_list, checked_count, checked_dict, checked_seed
from pme_nb.support.doubts import Doubt, collecting_warnings, warn
from pme_nb.support.errors import NoClosedForm, PMEError, listing, prefixing_errors, wrong_type
from pme_nb.support.progress import progress_bar
from pme_nb.support.types import GroupsLike, ParameterValues, SeedLike
from pme_nb.trials.chosen_cases import CasesLike, read_cases
from pme_nb.trials.own_estimators import Method, MethodsLike, Problem, read_methods

BudgetsLike: TypeAlias = int | Iterable[int] | Mapping[str, int | Iterable[int]]


def convergence(
    model: ModelLike | CasesLike,
    inputs: LawLike | None = None,
    *,
    budgets: BudgetsLike = (2_048, 8_192, 32_768, 131_072),
    methods: MethodsLike = ("pick-freeze", "double-mc"),
    repeats: int = 10,
    reference: Result | None = None,
    params: ParameterValues | None = None,
    groups: GroupsLike | None = None,
    seed: SeedLike | None = None,
    vectorized: bool = True,
    progress: bool = True,
) -> Convergence:
    """Measure the bias, error and coverage of estimators at several budgets, on one model or on several cases.

    Parameters
    ----------
    model : str, sympy.Expr, array_like, callable or cases
        A formula, the coefficients of a linear model, or a function, as for `estimate`. Without `inputs`, it is one or
        more cases: names in `cases.atlas` or `cases.Case` objects, in a list or in a dict by label.
    inputs : law, optional
        The law of the inputs, as for `estimate`.
    budgets : int, iterable of int or dict, default (2048, 8192, 32768, 131072)
        The budgets to try. A dict gives each method its own, by label.
    methods : str, callable, iterable or dict, default ("pick-freeze", "double-mc")
        The estimators to try: methods of `estimate`, or your own functions; see Notes. A dict gives them labels, as in
        ``{"mine": function, "built-in": "pick-freeze"}``.
    repeats : int, default 10
        The number of estimates for each method and budget. All of these settings use the same seeds.
    reference : Result, optional
        The values that count as true. The default is the exact result. For a model with no closed form, pass an
        estimate with a far larger budget.
    params : dict, optional
        A value for each parameter of the model and the law, by name. Cases use their own `params` for any others.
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
        For each case, method and budget, the runs and the errors of the Shapley effects and PME. Where a method never
        runs the model, the budget stands in for its runs. With several outputs, the errors are those of the summed
        game.

    Raises
    ------
    PMEError
        If the model has no closed form and there is no `reference`, or for any reason that `estimate` gives. Also if
        your own estimator raises, asks for more runs than its budget, or returns something that cannot be used.

    Warns
    -----
    UserWarning
        Once for all the estimates that `estimate` would warn of.

    See Also
    --------
    compare : The errors of single results, by index and player.

    Notes
    -----
    Your own estimator is called as ``function(model, inputs, budget, seed)``. Its `model` takes an (n, d) array and
    returns n outputs, or an (n, m) array of several. It counts its runs. `inputs` is the law, with `names`, `sample`
    and `sample_given`. The function returns a `Result`, a `Game` of closed indices or a dict of indices, as `compare`
    takes them.

    Examples
    --------
    >>> from pme_nb import Gaussian
    >>> law = Gaussian(["a", "b"], corr=0.5)
    >>> errors = convergence("a + 2*b", law, budgets=[256, 4_096], methods="pick-freeze", repeats=3, seed=0).to_frame()
    >>> errors["runs"].tolist()
    [256, 4096]
    >>> errors["rmse"].is_monotonic_decreasing
    True

    An estimator that shares equally, on two cases of the atlas:

    >>> def equal_shares(model, inputs, budget, seed):
    ...     return {"pme": [1 / len(inputs.names)] * len(inputs.names)}
    >>> study = convergence(["shapley_joke", "sign"], methods={"equal": equal_shares}, budgets=100, repeats=1)
    >>> study.to_frame()[["case", "method", "rmse"]]
               case method  rmse
    0  shapley_joke  equal   0.5
    1          sign  equal   0.5
    """
    settings = _settings(read_methods(methods), budgets)
    rng = np.random.default_rng(checked_seed(seed))
    seeds = rng.integers(2**32, size=checked_count(repeats, "repeats", 1)).tolist()
    groups = reusable_groups(groups)
    if inputs is None:
        cases = read_cases(model, checked_dict(params, "params", '{"rho": 0.5}'))
    else:
        cases = {"": Case("", cast(ModelLike, model), inputs, params=params)}
    if not isinstance(reference, Result | None):
        raise wrong_type("reference", reference, "a Result")
    if reference is not None and len(cases) > 1:
        raise PMEError("reference= holds the truth of one case, but there are several.")

    rows = []
    doubts = []
    with progress_bar(len(cases) * len(settings), "settings", progress) as bar, collecting_warnings() as collected:
        for name, case in cases.items():
            with prefixing_errors(f"For the case {name!r}") if name else nullcontext():
                problem = Problem(case.model, read_law(case.inputs), case.params, groups, vectorized)
                truth = _exact_reference(problem) if reference is None else reference
                for label, method, budget in settings:
                    results = [problem.solved_by(label, method, budget, own_seed) for own_seed in seeds]
                    doubts += [[note for note in result.notes if isinstance(note, Doubt)] for result in results]
                    runs = round(np.mean([result.evaluations for result in results])) or budget
                    rows.append({"case": name, "method": label, "runs": runs, **_errors(truth, results)})
                    bar.update()
    _warn_once(collected, doubts)
    frame = pd.DataFrame(rows)
    return Convergence(frame if inputs is None else frame.drop(columns="case"))


def _settings(methods: Mapping[str, Method], budgets: BudgetsLike) -> list[tuple[str, Method, int]]:
    """The label, the method and the budget of each row."""
    if isinstance(budgets, Mapping) and budgets.keys() != methods.keys():
        raise PMEError(f"budgets is for {listing(budgets)}, but the methods are {listing(methods)}.")
    by_label = budgets if isinstance(budgets, Mapping) else dict.fromkeys(methods, as_list(budgets))
    settings = [(label, method, budget) for label, method in methods.items() for budget in as_list(by_label[label])]
    if not settings:
        raise PMEError("Give at least one method and one budget.")
    return settings


def _errors(truth: Result, results: Sequence[Result]) -> dict[str, float]:
    """The last three columns of `Convergence.to_frame`."""
    frame = compare(summed(truth), *map(summed, results)).to_frame()
    biases = frame["error"].groupby(["index", "input"]).mean()
    covered = frame["covered"].dropna()
    return {
        "rmse": np.sqrt((frame["error"] ** 2).mean()),
        "bias": np.sqrt((biases**2).mean()),
        "coverage": covered.mean() if len(covered) else np.nan,
    }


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


def _exact_reference(problem: Problem) -> Result:
    try:
        return exact(problem.model, problem.law, groups=problem.groups).subs(problem.params or {})
    except NoClosedForm:
        raise PMEError(
            "This model has no closed form. Pass reference=, such as an estimate with a large budget."
        ) from None
