"""The hyperparameters of a Gaussian process, by maximum a posteriori estimation."""

from dataclasses import replace

import numpy as np
from scipy import optimize, special

from pme_nb.surrogates.covariance import Covariance
from pme_nb.surrogates.gaussian_process import posterior
from pme_nb.surrogates.scores import mean_square

# These trade accuracy for time.
_REVIVAL_ROWS = 1_200
_REVIVAL_STEPS = 8
_SPARE_EVALUATIONS = 10  # of the loss, beyond one a step, for line searches
_LOSS_TOLERANCE = 1e-5

# A rate near 0 cannot recover unaided. These heuristics, each a share of the largest rate, give it another chance.
_FAINT_RATE = 0.1  # a column with a smaller rate is tested for a missed effect
_REVIVED_RATE = 0.3  # and gets this rate if it has one

# The test for a missed effect. Its level is strict, because each false alarm costs more fits.
_TEST_BINS = 6
_TEST_LEVEL = 1e-3
_TINY = 1e-300  # avoids 0 / 0 in an empty bin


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
    revived = replace(process, rates=rates)
    trials = [revived, refined(revived, x[:_REVIVAL_ROWS], y[:_REVIVAL_ROWS], _REVIVAL_STEPS)]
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
