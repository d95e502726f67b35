"""The effects of emulators under a law, with intervals that hold the errors of the fit and of the integration."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pme_nb.estimators.intervals import with_stretched_intervals
from pme_nb.estimators.repair import allocate, effects_of_stack, repaired_pme
from pme_nb.estimators.zeros import CLEAR_EFFECT, EXOGENOUS_BOUND
from pme_nb.games.effects import Effects
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.surrogates.integration import REPLICATES, Refit, TotalCovariances, total_covariances
from pme_nb.surrogates.output_fit import OutputFit
from pme_nb.surrogates.protocols import Predictor
from pme_nb.surrogates.schedule import MOST_EVEN_COALITIONS

# The posterior is scaled to a few dozen errors out of sample, so its spread is itself uncertain. These degrees of
# freedom were chosen by the coverage on test functions.
_FREEDOM_OF_FIT = 8

# Variance that the fit leaves out could go to any input. This share of it counts as a standard error of each index.
_ERROR_PER_SHARE_LEFT_OUT = 0.25

# With many players, a PME whose standard error of integration is larger is integrated again, with more runs.
_PRECISION = 0.002

_LEAST_TOTAL = 1e-20  # stands in for a total that rounding made negative, since only exogenous inputs may have 0
_CELLS_AT_ONCE = 2**22  # bounds the memory of a stack of games


@dataclass(frozen=True)
class Uncertainty:
    """What else the rows allow, besides a fit.

    Attributes
    ----------
    draws
        Functions that fit about as well, by row, draw and emulator.
    left_out
        The variance of each output that depends on the inputs, but that the fit does not describe.
    unexplored
        The inputs that may have effects which the rows could not show. They are never called exogenous.
    refits
        If the rows are a sample: the fit and the law from all of them, the same with smooth tails, and then both from
        random subsets of the rows.
    refit_scale
        The error of an index, over its change in a refit.
    corrects_smoothing
        Whether to report the mean of the draws' totals. A fit is smoother than the truth, so that is the better guess,
        unless the draws are cautious about many effects that are most likely absent.
    """

    draws: Predictor
    left_out: np.ndarray
    unexplored: Collection[int] = ()
    refits: Sequence[Refit] = ()
    refit_scale: float = 1.0
    corrects_smoothing: bool = True


def emulated_effects(
    fit: OutputFit, uncertainty: Uncertainty, law: InputLaw, players: Players, level: float, rng: np.random.Generator
) -> list[Effects]:
    """The effects of each output of `fit`, and last those of their sum."""
    integrals = total_covariances(fit.predict, uncertainty.draws, law, players, rng, uncertainty.refits)
    # A total variance is a quadratic form in the emulators' total covariances. The last form is that of the sum.
    forms = np.einsum("am,bm->mab", fit.loadings, fit.loadings)
    forms = np.concatenate([forms, forms.sum(axis=0, keepdims=True)])
    if 2 ** len(players.names) > MOST_EVEN_COALITIONS:
        of_sum = _shares(np.einsum("rcab,ab->rc", integrals.replicates, forms[-1]), integrals.is_null)
        if _standard_errors(repaired_pme(of_sum)).max() > _PRECISION:
            closer = total_covariances(fit.predict, None, law, players, rng, rough_totals=of_sum.mean(axis=0))
            integrals = integrals._replace(replicates=closer.replicates)
    left_out = np.append(uncertainty.left_out, uncertainty.left_out.sum())
    free = np.isin(range(len(players.names)), players.independent_in(law))
    is_held = np.array([fit.constants.keys() >= set(inputs) for inputs in players.inputs])

    def is_needed(player: int, output: int) -> bool:
        inputs = players.inputs[player]
        if any(i in uncertainty.unexplored for i in inputs):
            return True
        by_output = fit.needs(inputs)
        return bool(np.append(by_output, by_output.any())[output])

    stack = []
    at_once = max(_CELLS_AT_ONCE // integrals.of_draws[..., 0, 0].size, 1)
    for start in range(0, len(forms), at_once):
        own = slice(start, start + at_once)
        totals, variances, ends = _totals_and_ends(integrals, forms[own], left_out[own], uncertainty, is_held, level)
        low, high = np.moveaxis(ends["pme"], -1, 0)
        exogenous = (low < CLEAR_EFFECT) & (high < EXOGENOUS_BOUND)
        for output, player in np.argwhere(exogenous):
            exogenous[output, player] = not is_needed(player, start + output)
        totals = np.array([without_exogenous(*game, free) for game in zip(totals, exogenous | is_held, strict=True)])
        for output, effects in enumerate(effects_of_stack(players.names, totals, variances)):
            unbounded = [name for name, flag in zip(players.names, is_held & ~exogenous[output], strict=True) if flag]
            effects = replace(effects, exogenous=tuple(name for name in effects.exogenous if name not in unbounded))
            # The estimates moved a little if some became exactly 0, and may have left their intervals.
            effects = with_stretched_intervals(effects, {index: both[output] for index, both in ends.items()})
            # A fit's game has no noise to speak of, so a note that it was repaired would only puzzle.
            stack.append(replace(effects, notes=()))
    return stack


def _totals_and_ends(
    integrals: TotalCovariances,
    forms: np.ndarray,
    left_out: np.ndarray,
    uncertainty: Uncertainty,
    is_held: np.ndarray,
    level: float,
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """For the output of each form: its total indices, its variance, and the two ends of each player's indices.

    The players that the fit holds constant have effects only in the draws, and only for their own intervals.
    """
    coalitions = np.arange(integrals.is_null.size)
    is_null = integrals.is_null | (coalitions & ~(1 << np.flatnonzero(is_held)).sum() == 0)
    replicates, of_draws, of_refits = (np.einsum("rcab,mab->rmc", part, forms, optimize=True) for part in integrals[:3])

    def indices_of(variances: np.ndarray) -> dict[str, np.ndarray]:
        return allocate(_shares(variances, is_null))

    of_fit = replicates.mean(axis=0)
    variances = of_fit + of_draws.mean(axis=0) if uncertainty.corrects_smoothing else of_fit
    centre = indices_of(variances)
    by_draw = indices_of(of_fit + of_draws)
    if is_held.any():
        with_held = allocate(_shares(of_fit + of_draws, integrals.is_null))
        by_draw = {index: np.where(is_held, with_held[index], values) for index, values in by_draw.items()}
    by_replicate = indices_of(variances + replicates - of_fit)
    of_tails, of_refits = of_refits[:1], of_refits[1:]
    by_refit = indices_of(variances + uncertainty.refit_scale * of_refits) if len(of_refits) else None
    with_smooth_tails = indices_of(variances + of_tails[0]) if len(of_tails) else centre

    tail = (1 + level) / 2
    share_left_out = (left_out / (variances[:, -1] + left_out))[:, None]
    ends = {}
    for index, values in centre.items():
        margin = special.stdtrit(REPLICATES - 1, tail) * _standard_errors(by_replicate[index])
        if by_refit is not None:
            spread = np.sqrt(((by_refit[index] - values) ** 2).mean(axis=0))
            margin = np.hypot(margin, special.stdtrit(len(of_refits), tail) * spread)
        gaps = by_draw[index] - values
        margins = []
        for one_side in (np.minimum(gaps, 0), np.maximum(gaps, 0)):  # near 0, an index is skewed
            spread = np.sqrt(2 * (one_side**2).mean(axis=0))
            margins.append(np.hypot(margin, fit_margin(spread, share_left_out, level)))
        lower, upper = np.sort([values, with_smooth_tails[index]], axis=0)  # the truth may lie about either
        ends[index] = np.stack([lower - margins[0], upper + margins[1]], axis=-1).clip(0, 1)
    return _shares(variances, integrals.is_null), variances[:, -1], ends


def fit_margin(spread: np.ndarray, share_left_out: np.ndarray | float, level: float) -> np.ndarray:
    """How far the fit may move an index whose posterior draws have this spread."""
    tail = (1 + level) / 2
    of_left_out = special.ndtri(tail) * _ERROR_PER_SHARE_LEFT_OUT * share_left_out
    return np.hypot(special.stdtrit(_FREEDOM_OF_FIT, tail) * spread, of_left_out)


def without_exogenous(totals: np.ndarray, exogenous: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Set to exactly 0 what the flagged players add to the totals, as far as an exogenous player adds nothing.

    Redrawing exogenous players alone changes nothing. Along with others they may matter through their dependence,
    unless they are `free` of it.
    """
    bits = 1 << np.arange(len(exogenous))
    coalitions = np.arange(len(totals))
    totals = totals[coalitions & ~bits[exogenous & free].sum()]
    totals[coalitions & ~bits[exogenous].sum() == 0] = 0
    return totals / totals[-1]


def _standard_errors(replicates: np.ndarray) -> np.ndarray:
    return replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates))


def _shares(variances: np.ndarray, is_null: np.ndarray) -> np.ndarray:
    """The total indices. Only those of null coalitions are 0. Those of a constant draw are left near 0."""
    # Noise can make the variance of a nearly constant draw far smaller than its other totals, or negative.
    whole = np.maximum(variances[..., -1:], np.abs(variances).max(axis=-1, keepdims=True) / 2)
    return np.where(is_null, 0, np.maximum(variances / np.where(whole > 0, whole, 1), _LEAST_TOTAL))
