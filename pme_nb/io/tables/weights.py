"""The weights of a table's rows: one of its columns, or a vector that was passed apart from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pme_nb.io.tables import alignment
from pme_nb.io.tables.column_types import clean_cells, find_column, holds_labels, tidy_name, to_numbers_or_labels
from pme_nb.io.tables.frames import Framed, Unchecked, to_target
from pme_nb.io.tables.missing import DeclaredCodes
from pme_nb.support.errors import PMEError

# No column has this name, since names are tidied.
_NAME_OF_VECTOR = " weights"


class Weighted(NamedTuple):
    """A table with its weights in the column `name`, and the columns that hold weights, and so are no inputs."""

    frame: pd.DataFrame
    name: str
    columns: list[str]


def with_weights(table: Framed, weights: Unchecked) -> Weighted:
    """Put a vector of weights into the table, so that it keeps to its rows when some are left out."""
    frame = table.frame
    try:
        given = to_target(weights)
    except PMEError:
        raise PMEError("weights must be the name of a column, or a vector with a number for each row.") from None
    if given is None:
        name = find_column(weights, frame)
        return Weighted(frame, name, [name])
    if given.frame.shape != (len(frame), 1):
        raise PMEError(
            f"weights has shape {given.frame.shape}, but must hold one number for each of {len(frame)} rows."
        )
    ((own_name, values),) = given.frame.items()
    if table.labelled and given.labelled and not values.index.equals(frame.index):
        alignment.check_labels_match(frame.index, values.index, "the table and the weights")
        values = values.reindex(frame.index)
    origin = tidy_name(own_name)
    is_column = origin in frame.columns and np.array_equal(frame[origin], values)
    columns = [_NAME_OF_VECTOR, origin] if is_column else [_NAME_OF_VECTOR]
    return Weighted(frame.assign(**{_NAME_OF_VECTOR: values.to_numpy()}), _NAME_OF_VECTOR, columns)


def read_weights(cells: pd.Series, codes: DeclaredCodes) -> pd.Series:
    """The weights as floats, with NaN for those that are missing."""
    cells = cells.rename(str(cells.name).strip())
    weights = to_numbers_or_labels(codes.removed_from(clean_cells(cells)), suggest_categorical=False)
    if holds_labels(weights):
        raise PMEError(f"The weights must be numbers, but hold text such as {weights.dropna().iloc[0]!r}.")
    if (weights < 0).any():
        first = int(np.argmax(weights < 0))
        place = f"{cells.index.name or 'row'} {cells.index[first]}"
        raise PMEError(f"The weights cannot be negative, but that of {place} is {weights.iloc[first]:g}.")
    return weights
