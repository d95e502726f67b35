"""The variance of the output in each neighbourhood, for all subsamples at once, compiled."""

import numpy as np

from pme_nb.estimators.neighbours.kernels import unsigned
from pme_nb.support.compiled import kernel

_TINY = 1e-200  # avoids 0 / 0 for a row that is not in a sample


@kernel(fastmath={"reassoc", "contract"})
def local_variance_sums(
    neighbours: np.ndarray, first_row: int, y: np.ndarray, members: np.ndarray, weights: np.ndarray, k: int
) -> tuple[np.ndarray, list[tuple[int, int, int]]]:
    """For each coalition and sample, the weighted sum over rows of the variance of y in a row and its k - 1 neighbours.

    `neighbours[q, c]` lists the neighbours of row `first_row + q` in coalition c, nearest first. `members[j, s]` is 1
    if row j is in sample s, and otherwise 0. Also returns each (row, coalition, sample) that is missing from the
    sums, because its list held too few members of the sample.

    The variance is weighted too, and unbiased. The loops over samples multiply by 0 or 1 in place of branching, so
    that they vectorise.
    """
    samples = members.shape[1]
    totals = np.zeros((neighbours.shape[1], samples))
    still_wanted = np.empty(samples)
    sums = np.empty(samples)
    squares = np.empty(samples)
    masses = np.empty(samples)
    squared_masses = np.empty(samples)
    short_lists = [(0, 0, 0) for _ in range(0)]  # an empty list whose type Numba can infer

    for query in range(len(neighbours)):
        i = first_row + query
        for coalition in range(neighbours.shape[1]):
            for s in range(samples):
                still_wanted[s] = (k - 1) * members[i, s]
                sums[s] = 0.0
                squares[s] = 0.0
                masses[s] = weights[i]
                squared_masses[s] = weights[i] ** 2
            for rank in range(neighbours.shape[2]):
                j = unsigned(neighbours[query, coalition, rank])
                gap = y[j] - y[i]
                weight = weights[j]
                for s in range(samples):
                    taken = min(float(members[j, s]), still_wanted[s])
                    still_wanted[s] -= taken
                    masses[s] += taken * weight
                    squared_masses[s] += taken * weight * weight
                    sums[s] += taken * weight * gap
                    squares[s] += taken * weight * gap * gap
            missing = 0.0
            for s in range(samples):
                is_counted = (still_wanted[s] == 0) * members[i, s]
                pairs = max(masses[s] * masses[s] - squared_masses[s], _TINY)
                totals[coalition, s] += (squares[s] * masses[s] - sums[s] * sums[s]) * (is_counted * weights[i] / pairs)
                missing += still_wanted[s]
            if missing:
                short_lists.extend([(i, coalition, s) for s in range(samples) if still_wanted[s]])
    return totals, short_lists
