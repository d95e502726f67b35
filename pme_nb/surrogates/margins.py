"""The law of one column of a table, as a rising map from a score to the column's values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

# A column of fractions is drawn from between its values too, unless they repeat: it has fewer distinct values than the
# first share of its rows, or one value fills the second share, and too many rows for chance.
_LEAST_DISTINCT_SHARE = 0.5
_ATOM_SHARE = 0.02
_LEAST_ATOM_ROWS = 5

# A column is coarse if its ties hide more than this share of the variance of a normal score. Below it, the middle of
# a value's interval of scores can stand for all of it.
_COARSE_SHARE = 0.005

_TAIL_SHARE = 0.15  # of the rows; the slope of a tail is taken from there outward


@dataclass(frozen=True)
class Margin:
    """The sorted distinct `values` of a column, and the score in the middle of each one's share of the rows.

    If there are `edges`, only those values occur, and value i has the scores from `edges[i]` to `edges[i + 1]`.
    Otherwise values are interpolated. Either way, none lies outside the range of the column.
    """

    values: np.ndarray
    middles: np.ndarray
    edges: np.ndarray | None

    @classmethod
    def of(cls, column: np.ndarray, quantiles: Callable[[np.ndarray], np.ndarray] = ndtri) -> Margin:
        """The margin that turns scores with this quantile function into the empirical law of `column`."""
        values, counts = np.unique(column, return_counts=True)
        ends = np.cumsum(counts)
        middles = quantiles((ends - counts / 2) / len(column))
        if not _has_steps(values, counts):
            return cls(values, middles, None)
        return cls(values, middles, np.r_[-np.inf, quantiles(ends[:-1] / len(column)), np.inf])

    def to_values(self, scores: np.ndarray) -> np.ndarray:
        """The value at each score."""
        if self.edges is None:
            return np.interp(scores, self.middles, self.values)
        return self.values[np.searchsorted(self.edges[1:-1], scores)]

    def to_scores(self, values: np.ndarray) -> np.ndarray:
        """The middle score of each value."""
        return np.interp(values, self.values, self.middles)

    def to_intervals(self, values: np.ndarray) -> np.ndarray:
        """The lowest and the highest score of each value, along the first axis."""
        if self.edges is None:
            return np.stack([self.to_scores(values)] * 2)
        positions = nearest_positions(self.values, values)
        return np.stack([self.edges[positions], self.edges[positions + 1]])


def with_smooth_tails(column: np.ndarray) -> np.ndarray:
    """The column with its few most extreme values put where the rest of each tail points, on a normal Q-Q plot.

    A sample often lacks its share of extremes, and resampling its rows cannot show that.
    """
    values, counts = np.unique(column, return_counts=True)
    rows = len(column)
    extremes = round(np.sqrt(rows))
    body = int(_TAIL_SHARE * rows)
    if _has_steps(values, counts) or body < 2 * extremes:
        return column
    order = np.argsort(column)
    scores = ndtri((np.arange(rows) + 0.5) / rows)
    smoothed = column.copy()
    for ranks, own_scores in ((order, scores), (order[::-1], scores[::-1])):
        slope = (column[ranks[extremes]] - column[ranks[body]]) / (own_scores[extremes] - own_scores[body])
        smoothed[ranks[:extremes]] = column[ranks[extremes]] + slope * (own_scores[:extremes] - own_scores[extremes])
    return smoothed


def is_coarse(column: np.ndarray) -> bool:
    """Whether a value of the column leaves much of its normal score unknown."""
    values, counts = np.unique(column, return_counts=True)
    if not _has_steps(values, counts):
        return False
    # The mean of a standard normal between two edges is the fall of its density, over the chance of lying there.
    edges = ndtri(np.r_[0, np.cumsum(counts)] / len(column))
    falls = np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi)
    variance_of_means = (falls**2 * len(column) / counts).sum()
    return bool(1 - variance_of_means > _COARSE_SHARE)


def nearest_positions(sorted_values: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The position of the nearest of `sorted_values`, for each of `values`."""
    return np.searchsorted((sorted_values[1:] + sorted_values[:-1]) / 2, values)


def _has_steps(values: np.ndarray, counts: np.ndarray) -> bool:
    rows = counts.sum()
    has_atom = counts.max() >= max(_ATOM_SHARE * rows, _LEAST_ATOM_ROWS)
    return bool(has_atom or len(values) <= max(_LEAST_DISTINCT_SHARE * rows, 2) or (values % 1 == 0).all())
