"""Draw the scores of a mixture that are known only to lie in intervals, as those of tied values are."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp, softmax

from pme_nb.support.hashing import STEP, mixed
from pme_nb.surrogates.mixture import Mixture

# Scores that are drawn one by one, as in the GHK simulator, ignore the intervals still to come. Metropolis steps among
# such draws correct the choice of the component, and Gibbs sweeps the scores within it. The counts trade bias for time.
_METROPOLIS_STEPS = 3
_GIBBS_SWEEPS = 2

_LARGEST_SCORE = 40.0  # stands for infinity, which would make a density times its score NaN


class HashedUniforms:
    """A stream of further uniforms for each row, which depends on nothing but that row's entry of `seeds`.

    A law gets one uniform for each input that it draws, and must have no other source of randomness.
    """

    def __init__(self, seeds: np.ndarray) -> None:
        self._state = mixed(np.array(seeds, dtype=float).view(np.uint64))

    def __call__(self) -> np.ndarray:
        """The next uniform of each row, strictly between 0 and 1."""
        self._state = self._state + STEP
        return ((mixed(self._state) >> np.uint64(12)) + 0.5) / 2**52


def with_drawn_scores(
    mixture: Mixture, given: np.ndarray, z: np.ndarray, intervals: dict[int, np.ndarray], uniforms: HashedUniforms
) -> np.ndarray:
    """`z` with the columns that have `intervals` drawn within them, given all that is known of the row.

    `z` has a column for each input of the mixture, of which only those flagged in `given` are read. The draw is exact
    for one interval. For several, it is the end of a short Markov chain that starts near the right law.
    """
    tied = list(intervals)
    known = given.copy()
    known[tied] = False
    ends = np.stack(list(intervals.values())).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
    means, covariances = _conditional_moments(mixture, known, z, tied)
    roots = np.linalg.cholesky(covariances)
    log_boxes = np.zeros((len(z), 1))
    probabilities = np.ones((len(z), 1))
    if not mixture.is_gaussian:
        log_boxes = _log_box_chances(means, covariances, ends)
        probabilities = softmax(mixture.log_weighted_densities(known, z[:, known]) + log_boxes, axis=1)
    rows = np.arange(len(z))

    def propose() -> tuple[np.ndarray, np.ndarray]:
        """Scores, and the log of their true density over that of this proposal, up to a constant for each row."""
        picked = _pick_components(probabilities, uniforms())
        centres = means[:, rows, picked]
        scores = np.empty_like(centres)
        log_weights = -log_boxes[rows, picked]
        for place, interval in enumerate(ends):
            loadings = roots[picked, :, place].T
            scores[place], log_chance = _truncated_normal(centres[place], loadings[place], interval, uniforms())
            centres += loadings * (scores[place] - centres[place]) / loadings[place]
            log_weights += log_chance
        return scores, log_weights

    z = z.copy()
    scores, log_weights = propose()
    if len(tied) == 1:
        z[:, tied] = scores.T
        return z
    for _ in range(_METROPOLIS_STEPS):
        new_scores, new_log_weights = propose()
        accepted = np.log(uniforms()) < new_log_weights - log_weights
        scores = np.where(accepted, new_scores, scores)
        log_weights = np.where(accepted, new_log_weights, log_weights)
    z[:, tied] = scores.T
    for _ in range(_GIBBS_SWEEPS):
        z = after_gibbs_sweep(mixture, given, z, intervals, uniforms)
    return z


def after_gibbs_sweep(
    mixture: Mixture, given: np.ndarray, z: np.ndarray, intervals: dict[int, np.ndarray], uniforms: HashedUniforms
) -> np.ndarray:
    """`z` after drawing each row's component, and then each score with an interval given the other `given` ones."""
    z = z.copy()
    picked = _pick_components(mixture.responsibilities(given, z[:, given]), uniforms())
    scores = np.flatnonzero(given[: mixture.scores])
    precisions = np.linalg.inv(mixture.covariances[:, scores][:, :, scores])
    means = mixture.means[:, scores][picked]
    for column, interval in intervals.items():
        place = int(np.searchsorted(scores, column))
        weights = precisions[picked, place]
        variance = 1 / weights[:, place]
        mean = z[:, column] - variance * np.einsum("nc,nc->n", weights, z[:, scores] - means)
        z[:, column], _ = _truncated_normal(mean, np.sqrt(variance), interval, uniforms())
    return z


def _pick_components(probabilities: np.ndarray, u: np.ndarray) -> np.ndarray:
    """For each row, the component that its uniform picks."""
    lower_ends = np.cumsum(probabilities, axis=1) - probabilities
    return (lower_ends <= u[:, None]).sum(axis=1) - 1


def _conditional_moments(
    mixture: Mixture, known: np.ndarray, z: np.ndarray, tied: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Given the `known` scores, the means of the `tied` ones by score, row and component, and their covariances."""
    scores = np.flatnonzero(known[: mixture.scores])
    crossed = mixture.covariances[:, scores][:, :, tied]
    slopes = np.linalg.solve(mixture.covariances[:, scores][:, :, scores], crossed)
    means = mixture.means[:, None, tied] + (z[:, scores] - mixture.means[:, None, scores]) @ slopes
    return means.T, mixture.covariances[:, tied][:, :, tied] - crossed.swapaxes(1, 2) @ slopes


def _log_box_chances(means: np.ndarray, covariances: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each row and component, the log of the chance that all scores lie between their `ends`.

    This is the approximation of Mendell and Elston. It truncates one score at a time, and takes the others to be
    normal again, with the means and covariances that they then have.
    """
    log_chances = np.zeros(means.shape[1:])
    covariances = covariances.T[:, :, None]
    for own_ends in ends:
        variance = covariances[0, 0]
        interval = (own_ends[..., None] - means[0]) / np.sqrt(variance)
        _, log_end, share_within = _lower_tail(interval)
        log_chance = log_end + np.log(share_within)
        log_chances += log_chance
        if len(means) > 1:
            densities = np.exp(-(interval**2) / 2 - log_chance) / np.sqrt(2 * np.pi)
            shift = densities[0] - densities[1]
            share_lost = (shift**2 - interval[0] * densities[0] + interval[1] * densities[1]).clip(0, 1)
            loadings = covariances[0, 1:] / np.sqrt(variance)
            means = means[1:] + loadings * shift
            covariances = covariances[1:, 1:] - loadings[:, None] * (loadings * share_lost)
    return log_chances


def _truncated_normal(
    mean: np.ndarray, std: np.ndarray, interval: np.ndarray, u: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A draw within the interval, and the log of the interval's chance."""
    sign, log_end, share_within = _lower_tail((interval - mean) / std)
    standard = sign * ndtri_exp(log_end + np.log1p(-share_within * u))
    return np.clip(mean + std * standard, *interval), log_end + np.log(share_within)


def _lower_tail(interval: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mirror intervals of a standard normal into its lower tail, where logarithms keep all their digits.

    Returns the sign that does so, the log of the chance below the upper end, and the share of that within the interval.
    """
    low, high = interval
    is_mirrored = low > -high
    log_start = log_ndtr(np.where(is_mirrored, -high, low))
    log_end = log_ndtr(np.where(is_mirrored, -low, high))
    share_within = np.maximum(-np.expm1(log_start - log_end), np.finfo(float).tiny)
    return np.where(is_mirrored, -1, 1), log_end, share_within
