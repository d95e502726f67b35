"""Find the row of column names, which may stand below a title, and any rows of units under it."""

import re
import statistics
from collections.abc import Sequence

from pme_nb.io.tables.column_types import tidy_name
from pme_nb.io.tables.rows import Cell, Row, count_numeric
from pme_nb.support.errors import PMEError

# The target's name is sought in this many rows. More would allow longer titles, but also more chance matches.
_MAX_TITLE_ROWS = 50

# The usual shape of a row is judged from this many, so that it stays quick on a large file.
_SAMPLE_ROWS = 1_000

_MOST_ROWS_OF_UNITS = 3  # such as units, symbols and descriptions

# A number, or a measurement such as "12 mm" or "<0.1". The units "1" and "1/s" are neither.
_STARTS_WITH_A_VALUE = re.compile(r"(?!1$|1/)[-+−<>≤≥~($€£ ]*[.,]?\d")


def rows_naming(rows: Sequence[Row], target: str | None) -> list[int]:
    """The positions of the early rows that hold the name `target`, in any letter case, beside other cells."""
    if not isinstance(target, str):
        return []
    wanted = tidy_name(target).casefold()
    return [
        position
        for position, row in enumerate(rows[:_MAX_TITLE_ROWS])
        if len(row.cells) > 1 and any(tidy_name(cell).casefold() == wanted for cell in row.cells)
    ]


def find_header(rows: Sequence[Row], row_word: str, target: str | None) -> int:
    """The position of the wide row that names the target, or else of the row of names above the first numbers."""
    width = _usual_width(rows)
    naming_target = [position for position in rows_naming(rows, target) if _spans_table(rows[position], width)]
    if naming_target:
        return max(naming_target, key=lambda position: min(len(rows[position].cells), width))
    if len(rows) == 1:
        raise PMEError("The table has no rows under its header.")

    first_data = _first_data_row(rows, width)
    candidates = [position for position in range(first_data) if _could_be_header(rows[position], width)]
    if not candidates:
        raise PMEError(
            f"No row of column names stands above the numbers in {row_word} {rows[first_data].line}. Add one."
        )

    def merit(position: int) -> tuple[int, bool]:
        # Units have repeats or gaps, which names have not; and a blank line usually follows a title.
        distinct = min(_count_distinct(rows[position]), width)
        no_blank_line_follows = rows[position + 1].line == rows[position].line + 1
        return distinct, no_blank_line_follows

    return max(candidates, key=merit)  # on a tie, the first


def aligned_header(header: list[Cell], following: Sequence[Row]) -> list[Cell]:
    """Line a header up with the two rows that follow it.

    NumPy writes a # before the header, and R writes a first column of row names with no heading above it.
    """
    extra_cells = {len(row.cells) - len(header) for row in following}
    if header[0] == "#" and extra_cells == {-1}:
        return header[1:]
    first_cells = [row.cells[0] for row in following]
    if extra_cells == {1} and (first_cells == ["1", "2"] or count_numeric(first_cells) == 0):
        return ["", *header]
    if isinstance(header[0], str):
        return [header[0].removeprefix("# "), *header[1:]]
    return header


def count_rows_of_units(body: Sequence[Row]) -> int:
    """How many of the first rows under the header hold units or descriptions of the columns."""
    count = 0
    while count < min(_MOST_ROWS_OF_UNITS, len(body)) and _holds_units(body[count], body[count + 1 : _SAMPLE_ROWS]):
        count += 1
    return count


def _holds_units(row: Row, following: Sequence[Row]) -> bool:
    """Whether a row has no value, and has words above two columns of numbers, or above one and nothing else."""
    texts = [str(cell) for cell in row.cells]
    if any(map(_STARTS_WITH_A_VALUE.match, texts)):
        return False
    words = [column for column, text in enumerate(texts) if text not in ("", "1")]
    above_numbers = [column for column in words if _is_mostly_numeric(column, following)]
    return len(above_numbers) >= 2 or len(above_numbers) == len(texts) - texts.count("") == 1


def _is_mostly_numeric(column: int, rows: Sequence[Row]) -> bool:
    cells = [row.cells[column] for row in rows if column < len(row.cells) and row.cells[column] != ""]
    return count_numeric(cells) > len(cells) / 2


def _usual_width(rows: Sequence[Row]) -> int:
    widths = [len(row.cells) for row in rows[:_SAMPLE_ROWS] if len(row.cells) > 1]
    if not widths:
        raise PMEError("The file has a single column. Part the columns by commas, semicolons or tabs.")
    return statistics.mode(widths)


def _spans_table(row: Row, width: int) -> bool:
    """A row may be one cell short, as a header is above R's row names."""
    return len(row.cells) >= width - 1


def _first_data_row(rows: Sequence[Row], width: int) -> int:
    """The position of the first wide row that has about the usual count of numbers."""
    sample = rows[:_SAMPLE_ROWS]
    counts = [count_numeric(row.cells) for row in sample]
    usual = statistics.median_high(count for count, row in zip(counts, sample, strict=True) if len(row.cells) == width)
    # One value may be missing, unless that leaves a single number, which a title can have too.
    needed = usual - 1 if usual > 2 else usual
    return next(
        position for position, row in enumerate(sample) if counts[position] >= needed and _spans_table(row, width)
    )


def _could_be_header(row: Row, width: int) -> bool:
    """A header has distinct words for at least two of the columns, and for at least half of them."""
    distinct_words = _count_distinct(row) - count_numeric(row.cells)
    return _spans_table(row, width) and distinct_words >= max(2, width / 2)


def _count_distinct(row: Row) -> int:
    return len(set(row.cells) - {""})
