"""Text files that are no table with a header: bare numbers, as SALib and `numpy.savetxt` write them, or one column."""

import csv
import re

import numpy as np

from pme_nb.io.tables.decoding import decode
from pme_nb.io.tables.packed import unpacked
from pme_nb.io.tables.typed_files import read_typed
from pme_nb.io.tables.workbook import is_legacy_excel, is_xlsx
from pme_nb.support.errors import PMEError, shorten

_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")

# Neither two whole numbers nor grouped digits are written as 3,05 or as -0,5.
_ONLY_A_DECIMAL = re.compile(r"^-0,|,0\d(\d\d+)?$|[eE]")


def text_lines(content: bytes, encoding: str | None) -> list[str]:
    """The lines of a text file that are not blank. Any other file has none.

    Comments are left out too, unless one is the header that NumPy writes, with a name for each column.
    """
    content = unpacked(content)
    if is_xlsx(content) or is_legacy_excel(content) or read_typed(content) is not None:
        return []
    text, _ = decode(content, encoding)
    lines = [line for line in text.splitlines() if line.strip()]
    rows = [line for line in lines if not line.startswith("#")]
    if rows and lines[0] != rows[0]:
        header = lines[lines.index(rows[0]) - 1].lstrip("# ")
        if len(header.replace(",", " ").split()) == len(rows[0].replace(",", " ").split()):
            return [header, *rows]
    return rows


def bare_numbers(lines: list[str], decimal: str | None) -> np.ndarray | None:
    """The rows of a file that starts with numbers, or `None` for any other file."""
    if not lines or _is_count_of_columns(lines[0]):
        return None
    if _to_numbers(lines[:1], ".") is None and _to_numbers(lines[:1], ",") is None:
        return None
    mark = decimal or _decimal_mark(lines)
    numbers = _to_numbers(lines, mark)
    if numbers is None:
        shapes = [getattr(_to_numbers([line], mark), "shape", None) for line in lines]
        bad = next((line for line, shape in zip(lines, shapes, strict=True) if shape != shapes[0]), lines[0])
        count = shapes[0][1] if shapes[0] else "only"
        raise PMEError(f"It has no header, so each line must hold {count} numbers, but one is {shorten(bad)!r}.")
    return numbers


def single_column(lines: list[str], decimal: str | None) -> tuple[str | None, np.ndarray] | None:
    """The heading, if there is one, and the cells of a file with one column of numbers or words. Else `None`.

    The column may stand beside the row labels that pandas writes.
    """
    rows = list(csv.reader(lines))
    if len(rows) < 2:
        return None
    if rows[0][0] == "" and {len(row) for row in rows} == {2}:
        return rows[0][1], np.array([row[1] for row in rows[1:]], dtype=object)
    if len(rows[0]) > 1 or re.search(r"[;\t|]", lines[0]):
        return None
    heading = rows[0][0].strip()
    numbers = _to_numbers(lines[1:], decimal or _decimal_mark(lines[1:]))
    if numbers is not None:
        return (heading, numbers[:, 0]) if numbers.shape[1] == 1 else None
    if any(len(row) > 1 for row in rows):
        return None
    cells = np.array([row[0].strip() for row in rows], dtype=object)
    return (None, cells) if heading in cells[1:] else (heading, cells[1:])


def _decimal_mark(lines: list[str]) -> str:
    rows = [line.replace(";", " ").split() for line in lines]
    cells = [cell for row in rows for cell in row]
    if not all(map(_WITH_DECIMAL_COMMA.fullmatch, cells)) or not any("," in cell for cell in cells):
        return "."
    could_be_grouped = all(re.fullmatch(r"[-+]?([1-9]\d{0,2},\d{3}|\d{1,3})", cell) for cell in cells)
    could_be_two_columns = all(len(row) == 1 and "," in row[0] for row in rows)
    if any(map(_ONLY_A_DECIMAL.search, cells)) or not (could_be_grouped or could_be_two_columns):
        return ","
    example = next(cell for cell in cells if "," in cell)
    raise PMEError(f"The comma in {example!r} may or may not be a decimal mark. Give the decimal mark, '.' or ','.")


def _is_count_of_columns(line: str) -> bool:
    """Whether this is the header 0,1,2,... that pandas writes for an array."""
    cells = line.strip().split(",")
    return cells == [str(number) for number in range(len(cells))] and len(cells) > 1


def _to_numbers(lines: list[str], mark: str) -> np.ndarray | None:
    if mark == ",":
        if any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    delimiter = next((candidate for candidate in ";," if candidate in lines[0]), None)
    try:
        return np.loadtxt(lines, delimiter=delimiter, ndmin=2)
    except ValueError:
        return None
