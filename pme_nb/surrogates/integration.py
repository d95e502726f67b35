"""The total variances of fitted functions, far more precisely than pick-freeze alone would give them.

Write T(f, h) for half the expected product of the changes in f and in h when a coalition is redrawn, so that T(f, f)
is its total variance. For any polynomial g in the normal scores,

    T(f, f) = 2 T(f, g) - T(g, g) + T(f - g, f - g).

T(g, g) has a closed form, and T(f, g) needs only the Hermite coefficients of f, which are the same for all coalitions.
If g is close to f, the last term is small, so a rough pick-freeze estimate of it will do. With no Gaussian copula, g
is a constant, and this is plain pick-freeze.
"""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from pme_nb.laws.draws import HALF_SOBOL_SPACING
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.support.threads import thread_map
from pme_nb.surrogates.chaos import HermiteBasis
from pme_nb.surrogates.protocols import Predictor
from pme_nb.surrogates.score_space import ScoreSpace

# Independent scrambles of the Sobol' points. Their spread measures the error of the integration.
REPLICATES = 8

# These trade precision for time. Points are powers of two, and are counted for one replicate.
_PILOT_POINTS = 2**13
_COEFFICIENT_POINTS = 2**14
_COEFFICIENT_POINTS_OF_DRAWS = 2**12
_PICK_FREEZE_RUNS = 2**17
_PICK_FREEZE_RUNS_OF_DRAWS = 2**15
_MOST_PAIRS = 2**12
_LEAST_PAIRS = 8

# The polynomial has the highest degree within these bounds. The work is that of conditioning it on every coalition.
_MOST_DEGREE = 7
_MOST_TERMS = 800
_MOST_WORK = 2e9

# The normals are drawn too wide, and weighted back, so that heavy tails count in every replicate. The stretch is 1 plus
# one over the root of their number, which keeps the weights about equally uneven in any dimension, up to this.
_LARGEST_STRETCH = 1.4

_CHUNK_RUNS = 2**14
_CHUNK_POINTS = 2**9
_ROUNDING = 1e-9  # of the range of an input
_RIDGE = 1e-6  # keeps the pilot's normal equations positive definite


class TotalCovariances(NamedTuple):
    """T(f_a, f_b) for some functions. The last three axes are the coalition, a and b.

    `replicates` are independent estimates. `shifts` say how much the covariances change in each draw.
    """

    replicates: np.ndarray
    shifts: np.ndarray


class _Points(NamedTuple):
    """Stretched normals, and uniforms for the inputs without a Gaussian copula."""

    normals: np.ndarray
    uniforms: np.ndarray


class _Sample(NamedTuple):
    """What one estimate for every coalition needs: Hermite coefficients, and the base runs of pick-freeze."""

    functions: Predictor
    coefficients: np.ndarray
    base: _Points
    fresh: _Points
    base_others: np.ndarray
    base_rows: np.ndarray
    base_outputs: np.ndarray
    base_polynomial: np.ndarray


def total_covariances(
    predict: Predictor, draws: Predictor | None, law: InputLaw, players: Players, rng: np.random.Generator
) -> TotalCovariances:
    """Integrate the k functions in the columns of `predict`. `draws` gives an array of shape (rows, draws, k)."""
    return _Integration(predict, draws, ScoreSpace(law), players, rng).run()


