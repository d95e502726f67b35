"""Hermite polynomials in independent standard normals, whose conditional expectations have closed forms."""

from collections import Counter
from itertools import combinations_with_replacement
from math import factorial, prod

import numpy as np

from pme_nb.support.compiled import kernel

_BLOCK_POINTS = 64  # so that a block of values stays in cache


class HermiteBasis:
    """The orthonormal polynomials in `dimension` normals, of total degree up to `degree`. The constant is the first.

    A term is a sorted tuple of variables, each repeated as often as its degree: (0, 0, 2) is He₂(ξ₀) He₁(ξ₂) / √2.
    """

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension = dimension
        self.degree = degree
        self._terms_by_degree = [list(combinations_with_replacement(range(dimension), q)) for q in range(degree + 1)]
        terms = [term for same_degree in self._terms_by_degree for term in same_degree]
        self.size = len(terms)
        position_of = {term: position for position, term in enumerate(terms)}

        # Each term but the first is an earlier one, times a polynomial in its last variable.
        self._recipes = np.zeros((self.size, 3), dtype=np.int64)
        for position, term in enumerate(terms[1:], 1):
            power = term.count(term[-1])
            self._recipes[position] = position_of[term[:-power]], term[-1], power

        # The terms of degree q are the entries of a symmetric tensor with q axes, up to the order of their indices.
        self._entries = []
        for q in range(1, degree + 1):
            indices = np.sort(np.indices((dimension,) * q).reshape(q, -1).T, axis=1)
            self._entries.append(np.array([position_of[tuple(index)] for index in indices.tolist()], dtype=np.int64))
        self._root_orders = np.sqrt([factorial(len(t)) / prod(map(factorial, Counter(t).values())) for t in terms])

    def values(self, normals: np.ndarray) -> np.ndarray:
        """A row for each term, and a column for each row of `normals`."""
        return _values(np.ascontiguousarray(normals.T), self._recipes, self.degree)

    def combinations(self, coefficients: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """For each row of `normals`, the value of each polynomial whose coefficients are a column."""
        return _combinations(
            np.ascontiguousarray(normals), np.ascontiguousarray(coefficients.T), self._recipes, self.degree
        )

    def conditioned(self, coefficients: np.ndarray, projections: np.ndarray) -> np.ndarray:
        """The coefficients of E[g(ξ) | P ξ], for each orthogonal projection P and each polynomial g in a column.

        Conditioning applies P to every axis of the tensor of each degree (Mehler's formula). The axes of the answer
        are the projection, the polynomial and the term.
        """
        polynomials = coefficients.shape[1]
        conditioned = np.empty((len(projections), polynomials, self.size))
        conditioned[:, :, 0] = coefficients[0]
        for q, entries in enumerate(self._entries, 1):
            tensor = (coefficients / self._root_orders[:, None])[entries][None]
            for _ in range(q):  # each product moves the first axis to the end
                tensor = tensor.reshape(len(tensor), self.dimension, -1).swapaxes(1, 2) @ projections
            terms, first_entries = np.unique(entries, return_index=True)
            by_entry = tensor.reshape(len(projections), polynomials, -1)
            conditioned[:, :, terms] = by_entry[:, :, first_entries] * self._root_orders[terms]
        return conditioned


@kernel(fastmath=True)
def _values(normals: np.ndarray, recipes: np.ndarray, degree: int) -> np.ndarray:
    dimension, points = normals.shape
    hermite = np.ones((dimension, degree + 1, points))
    for variable in range(dimension):
        for power in range(1, degree + 1):
            weight_of_older = np.sqrt(power - 1.0)
            norm = 1 / np.sqrt(power)
            last, older = hermite[variable, power - 1], hermite[variable, max(power - 2, 0)]
            for i in range(points):
                hermite[variable, power, i] = (normals[variable, i] * last[i] - weight_of_older * older[i]) * norm
    values = np.empty((len(recipes), points))
    values[0] = 1
    for term in range(1, len(recipes)):
        earlier, factor, product = values[recipes[term, 0]], hermite[recipes[term, 1], recipes[term, 2]], values[term]
        for i in range(points):
            product[i] = earlier[i] * factor[i]
    return values


@kernel(fastmath=True)
def _combinations(normals: np.ndarray, coefficients: np.ndarray, recipes: np.ndarray, degree: int) -> np.ndarray:
    sums = np.empty((len(normals), len(coefficients)))
    for start in range(0, len(normals), _BLOCK_POINTS):
        block = np.ascontiguousarray(normals[start : start + _BLOCK_POINTS].T)
        sums[start : start + _BLOCK_POINTS] = (coefficients @ _values(block, recipes, degree)).T
    return sums
