"""Find inputs that are functions of other columns, as a second output is. They take shares that belong to others."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import pandas as pd

from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing

# Among fewer distinct values, two columns may well sort the rows alike by chance, or by design.
_LEAST_VALUES = 10
# A rounded copy keeps half of the distinct values, or this many. With fewer, it may be a strong input with levels.
_VALUES_OF_A_ROUNDED_COPY = 30
_CANDIDATE_RANK_CORRELATION = 0.9  # only pairs above it are worth sorting

# A fit is exact if it leaves less than this share of the variance. A correlation of 0.99999 leaves 20 times as much.
_EXACT = 1e-6
# It may leave more, up to the second share, if that is within twice what the rounding of the columns explains.
_ROUNDING_MARGIN = 2
_NEARLY_EXACT = 1e-3
_MOST_DECIMALS = 6
_SPARE_ROWS = 5  # beyond one for each coefficient, since any fit to fewer is close
_MOST_LINEAR_TERMS = 2_000  # the search costs their cube
_NOTABLE_COEFFICIENT = 0.01  # a column with a smaller standardized coefficient is not named
_TAIL = 0.05  # variances are taken with this share of each tail clipped, so that no outlier can make a fit look exact

# A polynomial must be nearly exact out of sample, and leave under this share of what a linear fit leaves.
_SHARE_OF_LINEAR_ERROR = 0.01
# These bound the time of the polynomial fits. The degree is the highest that they allow.
_MOST_DEGREE = 6
_MOST_TERMS = 130
_MOST_ROWS = 600
_ROWS_PER_TERM = 3
_RIDGE = 1e-10  # relative to each term's sum of squares, for powers of a two-level column, which repeat each other

_MOST_DOUBTS = 5


class _Relation(NamedTuple):
    """The input at `position` is a function of those at `sources`."""

    position: int
    sources: list[int]
    kind: str


def doubts_about_derived_columns(data: Dataset, players: Players) -> list[Doubt]:
    """A doubt for each input that is a monotone function of the target, or a function of other players' inputs."""
    if len(players.names) < 2 or len(data.y) < _LEAST_VALUES:
        return []
    doubts = []
    remaining = list(range(len(data.names)))
    outputs = data.outputs
    for position in np.flatnonzero(~data.categorical).tolist():
        for target, y in enumerate(outputs):
            if direction := _monotone_direction(data.x[:, position], y):
                doubts.append(
                    Doubt(
                        f"The column {data.names[position]} {direction} exactly with {data.target_name(target)}. If "
                        "it is the target on another scale, or another output, leave it out."
                    )
                )
                remaining.remove(position)
                break

    relations = []
    for search in (_linear_relations, _monotone_relations, _polynomial_relations):
        for relation in list(search(data, remaining)):
            remaining.remove(relation.position)
            # Columns in one group share nothing among themselves, so the user has dealt with their relation.
            if len(players.owners_of([relation.position, *relation.sources])) > 1:
                relations.append(relation)
    for position, sources, kind in relations[:_MOST_DOUBTS]:
        doubts.append(
            Doubt(
                f"The column {data.names[position]} is itself a {kind} of {listing(data.names[i] for i in sources)}, "
                "so their shares cannot be told apart. If one of these columns is another output, leave it out; "
                "otherwise group them."
            )
        )
    if further := relations[_MOST_DOUBTS:]:
        names = listing(data.names[relation.position] for relation in further)
        doubts.append(Doubt(f"These columns are functions of others too: {names}."))
    return doubts


def _monotone_direction(column: np.ndarray, other: np.ndarray) -> str | None:
    """Whether one column "rises" or "falls" with the other in every pair of rows. Ties from rounding are allowed."""
    fewer, more = sorted(len(np.unique(values)) for values in (column, other))
    if fewer < max(_LEAST_VALUES, min(more / 2, _VALUES_OF_A_ROUNDED_COPY)):
        return None
    for direction, signed in (("rises", column), ("falls", -column)):
        if (np.diff(signed[np.lexsort([signed, other])]) >= 0).all():
            return direction
    return None


def _monotone_relations(data: Dataset, positions: list[int]) -> Iterator[_Relation]:
    """The inputs that rise or fall exactly with an earlier one, as its logarithm does."""
    numeric = [position for position in positions if not data.categorical[position] and np.ptp(data.x[:, position])]
    if len(numeric) < 2:
        return
    ranks = pd.DataFrame(data.x[:, numeric]).rank().to_numpy()
    is_candidate = np.abs(np.corrcoef(ranks.T)) > _CANDIDATE_RANK_CORRELATION
    for later, position in enumerate(numeric):
        for earlier in np.flatnonzero(is_candidate[later, :later]):
            if _monotone_direction(data.x[:, position], data.x[:, numeric[earlier]]):
                yield _Relation(position, [numeric[earlier]], "monotone function")
                break


