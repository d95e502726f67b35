"""Slow, plain definitions that the package is checked against. They share no code with it."""

import json
from fractions import Fraction
from itertools import accumulate, permutations
from math import prod
from pathlib import Path

import numpy as np
import sympy as sp

REFERENCE = Path(__file__).parent / "reference"


def reference(name):
    return json.loads((REFERENCE / name).read_text())


def names(d):
    return [f"x{i + 1}" for i in range(d)]


def formula(text):
    """Trusted test text as SymPy, with Greek names as plain symbols."""
    return sp.sympify(text, {name: sp.Symbol(name) for name in ("beta", "gamma", "alpha")})


def same(a, b):
    return sp.cancel(sp.together(a - (formula(b) if isinstance(b, str) else b))) == 0


def floats(series):
    return np.array([float(value) for value in series])


def over_orderings(v, weight):
    """Each player's mean gain, where `weight` takes the growing coalitions of an ordering."""
    d = len(v).bit_length() - 1
    gains, total = [0] * d, 0
    for ordering in permutations(range(d)):
        chain = list(accumulate(1 << i for i in ordering))
        p = weight(chain)
        total += p
        for i, mask in zip(ordering, chain, strict=True):
            gains[i] += p * (v[mask] - v[mask - (1 << i)])
    return [gain / total for gain in gains]


def shapley(v):
    return over_orderings(v, lambda chain: Fraction(1))


def proportional(v):
    """The limit of Definition 3 as null values fall to 0: only the orderings with most zeros keep weight."""
    most = max(mask.bit_count() for mask, value in enumerate(v) if value == 0)

    def weight(chain):
        positive = [v[mask] for mask in chain if v[mask] != 0]
        return Fraction(1) / prod(positive) if len(chain) - len(positive) == most else 0

    return over_orderings(v, weight)


def dual(v):
    return [v[-1] - value for value in reversed(v)]


def linear_closed_variances(beta, cov):
    """Var E[Y | X_A] with a pseudo-inverse for each subset, in exact arithmetic."""
    beta, cov, d = sp.Matrix(beta), sp.Matrix(cov), len(beta)
    values = [sp.S.Zero]
    for mask in range(1, 1 << d):
        subset = [i for i in range(d) if mask >> i & 1]
        with_y = (cov * beta).extract(subset, [0])
        values.append((with_y.T * cov.extract(subset, subset).pinv() * with_y)[0])
    return values


def quadrature_closed_variances(function, mean, cov, nodes=24):
    """Var E[Y | X_A] by nested Gauss-Hermite rules, for an invertible covariance."""
    d = len(mean)
    z, w = np.polynomial.hermite_e.hermegauss(nodes)
    w = w / w.sum()
    grid = np.stack(np.meshgrid(*[z] * d, indexing="ij"), axis=-1)
    values = []
    for mask in range(1 << d):
        order = sorted(range(d), key=lambda i: not mask >> i & 1)
        x = np.empty_like(grid)
        x[..., order] = grid @ np.linalg.cholesky(cov[np.ix_(order, order)]).T
        inner = function(*np.moveaxis(x + mean, -1, 0))
        for _ in range(d - mask.bit_count()):
            inner = inner @ w
        square = inner**2
        for _ in range(mask.bit_count()):
            square = square @ w
        values.append(float(square))
    return np.array(values) - values[0]


def random_covariance(rng, d, rank=None):
    """An integer covariance matrix: invertible, or of at most the given rank."""
    root = rng.integers(-2, 3, size=(d, rank or d))
    return root @ root.T + (0 if rank else np.eye(d, dtype=int))


def random_monotone_game(rng, d, zeros=0.0):
    v = [Fraction(0)] * (1 << d)
    for mask in range(1, 1 << d):
        floor = max(v[mask ^ 1 << i] for i in range(d) if mask >> i & 1)
        null = floor == 0 and mask < (1 << d) - 1 and rng.random() < zeros
        v[mask] = floor if null else floor + Fraction(int(rng.integers(1, 9)), int(rng.integers(1, 4)))
    return v
