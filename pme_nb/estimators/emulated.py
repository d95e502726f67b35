"""The effects of emulators under a law, with intervals that hold the errors of the fit and of the integration."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from pme_nb.estimators.repair import allocate, effects_of_stack
from pme_nb.games.effects import Effects
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.surrogates.integration import REPLICATES, total_covariances
from pme_nb.surrogates.output_fit import OutputFit
from pme_nb.surrogates.protocols import Predictor

# An input is called exogenous only if its PME is bounded by this.
EXOGENOUS_BOUND = 0.01

# The posterior is scaled to a few dozen errors out of sample, so its spread is itself uncertain. These degrees of
# freedom were chosen by the coverage on test functions.
_FREEDOM_OF_FIT = 8

# Variance that the fit leaves out could go to any input. This share of it counts as a standard error of each index.
_ERROR_PER_SHARE_LEFT_OUT = 0.25

_LEAST_TOTAL = 1e-20  # stands in for a total that rounding made negative, since only exogenous inputs may have 0
_CELLS_AT_ONCE = 2**22  # bounds the memory of a stack of games


def emulated_effects(
    fit: OutputFit,
    draws: Predictor,
    law: InputLaw,
    players: Players,
    left_out: np.ndarray,
    level: float,
    rng: np.random.Generator,
) -> list[Effects]:
    """The effects of each output of `fit`, and last those of their sum.

    `left_out` is the variance of each output that depends on the inputs but that the fit does not describe.
    """
    integrals = total_covariances(fit.predict, draws, law, players, rng)
    # A total variance is a quadratic form in the emulators' total covariances. The last form is that of the sum.
    forms = np.einsum("am,bm->mab", fit.loadings, fit.loadings)
    forms = np.concatenate([forms, forms.sum(axis=0, keepdims=True)])
    left_out = np.append(left_out, left_out.sum())
    needed = np.array([fit.needs(inputs) for inputs in players.inputs]).T
    needed = np.vstack([needed, needed.any(axis=0)])
    free = np.isin(range(len(players.names)), players.independent_in(law))

    effects = []
    at_once = max(_CELLS_AT_ONCE // integrals.shifts[..., 0, 0].size, 1)
    for start in range(0, len(forms), at_once):
        own = slice(start, start + at_once)
        replicates, shifts = (np.einsum("rcab,mab->rmc", part, forms[own], optimize=True) for part in integrals)
        effects += _effects_of_totals(replicates, shifts, left_out[own], needed[own], free, players, level)
    return effects


def _effects_of_totals(
    replicates: np.ndarray,
    shifts: np.ndarray,
    left_out: np.ndarray,
    needed: np.ndarray,
    free: np.ndarray,
    players: Players,
    level: float,
) -> list[Effects]:
    """The axes of `replicates` and `shifts` are the replicate or draw, the output, and the coalition."""
    of_fit = replicates.mean(axis=0)
    # The fit is smoother than the truth, so the mean of the draws' totals is a better guess than the fit's own.
    variances = of_fit + shifts.mean(axis=0)
    is_null = (of_fit == 0) & (shifts == 0).all(axis=0)
    centre = allocate(_shares(variances, is_null))
    by_draw = allocate(_shares(of_fit + shifts, is_null))
    by_replicate = allocate(_shares(variances + replicates - of_fit, is_null))

    share_left_out = (left_out / (variances[:, -1] + left_out))[:, None]
    ends = {}
    for index, values in centre.items():
        standard_error = by_replicate[index].std(axis=0, ddof=1) / np.sqrt(REPLICATES)
        of_integration = special.stdtrit(REPLICATES - 1, (1 + level) / 2) * standard_error
        gaps = by_draw[index] - values
        margins = []
        for one_side in (np.minimum(gaps, 0), np.maximum(gaps, 0)):  # near 0, an index is skewed
            spread = np.sqrt(2 * (one_side**2).mean(axis=0))
            margins.append(np.hypot(fit_margin(spread, share_left_out, level), of_integration))
        ends[index] = np.stack([values - margins[0], values + margins[1]], axis=-1).clip(0, 1)

    exogenous = ~needed & (ends["pme"][..., 1] < EXOGENOUS_BOUND)
    totals = np.array(
        [without_exogenous(*game, free) for game in zip(_shares(variances, is_null), exogenous, strict=True)]
    )
    stack = effects_of_stack(players.names, totals, variances[:, -1])
    return [
        _with_ends(effects, {index: both[output] for index, both in ends.items()})
        for output, effects in enumerate(stack)
    ]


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


def _shares(variances: np.ndarray, is_null: np.ndarray) -> np.ndarray:
    """The total indices. Only those of null coalitions are 0. A constant draw has none, and is left near 0."""
    totals = variances / np.maximum(variances[..., -1:], np.finfo(float).tiny)
    return np.where(is_null, 0, np.maximum(totals, _LEAST_TOTAL))


def _with_ends(effects: Effects, ends: Mapping[str, np.ndarray]) -> Effects:
    """The intervals are stretched to hold the estimates, which moved a little if some became exactly 0."""
    intervals = {}
    for index, (low, high) in ((index, both.T) for index, both in ends.items()):
        values = np.asarray(effects.indices[index])
        intervals[index] = np.column_stack([np.minimum(low, values), np.maximum(high, values)])
    # A fit's game has no noise to speak of, so a note that it was repaired would only puzzle.
    return replace(effects, intervals=intervals, notes=())
