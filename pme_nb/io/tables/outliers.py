"""Notice a few rows that carry most of a target's variance, as a subtotal or a slip of the decimal point does."""

import numpy as np

from pme_nb.models.dataset import Dataset
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing

_MOST_OUTLIERS = 3
_LEAST_OTHER_VALUES = 15  # fewer are levels, or too few to show a range

# Outliers carry this share of the variance, and lie this many times the range of the other rows beyond that range. Both
# are heuristics, which a lognormal sample seldom meets unless its tail is too heavy for its size.
_LEAST_SHARE = 0.5
_LEAST_GAP = 3


def doubts_about_outliers(data: Dataset) -> list[Doubt]:
    """A doubt for each target that a few rows dominate."""
    doubts = []
    for position, y in enumerate(data.outputs):
        rows = _far_rows(y)
        if len(rows) == 0:
            continue
        far_squares = np.zeros(len(y))
        far_squares[rows] = (y[rows] - data.mean(y)) ** 2
        share = data.mean(far_squares) / data.variances[position]
        if share > _LEAST_SHARE:
            who = "One row carries" if len(rows) == 1 else f"{len(rows)} rows carry"
            values = listing(f"{value:.10g}" for value in y[rows])
            doubts.append(
                Doubt(
                    f"{who} {share:.0%} of the variance of {data.target_name(position)}, at {values}, and the indices "
                    "rest on that. Leave out a total or a mistake. If the tail is real, consider the target's "
                    "logarithm."
                )
            )
    return doubts


def _far_rows(y: np.ndarray) -> np.ndarray:
    """The most rows, up to a few, that all lie far outside the range of the others.

    >>> _far_rows(np.array([*range(20), 500, -300]))
    array([20, 21])
    """
    farthest_first = np.argsort(-np.abs(y - np.median(y)))
    for count in range(_MOST_OUTLIERS, 0, -1):
        far, others = y[farthest_first[:count]], np.unique(y[farthest_first[count:]])
        if len(others) >= _LEAST_OTHER_VALUES:
            gaps = np.maximum(others[0] - far, far - others[-1])
            if gaps.min() > _LEAST_GAP * np.ptp(others):
                return farthest_first[:count]
    return farthest_first[:0]
