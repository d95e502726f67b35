"""A table as the law of the inputs."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from pme_nb.laws.arranged import Arranged
from pme_nb.laws.column_types import ColumnType
from pme_nb.laws.law import Component, InputLaw
from pme_nb.models.dataset import Dataset
from pme_nb.support.doubts import Doubt
from pme_nb.surrogates.dependence import missed_pair
from pme_nb.surrogates.fitted_law import FittedLaw
from pme_nb.surrogates.law_checks import drawn_rows, note_on_auc, two_sample_auc
from pme_nb.surrogates.mixture_copula import EmpiricalMarginal
from pme_nb.surrogates.thread_pools import single_threaded_pools

# Rules of thumb: with fewer rows, dependence is missed, and the classifier cannot tell that it was.
_LEAST_TRUSTED_ROWS = 40
_LEAST_TRUSTED_ROWS_PER_INPUT = 5

_COMPARED_DRAWS = 2**13  # enough that their own noise is below any correlation that matters


class TableLaw(Arranged):
    """The law fitted to the rows `x`, whose columns have these `types` and `labels`.

    Nothing in the fit is left to chance or to the order of the rows. The `identifiers` are drawn on their own.
    """

    def __init__(
        self,
        x: np.ndarray,
        types: Mapping[str, ColumnType],
        labels: Mapping[str, tuple[str, ...]],
        identifiers: Collection[str] = (),
        notes: Sequence[str] = (),
    ) -> None:
        self.names = tuple(types)
        self._types = dict(types)
        self._labels = dict(labels)
        columns = dict(zip(self.names, x.T, strict=True))
        numeric = [name for name in self.names if name not in labels]
        self._integers = tuple(name for name in numeric if (columns[name] % 1 == 0).all())

        fitted = [name for name in self.names if name not in identifiers and np.ptp(columns[name]) > 0]
        parts: list[InputLaw] = [EmpiricalMarginal(name, columns[name]) for name in self.names if name not in fitted]
        fitted_columns = np.column_stack([columns[name] for name in fitted])
        data = Dataset.of(fitted, fitted_columns, np.array([name in labels for name in fitted]), np.zeros(len(x)))
        with single_threaded_pools():
            fit = FittedLaw(data)
            law = fit.law()
            auc = two_sample_auc(law, data.x, 0)
        super().__init__(self.names, parts + [part for _, part in law.components])

        self._diagnostics = {"law": fit.name, "law_auc": auc, "law_rows": len(x)}
        self._notes = [
            *notes,
            f"The law of the inputs was fitted to {len(x):,} rows, as {fit.name}. The intervals do not include the "
            "error of that fit.",
            note_on_auc(auc),
        ]
        pair = missed_pair(data.x, drawn_rows(law, _COMPARED_DRAWS, 0), data.categorical)
        if pair is not None:
            first, second = (fitted[i] for i in pair)
            self._notes.append(
                Doubt(f"The law misses how {first} and {second} depend on each other, so the indices may be biased.")
            )
        if len(x) < max(_LEAST_TRUSTED_ROWS, _LEAST_TRUSTED_ROWS_PER_INPUT * len(fitted)):
            self._notes.append(Doubt(f"{len(x)} rows are few to show how {len(fitted)} inputs depend on each other."))

    @property
    def components(self) -> Sequence[Component]:
        return self._parts

    @property
    def labels(self) -> Mapping[str, tuple[str, ...]]:
        return dict(self._labels)

    @property
    def integer_inputs(self) -> Sequence[str]:
        return self._integers

    @property
    def column_types(self) -> Mapping[str, ColumnType]:
        return dict(self._types)

    @property
    def notes(self) -> Sequence[str]:
        return tuple(self._notes)

    @property
    def diagnostics(self) -> Mapping[str, Any]:
        return dict(self._diagnostics)
