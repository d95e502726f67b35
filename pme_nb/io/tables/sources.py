"""The table and the target that a user gives, each of which may be a file.

With the target apart, a file may be bare numbers without a header, as SALib and `numpy.savetxt` write them.
"""

import os
from typing import NamedTuple

import numpy as np
import pandas as pd

from pme_nb.io.files import read_bytes
from pme_nb.io.tables.bare_files import bare_numbers, single_column, text_lines
from pme_nb.io.tables.column_types import tidy_name
from pme_nb.io.tables.frames import Framed, Unchecked, to_frame
from pme_nb.io.tables.reading import known_suffixes, read_table
from pme_nb.io.tables.targets import first_name
from pme_nb.support.errors import PMEError, prefixing_errors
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

    notices: list[str] = []
    if not is_file:
        table = to_frame(data)
    else:
        content = read_bytes(data)
        bare = None
        if may_be_file or not isinstance(target, str) or _looks_like_a_file(target):
            with prefixing_errors(data):
                bare = bare_numbers(text_lines(content, encoding), decimal)
        if bare is None:
            name = first_name(target)
            frame, notices = read_table(
                content, str(data), target=name, sheet=sheet, encoding=encoding, decimal=decimal
            )
        elif isinstance(target, str) and not may_be_file:
            raise PMEError(f"The target must be a file of outputs, since {data} has no header. There is no {target}.")
        else:
            frame = to_frame(bare).frame.set_axis(pd.RangeIndex(1, len(bare) + 1, name="row"))
            notices = [f"{os.path.basename(data)} has no header, so its columns are named x1, x2, ..."]
        table = Framed(frame, labelled=False)

    columns = {tidy_name(name).casefold() for name in table.frame.columns}
    if may_be_file and not (isinstance(target, str) and tidy_name(target).casefold() in columns):
        target = _read_targets(target, encoding, decimal)
    return Source(table, target, notices)


def _looks_like_a_file(name: str) -> bool:
    return name.lower().endswith((*known_suffixes(), ".dat", ".out"))


def _read_targets(path: PathLike, encoding: str | None, decimal: str | None) -> np.ndarray | dict[str, np.ndarray]:
    """A file of outputs alone, with a row for each run."""
    content = read_bytes(path)
    with prefixing_errors(path):
        lines = text_lines(content, encoding)
        if (bare := bare_numbers(lines, decimal)) is not None:
            return bare
        if (column := single_column(lines, decimal)) is not None:
            heading, cells = column
            return cells[:, None] if heading is None else {heading: cells}
    frame, _ = read_table(content, str(path), encoding=encoding, decimal=decimal)
    if list(frame.columns) == [f"x{i + 1}" for i in range(frame.shape[1])]:  # an array, whose columns have no names
        return frame.to_numpy()
    return {str(name): column.to_numpy() for name, column in frame.items()}
