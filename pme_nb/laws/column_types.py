"""How the floats that a law draws for an input turn into a column of a data frame."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype


class ColumnType(NamedTuple):
    """A column's name in a data frame, and its dtype.

    For cells that are not numbers, such as text and dates, `cells` holds each one under the number that stands for it,
    in rising order of those numbers.
    """

    header: Hashable
    dtype: np.dtype | ExtensionDtype
    cells: pd.Series | None = None

    def column(self, draws: np.ndarray) -> pd.Series:
        """The draws as a column of this type."""
        if self.cells is not None:
            numbers = self.cells.index.to_numpy(dtype=float)
            nearest = np.searchsorted((numbers[1:] + numbers[:-1]) / 2, draws)
            return self.cells.iloc[nearest].reset_index(drop=True)
        if self.dtype.kind in "biu":
            draws = np.rint(draws)
        return pd.Series(draws, copy=True).astype(self.dtype)
