"""Notice a run, or a code for failed runs such as -9999, that carries most of the output's variance.

A large share alone is no fault: each value of an indicator has one, and so may the top of a heavy tail. The value must
also lie apart from all other outputs. Its *gap* is its distance from them, in multiples of their range.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from pme_nb.estimators.sampling.summary import END_LENGTH, OutputSummary
from pme_nb.support.doubts import Doubt

# This many distinct values may lie apart together, so that one code does not hide another.
_MOST_SUSPECTS = END_LENGTH - 1

# The least share of the variance that is reported. A value that looks like a code is a fault even with a small one.
_LEAST_SHARE = 0.5
_LEAST_SHARE_OF_CODES = 0.1

# The least gap of a value that looks like a code, of a single run, and of any other value. A lognormal sample of
# ordinary size hardly ever ends in a gap of 10. A repeated value may be a step of the model, so it needs far more.
_LEAST_GAP_OF_CODE = 1
_LEAST_GAP_OF_ONE_RUN = 10
_LEAST_GAP = 100

# A repeated value that is no known code is taken for a level of a step function if it has a larger share of the runs,
# or a gap so large that the other outputs are one level up to rounding.
_LARGEST_SHARE_OF_RUNS = 0.25
_GAP_OF_ROUNDING = 1e12

# Usual codes: -999, 9999.9, -888 and the -999.25 of well logs, the ends of the integer types,
# and huge fill values such as 1e30.
_CODE_DIGITS = re.compile(r"(9{3,}|8{3,})(\.9+|\.25)?")
_INTEGER_LIMITS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
_HUGE = 1e10

# Enough digits to show a code in full, and few enough to hide its rounding to single precision.
_CODE_FORMAT = ".7g"

# Naming a run draws the plan's rows again, so that is done for only this many outputs.
_MOST_OUTPUTS_WITH_NAMED_RUNS = 5


@dataclass(frozen=True)
class _Value:
    """An output, the number of runs that gave it, and the first of those."""

    value: float
    count: int
    first_run: int


def doubts_of_extremes(summary: OutputSummary, describe_run: Callable[[int], str] | None) -> dict[int, Doubt]:
    """Return a doubt for each output that a few values dominate, by its position. `describe_run` names a run."""
    doubts: dict[int, Doubt] = {}
    means, sums_of_squares = summary.means, summary.sums_of_squares
    for output in np.flatnonzero(_has_gap(summary.ends) & (sums_of_squares > 0)).tolist():
        extremes = _Extremes(summary, output, means[output], sums_of_squares[output])
        doubt = extremes.doubt(describe_run if len(doubts) < _MOST_OUTPUTS_WITH_NAMED_RUNS else None)
        if doubt is not None:
            doubts[output] = doubt
    return doubts


def _has_gap(ends: np.ndarray) -> np.ndarray:
    """Whether an output has values with the least gap that can be suspect. This spares most outputs a closer look."""
    lowest, highest = ends[:, 0], -ends[:, 1]
    found = np.zeros(len(ends), dtype=bool)
    with np.errstate(invalid="ignore"):  # a list that is not full ends in infinities
        for below, above in product(range(END_LENGTH), repeat=2):
            low, high = lowest[:, below], highest[:, above]
            distance = np.maximum(low - lowest[:, 0], highest[:, 0] - high)
            found |= (low <= high) & (distance > _LEAST_GAP_OF_CODE * (high - low))
    return found


class _Extremes:
    """The mean, the spread and the few lowest and highest values of one output."""

    def __init__(self, summary: OutputSummary, output: int, mean: float, sum_of_squares: float) -> None:
        self._count = summary.count
        self._mean = mean
        self._sum_of_squares = sum_of_squares
        self._lowest = _end_of(summary, output, side=0)
        self._highest = _end_of(summary, output, side=1)

    def doubt(self, describe_run: Callable[[int], str] | None) -> Doubt | None:
        suspects = self._suspects()
        if not suspects:
            return None
        descriptions = []
        for suspect in suspects:
            where = "one run" if suspect.count == 1 else f"{suspect.count:,} runs"
            if describe_run is not None:
                run = describe_run(suspect.first_run)
                where = run if suspect.count == 1 else f"{where}, the first being {run}"
            descriptions.append(f"{suspect.value:.10g} in {where}")
        return Doubt(
            f"{self._share_of(suspects):.0%} of the variance of {self._count:,} runs comes from the output "
            f"{', and '.join(descriptions)}, far from all others. If that marks a failed run, the indices "
            'describe the failures and not the model: mend those runs, or list it in missing=, with on_failure="skip".'
        )

    def _suspects(self) -> list[_Value]:
        """The largest set of values at the two ends that lie apart from the rest and carry enough variance."""
        found: list[_Value] = []
        for below, above in product(range(len(self._lowest)), range(len(self._highest))):
            low, high = self._lowest[below].value, self._highest[above].value
            suspects = self._lowest[:below] + self._highest[:above]
            if low > high or not len(found) < len(suspects) <= _MOST_SUSPECTS:
                continue
            all_apart = all(self._is_apart(suspect, low, high, len(suspects) == 1) for suspect in suspects)
            all_codes = all(_is_usual_code(suspect.value) for suspect in suspects)
            if all_apart and self._share_of(suspects) > (_LEAST_SHARE_OF_CODES if all_codes else _LEAST_SHARE):
                found = suspects
        return found

    def _is_apart(self, suspect: _Value, low: float, high: float, alone: bool) -> bool:
        """Whether `suspect` is too far from the other outputs, which range from `low` to `high`."""
        distance = max(low - suspect.value, suspect.value - high)
        gap = distance / (high - low) if high > low else np.inf
        if _is_usual_code(suspect.value):
            return gap > _LEAST_GAP_OF_CODE
        if suspect.count == 1 and alone:
            return gap > _LEAST_GAP_OF_ONE_RUN
        if abs(suspect.value) >= _HUGE and high > low:
            return gap > _LEAST_GAP
        return _LEAST_GAP < gap < _GAP_OF_ROUNDING and suspect.count <= _LARGEST_SHARE_OF_RUNS * self._count

    def _share_of(self, suspects: list[_Value]) -> float:
        """The share of the sum of squares that goes when these runs are left out, and the mean moves with them."""
        counts = np.array([suspect.count for suspect in suspects])
        deviations = np.array([suspect.value for suspect in suspects]) - self._mean
        lost = counts @ deviations**2 + (counts @ deviations) ** 2 / (self._count - counts.sum())
        return float(lost / self._sum_of_squares)


def _end_of(summary: OutputSummary, output: int, side: int) -> list[_Value]:
    """The lowest distinct values of an output, or on side 1 the highest, from the outside in."""
    values = summary.ends[output, side] * (-1 if side else 1)
    counts, first_runs = summary.end_counts[output, side], summary.end_first_runs[output, side]
    entries = map(_Value, values.tolist(), counts.tolist(), first_runs.tolist())
    return [entry for entry in entries if entry.count]


def _is_usual_code(value: float) -> bool:
    size = abs(value)
    spellings = (format(size, _CODE_FORMAT), repr(size).removesuffix(".0"))
    return size in _INTEGER_LIMITS or any(_CODE_DIGITS.fullmatch(spelling) for spelling in spellings)
