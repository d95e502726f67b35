"""From estimated total indices to effects with intervals."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pme_nb.errors import PMEError
from pme_nb.games import tables
from pme_nb.games.effects import Effects, indices_of
from pme_nb.games.game import Game

CONSTANT_OUTPUT = "The output is constant in all runs, so there is no variance to share."

_FAR_ABOVE_ALL = 1.5
_NOTABLE_FALL = 0.01


def lifted(totals: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """The one rule for a game that noise has made negative or not monotone.

    PME weigh an ordering by 1 / total, so a total that noise pushes near 0 would zero its members. A coalition
    stays null only if it and all its subsets came out at exactly 0. Any other proper total under a quarter of
    the largest total among its subsets is raised to that one. None is left below the noise level: `floor`, or the
    size of the most negative total. Milder faults stay as estimated, as in the paper.

    >>> lifted(np.array([0, -0.01, 0.8, 0.001, 0.3, 0.2, 0.9, 1]))
    array([0.  , 0.01, 0.8 , 0.8 , 0.3 , 0.2 , 0.9 , 1.  ])
    """
    null, largest = _largest_within(np.abs(totals)) == 0, _largest_within(totals)
    raised = np.where(totals < largest / 4, largest, totals)
    safe = np.where(null, 0, np.maximum(raised, max(floor, -totals.min())))
    safe[-1] = totals[-1]  # it is what the shares sum to, and has no bearing on their ratios
    return safe


def allocate(totals: np.ndarray, floor: float = 0.0) -> dict[str, np.ndarray]:
    """Shapley effects are linear in the game and take it as it is; PME take it lifted."""
    indices = indices_of(totals, for_pme=lifted(totals, floor))
    return {index: np.array(values) for index, values in indices.items()}


def estimated_effects(names: Sequence[str], totals: np.ndarray, variance: float, floor: float = 0.0) -> Effects:
    """The effects of estimated total indices, with a note on any fault of the game."""
    safe = lifted(totals, floor)
    fall = (_largest_within(totals) - totals).max()
    notes = []
    if changed := int((safe != totals).sum()):
        notes.append(
            f"Noise made the estimated game negative or far from monotone. For PME, {changed} of its "
            f"{len(totals) - 1} total indices were raised, by up to {(safe - totals).max():.2g}."
        )
    elif fall > _NOTABLE_FALL:
        notes.append(f"The estimated game is not monotone: a total falls by up to {fall:.2g}. It was used as it is.")
    if totals.max() > _FAR_ABOVE_ALL * totals[-1]:
        notes.append(
            "A total index is far above 1, so a few extreme runs dominate. Do not trust these values; add runs."
        )
    exogenous = tuple(names[i] for i in tables.excluded_players(safe))
    game = Game.of_table(totals, names).dual()
    return Effects(tuple(names), allocate(totals, floor), float(variance), exogenous, game, notes=tuple(notes))


def jackknife(
    names: Sequence[str], sums: np.ndarray, game: Callable[[np.ndarray], tuple[np.ndarray, float]], level: float
) -> Effects:
    """Effects with Student intervals, from blocks of runs.

    `sums` has a row of additive statistics for each block. `game` turns their sum into the total indices
    and the variance.
    """
    totals, variance = game(sums.sum(axis=0))
    if not variance > 0:
        raise PMEError(CONSTANT_OUTPUT)
    effects, count = estimated_effects(names, totals, variance), len(sums)
    with np.errstate(invalid="ignore", divide="ignore"):
        games = [game(np.delete(sums, r, axis=0).sum(axis=0))[0] for r in range(count)]
    if not np.isfinite(games).all():
        raise PMEError("The output varies in too few runs to estimate anything. Raise the budget.")
    errors = {index: spread * np.sqrt(count - 1) for index, spread in deviations(map(allocate, games)).items()}
    return with_intervals(effects, errors, level, count - 1)


def deviations(replicates: Iterable[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The standard deviation of each index over replicates."""
    listed = list(replicates)
    return {index: np.std([replicate[index] for replicate in listed], axis=0) for index in listed[0]}


def with_intervals(effects: Effects, errors: Mapping[str, np.ndarray], level: float, freedom: int) -> Effects:
    """Student intervals from standard errors, cut to [0, 1] unless the estimate itself lies outside."""
    from scipy.special import stdtrit

    intervals = {}
    for index, error in errors.items():
        centre, half = np.asarray(effects.indices[index]), stdtrit(freedom, (1 + level) / 2) * error
        intervals[index] = np.column_stack([centre - half, centre + half])
        inside = (centre >= 0) & (centre <= 1)
        intervals[index][inside] = intervals[index][inside].clip(0, 1)
    return replace(effects, intervals=intervals)


def with_percentiles(effects: Effects, replicates: Sequence[Mapping[str, Any]], level: float) -> Effects:
    """Bootstrap intervals, stretched where need be to hold the estimate, as near 0 they otherwise may not."""
    intervals = {}
    for index in replicates[0] if replicates else ():
        low, high = np.quantile([r[index] for r in replicates], [(1 - level) / 2, (1 + level) / 2], axis=0)
        centre = np.asarray(effects.indices[index])
        intervals[index] = np.column_stack([np.minimum(low, centre), np.maximum(high, centre)])
    return replace(effects, intervals=intervals)


def _largest_within(values: np.ndarray) -> np.ndarray:
    """For each coalition, the largest value among its subsets, itself included."""
    largest = values.copy()
    for i in range(len(values).bit_length() - 1):
        halves = largest.reshape(-1, 2, 1 << i)
        np.maximum(halves[:, 0], halves[:, 1], out=halves[:, 1])
    return largest
