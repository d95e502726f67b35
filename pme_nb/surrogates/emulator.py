"""A Gaussian process for one output, with what it takes to judge it: errors out of sample, and random draws.

With few rows the hyperparameters are uncertain too. So they are tuned afresh on each fold of a cross-validation, which
gives honest errors, and several settings from which to draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pme_nb.surrogates.caution import cautious
from pme_nb.surrogates.covariance import Covariance
from pme_nb.surrogates.forms import TUNING_STEPS, Form, best_form
from pme_nb.surrogates.gaussian_process import MOST_EXACT_ROWS, Posterior, covering_rows, posterior
from pme_nb.surrogates.protocols import Predictor
from pme_nb.surrogates.scores import mean_square
from pme_nb.surrogates.transforms import InputColumns, OutputScale
from pme_nb.surrogates.tuning import refined, with_missed_effects

_FOLDS = 5

# A step of tuning costs the cube of its rows. So the form is chosen on the first rows, and then refined on more.
_CHOICE_ROWS = 200
_REFINING_ROWS = 700
_REFINING_STEPS = 25

# A rate near 0 has no gradient left in its logarithm. So refining starts from at least this share of the largest.
_LEAST_START_RATE = 0.03

# An input is needed if ignoring it raises the deviance by more than this. It is about the 99.9% point of χ² for the
# input's few hyperparameters. With many rows, an unused input also gains from flaws of the kernel, up to the second
# figure. Retuning does not make up for a rise of the third.
_NEEDED_RISE = 15
_NEEDED_RISE_PER_ROW = 0.1
_HOPELESS_RISE_PER_ROW = 3
_RETUNING_STEPS = 12


@dataclass(frozen=True, eq=False)
class Emulator:
    """A fit of the outputs `y` at the rows `x`.

    Attributes
    ----------
    columns, scale
        The transforms of the inputs and of the output.
    best
        The process with the hyperparameters that suit all rows.
    rivals
        Processes that rule out no effect which the rows do not. With few rows, each was tuned on a part of them.
    residuals
        Each row's error out of sample, in the output's own units.
    calibration
        How many times larger those errors are than the process expects.
    """

    x: np.ndarray
    y: np.ndarray
    columns: InputColumns
    scale: OutputScale
    best: Posterior
    rivals: Sequence[Posterior]
    residuals: np.ndarray
    calibration: float

    @property
    def name(self) -> str:
        return f"a Gaussian process{' of the logarithm' if self.scale.sign else ''}"

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.scale.inverse(self.best.mean(self.columns(x)))

    def refitted(self, rows: np.ndarray) -> Predictor:
        process = posterior(self.best.covariance, self.columns(self.x[rows]), self.scale(self.y[rows]))
        return lambda x: self.scale.inverse(process.mean(self.columns(x)))

    def draws(self, count: int, support: np.ndarray, rng: np.random.Generator) -> Predictor:
        each = count // len(self.rivals)
        functions = [rival.draws(each, self.calibration, self.columns(support), rng) for rival in self.rivals]

        def predict(x: np.ndarray) -> np.ndarray:
            columns = self.columns(x)
            return self.scale.inverse(np.hstack([function(columns) for function in functions]))

        return predict

    @property
    def noise_variance(self) -> float:
        if self.scale.is_indicator:
            return mean_square(self.residuals)
        on_own_scale = self.best.covariance.nugget * self.best.signal_variance * self.scale.std**2
        return float(on_own_scale * np.median(self.y**2) if self.scale.sign else on_own_scale)

    def needs(self, inputs: Sequence[int]) -> bool:
        kept = np.flatnonzero(~np.isin(self.columns.inputs, inputs))
        if len(kept) == 0:
            return True
        z, y, whole = self._first_rows
        restricted = self.best.covariance.restricted(kept)
        rise = restricted.deviance(z[:, kept], y) - whole
        needed_rise = max(_NEEDED_RISE, _NEEDED_RISE_PER_ROW * len(y))
        if needed_rise < rise < _HOPELESS_RISE_PER_ROW * len(y):
            # The other columns may make up for these, once they are tuned again.
            rise = refined(restricted, z[:, kept], y, _RETUNING_STEPS).deviance(z[:, kept], y) - whole
        return rise > needed_rise

    @cached_property
    def _first_rows(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Their columns, their standardized outputs, and the deviance of the fit on them."""
        z, y = self.columns(self.x[:_REFINING_ROWS]), self.scale(self.y[:_REFINING_ROWS])
        return z, y, self.best.covariance.deviance(z, y)


