"""Gaussian process regression with a given covariance. `tuning` chooses its hyperparameters.

scikit-learn's version builds an n × n × d array for each gradient, and cannot take large samples.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree

from pme_nb.surrogates.covariance import Covariance, cholesky
from pme_nb.surrogates.kernel_sums import KernelSums
from pme_nb.surrogates.protocols import Predictor

# An exact fit costs the cube of its rows. With more rows than this, the fit uses the subset-of-regressors
# approximation, whose cost is linear.
MOST_EXACT_ROWS = 2_500
_INDUCING_POINTS = 1_200

_CHUNK_ROWS = 4_096  # rows are handled in chunks, to bound memory

# These keep the matrices of the approximation positive definite in floating point.
_INDUCING_JITTER = 1e-11
_LEAST_RIDGE = 1e-9

# A posterior variance under this share of the prior's is rounding error.
_ROUNDING = 1e-12


class Posterior(ABC):
    """A process of mean 0, given the outputs `y` at the rows `x`. Its mean is a weighted sum of kernels."""

    centres: np.ndarray
    weights: np.ndarray
    signal_variance: float

    def __init__(self, covariance: Covariance) -> None:
        self.covariance = covariance

    def mean(self, x: np.ndarray) -> np.ndarray:
        """The posterior mean at each row."""
        return self._function(self.centres, self.weights[:, None])(x)[:, 0]

    @abstractmethod
    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's error when it is left out of the fit, and the variance that the process expects of that error."""

    @abstractmethod
    def draws(self, count: int, scale: float, support: np.ndarray, rng: np.random.Generator) -> Predictor:
        """Random functions from the posterior, in a column each, whose departures from the mean are `scale`d.

        A draw is exact at the rows `support`, and interpolated between them.
        """

    def _function(self, centres: np.ndarray, weights: np.ndarray) -> Predictor:
        """For each column of `weights`, the weighted sum of the covariances with the features `centres`."""
        stationary = KernelSums(centres, weights, self.covariance.smooth)
        slopes = self.covariance.trend_basis(centres).T @ weights

        def function(x: np.ndarray) -> np.ndarray:
            z = self.covariance.features(x)
            return stationary(z) + self.covariance.trend_basis(z) @ slopes

        return function


def posterior(covariance: Covariance, x: np.ndarray, y: np.ndarray) -> Posterior:
    """The process given these rows: exact for a few thousand, and approximate for more."""
    kind = _Exact if len(y) <= MOST_EXACT_ROWS else _OnInducingPoints
    return kind(covariance, x, y)


class _Exact(Posterior):
    def __init__(self, covariance: Covariance, x: np.ndarray, y: np.ndarray) -> None:
        super().__init__(covariance)
        self.centres = covariance.features(x)
        self._root = cholesky(covariance.between(self.centres, self.centres), covariance.nugget)
        self.weights = linalg.cho_solve((self._root, True), y, check_finite=False)
        self.signal_variance = abs(float(y @ self.weights)) / len(y)

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        inverse_root, _ = linalg.lapack.dtrtri(self._root, lower=True)
        precisions = (inverse_root**2).sum(axis=0)
        return self.weights / precisions, self.signal_variance / precisions

    def draws(self, count: int, scale: float, support: np.ndarray, rng: np.random.Generator) -> Predictor:
        # With C the posterior covariance, a draw departs from the mean by C(x, support) C(support, support)^(-1/2) ξ.
        z = self.covariance.features(support)
        prior = self.covariance.between(z, z)
        whitened = linalg.solve_triangular(self._root, self.covariance.between(self.centres, z), lower=True)
        deviations = np.sqrt(np.diag(prior))[:, None]  # in these units, rounding is alike for all entries
        eigenvalues, eigenvectors = np.linalg.eigh((prior - whitened.T @ whitened) / deviations / deviations.T)
        kept = eigenvalues > _ROUNDING
        normals = scale * np.sqrt(self.signal_variance) * _antithetic_normals(rng, int(kept.sum()), count)
        on_support = eigenvectors[:, kept] / np.sqrt(eigenvalues[kept]) / deviations @ normals
        on_rows = self.weights[:, None] - linalg.solve_triangular(self._root.T, whitened @ on_support)
        return self._function(np.vstack([self.centres, z]), np.vstack([on_rows, on_support]))


