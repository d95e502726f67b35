"""The methods that run a model, and the choice among them. To add one, name a subclass of `MethodPlan` in `PLANS`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

from pme_nb.estimators.sampling.adaptive import AdaptivePlan
from pme_nb.estimators.sampling.double_mc import DoubleMonteCarlo
from pme_nb.estimators.sampling.knn import SampledNeighbours
from pme_nb.estimators.sampling.many_inputs.plans import (
    LEAST_BUDGET_FOR_PME,
    ScreenedOrderings,
    ScreenedPickFreeze,
    ScreenedPlan,
    budget_for_pme,
)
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

PlanKind: TypeAlias = type[MethodPlan] | type[ScreenedPlan]

# A plan's `from_budget`, with the options of its method filled in.
Planner: TypeAlias = Callable[[int | None, InputLaw, Players, int], MethodPlan | AdaptivePlan]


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


def checked_planner(method: str, plans: Mapping[str, PlanKind], **options: object) -> Planner:
    """Return what makes the plan of `method`, if it is among `plans` and takes each option that is given.

    An option that is `None` or `False` counts as not given.
    """
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    makers: dict[str, Callable[..., MethodPlan | AdaptivePlan]] = {
        name: plan.from_budget for name, plan in plans.items()
    }
    return partial(checked_method(method, makers, given), **given)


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
    checked_planner(PickFreeze.method if method is None else method, plans, **options)
    kinds = _kinds_by_preference(method, budget, players, portable)

    made: list[MethodPlan | AdaptivePlan] = []
    refusals = []
    for kind in kinds:
        # Fixed orderings stay a candidate beside those in stages, since a checkpoint may have been started with them.
        if made and not isinstance(made[-1], ScreenedOrderings):
            break
        try:
            made.append(checked_planner(kind.method, {kind.method: kind}, **options)(budget, law, players, seed))
        except PMEError as refusal:
            refusals.append(refusal)
    if not made:
        raise refusals[-1]
    is_picked = bool(refusals) and method in (None, PickFreeze.method)
    return Choice(tuple(made), (_note_on_choice(made[0], budget, players),) if is_picked else ())


def _kinds_by_preference(method: str | None, budget: int | None, players: Players, portable: bool) -> list[PlanKind]:
    """If none of them takes the study, the refusal of the last is the one to report."""
    is_many = len(players.names) > limits.ESTIMATED_PLAYERS
    if method == SampledOrderings.method and not portable:
        is_small = budget is not None and budget < LEAST_BUDGET_FOR_PME
        return [SampledOrderings] if is_small else [ScreenedOrderings, SampledOrderings]
    if method == PickFreeze.method and is_many and not portable:
        return [PickFreeze, ScreenedPickFreeze]
    if method is not None:
        return [PLANS[method]]

    for_many: PlanKind = SampledOrderings if portable else ScreenedPickFreeze
    if budget is not None and budget <= _LARGEST_SURROGATE_BUDGET:
        return [PickFreeze, SurrogateDesign]
    # Few inputs are likely to be all active, and then orderings come first only if they can give PME.
    if budget is not None and not is_many and budget < budget_for_pme(players):
        return [PickFreeze, SurrogateDesign, for_many]
    return [PickFreeze, for_many, SurrogateDesign, SampledOrderings]


def _note_on_choice(plan: MethodPlan | AdaptivePlan, budget: int | None, players: Players) -> str:
    count = len(players.names)
    if count > limits.ESTIMATED_PLAYERS:
        reason = f"{count} inputs are too many to run every subset of them"
    else:
        reason = f"{budget:,} runs are too few for pick-freeze on every subset of {count} inputs"
    if isinstance(plan, ScreenedPickFreeze):
        return f"{reason}, so they were first screened for exogenous inputs and additive blocks."
    return f'{reason}, so method="{plan.method}" was used.'
