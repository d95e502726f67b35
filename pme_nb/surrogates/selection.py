"""Backward elimination of the players that a scikit-learn regressor does not need.

Such a fit gives some weight to every column by chance, and much to one that is correlated with a true input.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pme_nb.surrogates.scores import mean_square, paired_t_statistic

# Each test asks for a paired t statistic and a relative rise in squared error when a player is removed. The values
# are heuristics: higher ones drop more weak but real effects, and lower ones keep more exogenous inputs.

# A player that passes this test among all others is kept without a further fit.
_OBVIOUS_T = 6
_OBVIOUS_RISE = 0.5

# A small rise counts if it is nearly certain.
_CERTAIN_T = 2.5
_SMALL_RISE = 1e-3

# A large rise counts if it is merely likely.
_LIKELY_T = 1
_LARGE_RISE = 0.05

_NEGLIGIBLE_ERROR = 1e-6  # a mean squared error this small is the regressor's own rounding


def needed_players(players: Sequence[int], residuals_of: Callable[[Sequence[int]], np.ndarray]) -> list[int]:
    """The players that remain after dropping, one at a time, those whose loss does not clearly raise the error.

    `residuals_of` gives the errors out of sample of a fit to some players, in standard deviations of the output. At
    least one player remains.
    """
    kept = list(players)
    if len(kept) == 1:
        return kept
    best = residuals_of(kept)
    without = {player: residuals_of(_without(kept, player)) for player in kept}
    doubtful = [player for player in kept if _may_be_no_worse(without[player], best)]
    for player in sorted(doubtful, key=lambda player: mean_square(without[player])):
        if len(kept) == 1:
            break
        fewer = _without(kept, player)
        trial = residuals_of(fewer)
        if not _is_clearly_worse(trial, best):
            kept = fewer
            # The best fit so far stays the yardstick, so that small losses cannot add up.
            best = min(trial, best, key=mean_square)
    return kept


def _without(players: Sequence[int], removed: int) -> list[int]:
    return [player for player in players if player != removed]


def _relative_rise(trial: np.ndarray, reference: np.ndarray) -> float:
    """The relative rise in mean squared error from the `reference` residuals to the `trial` ones."""
    return (mean_square(trial) + _NEGLIGIBLE_ERROR) / (mean_square(reference) + _NEGLIGIBLE_ERROR) - 1


def _may_be_no_worse(trial: np.ndarray, reference: np.ndarray) -> bool:
    return paired_t_statistic(trial, reference) < _OBVIOUS_T or _relative_rise(trial, reference) < _OBVIOUS_RISE


def _is_clearly_worse(trial: np.ndarray, reference: np.ndarray) -> bool:
    rise = _relative_rise(trial, reference)
    t_of_squared_errors = paired_t_statistic(trial**2, reference**2)
    if t_of_squared_errors > _CERTAIN_T and rise > _SMALL_RISE:
        return True
    t_of_absolute_errors = paired_t_statistic(trial, reference)
    return max(t_of_squared_errors, t_of_absolute_errors) > _LIKELY_T and rise > _LARGE_RISE
