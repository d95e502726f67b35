"""Read a design's rows back from its CSV file, which need not exist."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from pme_nb.io.designs import ID_COLUMN, Design, rows_path
from pme_nb.io.output_tables import id_column, input_columns, to_floats
from pme_nb.io.tables.column_types import with_tidy_names
from pme_nb.support.markup import csv_text

# The position of text that is no label of its input. It differs from that of every label.
_UNKNOWN_LABEL = -1.0


def read_rows(path: Path, design: Design) -> pd.DataFrame | None:
    """Return the inputs that the design's CSV file has, by id. Only the plan is needed, so the answer may be `None`."""
    if not rows_path(path).is_file():
        return None
    try:
        frame = pd.read_csv(
            rows_path(path),
            on_bad_lines="skip",
            encoding_errors="replace",
            dtype={csv_text(name): str for name in design.types.labels},
            keep_default_na=False,  # "None" and "NA" may be labels
            low_memory=False,
        )
    except (OSError, ValueError):
        return None
    frame = with_tidy_names(frame)
    if ID_COLUMN not in frame or frame.columns.has_duplicates:
        return None
    rows = inputs_by_id(design, frame)
    return rows[~rows.index.duplicated()]


def all_rows(path: Path, design: Design) -> np.ndarray | None:
    """Return the row of each run in order, if the design's CSV file has them all."""
    rows = read_rows(path, design)
    if rows is None:
        return None
    x = rows.reindex(index=design.first_id + np.arange(design.plan.runs), columns=design.inputs).to_numpy(dtype=float)
    return x if _are_valid(design, x) else None


def describe_design_run(path: Path, design: Design, number: int) -> str:
    """Return the id of the run with this number, and its inputs if the design's CSV file is at hand."""
    run_id = design.first_id + number
    rows = read_rows(path, design)
    if rows is not None:
        x = rows.reindex(index=[run_id], columns=design.inputs).to_numpy(dtype=float)
        if _are_valid(design, x):
            return f"{ID_COLUMN} {run_id} ({design.types.describe(x[0])})"
    return f"{ID_COLUMN} {run_id}"


def inputs_by_id(design: Design, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the inputs that a frame has, as floats and under the design's names. A label becomes its position."""
    inputs = {}
    for name, column in input_columns(design, frame).items():
        labels = design.types.labels.get(name)
        inputs[name] = to_floats(frame[column]) if labels is None else _label_positions(frame[column], labels)
    return pd.DataFrame(inputs, index=to_floats(frame[id_column(frame)]))


def _are_valid(design: Design, x: np.ndarray) -> bool:
    is_labelled = [name in design.types.labels for name in design.inputs]
    return bool(np.isfinite(x).all() and (x[:, is_labelled] != _UNKNOWN_LABEL).all())


def _label_positions(cells: pd.Series, labels: Sequence[str]) -> np.ndarray:
    """On its way through other programs, a label may have changed its letter case, or been read as a number."""
    exact = {spelling: code for code, label in enumerate(labels) for spelling in (csv_text(label), label)}
    loose: dict[str | float, float] = {}
    for spelling, code in exact.items():
        key = _loosely(spelling)
        loose[key] = code if loose.get(key, code) == code else np.nan  # it could be either label

    def position(cell: object) -> float:
        if isinstance(cell, str) and cell in exact:
            return exact[cell]
        key = _loosely(cell)
        # A number that is no label may be the simulator's own code for one, which cannot be compared.
        return loose.get(key, _UNKNOWN_LABEL if isinstance(key, str) and key else np.nan)

    codes, distinct = pd.factorize(cells)
    positions = np.array([*map(position, distinct), np.nan], dtype=float)
    return positions[codes]  # an empty cell has the code -1


def _loosely(cell: object) -> str | float:
    text = str(cell).strip().casefold()
    with suppress(ValueError):
        if np.isfinite(float(text)):
            return float(text)
    return text
