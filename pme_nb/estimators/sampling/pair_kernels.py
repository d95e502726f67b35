"""The compiled loops of `pairs`. Importing this module loads Numba."""

import numpy as np

from pme_nb.support.compiled import kernel

# The runs are transformed a strip at a time, which has a row for each free coalition. A strip of about this many values
# stays in the processor's cache, and the bounds on its width keep the vector loops long.
_VALUES_IN_STRIP = 2**13
_NARROWEST_STRIP = 32
_WIDEST_STRIP = 1_024


@kernel
def walsh_transform(values: np.ndarray, columns: int) -> None:
    """Replace each of the first `columns` columns by its Walsh-Hadamard transform, not normalised."""
    bit = 1
    while bit < len(values):
        for row in range(len(values)):
            if not row & bit:
                low = values[row]
                high = values[row | bit]
                for column in range(columns):
                    low[column], high[column] = low[column] + high[column], low[column] - high[column]
        bit *= 2


@kernel
def _transform_strip(
    runs: np.ndarray, first_point: int, points: int, first_output: int, outputs: int, strip: np.ndarray
) -> None:
    """Fill `strip` with the transforms of these points and outputs, ordered by point and then output."""
    width = runs.shape[2]
    # A strip holds either all outputs or one point, so its values are adjacent in `runs`.
    start = first_point * width + first_output
    for row in range(len(runs)):
        source = runs[row].reshape(-1)[start:]
        target = strip[row]
        for column in range(points * outputs):
            target[column] = source[column]
    walsh_transform(strip, points * outputs)


@kernel
def add_squared_gaps(
    base: np.ndarray,
    redrawn: np.ndarray,
    are_same: bool,
    block_of_point: np.ndarray,
    if_even: np.ndarray,
    if_odd: np.ndarray,
    points_by_block: np.ndarray,
) -> None:
    """Add (w - w')² to `if_even` and (w + w')² to `if_odd`, by coefficient, block and output. Count the points."""
    coefficients, all_points, width = base.shape
    for block in block_of_point:
        points_by_block[block] += 1
    columns = min(max(_VALUES_IN_STRIP // coefficients, _NARROWEST_STRIP), _WIDEST_STRIP, max(all_points, 1) * width)
    strip_outputs = min(width, columns)
    strip_points = columns // strip_outputs
    base_strip = np.empty((coefficients, columns))
    redrawn_strip = base_strip if are_same else np.empty((coefficients, columns))
    even_strip = np.zeros((coefficients, columns))
    odd_strip = np.zeros((coefficients, columns))

    for first_output in range(0, width, strip_outputs):
        outputs = min(strip_outputs, width - first_output)
        block_start = 0
        while block_start < all_points:
            block = block_of_point[block_start]
            block_stop = np.searchsorted(block_of_point, block + 1)
            for first_point in range(block_start, block_stop, strip_points):
                points = min(strip_points, block_stop - first_point)
                _transform_strip(base, first_point, points, first_output, outputs, base_strip)
                if not are_same:
                    _transform_strip(redrawn, first_point, points, first_output, outputs, redrawn_strip)
                for row in range(coefficients):
                    w, other_w = base_strip[row], redrawn_strip[row]
                    even, odd = even_strip[row], odd_strip[row]
                    for column in range(points * outputs):
                        even[column] += (w[column] - other_w[column]) ** 2
                        odd[column] += (w[column] + other_w[column]) ** 2
            points = min(strip_points, block_stop - block_start)
            _empty_strip(even_strip, points, outputs, if_even, block, first_output)
            _empty_strip(odd_strip, points, outputs, if_odd, block, first_output)
            block_start = block_stop


@kernel
def _empty_strip(strip: np.ndarray, points: int, outputs: int, sums: np.ndarray, block: int, first_output: int) -> None:
    """Move the values of `strip` into the `sums` of their outputs."""
    for row in range(len(strip)):
        source = strip[row]
        target = sums[row, block, first_output:]
        for point in range(points):
            for output in range(outputs):
                target[output] += source[point * outputs + output]
        for column in range(points * outputs):
            source[column] = 0


@kernel
def sum_by_parity(if_even: np.ndarray, if_odd: np.ndarray) -> None:
    """Leave in `if_even`, for each A, the sum over W of `if_even` where |A ∩ W| is even, and else of `if_odd`.

    The middle axis runs over W before, and over A after. As in the fast Walsh-Hadamard transform, each pass turns one
    bit of W into that bit of A. The parity flips only where both have the bit.
    """
    tied_coalitions, rows, columns = if_even.shape
    for tied in range(tied_coalitions):
        even, odd = if_even[tied], if_odd[tied]
        bit = 1
        while bit < rows:
            for row in range(rows):
                if not row & bit:
                    for column in range(columns):
                        even_without, even_with = even[row, column], even[row | bit, column]
                        odd_without, odd_with = odd[row, column], odd[row | bit, column]
                        even[row, column] = even_without + even_with
                        even[row | bit, column] = even_without + odd_with
                        odd[row, column] = odd_without + odd_with
                        odd[row | bit, column] = odd_without + even_with
            bit *= 2
