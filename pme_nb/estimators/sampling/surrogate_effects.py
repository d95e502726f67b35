"""From the runs of a space-filling design to effects, and to what a user should know about the fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT, least_surrogate_runs
from pme_nb.estimators.emulated import Uncertainty
from pme_nb.estimators.output_notes import percent
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.surrogate_gaps import doubts_of_extrapolation, levels_not_run
from pme_nb.estimators.sampling.surrogate_wide import effects_of_fit
from pme_nb.estimators.zeros import note_on_exogenous
from pme_nb.games.effects import HEADLINE, Effects
from pme_nb.games.evidence import Evidence
from pme_nb.games.outputs import constant_effects, with_outputs
from pme_nb.laws.draws import far_rows, space_filling
from pme_nb.laws.law import InputLaw
from pme_nb.models.dataset import EVIDENCE_ROWS
from pme_nb.models.players import Players
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError, listing
from pme_nb.surrogates.emulator import fit_emulator
from pme_nb.surrogates.output_fit import fit_outputs
from pme_nb.surrogates.thread_pools import single_threaded_pools
from pme_nb.surrogates.transforms import InputColumns

_REFERENCE_ROWS = 2**12  # a sample of the law, which shows how each input is spread
_SUPPORT_ROWS = 200  # where the draws from the posterior are exact
_DRAWS = 60

# The runs are too few if the fit misses this share of the variance, or if an index is uncertain by this much.
_POOR_FIT = 0.2
_WIDE_MARGIN = 0.1
_LEAST_TRUSTED_RUNS_PER_INPUT = 4  # with fewer, even the errors out of sample say little
_EXACT_FIT = 1e-6  # unless they are this small

# A fit that takes this share of the variance for noise has met a random simulator, or a rough one.
_NOTABLE_NOISE = 0.02
_NO_NOISE = 1e-4

_LEAST_SIGNAL = 0.05  # a fit that predicts less of the variance has found nothing

_MORE_RUNS = "Raise the budget: with a checkpoint, the runs that are made already are kept."


class _Quality(NamedTuple):
    """Of one output or of their sum: the mean squared error out of sample, and the runs' variance, and its noise."""

    error: float
    variance: float
    noise: float


class _Setting(NamedTuple):
    """What is the same for every output."""

    regressor: str
    runs: int
    inputs: int
    is_random: bool


def effects_of_runs(
    x: np.ndarray, outputs: OutputStream, law: InputLaw, players: Players, level: float, seed: int, *, noise: bool
) -> Effects:
    """Fit the runs of the rows `x` that did not fail, and return the effects of the fit under `law`."""
    y = outputs.take(len(x))
    succeeded = ~np.isnan(y[:, 0])
    x, y = x[succeeded], y[succeeded]
    least = least_surrogate_runs(len(law.names))
    if len(y) < least:
        raise PMEError(
            f"Only {len(y)} of {len(succeeded):,} runs succeeded, and a surrogate needs {least} here. Make more runs."
        )
    varies = ~outputs.is_constant(y.var(axis=0))
    if not varies.any():
        raise PMEError(CONSTANT_OUTPUT)
    y = (y + outputs.offsets)[:, varies]

    rng = np.random.default_rng(seed)
    reference = space_filling(law, _REFERENCE_ROWS, rng)
    is_labelled = np.isin(law.names, list(law.labels))
    choices = InputColumns.choices(np.vstack([x, reference]), is_labelled)
    unexplored, doubts = levels_not_run(x, reference, law)
    with single_threaded_pools():
        fit = fit_outputs(y, lambda values: fit_emulator(x, values, choices, noisy=noise))
        qualities = np.column_stack([(fit.residuals**2).mean(axis=0), y.var(axis=0), fit.noise_variances])
        overall = _Quality(*qualities.sum(axis=0))
        if _missed_share(overall, noise) > _POOR_FIT:
            unexplored = set(range(len(law.names)))
        draws = fit.draws(_DRAWS, np.vstack([reference[:_SUPPORT_ROWS], far_rows(law)]), rng)
        left_out = np.zeros(y.shape[1]) if noise else fit.noise_variances
        *of_each, of_sum = effects_of_fit(fit, Uncertainty(draws, left_out, unexplored), law, players, level, rng)
        doubts += doubts_of_extrapolation(fit, x, law, rng, is_exact=overall.error < _EXACT_FIT * overall.variance)

    setting = _Setting(fit.describe(), len(y), len(law.names), noise)
    by_output = dict.fromkeys(outputs.labels, constant_effects(players.names, with_intervals=True))
    varying_labels = [label for label, is_varying in zip(outputs.labels, varies, strict=True) if is_varying]
    for column, (label, effects) in enumerate(zip(varying_labels, of_each, strict=True)):
        observed = y[:EVIDENCE_ROWS, column]
        predicted = observed - fit.residuals[:EVIDENCE_ROWS, column]
        evidence = Evidence(observed, predicted, law.names, is_labelled, x[:EVIDENCE_ROWS])
        described = _described(effects, _Quality(*qualities[column]), setting._replace(regressor=fit.describe(column)))
        by_output[label] = replace(described, evidence=evidence)

    of_sum = _described(of_sum, overall, setting)
    if len(by_output) == 1:
        of_sum = replace(of_sum, evidence=by_output[outputs.labels[0]].evidence)
    doubted = [label for label, effects in by_output.items() if _has_doubts(effects)]
    if doubted and not _has_doubts(of_sum):
        doubts.append(
            Doubt(f"The surrogate is in doubt for the outputs {listing(map(repr, doubted))}: see their notes.")
        )
    return with_outputs(replace(of_sum, notes=(*of_sum.notes, *doubts)), by_output)


