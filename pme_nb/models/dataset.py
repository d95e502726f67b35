"""A clean table of runs, and its encoding for regression."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pme_nb.games.evidence import Evidence
from pme_nb.support.types import OutputLabel

# The shuffle of the rows is part of their canonical order, so it does not follow the user's seed.
_SHUFFLE_SEED = 0

EVIDENCE_ROWS = 1_000  # more would only crowd a picture

# A column counts as continuous if it has more distinct values than this share of the distinct rows. It is a
# heuristic: a lower share allows for coarser rounding, but takes more replicated designs for copied rows.
_CONTINUOUS_SHARE = 0.8

# With fewer distinct rows than this, even a factor with a few levels could reach that share.
_FEWEST_ROWS_TO_JUDGE = 10


@dataclass(frozen=True)
class Dataset:
    """The inputs and the outputs of some runs.

    Attributes
    ----------
    names
        The name of each input.
    x
        Finite floats, with a row for each run and a column for each input. A categorical column holds the
        codes 0, 1, 2, ...
    categorical
        For each input, whether it is categorical.
    y
        The output of each run: a vector, or a matrix with a column for each of several targets.
    labels
        The label of each target.
    weights
        How much of the population each row stands for: positive, with mean 1. It is `None` if all count alike.
    """

    names: tuple[str, ...]
    x: np.ndarray
    categorical: np.ndarray
    y: np.ndarray
    labels: tuple[OutputLabel, ...] = (0,)
    weights: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        x: np.ndarray,
        categorical: np.ndarray,
        y: np.ndarray,
        labels: Sequence[OutputLabel] = (0,),
    ) -> Dataset:
        """The dataset with its rows in a canonical order: sorted, and then shuffled in a fixed way.

        Thus no tie between neighbours, no fold and no subsample depends on the order that the rows came in.
        """
        sorted_rows = np.lexsort([*x.T, *y.reshape(len(y), -1).T])
        order = sorted_rows[np.random.default_rng(_SHUFFLE_SEED).permutation(len(y))]
        return cls(tuple(names), np.ascontiguousarray(x[order]), categorical, _squeezed(y[order]), tuple(labels))

    @property
    def outputs(self) -> np.ndarray:
        """`y` with a row for each target, even if there is only one."""
        return np.ascontiguousarray(self.y.reshape(len(self.y), -1).T)

    def of_targets(self, positions: Sequence[int]) -> Dataset:
        """The same rows in the same order, with only some of the targets."""
        y = self.y.reshape(len(self.y), -1)[:, list(positions)]
        return replace(self, y=_squeezed(y), labels=tuple(self.labels[position] for position in positions))

    def without_constant_targets(self) -> Dataset:
        """The dataset with only the targets that vary."""
        return self.of_targets(np.flatnonzero(np.ptp(self.outputs, axis=1)).tolist())

    def evidence(self, target: int, residuals: np.ndarray, drawn: np.ndarray | None = None) -> Evidence:
        """The first rows, with a target's errors out of sample in its own units, and any draws from a law."""
        shown = slice(EVIDENCE_ROWS)
        observed = self.outputs[target, shown]
        drawn = None if drawn is None else drawn[: len(observed)]
        return Evidence(observed, observed - residuals[shown], self.names, self.categorical, self.x[shown], drawn)

    def target_name(self, position: int) -> str:
        """What a message calls a target."""
        return "the target" if len(self.labels) == 1 else f"the target {self.labels[position]!r}"

    def without_copies(self) -> tuple[Dataset, tuple[str, ...]]:
        """The dataset without duplicated rows, and a note for the user if any were left out.

        Where some input is continuous, equal rows are copies of one run. Cross-validation would predict each
        from the other, and overrate the fit. Where every input has few levels, they are true replicates, and stay.
        """
        _, first_occurrences = np.unique(np.column_stack([self.x, self.y]), axis=0, return_index=True)
        kept = np.sort(first_occurrences)
        copies = len(self.y) - len(kept)
        if copies == 0 or not self._has_continuous_input(len(kept)):
            return self, ()
        note = f"Left out {copies:,} exact copies of other rows, which would flatter the fit."
        return Dataset.of(self.names, self.x[kept], self.categorical, self.y[kept], self.labels), (note,)

    def standardized(self) -> np.ndarray:
        """`x` with each numeric column scaled to mean 0 and standard deviation 1. Category codes stay as they are."""
        centred = self.x - self.x.mean(axis=0)
        std = centred.std(axis=0)
        scale = np.where(std > 0, std, 1)
        return np.where(self.categorical, self.x, centred / scale)

    def encoder(self, drop_first: bool = False) -> Encoder:
        """The encoder that standardizes the numeric inputs and one-hot encodes the categorical ones.

        With `drop_first`, the first level of each category gets no column, since all its columns together would be
        collinear with an intercept.
        """
        inputs: list[int] = []
        levels: list[float] = []
        for i, (column, is_categorical) in enumerate(zip(self.x.T, self.categorical, strict=True)):
            if not is_categorical:
                own_levels = [np.nan]
            elif drop_first:
                own_levels = list(np.unique(column)[1:])
            else:
                own_levels = list(np.unique(column))
            inputs += [i] * len(own_levels)
            levels += own_levels
        return Encoder(np.array(inputs), np.array(levels), self.x.mean(axis=0), self.x.std(axis=0))

    def _has_continuous_input(self, distinct_rows: int) -> bool:
        if distinct_rows < _FEWEST_ROWS_TO_JUDGE:
            return False
        most_values = max(len(np.unique(column)) for column in self.x.T)
        return most_values > _CONTINUOUS_SHARE * distinct_rows


def _squeezed(y: np.ndarray) -> np.ndarray:
    return y.ravel() if y.size == len(y) else y


@dataclass(frozen=True)
class Encoder:
    """Turns rows of inputs into a design matrix for regression.

    Attributes
    ----------
    inputs
        For each column of the design matrix, the input that it comes from.
    levels
        For each column, the category code that it indicates, or NaN if it is a standardized numeric input.
    mean, std
        The mean and the standard deviation of each input.
    """

    inputs: np.ndarray
    levels: np.ndarray
    mean: np.ndarray
    std: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The design matrix for the rows of `x`."""
        standardized = (x - self.mean) / self.std
        is_numeric = np.isnan(self.levels)
        if is_numeric.all():
            return standardized
        indicators = x[:, self.inputs] == self.levels
        return np.where(is_numeric, standardized[:, self.inputs], indicators)

    def columns_of(self, inputs: Sequence[int]) -> list[int]:
        """The columns of the design matrix that come from some of `inputs`."""
        return np.flatnonzero(np.isin(self.inputs, inputs)).tolist()
