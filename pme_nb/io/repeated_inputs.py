"""Compare the inputs that a user's outputs repeat with those of the design."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pme_nb.io.cut_files import last_filled_column
from pme_nb.io.design_rows import inputs_by_id, read_rows
from pme_nb.io.designs import Design, plan_path
from pme_nb.io.output_tables import (
    ColumnsLike,
    OutputsTable,
    doubtful_input_columns,
    input_columns,
    list_ids,
    output_columns,
    to_floats,
)
from pme_nb.support.errors import PMEError

# A simulator may print its inputs with few digits. So an input that it repeats may differ from the design's by a
# share of that input's standard deviation, plus a share of its value. The inputs of another row differ by far more.
_INPUT_TOLERANCE_IN_DEVIATIONS = 0.05
_INPUT_RELATIVE_TOLERANCE = 1e-4

# A column that agrees with an input to about six digits is a copy of it.
_COPY_TOLERANCE = 1e-5


def check_repeated_inputs(
    path: Path, design: Design, tables: Sequence[OutputsTable], column: ColumnsLike | None
) -> None:
    """Compare any inputs that the tables repeat with those in the design's CSV file at `path`, if it is at hand.

    This catches a spreadsheet in which some columns were sorted without the others.
    """
    with_inputs = [table for table in tables if not table.by_id and input_columns(design, table.frame)]
    if not with_inputs or path == plan_path(path):
        return
    rows = read_rows(path, design)
    if rows is None:
        return
    for table in with_inputs:
        _compare_inputs(design, table, rows)
        if column is None:
            _check_output_is_no_input(design, table, rows)


def _check_output_is_no_input(design: Design, table: OutputsTable, rows: pd.DataFrame) -> None:
    """A table that repeats the inputs with one of them renamed, and has no output, seems to have just one."""
    column = next(iter(output_columns(design, table, None).values()))
    repeated = inputs_by_id(design, table.frame)
    outputs = to_floats(table.frame[column])
    for name in rows.columns.difference(repeated.columns):
        written = rows[name].reindex(repeated.index).to_numpy()
        if np.allclose(outputs, written, rtol=_COPY_TOLERANCE, atol=0):
            raise PMEError(
                f'The column {column} repeats the input {name}. If it is the output, pass column="{column}".'
            )


def _compare_inputs(design: Design, table: OutputsTable, rows: pd.DataFrame) -> None:
    repeated = inputs_by_id(design, table.frame)
    if table.open_line is not None and len(repeated) > 0:
        last_column = last_filled_column(table.frame)
        for name, column in input_columns(design, table.frame).items():
            if column == last_column:  # the file may have been cut inside this cell
                repeated.iloc[-1, repeated.columns.get_loc(name)] = np.nan

    wrong = np.zeros(len(repeated), dtype=bool)
    doubtful = doubtful_input_columns(design, table.frame)
    for name in repeated.columns.intersection(rows.columns):
        given = repeated[name].to_numpy()
        written = rows[name].reindex(repeated.index).to_numpy()
        deviation = 0.0 if name in design.types.labels else rows[name].std()
        differs = _differs(given, written, deviation)
        if name in doubtful and differs.any():
            both = ~np.isnan(given + written)
            is_reordered = not _differs(np.sort(given[both]), np.sort(written[both]), deviation).any()
            mostly_agrees = differs[both].mean() < 0.5
            if not (is_reordered or mostly_agrees):
                continue
        wrong |= differs
    if wrong.any():
        raise PMEError(
            f"{wrong.sum():,} rows hold other inputs than the design, at the ids {list_ids(repeated.index[wrong])}."
        )


def _differs(given: np.ndarray, written: np.ndarray, deviation: float) -> np.ndarray:
    tolerance = _INPUT_TOLERANCE_IN_DEVIATIONS * deviation + _INPUT_RELATIVE_TOLERANCE * np.abs(written)
    return np.abs(given - written) > tolerance
