"""Estimates from runs of a model."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pme_nb.api.input_laws import read_law, with_notes_of_law
from pme_nb.estimators.linear_gaussian.effects import linear_coefficients, linear_orderings
from pme_nb.estimators.sampling.adaptive import AdaptivePlan, RunBatches
from pme_nb.estimators.sampling.analysis import analyse
from pme_nb.estimators.sampling.methods import PLANS, Choice, SamplingMethod, checked_planner, choose_plans
from pme_nb.estimators.sampling.plan import Plan
from pme_nb.estimators.sampling.repeats import with_repeats
from pme_nb.execution.executors import ExecutorLike, to_executor
from pme_nb.execution.failures import FailureLog
from pme_nb.execution.runner import Runner
from pme_nb.execution.tasks import Execution, default_batch_size
from pme_nb.games.effects import Effects
from pme_nb.io.checkpoints import Checkpoint, OtherSizes, open_checkpoint
from pme_nb.laws.law import InputLaw, LawLike
from pme_nb.models.attempts import FailurePolicy, MissingCodes, OnFailure, Run
from pme_nb.models.input_types import InputTypes
from pme_nb.models.model import FunctionModel, ModelLike
from pme_nb.models.outputs import Outputs
from pme_nb.models.study import Study, numeric_study
from pme_nb.results.result import Result
from pme_nb.support.arguments import (
    checked_budget,
    checked_count,
    checked_flag,
    checked_level,
    checked_seed,
    checks_keywords,
)
from pme_nb.support.doubts import warn_of_doubts
from pme_nb.support.errors import listing
from pme_nb.support.progress import progress_bar
from pme_nb.support.types import GroupsLike, ParameterValues, PathLike, SeedLike


@checks_keywords
def estimate(
    model: ModelLike,
    inputs: LawLike | pd.DataFrame,
    *,
    method: SamplingMethod | None = None,
    budget: int | float | None = None,
    params: ParameterValues | None = None,
    groups: GroupsLike | None = None,
    level: float = 0.95,
    seed: SeedLike | None = None,
    executor: ExecutorLike | None = None,
    checkpoint: PathLike | None = None,
    batch_size: int | None = None,
    vectorized: bool = True,
    frame: bool = False,
    noise: bool = False,
    on_failure: OnFailure = "raise",
    missing: MissingCodes | None = None,
    progress: bool = True,
    n_v: int | None = None,
    n_o: int | None = None,
    n_i: int | None = None,
) -> Result:
    """Estimate the Shapley effects, PME and Sobol' indices of any model, with intervals, from one set of runs.

    Parameters
    ----------
    model : str, sympy.Expr, dict, array_like, callable or fitted estimator
        A formula in text or LaTeX, a dict of formulas, the coefficients of a linear model, or a function of an (n, d)
        array, whose columns are in the order of the law's inputs. A function returns n numbers, or several outputs as
        an (n, m) array, a dict of columns or a data frame. Numbers as the names of those columns are the times of a
        series. Unless `noise`, the same row must always give the same outputs. Their variance must be finite. A fitted
        scikit-learn estimator, or its `predict`, gets its columns by name if it was fitted to a data frame.
    inputs : law or DataFrame
        The law of the inputs, such as a `Gaussian`, `Independent`, `GaussianCopula` or `Joint`, or an object of your
        own with `names`, `sample` and `sample_given`. A data frame stands for the law fitted to its rows.
    method : {"pick-freeze", "surrogate", "double-mc", "orderings", "knn"}, optional
        The estimator; see Notes. By default it is "pick-freeze" wherever that can run. With too few runs or too many
        players for it, a method that works is picked, and a note says which. A checkpoint that was begun by
        "surrogate" goes on with it.
    budget : int, optional
        The most runs of the model to make, which may be written as ``1e6``. The default depends on the method: from
        2**18 to 2**23 for "pick-freeze", by the number of players, 20 an input and at least 100 for "surrogate",
        usually 2**18 for "double-mc", 2**20 for "orderings", and 2,000 for "knn". Where the method cannot see noise by
        itself, a function is run again on up to 32 rows, to notice if it is random. Those runs count towards a budget
        that you give, and are added to the default.
    params : dict, optional
        A value for each parameter of the model and the law, by name.
    groups : dict or list of lists, optional
        Inputs that count as one player, such as ``{"lengths": ["x1", "x2"]}``. Other inputs play alone.
    level : float, default 0.95
        The confidence level of the intervals.
    seed : int or numpy.random.Generator, optional
        The seed of all random draws. By default it is the checkpoint's, or else a fresh one. The result records it.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the model. The result does not depend on the number of workers.
    checkpoint : str or path-like, optional
        An SQLite file that keeps the finished runs. The same call resumes from it, after repeating a few runs to check
        that the model is the same. With "surrogate", a larger budget adds to the stored runs, and a smaller one uses
        the first of them. Failed runs are kept under ``on_failure="skip"``, and are made again under "raise".
    batch_size : int, optional
        The most rows in one task, and so in one save to the checkpoint. With an executor or a checkpoint, the default
        is 1/256 of the runs. With ``vectorized=False`` it is 1/1024 of the runs, or one row if there is a checkpoint.
        It is one row too if a study of up to 2,000 runs skips failures, so that no run is made twice.
    vectorized : bool, default True
        If false, a function `model` takes one row, and returns a number, a vector, a dict or a Series.
    frame : bool, default False
        If true, a function `model` gets a data frame with the inputs' names, in which integers and labels are such.
        With ``vectorized=False`` it gets one row as a Series. In an array, a label is its position.
    noise : bool, default False
        Whether the model is random. The indices are then those of its mean, and ``diagnostics["unexplained"]`` is the
        share of the variance that is noise.
    on_failure : {"raise", "skip"}, default "raise"
        What to do if the model raises, or if any output of a run is NaN, infinite or a `missing` code. Skipped runs are
        counted in ``diagnostics["failed"]``. If a batch raises, parts of it are run again to find the rows at fault.
        Those runs are beyond the budget, and are counted in ``diagnostics["extra_runs"]``.
    missing : float or list of float, optional
        Outputs that mark a failed run, such as ``-999``.
    progress : bool, default True
        Whether to show a progress bar once the work turns out to be long.
    n_v : int, optional
        For "double-mc" only: the runs that estimate the variance of the output, at least 40. By default it is what
        the budget leaves, about a tenth.
    n_o : int, optional
        For "double-mc" only: the outer draws for each coalition, at least 20. By default it follows from the budget.
    n_i : int, optional
        For "double-mc" only: the inner draws for each outer draw, at least 2. The default is 3.

    Returns
    -------
    Result
        The indices as shares of the output's variance, with their intervals. Its `notes` say how far to trust them.
        With several outputs, they are shares of the sum of the variances, and `outputs` has a result for each.

    Raises
    ------
    PMEError
        If an argument is invalid, the budget is too small, the output is constant, or the checkpoint belongs to
        another study or is in use. If a run fails and is not to be skipped, the message shows its row. A model that
        fails on all its first runs, or on every batch, raises even under "skip".
    TooLarge
        If there are too many players for the method.

    Warns
    -----
    UserWarning
        If the model is random, if failed runs cluster in some inputs, if the runs are too few for a surrogate, or if a
        few runs or a code such as -9999 carry most of the variance. The result's `notes` say the same.

    See Also
    --------
    exact : Closed forms, where the model is a formula that has them.
    from_data : Estimates from a table of runs that exist already.
    write_design : The same rows as a file, for a simulator outside Python.

    Notes
    -----
    Every index follows from the total indices of the coalitions A of players [1]_,

        ST(A) = E[Var(Y | the inputs outside A)] / Var(Y).

    - "pick-freeze" redraws the inputs of A given the others, on scrambled Sobol' points. Half the mean squared change
      of the output estimates the numerator. It estimates every coalition, which is possible for up to 16 players.
      Past that, the default method first screens for exogenous inputs and additive blocks, so that only the largest
      active block sets the cost.
    - "surrogate" is for costly models, from about 5 runs an input upward. It spends the budget on a space-filling
      design, and takes the indices of a fit to those runs. Its intervals include the error of the fit.
    - "double-mc" estimates the mean and the conditional variance by nested loops [2]_. With d players it makes
      ``n_v + (2**d - 2) * n_o * n_i`` runs.
    - "orderings" visits only the coalitions along sampled orderings of the players, so it reaches many more. It gives
      Shapley effects and PME. A linear formula or coefficients with Gaussian inputs are never run if you ask for this
      method: `budget` counts orderings, and `executor`, `checkpoint` and `batch_size` are not used.
    - "knn" runs a plain sample, and takes the conditional variances among nearest neighbours, as `from_data` can.

    References
    ----------
    .. [1] M. Herin, M. Il Idrissi, V. Chabridon and B. Iooss, "Proportional marginal effects for global sensitivity
       analysis".
    .. [2] E. Song, B. L. Nelson and J. Staum, "Shapley effects for global sensitivity analysis: theory and
       computation", SIAM/ASA Journal on Uncertainty Quantification 4, 2016.

    Examples
    --------
    The model ignores `b`, which is correlated with `a`. So `b` has a Shapley effect, but its PME is 0.

    >>> from pme_nb import Gaussian
    >>> result = estimate(lambda x: x[:, 0] ** 2, Gaussian(["a", "b"], corr=0.9), seed=0)
    >>> result.shapley.round(1).tolist(), result.pme.round(1).tolist()
    ([0.7, 0.3], [1.0, 0.0])
    >>> result.exogenous
    ('b',)

    Double Monte Carlo, with the sizes of its loops given:

    >>> law = Gaussian(["a", "b"], corr="rho")
    >>> estimate("a*b", law, params={"rho": 0.5}, method="double-mc", n_v=1000, n_o=100, n_i=5, seed=0).evaluations
    2000

    Two named outputs, of inputs that are taken by name:

    >>> def model(x):
    ...     return {"sum": x["a"] + x["b"], "square": x["a"] ** 2}
    >>> result = estimate(model, law, params={"rho": 0.5}, frame=True, seed=0)
    >>> result.outputs["square"].exogenous
    ('b',)
    """
    frame = checked_flag(frame, "frame")
    noise = checked_flag(noise, "noise")
    options = {"n_v": n_v, "n_o": n_o, "n_i": n_i, "noise": noise}
    if method is not None:
        checked_planner(method, PLANS, **options)
    policy = FailurePolicy.of(on_failure, missing)
    level = checked_level(level)
    budget = checked_budget(budget)
    study = numeric_study(model, read_law(inputs), groups, params)
    executor = to_executor(executor)

    if method == "orderings":
        coefficients = linear_coefficients(study)
        if coefficients is not None:
            seed = checked_seed(seed)
            effects = linear_orderings(coefficients, study, budget, level, seed, progress)
            unused = _notes_on_unused(executor=executor, checkpoint=checkpoint, batch_size=batch_size)
            effects = with_notes_of_law(replace(effects, notes=(*effects.notes, *unused)), study.law)
            warn_of_doubts(effects.notes)
            return Result(effects, method, seed, level)

    with ExitStack() as stack:
        saved_runs = None if checkpoint is None else stack.enter_context(open_checkpoint(checkpoint, policy))
        if seed is None and saved_runs is not None:
            seed = saved_runs.seed
        seed = checked_seed(seed)
        choice = _choose(method, budget, study, seed, saved_runs, options)
        plans = _with_and_without_repeats(choice, budget, study)
        plan = plans[0]

        is_function = isinstance(study.model, FunctionModel)
        if batch_size is None:
            batch_size = default_batch_size(
                plan.runs,
                vectorized=vectorized,
                parallel=executor is not None,
                checkpointed=saved_runs is not None,
                skips=policy.skip and is_function,
            )
        batch_size = checked_count(batch_size, "batch_size", 1)
        bar = stack.enter_context(progress_bar(plan.runs, "runs", progress))
        types = InputTypes.of(study.law)
        failures = FailureLog(types)
        runner = Runner(study.model, types, vectorized, frame, policy)
        execution = Execution(
            runner, batch_size, executor, saved_runs, partial(_count_runs, bar), failures if policy.skip else None
        )
        if saved_runs is not None:
            plan = _begin(saved_runs, plans, study, execution.run_once, noise)
            bar.total = plan.runs

        def run_batches(batches: Iterable[np.ndarray]) -> Iterator[Outputs]:
            return stack.enter_context(closing(execution.outputs(batches)))

        with failures.explaining_errors():
            effects = _effects(plan, study.law, run_batches, level)

    if policy.skip:
        effects = failures.reported_in(effects)
    effects = with_notes_of_law(replace(effects, notes=(*choice.notes, *effects.notes)), study.law, study.model)
    warn_of_doubts(effects.notes)
    return Result(effects, plan.method, seed, level)


def _count_runs(bar: Any, runs: int) -> None:
    bar.update(runs)
    if bar.n >= bar.total:
        bar.set_description_str("Analysing the runs", refresh=False)
        bar.bar_format = "{desc} {elapsed}"  # a count that stands at 100% would look stuck


def _choose(
    method: str | None,
    budget: int | None,
    study: Study,
    seed: int,
    saved_runs: Checkpoint | None,
    options: Mapping[str, Any],
) -> Choice:
    """A checkpoint that can grow keeps its method, even where a larger budget would allow another."""
    begun = "" if saved_runs is None else saved_runs.method
    if method is None and begun in PLANS and PLANS[begun].extendable:
        choice = choose_plans(begun, budget, study.law, study.players, seed, **options)
        return choice._replace(notes=(f'The checkpoint was begun with method="{begun}", so that was used.',))
    return choose_plans(method, budget, study.law, study.players, seed, **options)


def _with_and_without_repeats(choice: Choice, budget: int | None, study: Study) -> list[Plan | AdaptivePlan]:
    """The plans in order of preference. Repeats serve to notice a random model, and only a function can be one."""
    plans: list[Plan | AdaptivePlan] = []
    for plan in choice.plans:
        if isinstance(plan, AdaptivePlan) or plan.extendable:
            plans.append(plan)
        elif isinstance(study.model, FunctionModel):
            plans += [with_repeats(plan, budget), plan]
        else:
            plans += [plan, with_repeats(plan, budget)]
    return plans


def _begin(
    saved_runs: Checkpoint, plans: list[Plan | AdaptivePlan], study: Study, run: Run, noise: bool
) -> Plan | AdaptivePlan:
    """Begin with the first of `plans` that the checkpoint accepts, so that it keeps the plan it was started with."""
    refusals = []
    for plan in plans:
        try:
            saved_runs.begin(plan, study, run, noise)
        except OtherSizes as refusal:
            refusals.append(refusal)
        else:
            return plan
    raise refusals[0]


def _effects(plan: Plan | AdaptivePlan, law: InputLaw, run: RunBatches, level: float) -> Effects:
    if isinstance(plan, AdaptivePlan):
        return plan.estimate(law, run, level)
    return analyse(plan, run(plan.batches(law)), level, partial(_describe_run, plan, law), law.infinite_variances)


def _describe_run(plan: Plan, law: InputLaw, number: int) -> str:
    return f"run {number} ({InputTypes.of(law).describe(plan.row(law, number))})"


def _notes_on_unused(**options: object) -> list[str]:
    given = [name for name, value in options.items() if value is not None]
    if not given:
        return []
    return [f"A linear model of Gaussian inputs is never run, so these arguments were not used: {listing(given)}."]
