"""Write a result to a file: its table as CSV, or its stored record as JSON."""

import csv
import json
from collections.abc import Mapping
from typing import Any

from pme_nb.games.effects import Effects
from pme_nb.io.files import atomic_write, check_size
from pme_nb.results import formatting, frames
from pme_nb.results.where import shorten_effects
from pme_nb.support import limits
from pme_nb.support.markup import csv_text
from pme_nb.support.types import OutputLabel, PathLike
from pme_nb.symbolic import typeset

_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel does not read a CSV file as UTF-8


def write_csv(effects: Effects, path: PathLike) -> None:
    """Write a table with a row for each input, with its names and formulas kept as text.

    With several outputs, a first column says which a row is about, and a last one holds its variance. The rows of the
    sum come first, and then those of each output.
    """
    header = ["input", *frames.columns_of(effects)]
    if effects.outputs:
        header = ["output", *header, "variance"]
        sections = [(frames.sum_label(effects), effects)]
        sections += [(_label_cell(label), output) for label, output in effects.outputs.items()]
        rows = [{"output": cell, **row} for cell, section in sections for row in _rows(section, with_variance=True)]
    else:
        rows = _rows(effects, with_variance=False)
    with atomic_write(path) as file:
        file.write(_BYTE_ORDER_MARK)
        writer = csv.DictWriter(file, header, extrasaction="ignore", lineterminator="\r\n")
        writer.writeheader()
        writer.writerows(rows)


def _label_cell(label: OutputLabel) -> str:
    """A negative time stays a number, though text that starts with a minus is escaped."""
    return csv_text(label) if isinstance(label, str) else str(label)


def _rows(effects: Effects, with_variance: bool) -> list[dict[str, str]]:
    """A row for each input. Formulas too large to write out are short ones, and further rows define their parts."""
    effects, where = shorten_effects(
        effects, list(effects.indices), len(effects.names), in_full=True, with_variance=with_variance, only_shared=True
    )
    columns = frames.columns_of(effects)
    if with_variance:
        columns["variance"] = [effects.variance] * len(effects.names)
    rows = []
    for player, name in enumerate(effects.names):
        cells = {title: formatting.csv(values[player]) for title, values in columns.items()}
        rows.append({"input": csv_text(name), **cells})

    first_column = next(iter(columns))
    rows += [{"input": "where", first_column: rule.as_text} for rule in where.rules]
    rows += [{"input": f"where {name}", first_column: csv_text(typeset.text(formula))} for name, formula in where.parts]
    return rows


def write_record(record: Mapping[str, Any], path: PathLike) -> None:
    """Write the stored form of a result, unless it is too large to be read again."""
    text = json.dumps(record, allow_nan=False)
    check_size(len(text), "This result", limits.RESULT_MEGABYTES)
    with atomic_write(path) as file:
        file.write(text)
