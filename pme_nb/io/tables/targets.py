"""The outputs of a table of runs: some of its columns, or values that were passed apart from it."""

from collections.abc import Hashable
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from pme_nb.io.tables import alignment
from pme_nb.io.tables.column_types import find_column, tidy_name
from pme_nb.io.tables.frames import Framed, Unchecked, to_target
from pme_nb.models.outputs import to_label
from pme_nb.support.arguments import check_distinct
from pme_nb.support.errors import PMEError
from pme_nb.support.types import OutputLabel


class Targets(NamedTuple):
    """The rows of the table that have outputs, and the cells of each output by label.

    `origins` names the columns of the table that are outputs, and so are no inputs.
    """

    frame: pd.DataFrame
    cells: dict[OutputLabel, pd.Series]
    origins: list[str]
    notices: list[str]


def read_targets(table: Framed, target: Unchecked) -> Targets:
    """The outputs that `target` names or holds. The columns of `table` have tidy names."""
    frame = table.frame
    is_label = isinstance(target, tuple) and str(target) in frame.columns  # of columns with several levels
    if is_label:
        return _named(frame, [target])
    if _is_list_of_names(target, frame):
        return _named(frame, list(target))
    given = to_target(target)
    return _named(frame, [target]) if given is None else _passed_apart(table, given)


def first_name(target: Unchecked) -> object:
    """`target`, or the first of a list of names. It helps to find the table in a file."""
    return next(iter(target), None) if isinstance(target, list | tuple | pd.Index) else target


def _is_list_of_names(target: Unchecked, frame: pd.DataFrame) -> bool:
    """Numbers are outputs if there is one for each row, even where the columns are numbered."""
    is_text_array = isinstance(target, np.ndarray) and target.ndim == 1 and target.dtype.kind in "UO"
    if not is_text_array and not isinstance(target, list | tuple | pd.Index):
        return False
    if len(target) == 0:
        raise PMEError("The list of targets is empty. Name at least one column.")
    if len(target) > len(frame.columns) and len(target) == len(frame):
        return False
    are_columns = all(tidy_name(item) in frame.columns for item in target)
    if len(target) == len(frame):
        return are_columns and not all(isinstance(item, Real) for item in target)
    return are_columns or (len(target) <= len(frame.columns) and all(isinstance(item, str) for item in target))


def _named(frame: pd.DataFrame, given: list[Hashable]) -> Targets:
    names = [find_column(name, frame) for name in given]
    check_distinct(names)
    labels = [name if isinstance(own, str) else to_label(own) for own, name in zip(given, names, strict=True)]
    return Targets(frame, {label: frame[name] for label, name in zip(labels, names, strict=True)}, names, [])


def _passed_apart(table: Framed, given: Framed) -> Targets:
    frame, values = table.frame, given.frame
    notices: list[str] = []
    if table.labelled and given.labelled:
        frame, row_numbers, notices = alignment.by_label(frame, pd.Series(range(len(values)), index=values.index))
        values = values.iloc[row_numbers.to_numpy()]
    else:
        alignment.check_positions_match(len(frame), values)

    labels = [position if name == "" else to_label(name) for position, name in enumerate(values.columns)]
    check_distinct(labels)
    cells = {}
    origins = []
    for label, (name, column) in zip(labels, values.items(), strict=True):
        in_messages = "the target" if len(labels) == 1 else f"the target {label!r}"
        cells[label] = pd.Series(np.asarray(column), index=frame.index, name=in_messages)
        if _is_column_of(frame, tidy_name(name), column):
            origins.append(tidy_name(name))
    return Targets(frame, cells, origins, notices)


def _is_column_of(frame: pd.DataFrame, name: str, column: pd.Series) -> bool:
    """Whether a target was taken from the table, as `frame["y"]` is."""
    return name in frame.columns and pd.Series(np.asarray(frame[name])).equals(pd.Series(np.asarray(column)))
