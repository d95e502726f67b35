"""The covariance function of a Gaussian process, and the likelihood of its hyperparameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

# The weights of the priors, which keep a few rows from being fitted as wiggles. They are exponential for the rates and
# the entries of the directions, and normal for the warps.
_RATE_PENALTY = 4.0
_DIRECTION_PENALTY = 0.6
_WARP_DEVIATION = 0.25
_ROUNDED_CORNER = 1e-2  # |u| is replaced by hypot(u, this), which has a gradient at 0

# For standardized columns, these run from a column that is ignored to one in which few rows are correlated, from
# interpolation to nearly pure noise, and from no trend to nothing else.
_LOG_RATE_BOUNDS = (np.log(1e-4), np.log(50.0))
_LOG_NUGGET_BOUNDS = (np.log(1e-10), np.log(100.0))
_LOG_TREND_BOUNDS = (np.log(1e-4), np.log(1e5))
_WARP_BOUNDS = (-1.5, 1.5)
_DIRECTION_BOUNDS = (-15.0, 15.0)

_INTERCEPT_VARIANCE = 10.0  # wide, for a standardized output
_LEAST_WARP = 1e-6  # stands in for 0, where the formula of a warp is 0 / 0
_NUGGET_GROWTH = 10  # after each failed Cholesky factorization
_TINY = 1e-300  # keeps the logarithm finite for an output of zeros


@dataclass(frozen=True, eq=False)
class Warps:
    """Each column s is bent to (exp(a s) - 1) / a, and goes on as a straight line outside [low, high].

    On the logarithm of an input, that is its Box-Cox transform. `amounts` holds each a. Those flagged in `free` are
    tuned, with a prior around `usual`.
    """

    amounts: np.ndarray
    usual: np.ndarray
    free: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        inside = x.clip(self.low, self.high)
        growth = np.expm1(self._nonzero_amounts * inside)
        return growth / self._nonzero_amounts + (growth + 1) * (x - inside)

    def by_amount(self, x: np.ndarray) -> np.ndarray:
        """The derivative of each bent value with respect to its amount, for rows inside the bounds."""
        growth = np.expm1(self._nonzero_amounts * x)
        return (x * (growth + 1) - growth / self._nonzero_amounts) / self._nonzero_amounts

    def restricted(self, columns: Sequence[int] | np.ndarray) -> Warps:
        """The warps of these columns alone."""
        return Warps(*(values[columns] for values in (self.amounts, self.usual, self.free, self.low, self.high)))

    @property
    def _nonzero_amounts(self) -> np.ndarray:
        return np.where(np.abs(self.amounts) < _LEAST_WARP, _LEAST_WARP, self.amounts)


@dataclass(frozen=True, eq=False)
class Covariance:
    """A kernel of the distance r between the `features` of two rows, in units of the signal's variance.

    Attributes
    ----------
    rates
        For each column, the factor that makes it a feature. A rate of 0 ignores its column.
    nugget
        The variance of the noise.
    smooth
        Whether the kernel is the Gaussian exp(-r²/6), or else the Matérn 5/2 kernel (1 + r + r²/3) exp(-r).
    trend
        The prior variance of the slopes of a linear trend in the features. With 0 there is none, and no intercept.
    warps
        If given, they bend the columns first.
    directions
        If given, each of its columns makes one more feature, a linear combination of the bent columns. A function
        that varies quickly along an oblique direction then needs far fewer rows.
    free_slopes
        If given, a further prior variance for the slope along each bent column, whatever its rate. It is not tuned.
    """

    rates: np.ndarray
    nugget: float
    smooth: bool = False
    trend: float = 0.0
    warps: Warps | None = None
    directions: np.ndarray | None = None
    free_slopes: np.ndarray | None = None

    def features(self, x: np.ndarray) -> np.ndarray:
        """The point in feature space for each row."""
        return self._features_of_bent(self._bent(x))

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The covariance of the signal, without the noise, between each of the features `a` and each of `b`."""
        stationary, _ = self._kernel_and_slope(a, b)
        return stationary + self.trend_basis(a) @ self.trend_basis(b).T

    def trend_basis(self, z: np.ndarray) -> np.ndarray:
        """Columns whose products make up the covariance of the trend at the features `z`."""
        if self.trend == 0:
            return z[:, :0]
        variances = np.full(z.shape[1], self.trend)
        if self.free_slopes is not None:
            variances[: len(self.rates)] += self.free_slopes / self.rates**2
        return np.column_stack([np.full(len(z), np.sqrt(_INTERCEPT_VARIANCE)), np.sqrt(variances) * z])

    def restricted(self, columns: Sequence[int] | np.ndarray) -> Covariance:
        """The covariance of these columns alone."""
        return replace(
            self,
            rates=self.rates[columns],
            warps=None if self.warps is None else self.warps.restricted(columns),
            directions=None if self.directions is None else self.directions[columns],
            free_slopes=None if self.free_slopes is None else self.free_slopes[columns],
        )

    def embedded(self, columns: np.ndarray, warps: Warps, *, with_slopes: bool) -> Covariance:
        """This covariance as that of some `columns` among all those of `warps`.

        The others get the least rate, and `with_slopes` also free slopes like those of these columns.
        """
        assert self.warps is not None
        rates = np.full(len(warps.amounts), np.exp(_LOG_RATE_BOUNDS[0]))
        rates[columns] = self.rates
        amounts = warps.amounts.copy()
        amounts[columns] = self.warps.amounts
        directions = None
        if self.directions is not None:
            directions = np.zeros((len(rates), self.directions.shape[1]))
            directions[columns] = self.directions
        slopes = None
        if self.free_slopes is not None:
            slopes = np.full(len(rates), self.free_slopes.max() if with_slopes else 0.0)
            slopes[columns] = self.free_slopes
        return replace(
            self, rates=rates, warps=replace(warps, amounts=amounts), directions=directions, free_slopes=slopes
        )

    def parameters(self) -> tuple[np.ndarray, list[tuple[float, float]]]:
        """The hyperparameters as one vector, and their bounds. Rates, nugget and trend are given by their logs."""
        groups = [(np.log(self.rates), _LOG_RATE_BOUNDS), (np.log([self.nugget]), _LOG_NUGGET_BOUNDS)]
        if self.trend > 0:
            groups.append((np.log([self.trend]), _LOG_TREND_BOUNDS))
        if self.warps is not None:
            groups.append((self.warps.amounts[self.warps.free], _WARP_BOUNDS))
        if self.directions is not None:
            groups.append((self.directions.ravel(), _DIRECTION_BOUNDS))
        return np.concatenate([values for values, _ in groups]), [ends for values, ends in groups for _ in values]

    def with_parameters(self, vector: np.ndarray) -> Covariance:
        """The covariance of this form with the hyperparameters in `vector`, which is laid out as in `parameters`."""
        trends = int(self.trend > 0)
        free_warps = 0 if self.warps is None else int(self.warps.free.sum())
        sizes = [len(self.rates), 1, trends, free_warps]
        log_rates, log_nugget, log_trend, amounts, directions = np.split(vector, np.cumsum(sizes))
        warps = self.warps
        if warps is not None:
            warps = replace(warps, amounts=warps.amounts.copy())
            warps.amounts[warps.free] = amounts
        return Covariance(
            rates=np.exp(log_rates),
            nugget=float(np.exp(log_nugget[0])),
            smooth=self.smooth,
            trend=float(np.exp(log_trend[0])) if trends else 0.0,
            warps=warps,
            directions=None if self.directions is None else directions.reshape(self.directions.shape),
        )

    def loss(self, x: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus twice the log-posterior per row, with the signal variance profiled out, and its gradient.

        The gradient is with respect to the vector of `parameters`.
        """
        bent = self._bent(x)
        z = self._features_of_bent(bent)
        loss, by_kernel, slope = self._likelihood(z, y)

        # The covariance of rows i and j changes with z[i] by -slope[i, j] (z[i] - z[j]) + trend z[j].
        pulls = by_kernel * slope
        by_features = 2 * (pulls @ z - pulls.sum(axis=1)[:, None] * z)
        through_trend = self.trend * (by_kernel @ z) if self.trend > 0 else np.zeros_like(z)
        by_features += 2 * through_trend
        by_columns, by_combinations = np.split(by_features, [len(self.rates)], axis=1)

        rate_penalties = _RATE_PENALTY * self.rates
        loss += rate_penalties.sum()
        gradient = [(by_columns * bent).sum(axis=0) * self.rates + rate_penalties, [self.nugget * np.trace(by_kernel)]]
        if self.trend > 0:
            gradient.append([(through_trend * z).sum()])
        if self.warps is not None:
            by_bent = by_columns * self.rates
            if self.directions is not None:
                by_bent += by_combinations @ self.directions.T
            departures = (self.warps.amounts - self.warps.usual) / _WARP_DEVIATION
            loss += (departures**2).sum()
            by_amounts = (by_bent * self.warps.by_amount(x)).sum(axis=0) + 2 * departures / _WARP_DEVIATION
            gradient.append(by_amounts[self.warps.free])
        if self.directions is not None:
            sizes = np.hypot(self.directions, _ROUNDED_CORNER)
            loss += _DIRECTION_PENALTY * sizes.sum()
            gradient.append((bent.T @ by_combinations + _DIRECTION_PENALTY * self.directions / sizes).ravel())
        return loss / len(y), np.concatenate(gradient) / len(y)

    def deviance(self, x: np.ndarray, y: np.ndarray) -> float:
        """Minus twice the log-likelihood, up to a constant, with the signal variance profiled out."""
        z = self.features(x)
        root = cholesky(self.between(z, z), self.nugget)
        whitened = linalg.solve_triangular(root, y, lower=True, check_finite=False)
        return float(len(y) * np.log(max(whitened @ whitened / len(y), _TINY)) + 2 * np.log(np.diag(root)).sum())

    def promising_directions(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Unit vectors in columns, first those along which a further, faint feature would lower the loss most.

        A feature u·x adds (u·(x[i] - x[j]))² to each squared distance, so the loss changes by a quadratic form in u.
        """
        bent = self._bent(x)
        _, by_kernel, slope = self._likelihood(self._features_of_bent(bent), y)
        pulls = by_kernel * slope
        form = bent.T @ (pulls @ bent - pulls.sum(axis=1)[:, None] * bent)
        return np.linalg.eigh(form).eigenvectors

    def _likelihood(self, z: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Minus twice the log-likelihood, its derivative by each entry of the covariance matrix, and the slopes."""
        matrix, slope = self._kernel_and_slope(z, z)
        if self.trend > 0:
            basis = self.trend_basis(z)
            matrix += basis @ basis.T
        inverse, log_determinant = inverse_and_log_determinant(matrix, self.nugget)
        weights = inverse @ y
        signal_variance = max(y @ weights / len(y), _TINY)
        by_kernel = inverse  # overwritten in place, to spare an n × n array
        by_kernel -= np.outer(weights, weights / signal_variance)
        return len(y) * np.log(signal_variance) + log_determinant, by_kernel, slope

    def _bent(self, x: np.ndarray) -> np.ndarray:
        return x if self.warps is None else self.warps(x)

    def _features_of_bent(self, bent: np.ndarray) -> np.ndarray:
        if self.directions is None:
            return bent * self.rates
        return np.hstack([bent * self.rates, bent @ self.directions])

    def _kernel_and_slope(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The stationary kernel k(r) for each pair of features, and -k'(r) / r."""
        if self.smooth:
            values = np.exp(cdist(a, b, "sqeuclidean") / -6)
            return values, values / 3
        r = cdist(a, b)
        decay = np.exp(-r)
        return (1 + r * (1 + r / 3)) * decay, (1 + r) * decay / 3


def cholesky(matrix: np.ndarray, nugget: float) -> np.ndarray:
    """The lower Cholesky factor of a symmetric matrix, to whose diagonal the nugget is added in place.

    A larger nugget is added for as long as rounding leaves the matrix indefinite.
    """
    matrix[np.diag_indices_from(matrix)] += nugget
    try:
        return linalg.cholesky(matrix.T, lower=True, check_finite=False)  # the transpose is in LAPACK's order
    except linalg.LinAlgError:
        return cholesky(matrix, _NUGGET_GROWTH * nugget)


def inverse_and_log_determinant(matrix: np.ndarray, nugget: float) -> tuple[np.ndarray, float]:
    """Both of a symmetric matrix, to whose diagonal the nugget is added in place."""
    root = cholesky(matrix, nugget)
    lower_triangle, _ = linalg.lapack.dpotri(root, lower=True)
    inverse = lower_triangle + lower_triangle.T
    inverse[np.diag_indices_from(inverse)] /= 2
    return inverse, 2 * np.log(np.diag(root)).sum()
