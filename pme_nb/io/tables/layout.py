"""Find the table among the rows of a file: below any title, and above any totals or footnotes."""

from collections.abc import Sequence

import pandas as pd

from pme_nb.io.tables.column_types import tidy_name
from pme_nb.io.tables.header import aligned_header, count_rows_of_units, find_header
from pme_nb.io.tables.rows import Cell, Row, count_numeric, looks_numeric
from pme_nb.io.tables.summaries import SUMMARY_LABEL
from pme_nb.support.errors import PMEError, listing, shorten

# How much a notice shows of a row.
_QUOTED_CELLS = 5
_QUOTED_LENGTH = 20


def find_table(rows: Sequence[Row], row_word: str, target: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Return the table, with its cells as they were read, and a notice of the rows that were left out.

    `row_word` is what messages call a row, and names the index. `target` helps to find the header.
    """
    rows = _without_margins(rows)
    header_position = find_header(rows, row_word, target)
    below = rows[header_position + 1 :]
    header = aligned_header(rows[header_position].cells, below[:2])
    body, skipped_lines = _select_body(below, header, row_word)
    notices = []
    for _ in range(count_rows_of_units(body)):
        line, cells = body.pop(0)
        quoted = listing((repr(shorten(cell, _QUOTED_LENGTH)) for cell in cells if cell != ""), _QUOTED_CELLS)
        notices.append(f"Left out as units or descriptions: {row_word} {line} ({quoted}).")
    if skipped_lines:
        notices.append(f"Left out as totals, notes or repeated headers: {row_word} {listing(skipped_lines)}.")
    return _to_frame(header, body, row_word), notices


def _without_margins(rows: Sequence[Row]) -> list[Row]:
    """Drop empty rows, and the empty columns to the left of everything."""
    rows = [row for row in map(_trimmed, rows) if row.cells]
    if not rows:
        raise PMEError("The file is empty.")
    margin = min(map(_first_filled, rows))
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _trimmed(row: Row) -> Row:
    """The row with its text stripped, "" for each empty cell, and no empty cells at its end."""
    cells: list[Cell] = []
    for cell in row.cells:
        if isinstance(cell, str):
            cells.append(cell.strip())
        else:
            cells.append("" if cell is None else cell)
    while cells and cells[-1] == "":
        cells.pop()
    return Row(row.line, cells)


def _first_filled(row: Row) -> int:
    return next(position for position, cell in enumerate(row.cells) if cell != "")


def _select_body(rows: Sequence[Row], header: list[Cell], row_word: str) -> tuple[list[Row], list[int]]:
    """Sort the rows under the header into data, and the line numbers of everything else."""
    footer_start = len(rows)
    while footer_start > 0 and _is_footnote(rows[footer_start - 1]):
        footer_start -= 1

    body = []
    skipped_lines = []
    for position, row in enumerate(rows):
        if position >= footer_start or _is_comment(row) or row.cells == header:
            skipped_lines.append(row.line)
        elif len(row.cells) > len(header):
            raise PMEError(
                f"{row_word.title()} {row.line} has {len(row.cells)} cells, but the header has {len(header)}. "
                "Name every column, and put quotes around a cell that holds the delimiter."
            )
        else:
            body.append(row)
    return body, skipped_lines


def _is_comment(row: Row) -> bool:
    """A row such as "#7, 0.3, 1.2" is data with a label, so a comment must have no numbers."""
    return str(row.cells[0]).startswith("#") and count_numeric(row.cells[1:]) == 0


def _is_footnote(row: Row) -> bool:
    """Whether a row is a lone piece of text, or starts with a label such as "Total"."""
    label = row.cells[_first_filled(row)]
    if not isinstance(label, str) or looks_numeric(label):
        return False
    return len(row.cells) == 1 or bool(SUMMARY_LABEL.fullmatch(label))


def _to_frame(header: list[Cell], body: list[Row], row_word: str) -> pd.DataFrame:
    """Pad short rows, name the columns that have no heading, and drop those that have no cells either."""
    names = [tidy_name(cell) or f"Unnamed {number}" for number, cell in enumerate(header, 1)]
    cells = [row.cells + [""] * (len(names) - len(row.cells)) for row in body]
    lines = pd.Index([row.line for row in body], name=row_word)
    frame = pd.DataFrame(cells, index=lines, columns=names, dtype=object)
    spacers = [name for i, name in enumerate(names) if header[i] == "" and (frame.iloc[:, i] == "").all()]
    return frame.drop(columns=spacers)
