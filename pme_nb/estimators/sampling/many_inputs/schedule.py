"""Which estimator each block gets, and how the runs that screening left are shared among them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pme_nb.estimators.sampling.many_inputs import guide, pme, shapley, subsets
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES
from pme_nb.estimators.sampling.many_inputs.sampler import runs_per_row
from pme_nb.support import limits

# Every coalition is run while that leaves this many base rows. With fewer, sampled orderings err less.
_WANTED_ROWS = 2**11

# A row of so few players' coalitions costs no more than a row of orderings does, so far fewer rows will do. They must
# also do for pinned players, whose PME only a list of coalitions gives, up to the larger size.
_CHEAPER_THAN_ORDERINGS = 7
_MOST_PINNED_PLAYERS = 12
_LEAST_ROWS = 2 * REPLICATES

# A block this small is always listed.
_SMALL_BLOCK = 4

# The runs that a stage gets for each player, against one for each listed coalition. These are heuristics.
_WEIGHT_OF_SHAPLEY = 5
_WEIGHT_OF_SOBOL = 3
_WEIGHT_OF_PME = 17

# PME are sampled only if the budget is this many times the least, so that the other indices are not starved.
_MARGIN_FOR_PME = 1.25

# Each of several outputs gets PME of its own if each then has this many times the least runs.
_MARGIN_FOR_EACH_OUTPUT = 4

Stage: TypeAlias = Literal["subsets", "shapley", "sobol", "pme"]


class Block(NamedTuple):
    """The numbers of some players, their rows of flags, and which of them are active, and pinned.

    They `are_free` if they are independent of each other.
    """

    members: list[int]
    players: np.ndarray
    active: np.ndarray
    pinned: np.ndarray
    are_free: bool

    @property
    def active_count(self) -> int:
        return int(self.active.sum())

    @property
    def exogenous_inputs(self) -> np.ndarray:
        return np.asarray(self.players[~self.active].any(axis=0))


class Listing(NamedTuple):
    """Every coalition is run for a block of up to `most` players, or else for up to `most_active` active ones."""

    most: int
    most_active: int

    def is_whole(self, block: Block) -> bool:
        return len(block.members) <= self.most

    def of(self, block: Block) -> subsets.Listed | None:
        """All the players, or else the active ones, which suffice for PME."""
        if self.is_whole(block):
            return subsets.Listed(block.players, block.active, np.zeros_like(block.players[0]), block.are_free)
        if block.active_count <= self.most_active:
            active = block.active
            return subsets.Listed(block.players[active], active[active], block.exogenous_inputs, block.are_free)
        return None


class _Task(NamedTuple):
    stage: Stage
    block: int
    least: int
    weight: float


class Schedule(NamedTuple):
    """Which coalitions are listed, and the `budgets` by stage and number of block.

    The subsets of all blocks are one stage, under the number 0. A budget for PME is for one output, or for the sum.
    """

    listing: Listing
    budgets: dict[tuple[Stage, int], int]
    pme_for_each_output: bool


def schedule(blocks: Sequence[Block], runs: int, outputs: int, *, lists_coalitions: bool) -> Schedule | None:
    """Share out `runs`, or return `None` if they are too few for these blocks."""
    most = _most_listed(blocks, runs)
    listing = Listing(most, most) if lists_coalitions else Listing(0, min(most, _CHEAPER_THAN_ORDERINGS))
    tasks = _tasks(blocks, listing)
    of_pme = [task for task in tasks if task.stage == "pme"]
    others = [task for task in tasks if task.stage != "pme"]
    if _least(others) > runs:
        return None
    for_each_output = outputs > 1 and _MARGIN_FOR_EACH_OUTPUT * (outputs + 1) * _least(of_pme) + _least(others) <= runs
    if for_each_output:
        # The squared errors sum to the least if each of n such tasks weighs 1 / √n against one that serves all.
        tasks = others + [task._replace(weight=task.weight / (outputs + 1) ** 0.5) for task in of_pme] * (outputs + 1)
    elif _MARGIN_FOR_PME * _least(tasks) > runs:
        tasks = others
    return Schedule(listing, _shared(tasks, runs), for_each_output)


def runs_for_pme(blocks: Sequence[Block], listing: Listing) -> int:
    """The fewest runs, after screening, at which these blocks get PME."""
    return int(_MARGIN_FOR_PME * _least(_tasks(blocks, listing))) + 1


def _least(tasks: Sequence[_Task]) -> int:
    return sum(task.least for task in tasks)


def _shared(tasks: list[_Task], runs: int) -> dict[tuple[Stage, int], int]:
    """In proportion to the weights, except that no task gets less than its least."""
    budgets: dict[tuple[Stage, int], int] = {}
    weight = sum(task.weight for task in tasks)
    for task in sorted(tasks, key=lambda task: task.weight / task.least):
        budget = max(int(runs * task.weight / weight), task.least)
        budgets[task.stage, task.block] = min(budget, budgets.get((task.stage, task.block), budget))
        runs -= budget
        weight -= task.weight
    return budgets


def _most_listed(blocks: Sequence[Block], runs: int) -> int:
    most_with_few_rows = (
        _MOST_PINNED_PLAYERS if any(block.pinned.any() for block in blocks) else _CHEAPER_THAN_ORDERINGS
    )
    for most in range(limits.ESTIMATED_PLAYERS, _SMALL_BLOCK, -1):
        rows = runs / sum(task.weight for task in _tasks(blocks, Listing(most, most)))
        if rows >= (_LEAST_ROWS if most <= most_with_few_rows else _WANTED_ROWS):
            return most
    return _SMALL_BLOCK


def _tasks(blocks: Sequence[Block], listing: Listing) -> list[_Task]:
    tasks = []
    sizes = []
    for number, block in enumerate(blocks):
        count, active = len(block.members), block.active_count
        active_inputs = int(block.players[block.active].sum())
        if not listing.is_whole(block):
            steps = min(count, max(active, shapley.LEAST_STEPS))
            for_shapley = shapley.least_runs(count) + guide.least_runs(active_inputs)
            tasks.append(_Task("shapley", number, for_shapley, _WEIGHT_OF_SHAPLEY * steps))
            for_sobol = REPLICATES * runs_per_row(2 * (count + active) + 3)
            tasks.append(_Task("sobol", number, for_sobol, _WEIGHT_OF_SOBOL * steps))
        listed = listing.of(block)
        if listed is not None:
            sizes.append(len(listed.players))
        elif active > 1 and not block.pinned.any():
            tasks.append(_Task("pme", number, pme.least_runs(active, active_inputs), _WEIGHT_OF_PME * active))
    if sizes:
        tasks.append(_Task("subsets", 0, subsets.least_runs(sizes), sum(2**size for size in sizes)))
    return tasks
