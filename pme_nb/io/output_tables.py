"""The outputs that a user brings back, as tables, and which of their columns hold ids, inputs and outputs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pme_nb.io.cut_files import OpenLine, find_open_line
from pme_nb.io.designs import ID_COLUMN, LEAST_ID, Design
from pme_nb.io.files import read_bytes
from pme_nb.io.tables.column_types import find_column, tidy_name, with_tidy_names
from pme_nb.io.tables.reading import read_table
from pme_nb.models.outputs import to_label
from pme_nb.support.arguments import as_list
from pme_nb.support.errors import PMEError, listing, shorten
from pme_nb.support.markup import csv_text
from pme_nb.support.types import OutputLabel, PathLike

# Some outputs of a design: a file or a data frame with a column of ids, a dict or Series by id, or a dict of those.
OutputsLike: TypeAlias = PathLike | pd.DataFrame | pd.Series | Mapping[Any, Any]

# The name of the output's column, or those of several.
ColumnsLike: TypeAlias = OutputLabel | Iterable[OutputLabel]

# The names that the column of ids may have, in any letter case. The first that a table has is taken.
_ID_NAMES = (ID_COLUMN, "id")

# How much an error message shows of the ids at fault.
IDS_SHOWN = 8
_ID_CHARACTERS_SHOWN = 20


class OutputsTable(NamedTuple):
    """One part of a user's outputs, with tidy column names.

    `labels` has the label of each column of a table in memory, which may be a number where its name is text.
    """

    frame: pd.DataFrame
    by_id: bool = False  # it was a dict or a Series, whose columns are outputs whatever the inputs are called
    open_line: OpenLine | None = None
    labels: Mapping[str, OutputLabel] | None = None


def to_tables(outputs: OutputsLike | Sequence[OutputsLike], decimal: str | None) -> list[OutputsTable]:
    """Return a table for each part of a user's outputs."""
    if isinstance(outputs, list | tuple) and len(outputs) > 0:
        return [_to_table(part, decimal) for part in outputs]
    return [_to_table(outputs, decimal)]


def output_columns(design: Design, table: OutputsTable, column: ColumnsLike | None) -> dict[OutputLabel, str]:
    """Return the columns that the user named, or else those that hold neither ids nor an input, by their labels."""
    candidates = data_columns(table.frame)
    labels = table.labels or {}
    wanted = None if column is None else as_list(column)
    if table.by_id and (wanted is None or len(wanted) == len(candidates) == 1):
        return {labels[name]: name for name in candidates}
    if wanted is not None:
        names = [find_column(name, table.frame) for name in wanted]
        if not names or len(set(names)) < len(names):
            raise PMEError(f"column must name each output once, but it is {shorten(repr(column))}.")
        return {
            labels.get(name, name) if isinstance(given, str) else to_label(given): name
            for given, name in zip(wanted, names, strict=True)
        }

    doubtful = doubtful_input_columns(design, table.frame)
    inputs = [found for name, found in input_columns(design, table.frame).items() if name not in doubtful]
    others = [name for name in candidates if name not in inputs]
    if not others:
        raise PMEError(
            f"The outputs hold only ids and inputs ({listing(table.frame.columns)}). Add the output's column."
        )
    # A simulator's own table often has further columns, such as its run time, which must not pass for outputs.
    holds_only_outputs = table.labels is not None and not inputs and not doubtful
    if len(others) > 1 and not holds_only_outputs:
        raise PMEError(
            "Name the output with column=, or several with a list. The columns that are neither ids nor inputs are: "
            f"{listing(others)}."
        )
    return {labels.get(name, name): name for name in others}


def id_column(frame: pd.DataFrame) -> str:
    """Return the name of the column of ids."""
    if not frame.columns.has_duplicates:
        for wanted in _ID_NAMES:
            for name in frame.columns:
                if name.casefold() == wanted:
                    return str(name)
    raise PMEError(
        f"The outputs need one column named {ID_COLUMN}, and distinct names; they have {listing(frame.columns)}."
    )


def _spellings(name: str) -> list[str]:
    """An input's name as the user gave it, and as the design's file has it."""
    return [tidy_name(name), tidy_name(csv_text(name))]


