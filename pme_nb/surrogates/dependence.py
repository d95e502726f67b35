"""Tests of dependence between columns: which sets are independent, and what a fitted law has missed."""

import numpy as np
from scipy import special

from pme_nb.support.graphs import connected_sets

_FAMILYWISE_LEVEL = 0.01  # the chance of linking any two independent inputs
_LEGENDRE_DEGREE = 3  # a higher degree sees more shapes of dependence, and has less power for each

# The rarer levels of a nominal column are tested as one. That bounds the memory, and keeps the tests near chi-squared.
_MOST_LEVELS = 32
_LEAST_LEVEL_ROWS = 5

# A law has missed a correlation if it errs by this much, and by this many standard errors, which chance does not reach
# among some thousand pairs. Rare levels are not compared, since their correlations are far from normal.
_NOTABLE_CORRELATION = 0.15
_CLEAR_STANDARD_ERRORS = 5
_LEAST_COMPARED_SHARE = 0.05


def dependent_sets(ranks: np.ndarray, x: np.ndarray, nominal: np.ndarray) -> list[list[int]]:
    """Split the columns of `x` into sets that show no dependence on each other. `ranks` are scaled to (0, 1).

    Two columns are linked if their ranks are correlated, or if Legendre polynomials of their ranks are, which also
    detects curved dependence. For a `nominal` column, contrasts of its levels take the place of both. Under
    independence, n times each squared correlation is about chi-squared.
    """
    n, d = ranks.shape
    features = [_contrasts(x[:, i]) if nominal[i] else _polynomials(ranks[:, i]) for i in range(d)]
    owners = np.repeat(np.arange(d), [own.shape[1] for own in features])
    stacked = np.hstack(features)
    statistics = (stacked.T @ stacked) ** 2 / n

    of_column = owners == np.arange(d)[:, None]
    is_first = np.diff(owners, prepend=-1) > 0
    # The Bonferroni correction, for two tests on each of the d (d - 1) / 2 pairs.
    level = _FAMILYWISE_LEVEL / max(d * (d - 1), 1)
    linked = np.zeros((d, d), dtype=bool)
    for tested in (of_column & (is_first | nominal[owners]), of_column):
        counts = tested.sum(axis=1)
        linked |= tested @ statistics @ tested.T > special.chdtri(np.maximum(np.outer(counts, counts), 1), level)
    return connected_sets(d, np.argwhere(linked).tolist())


def missed_pair(x: np.ndarray, drawn: np.ndarray, nominal: np.ndarray) -> tuple[int, int] | None:
    """The two columns whose correlation differs most between the rows `x` and a law's draws, if it does so clearly.

    Columns are compared by their ranks, and `nominal` ones by an indicator for each level.
    """
    features = []
    owners = []
    for i, both in enumerate(np.vstack([x, drawn]).T):
        levels, positions, counts = np.unique(both, return_inverse=True, return_counts=True)
        if nominal[i]:
            own = [both == level for level in levels[counts >= _LEAST_COMPARED_SHARE * len(both)]]
        else:
            own = [(np.cumsum(counts) - counts / 2)[positions]]
        own = [feature for feature in own if feature[: len(x)].std() > 0 and feature[len(x) :].std() > 0]
        features += own
        owners += [i] * len(own)
    if len(set(owners)) < 2:
        return None
    of_rows, of_draws = np.hsplit(np.array(features, dtype=float), [len(x)])
    errors = np.abs(np.corrcoef(of_rows) - np.corrcoef(of_draws)) * np.not_equal.outer(owners, owners)
    if errors.max() < max(_NOTABLE_CORRELATION, _CLEAR_STANDARD_ERRORS * np.sqrt(1 / len(x) + 1 / len(drawn))):
        return None
    first, second = sorted(np.unravel_index(errors.argmax(), errors.shape))
    return owners[first], owners[second]


def _polynomials(ranks: np.ndarray) -> np.ndarray:
    """Uncorrelated polynomials of the ranks, with mean 0 and variance 1."""
    degrees = np.arange(1, _LEGENDRE_DEGREE + 1)
    return np.polynomial.legendre.legvander(2 * ranks - 1, _LEGENDRE_DEGREE)[:, 1:] * np.sqrt(2 * degrees + 1)


def _contrasts(column: np.ndarray) -> np.ndarray:
    """Uncorrelated functions of the levels, with mean 0 and variance 1."""
    levels, counts = np.unique(column, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[: min(len(levels) - 1, _MOST_LEVELS)]
    indicators = column[:, None] == levels[commonest[counts[commonest] >= _LEAST_LEVEL_ROWS]]
    return np.linalg.qr(indicators - indicators.mean(axis=0))[0] * np.sqrt(len(column))
