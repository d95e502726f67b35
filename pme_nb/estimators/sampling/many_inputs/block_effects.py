"""The indices of each block, as shares of its own variance, from the stages that the schedule gives it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pme_nb.estimators.sampling.many_inputs import guide as guides
from pme_nb.estimators.sampling.many_inputs import shapley, subsets
from pme_nb.estimators.sampling.many_inputs.pme import SampledPME, sampled_pme
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES, Jackknifed, ratio, with_sum
from pme_nb.estimators.sampling.many_inputs.sampler import Sampler
from pme_nb.estimators.sampling.many_inputs.schedule import Block, Schedule
from pme_nb.estimators.sampling.many_inputs.steps import mean_gains, sobol_steps

# The share of the runs for Shapley effects that measures their guide. This is a heuristic.
_SHARE_FOR_GUIDE = 0.02


@dataclass
class BlockEffects:
    """The last axis of each array is the output, and ends with their sum. A PME that was not estimated is NaN.

    `table` has the total variance of each coalition, if all were run. `sampled` has the PME that come from orderings,
    by the position of their output.
    """

    members: list[int]
    pinned: np.ndarray
    indices: dict[str, Jackknifed]
    variance: Jackknifed
    table: np.ndarray | None = None
    sampled: dict[int, SampledPME] = field(default_factory=dict)


def effects_of_blocks(
    sampler: Sampler, blocks: Sequence[Block], affects: np.ndarray, schedule: Schedule
) -> list[BlockEffects]:
    """Run the schedule. `affects` says, by player and output, where screening saw an effect."""
    lists = [schedule.listing.of(block) for block in blocks]
    listed = [own for own in lists if own is not None]
    tables = iter(subsets.total_variances(sampler, listed, schedule.budgets["subsets", 0]) if listed else [])
    is_noisy = bool(sampler.noise.any())

    all_effects = []
    for number, (block, own) in enumerate(zip(blocks, lists, strict=True)):
        if schedule.listing.is_whole(block):
            table = next(tables)
            all_effects.append(
                BlockEffects(block.members, block.pinned, subsets.allocated(table, is_noisy), table[:, -1], table[0])
            )
            continue
        effects = _without_pme(sampler, block, schedule.budgets["shapley", number], schedule.budgets["sobol", number])
        if own is not None:
            effects.indices["pme"][:] = 0
            effects.indices["pme"][:, block.active] = subsets.allocated(next(tables), is_noisy)["pme"]
        elif not block.pinned.any():
            budget = schedule.budgets.get(("pme", number))
            _add_pme(sampler, block, affects[block.members], effects, budget, schedule.pme_for_each_output)
        all_effects.append(effects)
    return all_effects


def _without_pme(sampler: Sampler, block: Block, shapley_budget: int, sobol_budget: int) -> BlockEffects:
    guide = None
    last_run = sampler.runs.used + shapley_budget
    if not (block.active.all() or block.pinned.any()):
        least = guides.least_runs(int(block.players[block.active].sum()))
        spare = shapley_budget - shapley.least_runs(len(block.members))
        budget = int(np.clip(shapley_budget * _SHARE_FOR_GUIDE, least, spare))
        guide = guides.measure_guide(sampler, block.players, block.active, np.arange(sampler.outputs), budget)
    gains = shapley.shapley_variances(sampler, block.players, block.active, guide, last_run - sampler.runs.used)
    variance = gains.sum(axis=1)

    steps = sobol_steps(block.players, block.active)
    sobol = mean_gains(sampler, steps, sobol_budget // (REPLICATES * steps.runs_per_row), sampler.control)
    sobol[:, np.abs(sobol[0]) <= sampler.rounding] = 0
    of_active, of_all, first_order = np.split(with_sum(sobol), [block.active_count, block.active_count + 1], axis=1)
    total = np.zeros_like(gains)
    total[:, block.active] = ratio(of_active, of_all)

    indices = {
        "shapley": ratio(gains, variance[:, None]),
        "pme": np.full_like(gains, np.nan),
        "first_order": ratio(first_order, of_all),
        "total": total,
    }
    variance[:, np.abs(variance[0]) <= with_sum(sampler.rounding)] = 0
    return BlockEffects(block.members, block.pinned, indices, variance)


def _add_pme(
    sampler: Sampler, block: Block, affects: np.ndarray, effects: BlockEffects, budget: int | None, for_each: bool
) -> None:
    """Each output has its own exogenous players and its own law of orderings, so each takes runs of its own."""
    shares = effects.indices["pme"]
    of_sum = shares.shape[-1] - 1
    for column in range(shares.shape[-1]):
        outputs = np.arange(sampler.outputs) if column == of_sum else np.array([column])
        active = affects[:, outputs].any(axis=1) | (effects.indices["total"][0, :, column] != 0)
        if active.sum() <= 1 or effects.variance[0, column] == 0:
            shares[..., column] = active
        elif budget is not None and (for_each or column == of_sum):
            start = block.players[~active].any(axis=0)
            effects.sampled[column] = sampled_pme(sampler, block.players[active], start, outputs, budget)
            shares[..., column] = 0
            shares[:, active, column] = effects.sampled[column].shares
