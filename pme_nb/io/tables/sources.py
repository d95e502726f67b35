"""The table and the target that a user gives, each of which may be a file.

With the target apart, a file may be bare numbers without a header, as SALib and `numpy.savetxt` write them.
"""

import os
from typing import NamedTuple

import numpy as np
import pandas as pd

from pme_nb.io.files import read_bytes
from pme_nb.io.tables.column_types import tidy_name
from pme_nb.io.tables.decoding import decode
from pme_nb.io.tables.frames import Framed, Unchecked, to_frame
from pme_nb.io.tables.packed import unpacked
from pme_nb.io.tables.reading import read_table
from pme_nb.io.tables.targets import first_name
from pme_nb.io.tables.typed_files import read_typed
from pme_nb.io.tables.workbook import is_legacy_excel, is_xlsx
from pme_nb.support.errors import PMEError, shorten
from pme_nb.support.types import PathLike


class Source(NamedTuple):
    """A table, the name or the values of its target, and a notice for each guess or omission in reading files."""

    table: Framed
    target: Unchecked
    notices: list[str]


def read_source(
    data: Unchecked, target: Unchecked, sheet: str | None, encoding: str | None, decimal: str | None
) -> Source:
    """A text `target` is the name of a column if the table has one of that name, and else that of a file."""
    is_file = isinstance(data, str | os.PathLike)
    if not is_file and (sheet, encoding, decimal) != (None, None, None):
        raise PMEError("sheet, encoding and decimal apply only to files.")
    may_be_file = isinstance(target, os.PathLike) or (
        isinstance(target, str) and os.path.isfile(os.path.expanduser(target))
    )
    may_be_apart = may_be_file or not isinstance(target, str)

    notices: list[str] = []
    if not is_file:
        table = to_frame(data)
    else:
        content = read_bytes(data)
        bare = _bare_numbers(content, data, encoding) if may_be_apart and decimal != "," else None
        if bare is None:
            name = first_name(target)
            frame, notices = read_table(
                content, str(data), target=name, sheet=sheet, encoding=encoding, decimal=decimal
            )
        else:
            frame = to_frame(bare).frame.set_axis(pd.RangeIndex(1, len(bare) + 1, name="row"))
            notices = [f"{os.path.basename(data)} has no header, so its columns are named x1, x2, ..."]
        table = Framed(frame, labelled=False)

    columns = {tidy_name(name).casefold() for name in table.frame.columns}
    if may_be_file and not (isinstance(target, str) and tidy_name(target).casefold() in columns):
        target = _read_targets(target, encoding, decimal)
    return Source(table, target, notices)


def _read_targets(path: PathLike, encoding: str | None, decimal: str | None) -> np.ndarray | dict[str, np.ndarray]:
    """A file of outputs alone, with a row for each run. A single column is no table, and is read here."""
    content = read_bytes(path)
    bare = None if decimal == "," else _bare_numbers(content, path, encoding)
    if bare is not None:
        return bare
    lines = _lines(content, path, encoding)
    if lines and (column := _to_numbers(lines[1:])) is not None and column.shape[1] == 1 and decimal != ",":
        return {lines[0].strip().strip('"'): column[:, 0]}
    frame, _ = read_table(content, str(path), encoding=encoding, decimal=decimal)
    if list(frame.columns) == [f"x{i + 1}" for i in range(frame.shape[1])]:  # an array, whose columns have no names
        return frame.to_numpy()
    return {str(name): column.to_numpy() for name, column in frame.items()}


def _bare_numbers(content: bytes, path: PathLike, encoding: str | None) -> np.ndarray | None:
    """The rows of a text file that starts with numbers, or `None` for any other file."""
    lines = _lines(content, path, encoding)
    first_row = _to_numbers(lines[:1])
    if first_row is None or _is_count_of_columns(lines[0]):
        return None
    numbers = _to_numbers(lines)
    if numbers is None:
        bad = next(line for line in lines if getattr(_to_numbers([line]), "shape", None) != first_row.shape)
        raise PMEError(
            f"{path} has no header, so each line must hold {first_row.size} numbers, but one is {shorten(bad)!r}."
        )
    return numbers


def _is_count_of_columns(line: str) -> bool:
    """Whether this is the header 0,1,2,... that pandas writes for an array."""
    cells = line.strip().split(",")
    return cells == [str(number) for number in range(len(cells))] and len(cells) > 1


def _lines(content: bytes, path: PathLike, encoding: str | None) -> list[str]:
    """The lines of a text file that are not blank. Any other file has none.

    Comments are left out too, unless one is the header that NumPy writes, with a name for each column.
    """
    try:
        content = unpacked(content)
        if is_xlsx(content) or is_legacy_excel(content) or read_typed(content) is not None:
            return []
        text, _ = decode(content, encoding)
    except PMEError as error:
        raise type(error)(f"{path}: {error}") from None
    lines = [line for line in text.splitlines() if line.strip()]
    rows = [line for line in lines if not line.startswith("#")]
    if rows and lines[0] != rows[0]:
        header = lines[lines.index(rows[0]) - 1].lstrip("# ")
        if len(header.replace(",", " ").split()) == len(rows[0].replace(",", " ").split()):
            return [header, *rows]
    return rows


def _to_numbers(lines: list[str]) -> np.ndarray | None:
    if not lines:
        return None
    try:
        return np.loadtxt(lines, delimiter="," if "," in lines[0] else None, ndmin=2)
    except ValueError:
        return None
