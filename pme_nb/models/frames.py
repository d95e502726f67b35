"""Rows of inputs as a data frame, with integers and labels as such."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pme_nb.laws.column_types import ColumnType
from pme_nb.laws.law import InputLaw


def column_types_of(law: InputLaw) -> list[ColumnType]:
    """The type of each input's column. They are all that `frame_of` needs, and are smaller to send than a law."""
    known, labels, integers = law.column_types, law.labels, set(law.integer_inputs)
    types = []
    for name in law.names:
        if name in known:
            types.append(known[name])
        elif name in labels:
            cells = pd.Series(labels[name])
            types.append(ColumnType(name, cells.dtype, cells))
        else:
            types.append(ColumnType(name, np.dtype(np.int64 if name in integers else float)))
    return types


def frame_of(x: np.ndarray, types: Sequence[ColumnType]) -> pd.DataFrame:
    """The rows `x`, or a single row, as a new data frame with columns of these types.

    Labels are text, and whole numbers are integers. Under a law that was fitted to a table, each column has the name
    and the type that it had there.

    >>> from pme_nb import Discrete
    >>> law = Discrete(["soil", "floors"], {("clay", 1): 0.3, ("sand", 2): 0.7})
    >>> frame_of(np.array([[1.0, 2.0]]), column_types_of(law)).to_dict("records")
    [{'soil': 'sand', 'floors': 2}]
    """
    columns = zip(types, np.atleast_2d(x).T, strict=True)
    return pd.DataFrame({own.header: own.column(draws) for own, draws in columns})
