"""Rows of inputs as a user knows them. Inside the package they are floats, and a label is its position."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pme_nb.laws.law import InputLaw
from pme_nb.support.errors import listing

# How much a message shows of a row.
_INPUTS_SHOWN = 30


@dataclass(frozen=True)
class InputTypes:
    """The inputs `names`, of which some are `integers`, and some stand for `labels`.

    >>> types = InputTypes(["depth", "wells", "soil"], ["wells"], {"soil": ["clay", "sand"]})
    >>> types.describe(np.array([0.5, 3.0, 1.0]))
    "depth = 0.5, wells = 3, soil = 'sand'"
    """

    names: Sequence[str]
    integers: Collection[str] = ()
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, law: InputLaw) -> InputTypes:
        """The types of a law's inputs."""
        return cls(law.names, tuple(law.integer_inputs), dict(law.labels))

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
        return pd.DataFrame(self.columns(x))

    def series(self, row: np.ndarray) -> pd.Series:
        """One row by name. A Series of floats would turn integers into floats, so a mixed row holds objects."""
        return pd.Series(self._values(row), dtype=object if self.integers or self.labels else float)

    def describe(self, row: np.ndarray) -> str:
        """One row in full precision, for a message."""
        return listing((f"{name} = {value!r}" for name, value in self._values(row).items()), _INPUTS_SHOWN)

    def _values(self, row: np.ndarray) -> dict[str, float | int | str]:
        return {name: column.item() for name, column in self.columns(row[None]).items()}