class _Integration:
    def __init__(
        self, predict: Predictor, draws: Predictor | None, space: ScoreSpace, players: Players, rng: np.random.Generator
    ) -> None:
        self._space = space
        self._players = players
        self._rng = rng
        self._coalitions = 2 ** len(players.names)
        self._stretch = min(1 + max(space.dimension, 1) ** -0.5, _LARGEST_STRETCH)
        self._basis = HermiteBasis(space.dimension, _affordable_degree(space.dimension, self._coalitions))
        self._polynomial = self._least_squares(predict)

        def single(x: np.ndarray) -> np.ndarray:
            return predict(x)[:, None]

        pairs = self._pairs(_PICK_FREEZE_RUNS)
        self._replicates = list(
            thread_map(lambda rng: self._sample(single, _COEFFICIENT_POINTS, pairs, rng), rng.spawn(REPLICATES))
        )
        self._of_draws = None
        if draws is not None:
            # The draws share their points with the fit itself, so that most of the sampling error cancels.
            def fit_and_draws(x: np.ndarray) -> np.ndarray:
                return np.concatenate([single(x), draws(x)], axis=1)

            pairs = self._pairs(_PICK_FREEZE_RUNS_OF_DRAWS)
            self._of_draws = self._sample(fit_and_draws, _COEFFICIENT_POINTS_OF_DRAWS, pairs, rng)

    def run(self) -> TotalCovariances:
        size = max(_CHUNK_RUNS // self._pairs(_PICK_FREEZE_RUNS), 1)
        chunks = [range(start, min(start + size, self._coalitions)) for start in range(0, self._coalitions, size)]
        replicates, shifts = zip(*thread_map(self._of_coalitions, chunks), strict=True)
        return TotalCovariances(np.concatenate(replicates, axis=1), np.concatenate(shifts, axis=1))

    def _of_coalitions(self, coalitions: range) -> TotalCovariances:
        redrawn = np.array([self._players.flags(coalition) for coalition in coalitions])
        projections = self._space.projections(redrawn)
        # T(f, g) is the inner product of f with g less its conditional expectation.
        varying = self._polynomial.T - self._basis.conditioned(self._polynomial, projections)

        def both_estimates(sample: _Sample) -> tuple[np.ndarray, np.ndarray]:
            plain, of_rest = self._pick_freeze(sample, redrawn, projections)
            cross = varying @ sample.coefficients[:, None]
            return plain, cross + cross.swapaxes(2, 3) - varying @ self._polynomial + of_rest

        by_replicate = [both_estimates(sample) for sample in self._replicates]
        plain = np.concatenate([estimates[0] for estimates in by_replicate])
        corrected = np.concatenate([estimates[1] for estimates in by_replicate])
        # The polynomial's own small errors swamp the totals of faint inputs, which plain pick-freeze finds well.
        prefers_plain = (_spread(plain) <= _spread(corrected))[:, None, None]
        replicates = np.where(prefers_plain, plain, corrected)
        if self._of_draws is None:
            return TotalCovariances(replicates, replicates[:0])
        plain, corrected = both_estimates(self._of_draws)
        of_draws = np.where(prefers_plain, plain, corrected)
        return TotalCovariances(replicates, of_draws[1:] - of_draws[0])

    def _pick_freeze(self, sample: _Sample, redrawn: np.ndarray, projections: np.ndarray) -> list[np.ndarray]:
        """Estimates of T(f, f) and T(f - g, f - g). The axes are the draw, the coalition, and the two functions."""
        base, fresh = sample.base, sample.fresh
        free_projections = np.eye(self._space.dimension) - projections
        fresh_part = fresh.normals @ free_projections
        normals = base.normals @ projections + fresh_part
        others = self._space.redraw_others(sample.base_others, redrawn, fresh.uniforms)
        weights = self._weights(base.normals) * self._weights(
            fresh_part, np.trace(free_projections, axis1=1, axis2=2)[:, None]
        )

        runs = weights.size
        normals = normals.reshape(runs, self._space.dimension)
        x = self._space.rows(normals, others.reshape(runs, self._space.uniforms))
        outputs = sample.functions(x)
        changes = outputs.reshape(*weights.shape, *outputs.shape[1:]) - sample.base_outputs
        # Where the other inputs determine those that are redrawn, as among fractions of a whole, nothing changes.
        changes[_are_unmoved(x.reshape(*weights.shape, -1), sample.base_rows)] = 0
        polynomial = self._basis.combinations(self._polynomial, normals).reshape(*weights.shape, -1)
        changes_of_rest = changes - (polynomial - sample.base_polynomial)[:, :, None]

        root_weights = np.sqrt(weights / (2 * len(base.normals)))[:, :, None, None]
        by_draw = [(root_weights * gaps).transpose(2, 0, 1, 3) for gaps in (changes, changes_of_rest)]
        return [gaps.swapaxes(2, 3) @ gaps for gaps in by_draw]

    def _sample(self, functions: Predictor, coefficient_points: int, pairs: int, rng: np.random.Generator) -> _Sample:
        base, fresh = self._points(pairs, rng, sets=2)
        others = self._space.sample_others(base.uniforms)
        x = self._space.rows(base.normals, others)
        polynomial = self._basis.combinations(self._polynomial, base.normals)
        coefficients = self._coefficients(functions, coefficient_points, rng)
        return _Sample(functions, coefficients, base, fresh, others, x, functions(x), polynomial)

    def _least_squares(self, predict: Predictor) -> np.ndarray:
        """The coefficients of the polynomial g, with a column for each function."""
        gram = _RIDGE * np.eye(self._basis.size)
        moments = np.zeros(1)
        for terms, weights, outputs in self._weighted_runs(predict, _PILOT_POINTS, self._rng):
            terms *= np.sqrt(weights)
            gram += terms @ terms.T
            moments = moments + terms @ (np.sqrt(weights)[:, None] * outputs)
        return linalg.solve(gram, moments, assume_a="pos")

    def _coefficients(self, functions: Predictor, count: int, rng: np.random.Generator) -> np.ndarray:
        """Unbiased Hermite coefficients, by draw, term and function: those of g, plus those of what it leaves."""
        correction = np.zeros(1)
        for terms, weights, outputs in self._weighted_runs(functions, count, rng):
            rest = weights[:, None, None] * (outputs - (terms.T @ self._polynomial)[:, None])
            correction = correction + np.tensordot(terms, rest, axes=1)
        return self._polynomial + np.swapaxes(correction, 0, 1)

    def _weighted_runs(
        self, functions: Predictor, count: int, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """A rule of quadrature, in chunks: the values of the terms, the weights, and the outputs."""
        (points,) = self._points(count, rng, sets=1)
        outputs = functions(self._space.rows(points.normals, self._space.sample_others(points.uniforms)))
        weights = self._weights(points.normals) / count
        for start in range(0, count, _CHUNK_POINTS):
            chunk = slice(start, start + _CHUNK_POINTS)
            yield self._basis.values(points.normals[chunk]), weights[chunk], outputs[chunk]

    def _points(self, count: int, rng: np.random.Generator, sets: int) -> list[_Points]:
        normals = self._space.dimension
        u = qmc.Sobol(sets * (normals + self._space.uniforms), rng=rng).random(count) + HALF_SOBOL_SPACING
        return [
            _Points(self._stretch * special.ndtri(own[:, :normals]), own[:, normals:]) for own in np.hsplit(u, sets)
        ]

    def _weights(self, normals: np.ndarray, dimension: np.ndarray | None = None) -> np.ndarray:
        """The ratio of the true density to the stretched one, for points that lie in a subspace of this dimension."""
        squares = np.einsum("...c,...c->...", normals, normals)
        at_origin = self._stretch ** (normals.shape[-1] if dimension is None else dimension)
        return at_origin * np.exp(squares * (self._stretch**-2 - 1) / 2)

    def _pairs(self, runs: int) -> int:
        return int(np.clip(runs // self._coalitions, _LEAST_PAIRS, _MOST_PAIRS))


def _affordable_degree(dimension: int, coalitions: int) -> int:
    if dimension == 0:
        return 0
    for degree in range(_MOST_DEGREE, 1, -1):
        work = coalitions * degree * dimension ** (degree + 1)
        if comb(dimension + degree, degree) <= _MOST_TERMS and work <= _MOST_WORK:
            return degree
    return 1


def _are_unmoved(rows: np.ndarray, base_rows: np.ndarray) -> np.ndarray:
    """For each coalition, whether its rows are the base rows but for rounding."""
    tolerance = _ROUNDING * np.ptp(base_rows, axis=0)
    unmoved = (np.abs(rows[:, 0] - base_rows[0]) <= tolerance).all(axis=1)  # the first row rules out nearly all
    unmoved[unmoved] = (np.abs(rows[unmoved] - base_rows) <= tolerance).all(axis=(1, 2))
    return unmoved


def _spread(replicates: np.ndarray) -> np.ndarray:
    """For each coalition, the variance between the replicates, summed over the functions."""
    return np.trace(replicates.var(axis=0), axis1=1, axis2=2)
