"""A Gaussian process for one output, whose form is chosen by its errors out of sample.

The choices are the output's scale, the kernel, and the number of oblique directions. With few rows the
hyperparameters are uncertain too. So they are tuned afresh on each fold of a cross-validation, which gives honest
errors, and several settings from which to draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pme_nb.surrogates.caution import cautious
from pme_nb.surrogates.covariance import Covariance
from pme_nb.surrogates.gaussian_process import Posterior, posterior
from pme_nb.surrogates.protocols import Predictor
from pme_nb.surrogates.scores import mean_square
from pme_nb.surrogates.transforms import InputColumns, OutputScale, output_scales
from pme_nb.surrogates.tuning import leave_one_out_residuals, refined

_FOLDS = 5

# The start of the search: the length of the vector of rates, the trend, and the nugget without and with noise.
_START_RATES = 1.0
_START_TREND = 1.0
_START_NUGGET = 1e-4
_START_NUGGET_OF_NOISE = 0.1

_MOST_DIRECTIONS = 2
_START_DIRECTION = 0.5  # of the largest rate
_DIRECTION_STARTS = 2

# A direction adds a hyperparameter for each column, and is kept if minus twice the log-posterior falls by this much for
# each. On test functions, a true direction gained over 25 a column, and a chance one about 4.
_LEAST_GAIN_PER_COLUMN = 6

# A fit with a smaller squared error, as a share of the variance, is not worth a direction, or a second start for one.
_NEGLIGIBLE_ERROR = 1e-7
_SMALL_ERROR = 1e-3

# A step of tuning costs the cube of its rows. So the form is chosen on the first rows, and then refined on more.
_CHOICE_ROWS = 200
_CHOICE_STEPS = 60
_REFINING_ROWS = 1_000
_REFINING_STEPS = 25

# An input is needed if ignoring it raises minus twice the log-posterior by more than this. It is about the 99.9% point
# of χ² for the input's few hyperparameters. Retuning does not make up for a rise of the second size.
_NEEDED_RISE = 15
_HOPELESS_RISE_PER_ROW = 3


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
        The same, with hyperparameters that suit parts of the rows.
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

    def predict(self, x: np.ndarray) -> np.ndarray:
        """The fitted output at each row."""
        return self.scale.inverse(self.best.mean(self.columns(x)))

    def draws(self, count: int, support: np.ndarray, rng: np.random.Generator) -> Predictor:
        """`count` functions that fit the rows about as well, in a column each. `support` is a sample of the inputs."""
        each = count // len(self.rivals)
        functions = [rival.draws(each, self.calibration, self.columns(support), rng) for rival in self.rivals]

        def predict(x: np.ndarray) -> np.ndarray:
            columns = self.columns(x)
            return self.scale.inverse(np.hstack([function(columns) for function in functions]))

        return predict

    @property
    def noise_variance(self) -> float:
        """The variance that the fit takes for noise, in the output's own units. For an indicator, it is its errors'."""
        if self.scale.is_indicator:
            return mean_square(self.residuals)
        on_own_scale = self.best.covariance.nugget * self.best.signal_variance * self.scale.std**2
        return float(on_own_scale * np.median(self.y**2) if self.scale.sign else on_own_scale)

    def needs(self, inputs: Sequence[int]) -> bool:
        """Whether the rows are clearly less likely if these inputs are ignored."""
        x = self.columns(self.x[:_REFINING_ROWS])
        y = self.scale(self.y[:_REFINING_ROWS])
        kept = np.flatnonzero(~np.isin(self.columns.inputs, inputs))
        if len(kept) == 0:
            return True
        whole = self.best.covariance.loss(x, y)[0]

        def rise(reduced: Covariance) -> float:
            return len(y) * (reduced.loss(x[:, kept], y)[0] - whole)

        restricted = self.best.covariance.restricted(kept)
        first_rise = rise(restricted)
        if not _NEEDED_RISE < first_rise < _HOPELESS_RISE_PER_ROW * len(y):
            return bool(first_rise > _NEEDED_RISE)
        # The other columns may make up for these, once they are tuned again.
        return bool(rise(refined(restricted, x[:, kept], y, _REFINING_STEPS)) > _NEEDED_RISE)

    def describe(self) -> str:
        """The form of the fit, for a note."""
        return f"a Gaussian process{' of the logarithm' if self.scale.sign else ''}"


class _Form(NamedTuple):
    """A scale for the output, and the covariance from which tuning starts."""

    scale: OutputScale
    start: Covariance


def fit_emulator(x: np.ndarray, y: np.ndarray, columns: InputColumns, *, noisy: bool) -> Emulator:
    """The emulator of an output that varies. The first rows must be spread like the rest."""
    z = columns(x)
    nugget = _START_NUGGET_OF_NOISE if noisy else _START_NUGGET
    rates = np.full(z.shape[1], _START_RATES / np.sqrt(z.shape[1]))
    start = Covariance(rates, nugget, smooth=True, trend=_START_TREND, warps=columns.warps(z))
    scales = output_scales(y, noisy=noisy)
    form, covariance = _best_form([_Form(scale, start) for scale in scales], z[:_CHOICE_ROWS], y[:_CHOICE_ROWS])
    standardized = form.scale(y)
    if len(y) <= _CHOICE_ROWS:
        best = posterior(covariance, z, standardized)
        rivals, errors, variances = _cross_validate(
            replace(form.start, directions=covariance.directions), z, standardized
        )
    else:
        covariance = refined(covariance, z[:_REFINING_ROWS], standardized[:_REFINING_ROWS], _REFINING_STEPS)
        best = posterior(covariance, z, standardized)
        rivals = [posterior(cautious(covariance, z[:_REFINING_ROWS], standardized[:_REFINING_ROWS]), z, standardized)]
        errors, variances = best.leave_one_out()
    residuals = y - form.scale.inverse(standardized - errors)
    return Emulator(x, y, columns, form.scale, best, rivals, residuals, _calibration(errors, variances))


def _calibration(errors: np.ndarray, variances: np.ndarray) -> float:
    """The factor by which the errors exceed their expected size.

    A few rows at which the process was too sure can inflate the mean ratio, and a few far ones the ratio of means.
    """
    variances = np.maximum(variances, np.finfo(float).tiny)
    return float(np.sqrt(min(np.mean(errors**2 / variances), np.mean(errors**2) / np.mean(variances))))


def _best_form(forms: list[_Form], z: np.ndarray, y: np.ndarray) -> tuple[_Form, Covariance]:
    """The best scale under the smooth kernel, and then the better kernel on that scale, with its tuned covariance."""

    def trial(form: _Form) -> tuple[float, _Form, Covariance]:
        standardized = form.scale(y)
        covariance = _with_directions(refined(form.start, z, standardized, _CHOICE_STEPS), z, standardized)
        errors = leave_one_out_residuals(covariance, z, standardized)
        # Absolute errors, since the squares would let the one run that lies furthest out decide.
        return np.abs(y - form.scale.inverse(standardized - errors)).mean(), form, covariance

    smooth = min(map(trial, forms), key=itemgetter(0))
    scale, start = smooth[1]
    rough = trial(_Form(scale, replace(start, smooth=False)))
    _, form, covariance = min(smooth, rough, key=itemgetter(0))
    return form, covariance


def _with_directions(covariance: Covariance, z: np.ndarray, y: np.ndarray) -> Covariance:
    """The tuned covariance with as many oblique directions as earn their place."""
    for _ in range(min(_MOST_DIRECTIONS, z.shape[1] - 1)):
        longer = _with_one_more_direction(covariance, z, y)
        if longer is None:
            break
        covariance = longer
    return covariance


def _with_one_more_direction(covariance: Covariance, z: np.ndarray, y: np.ndarray) -> Covariance | None:
    error = mean_square(leave_one_out_residuals(covariance, z, y))
    if error < _NEGLIGIBLE_ERROR:
        return None
    highest_loss = covariance.loss(z, y)[0] - _LEAST_GAIN_PER_COLUMN * z.shape[1] / len(y)
    starts = _DIRECTION_STARTS if covariance.directions is None and error > _SMALL_ERROR else 1
    for unit in covariance.promising_directions(z, y).T[:starts]:
        new = _START_DIRECTION * covariance.rates.max() * unit[:, None]
        directions = new if covariance.directions is None else np.hstack([covariance.directions, new])
        longer = refined(replace(covariance, directions=directions), z, y, _CHOICE_STEPS)
        if longer.loss(z, y)[0] < highest_loss:
            return longer
    return None


def _cross_validate(start: Covariance, z: np.ndarray, y: np.ndarray) -> tuple[list[Posterior], np.ndarray, np.ndarray]:
    """The processes that are tuned without each fold, and each row's leave-one-out error and variance under its own."""
    rivals = []
    errors = np.empty(len(y))
    variances = np.empty(len(y))
    # Consecutive points of a Sobol' sequence are spread evenly, so the folds are consecutive too.
    for held_out in np.array_split(np.arange(len(y)), _FOLDS):
        own_z, own_y = np.delete(z, held_out, axis=0), np.delete(y, held_out)
        covariance = refined(start, own_z, own_y, _CHOICE_STEPS)
        rivals.append(posterior(cautious(covariance, own_z, own_y), z, y))
        all_errors, all_variances = rivals[-1].leave_one_out()
        errors[held_out] = all_errors[held_out]
        variances[held_out] = all_variances[held_out]
    return rivals, errors, variances