def _described(effects: Effects, quality: _Quality, setting: _Setting) -> Effects:
    """Add the notes and diagnostics of the fit."""
    q2 = 1 - quality.error / quality.variance
    noise_share = quality.noise / (quality.noise + effects.variance)
    notes = [
        f"These are the indices of {setting.regressor}, fitted to {setting.runs:,} runs. Out of sample it misses "
        f"{_percent(1 - q2)} of their variance, and the intervals include that error."
    ]
    if setting.is_random:
        notes.append(f"They are the indices of the simulator's mean. Noise is {_percent(noise_share)} of the variance.")
        if noise_share < _NO_NOISE:
            notes.append("If the simulator seeds itself in each call, its noise is hidden, and counts as an effect.")
    elif noise_share > _NOTABLE_NOISE:
        notes.append(
            Doubt(
                f"The fit takes {_percent(noise_share)} of the variance for noise, and gives it to no input. Either "
                "the model is random, and needs noise=True, or it has jumps or details that these runs cannot resolve."
            )
        )
    notes += note_on_exogenous(effects, "runs")
    if reason := _why_too_few(effects, quality, setting):
        notes.append(Doubt(f"{setting.runs:,} runs are too few for this model: {reason}. {_MORE_RUNS}"))
    unexplained = noise_share if setting.is_random else 1 - q2
    diagnostics = {"q2": float(q2), "unexplained": float(unexplained), "regressor": setting.regressor}
    return replace(effects, notes=(*notes, *effects.notes), diagnostics=diagnostics)


def _why_too_few(effects: Effects, quality: _Quality, setting: _Setting) -> str | None:
    missed = _missed_share(quality, setting.is_random)
    margin = max(np.ptp(effects.intervals[index], axis=1).max() / 2 for index in HEADLINE if index in effects.intervals)
    if missed > _POOR_FIT:
        return "the fit is poor, so the indices and their intervals may both be off"
    if margin > _WIDE_MARGIN:
        return f"an index is uncertain by ±{margin:.2f}"
    if setting.runs < _LEAST_TRUSTED_RUNS_PER_INPUT * setting.inputs and missed > _EXACT_FIT:
        return f"with under {_LEAST_TRUSTED_RUNS_PER_INPUT} runs an input, the fit can hardly be checked"
    return None


def _missed_share(quality: _Quality, is_random: bool) -> float:
    """The share of the variance that depends on the inputs which the fit misses out of sample."""
    if quality.error > (1 - _LEAST_SIGNAL) * quality.variance:
        return 1.0
    noise = min(quality.noise, quality.error) if is_random else 0
    return (quality.error - noise) / (quality.variance - noise)


def _has_doubts(effects: Effects) -> bool:
    return any(isinstance(note, Doubt) for note in effects.notes)


def _percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else percent(share)
