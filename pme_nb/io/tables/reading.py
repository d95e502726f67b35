"""Read a table from a file as people really save it.

To support another file format, write a function from its bytes to `FileRows`, and list it in `_FORMATS`.
One whose columns have names and types already goes in `typed_files.py`.
"""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from pme_nb.io.tables import delimited, packed, typed_files, workbook
from pme_nb.io.tables.layout import find_table
from pme_nb.io.tables.numerals import with_numbers
from pme_nb.io.tables.rows import FileRows, ReadOptions
from pme_nb.io.tables.summaries import without_summaries
from pme_nb.support.errors import PMEError, prefixing_errors, shorten


class _Format(NamedTuple):
    """A file format. It is recognised by a file's content, and its suffixes serve only to filter a file dialog."""

    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, ReadOptions], FileRows]
    suffixes: tuple[str, ...]


# The first format that recognises a file reads it. Delimited text has no signature, so it is the fallback.
_FORMATS = (
    _Format(workbook.is_xlsx, workbook.read_rows, (".xlsx",)),
    _Format(workbook.is_legacy_excel, workbook.refuse_legacy_excel, ()),
    _Format(lambda content: True, delimited.read_rows, (".csv", ".tsv", ".txt")),
)


def known_suffixes() -> list[str]:
    """The usual suffixes of the files that `read_table` can read, in alphabetical order."""
    of_rows = [suffix for file_format in _FORMATS for suffix in file_format.suffixes]
    return sorted([*of_rows, *packed.SUFFIXES, *typed_files.SUFFIXES])


def read_table(
    content: bytes,
    name: str,
    *,
    target: object = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table in a file, indexed by line number, and a notice for each guess or omission.

    `name` is the file's name, for error messages. If `target` is text, it names a column, which helps to find the
    sheet and the header. `sheet`, `encoding` and `decimal` are detected unless they are given.
    """
    if not isinstance(encoding, str | None):
        raise PMEError(f'encoding must be a name such as "cp1252", not {shorten(repr(encoding))}.')
    if decimal not in (None, ".", ","):
        raise PMEError(f'decimal must be "." or ",", not {decimal!r}.')
    options = ReadOptions(target if isinstance(target, str) else None, sheet, encoding)
    with prefixing_errors(name):
        content = packed.unpacked(content)
        if (typed := typed_files.read_typed(content)) is not None:
            return typed, []
        file_format = next(candidate for candidate in _FORMATS if candidate.recognises(content))
        file = file_format.read(content, options)
        frame, layout_notices = find_table(file.rows, file.row_word, options.target)
        frame = with_numbers(frame, decimal, file.delimiter)
        frame, summary_notices = without_summaries(frame)
    return frame, file.notices + layout_notices + summary_notices
