"""Find numbers such as -999 that stand for a missing value or a failed run, and would be taken for measurements."""

import re
from collections import defaultdict

import numpy as np

from pme_nb.models.dataset import Dataset
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing

# The customary codes.
_CUSTOMARY = re.compile(
    r"""
      -? 9{2,} (?: \.9+ )?                  # 99, -999 or 999.9
    | -? (?: 9{2,}[78] | 8{3,} | 7{3,} )    # their neighbours in surveys: -998 or 888
    | -1 | -9 | -999\.25                    # the last is from well logs
    | -3276[78] | 32767 | 65535             # the ends of 16-bit integers
    | -?214748364[78] | 4294967295          # and of 32-bit ones
    """,
    re.VERBOSE,
)
_CUSTOMARY_AMID_DATA = re.compile(r"-9{3,}(\.9+|\.25)?|9{4,}")  # 99 and 999 are too often true values, as in prices
_NEGATIVE_NINES = re.compile(r"-9{2,}(\.9+|\.25)?")  # hardly ever a true value that lies far out
_HUGE = 1e18  # from here on lie the ends of 64-bit integers and of floats, and fill values such as 1e30

# A column with fewer distinct values has levels, and any of them may lie far from the others.
_LEAST_MEASURED_VALUES = 10

# Only this many of the lowest and of the highest values can be codes, which allows for several in one column.
_OUTERMOST = 3

# A code lies apart from the other values, where a censored column runs up to its bound. Each threshold is a gap, in
# units of the range of the other values. They are heuristics: the less a value looks like a code, the wider its gap.
_GAP_OF_ANY_VALUE = 5
_GAP_AMONG_LEVELS = 15

_LEAST_REPEATS = 3  # an extreme value may well occur twice, in a run that was repeated
_ROUND_DIGITS = 4  # a code that is not customary has at most this many significant digits
_SPIKE = 5  # a code amid the data is this many times as frequent as any other value


def doubts_about_codes(data: Dataset) -> tuple[list[Doubt], np.ndarray]:
    """A doubt for each code in the targets or the numeric inputs, and a mask of the rows that hold one."""
    columns = {data.target_name(position): y for position, y in enumerate(data.outputs)}
    for position in np.flatnonzero(~data.categorical):
        columns[f"the column {data.names[position]}"] = data.x[:, position]

    coded_rows = np.zeros(len(data.y), dtype=bool)
    places = defaultdict(list)
    for name, column in columns.items():
        for code in find_codes(column):
            is_code = column == code
            coded_rows |= is_code
            places[code].append(f"{name} ({is_code.sum():,} of {len(column):,} rows)")
    doubts = [
        Doubt(
            f"The value {code:.10g} in {listing(where)} looks like a code for a missing value, but counts as a "
            f"number. If it is a code, pass missing=[{_as_typed(code)}], or make those cells empty or NaN."
        )
        for code, where in places.items()
    ]
    return doubts, coded_rows


def find_codes(column: np.ndarray) -> list[float]:
    """The values of a column that look like codes.

    >>> find_codes(np.array([*range(20), -999, -999])), find_codes(np.array([*range(20), 20, 20, 20]))
    ([-999.0], [])
    """
    values, counts = np.unique(column, return_counts=True)
    positions = range(len(values))
    outermost = sorted({*positions[:_OUTERMOST], *positions[-_OUTERMOST:]})
    customary = [i for i in outermost if _is_customary(values[i], counts[i])]
    others = np.delete(values, customary)
    if len(others) < 2:
        return []
    found = {i for i in customary if _lies_apart(values[i], counts[i], others)}

    remaining = [i for i in positions if i not in found]
    if len(remaining) > _LEAST_MEASURED_VALUES:
        for end, rest in ((remaining[0], remaining[1:]), (remaining[-1], remaining[:-1])):
            if _is_repeated_and_round(values[end], counts[end]) and _gap(values[end], values[rest]) > _GAP_OF_ANY_VALUE:
                found.add(end)
        commonest = int(counts.argmax())
        is_spike = counts[commonest] >= _SPIKE * np.delete(counts, commonest).max()
        is_amid_data = 0 < commonest < len(values) - 1
        if is_spike and is_amid_data and _spells(values[commonest], _CUSTOMARY_AMID_DATA):
            found.add(commonest)
    return [float(values[i]) for i in sorted(found)]


def _as_typed(code: float) -> str:
    """The code with all the digits that it takes to match it."""
    return repr(code).removesuffix(".0")


def _spells(value: float, pattern: re.Pattern[str]) -> bool:
    """Whether the value matches when printed in double precision, or in single, where -999.9 is not exact."""
    return bool(pattern.fullmatch(f"{value:.15g}") or pattern.fullmatch(f"{value:.7g}"))


def _is_customary(value: float, count: int) -> bool:
    if abs(value) >= _HUGE:
        return count > 1 or float(f"{value:.0e}") == value
    return _spells(value, _CUSTOMARY)


def _is_repeated_and_round(value: float, count: int) -> bool:
    """Zero does not count, since many true quantities are either 0 or far from it."""
    return count >= _LEAST_REPEATS and value != 0 and float(f"{value:.{_ROUND_DIGITS}g}") == value


def _lies_apart(value: float, count: int, others: np.ndarray) -> bool:
    """Whether a customary code is too far from the sorted `others` to be one of them."""
    gap = _gap(value, others)
    if len(others) < _LEAST_MEASURED_VALUES:
        return gap > _GAP_AMONG_LEVELS
    if _spells(value, _NEGATIVE_NINES) and (others[0] >= 0 or gap > 1):
        return True
    if count < _LEAST_REPEATS:
        return gap > _GAP_OF_ANY_VALUE
    # The yardstick is the nearer half of the values, because a long tail on the far side says nothing of this one.
    half = len(others) // 2
    nearer_half = others[:half] if value < others[0] else others[half:]
    return gap > 0 and _gap(value, nearer_half) > 1


def _gap(value: float, others: np.ndarray) -> float:
    """How far `value` lies outside the sorted `others`, in units of their range. It is negative inside them."""
    return float(max(others[0] - value, value - others[-1]) / (others[-1] - others[0]))
