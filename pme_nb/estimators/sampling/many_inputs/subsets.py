"""Pick-freeze on every coalition of some small blocks, which all share their base rows."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.repair import allocate
from pme_nb.estimators.sampling.jackknife import standard_errors
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES, Jackknifed, jackknifed, ratio, with_sum
from pme_nb.estimators.sampling.many_inputs.sampler import BaseRows, Design, Sampler, mean_of, runs_per_row

# The Hadamard matrix of more players than this takes longer to apply than the runs take to draw.
_MOST_PLAYERS_FOR_ALL_PAIRS = 10

# The mean squared importance is 3 plus the output's kurtosis. Below this, Sobol' points err less than rows drawn by
# importance. The replicates are then parts of one sequence, which fill each other's gaps, so the intervals are wide.
_HEAVY_TAIL = 15


class Listed(NamedTuple):
    """Players, as rows of flags, whose every coalition is run with the exogenous inputs `start` redrawn too.

    The players `are_free` if they are independent of each other. `active` says which have an effect.
    """

    players: np.ndarray
    active: np.ndarray
    start: np.ndarray
    are_free: bool

    @property
    def membership(self) -> np.ndarray:
        """For each coalition, at the position of its bit mask, which players it holds."""
        count = len(self.players)
        return np.asarray(np.arange(2**count)[:, None] >> np.arange(count) & 1, dtype=bool)


def least_runs(sizes: Sequence[int]) -> int:
    """What one base row in each replicate takes, for blocks with these numbers of players."""
    return REPLICATES * runs_per_row(sum(2**size for size in sizes))


def total_variances(sampler: Sampler, blocks: Sequence[Listed], budget: int) -> list[Jackknifed]:
    """For each block, the total variance of each coalition, for each output and their sum."""
    coalitions = np.vstack([block.membership @ block.players | block.start for block in blocks])
    design = Design(len(coalitions), partial(sampler.coupling.redrawn, coalitions=coalitions))
    ends = np.cumsum([2 ** len(block.players) for block in blocks])[:-1]
    is_even = np.mean(sampler.importance(sampler.first_y) ** 2) < _HEAVY_TAIL and not sampler.runs.failed
    if is_even:
        rows = budget // (REPLICATES * (design.cost + 1))
        leading = np.logical_or.reduce(np.vstack([block.players for block in blocks]))
        pieces = sampler.measure_evenly(design, REPLICATES * rows, leading)
    else:
        rows = budget // (REPLICATES * design.runs_per_row)
        pieces = (piece for _ in range(REPLICATES) for piece in sampler.measure([design], rows))

    means = np.zeros((REPLICATES, len(coalitions), sampler.outputs + 1))
    done = 0
    for _, base, y, _ in pieces:
        importance = np.where(np.isnan(y[..., 0] + base.y[:, 0]), np.nan, 1) if is_even else sampler.importance(y)
        parts = zip(blocks, np.split(y, ends), np.split(importance, ends), strict=True)
        terms = np.concatenate([_terms(*part, base, bool(sampler.noise.any())) for part in parts])
        replicates, starts = np.unique((done + np.arange(len(base.y))) // rows, return_index=True)
        means[replicates] += np.add.reduceat(terms, starts, axis=1).swapaxes(0, 1) / rows
        done += len(base.y)

    tables = np.split(mean_of(jackknifed(means)), ends, axis=1)
    for block, table in zip(blocks, tables, strict=True):
        if sampler.noise.any():
            table -= table[:, :1].copy()  # the empty coalition measures the noise, which adds to every total
        table[:, ~block.membership[:, block.active].any(axis=1)] = 0
        table[:, np.abs(table[0]) <= sampler.rounding] = 0
    return [with_sum(table) for table in tables]


def _terms(block: Listed, y: np.ndarray, importance: np.ndarray, base: BaseRows, is_noisy: bool) -> np.ndarray:
    """Half the squared change of the output. Among free players, any run of a row can stand for the base."""
    is_complete = not (np.isnan(importance).any() or is_noisy)
    if block.are_free and is_complete and len(block.players) <= _MOST_PLAYERS_FOR_ALL_PAIRS:
        from scipy.linalg import hadamard

        # Redrawing a coalition flips the sign of each Walsh coefficient with which it shares an odd number of players.
        signs = hadamard(len(y), dtype=float)
        coefficients = np.tensordot(signs, y - y[0], axes=1) / len(y)
        over_all_pairs = np.tensordot(1 - signs, coefficients**2, axes=1)
        return base.terms(over_all_pairs, np.broadcast_to(importance.mean(axis=0), importance.shape))
    return base.terms((y - base.y) ** 2 / 2, (importance + base.importance) / 2)


def allocated(table: Jackknifed, is_noisy: bool) -> dict[str, Jackknifed]:
    """Each index of a block, as a share of the block's variance, by player and output.

    Under noise, no total that is not null counts as less than the smallest standard error.
    """
    totals = ratio(table, table[:, -1:]).swapaxes(1, 2)
    floor = np.zeros(totals.shape[1])
    if is_noisy and totals.shape[-1] > 2:
        errors = standard_errors(totals)
        floor = errors.min(axis=-1, where=errors > 0, initial=1) * errors.any(axis=-1)
    return {index: values.swapaxes(1, 2) for index, values in allocate(totals, floor).items()}
