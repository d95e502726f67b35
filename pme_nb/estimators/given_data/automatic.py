"""The method "auto": choose among the other methods by how well each predicts out of sample."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pme_nb.estimators.given_data.linear import linear_effects
from pme_nb.estimators.given_data.linear_choices import with_factors, without_exogenous_players
from pme_nb.estimators.given_data.orderings import ordered_effects
from pme_nb.estimators.given_data.regression import Regression, has_rows_enough
from pme_nb.estimators.given_data.surrogate import DEFAULT_REFITS, surrogate_effects
from pme_nb.estimators.neighbours.effects import has_many_replicates, knn_effects, neighbour_residuals
from pme_nb.games.effects import Effects
from pme_nb.models.dataset import LEAST_ROWS_PER_INPUT, Dataset
from pme_nb.models.players import Players
from pme_nb.models.targets import gathered, stack_of, with_summed_shares
from pme_nb.support import limits
from pme_nb.support.arguments import checked_resamples
from pme_nb.support.doubts import Doubt
from pme_nb.support.progress import Stages
from pme_nb.surrogates.scores import CLEAR_T_STATISTIC, mean_square, paired_t_statistic
from pme_nb.surrogates.thread_pools import single_threaded_pools

# Residuals are standardized, so every mean squared error here is a share of the output's variance.
_EXACT_FIT_ERROR = 1e-10  # below it, no other method has anything left to explain
_USELESS_FIT_ERROR = 0.95  # above it, a method is hardly better than the mean, and is not worth a switch

# A more complex method must explain this much more of the variance, or else remove this share of the error that
# is left. Both are heuristics, which trade a little accuracy for the speed and stability of the simpler method.
_WORTHWHILE_GAIN = 0.005
_WORTHWHILE_SHARE_OF_ERROR = 0.9

_MOST_PLAYERS_FOR_ALL_SUBSETS = 18  # past it, a bootstrap over all subsets takes minutes

_NOTABLE_LEAD = 0.05  # a method that is passed over with a Q² this much higher needs a word of explanation

# Rules of thumb for when to warn.
_LEAST_ROWS_FOR_Q2 = 12
_POOR_Q2 = 0.5  # the fit misses more of the variance than it explains
_NOISELESS_Q2 = 0.999  # a fit this good needs few rows


def auto_effects(
    data: Dataset, players: Players, level: float, seed: int, progress: bool, *, resamples: int | None = None
) -> Effects:
    """The effects by the linear method, unless a surrogate or nearest neighbours predict clearly better.

    `diagnostics["method"]` names the choice. Without `resamples`, the chosen method uses its own default. One
    method serves all targets, since only games of one kind can be summed.
    """
    from pme_nb.estimators.given_data.fitted_surrogate import LEAST_ROWS, STAGES, Surrogate

    options: dict[str, Any] = {} if resamples is None else {"resamples": checked_resamples(resamples)}
    if data.settings >= LEAST_ROWS and not has_rows_enough(data):
        effects = surrogate_effects(data, players, level, seed, progress, **options)
        reason = "a linear fit would need more rows"
        stack = [
            _with_choice(own, data, "surrogate", reason, {"surrogate": own.diagnostics["q2"]})
            for own in stack_of(effects)
        ]
        return gathered(data.labels, stack)

    of_levels, notes = with_factors(data, players)
    regression = Regression(of_levels, players)
    residuals = {"linear": regression.leave_one_out_residuals()}
    chosen = "linear"
    surrogate = None
    with single_threaded_pools(), Stages(STAGES, progress) as stages:
        if max(map(mean_square, residuals["linear"])) < _EXACT_FIT_ERROR:
            reason = "it fits exactly"
        elif data.settings < LEAST_ROWS:
            reason = f"the others need at least {LEAST_ROWS} rows"
        else:
            surrogate = Surrogate(data, players, seed, stages)
            residuals |= _residuals_of_rivals(surrogate.residuals, data, players)
            chosen = _best_method(residuals, data)
            reason = "no other method predicts clearly better" if chosen == "linear" else "it predicts clearly best"
        if surrogate is not None and chosen == "surrogate":
            effects = surrogate.effects(level, given_law=None, resamples=options.get("resamples", DEFAULT_REFITS))

    if chosen == "knn":
        effects = knn_effects(data, players, level, seed, progress, noise=True, scale="standard", **options)
    elif chosen == "linear":
        by_orderings = _suits_orderings(regression, len(players.names))
        reason += ", and sampled its orderings" if by_orderings else ""
        estimate = partial(
            ordered_effects if by_orderings else linear_effects, of_levels, players, level, seed, progress
        )
        effects = estimate(**options)
        if surrogate is not None:
            with single_threaded_pools():
                effects = without_exogenous_players(effects, estimate, surrogate.needs)

    q2 = {method: with_summed_shares(1 - data.mean(own**2), data.variances) for method, own in residuals.items()}
    notes = notes if chosen == "linear" else []
    if len(data.labels) == 1 and len(np.unique(data.y)) == 2:
        notes.append('These are shares of variance. For those of a logistic regression, pass method="logistic".')
    stack = []
    for game, own in enumerate(stack_of(effects)):
        own = _with_choice(own, data, chosen, reason, {method: float(q2[method][game]) for method in q2})
        stack.append(replace(own, notes=(*own.notes, *notes)))
    return gathered(data.labels, stack)


def _residuals_of_rivals(of_surrogate: np.ndarray, data: Dataset, players: Players) -> dict[str, np.ndarray]:
    if len(players.names) > limits.ESTIMATED_PLAYERS or has_many_replicates(data):
        return {"surrogate": of_surrogate}
    return {"surrogate": of_surrogate, "knn": neighbour_residuals(data, players)}


def _best_method(residuals: dict[str, np.ndarray], data: Dataset) -> str:
    """The first method, unless a later one is worth a switch."""
    if data.weights is not None:
        residuals = {method: own * np.sqrt(data.weights / data.weights.mean()) for method, own in residuals.items()}
    if data.settings < len(data.x):  # replicates are no further evidence, so each set counts as one row
        sizes = np.bincount(data.setting_of_row)
        residuals = {
            method: np.sqrt([np.bincount(data.setting_of_row, errors**2) / sizes.mean() for errors in own])
            for method, own in residuals.items()
        }
    chosen, *rivals = residuals
    for rival in rivals:
        # A target that is all noise is beyond nearest neighbours, where a surrogate only doubts it.
        is_usable = rival != "knn" or max(map(mean_square, residuals[rival])) < _USELESS_FIT_ERROR
        if is_usable and _is_better_on_the_whole(residuals[chosen], residuals[rival]):
            chosen = rival
    return chosen


def _with_choice(effects: Effects, data: Dataset, chosen: str, reason: str, q2_by_method: dict[str, float]) -> Effects:
    """The effects with the chosen method and its Q², in a note and as diagnostics."""
    scores = ", ".join(f"{method} {q2:.3f}" for method, q2 in q2_by_method.items())
    scope = " for all targets" if len(data.labels) > 1 else ""
    notes = [f"Chose {chosen}{scope}, because {reason} (out-of-sample Q²: {scores})."]
    if max(q2_by_method.values()) > q2_by_method[chosen] + _NOTABLE_LEAD:
        notes.append("A higher score does not count if it may be chance, as when it rests on a few outlying rows.")
    warning = _warning_about_fit(data, q2_by_method[chosen])
    if warning is not None:
        notes.append(Doubt(warning))
    diagnostics = {**effects.diagnostics, "method": chosen, "q2": q2_by_method[chosen]}
    return replace(effects, notes=(*notes, *effects.notes), diagnostics=diagnostics)


def _suits_orderings(regression: Regression, players: int) -> bool:
    """Orderings are quicker for many players. With nearly collinear columns they mix badly, and are a last resort."""
    if players <= _MOST_PLAYERS_FOR_ALL_SUBSETS or not regression.has_full_rank():
        return False
    return players > limits.SINGULAR_FLOAT_BLOCK or not regression.is_nearly_collinear()


def _is_better_on_the_whole(current: np.ndarray, rival: np.ndarray) -> bool:
    """Whether the rival is worth a switch for some target, and errs less over all, whatever their units."""
    return any(map(_is_worth_a_switch, current, rival)) and mean_square(rival) < mean_square(current)


def _is_worth_a_switch(current: np.ndarray, rival: np.ndarray) -> bool:
    """Whether the rival's residuals are smaller by an amount that both matters and is statistically clear."""
    current_error = mean_square(current)
    rival_error = mean_square(rival)
    least_gain = min(_WORTHWHILE_GAIN, _WORTHWHILE_SHARE_OF_ERROR * current_error)
    return (
        current_error - rival_error > least_gain
        and rival_error < _USELESS_FIT_ERROR
        and paired_t_statistic(current**2, rival**2) > CLEAR_T_STATISTIC
    )


def _warning_about_fit(data: Dataset, q2: float) -> str | None:
    """Why the table cannot support the answer, if it cannot."""
    if len(data.y) < _LEAST_ROWS_FOR_Q2 and q2 < _NOISELESS_Q2:
        return f"The data cannot support a firm answer: {len(data.y)} rows are too few to check a fit."
    if q2 < _POOR_Q2:
        return (
            f"The data cannot support a full answer: the chosen fit predicts only {max(q2, 0):.0%} of the output's "
            "variance out of sample. The rest is noise, missing inputs, or structure that needs more rows."
        )
    if len(data.y) < LEAST_ROWS_PER_INPUT * len(data.names) and q2 < _NOISELESS_Q2:
        return f"The data cannot support a firm answer: {len(data.y)} rows are few for {len(data.names)} inputs."
    return None
