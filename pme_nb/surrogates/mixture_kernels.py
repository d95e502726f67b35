"""Draws from a mixture of Gaussians by its conditional quantiles, one input after another (Rosenblatt's transform).

Picking a component first would be quicker. But a draw would then jump with the uniforms and with the mixture, which
spoils both Sobol' points and common random numbers.
"""

import math

import numpy as np

from pme_nb.support.compiled import kernel

_NEGLIGIBLE_WEIGHT = 1e-9
_TOLERANCE = 1e-7  # of the last step towards a quantile, in normal scores
_MOST_STEPS = 60


@kernel(fastmath=True)
def _quantile(weights: np.ndarray, means: np.ndarray, deviations: np.ndarray, normal: float) -> float:
    """The quantile of a mixture at the probability of the standard `normal`, by Newton's method within a bracket."""
    low, high, value = 1e300, -1e300, 0.0
    for k in range(len(weights)):
        own = means[k] + deviations[k] * normal
        value += weights[k] * own
        if weights[k] > _NEGLIGIBLE_WEIGHT:  # the quantile lies among those of the components
            low, high = min(low, own), max(high, own)
    # Chances are those of the nearer tail, where they keep their digits.
    side = 1.0 if normal < 0 else -1.0
    wanted = math.erfc(-side * normal / math.sqrt(2)) / 2
    for _ in range(_MOST_STEPS):
        chance = density = 0.0
        for k in range(len(weights)):
            if weights[k] > _NEGLIGIBLE_WEIGHT:
                standard = (value - means[k]) / deviations[k]
                chance += weights[k] * math.erfc(-side * standard / math.sqrt(2)) / 2
                density += weights[k] * math.exp(-standard * standard / 2) / (deviations[k] * math.sqrt(2 * math.pi))
        excess = side * (chance - wanted)
        if excess > 0:
            high = value
        else:
            low = value
        step = excess / max(density, 1e-200)
        if abs(step) < _TOLERANCE:
            return value - step
        value = value - step if low < value - step < high else (low + high) / 2
    return value


@kernel(fastmath=True)
def _normalised(log_weights: np.ndarray, weights: np.ndarray) -> None:
    largest = log_weights.max()
    for k in range(len(weights)):
        weights[k] = math.exp(log_weights[k] - largest)
    weights /= weights.sum()


@kernel(fastmath=True)
def conditional_draws(
    log_priors: np.ndarray, means: np.ndarray, roots: np.ndarray, given: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the last inputs, given the first, and each component's probability given all of them.

    `log_priors`, `given` and `normals` have a row for each draw. `roots` are the components' Cholesky factors.
    """
    rows, components = log_priors.shape
    known = given.shape[1]
    draws = np.empty_like(normals)
    posteriors = np.empty_like(log_priors)
    innovations = np.empty_like(means)
    centres = np.empty(components)
    deviations = np.empty((means.shape[1], components))
    for k in range(components):
        deviations[:, k] = np.diag(roots[k])
    log_deviations = np.log(deviations)
    for row in range(rows):
        log_weights = log_priors[row].copy()
        for j in range(means.shape[1]):
            for k in range(components):
                centres[k] = means[k, j]
                for earlier in range(j):
                    centres[k] += roots[k, j, earlier] * innovations[k, earlier]
            if j < known:
                value = given[row, j]
            else:
                _normalised(log_weights, posteriors[row])
                value = _quantile(posteriors[row], centres, deviations[j], normals[row, j - known])
                draws[row, j - known] = value
            for k in range(components):
                innovations[k, j] = (value - centres[k]) / deviations[j, k]
                log_weights[k] -= innovations[k, j] ** 2 / 2 + log_deviations[j, k]
        _normalised(log_weights, posteriors[row])
    return draws, posteriors
