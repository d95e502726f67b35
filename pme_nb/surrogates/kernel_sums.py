"""Sums of kernels, compiled. A surrogate spends most of its time here."""

from dataclasses import dataclass

import numpy as np

from pme_nb.support.compiled import kernel

_BLOCK_ROWS = 32  # so that a block of squared distances stays in cache
_LARGEST_EXPONENT = 40.0  # exp(-40) is below the rounding error of a sum of order 1
_SQUARINGS = 6  # they shrink the argument to at most 40 / 64, where a short series is accurate


@dataclass(frozen=True, eq=False)
class KernelSums:
    """Functions of a point z: for each column of `weights`, the sum over j of weights[j] k(|z - centres[j]|).

    The kernel k(r) is exp(-r²/6) if `smooth`, and otherwise (1 + r + r²/3) exp(-r).
    """

    centres: np.ndarray
    weights: np.ndarray
    smooth: bool

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """The value of each function, in a row for each point."""
        # With two more entries in each point, one matrix product gives all of |a - b|² = -2 a·b + |b|² + |a|².
        centres = np.ascontiguousarray(
            np.vstack([-2 * self.centres.T, _squares(self.centres), np.ones(len(self.centres))])
        )
        weights = np.ascontiguousarray(self.weights)
        rows = np.ascontiguousarray(np.column_stack([z, np.ones(len(z)), _squares(z)]))
        return _weighted_sums(rows, centres, weights, self.smooth)


def _squares(points: np.ndarray) -> np.ndarray:
    return np.einsum("ic,ic->i", points, points)


@kernel(inline="always")
def _exp_of_minus(r: float) -> float:
    """exp(-r) by scaling and squaring a Taylor polynomial of degree 9. Unlike a call to exp, this vectorises."""
    t = min(r, _LARGEST_EXPONENT) * (-1 / (1 << _SQUARINGS))
    t2 = t * t
    high_terms = (1 / 720 + t * (1 / 5040)) + t2 * (1 / 40320 + t * (1 / 362880))
    value = (1 + t) + t2 * ((1 / 2 + t * (1 / 6)) + t2 * ((1 / 24 + t * (1 / 120)) + t2 * high_terms))
    for _ in range(_SQUARINGS):
        value *= value
    return value


@kernel(fastmath=True)
def _weighted_sums(rows: np.ndarray, centres: np.ndarray, weights: np.ndarray, smooth: bool) -> np.ndarray:
    """The caller extends rows and centres so that a squared distance is the product rows[i] @ centres[:, j]."""
    sums = np.empty((len(rows), weights.shape[1]))
    for start in range(0, len(rows), _BLOCK_ROWS):
        block = rows[start : start + _BLOCK_ROWS] @ centres
        values = block.ravel()  # each squared distance is replaced by its kernel
        if smooth:
            for i in range(len(values)):
                values[i] = _exp_of_minus(values[i] * (1 / 6))
        else:
            for i in range(len(values)):
                r2 = abs(values[i])  # rounding can make it slightly negative
                r = np.sqrt(r2)
                values[i] = (1 + r + r2 * (1 / 3)) * _exp_of_minus(r)
        sums[start : start + _BLOCK_ROWS] = block @ weights
    return sums
