"""The scales on which a Gaussian process sees the inputs and the output."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pme_nb.surrogates.covariance import Warps

# An input whose least value is under this share of its median is near 0, where a logarithm would make a long tail.
_NEAR_ZERO = 0.02

# A logarithm is kept finite by raising its argument to this share of the least value that was seen.
_FLOOR_OF_LOGARITHM = 0.01

# No output is extrapolated to more than this many times the range of the logarithms seen, beyond their largest.
_FURTHEST_EXTRAPOLATION = 1.0

_SHARE_OF_PLATEAU = 0.1  # a least or largest output in more of the runs is taken for a bound

_WIDE_LOGARITHM = 2.5  # an input whose logarithm reaches further from its mean is also tried without one

# Both are in standard deviations of a column. With rows beyond the first, a warp would let them outweigh all others.
# Up to the second, the warp of a logarithm stays a power of the input, even where there are no rows.
_FURTHEST_WARPED = 8
_REACH_OF_POWERS = 5


@dataclass(frozen=True, eq=False)
class InputColumns:
    """Turns rows of inputs into standardized columns: a logarithm where that suits, and one column for each label.

    Attributes
    ----------
    inputs
        For each column, the input that it comes from.
    levels
        For each column, the code of the label that it indicates, or NaN if it is numeric.
    floors
        For each column that is a logarithm, the least argument that it takes. It is NaN for the others.
    mean, std
        What standardizes each column.
    """

    inputs: np.ndarray
    levels: np.ndarray
    floors: np.ndarray
    mean: np.ndarray
    std: np.ndarray

    @classmethod
    def choices(cls, sample: np.ndarray, is_labelled: np.ndarray) -> list[InputColumns]:
        """The columns that are worth a try, for inputs that are spread like `sample`, far into their tails.

        Warps lead from a logarithm back to the input only if that varies little. Otherwise both are tried.
        """
        first = cls._of(sample, is_labelled, logarithms=True)
        reach = np.abs(first(sample)).max(axis=0) * first.std
        if (reach[~np.isnan(first.floors)] > _WIDE_LOGARITHM).any():
            return [first, cls._of(sample, is_labelled, logarithms=False)]
        return [first]

    @classmethod
    def _of(cls, sample: np.ndarray, is_labelled: np.ndarray, *, logarithms: bool) -> InputColumns:
        inputs, levels, floors = [], [], []
        for position, values in enumerate(sample.T):
            own_levels = np.unique(values) if is_labelled[position] else [np.nan]
            floor = _FLOOR_OF_LOGARITHM * values.min() if logarithms and _suits_logarithm(values) else np.nan
            for level in own_levels:
                inputs.append(position)
                levels.append(level)
                floors.append(np.nan if is_labelled[position] else floor)
        raw = cls(np.array(inputs), np.array(levels), np.array(floors), np.zeros(len(inputs)), np.ones(len(inputs)))
        columns = raw(sample)
        std = np.where(np.isnan(raw.levels) & (np.ptp(columns, axis=0) > 0), columns.std(axis=0), 1)
        return cls(raw.inputs, raw.levels, raw.floors, columns.mean(axis=0), std)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        columns = np.empty((len(x), len(self.inputs)), order="F")
        for column, (position, level, floor) in enumerate(zip(self.inputs, self.levels, self.floors, strict=True)):
            values = x[:, position]
            if not np.isnan(level):
                values = values == level
            elif not np.isnan(floor):
                values = np.log(np.maximum(values, floor))
            columns[:, column] = (values - self.mean[column]) / self.std[column]
        return columns

    def warps(self, columns: np.ndarray) -> Warps:
        """Warps for a fit to these rows.

        Those of logarithms start half-way back to the inputs themselves, and stay powers well beyond the rows.
        """
        is_logarithm = ~np.isnan(self.floors)
        usual = np.where(is_logarithm, np.minimum(self.std, 1) / 2, 0)
        low, high = columns.min(axis=0), columns.max(axis=0)
        free = np.isnan(self.levels) & (np.maximum(-low, high) < _FURTHEST_WARPED)
        reach = np.where(is_logarithm, _REACH_OF_POWERS, 0)
        return Warps(usual * free, usual * free, free, np.minimum(low, -reach), np.maximum(high, reach))


def _suits_logarithm(values: np.ndarray) -> bool:
    if values.min() <= 0:
        return False
    return bool(values.min() > _NEAR_ZERO * np.median(values) or _asymmetry(np.log(values)) < _asymmetry(values))


def _asymmetry(values: np.ndarray) -> float:
    return float(abs(values.mean() - np.median(values)) / values.std())


@dataclass(frozen=True)
class OutputScale:
    """Standardizes an output, and maps a fit of it back to the values that the output can take.

    Attributes
    ----------
    sign
        Unless it is 0, the logarithm of this times the output is taken first.
    mean, std, low, high
        What standardizes the output on that scale, and the bounds that a fit is cut to there.
    is_indicator
        Whether the output takes only the values `low` and `high`, to the nearer of which a fit is rounded.
    """

    sign: float
    mean: float
    std: float
    low: float = -np.inf
    high: float = np.inf
    is_indicator: bool = False

    def __call__(self, y: np.ndarray) -> np.ndarray:
        return ((np.log(self.sign * y) if self.sign else y) - self.mean) / self.std

    def inverse(self, standardized: np.ndarray) -> np.ndarray:
        """The outputs in their own units."""
        values = self.mean + self.std * standardized
        if self.is_indicator:
            return np.where(values > (self.low + self.high) / 2, self.high, self.low)
        values = values.clip(self.low, self.high)
        return self.sign * np.exp(values) if self.sign else values


def output_scales(y: np.ndarray, *, noisy: bool) -> list[OutputScale]:
    """The scales that are worth a try. A `noisy` output has no bounds, since its mean need not reach them."""
    plain = OutputScale(0.0, float(y.mean()), float(y.std()))
    levels, counts = np.unique(y, return_counts=True)
    if not noisy:
        if len(levels) == 2:
            return [replace(plain, low=levels[0], high=levels[1], is_indicator=True)]
        # A model that often gives its least or its largest value, as max(0, x) does, is taken to stop there.
        is_plateau = counts > max(_SHARE_OF_PLATEAU * len(y), 2)
        plain = replace(
            plain, low=levels[0] if is_plateau[0] else -np.inf, high=levels[-1] if is_plateau[-1] else np.inf
        )
    scales = [plain]
    if levels[0] > 0 or levels[-1] < 0:
        sign = float(np.sign(y[0]))
        logs = np.log(sign * y)
        furthest = logs.max() + _FURTHEST_EXTRAPOLATION * np.ptp(logs)
        scales.append(OutputScale(sign, float(logs.mean()), float(logs.std()), high=furthest))
    return scales
