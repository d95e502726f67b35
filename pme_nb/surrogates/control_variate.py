"""Pick-freeze with a Hermite polynomial as a control variate.

Write T(f, h) for half the expected product of the changes in f and in h when a coalition is redrawn, so that T(f, f)
is its total variance. For any polynomial g in the normal scores,

    T(f, f) = 2 T(f, g) - T(g, g) + T(f - g, f - g).

T(g, g) has a closed form, and T(f, g) needs only the Hermite coefficients of f, which are the same for all coalitions.
If g is close to f, the last term is small, so a rough pick-freeze estimate of it will do. With no Gaussian copula, g
is a constant, and this is plain pick-freeze.
"""

from collections.abc import Iterator, Sequence
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from pme_nb.laws.draws import HALF_SOBOL_SPACING
from pme_nb.support.threads import thread_map
from pme_nb.surrogates.chaos import HermiteBasis
from pme_nb.surrogates.protocols import Predictor
from pme_nb.surrogates.score_space import Redraws, ScoreSpace

# The polynomial has the highest degree within these bounds. The work is that of conditioning it on every coalition.
_MOST_DEGREE = 7
_MOST_DEGREE_AMONG_OTHERS = 3  # the inputs without a Gaussian copula then cause most of the error
_MOST_TERMS = 800
_MOST_WORK = 2e9

# The normals are drawn too wide, and weighted back, so that heavy tails count in every replicate. The stretch is 1 plus
# one over the root of their number, which keeps the weights about equally uneven in any dimension, up to this.
_LARGEST_STRETCH = 1.4

# The least-squares fit of the polynomial takes this many points for each term, within two bounds.
_PILOT_POINTS_PER_TERM = 32
_PILOT_POINTS = (2**11, 2**13)

_CHUNK_POINTS = 2**9
_ROUNDING = 1e-9  # of the range of an input
_RIDGE = 1e-6  # keeps the pilot's normal equations positive definite


class _Points(NamedTuple):
    """Stretched normals, and uniforms for the inputs without a Gaussian copula."""

    normals: np.ndarray
    uniforms: np.ndarray


class _Pairs(NamedTuple):
    """The base runs of pick-freeze, and the fresh draws that go with them. Each entry has a row for each pair."""

    normals: np.ndarray
    others: np.ndarray
    rows: np.ndarray
    outputs: np.ndarray
    polynomial: np.ndarray
    fresh_normals: np.ndarray
    fresh_uniforms: np.ndarray


class Sample(NamedTuple):
    """What estimates are made from.

    The values of `functions` are by row, draw and function. `coefficients` holds independent estimates of their Hermite
    coefficients, by replicate, draw, term and function. The pairs are cut into as many consecutive blocks.
    """

    functions: Predictor
    coefficients: np.ndarray
    pairs: _Pairs
    redraws: Redraws | None

    def part(self, start: int, count: int) -> "Sample":
        """The sample with only some of its pairs."""
        pairs = _Pairs(*(entry[start : start + count] for entry in self.pairs))
        return self._replace(pairs=pairs, redraws=self.redraws if start == 0 else None)


class Estimates(NamedTuple):
    """T(f_a, f_b) without and with the control variate.

    The axes are the replicate or draw, the coalition, a and b. `unmoved` flags the coalitions that the other inputs
    determine, as among fractions of a whole. It has one row.
    """

    plain: np.ndarray
    corrected: np.ndarray
    unmoved: np.ndarray


