"""A clean table of runs, and its encoding for regression."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pme_nb.games.evidence import Evidence
from pme_nb.support.doubts import Doubt
from pme_nb.support.types import OutputLabel

# The shuffle of the rows is part of their canonical order, so it does not follow the user's seed.
_SHUFFLE_SEED = 0

_MOST_FACTOR_LEVELS = 6

_MOST_COUNTED_ROWS = 200_000  # larger counts stay weights, which saves time and widens the intervals

LEAST_ROWS_PER_INPUT = 8  # a rule of thumb; with fewer, the coefficients of a noisy fit are unstable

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
        How much of the population each row stands for: a positive number, in any unit. It is `None` if all count alike.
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
        weights: np.ndarray | None = None,
    ) -> Dataset:
        """The dataset with its rows in a canonical order: sorted, and then shuffled in a fixed way.

        Thus no tie between neighbours, no fold and no subsample depends on the order that the rows came in.
        """
        if weights is not None and np.ptp(weights) == 0 and weights[0] <= 1:
            weights = None
        sorted_rows = np.lexsort([*(() if weights is None else [weights]), *x.T, *y.reshape(len(y), -1).T])
        order = sorted_rows[np.random.default_rng(_SHUFFLE_SEED).permutation(len(y))]
        weights = None if weights is None else weights[order]
        return cls(
            tuple(names), np.ascontiguousarray(x[order]), categorical, _squeezed(y[order]), tuple(labels), weights
        )

    @property
    def outputs(self) -> np.ndarray:
        """`y` with a row for each target, even if there is only one."""
        return np.ascontiguousarray(self.y.reshape(len(self.y), -1).T)

    @property
    def variances(self) -> np.ndarray:
        """The variance of each target in the population."""
        outputs = self.outputs
        return self.mean((outputs - self.mean(outputs)[:, None]) ** 2)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The weighted mean along the last axis, which runs over the rows."""
        return np.average(values, axis=-1, weights=self.weights)

    def of_targets(self, positions: Sequence[int]) -> Dataset:
        """The same rows in the same order, with only some of the targets."""
        y = self.y.reshape(len(self.y), -1)[:, list(positions)]
        return replace(self, y=_squeezed(y), labels=tuple(self.labels[position] for position in positions))

    def without_constant_targets(self) -> Dataset:
        """The dataset with only the targets that vary."""
        return self.of_targets(np.flatnonzero(np.ptp(self.outputs, axis=1)).tolist())

    def evidence(
        self, target: int, residuals: np.ndarray, drawn: np.ndarray | None = None, rows: np.ndarray | None = None
    ) -> Evidence:
        """The first rows, or the first of `rows`, with a target's errors out of sample, and any draws from a law."""
        shown = (np.arange(len(self.x)) if rows is None else rows)[:EVIDENCE_ROWS]
        observed = self.outputs[target, shown]
        drawn = None if drawn is None else drawn[: len(shown)]
        return Evidence(observed, observed - residuals[shown], self.names, self.categorical, self.x[shown], drawn)

    def few_level_inputs(self) -> np.ndarray:
        """For each input, whether it is categorical or has only a few values, each in several rows, as in a design."""
        counts = [np.unique(column, return_counts=True)[1] for column in self.x.T]
        return self.categorical | np.array([len(own) <= _MOST_FACTOR_LEVELS and own.min() > 1 for own in counts])

    def target_name(self, position: int) -> str:
        """What a message calls a target."""
        return "the target" if len(self.labels) == 1 else f"the target {self.labels[position]!r}"

    def with_copies_as_weights(self) -> tuple[Dataset, tuple[str, ...]]:
        """The dataset with one weighted row for each set of duplicated rows, and a note if there were any.

        Where some input is continuous, equal rows are copies of one run. Cross-validation would predict each
        from the other, and overrate the fit. Where every input has few levels, they are true replicates, and stay.
        """
        _, kept, distinct_of_row = np.unique(
            np.column_stack([self.x, self.y]), axis=0, return_index=True, return_inverse=True
        )
        copies = len(self.y) - len(kept)
        if copies == 0 or not self._has_continuous_input(len(kept)):
            return self, ()
        note = (
            f"{copies:,} rows are exact copies of others. They count as frequencies, but not as further evidence. "
            "If they are mistakes, drop them first."
        )
        weights = np.bincount(distinct_of_row, self.weights).astype(float)
        weights /= weights.max()
        return Dataset.of(self.names, self.x[kept], self.categorical, self.y[kept], self.labels, weights), (note,)

    @cached_property
    def setting_of_row(self) -> np.ndarray:
        """For each row, the number of its setting of the inputs. Replicates of one setting share a number.

        They may share an error too, as measurements of one specimen do. Where every input has few levels, rows
        meet in a cell by design, and each has its own number.
        """
        _, first_rows, distinct_of_row = np.unique(self.x, axis=0, return_index=True, return_inverse=True)
        if not self._has_continuous_input(len(first_rows)):
            return np.arange(len(self.x))
        return np.argsort(np.argsort(first_rows))[distinct_of_row]  # in the order in which they first occur

    @cached_property
    def settings(self) -> int:
        """The number of rows, with replicates counted once."""
        return int(self.setting_of_row.max()) + 1

    def with_replicates_as_means(self) -> Dataset:
        """The dataset with a row for each setting, which holds its mean outputs."""
        if self.settings == len(self.x):
            return self
        row_weights = np.ones(len(self.x)) if self.weights is None else self.weights
        weights = np.bincount(self.setting_of_row, row_weights)
        means = np.column_stack([np.bincount(self.setting_of_row, row_weights * y) / weights for y in self.outputs])
        _, first_rows = np.unique(self.setting_of_row, return_index=True)
        return replace(self, x=self.x[first_rows], y=_squeezed(means), weights=weights if np.ptp(weights) else None)

    def resampled_rows(self, rng: np.random.Generator) -> np.ndarray:
        """The row numbers of a bootstrap sample, in which replicates stay together."""
        draws = rng.integers(self.settings, size=self.settings)
        if self.settings == len(self.x):
            return draws
        return np.repeat(np.arange(len(self.x)), np.bincount(draws, minlength=self.settings)[self.setting_of_row])

    def with_counts_as_rows(self) -> tuple[Dataset, tuple[str, ...]]:
        """The dataset with each row repeated by its weight, if it is a table of counts, and a note on the weights.

        The rows of such a table are all the cells there are, and no sample of cells.
        """
        if self.weights is None:
            return self, ()
        are_counts = (self.weights % 1 == 0).all() and self.weights.sum() <= _MOST_COUNTED_ROWS
        if are_counts and not self._has_continuous_input(len(self.x)):
            rows = np.repeat(np.arange(len(self.x)), self.weights.astype(int))
            note = f"The weights are taken as counts, of {len(rows):,} runs in all."
            return Dataset.of(self.names, self.x[rows], self.categorical, self.y[rows], self.labels), (note,)
        if np.ptp(self.weights) == 0:
            return replace(self, weights=None), ()
        note = f"The rows are weighted, and are worth about {self.effective_rows:,.0f} of equal weight."
        if self.effective_rows < min(LEAST_ROWS_PER_INPUT * len(self.names), len(self.x) / 2):
            note = Doubt(f"{note} That is few for {len(self.names)} inputs, so a few heavy rows decide the answer.")
        return self, (note,)

    @property
    def effective_rows(self) -> float:
        """How many rows of equal weight would give a mean as precisely (Kish's formula)."""
        if self.weights is None:
            return len(self.x)
        shares = self.weights / self.weights.sum()
        return float(1 / (shares @ shares))

    def rows_by_weight(self, count: int) -> np.ndarray:
        """The numbers of `count` rows in a shuffled order, each as often as its share of the weight says."""
        weights = np.ones(len(self.x)) if self.weights is None else self.weights
        rows = np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(count) + 0.5) / count)
        return np.random.default_rng(_SHUFFLE_SEED).permutation(rows)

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
