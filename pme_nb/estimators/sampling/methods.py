"""The methods that run a model, and the choice among them. To add one, name a subclass of `MethodPlan` in `PLANS`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

from pme_nb.estimators.sampling.adaptive import AdaptivePlan
from pme_nb.estimators.sampling.double_mc import DoubleMonteCarlo
from pme_nb.estimators.sampling.knn import SampledNeighbours
from pme_nb.estimators.sampling.orderings import SampledOrderings
from pme_nb.estimators.sampling.pick_freeze import PickFreeze
from pme_nb.estimators.sampling.plan import MethodPlan
from pme_nb.estimators.sampling.surrogate import SurrogateDesign
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.support import limits
from pme_nb.support.arguments import checked_method
from pme_nb.support.errors import PMEError

SamplingMethod: TypeAlias = Literal["pick-freeze", "double-mc", "orderings", "knn", "surrogate"]

PLANS: Mapping[str, type[MethodPlan]] = {
    PickFreeze.method: PickFreeze,
    DoubleMonteCarlo.method: DoubleMonteCarlo,
    SampledOrderings.method: SampledOrderings,
    SampledNeighbours.method: SampledNeighbours,
    SurrogateDesign.method: SurrogateDesign,
}

# `MethodPlan.from_budget`, with the options of its method filled in.
Planner: TypeAlias = Callable[[int | None, InputLaw, Players, int], MethodPlan]


# A surrogate suits budgets up to this size. Its cost grows with the cube of its runs.
_LARGEST_SURROGATE_BUDGET = 2_000


class Choice(NamedTuple):
    """Plans in order of preference, and notes that say what was picked for the user, and why.

    The plans share one `method`. A checkpoint keeps whichever of them it was started with.
    """

    plans: tuple[MethodPlan | AdaptivePlan, ...]
    notes: tuple[str, ...] = ()


def portable_plans() -> dict[str, type[MethodPlan]]:
    """Return the plans that can be written to a design file, by name."""
    return {method: plan for method, plan in PLANS.items() if plan.portable}


def checked_planner(method: str, plans: Mapping[str, type[MethodPlan]], **options: object) -> Planner:
    """Return what makes the plan of `method`, if it is among `plans` and takes each option that is given.

    An option that is `None` or `False` counts as not given.
    """
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    from_budget = checked_method(method, {name: plan.from_budget for name, plan in plans.items()}, given)
    return partial(from_budget, **given)


def choose_plans(
    method: str | None,
    budget: int | None,
    law: InputLaw,
    players: Players,
    seed: int,
    *,
    portable: bool = False,
    **options: object,
) -> Choice:
    """Return the plans of `method`. If it is `None`, take pick-freeze where that runs, and else a method that does.

    With `portable`, every plan is a `MethodPlan` that can be written to a design file.
    """
    plans = portable_plans() if portable else PLANS

    def plans_of(name: str) -> tuple[MethodPlan | AdaptivePlan, ...]:
        return (checked_planner(name, plans, **options)(budget, law, players, seed),)

    if method is not None:
        return Choice(plans_of(method))

    checked_planner(PickFreeze.method, plans, **options)
    refusals = []
    for name in _methods_by_preference(budget, plans):
        try:
            chosen = plans_of(name)
        except PMEError as refusal:
            refusals.append(refusal)
        else:
            return Choice(chosen, (_note_on_choice(name, budget, players),) if refusals else ())
    raise refusals[-1]


def _methods_by_preference(budget: int | None, plans: Mapping[str, type[MethodPlan]]) -> list[str]:
    """The last takes the fewest runs, so its refusal is the one to report."""
    if "surrogate" not in plans:
        return [PickFreeze.method, SampledOrderings.method]
    if budget is not None and budget <= _LARGEST_SURROGATE_BUDGET:
        return [PickFreeze.method, "surrogate"]
    return [PickFreeze.method, SampledOrderings.method, "surrogate"]


def _note_on_choice(method: str, budget: int | None, players: Players) -> str:
    count = len(players.names)
    if count > limits.ESTIMATED_PLAYERS:
        reason = f"{count} inputs are too many to run every subset of them"
    else:
        reason = f"{budget:,} runs are too few for pick-freeze on every subset of {count} inputs"
    return f'{reason}, so method="{method}" was used.'
