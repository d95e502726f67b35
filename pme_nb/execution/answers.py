"""Read what a user's function returns as a table of outputs."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pme_nb.models.outputs import Outputs, to_label
from pme_nb.support.errors import PMEError, listing, shorten
from pme_nb.support.types import OutputLabel

# NumPy's codes for booleans, integers, unsigned integers, floats, and Python objects, which may be numbers.
_REAL_KINDS = "biufO"

# How much an error message shows of a returned value.
_VALUE_CHARACTERS_SHOWN = 60


class BadAnswer(PMEError):
    """The model returned something that is no table of outputs. That is a bug in it, and no failure of one run."""


def outputs_of_batch(answer: object, rows: int) -> Outputs:
    """Read the answer for a batch: a vector, a matrix with a row for each run, a dict of columns, or a data frame."""
    if isinstance(answer, Mapping):
        columns = [_column(label, column, rows) for label, column in answer.items()]
        labels = _labels(answer)
        if rows > 1 and not any(np.ndim(column) for column in answer.values()):
            raise BadAnswer(f"The model returned a dict of single numbers for {rows:,} rows. It must hold columns.")
        return Outputs(np.column_stack(columns), labels)
    values = _to_floats(answer)
    if rows == 1 and values.ndim < 2:
        values = values.reshape(1, -1)  # a model that ends in `squeeze` drops the axis of the runs
    if values.ndim == 2 and len(values) != rows and values.shape[1] == rows:
        raise BadAnswer(
            f"The model returned shape {values.shape} for {rows:,} rows, but it must have a row for each run and a "
            "column for each output. Transpose it, or use np.column_stack."
        )
    if values.ndim not in (1, 2) or len(values) != rows or values.size == 0:
        raise BadAnswer(
            f"The model returned shape {values.shape} for {rows:,} rows. It must return one number a row, or one row "
            "of numbers for several outputs."
        )
    return Outputs(values, _labels(answer.columns)) if isinstance(answer, pd.DataFrame) else Outputs.of(values)


def outputs_of_row(answer: object) -> Outputs:
    """Read the answer for one row: a number, a vector, a dict of numbers, or a Series."""
    if isinstance(answer, Mapping | pd.DataFrame):
        return outputs_of_batch(answer, 1)
    values = _to_floats(answer)
    if values.size == 0 or values.squeeze().ndim > 1:
        raise BadAnswer(f"The model returned shape {values.shape} for one row. It must return a number or a vector.")
    values = values.reshape(1, -1)
    return Outputs(values, _labels(answer.index)) if isinstance(answer, pd.Series) else Outputs.of(values)


def _column(label: object, column: object, rows: int) -> np.ndarray:
    """A single number stands for a constant column, as it does in a data frame."""
    values = _to_floats(column)
    if values.shape not in ((), (rows,), (rows, 1)):
        raise BadAnswer(
            f"The model returned shape {values.shape} as the output {label!r} of {rows:,} rows. "
            "Each entry of a dict must hold one number a row."
        )
    return np.broadcast_to(values.ravel(), rows)


def _labels(keys: Iterable[object]) -> tuple[OutputLabel, ...]:
    labels = tuple(map(to_label, keys))
    if not labels:
        raise BadAnswer("The model returned no outputs.")
    if len(set(labels)) < len(labels):
        raise BadAnswer(f"The model's outputs need distinct names, but they are {listing(labels)}.")
    return labels


def _to_floats(answer: object) -> np.ndarray:
    """A copy of `answer` as an array of floats, with NaN for masked values.

    Single precision is kept, because it tells the estimators how the outputs were rounded.
    """
    try:
        if isinstance(answer, np.ma.MaskedArray):
            values = np.ma.filled(answer.astype(float), np.nan)
        else:
            values = np.asarray(answer)
        if answer is not None and values.dtype.kind in _REAL_KINDS:
            if values.dtype.hasobject:
                values = np.where(pd.isna(values), np.nan, values)
            return values.astype(np.float32 if values.dtype == np.float32 else float)
    except (TypeError, ValueError):
        pass
    raise BadAnswer(f"The model must return real numbers, but gave {shorten(repr(answer), _VALUE_CHARACTERS_SHOWN)}.")
