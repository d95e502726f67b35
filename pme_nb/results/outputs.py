"""The result of each output of a model."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from pme_nb.results import frames
from pme_nb.support.errors import PMEError, listing, shorten
from pme_nb.support.types import OutputLabel

if TYPE_CHECKING:
    from pme_nb.results.result import Result

Item = TypeVar("Item")


class UnknownOutput(PMEError, KeyError):
    """No output has this label. It is a `KeyError` too, as `in` and `get` expect of a mapping."""

    __str__ = PMEError.__str__  # that of `KeyError` would put the message in quotes


class ByOutput(Mapping[OutputLabel, Item]):
    """A read-only mapping from each output's label to an item, which is made when it is first asked for."""

    def __init__(self, labels: Iterable[OutputLabel], item_of: Callable[[OutputLabel], Item]) -> None:
        self._labels = {label: label for label in labels}  # which also finds the label 1.0 for the key 1
        self._item_of = item_of
        self._items: dict[OutputLabel, Item] = {}

    def __getitem__(self, label: OutputLabel) -> Item:
        if label not in self:
            raise UnknownOutput(f"There is no output {shorten(repr(label))}. The labels are {self._listed}.")
        if label not in self._items:
            self._items[label] = self._item_of(self._labels[label])
        return self._items[label]

    def __contains__(self, label: object) -> bool:
        return isinstance(label, Hashable) and label in self._labels

    def __iter__(self) -> Iterator[OutputLabel]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    @property
    def _listed(self) -> str:
        return listing(map(repr, self._labels))

    def __repr__(self) -> str:
        return f"<outputs {self._listed}>"


class OutputResults(ByOutput["Result"]):
    """The `Result` of each output by its label, as `Result.outputs` gives them. It is a read-only mapping.

    Examples
    --------
    >>> from pme_nb import Gaussian, exact
    >>> exact({"mass": "x1", "cost": "x1 + x2"}, Gaussian(["x1", "x2"])).outputs
    <outputs 'mass', 'cost'>
    """

    def __init__(self, result: Result) -> None:
        self._result = result
        self._effects = result._effects.outputs or {result._effects.label: result._effects}
        super().__init__(self._effects, self._result_of)

    def _result_of(self, label: OutputLabel) -> Result:
        whole = self._result
        if not whole._effects.outputs:
            return whole
        own = self._effects[label]
        effects = replace(own, evaluations=own.evaluations or whole.evaluations)
        return replace(whole, _effects=effects, _study=None if whole._study is None else whole._study.of_output(label))

    def to_frame(self) -> pd.DataFrame:
        """Collect the indices of all the outputs in one table.

        Returns
        -------
        pandas.DataFrame
            A row for each `output` and `input`. The columns are those of `Result.to_frame`, and the output's
            `variance`.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> outputs = exact({"mass": "x1", "cost": "x1 + x2"}, Gaussian(["x1", "x2"])).outputs
        >>> outputs.to_frame()["pme"].unstack(sort=False)
        input    x1   x2
        output
        mass      1    0
        cost    1/2  1/2
        """
        return frames.frame_by_output(self._effects)

    def __reduce__(self) -> tuple[type[OutputResults], tuple[Result]]:
        return OutputResults, (self._result,)
