"""How many pairs of runs each coalition gets, when the totals of a fit are integrated."""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np

# Up to this many coalitions, the same pairs can serve all. Their errors then largely cancel in the indices.
MOST_EVEN_COALITIONS = 2**10

# The runs trade precision for time. Pairs come in powers of two, as Sobol' points do.
_RUNS = 2**20
_RUNS_OF_MANY_COALITIONS = 2**21
_MOST_PAIRS = 2**15
_LEAST_PAIRS = 64

_CHUNK_RUNS = 2**15
_CHUNK_COALITIONS = 2**6

_FAINT_TOTAL = 1e-6  # smaller totals count as this in the weights, which keeps their products in range


class Chunk(NamedTuple):
    """Coalitions that share this number of `pairs`, from number `start` on."""

    coalitions: np.ndarray
    start: int
    pairs: int


def even_schedule(coalitions: int, pairs: int | None = None) -> list[Chunk]:
    """The same pairs for every coalition."""
    if pairs is None:
        pairs = min(_RUNS // coalitions, _MOST_PAIRS)
    return [Chunk(own, 0, pairs) for own in _pieces(np.arange(coalitions), pairs)]


def weighted_schedule(totals: np.ndarray, effort: int) -> list[Chunk]:
    """More pairs for the coalitions on which the indices depend most, judged by these rough total indices.

    Among many coalitions, chunks take different pairs, so that the errors of those with few pairs average out.
    `effort` multiplies the runs. The largest chunks come first, so that the others can reuse their draws.
    """
    players = len(totals).bit_length() - 1
    sizes = np.bitwise_count(np.arange(len(totals)))
    chance_for_shapley = 1 / np.array([comb(players, size) for size in range(players + 1)])[sizes]
    # The error of a weighted sum is least with pairs in proportion to the weights. Rough weights call for less.
    wanted = (chance_for_shapley + chances_for_pme(totals)) ** (2 / 3)
    are_many = len(totals) > MOST_EVEN_COALITIONS
    runs = effort * (_RUNS_OF_MANY_COALITIONS if are_many else _RUNS)
    counts = (2 ** np.round(np.log2(runs * wanted / wanted.sum()))).clip(_LEAST_PAIRS, _MOST_PAIRS).astype(int)
    chunks = []
    for count in np.unique(counts)[::-1].tolist():
        for number, own in enumerate(_pieces(np.flatnonzero(counts == count), count)):
            chunks.append(Chunk(own, number * count % _MOST_PAIRS if are_many else 0, count))
    return chunks


def chances_for_pme(totals: np.ndarray) -> np.ndarray:
    """For each coalition, the chance that an ordering begins with it, if orderings are weighted as for PME.

    That weight is one over the product of the totals along the ordering. The sums over all beginnings and over all
    ends follow from those of one player fewer or more.

    >>> chances_for_pme(np.array([0, 0.1, 0.3, 1]))
    array([1.  , 0.75, 0.25, 1.  ])
    """
    inverse = 1 / np.maximum(totals, _FAINT_TOTAL)
    coalitions = np.arange(len(totals))
    bits = 1 << np.arange(len(totals).bit_length() - 1)
    by_size = [coalitions[np.bitwise_count(coalitions) == size, None] for size in range(len(bits) + 1)]
    beginnings = np.ones(len(totals))
    ends = np.ones(len(totals))
    for own in by_size[1:]:
        beginnings[own] = inverse[own] * (beginnings[own ^ bits] * (own & bits > 0)).sum(axis=1, keepdims=True)
    for own in reversed(by_size[:-1]):
        ends[own] = ((inverse * ends)[own | bits] * (own & bits == 0)).sum(axis=1, keepdims=True)
    return beginnings * ends / beginnings[-1]


def _pieces(coalitions: np.ndarray, pairs: int) -> Iterator[np.ndarray]:
    size = min(_CHUNK_RUNS // pairs, _CHUNK_COALITIONS)
    for start in range(0, len(coalitions), size):
        yield coalitions[start : start + size]
