"""The hyperparameters of a Gaussian process, by maximum a posteriori estimation."""

import numpy as np
from scipy import optimize, special

from pme_nb.surrogates.covariance import Covariance
from pme_nb.surrogates.gaussian_process import MOST_EXACT_ROWS, posterior
from pme_nb.surrogates.scores import mean_square

# The likelihood can have several optima, so the search starts twice. Each start is the length of the vector of
# rates, and the nugget.
_SMOOTH_AND_NOISY_START = (0.7, 0.1)
_ROUGH_AND_CLEAN_START = (3, 0.01)

# A step costs the cube of its rows, so most steps are taken on few rows. All of these trade accuracy for time.
_FIRST_PASS_ROWS = 400
_FIRST_PASS_STEPS = 40
_SECOND_PASS_ROWS = 1_500
_SECOND_PASS_STEPS = 20
_REVIVAL_STEPS = 6
_SPARE_EVALUATIONS = 10  # of the loss, beyond one a step, for line searches
_LOSS_TOLERANCE = 1e-5

# A rate near 0 has no gradient left in its logarithm, and cannot recover unaided. These heuristics, each a share
# of the largest rate, give it another chance.
_SECOND_PASS_RATE_FLOOR = 0.03
_FAINT_RATE = 0.1  # a column with a smaller rate is tested for a missed effect
_REVIVED_RATE = 0.3  # and gets this rate if it has one

# The test for a missed effect. Its level is strict, because each false alarm costs more fits.
_TEST_BINS = 6
_TEST_LEVEL = 1e-3
_TINY = 1e-300  # avoids 0 / 0 in an empty bin


def tuned(x: np.ndarray, y: np.ndarray) -> Covariance:
    """A process tuned from scratch, on the first few rows and then on more."""
    width = x.shape[1]
    few_x, few_y = x[:_FIRST_PASS_ROWS], y[:_FIRST_PASS_ROWS]
    optima = []
    for length, nugget in (_SMOOTH_AND_NOISY_START, _ROUGH_AND_CLEAN_START):
        start = Covariance(np.full(width, length / np.sqrt(width)), nugget)
        optima.append(refined(start, few_x, few_y, _FIRST_PASS_STEPS))
    best = min(optima, key=lambda process: process.loss(few_x, few_y)[0])
    if len(y) <= _FIRST_PASS_ROWS:
        return best

    start = Covariance(np.maximum(best.rates, _SECOND_PASS_RATE_FLOOR * best.rates.max()), best.nugget)
    best = refined(start, x[:_SECOND_PASS_ROWS], y[:_SECOND_PASS_ROWS], _SECOND_PASS_STEPS)
    return with_missed_effects(best, x, y)


def refined(start: Covariance, x: np.ndarray, y: np.ndarray, steps: int) -> Covariance:
    """The covariance after at most `steps` steps of L-BFGS-B on its hyperparameters."""
    vector, bounds = start.parameters()
    optimum = optimize.minimize(
        lambda trial: start.with_parameters(trial).loss(x, y),
        vector,
        method="L-BFGS-B",
        jac=True,
        bounds=bounds,
        options={"maxiter": steps, "maxfun": steps + _SPARE_EVALUATIONS, "ftol": _LOSS_TOLERANCE},
    )
    return start.with_parameters(optimum.x)


def leave_one_out_residuals(covariance: Covariance, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each row's error when it is left out of the fit, with the hyperparameters kept."""
    residuals, _ = posterior(covariance, x, y).leave_one_out()
    return residuals


def with_missed_effects(process: Covariance, x: np.ndarray, y: np.ndarray) -> Covariance:
    """The process with higher rates for columns that it wrongly ignores, if that lowers its leave-one-out error.

    A weak effect with no trend can hide from the gradient of the likelihood, yet show in the residuals.
    """
    faint_columns = np.flatnonzero(process.rates < _FAINT_RATE * process.rates.max())
    if len(faint_columns) == 0:
        return process
    residuals = leave_one_out_residuals(process, x, y)
    missed_columns = [column for column in faint_columns if _mean_varies_along(x[:, column], residuals)]
    if not missed_columns:
        return process

    rates = process.rates.copy()
    rates[missed_columns] = _REVIVED_RATE * process.rates.max()
    revived = Covariance(rates, process.nugget)
    trials = [revived, refined(revived, x[:MOST_EXACT_ROWS], y[:MOST_EXACT_ROWS], _REVIVAL_STEPS)]
    trial_errors = [mean_square(leave_one_out_residuals(trial, x, y)) for trial in trials]
    return [process, *trials][np.argmin([mean_square(residuals), *trial_errors])]


def _mean_varies_along(column: np.ndarray, residuals: np.ndarray) -> bool:
    """A chi-squared test of whether the mean residual departs from 0 in the quantile bins of a column."""
    edges = np.quantile(column, np.arange(1, _TEST_BINS) / _TEST_BINS)
    bins = np.searchsorted(edges, column)
    sums = np.bincount(bins, weights=residuals)
    sums_of_squares = np.bincount(bins, weights=residuals**2)
    statistic = (sums**2 / np.maximum(sums_of_squares, _TINY)).sum()
    return bool(statistic > special.chdtri(_TEST_BINS, _TEST_LEVEL))