def fit_emulator(
    x: np.ndarray, y: np.ndarray, choices: Sequence[InputColumns], *, noisy: bool, active: Sequence[int] | None = None
) -> Emulator:
    """The emulator of an output that varies, on the best of `choices`. The first rows must be spread like the rest.

    If some inputs are named as `active`, only they are fitted. The others get a slope in the draws.
    """
    tuned = np.flatnonzero(np.isin(choices[0].inputs, choices[0].inputs if active is None else active))
    form, covariance = best_form(x, y, choices, tuned, _CHOICE_ROWS, noisy=noisy)
    z = form.columns(x)
    standardized = form.scale(y)
    warps = form.columns.warps(z)

    def process_of(covariance: Covariance, *, with_slopes: bool) -> Posterior:
        return posterior(covariance.embedded(tuned, warps, with_slopes=with_slopes), z, standardized)

    if len(y) <= _CHOICE_ROWS:
        best = process_of(covariance, with_slopes=False)
        rivals = []
        errors, variances = np.empty((2, len(y)))
        # Consecutive points of a Sobol' sequence are spread evenly, so the folds are consecutive too.
        for held_out in np.array_split(np.arange(len(y)), _FOLDS):
            own = _tuned_without(held_out, form, covariance, z[:, tuned], standardized)
            rivals.append(process_of(own, with_slopes=True))
            own_errors, own_variances = process_of(own, with_slopes=False).leave_one_out()
            errors[held_out] = own_errors[held_out]
            variances[held_out] = own_variances[held_out]
    else:
        covariance = _tuned_on_more_rows(form, covariance, z[:, tuned], standardized)
        best = process_of(covariance, with_slopes=False)
        rivals = [best if len(tuned) == z.shape[1] else process_of(covariance, with_slopes=True)]
        errors, variances = best.leave_one_out()
    residuals = y - form.scale.inverse(standardized - errors)
    return Emulator(x, y, form.columns, form.scale, best, rivals, residuals, _calibration(errors, variances))


def _tuned_without(rows: np.ndarray, form: Form, found: Covariance, z: np.ndarray, y: np.ndarray) -> Covariance:
    """Tune from the start again. Only the directions are taken from what was `found`, as they are hard to find."""
    z, y = np.delete(z, rows, axis=0), np.delete(y, rows)
    return cautious(refined(replace(form.start, directions=found.directions), z, y, TUNING_STEPS), z, y)


def _tuned_on_more_rows(form: Form, start: Covariance, z: np.ndarray, y: np.ndarray) -> Covariance:
    """More rows resolve finer details, so the kernel is chosen again, and effects that were missed are looked for."""
    if len(y) > MOST_EXACT_ROWS:
        # The first rows may have missed an input that acts only in its tails. A look at all tails now costs little.
        rows = covering_rows(z, _REFINING_ROWS)
        start = refined(replace(form.start, directions=start.directions), z[rows], y[rows], 2 * _REFINING_STEPS)
    start = replace(start, rates=np.maximum(start.rates, _LEAST_START_RATE * start.rates.max()))
    rows = covering_rows(start.features(z), _REFINING_ROWS)
    some_z, some_y = z[rows], y[rows]
    covariance = refined(start, some_z, some_y, _REFINING_STEPS)
    other = refined(replace(covariance, smooth=not covariance.smooth), some_z, some_y, _RETUNING_STEPS)
    covariance = min(covariance, other, key=lambda trial: trial.deviance(some_z, some_y))
    return cautious(with_missed_effects(covariance, z[:MOST_EXACT_ROWS], y[:MOST_EXACT_ROWS]), some_z, some_y)


def _calibration(errors: np.ndarray, variances: np.ndarray) -> float:
    """The factor by which the errors exceed their expected size.

    A few rows at which the process was too sure can inflate the mean ratio, and a few far ones the ratio of means.
    """
    variances = np.maximum(variances, np.finfo(float).tiny)
    return float(np.sqrt(min(np.mean(errors**2 / variances), np.mean(errors**2) / np.mean(variances))))
