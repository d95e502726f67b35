"""What "auto" decides about a linear fit: which numbers are the levels of a factor, and which players to leave out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from pme_nb.estimators.given_data.regression import Regression
from pme_nb.estimators.intervals import with_stretched_intervals
from pme_nb.estimators.zeros import CLEAR_EFFECT, EXOGENOUS_BOUND, note_on_exogenous
from pme_nb.games.effects import Effects
from pme_nb.models.dataset import Dataset
from pme_nb.models.outputs import each_output
from pme_nb.models.players import Players
from pme_nb.models.targets import gathered, stack_of
from pme_nb.support.errors import PMEError, listing

# Straight lines are given up if they miss this share of the variance, and a test of their lack of fit agrees. The
# test has little power in a small design, so its level is high, and with few degrees of freedom it is left out.
_NOTABLE_LACK_OF_FIT = 0.01
_LEVEL = 0.1
_LEAST_FREEDOM_TO_TEST = 3


def with_factors(data: Dataset, players: Players) -> tuple[Dataset, list[str]]:
    """The dataset with its numeric inputs of few levels as categories, if lines fit them poorly, and a note."""
    has_curve = np.array([len(np.unique(column)) > 2 for column in data.x.T])
    factors = data.few_level_inputs() & ~data.categorical & has_curve
    if not factors.any():
        return data, []
    of_levels = replace(data, categorical=data.categorical | factors)
    try:
        lines, levels = Regression(data, players), Regression(of_levels, players)
    except PMEError:  # there are too few rows for a coefficient of each level
        return data, []

    left = data.mean(levels.residuals**2)
    gains = data.mean(lines.residuals**2) - left
    is_better = gains > _NOTABLE_LACK_OF_FIT
    if levels.freedom >= _LEAST_FREEDOM_TO_TEST:
        added = lines.freedom - levels.freedom
        is_better &= gains / added > special.fdtri(added, levels.freedom, 1 - _LEVEL) * left / levels.freedom
    if not is_better.any():
        return data, []
    names = [name for name, is_factor in zip(data.names, factors, strict=True) if is_factor]
    return of_levels, [f"Each level of {listing(names)} has its own coefficient, since straight lines fit poorly."]


def without_exogenous_players(
    effects: Effects, estimate: Callable[..., Effects], is_needed: Callable[[int], np.ndarray]
) -> Effects:
    """Fit again without the players whose PMVD the intervals bound, unless a nonlinear fit needs them.

    `estimate` is the method that gave `effects`, and `is_needed` answers for one player and each target.
    """
    if not effects.intervals:
        return effects
    stack = stack_of(effects)
    targets = each_output(effects)
    low, high = np.array(
        [own.intervals["pme"].T / max(own.diagnostics["r2"], np.finfo(float).tiny) for own in targets]
    ).swapaxes(0, 1)
    ignored = (low < CLEAR_EFFECT) & (high < EXOGENOUS_BOUND)
    for player in np.flatnonzero(ignored.any(axis=0)).tolist():
        ignored[:, player] &= ~is_needed(player)
    if not ignored.any():
        return effects

    zeros = [*ignored, ignored.all(axis=0)]
    refits = stack_of(estimate(ignored, resamples=0))
    return gathered([own.label for own in targets], [_merged(*own) for own in zip(stack, refits, zeros, strict=False)])


def _merged(whole: Effects, refit: Effects, is_zero: np.ndarray) -> Effects:
    """The estimates of the refit, in the intervals of the whole fit, which know how little was left out."""
    exogenous = tuple(name for name, flag in zip(whole.names, is_zero, strict=True) if flag)
    merged = replace(with_stretched_intervals(refit, whole.intervals), exogenous=exogenous)
    return replace(merged, notes=(*merged.notes, *note_on_exogenous(merged, "rows")))
