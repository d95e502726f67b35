"""A mixture of Gaussians, whose conditionals are mixtures of Gaussians again."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from pme_nb.laws.law import InputLaw
from pme_nb.support.silencing import ignoring_warnings
from pme_nb.surrogates.scores import CLEAR_T_STATISTIC

# The search for the number of components. These heuristics trade the quality of the fit for time.
_COMPONENT_COUNTS = (2, 3, 4, 6, 8, 12, 16, 24)
_MOST_MISSES = 2  # the search ends after this many counts in a row that do not help
MOST_ROWS = 5_000
HOLD_OUT_EVERY = 3
_EM_TOLERANCE = 3e-4
_EM_STEPS = 150

# A covariance in d dimensions needs d + 1 rows. A component gets this many times as much, against overfitting.
_ROWS_PER_DIMENSION = 6

# These are added to diagonals, so that collinear inputs leave the covariances positive definite.
_CORRELATION_RIDGE = 1e-6
COMPONENT_RIDGE = 1e-4

_UNIFORM_MARGIN = 1e-12  # keeps uniforms from 0 and 1, whose normal quantiles are infinite
_QUANTILE_GRID = np.linspace(-6, 6, 97)  # in standard deviations of each component


class Mixture(InputLaw):
    """The law whose component k is N(means[k], covariances[k]), with probability weights[k].

    It is fitted to normal scores `z`, which have a row for each run and a column for each name. After the first
    `scores` inputs come the nominal ones, if any: in component k, the j-th of those is at level l with probability
    chances[j][k, l], independently of all else.
    """

    def __init__(
        self,
        names: Sequence[str],
        weights: np.ndarray,
        means: np.ndarray,
        covariances: np.ndarray,
        chances: Sequence[np.ndarray] = (),
    ) -> None:
        self.names = tuple(names)
        self.weights = weights
        self.means = means
        self.covariances = covariances
        self.chances = tuple(chances)
        self.scores = means.shape[1]

    @property
    def is_gaussian(self) -> bool:
        """Whether there is only one component, which makes a Gaussian copula."""
        return len(self.weights) == 1

    @classmethod
    def gaussian(cls, names: Sequence[str], z: np.ndarray) -> Mixture:
        """One standard Gaussian with the correlations of `z`."""
        corr = np.atleast_2d(np.corrcoef(z.T)) + _CORRELATION_RIDGE * np.eye(len(names))
        return cls(names, np.ones(1), np.zeros((1, len(names))), corr[None])

    @classmethod
    def selected(cls, names: Sequence[str], z: np.ndarray) -> Mixture:
        """The mixture with as many components as raise the likelihood of held-out rows."""
        best = cls.gaussian(names, z)
        if len(names) == 1:
            return best
        z = z[:MOST_ROWS]
        is_held_out = np.arange(len(z)) % HOLD_OUT_EVERY == 0
        training, held_out = z[~is_held_out], z[is_held_out]
        best_log_density = cls.gaussian(names, training).log_density(held_out)
        misses = 0
        for components in _COMPONENT_COUNTS:
            if misses == _MOST_MISSES or len(z) <= components * _ROWS_PER_DIMENSION * (len(names) + 1):
                break
            trial = cls._fitted_by_em(names, training, components)
            gains = trial.log_density(held_out) - best_log_density
            # It takes clear evidence to give up the Gaussian copula. After that, any gain will do.
            least_gain = CLEAR_T_STATISTIC * gains.std() / np.sqrt(len(gains)) if best.is_gaussian else 0
            if gains.mean() > least_gain:
                best = trial
                best_log_density = best_log_density + gains
                misses = 0
            else:
                misses += 1
        return best if best.is_gaussian else best.refitted(z)

    def refitted(self, z: np.ndarray) -> Mixture:
        """The same components, moved to fit other rows."""
        if self.is_gaussian:
            return self.gaussian(self.names, z)
        return self._fitted_by_em(
            self.names,
            z[:MOST_ROWS],
            len(self.weights),
            init_params="random",  # a cheap start, since the next three replace it
            weights_init=self.weights,
            means_init=self.means,
            precisions_init=np.linalg.inv(self.covariances),
        )

    @classmethod
    def _fitted_by_em(cls, names: Sequence[str], z: np.ndarray, components: int, **start: object) -> Mixture:
        """A fit by expectation-maximization. `start` holds scikit-learn's options for the initial values."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.mixture import GaussianMixture

        model = GaussianMixture(
            components, reg_covar=COMPONENT_RIDGE, tol=_EM_TOLERANCE, max_iter=_EM_STEPS, random_state=0, **start
        )
        with ignoring_warnings("sklearn", ConvergenceWarning):  # the fit is judged by its quality, converged or not
            model.fit(z)
        return cls(names, model.weights_, model.means_, model.covariances_)

    def log_density(self, z: np.ndarray) -> np.ndarray:
        """The log-density at each row, up to a constant."""
        all_inputs = np.ones(len(self.names), dtype=bool)
        return np.logaddexp.reduce(self.log_weighted_densities(all_inputs, z), axis=1)

    def log_weighted_densities(self, frozen: np.ndarray, x: np.ndarray) -> np.ndarray:
        """For each row and component, log(weight × marginal density of the frozen inputs), up to a constant."""
        given = frozen[: self.scores]
        scores, levels = np.hsplit(x, [given.sum()])
        roots = np.linalg.cholesky(self.covariances[:, given][:, :, given])
        root_determinants = roots.diagonal(axis1=1, axis2=2).prod(axis=1)
        whitened = (scores - self.means[:, None, given]) @ np.linalg.inv(roots).swapaxes(1, 2)
        squared_mahalanobis = np.einsum("knc,knc->nk", whitened, whitened)
        log_densities = np.log(self.weights / root_determinants) - squared_mahalanobis / 2
        for chances, column in zip(compress(self.chances, frozen[self.scores :]), levels.T, strict=True):
            log_densities += np.log(chances.T)[column.astype(int)]
        return log_densities

    def responsibilities(self, frozen: np.ndarray, x: np.ndarray) -> np.ndarray:
        """For each row, the probability of each component, given the values `x` of the frozen inputs."""
        if self.is_gaussian:
            return np.ones((len(x), 1))
        return softmax(self.log_weighted_densities(frozen, x), axis=1)

    def quantiles(self, score: int, probabilities: np.ndarray) -> np.ndarray:
        """The quantiles of one score, which is only roughly standard normal under a fitted mixture."""
        means, deviations = self.means[:, score], np.sqrt(self.covariances[:, score, score])
        grid = np.unique(means[:, None] + deviations[:, None] * _QUANTILE_GRID)
        below = ndtr((grid[:, None] - means) / deviations) @ self.weights
        return np.interp(ndtri(probabilities), ndtri(below.clip(_UNIFORM_MARGIN, 1 - _UNIFORM_MARGIN)), grid)

    def sample(self, u: np.ndarray) -> np.ndarray:
        """Turn independent uniforms of shape (n, d) into n draws."""
        none_frozen = np.zeros(len(self.names), dtype=bool)
        return self.sample_given(none_frozen, u[:, :0], u)

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Draw the other inputs from the uniforms `u`, given the values `x` of those flagged in `frozen`."""
        from pme_nb.surrogates.mixture_kernels import conditional_draws

        given, given_nominal = frozen[: self.scores], frozen[self.scores :]
        scores, levels = np.hsplit(x, [given.sum()])
        for_scores, for_levels = np.hsplit(u.clip(_UNIFORM_MARGIN, 1 - _UNIFORM_MARGIN), [(~given).sum()])
        log_priors = np.tile(np.log(self.weights), (len(u), 1))
        for chances, column in zip(compress(self.chances, given_nominal), levels.T, strict=True):
            log_priors += np.log(chances.T)[column.astype(int)]

        order = np.argsort(~given, kind="stable")
        roots = np.linalg.cholesky(self.covariances[:, order][:, :, order])
        arrays = (log_priors, self.means[:, order], roots, scores, ndtri(for_scores))
        draws, posteriors = conditional_draws(*(np.array(array, dtype=float, order="C") for array in arrays))
        drawn_levels = []
        for chances, column in zip(compress(self.chances, ~given_nominal), for_levels.T, strict=True):
            drawn_levels.append((np.cumsum(posteriors @ chances, axis=1)[:, :-1] < column[:, None]).sum(axis=1))
            posteriors *= chances.T[drawn_levels[-1]]
            posteriors /= posteriors.sum(axis=1, keepdims=True)
        return np.column_stack([draws, *drawn_levels])
