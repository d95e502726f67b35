"""A covariance that rules out no effect which the rows themselves do not.

Tuning gives a rate near 0 to a column whose effect it cannot see. The posterior would then be sure that there is none.
"""

from dataclasses import replace

import numpy as np

from pme_nb.surrogates.covariance import Covariance
from pme_nb.surrogates.gaussian_process import posterior

_FAINT_RATE = 0.1  # of the largest rate; a column with a higher one is plainly in the fit
_PLAUSIBLE_RISE = 2.7  # of the deviance: the 90% point of χ²(1), which gives a one-sided bound at 95%
_BISECTIONS = 4  # of the logarithm of a rate; they find it within a factor of 2

_SLOPE_DEVIATION = 0.5  # wide, for a standardized output and column
_LEAST_SIGNAL_VARIANCE = 1e-3  # keeps the slopes from swamping the kernel in floating point


def cautious(covariance: Covariance, x: np.ndarray, y: np.ndarray) -> Covariance:
    """The covariance with each faint rate at the upper end of its profile likelihood, and with free slopes."""
    most_deviance = covariance.deviance(x, y) + _PLAUSIBLE_RISE
    faint = _FAINT_RATE * covariance.rates.max()
    rates = covariance.rates.copy()
    for column in np.flatnonzero(rates < faint):
        low, high = rates[column], 2 * faint
        for _ in range(_BISECTIONS):
            trial = covariance.rates.copy()
            trial[column] = np.sqrt(low * high)
            if replace(covariance, rates=trial).deviance(x, y) < most_deviance:
                low = trial[column]
            else:
                high = trial[column]
        rates[column] = low
    signal_variance = max(posterior(covariance, x, y).signal_variance, _LEAST_SIGNAL_VARIANCE)
    return replace(covariance, rates=rates, free_slopes=np.full(len(rates), _SLOPE_DEVIATION**2 / signal_variance))
