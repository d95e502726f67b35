"""Shapley effects of one block, as mean gains over uniform orderings.

Where most players are exogenous, most gains are nearly 0. So a step is run with a chance that follows its gain in the
guide, and its gain is divided by that chance.
"""

import numpy as np

from pme_nb.estimators.sampling.many_inputs.guide import Guide
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES, Jackknifed, jackknifed, with_sum
from pme_nb.estimators.sampling.many_inputs.sampler import Sampler, mean_of, runs_per_row
from pme_nb.estimators.sampling.many_inputs.steps import Steps, gain_terms, gains_of_control, measure_steps

# About this many steps of an ordering are run, or as many as there are active players.
LEAST_STEPS = 12

# Every step counts as having at least this share of the mean gain, in case the guide is wrong.
_DEFENSIVE_SHARE = 0.25

# More orderings in a replicate would cost more time than they gain in accuracy. Each takes a Cholesky factor, and a
# law without Gaussian scores is called twice for each step.
_MOST_ORDERINGS = 256
_MOST_ORDERINGS_OF_A_GENERAL_LAW = 64
_MOST_ORDERINGS_TIMES_INPUTS = 2**14

# All orderings get the same whole number of rows. With at least this many, few runs are left over.
_WANTED_ROWS = 6


def least_runs(players: int) -> int:
    """What one whole ordering in each replicate takes."""
    return REPLICATES * runs_per_row(2 * players + 1)


def shapley_variances(
    sampler: Sampler, players: np.ndarray, active: np.ndarray, guide: Guide | None, budget: int
) -> Jackknifed:
    """Each player's mean gain, for each output and their sum. Without a guide, every step is run."""
    count = len(players)
    allowance = budget // REPLICATES
    most = _MOST_ORDERINGS_OF_A_GENERAL_LAW if sampler.coupling.general_components else _MOST_ORDERINGS
    most = min(most, _MOST_ORDERINGS_TIMES_INPUTS // int(players.sum()))
    affordable = allowance // runs_per_row(2 * count + 1)
    orderings = max(min(affordable, most, max(affordable // _WANTED_ROWS, 2 * count)), 1)
    if orderings > 2 * count:
        orderings -= orderings % (2 * count)

    nobody = np.zeros_like(players[0])
    means = np.zeros((REPLICATES, count, sampler.outputs + 1))
    for mean in means:
        orders = _balanced_orders(count, orderings, sampler.rng)
        chances = np.ones(orders.shape) if guide is None else _chances(guide, orders, int(active.sum()))
        is_run = _systematic_choice(orders, chances, sampler.rng)
        kept = [(number, np.flatnonzero(flags)) for number, flags in enumerate(is_run) if flags.any()]
        designs = [Steps.along(nobody, players[orders[number]], places) for number, places in kept]
        rows = allowance // max(sum(steps.runs_per_row for steps in designs), 1)
        for measured in measure_steps(sampler, designs, rows, sampler.control):
            number, places = kept[measured.design]
            sums = gain_terms(sampler, designs[measured.design], measured).sum(axis=1)
            mean[orders[number, places]] += sums / chances[number, places, None] / (rows * orderings)
        if sampler.control is not None:
            for steps, (number, places) in zip(designs, kept, strict=True):
                gains = gains_of_control(sampler.control, steps)
                mean[orders[number, places], :-1] += gains / chances[number, places, None] / orderings
    return with_sum(mean_of(jackknifed(means)))


def _balanced_orders(players: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform orderings, each followed by its reverse, from Latin squares, which give a player each place once."""
    orders: list[np.ndarray] = []
    while len(orders) < count:
        labels, by_place, shifts = (rng.permutation(players) for _ in range(3))
        for shift in shifts:
            order = labels[(by_place + shift) % players]
            orders += [order, order[::-1]]
    return np.array(orders[:count])


def _chances(guide: Guide, orders: np.ndarray, active: int) -> np.ndarray:
    totals = guide.totals(orders)
    gains = np.diff(totals / totals[:, -1:], prepend=0).clip(0)
    return np.minimum(max(active, LEAST_STEPS) * (gains + _DEFENSIVE_SHARE / guide.players), 1)


def _systematic_choice(orders: np.ndarray, chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose each step with its chance, and so that each player's count of steps is within 1 of its mean."""
    by_player = np.take_along_axis(chances, np.argsort(orders, axis=1), axis=1)
    counts = np.floor(np.cumsum(by_player, axis=0) + rng.random(orders.shape[1]))
    return np.take_along_axis(np.diff(counts, axis=0, prepend=0) > 0, orders, axis=1)
