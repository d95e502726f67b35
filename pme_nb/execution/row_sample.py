"""A random sample of a study's failed rows, and one of its other rows, in bounded memory."""

from typing import NamedTuple

import numpy as np

from pme_nb.support.hashing import STEP, mixed

# This many rows of each kind show a region that doubles the chance of failure, even if it is a small one.
_ROWS_KEPT = 4_096

# More successes than this for each failure add little to a test, and crowd out failed rows that share their values.
_SUCCESSES_PER_FAILURE = 8
_LEAST_SUCCESSES = 512

# A value in over this share of the runs is one of a discrete input. Pick-freeze gives a drawn value at most 1/64.
_LARGEST_SHARE_OF_A_DRAW = 0.04

# So is a value that has no more digits than this, as whole numbers and measurements in a table have.
_DIGITS_OF_A_ROUND_VALUE = 9


class Rows(NamedTuple):
    """Rows `x`, whether each has `failed`, and how many runs of the study each stands for."""

    x: np.ndarray
    failed: np.ndarray
    weights: np.ndarray

    def where(self, chosen: np.ndarray) -> "Rows":
        """The rows that `chosen` indexes."""
        return Rows(self.x[chosen], self.failed[chosen], self.weights[chosen])


class RowSample:
    """Which rows are kept depends only on the runs' numbers, and not on how the runs were cut into tasks."""

    def __init__(self) -> None:
        self._failures = _Reservoir()
        self._successes = _Reservoir()

    def add(self, start: int, x: np.ndarray, failed: np.ndarray) -> None:
        """Offer the rows `x`, of which the first is run number `start`."""
        keys = _scrambled(np.arange(start, start + len(x)))
        self._failures.add(keys, x, failed)
        self._successes.add(keys, x, ~failed)

    def rows(self) -> Rows:
        """All kept rows. There must be some of each kind."""
        return self._pooled(_ROWS_KEPT)

    def unrelated_rows(self) -> Rows:
        """Rows of which no two share a drawn value.

        Pick-freeze runs each draw of an input many times, so one unlucky draw can fail many runs, and would pass for a
        region. The choice among related rows does not look at which of them failed. So if runs fail at random, every
        way to place the failures on the chosen rows is equally likely.
        """
        failures = min(self._failures.seen, _ROWS_KEPT)
        rows = self._pooled(max(_SUCCESSES_PER_FAILURE * failures, _LEAST_SUCCESSES))
        kept = np.arange(len(rows.x))
        for column in rows.x.T:
            is_drawn = _is_drawn(column, rows.weights)[kept]
            is_first = np.zeros(len(kept), dtype=bool)
            is_first[np.unique(column[kept], return_index=True)[1]] = True
            kept = kept[is_first | ~is_drawn]
        return rows.where(kept)

    def _pooled(self, most_successes: int) -> Rows:
        """Rows of both kinds, in random order."""
        failed_keys, failed_x = self._failures.first(_ROWS_KEPT)
        other_keys, other_x = self._successes.first(min(most_successes, _ROWS_KEPT))
        counts = [len(failed_x), len(other_x)]
        weights = np.repeat([self._failures.seen / counts[0], self._successes.seen / counts[1]], counts)
        rows = Rows(np.vstack([failed_x, other_x]), np.repeat([True, False], counts), weights)
        # The kept keys of the commoner kind are the smaller, so the order needs keys of its own.
        return rows.where(np.argsort(_scrambled(np.concatenate([failed_keys, other_keys]))))


class _Reservoir:
    """Keeps the rows with the smallest keys."""

    def __init__(self) -> None:
        self.seen = 0
        self._keys: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._count = 0
        self._largest_key = np.uint64(np.iinfo(np.uint64).max)

    def add(self, keys: np.ndarray, x: np.ndarray, offered: np.ndarray) -> None:
        self.seen += int(np.count_nonzero(offered))
        taken = np.flatnonzero(offered & (keys <= self._largest_key))
        if len(taken) == 0:
            return
        self._keys.append(keys[taken])
        self._rows.append(x[taken])
        self._count += len(taken)
        if self._count > 2 * _ROWS_KEPT:
            kept_keys, kept_rows = self.first(_ROWS_KEPT)
            self._keys = [kept_keys]
            self._rows = [kept_rows]
            self._count = _ROWS_KEPT
            self._largest_key = kept_keys[-1]

    def first(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        keys = np.concatenate(self._keys)
        order = np.argsort(keys)[:count]
        return keys[order], np.vstack(self._rows)[order]


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """An unrelated number for each of some consecutive ones."""
    return mixed((numbers.astype(np.uint64) + np.uint64(1)) * STEP)


def _is_drawn(column: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Whether each value comes from a continuous law, so that only related rows can share it."""
    values, positions = np.unique(column, return_inverse=True)
    is_rare = np.bincount(positions, weights) <= _LARGEST_SHARE_OF_A_DRAW * weights.sum()
    is_round = np.array([float(f"{value:.{_DIGITS_OF_A_ROUND_VALUE}g}") == value for value in values.tolist()])
    return (is_rare & ~is_round)[positions]
