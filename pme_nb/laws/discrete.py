"""Inputs that take finitely many values, with a joint table of chances."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from pme_nb.laws.law import InputLaw, LawRecord, check_no_parameters, checked_names
from pme_nb.laws.marginals.finite import FiniteMarginal
from pme_nb.laws.table_sampler import TableSampler
from pme_nb.moments.protocol import Moments
from pme_nb.moments.tables import Outcome, TableMoments
from pme_nb.parsing.values import as_typed, to_formula
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, listing, shorten, wrong_type
from pme_nb.support.types import FormulaLike, Name
from pme_nb.symbolic.names import substitute, symbols_of
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter, require
from pme_nb.symbolic.typeset import quoted

# Words such as "sandy loam" or "non-smoker", and ranges such as "10-20", though each could be read as a formula.
_LABEL = re.compile(r"[^\W\d]\w*([ /-]\w+)*|\d+-\d+")


class Discrete(InputLaw, stored_as="discrete"):
    """Inputs that take finitely many values, with a chance for each combination.

    Parameters
    ----------
    names : str or list of str
        The name of one input, or the names of several.
    table : dict
        The chance of each outcome. An outcome is a tuple with a value for each input, or the bare value of a single
        input. Chances and values are numbers, formula text or SymPy expressions. The chances must sum to 1 for all
        values of the parameters, and an outcome that is left out has chance 0.

    Attributes
    ----------
    names : tuple of str
        The inputs.
    labels : dict
        For each input whose values are labels, those labels in the order of their first mention.

    Raises
    ------
    PMEError
        If a chance is negative, the chances do not sum to 1, or an outcome is repeated or has the wrong length.

    Notes
    -----
    If all the values of an input are words, such as "clay" and "sand", they are labels. A model sees a label's
    position 0, 1, ..., and a formula may only compare the input with a position, as in ``(soil == 1)``. For values
    that are all bare parameters, give SymPy symbols.

    `exact` takes any formula in these inputs.

    Examples
    --------
    >>> from pme_nb import exact
    >>> inputs = Discrete(["x1", "x2"], {(0, 0): "1 - p - q", (1, 0): "p", (0, 1): "q"})
    >>> exact("x1", inputs).pme.to_dict()
    {'x1': 1, 'x2': 0}
    >>> Discrete("soil", {"clay": 0.3, "sand": 0.7}).labels
    {'soil': ('clay', 'sand')}
    """

    def __init__(self, names: Name | Iterable[Name], table: Mapping[Any, FormulaLike]) -> None:
        self.names = checked_names([names] if isinstance(names, str | sp.Symbol) else names)
        if not hasattr(table, "items"):
            raise wrong_type("table", table, "a dict from outcomes to chances, such as {(0, 1): 0.3, (1, 0): 0.7}")
        entries = list(table.items())
        if not entries:
            raise PMEError(f"The table of {listing(self.names)} is empty. Give the chance of each outcome.")
        keys = [_as_tuple(key, self.names) for key, _ in entries]

        self._labels: dict[str, tuple[str, ...]] = {}
        columns = []
        for name, column in zip(self.names, zip(*keys, strict=True), strict=True):
            if _are_labels(column):
                positions = {str(label): sp.Integer(i) for i, label in enumerate(dict.fromkeys(column))}
                self._labels[name] = tuple(positions)
                columns.append([positions[label] for label in column])
            else:
                columns.append([_to_value(value, name) for value in column])

        chances: dict[Outcome, sp.Expr] = {}
        for outcome, (key, chance) in zip(zip(*columns, strict=True), entries, strict=True):
            if outcome in chances:
                raise PMEError(f"The outcome {shorten(repr(key))} of {listing(self.names)} is given twice.")
            chances[outcome] = to_formula(chance, f"the chance of {shorten(repr(key))}")
        self._chances = _checked(chances, self.names)

    @classmethod
    def _of_rows(
        cls, names: Sequence[str], rows: Iterable[tuple[Outcome, sp.Expr]], labels: Mapping[str, tuple[str, ...]]
    ) -> Discrete:
        """The law of outcomes with their chances. Outcomes that coincide become one."""
        chances: dict[Outcome, sp.Expr] = {}
        for outcome, chance in rows:
            if chance.is_negative:  # a sum could hide it
                raise PMEError(f"The law of {listing(names)} has a negative probability.")
            merged = tuple(map(sp.expand_mul, outcome))
            chances[merged] = chances.get(merged, 0) + chance
        law = cls.__new__(cls)
        law.names = tuple(names)
        law._labels = dict(labels)
        law._chances = _checked(chances, names)
        return law

    @property
    def labels(self) -> Mapping[str, tuple[str, ...]]:
        return dict(self._labels)

    @property
    def integer_inputs(self) -> Sequence[str]:
        columns = zip(self.names, zip(*self._chances, strict=True), strict=True)
        whole = [name for name, values in columns if all(value.is_integer for value in values)]
        return [name for name in whole if name not in self._labels]

    @cached_property
    def _sampler(self) -> TableSampler:
        check_no_parameters(self)
        chances = np.array(list(self._chances.values()), dtype=float)
        return TableSampler(np.array(list(self._chances), dtype=float), chances)

    def sample(self, u: np.ndarray) -> np.ndarray:
        return self.sample_given(np.zeros(len(self.names), dtype=bool), np.empty((len(u), 0)), u)

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        draws = self._sampler.draw(frozen, x, u)
        if draws is None:
            given = [self.names[i] for i in np.flatnonzero(frozen)]
            raise PMEError(f"Some given values of {listing(given)} have no chance under their law.")
        return draws

    @property
    def formulas(self) -> Sequence[sp.Expr]:
        return [*(value for outcome in self._chances for value in outcome), *self._chances.values()]

    @property
    def conditions(self) -> Sequence[sp.Expr]:
        # That a chance is at most 1 follows from the others, but only in this form does it bound a parameter.
        chances = list(self._chances.values())
        complements = [1 - chance for chance in chances if len(chance.free_symbols) == 1 and chance.is_polynomial()]
        return [*chances, *complements]

    @property
    def degeneracies(self) -> Sequence[sp.Expr]:
        # Where two values of an input meet, it tells less about the other inputs.
        gaps = []
        for column in zip(*self._chances, strict=True):
            if len(self.names) > 1 and symbols_of(column):
                gaps += [first - second for first, second in combinations(dict.fromkeys(column), 2)]
        return [gap for gap in gaps if gap.free_symbols]

    def replaced(self, values: Mapping[str, sp.Expr]) -> Discrete:
        if not symbols_of(self.formulas):
            return self

        def at_values(formula: sp.Expr) -> sp.Expr:
            return to_formula(substitute(formula, values), quoted(formula))

        rows = [(tuple(map(at_values, outcome)), at_values(chance)) for outcome, chance in self._chances.items()]
        return self._of_rows(self.names, rows, self._labels)

    def moments(self, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Moments:
        return TableMoments(self._chances, functions, symbols)

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        return {
            "kind": "discrete",
            "names": self.names,
            "outcomes": [[writer.node(value) for value in outcome] for outcome in self._chances],
            "chances": [writer.node(chance) for chance in self._chances.values()],
            "labels": self._labels,
        }

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> Discrete:
        names = checked_names(record["names"])
        outcomes = [tuple(map(reader.formula, outcome)) for outcome in record["outcomes"]]
        require(all(len(outcome) == len(names) for outcome in outcomes), "an outcome has the wrong length")
        labels = {name: tuple(map(str, own)) for name, own in record["labels"].items()}
        require(labels.keys() <= set(names), "labels of an unknown input")
        return cls._of_rows(names, zip(outcomes, map(reader.formula, record["chances"]), strict=True), labels)

    @property
    def description(self) -> Sequence[str]:
        def shown(name: str, value: sp.Expr) -> str:
            return self._labels[name][int(value)] if name in self._labels else as_typed(value)

        chances = [f"P({', '.join(map(shown, self.names, row))}) = {as_typed(p)}" for row, p in self._chances.items()]
        return [f"{listing(self.names)}: discrete, with {listing(chances)}."]

    def __repr__(self) -> str:
        return f"Discrete({listing(self.names)})"


def table_of(law: InputLaw) -> Mapping[Outcome, sp.Expr] | None:
    """The chance of each outcome that can occur, if the law lists them."""
    if isinstance(law, Discrete):
        return law._chances
    if not isinstance(law, FiniteMarginal):
        return None
    chances: dict[Outcome, sp.Expr] = {}
    for value, chance in zip(law.values, law.chances, strict=True):
        if chance != 0:
            chances[value,] = chances.get((value,), 0) + chance
    return chances


def joint_table(laws: Sequence[InputLaw]) -> Mapping[Outcome, sp.Expr] | None:
    """The table of independent laws together, if each has one and the whole is not too long."""
    joint: dict[Outcome, sp.Expr] = {(): sp.S.One}
    for law in laws:
        table = table_of(law)
        if table is None or len(joint) * len(table) > limits.JOINED_OUTCOMES:
            return None
        if isinstance(law, FiniteMarginal):
            law.check_sum()
        joint = {first + second: p * q for first, p in joint.items() for second, q in table.items()}
    return joint


def _as_tuple(key: object, names: Sequence[str]) -> tuple[Any, ...]:
    values = key if isinstance(key, tuple) else (key,)
    if len(values) != len(names):
        raise PMEError(
            f"The outcome {shorten(repr(key))} has length {len(values)}, but needs one value for each of "
            f"{listing(names)}."
        )
    return values


def _are_labels(column: Sequence[Any]) -> bool:
    """Whether an input's values are all text, and either all look like labels or are not all formulas."""
    if not all(isinstance(value, str) for value in column):
        return False
    if all(_LABEL.fullmatch(value) for value in column):
        return True
    try:
        for value in dict.fromkeys(column):
            to_formula(value, "a value")
    except PMEError:
        return True
    return False


def _to_value(value: object, name: str) -> sp.Expr:
    """A value, multiplied out so that equal values look alike."""
    return sp.expand_mul(to_formula(bool(value) if isinstance(value, np.bool_) else value, f"a value of {name}"))


def _checked(chances: Mapping[Outcome, sp.Expr], names: Sequence[str]) -> dict[Outcome, sp.Expr]:
    """The outcomes that can occur, with chances that sum to exactly 1."""
    rows = tuple(map(sp.Integer, range(len(chances))))
    law_of_row = FiniteMarginal(listing(names), rows, tuple(chances.values())).normalized()
    law_of_row.check_sum()
    scaled = zip(chances, law_of_row.chances, strict=True)
    return {outcome: chance for outcome, chance in scaled if sp.expand_mul(chance) != 0}
