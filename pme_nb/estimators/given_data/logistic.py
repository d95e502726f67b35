"""The method "logistic": LMG and PMVD of a logistic regression, which share out McFadden's R².

That R² is 1 less the fit's deviance over the deviance of a constant. Every subset of the players is fitted.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pme_nb.estimators.checks import check_players
from pme_nb.estimators.intervals import with_percentiles
from pme_nb.estimators.repair import allocate, estimated_effects
from pme_nb.estimators.zeros import with_honest_zeros
from pme_nb.games.coalitions import members
from pme_nb.games.effects import Effects
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.support.arguments import checked_resamples
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError
from pme_nb.support.progress import progress_bar
from pme_nb.surrogates.thread_pools import single_threaded_pools

_MOST_STEPS = 50
_MOST_HALVINGS = 30
_TOLERANCE = 1e-12  # of the loss, as a mean over the rows
_COLLINEAR = 1e-14  # an eigenvalue of the Hessian under this share of the largest is 0
_ROUNDING = 1e-11  # a smaller share of the deviance is 0

_CERTAIN_LOG_ODDS = 15  # a row with a larger one adds next to nothing to the likelihood

_LEAST_EVENTS_PER_COLUMN = 5  # a rule of thumb; with fewer, the fit is overrated


class _Fit(NamedTuple):
    coefficients: np.ndarray
    log_odds: np.ndarray
    inverse_hessian: np.ndarray


def logistic_effects(
    data: Dataset, players: Players, level: float, seed: int, progress: bool, *, resamples: int = 200
) -> Effects:
    """LMG and PMVD on McFadden's R², with percentile intervals over `resamples` bootstrap samples."""
    resamples = checked_resamples(resamples)
    coalitions = check_players(players, instead="choose fewer columns")
    y = _events(data)
    encoder = data.encoder(drop_first=True)
    x = np.column_stack([np.ones(len(y)), encoder(data.x)])
    columns = [[1 + column for column in encoder.columns_of(inputs)] for inputs in players.inputs]
    weights = _weights_of_samples(data, resamples, seed)

    # Each subset starts from the fit without its first player, which comes earlier.
    coefficients = np.zeros((coalitions, x.shape[1]))
    losses = np.empty((1 + resamples, coalitions))
    with single_threaded_pools(), progress_bar(coalitions, "subsets", progress, "Fitting") as bar:
        for mask in range(coalitions):
            own = [0, *(column for player in members(mask) for column in columns[player])]
            fit = _fitted(x[:, own], y, weights[0], coefficients[mask & (mask - 1), own])
            coefficients[mask, own] = fit.coefficients
            losses[:, mask] = _losses_of_samples(fit, x[:, own], y, weights)
            bar.update()

    # The total of a coalition is what the R² loses without it. Reversing the masks maps each to its complement.
    totals = (losses[:, ::-1] - losses[:, -1:]) / losses[:, :1]
    totals[np.abs(totals) < _ROUNDING] = 0
    r2 = float(totals[0, -1])
    if r2 == 0:
        raise PMEError("A logistic regression explains none of the target's deviance, so there is nothing to share.")
    effects = estimated_effects(players.names, totals[0], data.variances[0])
    is_separated = _is_separated(fit, x)
    if is_separated:  # every resample is then separated too, and shows nothing of the error
        effects = with_honest_zeros(effects, unseen=1)
    else:
        replicates = [allocate(own) for own in totals[1:] if own[-1] > 0]
        effects = with_honest_zeros(with_percentiles(effects, replicates, level), unseen=1 - r2)
    return _described(effects, fit, x, y, data, r2, is_separated)


def _events(data: Dataset) -> np.ndarray:
    """The target as 0 and 1."""
    if len(data.labels) > 1:
        raise PMEError('method="logistic" takes one target, since deviances do not add up as variances do.')
    values = np.unique(data.y)
    if len(values) != 2:
        raise PMEError(f'method="logistic" needs a target of two values, but this one has {len(values):,}.')
    return (data.y == values[1]).astype(float)


