"""Estimates from runs of a model."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from pme_nb.api.arguments import checked_level, checked_method, checked_seed, numeric_study
from pme_nb.estimators.double_mc import DoubleMonteCarlo
from pme_nb.estimators.pick_freeze import PickFreeze
from pme_nb.estimators.plan import Outputs, Plan, whole_number
from pme_nb.estimators.sampled import SampledNeighbours
from pme_nb.models.running import Runner
from pme_nb.progress import progress_bar
from pme_nb.results.result import Result

PLANS: dict[str, Callable[..., Plan]] = {
    plan.method: plan.within for plan in (PickFreeze, DoubleMonteCarlo, SampledNeighbours)
}


def estimate(
    model: Any,
    inputs: Any,
    *,
    method: str = "pick-freeze",
    budget: int | None = None,
    params: Mapping[Any, Any] | None = None,
    groups: Any = None,
    level: float = 0.95,
    seed: int | None = None,
    vectorized: bool = True,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Estimate all the indices of any model, with intervals, from one set of at most `budget` runs.

    `model` is a formula, linear coefficients, or a function from an (n, d) array to n outputs. With
    `vectorized=False`, the function takes one row. `params` gives each parameter a value.

    >>> from pme_nb import Gaussian
    >>> estimate(lambda x: x[:, 0] ** 2, Gaussian(["a", "b"], corr=0.9), seed=0).exogenous
    ('b',)
    """
    within, level, seed = checked_method(method, PLANS, options), checked_level(level), checked_seed(seed)
    study = numeric_study(model, inputs, groups, params)
    plan = within(
        None if budget is None else whole_number(budget, "budget", 0), study.law, study.players, seed, **options
    )
    run = Runner(study.model, study.law.names, vectorized)
    with progress_bar(plan.runs, "runs", progress) as bar:

        def outputs() -> Iterator[np.ndarray]:
            for batch in plan.batches(study.law):
                yield run(batch)
                bar.update(len(batch))

        return Result(plan.effects(Outputs(outputs()), level), method, seed, level)
