"""The signs that follow from a law's conditions, also from those that tie parameters together, as a < b does."""

from collections.abc import Iterable

import sympy as sp

from pme_nb.moments.parameter_signs import ParameterSigns
from pme_nb.moments.polyhedral.polyhedra import Polyhedra
from pme_nb.symbolic.factored import factored
from pme_nb.symbolic.rational import Field


class ImpliedSigns:
    """Signs on the range where each of `conditions` is at least 0, but for its boundary.

    >>> a, b = sp.symbols("a b")
    >>> signs = ImpliedSigns([a, b - a])
    >>> signs.sign((a - 2 * b) / a), signs.sign(2 * a - b), signs.reduced(3 * a * (1 - b))
    (-1, None, 1 - b)
    """

    def __init__(self, conditions: Iterable[sp.Expr]) -> None:
        listed = [condition for condition in conditions if condition.free_symbols]
        self._on_box = ParameterSigns(listed)
        self._conditions = listed

    def sign(self, formula: sp.Expr) -> int | None:
        """The sign of `formula`, or `None` if none is proved."""
        reduced = self.reduced(formula)
        return int(reduced) if reduced.is_Integer else None

    def reduced(self, formula: sp.Expr) -> sp.Expr:
        """A formula with the same sign, without the factors whose sign is known."""
        if formula.is_Rational:
            return sp.sign(formula)
        factors = []
        for factor in sp.Mul.make_args(factored(formula)):
            base, count = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
            if count % 2:
                sign = self._sign_of_factor(base)
                factors.append(base if sign is None else sign)
        return sp.Mul(*factors)

    def _sign_of_factor(self, factor: sp.Expr) -> int | None:
        if factor.is_Rational:
            return int(sp.sign(factor))
        if isinstance(factor, sp.exp) or factor in self._conditions:
            return 1
        if -factor in self._conditions:
            return -1
        sign = self._on_box.sign(factor)
        return self._sign_of_linear(factor) if sign is None and _is_linear(factor) else sign

    def _sign_of_linear(self, factor: sp.Expr) -> int | None:
        """A form has one sign if the linear conditions leave no room for the other."""
        forms = [condition for condition in self._conditions if _is_linear(condition)]
        field = Field([factor, *forms])
        space = Polyhedra(field, field.atoms, lambda formula: None)
        for sign in (1, -1):
            if space.cut(frozenset(), map(field, [*forms, -sign * factor])) is None:
                return sign
        return None


def _is_linear(formula: sp.Expr) -> bool:
    """Whether `formula` is a sum of rational numbers and rational multiples of symbols."""
    rests = (term.as_coeff_Mul(rational=True)[1] for term in sp.Add.make_args(formula))
    return all(rest == 1 or rest.is_Symbol for rest in rests)
