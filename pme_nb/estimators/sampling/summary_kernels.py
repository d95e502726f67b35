"""The compiled loops of `summary`, which describes their arrays. Importing this module loads Numba."""

import numpy as np

from pme_nb.support.compiled import kernel

# The sums go through this many runs at a time, in vector loops. Only an output whose range in those runs could change
# one of its lists is then looked at run by run. A longer stretch needs that more often, and a shorter costs more tests.
_RUNS_IN_STRETCH = 16

# Multiplying by 2^64 over the golden ratio spreads a number's bits into the high ones (Fibonacci hashing).
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)
_HASH_SHIFT = np.uint64(44)


@kernel
def add_runs(
    y: np.ndarray,
    start: int,
    centres: np.ndarray,
    tolerances: np.ndarray,
    sums: np.ndarray,
    ends: np.ndarray,
    end_counts: np.ndarray,
    end_first_runs: np.ndarray,
    tails: np.ndarray,
    seen: np.ndarray,
    still_to_see: np.ndarray,
) -> int:
    """Add the runs from number `start` on, and return how many did not fail."""
    width = y.shape[1]
    deviations, squares, departures = sums[0], sums[1], sums[2]
    # A value changes the lists only if it is at most `low`, at least `high`, or further than `far` from the centre.
    low = ends[:, 0, -1].copy()
    high = -ends[:, 1, -1]
    far = tails[:, -1].copy()
    least = np.empty(width)
    most = np.empty(width)

    survivors = 0
    for first in range(0, len(y), _RUNS_IN_STRETCH):
        stop = min(first + _RUNS_IN_STRETCH, len(y))
        for output in range(width):
            least[output] = np.inf
            most[output] = -np.inf
        for run in range(first, stop):
            if np.isnan(y[run, 0]):
                continue
            survivors += 1
            for output in range(width):
                value = y[np.uint64(run), output]  # an unsigned position spares Numba its test for negative ones
                deviation = value - centres[output]
                deviations[output] += deviation
                squares[output] += deviation * deviation
                departures[output] += 1.0 if abs(deviation) > tolerances[output] else 0.0
                least[output] = value if value < least[output] else least[output]
                most[output] = value if value > most[output] else most[output]

        for output in range(width):
            lowest, highest, centre = least[output], most[output], centres[output]
            reaches_ends = lowest <= low[output] or highest >= high[output]
            reaches_tail = max(centre - lowest, highest - centre) > far[output]
            if not (reaches_ends or reaches_tail or still_to_see[output] > 0):
                continue
            # An indicator reaches its ends in every stretch. So each of the two extreme values is added just once,
            # with its count, and the loop stops as soon as all runs are counted.
            lowest_count = highest_count = 0
            for run in range(first, stop):
                lowest_count += y[np.uint64(run), output] == lowest
                highest_count += y[np.uint64(run), output] == highest
            uncounted = stop - first
            for run in range(first, stop):
                value = y[np.uint64(run), output]
                count = 1
                if value == lowest:
                    count, lowest_count = lowest_count, 0
                elif value == highest:
                    count, highest_count = highest_count, 0
                if count == 0:
                    continue
                # The NaN of a failed run passes none of these tests.
                size = abs(value - centre)
                if value <= low[output]:
                    low[output] = _add_to_end(ends, end_counts, end_first_runs, output, 0, value, count, start + run)
                if value >= high[output]:
                    bound = _add_to_end(ends, end_counts, end_first_runs, output, 1, -value, count, start + run)
                    high[output] = -bound
                if size > far[output]:
                    far[output] = _add_to_tail(tails, output, size)
                if size > 0 and still_to_see[output] > 0:
                    still_to_see[output] -= _add_to_set(seen, output, size)
                uncounted -= count
                if uncounted == 0:
                    break
    return survivors


@kernel(inline="always")
def _add_to_end(
    ends: np.ndarray,
    counts: np.ndarray,
    first_runs: np.ndarray,
    output: int,
    side: int,
    value: float,
    count: int,
    run: int,
) -> float:
    """Count a value in an ascending list, whose last entry is no smaller. Return the list's new last entry."""
    last = ends.shape[2] - 1
    place = 0
    while ends[output, side, place] < value:
        place += 1
    if ends[output, side, place] != value:
        for later in range(last, place, -1):
            ends[output, side, later] = ends[output, side, later - 1]
            counts[output, side, later] = counts[output, side, later - 1]
            first_runs[output, side, later] = first_runs[output, side, later - 1]
        ends[output, side, place] = value
        counts[output, side, place] = 0
        first_runs[output, side, place] = run
    counts[output, side, place] += count
    return ends[output, side, last]


@kernel(inline="always")
def _add_to_tail(tails: np.ndarray, output: int, size: float) -> float:
    """Put a deviation in a descending list, whose last entry is smaller, unless it is there. Return the last entry."""
    last = tails.shape[1] - 1
    place = 0
    while tails[output, np.uint64(place)] > size:
        place += 1
    if tails[output, place] != size:
        for later in range(last, place, -1):
            tails[output, np.uint64(later)] = tails[output, np.uint64(later - 1)]
        tails[output, place] = size
    return tails[output, last]


@kernel(inline="always")
def _add_to_set(seen: np.ndarray, output: int, size: float) -> bool:
    """Put a positive number in a hash table, in which 0 marks a free slot. Return whether it is new."""
    last_slot = seen.shape[1] - 1  # the slots are a power of two, so this is a mask
    slot = np.int64(np.float64(size).view(np.uint64) * _HASH_FACTOR >> _HASH_SHIFT) & last_slot
    while seen[output, slot] != 0 and seen[output, slot] != size:
        slot = (slot + 1) & last_slot
    is_new = seen[output, slot] == 0
    seen[output, slot] = size
    return is_new
