"""A clean table of runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Dataset:
    """`x` holds finite floats; a categorical column holds the codes 0, 1, 2, ..."""

    names: tuple[str, ...]
    x: np.ndarray
    categorical: np.ndarray
    y: np.ndarray

    @classmethod
    def of(cls, names: Sequence[str], x: np.ndarray, categorical: np.ndarray, y: np.ndarray) -> Dataset:
        """The rows sorted and then shuffled in a fixed way, so that no tie, fold or subsample follows their order."""
        order = np.lexsort([y, *x.T])[np.random.default_rng(0).permutation(len(y))]
        return cls(tuple(names), np.ascontiguousarray(x[order]), categorical, y[order])

    def standardized(self) -> np.ndarray:
        """Numeric columns with mean 0 and deviation 1. Codes stay as they are."""
        centred = self.x - self.x.mean(axis=0)
        std = centred.std(axis=0)
        return np.where(self.categorical, self.x, centred / np.where(std > 0, std, 1))

    def design(self) -> tuple[np.ndarray, np.ndarray]:
        """A matrix for regression, with an indicator for each category, and the input behind each of its columns."""
        parts = [
            column[:, None] == np.unique(column) if categorical else column[:, None]
            for column, categorical in zip(self.standardized().T, self.categorical, strict=True)
        ]
        return np.hstack(parts).astype(float), np.repeat(range(len(parts)), [part.shape[1] for part in parts])
