"""Rows of inputs as a user knows them. Inside the package they are floats, and a label is its position."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pme_nb.laws.column_types import ColumnType
from pme_nb.laws.law import InputLaw
from pme_nb.models.frames import column_types_of, frame_of
from pme_nb.support.errors import listing

# How much a message shows of a row.
_INPUTS_SHOWN = 30


@dataclass(frozen=True)
class InputTypes:
    """The inputs `names`, of which some are `integers`, and some stand for `labels`.

    Under a law that was fitted to a table, `of_table` has the types of the table's columns, which frames then keep.

    >>> types = InputTypes(["depth", "wells", "soil"], ["wells"], {"soil": ["clay", "sand"]})
    >>> types.describe(np.array([0.5, 3.0, 1.0]))
    "depth = 0.5, wells = 3, soil = 'sand'"
    """

    names: Sequence[str]
    integers: Collection[str] = ()
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    of_table: Sequence[ColumnType] = ()

    @classmethod
    def of(cls, law: InputLaw) -> InputTypes:
        """The types of a law's inputs."""
        of_table = column_types_of(law) if law.column_types else ()
        return cls(law.names, tuple(law.integer_inputs), dict(law.labels), of_table)

    def columns(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """A copy of each column of `x`, by name and in its own type."""
        columns = {}
        for name, column in zip(self.names, x.T, strict=True):
            if name in self.labels:
                columns[name] = np.array(self.labels[name], dtype=object)[np.rint(column).astype(np.int64)]
            elif name in self.integers:
                columns[name] = np.rint(column).astype(np.int64)
            else:
                columns[name] = column.astype(float)
        return columns

    def frame(self, x: np.ndarray) -> pd.DataFrame:
        """The rows `x` as a data frame."""
        return frame_of(x, self.of_table) if self.of_table else pd.DataFrame(self.columns(x))

    def series(self, row: np.ndarray) -> pd.Series:
        """One row by name. A Series of floats would turn integers into floats, so a mixed row holds objects."""
        values = self.frame(row[None]).to_dict("records")[0] if self.of_table else self._values(row)
        return pd.Series(values, dtype=float if all(type(value) is float for value in values.values()) else object)

    def describe(self, row: np.ndarray) -> str:
        """One row in full precision, for a message."""
        return listing((f"{name} = {value!r}" for name, value in self._values(row).items()), _INPUTS_SHOWN)

    def _values(self, row: np.ndarray) -> dict[str, float | int | str]:
        return {name: column.item() for name, column in self.columns(row[None]).items()}
