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
    """Replace each column of a flattened matrix by its Walsh-Hadamard transform, not normalised.

    A pass deals with two bits of the row's number where it can, which halves the reads and writes.
    """
    span = columns
    while 4 * span <= len(values):
        for start in range(0, len(values), 4 * span):
            a, b = values[start:], values[start + span :]
            c, d = values[start + 2 * span :], values[start + 3 * span :]
            for i in range(span):
                low_sum, low_gap = a[i] + b[i], a[i] - b[i]
                high_sum, high_gap = c[i] + d[i], c[i] - d[i]
                a[i], b[i] = low_sum + high_sum, low_gap + high_gap
                c[i], d[i] = low_sum - high_sum, low_gap - high_gap
        span *= 4
    if span < len(values):
        low, high = values[:span], values[span:]
        for i in range(span):
            low[i], high[i] = low[i] + high[i], low[i] - high[i]


@kernel
def _transform_strip(runs: np.ndarray, start: int, columns: int, strip: np.ndarray) -> None:
    """Fill the flat `strip` with the transforms of `columns` columns of `runs`, from column `start` on."""
    for row in range(len(runs)):
        for column in range(columns):
            # Unsigned positions spare Numba its test for negative ones, which would keep the loop from vectorising.
            strip[np.uint64(row * columns + column)] = runs[row, np.uint64(start + column)]
    walsh_transform(strip[: len(runs) * columns], columns)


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
    base_columns = base.reshape(coefficients, all_points * width)
    redrawn_columns = redrawn.reshape(coefficients, all_points * width)
    base_strip = np.empty(coefficients * columns)
    redrawn_strip = base_strip if are_same else np.empty(coefficients * columns)
    even_strip = np.zeros((coefficients, columns))
    odd_strip = np.zeros((coefficients, columns))

    for first_output in range(0, width, strip_outputs):
        outputs = min(strip_outputs, width - first_output)
        block_start = 0
        while block_start < all_points:
            block = block_of_point[block_start]
            block_stop = np.searchsorted(block_of_point, block + 1)
            for first_point in range(block_start, block_stop, strip_points):
                # A strip holds either all outputs or one point, so its columns are adjacent.
                start = first_point * width + first_output
                used = min(strip_points, block_stop - first_point) * outputs
                _transform_strip(base_columns, start, used, base_strip)
                if not are_same:
                    _transform_strip(redrawn_columns, start, used, redrawn_strip)
                    _add_squares(base_strip, -1.0, redrawn_strip, used, even_strip)
                _add_squares(base_strip, 1.0, redrawn_strip, used, odd_strip)
            points = min(strip_points, block_stop - block_start)
            if not are_same:
                _empty_strip(even_strip, points, outputs, if_even, block, first_output)
            _empty_strip(odd_strip, points, outputs, if_odd, block, first_output)
            block_start = block_stop


@kernel
def _add_squares(strip: np.ndarray, sign: float, other_strip: np.ndarray, columns: int, sums: np.ndarray) -> None:
    for row in range(len(sums)):
        for column in range(columns):
            position = np.uint64(row * columns + column)
            sums[row, column] += (strip[position] + sign * other_strip[position]) ** 2


@kernel
def _empty_strip(strip: np.ndarray, points: int, outputs: int, sums: np.ndarray, block: int, first_output: int) -> None:
    """Move the values of `strip` into the `sums` of their outputs."""
    for row in range(len(strip)):
        for point in range(points):
            for output in range(outputs):
                sums[row, block, np.uint64(first_output + output)] += strip[row, np.uint64(point * outputs + output)]
        for column in range(points * outputs):
            strip[row, column] = 0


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
