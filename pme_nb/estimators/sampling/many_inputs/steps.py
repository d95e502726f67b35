"""A player's *gain*: the rise in total variance when it joins a coalition.

Take the outputs y of a base row, a and b with the coalition redrawn before and after the player joins, and s with only
the player's own innovation redrawn. Then (y - s)(a - b) / 2 estimates the gain. Both factors are small if the gain
is, which a difference of two estimated totals is not. The noise of a random model drops out of the mean.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.sampling.many_inputs.control import Control
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES, Jackknifed, jackknifed
from pme_nb.estimators.sampling.many_inputs.sampler import Design, Measured, Sampler, mean_of, runs_per_row


class Steps(NamedTuple):
    """Rows of flags for some coalitions, and pairs of their numbers: one before a player joins, and one after."""

    coalitions: np.ndarray
    pairs: np.ndarray

    @classmethod
    def along(cls, start: np.ndarray, players: np.ndarray, places: np.ndarray) -> "Steps":
        """The steps at some `places` of an ordering. `players` has their flags in order, and they join `start`."""
        growing = np.logical_or.accumulate(np.vstack([start, players]))
        needed, pairs = np.unique(np.column_stack([places, places + 1]), return_inverse=True)
        return cls(growing[needed], pairs.reshape(-1, 2))

    @property
    def cost(self) -> int:
        return len(self.coalitions) + len(self.pairs)

    @property
    def runs_per_row(self) -> int:
        return runs_per_row(self.cost)


def measure_steps(sampler: Sampler, designs: Sequence[Steps], rows: int, control: Control | None) -> Iterator[Measured]:
    """Run each design on `rows` base rows, in pieces."""
    runnable = [
        Design(steps.cost, partial(sampler.coupling.steps, coalitions=steps.coalitions, steps=steps.pairs), control)
        for steps in designs
    ]
    return sampler.measure(runnable, rows)


def gain_terms(sampler: Sampler, steps: Steps, measured: Measured) -> np.ndarray:
    """The `BaseRows.terms` of each gain, less those of any control."""
    before, after = steps.pairs.T
    lone = slice(len(steps.coalitions), None)

    def products(of_base: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.asarray((of_base - y[lone]) * (y[before] - y[after]) / 2)

    statistics = products(measured.base.y, measured.y)
    if measured.of_control is not None:
        statistics -= products(measured.of_control[0], measured.of_control[1:])
    importance = sampler.importance(measured.y)
    mean_importance = (measured.base.importance + importance[lone] + importance[before] + importance[after]) / 4
    return measured.base.terms(statistics, mean_importance)


def gains_of_control(control: Control, steps: Steps) -> np.ndarray:
    """The exact gain of each step, for each output."""
    totals = control.total_variances(steps.coalitions)
    return np.asarray(totals[steps.pairs[:, 1]] - totals[steps.pairs[:, 0]])


def mean_gains(sampler: Sampler, steps: Steps, rows: int, control: Control | None = None) -> Jackknifed:
    """The gain of each step for each output, from `rows` base rows in each replicate."""
    means = np.zeros((REPLICATES, len(steps.pairs), sampler.outputs + 1))
    for mean in means:
        for measured in measure_steps(sampler, [steps], rows, control):
            mean += gain_terms(sampler, steps, measured).sum(axis=1) / rows
    gains = mean_of(jackknifed(means))
    return gains if control is None else gains + gains_of_control(control, steps)


def first_steps(players: np.ndarray) -> Steps:
    """Each row of flags joins the empty coalition, so its gain is its total variance."""
    count = len(players)
    pairs = np.column_stack([np.zeros(count, dtype=int), np.arange(1, count + 1)])
    return Steps(np.vstack([np.zeros_like(players[0]), players]), pairs)


def sobol_steps(players: np.ndarray, active: np.ndarray) -> Steps:
    """The total variance of each active player and of all, and then each player's first-order variance.

    That is the gain of a player who joins last.
    """
    everyone = players.any(axis=0)
    first = first_steps(np.vstack([players[active], everyone]))
    all_but_each = len(first.coalitions) + np.arange(len(players))
    last = np.column_stack([all_but_each, np.full(len(players), len(first.coalitions) - 1)])
    return Steps(np.vstack([first.coalitions, everyone & ~players]), np.vstack([first.pairs, last]))
