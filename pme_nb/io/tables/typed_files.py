"""Files whose columns have names and types already: Parquet, Stata and NumPy's own. None is ever unpickled."""

import io
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pme_nb.io.files import check_size
from pme_nb.io.tables.frames import to_frame
from pme_nb.support.errors import PMEError, shorten

_BYTES_PER_CELL = 8

# Stata's older files start with the format's version, the order of bytes, and the bytes 1 and 0.
_OLD_STATA_SIGNATURES = tuple(bytes([version, order, 1, 0]) for version in range(104, 116) for order in (1, 2))


def _read_parquet(content: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise PMEError("A Parquet file needs the package pyarrow: pip install pyarrow.") from None
    metadata = parquet.read_metadata(io.BytesIO(content))
    # Runs of equal values take next to no room even before compression, so the cells are counted too.
    encoded_size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    check_size(max(encoded_size, metadata.num_rows * metadata.num_columns * _BYTES_PER_CELL), "Its unpacked content")
    frame = pd.read_parquet(io.BytesIO(content))
    return frame.reset_index(drop=not any(frame.index.names))


def _read_stata(content: bytes) -> pd.DataFrame:
    """Labelled values become categories, unless a column mixes them with plain numbers, as a scale's ends do."""
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    try:
        labelled = pd.read_stata(io.BytesIO(content))
    except ValueError:  # two values share a label
        return frame
    for name, column in labelled.select_dtypes("category").items():
        if all(isinstance(label, str) for label in column.dropna().unique()):
            frame[name] = column
    return frame


def _read_npy(content: bytes) -> pd.DataFrame:
    file = io.BytesIO(content)
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise PMEError("The array holds Python objects, which cannot be read safely. Save it as numbers, or as CSV.")
    check_size(math.prod(shape) * dtype.itemsize, "The array")
    array = np.load(io.BytesIO(content), allow_pickle=False)
    return to_frame(array[:, None] if array.ndim == 1 and not array.dtype.names else array).frame


class _Format(NamedTuple):
    name: str
    suffix: str
    signatures: tuple[bytes, ...]
    read: Callable[[bytes], pd.DataFrame]


_FORMATS = (
    _Format("Parquet", ".parquet", (b"PAR1\x15", b"PAR1\x19"), _read_parquet),
    _Format("Stata", ".dta", (b"<stata_dta>", *_OLD_STATA_SIGNATURES), _read_stata),
    _Format("NumPy", ".npy", (b"\x93NUMPY",), _read_npy),
)

SUFFIXES = tuple(file_format.suffix for file_format in _FORMATS)


def read_typed(content: bytes) -> pd.DataFrame | None:
    """The table in such a file, indexed by row number from 1, or `None` if it is of another kind."""
    for file_format in _FORMATS:
        if content.startswith(file_format.signatures):
            try:
                frame = file_format.read(content)
            except PMEError:
                raise
            except Exception as error:  # each library has errors of its own
                raise PMEError(f"This {file_format.name} file is damaged or cut short ({shorten(error)}).") from None
            return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))
    return None
