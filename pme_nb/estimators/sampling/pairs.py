"""Sums over all the pairs of runs that pick-freeze offers.

Let y(z) be a point's base run with the free coalition z redrawn, and y'(z) the same with some tied players redrawn too.
The total variance of those tied players and a free coalition A rests on the pairs y(z), y'(z xor A), for every z. The
Walsh-Hadamard transform sums them for all A at once.
"""

import numpy as np

# Sums with failed runs are differences of larger terms. One under this share of those terms is their rounding, which
# is a few hundred units in the last place at most.
_SHARE_LOST_TO_CANCELLATION = 1e-13


class PairSums:
    """The sums of half the squared change over the pairs in which neither run failed, and the numbers of such pairs."""

    def __init__(self, tied_coalitions: int, free_coalitions: int, blocks: int, width: int) -> None:
        # The second axis runs over Walsh coefficients, which `by_coalition` turns into free coalitions.
        shape = (tied_coalitions, free_coalitions, blocks, width)
        self._if_even = np.zeros(shape)
        self._if_odd = np.zeros(shape)
        self._complete_points = np.zeros((tied_coalitions, 1, blocks))
        self._incomplete_squares: np.ndarray | None = None
        self._incomplete_pairs = np.zeros(shape[:-1])

    def add(self, tied_coalition: int, base: np.ndarray, redrawn: np.ndarray, block_of_point: np.ndarray) -> None:
        """Add the pairs of some points. The axes of the runs are the free coalition, the point and the output."""
        from pme_nb.estimators.sampling import pair_kernels

        failed = np.isnan(base[:, :, 0] + redrawn[:, :, 0])
        if failed.any():
            incomplete = failed.any(axis=0)
            self._add_incomplete(
                tied_coalition, base[:, incomplete], redrawn[:, incomplete], block_of_point[incomplete]
            )
            base, redrawn = (np.compress(~incomplete, runs, axis=1) for runs in (base, redrawn))
            block_of_point = block_of_point[~incomplete]
        pair_kernels.add_squared_gaps(
            base,
            redrawn,
            base is redrawn,
            block_of_point,
            self._if_even[tied_coalition],
            self._if_odd[tied_coalition],
            self._complete_points[tied_coalition, 0],
        )

    def by_coalition(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the sums by coalition, block and output, and the numbers of pairs by coalition and block.

        The coalitions are ordered by tied coalition and then free coalition. Nothing can be added after this call.

        Let w and w' be a Walsh coefficient of y and of y'. Redrawing A flips the sign of w' if A holds an odd number of
        the coefficient's players. So the coefficient adds (w - w')² / 2 where that number is even, and (w + w')² / 2
        where it is odd. Only squares are added, so nothing cancels, and zeros stay exact.
        """
        from pme_nb.estimators.sampling import pair_kernels

        tied_coalitions, free_coalitions, blocks, width = self._if_even.shape
        flat = (tied_coalitions, free_coalitions, blocks * width)
        pair_kernels.sum_by_parity(self._if_even.reshape(flat), self._if_odd.reshape(flat))
        squares = self._if_even
        if self._incomplete_squares is not None:
            squares += _sums_from_coefficients(self._incomplete_squares)
        squares /= 2 * free_coalitions
        pairs = self._complete_points * free_coalitions + _walsh(self._incomplete_pairs, axis=1) / free_coalitions
        return squares.reshape(-1, blocks, width), pairs.reshape(-1, blocks)

    def _add_incomplete(
        self, tied_coalition: int, base: np.ndarray, redrawn: np.ndarray, block_of_point: np.ndarray
    ) -> None:
        """Add points with failed runs.

        With s = 1 for a run that survived and s = y = 0 for one that failed, a pair adds y² s' + s y'² - 2 y y', and
        counts s s' times. The sum over z of such a product is a convolution, which the transform makes a product.
        """
        if self._incomplete_squares is None:
            self._incomplete_squares = np.zeros(self._if_even.shape)
        # A point's own level cancels in every pair, so taking it off first leaves less to be lost to rounding.
        first_survivor = np.isnan(base[:, :, 0]).argmin(axis=0)
        level = np.nan_to_num(base[first_survivor, np.arange(base.shape[1])])
        survived, y, squares = _transformed_powers(base - level)
        other_survived, other_y, other_squares = _transformed_powers(redrawn - level)
        terms = squares * other_survived + survived * other_squares - 2 * y * other_y
        blocks, starts = np.unique(block_of_point, return_index=True)
        self._incomplete_squares[tied_coalition][:, blocks] += np.add.reduceat(terms, starts, axis=1)
        pairs = (survived * other_survived)[:, :, 0]
        self._incomplete_pairs[tied_coalition][:, blocks] += np.add.reduceat(pairs, starts, axis=1)


def _transformed_powers(runs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The transforms of 1, y and y², each of which is 0 for a failed run."""
    survived = ~np.isnan(runs[:, :, :1])
    y = np.where(survived, runs, 0)
    return _walsh(survived, axis=0), _walsh(y, axis=0), _walsh(y**2, axis=0)


def _sums_from_coefficients(coefficients: np.ndarray) -> np.ndarray:
    """Transform back along the second axis, with exact zeros where nothing but rounding is left."""
    sums = _walsh(coefficients, axis=1)
    rounding = _SHARE_LOST_TO_CANCELLATION * np.abs(coefficients).sum(axis=1, keepdims=True)
    return np.where(sums > rounding, sums, 0)


def _walsh(values: np.ndarray, axis: int) -> np.ndarray:
    """The Walsh-Hadamard transform along an axis, not normalised."""
    from pme_nb.estimators.sampling import pair_kernels

    coefficients = np.array(np.moveaxis(values, axis, 0), dtype=float, order="C")
    pair_kernels.walsh_transform(coefficients.reshape(-1), coefficients[0].size)
    return np.moveaxis(coefficients, 0, axis)
