"""The outputs of a model: their values in some runs, their labels, and the effects of each."""

from __future__ import annotations

from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from pme_nb.games.effects import Effects
from pme_nb.support.types import OutputLabel


class Outputs(NamedTuple):
    """A row of `values` for each run, and a column for each of `labels`. A failed run is NaN in every column.

    The values are doubles, or singles if the model gave those, which tells how they were rounded.
    """

    values: np.ndarray
    labels: tuple[OutputLabel, ...]

    @classmethod
    def of(cls, values: np.ndarray) -> Outputs:
        """The outputs in a vector or in the columns of a matrix, labelled by position."""
        columns = values.reshape(len(values), -1)
        return cls(columns, tuple(range(columns.shape[1])))


def to_label(key: object) -> OutputLabel:
    """The label for a column's name. Numbers stay numbers, since they are the times of a series."""
    if isinstance(key, bool):
        return str(key)
    if isinstance(key, Integral):
        return int(key)
    if isinstance(key, Real) and np.isfinite(float(key)):
        return float(key)
    return str(key)


def each_output(effects: Effects) -> list[Effects]:
    """The effects of each output, in order. Those of a single output are `effects` themselves."""
    return list(effects.outputs.values()) or [effects]
