"""Products of orthonormal Hermite polynomials, compiled."""

import numpy as np

from pme_nb.support.compiled import kernel


@kernel(fastmath=True)
def hermite_terms(scores: np.ndarray, recurrence: np.ndarray) -> np.ndarray:
    """The constant 1 and then each term, for `scores` with a row for each input.

    A row of `recurrence` has an input, its power in the term, and the numbers of the terms in which that power is lower
    by one and by two.
    """
    values = np.empty((len(recurrence) + 1, scores.shape[1]))
    values[0] = 1
    for term in range(len(recurrence)):
        position, power, one_lower, two_lower = recurrence[term]
        score, first, second, value = scores[position], values[one_lower], values[two_lower], values[term + 1]
        of_first = 1 / np.sqrt(power)
        of_second = np.sqrt((power - 1) / power)
        for row in range(len(value)):
            value[row] = of_first * score[row] * first[row] - of_second * second[row]
    return values
