"""An input that takes finitely many values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import sympy as sp

from pme_nb.laws.law import LawRecord
from pme_nb.laws.marginals.base import Marginal, stored_name
from pme_nb.moments.univariate.integrals import Divergent
from pme_nb.moments.univariate.scipy_moments import ScipyLaw
from pme_nb.parsing.values import as_typed, to_formula
from pme_nb.support import limits
from pme_nb.support.doubts import warn
from pme_nb.support.errors import PMEError
from pme_nb.support.timeouts import time_limit
from pme_nb.symbolic.names import substitute, symbols_of
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter
from pme_nb.symbolic.typeset import quoted

# Chances in floats, even single ones, miss a sum of 1 by less than this. A larger gap is a mistake.
_ROUNDING = 5e-7

# A sum of irrational chances that is 1 to this many digits is taken to be 1, though SymPy may not see it.
_DIGITS = 50


@dataclass(frozen=True)
class FiniteMarginal(Marginal, stored_as="finite"):
    """Each of `values`, with its chance."""

    values: tuple[sp.Expr, ...]
    chances: tuple[sp.Expr, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(chance.is_negative for chance in self.chances):
            raise PMEError(f"The law of {self.name} has a negative probability.")

    def normalized(self) -> FiniteMarginal:
        """This law with a sum of exactly 1, if rounding is all that it lacks. A sum with parameters has to wait.

        The smallest gap matters, since it shifts the variance by that share of the squared mean.
        """
        total = self._total
        if total == 1 or total.free_symbols:
            return self
        if self._has_gap:
            raise PMEError(f"{self._sum_in_words}. Correct them, or give them as fractions.")
        return FiniteMarginal(self.name, self.values, tuple(chance / total for chance in self.chances))

    @cached_property
    def _total(self) -> sp.Expr:
        total = sp.Add(*self.chances)
        if total.is_Rational:
            return total
        if not total.free_symbols:
            is_one = total.is_finite and abs(total.evalf(2 * _DIGITS) - 1) < 10.0**-_DIGITS
            return sp.S.One if is_one else total
        with time_limit(limits.SYMPY_SECONDS, PMEError(f"The chances of {self.name} are too intricate to add up.")):
            total = sp.cancel(total)
            return sp.simplify(total) if total.free_symbols else total

    @property
    def _has_gap(self) -> bool:
        return not self._total.free_symbols and not abs(complex(self._total) - 1) <= _ROUNDING

    @property
    def _sum_in_words(self) -> str:
        return f"The chances of {self.name} sum to {as_typed(self._total)}, not 1"

    @property
    def is_continuous(self) -> bool:
        return False

    @property
    def is_integer(self) -> bool:
        return all(value.is_integer for value in self.values)

    @cached_property
    def numeric(self) -> ScipyLaw:
        values = np.array(self.values, dtype=float)
        order = np.argsort(values)
        thresholds = np.cumsum(np.array(self.chances, dtype=float)[order])[:-1]
        return SimpleNamespace(ppf=lambda u: values[order][np.searchsorted(thresholds, u)])

    @property
    def formulas(self) -> Sequence[sp.Expr]:
        return (*self.values, *self.chances)

    @property
    def conditions(self) -> Sequence[sp.Expr]:
        return self.chances

    def replaced(self, values: Mapping[str, sp.Expr]) -> FiniteMarginal:
        if not symbols_of(self.formulas):
            return self.normalized()
        return FiniteMarginal(
            self.name,
            tuple(substitute(value, values) for value in self.values),
            tuple(substitute(chance, values) for chance in self.chances),
        ).normalized()

    def check_sum(self) -> None:
        """Refuse chances whose sum depends on a parameter."""
        if self._total.free_symbols:
            raise PMEError(f"{self._sum_in_words}. Write one of them as 1 minus the others.")

    def expectation(self, function: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
        self.check_sum()
        outcomes = zip(self.values, self.chances, strict=True)
        mean = sp.Add(*(chance * function.subs(symbol, value) for value, chance in outcomes if chance != 0))
        if mean.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise Divergent
        return to_formula(mean, f"the mean of {quoted(function)}")

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        values = [writer.node(value) for value in self.values]
        chances = [writer.node(chance) for chance in self.chances]
        return {"kind": "finite", "name": self.name, "values": values, "chances": chances}

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> FiniteMarginal:
        values = tuple(map(reader.formula, record["values"]))
        chances = tuple(map(reader.formula, record["chances"]))
        law = cls(stored_name(record), values, chances)
        if law._has_gap:  # the file must open all the same
            warn(f"{law._sum_in_words}, so the values in this file are wrong.")
        return law
