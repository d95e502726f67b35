"""Tables and vectors in memory, from any library, as pandas objects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pme_nb.io.tables.alignment import check_labels_match
from pme_nb.support.errors import PMEError, shorten

if TYPE_CHECKING:
    import narwhals.stable.v2 as nw

# What a user passed as the data or the target, before any check: a data frame, a name, or anything NumPy converts.
Unchecked: TypeAlias = Any


class Framed(NamedTuple):
    """A data frame, and whether its index is the user's own. The rows of an array or a polars table have no labels."""

    frame: pd.DataFrame
    labelled: bool


def to_frame(data: Unchecked) -> Framed:
    """Convert any library's data frame, a dict of columns, or an array whose columns become x1, x2, ..."""
    if isinstance(data, pd.DataFrame):
        return Framed(_with_native_columns(pd.DataFrame(data)), labelled=True)
    if isinstance(data, Mapping):
        return _from_columns(data)
    if converted := _from_other_library(data):
        return converted
    try:
        if getattr(getattr(data, "dtype", None), "names", None):  # a structured array
            return Framed(pd.DataFrame(_in_native_order(data)), labelled=False)
        array = _to_array(data)
    except ValueError as error:
        raise PMEError(f"The data is not a table: {error}") from None
    if array.ndim != 2:
        raise PMEError(f"The data must be a data frame, a path, or an array of rows; got shape {array.shape}.")
    return Framed(pd.DataFrame(array, columns=[f"x{i + 1}" for i in range(array.shape[1])]), labelled=False)


def to_data_frame(data: Unchecked) -> pd.DataFrame | None:
    """Any library's data frame as one of pandas, or None if `data` is anything else."""
    if isinstance(data, pd.DataFrame):
        return data
    is_table = any(hasattr(type(data), member) for member in ("columns", "schema"))
    converted = _from_other_library(data) if is_table else None
    return None if converted is None else converted.frame


def to_target(target: Unchecked) -> Framed | None:
    """Outputs as a frame with a column for each, or None if `target` is the name of a column."""
    if isinstance(target, Mapping):
        if any(np.ndim(values) > 0 for values in target.values()):
            return _from_columns(target)
        target = pd.Series(target)
    if isinstance(target, pd.Series | pd.DataFrame):
        converted: Framed | None = Framed(_with_native_columns(pd.DataFrame(target)), labelled=True)
    else:
        converted = _from_other_library(target)
    if converted is None:
        try:
            array = _to_array(target)
        except ValueError as error:
            raise PMEError(f"The target is not a vector or a table: {error}") from None
        if array.ndim == 0:
            return None
        if array.ndim > 2:
            raise PMEError(f"The target has shape {array.shape}, but must have one column for each output.")
        converted = Framed(pd.DataFrame(array).rename(columns=lambda _: ""), labelled=False)
    if converted.frame.shape[1] == 0:
        raise PMEError("The target has no columns.")
    return converted


def _to_array(data: Unchecked) -> np.ndarray:
    """`np.asarray` alone would uncover the values that a masked array hides."""
    if np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(float), np.nan)
    return _in_native_order(np.asarray(data))


def _in_native_order(array: np.ndarray) -> np.ndarray:
    """pandas cannot work on big-endian numbers, which FITS and NetCDF files hold."""
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def _with_native_columns(frame: pd.DataFrame) -> pd.DataFrame:
    of_numpy = {name: dtype for name, dtype in frame.dtypes.items() if isinstance(dtype, np.dtype)}
    swapped = {name: dtype.newbyteorder("=") for name, dtype in of_numpy.items() if not dtype.isnative}
    return frame.astype(swapped) if swapped else frame


def _from_columns(given: Mapping[object, Unchecked]) -> Framed:
    """pandas joins Series by label and other columns by position, so first check that this pairs the right rows."""
    columns = {}
    labels = {}
    for name, column in given.items():
        if isinstance(column, pd.Series):
            labels[name] = column.index
        elif (converted := _from_other_library(column)) and converted.frame.shape[1] == 1:
            column = converted.frame.iloc[:, 0].array
        columns[name] = column

    if labels:
        longest = max(labels, key=lambda name: len(labels[name]))
        for name, own in labels.items():
            if own.equals(labels[longest]):
                continue
            both = f"the columns {longest} and {name}"
            check_labels_match(labels[longest], own, both)
            if len(labels) < len(columns):
                raise PMEError(f"The row labels of {both} differ, and other columns have none. Pass a data frame.")
    try:
        return Framed(_with_native_columns(pd.DataFrame(columns)), labelled=bool(labels))
    except (TypeError, ValueError) as error:
        raise PMEError(f"The data is not a table: {error}") from None


def _from_other_library(data: Unchecked) -> Framed | None:
    """A table or a series of a library that narwhals knows, such as polars, Arrow or Dask. Otherwise None."""
    if isinstance(data, str | list | tuple | np.ndarray):
        return None
    import narwhals.stable.v2 as nw

    table = nw.from_native(data, allow_series=True, pass_through=True)
    if type(table).__module__.startswith("pyarrow") and hasattr(table, "schema"):  # record batches
        table = nw.from_arrow(table, backend="pyarrow")
    if isinstance(table, nw.Series):
        table = table.to_frame()
    if isinstance(table, nw.LazyFrame):
        try:
            table = table.collect()
        except Exception as error:  # each library has its own errors
            raise PMEError(f"The lazy table could not be computed: {shorten(error)}") from error
    if not isinstance(table, nw.DataFrame):
        return None
    if table.implementation.is_pandas_like():
        return Framed(table.to_pandas(), labelled=True)
    # Column by column, because polars needs pyarrow to convert a whole table.
    return Framed(pd.DataFrame({name: _to_series(table.get_column(name)) for name in table.columns}), labelled=False)


def _to_series(column: nw.Series[Any]) -> pd.Series:
    import narwhals.stable.v2 as nw

    if column.dtype.is_float() or column.dtype.is_integer():
        return pd.Series(column.to_numpy())  # a null becomes NaN
    if column.dtype in (nw.Categorical, nw.Enum):
        return pd.Series(column.to_list(), dtype="category")
    return pd.Series(column.to_list())