def _linear_relations(data: Dataset, positions: list[int]) -> Iterator[_Relation]:
    """The numeric inputs that are linear in the categories and in the earlier inputs. Outputs tend to come last."""
    encoder = data.encoder(drop_first=True)
    categories = encoder.columns_of([position for position in positions if data.categorical[position]])
    numbers = encoder.columns_of([position for position in positions if not data.categorical[position]])
    if not numbers or len(encoder.inputs) > _MOST_LINEAR_TERMS:
        return
    design = encoder(data.x)
    design = design - design.mean(axis=0)
    rows = len(design)
    covariance = design.T @ design / rows
    rounding = np.zeros(len(covariance))
    for term in numbers:
        position = encoder.inputs[term]
        rounding[term] = _rounding_variance(data.x[:, position]) / encoder.std[position] ** 2

    # Gram-Schmidt: row t of `weights` combines the terms into what the accepted ones leave of term t.
    weights = np.eye(len(covariance))
    accepted = 0
    for term in [*categories, *numbers]:
        freedom = rows - 1 - accepted
        if freedom < _SPARE_ROWS:
            return
        residual = weights[term].copy()
        with_residual = covariance @ residual
        left = residual @ with_residual
        unbiased = left * rows / freedom
        if term in categories:
            if left < _EXACT * covariance[term, term]:
                continue
        elif unbiased < _NEARLY_EXACT:
            allowed = np.clip(_ROUNDING_MARGIN * rounding @ residual**2, _EXACT, _NEARLY_EXACT)
            if np.mean((design @ residual) ** 2) * rows / freedom < allowed * _clipped_variance(design[:, term]):
                position = int(encoder.inputs[term])
                sources = set(encoder.inputs[np.abs(residual) > _NOTABLE_COEFFICIENT].tolist()) - {position}
                yield _Relation(position, sorted(sources), "linear function")
                continue
            if left < _EXACT:  # an outlier's doing, and too small to divide by
                continue
        weights -= np.outer(weights @ with_residual / left, residual)
        accepted += 1


def _rounding_variance(column: np.ndarray) -> float:
    """The variance of the error of rounding to the column's last decimal place. Levels are taken as exact."""
    values = np.unique(column)
    if len(values) >= _LEAST_VALUES:
        for decimals in range(_MOST_DECIMALS + 1):
            if np.array_equal(values.round(decimals), values):
                return 10.0 ** (-2 * decimals) / 12
    return 0.0


def _clipped_variance(column: np.ndarray) -> float:
    """The variance without the pull of the tails, unless the tails are all that varies."""
    low, high = np.quantile(column, [_TAIL, 1 - _TAIL])
    return float(column.clip(low, high).var() if low < high else column.var())


def _polynomial_relations(data: Dataset, positions: list[int]) -> Iterator[_Relation]:
    """The inputs that a polynomial in the others predicts almost exactly, and far better than a linear fit does."""
    # A repeated row would be predicted from its own copy. The rows of a dataset are shuffled, so any will do.
    sample = pd.DataFrame(data.x[:_MOST_ROWS]).drop_duplicates().to_numpy()
    numeric = [position for position in positions if not data.categorical[position] and np.ptp(sample[:, position])]
    x = np.zeros_like(sample)
    x[:, numeric] = (sample[:, numeric] - sample[:, numeric].mean(axis=0)) / sample[:, numeric].std(axis=0)
    most_terms = min(_MOST_TERMS, len(x) // _ROWS_PER_TERM)

    for position in numeric[::-1]:
        sources = [other for other in numeric if other != position]
        degrees = [k for k in range(2, _MOST_DEGREE + 1) if math.comb(len(sources) + k, k) <= most_terms]
        column = x[:, position]
        if not sources or not degrees or len(np.unique(column)) < len(column) / 2:
            continue
        allowed = min(
            _NEARLY_EXACT * _clipped_variance(column), _SHARE_OF_LINEAR_ERROR * _error_of_fit(x[:, sources], column, 1)
        )
        # A low degree is the better judge of an exact product, and a high one of a smooth curve.
        for degree in sorted({degrees[0], degrees[-1]}):
            if _error_of_fit(x[:, sources], column, degree) < allowed:
                yield _Relation(position, _needed_sources(x, column, sources, degree, allowed), "function")
                numeric.remove(position)
                break


def _needed_sources(x: np.ndarray, column: np.ndarray, sources: list[int], degree: int, allowed: float) -> list[int]:
    """The sources without which the error of the fit is more than `allowed`."""
    for source in sources:
        fewer = [other for other in sources if other != source]
        if fewer and _error_of_fit(x[:, fewer], column, degree) < allowed:
            sources = fewer
    return sources


def _error_of_fit(x: np.ndarray, column: np.ndarray, degree: int) -> float:
    """The leave-one-out mean squared error of a polynomial in `x` of this total degree."""
    monomials: dict[tuple[int, ...], np.ndarray] = {(): np.ones(len(x))}
    for order in range(1, degree + 1):
        for factors in combinations_with_replacement(range(x.shape[1]), order):
            monomials[factors] = monomials[factors[:-1]] * x[:, factors[-1]]
    terms = np.array([term / np.linalg.norm(term) for term in monomials.values() if term.any()])
    root = np.linalg.cholesky(terms @ terms.T + _RIDGE * np.eye(len(terms)))
    basis = np.linalg.inv(root) @ terms
    residuals = column - (basis @ column) @ basis
    leverages = (basis**2).sum(axis=0)
    return float(np.mean((residuals / np.maximum(1 - leverages, _RIDGE)) ** 2))