class _OnInducingPoints(Posterior):
    """A ridge regression on the covariances with the inducing points.

    `_root` whitens those covariances so that the coefficients' posterior covariance is the noise's variance times the
    identity. A row's whitened covariances then have its leverage as their squared norm.
    """

    def __init__(self, covariance: Covariance, x: np.ndarray, y: np.ndarray) -> None:
        super().__init__(covariance)
        self._x = x
        self._y = y
        features = covariance.features(x)
        self.centres = features[covering_rows(features, _INDUCING_POINTS)]
        inducing_root = cholesky(covariance.between(self.centres, self.centres), _INDUCING_JITTER)
        self._ridge = max(covariance.nugget, _LEAST_RIDGE)
        gram = np.zeros((_INDUCING_POINTS, _INDUCING_POINTS))
        moments = np.zeros(_INDUCING_POINTS)
        for rows, basis in self._bases(inducing_root, x):
            gram += basis @ basis.T
            moments += basis @ y[rows]
        gram_root = cholesky(gram, self._ridge)
        self._root = inducing_root @ gram_root
        self._coefficients = linalg.solve_triangular(gram_root, moments, lower=True)
        self.weights = linalg.solve_triangular(self._root.T, self._coefficients)
        self._noise_variance = abs(float(y @ y - self._coefficients @ self._coefficients)) / len(y)
        self.signal_variance = self._noise_variance / covariance.nugget

    def draws(self, count: int, scale: float, support: np.ndarray, rng: np.random.Generator) -> Predictor:
        normals = scale * np.sqrt(self._noise_variance) * _antithetic_normals(rng, _INDUCING_POINTS, count)
        return self._function(self.centres, self.weights[:, None] + linalg.solve_triangular(self._root.T, normals))

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        errors = np.empty(len(self._y))
        variances = np.empty(len(self._y))
        for rows, basis in self._bases(self._root, self._x):
            inflation = 1 / (1 - (basis**2).sum(axis=0))
            errors[rows] = (self._y[rows] - self._coefficients @ basis) * inflation
            variances[rows] = self._noise_variance * inflation
        return errors, variances

    def _bases(self, root: np.ndarray, x: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """For each chunk of rows, a column for each row: its covariances with the inducing points, whitened."""
        for start in range(0, len(x), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            covariances = self.covariance.between(self.covariance.features(x[rows]), self.centres).T
            yield rows, linalg.solve_triangular(root, covariances, lower=True, overwrite_b=True, check_finite=False)


def covering_rows(z: np.ndarray, count: int) -> np.ndarray:
    """The numbers of `count` rows: half are the first, and each further one is the farthest from those before it.

    The first rows must be spread like the rest. Alone, they would miss the tails, which can hold much of the variance.
    """
    if len(z) <= count:
        return np.arange(len(z))
    chosen = list(range(count // 2))
    columns = np.ascontiguousarray(z.T)
    squared_gaps = KDTree(z[chosen]).query(z)[0] ** 2
    squared_gaps[chosen] = -1
    while len(chosen) < count:
        chosen.append(int(squared_gaps.argmax()))
        squared_gaps = np.minimum(squared_gaps, sum((column - column[chosen[-1]]) ** 2 for column in columns))
        squared_gaps[chosen[-1]] = -1
    return np.array(chosen)


def _antithetic_normals(rng: np.random.Generator, rows: int, count: int) -> np.ndarray:
    """Standard normals in an even `count` of columns, which come in opposite pairs, so that their mean is exactly 0."""
    half = rng.standard_normal((rows, count // 2))
    return np.hstack([half, -half])
