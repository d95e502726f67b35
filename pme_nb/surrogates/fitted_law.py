"""The joint law of a table's inputs, fitted or given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pme_nb.laws.arranged import Arranged
from pme_nb.laws.law import Component, InputLaw, LawLike
from pme_nb.laws.user import to_law
from pme_nb.models.dataset import Dataset
from pme_nb.support.errors import PMEError, listing
from pme_nb.surrogates.dependence import dependent_sets
from pme_nb.surrogates.margins import is_coarse, with_smooth_tails
from pme_nb.surrogates.mixture import Mixture
from pme_nb.surrogates.mixture_copula import EmpiricalMarginal, MixtureCopula, TiedFit

# A weighted table is fitted as one of repeated rows: this many times as long, up to the second figure.
_REPEATS_PER_ROW = 20
_MOST_REPEATED_ROWS = 100_000


class _Product(Arranged):
    """Independent parts, which are the law's components."""

    @property
    def components(self) -> Sequence[Component]:
        return self._parts


class _Block(NamedTuple):
    """Columns that are independent of all others, and the law of their normal scores."""

    columns: list[int]
    mixture: Mixture


class FittedLaw:
    """Empirical marginals, joined by a Gaussian-mixture copula for each set of inputs that show dependence.

    A column is *nominal* if it is categorical or has only two values, and then it has no score: the components of the
    mixture carry its dependence. `name` describes the law in the notes of a result.
    """

    def __init__(self, data: Dataset) -> None:
        # A weighted table is fitted as the one in which each row is repeated by its weight.
        self._origins = np.arange(len(data.x)) if data.weights is None else data.rows_by_weight(_repeated_size(data))
        self._is_unweighted = data.weights is None
        _, distinct = np.unique(self._origins, return_index=True)
        worth = round(data.effective_rows)
        data = replace(data, x=data.x[self._origins], weights=None)
        self._data = data
        self._tie_breakers = np.random.default_rng(0).random(data.x.shape)
        scores = self._normal_scores(np.arange(len(data.x)))
        nominal = data.categorical | np.array([len(np.unique(column)) <= 2 for column in data.x.T])

        self._is_coarse = nominal | np.array([is_coarse(column) for column in data.x.T])
        self._blocks: list[_Block] = []
        self._tied_fits: list[TiedFit] = []
        # The tests of dependence take rows for independent, so they get only as many as the weighted ones are worth.
        tested = slice(worth)
        for columns in dependent_sets(special.ndtr(scores[tested]), data.x[tested], nominal):
            if len(columns) > 1 and self._is_coarse[columns].any():
                ordered = [i for i in columns if not nominal[i]]
                own = ordered + [i for i in columns if nominal[i]]
                self._tied_fits.append(TiedFit(self._names(own), data.x[:, own], scores[:, ordered]))
            else:
                # Held-out rows would favour many components if they had copies among the others.
                mixture = Mixture.selected(self._names(columns), scores[distinct][:, columns])
                is_repeated = len(distinct) < len(scores)
                self._blocks.append(_Block(columns, mixture.refitted(scores[:, columns]) if is_repeated else mixture))

        mixtures = [block.mixture for block in self._blocks] + [fit.mixture for fit in self._tied_fits]
        if all(len(mixture.names) == 1 for mixture in mixtures):
            self.name = "independent inputs"
        elif all(mixture.is_gaussian for mixture in mixtures):
            self.name = "a Gaussian copula"
        else:
            self.name = "a Gaussian-mixture copula"

    def law(self) -> InputLaw:
        """The law of the whole table, in its own units and order."""
        return self._product(self._blocks, [fit.law() for fit in self._tied_fits], self._data.x)

    def law_of(self, rows: np.ndarray, *, smooth_tails: bool = False) -> InputLaw:
        """The law of some rows. Its Gaussian blocks are merged, since weak correlations may have been missed."""
        rows = rows if self._is_unweighted else np.flatnonzero(np.isin(self._origins, rows))
        scores = self._normal_scores(rows)
        blocks = []
        gaussian_columns = []
        for columns, mixture in self._blocks:
            if mixture.is_gaussian and not self._is_coarse[columns].any():
                gaussian_columns += columns
            else:
                blocks.append(_Block(columns, mixture.refitted(scores[:, columns])))
        if gaussian_columns:
            gaussian_columns.sort()
            merged = Mixture.gaussian(self._names(gaussian_columns), scores[:, gaussian_columns])
            blocks.append(_Block(gaussian_columns, merged))
        x = np.apply_along_axis(with_smooth_tails, 0, self._data.x[rows]) if smooth_tails else self._data.x[rows]
        return self._product(blocks, [fit.refitted(rows) for fit in self._tied_fits], x)

    def _product(self, blocks: Sequence[_Block], tied: Sequence[InputLaw], x: np.ndarray) -> InputLaw:
        """The law of the blocks, with the marginals of the rows `x`, and of the `tied` columns."""
        names = self._data.names
        parts: list[InputLaw] = [Arranged(sorted(law.names, key=names.index), [law]) for law in tied]
        for columns, mixture in blocks:
            if len(columns) > 1:
                parts.append(MixtureCopula(mixture, x[:, columns]))
            else:
                parts.append(EmpiricalMarginal(mixture.names[0], x[:, columns[0]]))
        return _Product(names, parts)

    def _names(self, columns: Sequence[int]) -> list[str]:
        return [self._data.names[column] for column in columns]

    def _normal_scores(self, rows: np.ndarray) -> np.ndarray:
        """The normal quantile of each value's rank among `rows`. Equal values are ranked at random."""
        ranks = []
        for values, tie_breakers in zip(self._data.x[rows].T, self._tie_breakers[rows].T, strict=True):
            order = np.lexsort([tie_breakers, values])
            ranks.append(np.argsort(order))
        return special.ndtri((np.column_stack(ranks) + 0.5) / len(rows))


def _repeated_size(data: Dataset) -> int:
    """Enough rows that rounding their counts hardly changes the weights."""
    return max(len(data.x), min(_REPEATS_PER_ROW * len(data.x), _MOST_REPEATED_ROWS))


class GivenLaw:
    """A user's own law of the table's inputs, with the interface of `FittedLaw`."""

    name = "the given law"

    def __init__(self, data: Dataset, inputs: LawLike) -> None:
        law = to_law(inputs)
        if set(law.names) != set(data.names):
            raise PMEError(f"The law's inputs ({listing(law.names)}) must be the table's ({listing(data.names)}).")
        if any(formula.free_symbols for formula in law.formulas):
            raise PMEError("The given law has parameters. Give them a value.")
        if data.categorical.any():
            raise PMEError("A given law cannot describe categorical columns. Code them as numbers, or leave it out.")
        parts = [Arranged(sorted(part.names, key=data.names.index), [part]) for _, part in law.components]
        self._law = _Product(data.names, parts)

    def law(self) -> InputLaw:
        """The given law, with its inputs in the table's order."""
        return self._law

    def law_of(self, rows: np.ndarray, *, smooth_tails: bool = False) -> InputLaw:
        """The given law again, since it does not depend on the rows."""
        return self._law
