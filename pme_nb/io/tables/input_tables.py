"""Read a data frame that stands for the law of the inputs.

A model may need any of its columns, exactly as they are. So unlike a table of runs, it loses no column, and no text
is tidied or read as a number.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from pme_nb.io.tables.codes import find_codes
from pme_nb.io.tables.column_types import unusable_kind
from pme_nb.io.tables.missing import NOTABLE_MISSING_SHARE
from pme_nb.laws.column_types import ColumnType
from pme_nb.laws.law import checked_names
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError, listing

_LEAST_ROWS = 10  # fewer say nothing of a law, and are more likely a table of bounds or of parameters
_LARGEST_EXACT_INTEGER = 2**53  # as a float

# What pandas infers for a column of Python objects.
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
_DATES = ("date", "datetime", "datetime64")


class InputTable(NamedTuple):
    """The complete rows as floats, and what a law needs to know about their columns, by name."""

    x: np.ndarray
    types: dict[str, ColumnType]
    labels: dict[str, tuple[str, ...]]
    identifiers: list[str]
    notes: list[str]


class _Column(NamedTuple):
    numbers: np.ndarray
    type: ColumnType
    labels: tuple[str, ...] = ()


def to_input_table(frame: pd.DataFrame) -> InputTable:
    """A label becomes its position, a Boolean 0 or 1, a duration its seconds, and a date its seconds since 1970."""
    names = checked_names([str(header) for header in frame.columns])
    frame, notes = _complete_rows(frame)
    kinds = {}
    columns = {}
    for name, (_, cells) in zip(names, frame.items(), strict=True):
        kinds[name] = unusable_kind(cells, chosen=False)
        if kinds[name] == "nested":
            raise PMEError(f"The column {name} holds lists or dicts, which cannot be inputs. Leave it out.")
        columns[name] = _read_column(cells)

    labels = {name: column.labels for name, column in columns.items() if column.labels}
    constants = [name for name in names if kinds[name] == "constant" or np.ptp(columns[name].numbers) == 0]
    identifiers = [name for name in names if kinds[name] == "identifier"]
    dates = [name for name in names if columns[name].type.cells is not None and name not in labels]
    if len(constants) + len(identifiers) == len(names):
        raise PMEError(f"The table gives no law: its columns ({listing(names)}) are all constants or identifiers.")

    for about, note in (
        (constants, "These columns are constant, and stay so: {}."),
        (identifiers, "These columns look like identifiers, and are drawn independently of the others: {}."),
        (labels, "Taken as labels, of which a function of an array sees the positions 0, 1, ...: {}."),
        (dates, "Taken as times, which a function of an array sees in seconds: {}."),
    ):
        if about:
            notes.append(note.format(listing(about)))
    for name in names:
        if columns[name].type.cells is None:
            notes += [_doubt_about_code(code, name) for code in find_codes(columns[name].numbers)]
    x = np.column_stack([column.numbers for column in columns.values()])
    return InputTable(x, {name: column.type for name, column in columns.items()}, labels, identifiers, notes)


def _complete_rows(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    is_missing = frame.isna().to_numpy()
    complete = ~is_missing.any(axis=1)
    notes: list[str] = []
    if not complete.all():
        gaps = listing(frame.columns[is_missing.any(axis=0)])
        note = f"The law leaves out {(~complete).sum():,} of {len(frame):,} rows, for missing values in {gaps}."
        if (~complete).mean() > NOTABLE_MISSING_SHARE:
            note = Doubt(f"{note} The other rows may not stand for them: fill the gaps, or leave those columns out.")
        notes.append(note)
    if complete.sum() < _LEAST_ROWS:
        problem = f"A table as the law needs at least {_LEAST_ROWS} complete rows of inputs, but has {complete.sum()}."
        raise PMEError(" ".join([problem, *notes]))
    return frame[complete], notes


def _read_column(cells: pd.Series) -> _Column:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return _as_labels(cells, cells.cat.codes.to_numpy(), pd.Series(cells.cat.categories, dtype=cells.dtype))
    inferred = infer_dtype(cells)
    if cells.dtype.kind == "c":
        raise PMEError(f"The column {cells.name} holds complex numbers. Give their parts as two columns.")
    if cells.dtype.kind == "m":
        return _as_times(cells, cells.dt.total_seconds())
    if cells.dtype.kind == "M" or inferred in _DATES:
        return _as_times(cells, (pd.to_datetime(cells, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds())

    if cells.dtype.kind in "biuf" or inferred in _NUMBERS:
        numbers = cells.to_numpy(dtype=float)
        if not np.isfinite(numbers).all():
            raise PMEError(f"The column {cells.name} holds an infinity. Make it NaN to leave its row out.")
        dtype = cells.infer_objects().dtype
        if dtype.kind not in "biu":
            return _Column(numbers, ColumnType(cells.name, np.dtype(float)))
        if np.abs(numbers).max() < _LARGEST_EXACT_INTEGER:
            return _Column(numbers, ColumnType(cells.name, dtype))

    distinct = cells.drop_duplicates().sort_values(key=lambda own: own.map(str))
    return _as_labels(cells, pd.Index(distinct).get_indexer(pd.Index(cells)), distinct)


def _as_labels(cells: pd.Series, positions: np.ndarray, distinct: pd.Series) -> _Column:
    column_type = ColumnType(cells.name, cells.dtype, distinct.reset_index(drop=True))
    return _Column(positions.astype(float), column_type, tuple(map(str, distinct)))


def _as_times(cells: pd.Series, seconds: pd.Series) -> _Column:
    numbers = seconds.to_numpy(dtype=float)
    distinct, first_rows = np.unique(numbers, return_index=True)
    return _Column(numbers, ColumnType(cells.name, cells.dtype, cells.iloc[first_rows].set_axis(distinct)))


def _doubt_about_code(code: float, name: str) -> Doubt:
    return Doubt(
        f"The value {code:.10g} in the column {name} looks like a code for a missing value, but the law draws it as "
        "a number. If the model should not see it, make those cells NaN."
    )
