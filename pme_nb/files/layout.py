"""Find the table among the rows of a file: below any title, and above any totals or footnotes."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from pme_nb.errors import PMEError, listing
from pme_nb.files.columns import tidy_name

_SUMMARY = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|gesamt|somme|mean|average|moyenne|mittelwert)\s*:?")
_NUMERIC = re.compile(r"[-+−(]?[\d.,]*\d[\d.,\s]*([eE][-+]?\d+)?[%)]?")


class Row(NamedTuple):
    line: int
    cells: list[Any]


def table_of(rows: Sequence[Row], unit: str) -> tuple[pd.DataFrame, list[str]]:
    """Cells stay as they were read. `unit` is what the file calls a row."""
    rows = [row for row in map(_trimmed, rows) if row.cells]
    if not rows:
        raise PMEError("The file is empty.")
    margin = min(next(n for n, cell in enumerate(row.cells) if cell != "") for row in rows)
    rows = [Row(row.line, row.cells[margin:]) for row in rows]
    start, header = _header(rows, unit)
    body, asides = [], []
    for row in rows[start + 1 :]:
        if _is_aside(row, header, is_last=row.line >= rows[-min(3, len(rows))].line):
            asides.append(row.line)
        elif len(row.cells) > len(header):
            raise PMEError(
                f"{unit.title()} {row.line} has {len(row.cells)} cells, but the header has {len(header)}. "
                "Name every column, and put quotes around a cell that holds the delimiter."
            )
        else:
            body.append(row)
    names = [tidy_name(cell) or f"Unnamed {n + 1}" for n, cell in enumerate(header)]
    cells = [row.cells + [""] * (len(names) - len(row.cells)) for row in body]
    frame = pd.DataFrame(cells, pd.Index([row.line for row in body], name=unit), names, dtype=object)
    spacers = [name for n, name in enumerate(names) if header[n] == "" and (frame.iloc[:, n] == "").all()]
    notices = [f"Left out as totals, notes or repeated headers: {unit} {listing(asides)}."] * bool(asides)
    return frame.drop(columns=spacers), notices


def _trimmed(row: Row) -> Row:
    cells = ["" if cell is None else cell.strip() if isinstance(cell, str) else cell for cell in row.cells]
    while cells and cells[-1] == "":
        cells.pop()
    return Row(row.line, cells)


def _is_number(cell: Any) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def _header(rows: Sequence[Row], unit: str) -> tuple[int, list[Any]]:
    """The row of names above the first row of data."""
    widths = Counter(len(row.cells) for row in rows[:1_000] if len(row.cells) > 1)
    if not widths:
        raise PMEError("The file has a single column. Part the columns by commas, semicolons or tabs.")
    width = widths.most_common(1)[0][0]
    numbers = Counter(sum(map(_is_number, row.cells)) for row in rows[:1_000] if len(row.cells) == width).most_common(
        1
    )[0][0]
    first = next(
        n
        for n, row in enumerate(rows)
        if len(row.cells) >= width - 1 and sum(map(_is_number, row.cells)) >= max(numbers - 1, min(numbers, 2))
    )

    def named(n: int) -> int:
        return sum(cell != "" and not _is_number(cell) for cell in rows[n].cells)

    above = [n for n in range(first) if len(rows[n].cells) >= width - 1 and named(n) >= max(2, width / 2)]
    if len(rows) == 1:
        raise PMEError("The table has no rows under its header.")
    if not above:
        raise PMEError(f"No row of column names stands above the numbers in {unit} {rows[first].line}. Add one.")
    # A row of units has repeats or gaps, which a row of names has not.
    start = max(above, key=lambda n: (min(len(set(rows[n].cells) - {""}), width), -n))
    header = rows[start].cells
    # R writes row names without a heading.
    return start, ["", *header] if len(header) == width - 1 and not _is_number(rows[first].cells[0]) else header


def _is_aside(row: Row, header: Sequence[Any], is_last: bool) -> bool:
    first = row.cells[0]
    if not isinstance(first, str) or _is_number(first):
        return False
    note = (first.startswith("#") and not any(map(_is_number, row.cells[1:]))) or (len(row.cells) == 1 and is_last)
    return note or row.cells == header or (is_last and bool(_SUMMARY.fullmatch(first)))
