"""Estimates that carry their jackknife deviations, so that those of several stages can be combined."""

from typing import TypeAlias

import numpy as np

from pme_nb.estimators.sampling.jackknife import sums_leaving_out

# Every stage makes this many independent replicates. Each adds a degree of freedom, and raises the least budget.
REPLICATES = 16

# Along its first axis, the estimate from all replicates, and then the estimate without each. Arithmetic on such arrays
# gives another, since it leaves out one replicate of every stage at once.
Jackknifed: TypeAlias = np.ndarray


def jackknifed(replicates: np.ndarray) -> Jackknifed:
    """The mean of the replicates along the first axis, and their mean without each."""
    counts = np.append(REPLICATES, np.full(REPLICATES, REPLICATES - 1))
    return (sums_leaving_out(replicates).T / counts).T


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """A share, which is 0 where there is nothing to share."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def with_sum(by_output: np.ndarray) -> np.ndarray:
    """Append the sum of several outputs to the last axis. A single output is its own sum, so the sum is always last."""
    if by_output.shape[-1] == 1:
        return by_output
    return np.concatenate([by_output, by_output.sum(axis=-1, keepdims=True)], axis=-1)
