"""From FLINT back to SymPy, in factors, and through SymPy from one field to another."""

from collections.abc import Sequence

import flint
import sympy as sp
from sympy.printing.printer import Printer

from pme_nb.symbolic.atoms import is_exponential
from pme_nb.symbolic.flint_types import ExactFraction, Polynomial
from pme_nb.symbolic.rational import Field, RationalFunction

# About 1,200 digits, well below the 4,300 past which Python refuses to print an integer.
_LONGEST_PRINTED_BITS = 4_000

# A polynomial with more terms stays expanded, which gives up a shorter formula to save the time of factoring.
_MOST_TERMS_TO_FACTOR = 3_000

# So does one in more exponentials. With hundreds, FLINT can take a minute, in one call that nothing can interrupt.
_MOST_EXPONENTIALS_TO_FACTOR = 32

# The significant digits printed for a number whose exact form is too long: as many as a float always keeps.
PRINTED_DIGITS = 15


class LongFraction(sp.Rational):
    """An exact fraction that prints as a decimal, because Python refuses to print so many digits."""

    __slots__ = ()

    def _sympystr(self, printer: Printer) -> str:
        return f"{self.evalf(PRINTED_DIGITS)}..."

    def _latex(self, printer: Printer) -> str:
        return sp.latex(self.evalf(PRINTED_DIGITS)) + r"\ldots"


def fraction(value: ExactFraction) -> sp.Rational:
    """A FLINT fraction as a SymPy one."""
    if value.height_bits() <= _LONGEST_PRINTED_BITS:
        return sp.Rational(int(value.p), int(value.q))
    return LongFraction.from_coprime_ints(int(value.p), int(value.q))


def to_sympy(ratio: RationalFunction) -> sp.Expr:
    """`ratio` as a product of powers of irreducible polynomials.

    >>> r = sp.Symbol("r")
    >>> to_sympy(Field([r])((2 - 2 * r**2) / 6))
    (1 - r)*(r + 1)/3
    """
    if ratio.is_number:
        return fraction(ratio.num.leading_coefficient())
    coefficient = flint.fmpq(1)
    powers = []
    for polynomial, exponent in ((ratio.num, 1), (ratio.den, -1)):
        content, factors = factorization(polynomial, ratio.field)
        coefficient *= content**exponent
        for factor, multiplicity in factors:
            # The lowest term is made positive, which writes 1 - r rather than r - 1.
            if factor.coefficient(len(factor) - 1) < 0:
                factor = -factor
                coefficient *= (-1) ** multiplicity
            powers.append(expanded(factor, ratio.field) ** (exponent * int(multiplicity)))
    return product(fraction(coefficient), powers)


def factored(formula: sp.Expr) -> sp.Expr:
    """`formula` in lowest terms and factored, so that equal rational functions look alike."""
    return to_sympy(Field([formula])(formula))


def expanded(polynomial: Polynomial, field: Field) -> sp.Expr:
    """`polynomial` as a sum of terms."""
    terms = []
    for exponents, coefficient in polynomial.terms():
        powers = [atom ** int(exponent) for atom, exponent in zip(field.atoms, exponents, strict=True) if exponent]
        terms.append(product(fraction(coefficient), powers))
    return sp.Add(*terms)


def unfactored(ratio: RationalFunction) -> sp.Expr:
    """`ratio` as one sum of terms over another, which spares the time that `to_sympy` takes to factor."""
    return expanded(ratio.num, ratio.field) / expanded(ratio.den, ratio.field)


def in_one_field(values: Sequence[RationalFunction | sp.Expr]) -> list[RationalFunction]:
    """Formulas, and elements of any fields, as elements of one field."""
    fields = {value.field if isinstance(value, RationalFunction) else None for value in values}
    if len(fields) == 1 and None not in fields:
        return list(values)

    # Independent atoms stay atoms in a larger field, so FLINT can just rename them. Others may not, as exp(a)
    # becomes a square beside exp(a/2), so their elements go through SymPy.
    renamable = {field for field in fields if field is not None and field.independent}
    items = []
    for value in values:
        through_sympy = isinstance(value, RationalFunction) and value.field not in renamable
        items.append(to_sympy(value) if through_sympy else value)

    atoms = [atom for field in renamable for atom in field.atoms]
    formulas = [item for item in items if not isinstance(item, RationalFunction)]
    target = Field(atoms + formulas)
    generators = {field: [target.atom(atom).num for atom in field.atoms] for field in renamable}

    def in_target(item: RationalFunction | sp.Expr) -> RationalFunction:
        if not isinstance(item, RationalFunction):
            return target(item)
        if item.is_number:
            return target.number(item.num.leading_coefficient())
        num = item.num.compose(*generators[item.field], ctx=target.ring)
        den = item.den.compose(*generators[item.field], ctx=target.ring)
        return target.ratio(num, den)

    return [in_target(item) for item in items]


def factorization(polynomial: Polynomial, field: Field) -> tuple[ExactFraction, list[tuple[Polynomial, int]]]:
    """The constant factor, and each other factor with its multiplicity."""
    if len(polynomial) > _MOST_TERMS_TO_FACTOR:
        return flint.fmpq(1), [(polynomial, 1)]
    if sum(map(is_exponential, field.atoms_in(polynomial))) > _MOST_EXPONENTIALS_TO_FACTOR:
        return flint.fmpq(1), [(polynomial, 1)]
    content, factors = polynomial.factor()
    return flint.fmpq(content), factors


def product(coefficient: sp.Rational, factors: list[sp.Expr]) -> sp.Expr:
    """The product, with all its exponentials merged into one."""
    exponent = sp.Add(*(factor.as_base_exp()[1] for factor in factors if is_exponential(factor)))
    others = [factor for factor in factors if not is_exponential(factor)]
    return sp.Mul(coefficient, sp.exp(exponent), *others)
