"""The form of a Gaussian process, chosen by its errors out of sample: transforms, kernel and oblique directions."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pme_nb.surrogates.covariance import Covariance
from pme_nb.surrogates.scores import mean_square
from pme_nb.surrogates.transforms import InputColumns, OutputScale, output_scales
from pme_nb.surrogates.tuning import leave_one_out_residuals, refined

TUNING_STEPS = 60

# The start of the search: the length of the vector of rates, the trend, and the nugget.
_START_RATES = 1.0
_START_TREND = 1.0
_START_NUGGET = 1e-4

# With noise the likelihood often has two optima. The smooth kernel starts near the noisy one, and the rough kernel near
# the one that follows the rows closely.
_NOISY_NUGGET = 0.1
_ROUGH_NUGGET = 0.01
_ROUGH_RATES = 3.0

# The mean of a logarithm is not the logarithm of the mean. So under noise, that scale must err clearly less.
_HANDICAP_OF_NOISY_LOGARITHM = 1.25

_MOST_DIRECTIONS = 2
_START_DIRECTION = 0.5  # of the largest rate
_DIRECTION_STARTS = 2

# A direction adds a hyperparameter for each column, and is kept if minus twice the log-posterior falls by this much for
# each. On test functions, a true direction gained over 25 a column, and a chance one about 4.
_LEAST_GAIN_PER_COLUMN = 6

# A fit with a smaller squared error, as a share of the variance, is not worth a direction, or a second start for one.
_NEGLIGIBLE_ERROR = 1e-7
_SMALL_ERROR = 1e-3


class Form(NamedTuple):
    """Transforms of the inputs and of the output, and the covariance from which tuning starts."""

    columns: InputColumns
    scale: OutputScale
    start: Covariance


class _Trial(NamedTuple):
    error: float
    form: Form
    covariance: Covariance


def best_form(
    x: np.ndarray, y: np.ndarray, choices: Sequence[InputColumns], tuned: np.ndarray, rows: int, *, noisy: bool
) -> tuple[Form, Covariance]:
    """The best transforms under the smooth kernel, then the better kernel, and its covariance of the columns `tuned`.

    Only the first `rows` are fitted. Other `choices` than the first are tried with the plain output alone.
    """

    def form_of(columns: InputColumns, scale: OutputScale) -> Form:
        rates = np.full(len(tuned), _START_RATES / np.sqrt(len(tuned)))
        nugget = _NOISY_NUGGET if noisy else _START_NUGGET
        warps = columns.warps(columns(x)).restricted(tuned)
        return Form(columns, scale, Covariance(rates, nugget, smooth=True, trend=_START_TREND, warps=warps))

    def trial(form: Form) -> _Trial:
        z, standardized = form.columns(x[:rows])[:, tuned], form.scale(y[:rows])
        covariance = _with_directions(refined(form.start, z, standardized, TUNING_STEPS), z, standardized)
        predicted = form.scale.inverse(standardized - leave_one_out_residuals(covariance, z, standardized))
        # Absolute errors, since the squares would let the one row that lies furthest out decide.
        error = np.abs(y[:rows] - predicted).mean()
        return _Trial(error * (_HANDICAP_OF_NOISY_LOGARITHM if noisy and form.scale.sign else 1), form, covariance)

    scales = output_scales(y, noisy=noisy)
    forms = [form_of(choices[0], scale) for scale in scales] + [form_of(columns, scales[0]) for columns in choices[1:]]
    smooth = min(map(trial, forms), key=attrgetter("error"))
    rough_start = replace(smooth.form.start, smooth=False)
    if noisy:
        rough_start = replace(rough_start, rates=_ROUGH_RATES * rough_start.rates, nugget=_ROUGH_NUGGET)
    best = min(smooth, trial(smooth.form._replace(start=rough_start)), key=attrgetter("error"))
    return best.form, best.covariance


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
        longer = refined(replace(covariance, directions=directions), z, y, TUNING_STEPS)
        if longer.loss(z, y)[0] < highest_loss:
            return longer
    return None
