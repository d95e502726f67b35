"""Foresee, without trying, that a block is past the limits of exact arithmetic.

`moments.gaussian.forecasts` samples coalitions, which takes seconds where even one is costly. These tests only count.
"""

from math import comb

from pme_nb.closed_form.blocks import Summand
from pme_nb.closed_form.floats.ridge import ridge_of
from pme_nb.closed_form.floats.scores import GaussianModel, in_normal_scores
from pme_nb.closed_form.floats.terms import SmoothedModel, most_terms
from pme_nb.laws.matrices import float_covariance
from pme_nb.moments.gaussian.threshold_expansion import has_thresholds
from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm, TooLarge

# For each coalition, a pair of exponentials takes several exact operations, each of at least 60 units of work. This
# errs far on the low side, so that no model that fits the limit is sent to floats.
_LEAST_WORK_OF_A_PAIR = 15


def is_past_exact(summand: Summand) -> bool:
    """Whether the block, which has no parameters, is plainly one for floats."""
    players = len(summand.block.players)
    if not limits.EXACT_THRESHOLD_BLOCK < players <= limits.EXACT_BLOCK:
        return players > limits.EXACT_BLOCK
    try:
        if has_thresholds(summand.formula, set(summand.symbols)):
            model = in_normal_scores(summand)
            return model is not None and ridge_of(model) is not None
        is_gaussian = all(law.gaussian_vector is not None for law in summand.block.components)
        if not is_gaussian or not _is_too_much(players, most_terms(summand.formula)):
            return False
        model = in_normal_scores(summand)
        return model is not None and _has_too_many_exponentials(model)
    except (NoClosedForm, TooLarge):
        return False  # the exact route finds that out too, and words the refusal


def _has_too_many_exponentials(model: GaussianModel) -> bool:
    _, corr = model.standardized()
    if float_covariance.square_root(corr).shape[1] < len(corr):
        return False  # coalitions that tell the same share their work
    smoothed = SmoothedModel(model)
    players = sum(not set(inputs).isdisjoint(smoothed.used) for inputs in model.players)
    return _is_too_much(players, len(smoothed.functions[0]))


def _is_too_much(players: int, exponentials: int) -> bool:
    return 2**players * comb(exponentials, 2) * _LEAST_WORK_OF_A_PAIR > limits.ALGEBRA_WORK