def input_columns(design: Design, frame: pd.DataFrame) -> dict[str, str]:
    """The column of each input that the frame has: that of its name, or else the only one in another letter case."""
    unclaimed = data_columns(frame)
    columns = {}
    for normalize in (str, str.casefold):
        for name in design.inputs:
            spellings = [normalize(spelling) for spelling in _spellings(name)]
            matches = [column for column in unclaimed if normalize(column) in spellings]
            if name not in columns and len(matches) == 1:
                columns[name] = matches[0]
                unclaimed.remove(matches[0])
    return columns


def doubtful_input_columns(design: Design, frame: pd.DataFrame) -> set[str]:
    """The inputs whose columns are in another letter case and may hold outputs, as `T` may beside an input `t`.

    There is no such doubt where the frame has all the inputs, and an output besides.
    """
    columns = input_columns(design, frame)
    if len(design.inputs) == len(columns) < len(data_columns(frame)):
        return set()
    return {name for name, column in columns.items() if column not in _spellings(name)}


def data_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that hold neither ids, nor an index that pandas wrote without a name."""
    ids = id_column(frame)
    return [name for name in frame.columns if name != ids and not name.startswith("Unnamed")]


def to_floats(column: pd.Series) -> np.ndarray:
    """Return a column as floats, with NaN for any cell that is no number."""
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def list_ids(ids: Iterable[object]) -> str:
    """Ids as they were written, even if pandas has read them as floats."""
    return listing((shorten(run_id, _ID_CHARACTERS_SHOWN).removesuffix(".0") for run_id in ids), IDS_SHOWN)


def _to_table(outputs: object, decimal: str | None) -> OutputsTable:
    if isinstance(outputs, str | os.PathLike):
        content = read_bytes(outputs)
        frame, _ = read_table(content, str(outputs), target=ID_COLUMN, decimal=decimal)
        return OutputsTable(with_tidy_names(frame), open_line=find_open_line(content, str(outputs), frame))
    if isinstance(outputs, Mapping | pd.Series):
        if any(tidy_name(key).casefold() == ID_COLUMN for key in outputs.keys() if isinstance(key, str)):  # noqa: SIM118
            return _table_in_memory(_frame_of_columns(outputs))
        return _table_in_memory(_frame_by_id(outputs).rename_axis(ID_COLUMN))._replace(by_id=True)
    if isinstance(outputs, pd.DataFrame):
        return _table_in_memory(outputs)
    raise PMEError(f"Outputs are matched by {ID_COLUMN}. Give a file, a data frame with that column, or a dict by id.")


def _table_in_memory(frame: pd.DataFrame) -> OutputsTable:
    index_name = tidy_name(frame.index.name).casefold()
    labels = {tidy_name(name): to_label(name) for name in frame.columns}
    ids_are_index = index_name in _ID_NAMES and index_name not in map(str.casefold, labels)
    frame = with_tidy_names(frame)
    return OutputsTable(frame.copy().reset_index() if ids_are_index else frame, labels=labels)


def _frame_of_columns(columns: Mapping[Any, Any] | pd.Series) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(columns))
    except (TypeError, ValueError) as error:
        raise PMEError(f"The outputs are not columns of one length ({shorten(error)}).") from None


def _frame_by_id(outputs: Mapping[Any, Any] | pd.Series) -> pd.DataFrame:
    """The keys are ids, each with a number, a vector or a dict. Or else they are names, each with outputs by id."""
    if isinstance(outputs, pd.Series) and outputs.dtype.kind in "biuf":
        return outputs.to_frame(name=0)
    keys = pd.Index(list(outputs.keys()))
    entries = [entry for _, entry in outputs.items()]
    named = [entry for entry in entries if isinstance(entry, Mapping | pd.Series)]
    # The labels of outputs may be numbers too, but hardly as large as ids.
    if named and len(named) == len(entries) and not (to_floats(pd.Series(keys)) >= LEAST_ID).any():
        return _frame_of_columns(outputs)
    if named:
        return pd.DataFrame([dict(entry) if isinstance(entry, Mapping | pd.Series) else {} for entry in entries], keys)
    lengths = {len(entry) for entry in entries if pd.api.types.is_list_like(entry)}
    if not lengths:
        return pd.Series(entries, keys, dtype=object).infer_objects().to_frame(name=0)
    if len(lengths) > 1:
        raise PMEError(f"Every run must have as many outputs, but they have {listing(sorted(lengths))}.")
    [width] = lengths
    failed = [np.nan] * width  # a failed run may have one NaN or code in place of its vector
    return pd.DataFrame([list(entry) if pd.api.types.is_list_like(entry) else failed for entry in entries], keys)