def _weights_of_samples(data: Dataset, resamples: int, seed: int) -> np.ndarray:
    """The rows' weights, summing to 1, in the table itself and then in each bootstrap sample."""
    rows = len(data.x)
    weights = np.ones((1 + resamples, rows))
    rng = np.random.default_rng(seed)
    for own in weights[1:]:
        own[:] = np.bincount(data.resampled_rows(rng), minlength=rows)
    if data.weights is not None:
        weights *= data.weights
    return weights / weights.sum(axis=1, keepdims=True)


def _row_losses(log_odds: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Minus the log-likelihood of each row."""
    return np.logaddexp(0, (1 - 2 * y) * log_odds)


def _fitted(x: np.ndarray, y: np.ndarray, weights: np.ndarray, coefficients: np.ndarray) -> _Fit:
    """The maximum of the likelihood, by Newton's method with halved steps."""
    log_odds = x @ coefficients
    loss = weights @ _row_losses(log_odds, y)
    for _ in range(_MOST_STEPS):
        chances = special.expit(log_odds)
        gradient = (weights * (y - chances)) @ x
        hessian = (x.T * (weights * chances * (1 - chances))) @ x
        inverse_hessian = np.linalg.pinv(hessian, rcond=_COLLINEAR, hermitian=True)
        step = inverse_hessian @ gradient
        if gradient @ step < _TOLERANCE:
            break
        for _ in range(_MOST_HALVINGS):
            log_odds = x @ (coefficients + step)
            new_loss = weights @ _row_losses(log_odds, y)
            if new_loss <= loss:
                break
            step /= 2
        coefficients, loss = coefficients + step, new_loss
    return _Fit(coefficients, log_odds, inverse_hessian)


def _losses_of_samples(fit: _Fit, x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The least loss under each row of `weights`, by one step of Newton's method from the fit to the whole table."""
    gradients = weights @ (x * (y - special.expit(fit.log_odds))[:, None])
    gains = (gradients @ fit.inverse_hessian * gradients).sum(axis=1) / 2
    losses = weights @ _row_losses(fit.log_odds, y)
    return np.maximum(losses - gains, losses / 2)  # a step that promises more has left the range of its formula


def _described(
    effects: Effects, fit: _Fit, x: np.ndarray, y: np.ndarray, data: Dataset, r2: float, is_separated: bool
) -> Effects:
    """Add the notes, and predictions out of sample, which are one step of Newton's method from the `fit` too."""
    weights = np.full(len(y), 1 / len(y)) if data.weights is None else data.weights / data.weights.sum()
    chances = special.expit(fit.log_odds)
    influences = weights * (x @ fit.inverse_hessian * x).sum(axis=1)
    remainders = np.maximum(1 - influences * chances * (1 - chances), _ROUNDING)
    errors = y - special.expit(fit.log_odds - influences * (y - chances) / remainders)
    residuals = errors * np.ptp(data.y)
    q2 = float(1 - data.mean(residuals**2) / data.variances[0])

    notes = [
        f"These are LMG and PMVD of a logistic regression. They are shares of its deviance, not of the variance, and "
        f"sum to McFadden's R² of {r2:.3f}."
    ]
    rarer = int(min(y.sum(), len(y) - y.sum()))
    if is_separated:
        notes.append(
            Doubt(
                "The inputs separate the target's two values, wholly or in part. So the R² is overrated, the shares "
                "may be far off, and they have no intervals."
            )
        )
    elif rarer < _LEAST_EVENTS_PER_COLUMN * (x.shape[1] - 1):
        notes.append(
            Doubt(f"The rarer value is in only {rarer} rows, which are few for {x.shape[1] - 1} coefficients.")
        )
    diagnostics = {"r2": r2, "q2": q2, "unexplained": 1 - r2}
    evidence = data.evidence(0, residuals)
    return replace(
        effects, notes=(*notes, *effects.notes), diagnostics=diagnostics, evidence=evidence, label=data.labels[0]
    )


def _is_separated(fit: _Fit, x: np.ndarray) -> bool:
    """Whether some combination of the coefficients is held only by rows that are fitted with certainty."""
    in_doubt = x[np.abs(fit.log_odds) < _CERTAIN_LOG_ODDS]
    return bool(len(in_doubt) == 0 or np.linalg.matrix_rank(in_doubt) < np.linalg.matrix_rank(x))
