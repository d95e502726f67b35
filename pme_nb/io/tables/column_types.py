"""What one column holds: numbers, categories, or nothing that an analysis can use."""

import numbers
import re
import unicodedata
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pme_nb.support.errors import PMEError, listing, shorten, unknown_name

# Why a column cannot be an input, in the words of the notice.
UnusableKind: TypeAlias = Literal["mostly empty", "date", "constant", "identifier", "nested"]

_MISSING = frozenset(["", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "missing"])
_MISSING_AMONG_NUMBERS = frozenset("-–—?.")  # among words, these can be the levels of a factor

_IDENTIFIER_NAME = re.compile(
    r"""
      (?P<last_word>  (?: .* [\W_] )? (?: id | key ) )    # ID, run_id or "Sample key", but not "acid"
    | (?P<unnamed>    unnamed .* )                        # "Unnamed: 0", the index that pandas saved
    | (?P<camel_case> .* [a-z] (?-i: I[dD] ) )            # runId or runID
    """,
    re.VERBOSE | re.IGNORECASE,
)
_COUNTER_NAME = re.compile(
    r"""
    (?P<prefix>    .* [\W_] )?    # the "Test " of "Test no."
    (?P<last_word> idx | index | row | run | no | nr | num | number | n° | \# | case | sample | obs )
    \.?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_DATE_OR_TIME = re.compile(
    r"""
      (?P<date> \d{1,4} [-/.] \d{1,2} [-/.] \d{1,4} (?: [ T] .* )? )    # 31.12.2024 or 2024-12-31T08:00
    | (?P<time> \d{1,2} : \d\d (?: : \d\d )? .{0,10} )                  # 8:00 or 08:00:15 PM
    """,
    re.VERBOSE,
)
_MEASUREMENT = re.compile(
    r"""
    (?P<prefix> [-+<>~$€£]? ) \s*    # <0.1
    (?P<digits> \d [\d.,\s]* )       # 1,5
    (?P<unit>   \D{0,8} )            # 12 kg
    """,
    re.VERBOSE,
)

# Text with a larger share of distinct values names its rows. The share is below 1 to allow for a few repeats.
_IDENTIFIER_DISTINCT_SHARE = 0.8

# In a shorter table, the values 1, 2, 3, ... may well be the levels of an input.
_MIN_ROWS_FOR_ROW_NUMBERS = 10

# Run numbers may have gaps, but span less than this many times their count. A "Reynolds number" spans far more.
_MAX_COUNTER_SPAN = 3

# A few labels that look like numbers, such as "10 mg" and "20 mg", are categories. More than this are measurements.
_MAX_NUMERIC_LABELS = 12

# Between these magnitudes, squares and their sums stay well inside the range of floats.
_MIN_MAGNITUDE = 1e-140
_MAX_MAGNITUDE = 1e140

_QUOTED_CELL_LENGTH = 40

_ADVICE_ON_WORDS = "Mend or empty such cells, and delete any row of units."


def tidy_name(name: object) -> str:
    """Text in a form to compare: accents composed, zero-width characters removed, and single blanks between words."""
    text = unicodedata.normalize("NFC", str(name))
    visible = text.replace("\ufeff", "").replace("\u200b", "")
    return " ".join(visible.split())


def with_tidy_names(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its columns named by tidy text."""
    return frame.set_axis([tidy_name(name) for name in frame.columns], axis="columns")


def find_column(name: object, frame: pd.DataFrame) -> str:
    """The column of that name, or else the only one that differs from it by letter case alone."""
    wanted = tidy_name(name)
    if wanted in frame.columns:
        return wanted
    matches = [column for column in frame.columns if column.casefold() == wanted.casefold()]
    if len(matches) > 1:
        raise PMEError(f"{wanted!r} could be any of the columns {listing(matches)}. Match the letter case.")
    if not matches:
        raise unknown_name("column", wanted, frame.columns)
    return str(matches[0])


def clean_cells(column: pd.Series, *, categorical: bool = False) -> pd.Series:
    """Tidy a column's text, turn its missing values into NaN, and its durations into seconds.

    If the user declared it `categorical`, only an empty cell is missing, since "NA" may be a level.
    """
    if column.dtype.kind == "m":  # durations
        return column.dt.total_seconds()
    if _has_numeric_dtype(column) or _has_datetime_dtype(column) or _has_categorical_dtype(column):
        return column

    if categorical:
        missing = frozenset([""])
    elif _to_floats(column).notna().any():
        missing = _MISSING | _MISSING_AMONG_NUMBERS
    else:
        missing = _MISSING

    def clean(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        text = tidy_name(cell)
        return np.nan if text.casefold() in missing else text

    return pd.Series([clean(cell) for cell in column], index=column.index, name=column.name, dtype=object)


def unusable_kind(cells: pd.Series, *, chosen: bool) -> UnusableKind | None:
    """Why a cleaned column cannot be an input, if so. One that the user has `chosen` gets the benefit of the doubt."""
    present = cells.dropna()
    if present.empty or (not chosen and len(present) < len(cells) / 2):
        return "mostly empty"
    if present.dtype == object and any(isinstance(cell, list | dict | set | np.ndarray) for cell in present):
        return "nested"
    if _has_datetime_dtype(present) or hasattr(present.iloc[0], "isoformat"):
        return "date"
    if present.nunique() == 1:
        return "constant"
    if chosen or (_has_categorical_dtype(cells) and present.nunique() < len(present)):
        return None

    name = str(cells.name)
    values = _to_floats(present)
    mostly_text = values.isna().mean() > 0.5
    if mostly_text and _mostly_match(present, _DATE_OR_TIME):
        return "date"
    identifies_rows = _is_text_identifier(present, name) if mostly_text else _is_numeric_identifier(values, name)
    return "identifier" if identifies_rows else None


def to_numbers_or_labels(cells: pd.Series, *, suggest_categorical: bool = True) -> pd.Series:
    """A cleaned column as labels if most of its cells are words, and otherwise as floats. A mixture is an error."""
    if _has_categorical_dtype(cells):
        return to_labels(cells)
    values = _to_floats(cells)
    is_word = values.isna() & cells.notna()
    mostly_words = is_word.sum() > cells.notna().sum() / 2
    if mostly_words and not _holds_measurements(cells, values):
        return to_labels(cells)

    if is_word.any():
        hint = " If it holds categories, declare it as categorical." if suggest_categorical else ""
        raise _bad_cell_error(cells, is_word, f"is not a plain number. {_ADVICE_ON_WORDS}{hint}")
    if np.isinf(values).any():
        raise _bad_cell_error(cells, np.isinf(values), "is not finite.")
    if values.any() and not _MIN_MAGNITUDE < values.abs().max() < _MAX_MAGNITUDE:
        raise PMEError(f"The numbers in the column {cells.name} are too large or small to be squared. Rescale them.")
    return values


def to_labels(cells: pd.Series) -> pd.Series:
    """A cleaned column as text, with NaN for missing values."""
    labels = [np.nan if pd.isna(cell) else str(cell) for cell in cells]
    return pd.Series(labels, index=cells.index, name=cells.name, dtype=object)


def holds_labels(column: pd.Series) -> bool:
    """Whether `to_numbers_or_labels` made labels of this column."""
    return bool(column.dtype == object)


def _is_text_identifier(present: pd.Series, name: str) -> bool:
    """Text that differs in nearly every row names the rows, unless it is measurements such as "12 kg"."""
    nearly_unique = present.nunique() > max(_IDENTIFIER_DISTINCT_SHARE * len(present), 2)
    if not nearly_unique:
        return False
    if _IDENTIFIER_NAME.fullmatch(name) or _COUNTER_NAME.fullmatch(name):
        return True
    return not _mostly_match(present, _MEASUREMENT)


def _is_numeric_identifier(values: pd.Series, name: str) -> bool:
    """Distinct whole numbers name the rows if they count them, or if the column's name says so."""
    if not ((values % 1 == 0).all() and values.is_unique):
        return False
    consecutive = (values.diff().iloc[1:] == 1).all()
    if len(values) >= _MIN_ROWS_FOR_ROW_NUMBERS and values.iloc[0] in (0, 1) and consecutive:
        return True
    if _COUNTER_NAME.fullmatch(name) and values.max() - values.min() < _MAX_COUNTER_SPAN * len(values):
        return True
    return bool(_IDENTIFIER_NAME.fullmatch(name))


def _holds_measurements(cells: pd.Series, values: pd.Series) -> bool:
    """Whether a column of mostly words has too many numbers, plain or with units, to be categorical."""
    if values.nunique() > _MAX_NUMERIC_LABELS:
        return True
    return cells.nunique() > _MAX_NUMERIC_LABELS and _mostly_match(cells, _MEASUREMENT)


def _bad_cell_error(cells: pd.Series, is_bad: pd.Series, problem: str) -> PMEError:
    first = np.flatnonzero(is_bad)[0]
    cell = shorten(cells.iloc[first], _QUOTED_CELL_LENGTH)
    place = f"{cells.index.name or 'row'} {cells.index[first]}"
    if is_bad.sum() > 1:
        place += f" (the first of {is_bad.sum()})"
    return PMEError(f"The column {cells.name} is numeric, but {cell!r} in {place} {problem}")


def _mostly_match(cells: pd.Series, pattern: re.Pattern[str]) -> bool:
    matches = [bool(pattern.fullmatch(str(cell))) for cell in cells.dropna()]
    return bool(np.mean(matches) > 0.5)


def _to_floats(cells: pd.Series) -> pd.Series:
    """The cells as floats, with NaN for each one that is not a plain number."""
    if _has_numeric_dtype(cells):
        return cells.astype(float)
    return pd.Series([_to_float(cell) for cell in cells], index=cells.index, name=cells.name, dtype=float)


def _to_float(cell: Any) -> float:
    if not isinstance(cell, numbers.Real | np.bool_) and "_" in str(cell):
        return np.nan  # `float` would read a code such as 1_2 as 12
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def _has_numeric_dtype(column: pd.Series) -> bool:
    return column.dtype.kind in "biuf"  # Booleans, signed and unsigned integers, and floats


def _has_datetime_dtype(column: pd.Series) -> bool:
    return column.dtype.kind == "M"


def _has_categorical_dtype(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)
