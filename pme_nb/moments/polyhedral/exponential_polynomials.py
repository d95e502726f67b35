"""Sums of polynomials times exponentials of linear forms. The class is closed under integration between such forms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import flint
import sympy as sp

from pme_nb.symbolic.factored import to_sympy
from pme_nb.symbolic.flint_types import ExactFraction
from pme_nb.symbolic.rational import RationalFunction

# A long division that has taken this many steps for each term of its dividend is taken not to come out even.
_DIVISION_STEPS_PER_TERM = 8


class ExponentialPolynomial:
    """The sum of polynomial * exp(exponent) over `terms`, which maps each exponent to its polynomial.

    Both are elements of one field, whose atoms are the variables and the constants. A variable that is integrated must
    not occur in a denominator.
    """

    def __init__(self, terms: Iterable[tuple[RationalFunction, RationalFunction]] = ()) -> None:
        sums: dict[RationalFunction, RationalFunction] = {}
        for exponent, polynomial in terms:
            sums[exponent] = sums[exponent] + polynomial if exponent in sums else polynomial
        self.terms = {exponent: polynomial for exponent, polynomial in sums.items() if polynomial}

    @classmethod
    def of(cls, polynomial: RationalFunction) -> ExponentialPolynomial:
        """A polynomial without an exponential."""
        return cls([(polynomial.field.zero, polynomial)])

    @classmethod
    def sum(cls, parts: Iterable[ExponentialPolynomial]) -> ExponentialPolynomial:
        return cls(term for part in parts for term in part.terms.items())

    def __add__(self, other: ExponentialPolynomial) -> ExponentialPolynomial:
        return self.sum([self, other])

    def __neg__(self) -> ExponentialPolynomial:
        return ExponentialPolynomial((exponent, -polynomial) for exponent, polynomial in self.terms.items())

    def __sub__(self, other: ExponentialPolynomial) -> ExponentialPolynomial:
        return self + -other

    def __mul__(self, other: ExponentialPolynomial) -> ExponentialPolynomial:
        return ExponentialPolynomial((a + b, p * q) for a, p in self.terms.items() for b, q in other.terms.items())

    def at(self, variable: sp.Symbol, value: RationalFunction) -> ExponentialPolynomial:
        """The function with `variable` replaced by a linear form."""
        return ExponentialPolynomial(
            (replaced(exponent, variable, value), replaced(polynomial, variable, value))
            for exponent, polynomial in self.terms.items()
        )

    def antiderivative(self, variable: sp.Symbol) -> ExponentialPolynomial:
        """By parts: that of p exp(s x) is (p/s - p'/s^2 + p''/s^3 - ...) exp(s x)."""
        terms = []
        for exponent, polynomial in self.terms.items():
            field = polynomial.field
            rate = exponent.derivative(variable)
            if not rate:
                numerator = field.ratio(polynomial.num.integral(field.index[variable]), field.unit)
                terms.append((exponent, numerator * field.ratio(field.unit, polynomial.den)))
                continue
            term = polynomial / rate
            while term:
                terms.append((exponent, term))
                term = -term.derivative(variable) / rate
        return ExponentialPolynomial(terms)

    def divided(self, divisor: ExponentialPolynomial) -> ExponentialPolynomial | None:
        """The quotient, in which polynomials may have become fractions, or `None` if it is no finite sum."""
        if len(divisor.terms) == 1:
            ((shift, scale),) = divisor.terms.items()
            return self._over_term(shift, scale)
        if not self.terms:
            return self

        # Long division, from the highest exponent down to the lowest that the quotient can have.
        leading = max(divisor.terms, key=_height)
        lowest = min(map(_height, self.terms)) - min(map(_height, divisor.terms))
        quotient = ExponentialPolynomial()
        remainder = self
        for _ in range(_DIVISION_STEPS_PER_TERM * len(self.terms)):
            top = max(remainder.terms, key=_height)
            if _height(top - leading) < lowest:
                break
            step = ExponentialPolynomial([(top - leading, _quotient(remainder.terms[top], divisor.terms[leading]))])
            quotient += step
            remainder -= step * divisor
            if not remainder.terms:
                return quotient
        return None

    def factored(self, variables: Sequence[sp.Symbol]) -> tuple[sp.Expr, ExponentialPolynomial]:
        """A constant and one term whose product this is, as for (1 - exp(-a)) exp(-x). Otherwise 1 and the function."""
        (shift, scale), *others = self.terms.items()
        if others:
            ratio = self._over_term(shift, scale).formula()
            if not ratio.has(*variables):
                return ratio, ExponentialPolynomial([(shift, scale)])
        return sp.S.One, self

    def _over_term(self, shift: RationalFunction, scale: RationalFunction) -> ExponentialPolynomial:
        """The function divided by scale * exp(shift)."""
        return ExponentialPolynomial((exponent - shift, _quotient(p, scale)) for exponent, p in self.terms.items())

    def dividing(self, variables: Sequence[sp.Symbol]) -> list[sp.Symbol]:
        """Those of `variables` that occur in a denominator."""
        return [x for x in variables if any(p.den.degrees()[p.field.index[x]] > 0 for p in self.terms.values())]

    def formula(self) -> sp.Expr:
        return sp.Add(*(to_sympy(p) * sp.exp(to_sympy(exponent)) for exponent, p in self.terms.items()))


def _quotient(above: RationalFunction, below: RationalFunction) -> RationalFunction:
    """above/below, cancelled once more: moving a square root out of the denominator can uncover a common factor."""
    quotient = above / below
    numerator, denominator, _ = quotient.field.coprime(quotient.num, quotient.den)
    return quotient.field.ratio(numerator, denominator)


def replaced(polynomial: RationalFunction, variable: sp.Symbol, value: RationalFunction) -> RationalFunction:
    """A polynomial, or a fraction of two, with `value` in place of `variable`."""
    field = polynomial.field
    if polynomial.den.degrees()[field.index[variable]] > 0:
        above, below = (field.ratio(part, field.unit) for part in (polynomial.num, polynomial.den))
        return replaced(above, variable, value) / replaced(below, variable, value)
    if polynomial.degree(variable) <= 0:
        return polynomial
    if not value:
        return polynomial.at_zero([variable])
    result = field.zero
    for coefficient in reversed(polynomial.coefficients(variable)):
        result = result * value + coefficient
    return result


def _height(exponent: RationalFunction) -> ExactFraction:
    """An order of exponents that respects sums: their value at an arbitrary point. A tie can only fail a division."""
    point = [flint.fmpq(1009 + 37 * i**3, 101 + 2 * i) for i in range(len(exponent.field.atoms))]
    return exponent.at(point, flint.fmpq)