class ControlVariate:
    """Polynomials g that are close to the functions in the columns of `predict`, and estimates that use them.

    Pairs have up to twice the dimensions of single points, so stretching them pays only if `stretches_pairs`.
    """

    def __init__(
        self, predict: Predictor, space: ScoreSpace, coalitions: int, rng: np.random.Generator, *, stretches_pairs: bool
    ) -> None:
        self._space = space
        dimension = self._space.dimension
        self._stretch = min(1 + max(dimension, 1) ** -0.5, _LARGEST_STRETCH)
        self._stretch_of_pairs = self._stretch if stretches_pairs else 1.0
        self._basis = HermiteBasis(dimension, _affordable_degree(space, coalitions))
        self._polynomial = self._least_squares(predict, rng)

    def sample(
        self, functions: Predictor, replicates: int, coefficient_points: int, pairs: int, rng: np.random.Generator
    ) -> Sample:
        """Draw the points of some estimates. The `functions` must be close to `predict` for the polynomials to help."""
        base, fresh = self._points(pairs, self._stretch_of_pairs, rng, sets=2)
        others = self._space.sample_others(base.uniforms)
        x = self._space.rows(base.normals, others)
        polynomial = self._basis.combinations(self._polynomial, base.normals)
        by_replicate = thread_map(
            lambda own: self._coefficients(functions, coefficient_points, own), rng.spawn(replicates)
        )
        coefficients = np.array(list(by_replicate))
        return Sample(functions, coefficients, _Pairs(base.normals, others, x, functions(x), polynomial, *fresh), {})

    def estimates(self, samples: Sequence[Sample], redrawn: np.ndarray) -> list[Estimates]:
        """Each sample's estimates for the coalitions whose inputs are flagged in the rows of `redrawn`."""
        projections = self._space.projections(redrawn)
        # T(f, g) is the inner product of f with g less its conditional expectation.
        varying = self._polynomial.T - self._basis.conditioned(self._polynomial, projections)
        estimates = []
        for sample in samples:
            others = self._space.redraw_others(
                sample.pairs.others, redrawn, sample.pairs.fresh_uniforms, sample.redraws
            )
            plain, of_rest, unmoved = self._pick_freeze(sample, projections, others)
            cross = varying @ np.concatenate(sample.coefficients)[:, None]
            corrected = cross + cross.swapaxes(2, 3) - varying @ self._polynomial + of_rest
            estimates.append(Estimates(plain, corrected, unmoved[None]))
        return estimates

    def _pick_freeze(self, sample: Sample, projections: np.ndarray, others: np.ndarray) -> list[np.ndarray]:
        """Estimates of T(f, f) and of T(f - g, f - g), and which coalitions changed no row."""
        base = sample.pairs
        stretch = self._stretch_of_pairs
        free_projections = np.eye(self._space.dimension) - projections
        free_dimensions = np.trace(free_projections, axis1=1, axis2=2)[:, None]
        fresh_part = base.fresh_normals @ free_projections
        normals = base.normals @ projections + fresh_part
        weights = _weights(base.normals, stretch) * _weights(fresh_part, stretch, free_dimensions)

        runs = weights.size
        normals = normals.reshape(runs, self._space.dimension)
        x = self._space.rows(normals, others.reshape(runs, self._space.uniforms))
        outputs = sample.functions(x)
        changes = outputs.reshape(*weights.shape, *outputs.shape[1:]) - base.outputs
        polynomial = self._basis.combinations(self._polynomial, normals).reshape(*weights.shape, -1)
        changes_of_rest = changes - (polynomial - base.polynomial)[:, :, None]

        replicates = len(sample.coefficients)
        root_weights = np.sqrt(weights * replicates / (2 * len(base.rows)))[:, :, None, None]

        def products(gaps: np.ndarray) -> np.ndarray:
            coalitions, _, draws, functions = gaps.shape
            in_blocks = (root_weights * gaps).reshape(coalitions, replicates, -1, draws, functions)
            by_estimate = in_blocks.transpose(1, 3, 0, 2, 4).reshape(replicates * draws, coalitions, -1, functions)
            return by_estimate.swapaxes(2, 3) @ by_estimate

        unmoved = _are_unmoved(x.reshape(*weights.shape, -1), base.rows)
        return [products(changes), products(changes_of_rest), unmoved]

    def _least_squares(self, predict: Predictor, rng: np.random.Generator) -> np.ndarray:
        """The coefficients of the polynomial g, with a column for each function."""
        gram = _RIDGE * np.eye(self._basis.size)
        moments = np.zeros(1)
        points = int(np.clip(1 << (_PILOT_POINTS_PER_TERM * self._basis.size).bit_length(), *_PILOT_POINTS))
        for terms, weights, outputs in self._weighted_runs(predict, points, rng):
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
        (points,) = self._points(count, self._stretch, rng, sets=1)
        outputs = functions(self._space.rows(points.normals, self._space.sample_others(points.uniforms)))
        weights = _weights(points.normals, self._stretch) / count
        for start in range(0, count, _CHUNK_POINTS):
            chunk = slice(start, start + _CHUNK_POINTS)
            yield self._basis.values(points.normals[chunk]), weights[chunk], outputs[chunk]

    def _points(self, count: int, stretch: float, rng: np.random.Generator, sets: int) -> list[_Points]:
        normals = self._space.dimension
        u = qmc.Sobol(sets * (normals + self._space.uniforms), rng=rng).random(count) + HALF_SOBOL_SPACING
        return [_Points(stretch * special.ndtri(own[:, :normals]), own[:, normals:]) for own in np.hsplit(u, sets)]


def _weights(normals: np.ndarray, stretch: float, dimension: np.ndarray | None = None) -> np.ndarray:
    """The ratio of the true density to the stretched one, for points that lie in a subspace of this dimension."""
    squares = np.einsum("...c,...c->...", normals, normals)
    at_origin = stretch ** (normals.shape[-1] if dimension is None else dimension)
    return at_origin * np.exp(squares * (stretch**-2 - 1) / 2)


def _affordable_degree(space: ScoreSpace, coalitions: int) -> int:
    dimension = space.dimension
    if dimension == 0:
        return 0
    for degree in range(_MOST_DEGREE_AMONG_OTHERS if space.uniforms else _MOST_DEGREE, 1, -1):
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
