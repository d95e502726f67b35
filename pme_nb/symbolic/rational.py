"""Exact rational functions on FLINT, reduced to lowest terms at every step."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import flint
import sympy as sp

from pme_nb.support import limits
from pme_nb.support.errors import TooLarge
from pme_nb.symbolic.atoms import Atoms, is_arithmetic
from pme_nb.symbolic.flint_types import ExactFraction, Operand, Polynomial
from pme_nb.symbolic.numeric import integer_power

# Work is counted rather than timed, so that a formula fits the budget on every machine or on none. Its unit is one
# product of two terms with small coefficients. The costs are heuristics: set too high, they refuse formulas that
# would have been quick, and set too low, they let slow ones run.
_CALL_COST = 60  # Python's overhead for one operation
_GCD_COST = 20  # a greatest common divisor, for each word of its operands
_GCD_COST_PER_ATOM = 2.5  # what each variable of the ring adds to that
_TERMWISE_COST = 4  # a derivative or a substitution, for each term
_LONG_PRODUCT_EXPONENT = 0.7  # multiplying integers of m and n words costs (m * n) to this power

_WORD_BITS = 64

# Up to this many atoms, the powers in a term take a few words, which the costs above allow for.
_FEW_ATOMS = 32

ADVICE_FOR_LESS_WORK = "Give some parameters a value, use groups, or call estimate()."


class OverBudget(TooLarge):
    """Exact arithmetic grew past the size or the work allowed."""

    def __init__(self, message: str = f"The exact formulas grow too large to derive. {ADVICE_FOR_LESS_WORK}") -> None:
        super().__init__(message)


def gcd_cost(atoms: int) -> float:
    """The work of a greatest common divisor, for each word of its operands, in a ring of so many atoms."""
    return _GCD_COST + _GCD_COST_PER_ATOM * atoms


def polynomial_ring(variables: int) -> flint.fmpq_mpoly_ctx:
    """The polynomials with rational coefficients in so many variables, their terms in lexicographic order."""
    return flint.fmpq_mpoly_ctx.get(("g", variables), "lex")


class Field:
    """The rational functions in the atoms of `formulas`. Calling it converts a formula.

    A field counts the work done in it, and raises `OverBudget` rather than run for long.

    Attributes
    ----------
    atoms : tuple of sympy.Expr
        What the generators of `ring` stand for. `index` gives the place of each.
    independent : bool
        Whether only the zero element is zero as a formula; see `Atoms`.
    ring : flint.fmpq_mpoly_ctx
        The ring of numerators and denominators. `unit` is its constant polynomial 1.
    zero, one : RationalFunction
        The elements 0 and 1.

    Examples
    --------
    >>> r = sp.Symbol("r")
    >>> field = Field([r])
    >>> field(1 - r**2) / field(1 - r) == field(1 + r)
    True
    """

    def __init__(self, formulas: Iterable[sp.Expr]) -> None:
        self._atoms = Atoms(formulas)
        self.atoms = self._atoms.ordered
        self.independent = self._atoms.independent
        self.index = {atom: i for i, atom in enumerate(self.atoms)}
        self.ring = polynomial_ring(len(self.atoms))
        self.unit = self.ring.constant(1)
        self.zero = self.number(0)
        self.one = self.number(1)
        self._size_limit = math.inf
        self._work = 0.0
        self._converted: dict[sp.Expr, RationalFunction] = {}
        self._relations: list[Polynomial] = []  # polynomials that equal zero, by which every product is reduced
        self._square_roots: list[int] = []  # the places of the atoms whose square is a number
        for atom, (degree, value) in self._atoms.relations.items():
            self._add_relation(atom, degree, value)

    def _add_relation(self, atom: sp.Expr, degree: int, value: sp.Expr) -> None:
        """Make use of `atom**degree == value`, if `value` is a polynomial in the atoms."""
        power = self(value)
        if not power.den.is_one():
            return
        # It goes first, because reducing by it can raise the degree of the atoms in earlier relations.
        self._relations.insert(0, self.ring.gen(self.index[atom]) ** degree - power.num)
        if degree == 2 and value.is_Rational:
            self._square_roots.append(self.index[atom])

    def __call__(self, formula: sp.Expr) -> RationalFunction:
        if formula.is_Rational:
            return self.number(flint.fmpq(formula.p, formula.q))
        if formula not in self._converted:
            self._converted[formula] = self._convert(formula)
        return self._converted[formula]

    def _convert(self, formula: sp.Expr) -> RationalFunction:
        if not is_arithmetic(formula):
            powers = self._atoms.powers(formula)
            return math.prod((self.atom(atom) ** exponent for atom, exponent in powers), start=self.one)
        if formula.is_Pow:
            return self(formula.base) ** int(formula.exp)
        parts = [self(argument) for argument in formula.args]
        return sum(parts, self.zero) if formula.is_Add else math.prod(parts, start=self.one)

    def atom(self, atom: sp.Expr) -> RationalFunction:
        """One of `atoms` as an element."""
        return RationalFunction(self, self.ring.gen(self.index[atom]), self.unit)

    def number(self, value: int | ExactFraction) -> RationalFunction:
        """A constant as an element."""
        return RationalFunction(self, self.ring.constant(value), self.unit)

    def atoms_in(self, polynomial: Polynomial) -> list[sp.Expr]:
        """The atoms that occur in a polynomial of `ring`."""
        return [atom for atom, degree in zip(self.atoms, polynomial.degrees(), strict=True) if degree > 0]

    @contextmanager
    def budget(self, size: float = math.inf) -> Iterator[None]:
        """A fresh allowance of work, within which no value may grow past `size`."""
        outer = self._size_limit, self._work
        self._size_limit = size
        self._work = 0
        try:
            yield
        finally:
            self._size_limit, self._work = outer

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """The product of two polynomials, reduced by the relations between the atoms."""
        work = len(a) * len(b) * _words(a) ** _LONG_PRODUCT_EXPONENT * _words(b) ** _LONG_PRODUCT_EXPONENT
        if len(self.atoms) > _FEW_ATOMS:
            # Each term holds a power for every atom. With so many, few terms combine either, so a product that would
            # only be refused for its size could fill the memory first.
            work *= len(self.atoms) if self._size_limit < math.inf else len(self.atoms) / _FEW_ATOMS
        self.spend(work)
        product = a * b
        for relation in self._relations:
            product %= relation
        return product

    def spend(self, work: float) -> None:
        """Count one operation of so much work, and raise `OverBudget` if the allowance is used up."""
        self._work += work + _CALL_COST
        if self._work > limits.ALGEBRA_WORK:
            raise OverBudget

    @property
    def work_left(self) -> float:
        """What remains of the allowance."""
        return limits.ALGEBRA_WORK - self._work

    def ratio(self, num: Polynomial, den: Polynomial) -> RationalFunction:
        """num/den for coprime polynomials, with the denominator made monic."""
        if den.is_zero():
            raise ZeroDivisionError
        if num.is_zero():
            den = self.unit
        elif not den.is_one():
            leading = den.leading_coefficient()
            num = num / leading
            den = den / leading
        ratio = RationalFunction(self, num, den)
        if self._size_limit < math.inf and ratio.size > self._size_limit:
            raise OverBudget
        return ratio

    def coprime(self, a: Polynomial, b: Polynomial) -> tuple[Polynomial, Polynomial, Polynomial]:
        """a/g, b/g and their greatest common divisor g."""
        if a.is_constant() or b.is_constant():
            return a, b, self.unit
        self.spend(gcd_cost(len(self.atoms)) * (_size(a) + _size(b)))
        divisor = a.gcd(b)
        if divisor.is_one():
            return a, b, divisor
        return a / divisor, b / divisor, divisor

    def inverse(self, ratio: RationalFunction) -> RationalFunction:
        """1/ratio, with square roots of numbers moved out of the denominator."""
        num, den = ratio.den, ratio.num
        # Moving a root squares the length of a denominator. With special functions in it, nothing then cancels.
        degrees = zip(self.atoms, den.degrees(), strict=True) if self._square_roots and len(den) > 1 else ()
        if any(degree > 0 and atom.is_Function and atom.free_symbols for atom, degree in degrees):
            return self.ratio(num, den)
        for root in self._square_roots:
            if den.degrees()[root] > 0:
                # The denominator is u + v*root, and its conjugate u - v*root is 2*u less the denominator.
                conjugate = 2 * den.subs({root: 0}) - den
                num, den, _ = self.coprime(self.multiply(num, conjugate), self.multiply(den, conjugate))
        return self.ratio(num, den)


class RationalFunction:
    """An element `num`/`den` of a `Field`, in lowest terms. It is false when its numerator is the zero polynomial."""

    __slots__ = ("den", "field", "num")

    def __init__(self, field: Field, num: Polynomial, den: Polynomial) -> None:
        self.field = field
        self.num = num
        self.den = den

    def _as_element(self, other: RationalFunction | int) -> RationalFunction:
        return other if isinstance(other, RationalFunction) else self.field.number(other)

    def __add__(self, other: RationalFunction | int) -> RationalFunction:
        other = self._as_element(other)
        field = self.field
        if not self:
            return other
        if not other:
            return self
        if self.den == other.den:
            field.spend(len(self.num) + len(other.num))
            num, den, _ = field.coprime(self.num + other.num, self.den)
            return field.ratio(num, den)
        # Only a factor common to both denominators can cancel, so the second gcd is taken with that alone.
        only_self, only_other, common = field.coprime(self.den, other.den)
        num = field.multiply(self.num, only_other) + field.multiply(other.num, only_self)
        num, common, _ = field.coprime(num, common)
        return field.ratio(num, field.multiply(field.multiply(only_self, only_other), common))

    def __mul__(self, other: RationalFunction | int) -> RationalFunction:
        other = self._as_element(other)
        field = self.field
        if not self or not other:
            return field.zero
        if self.den.is_one() and other.den.is_one():
            return field.ratio(field.multiply(self.num, other.num), field.unit)
        # Cancelling crosswise before multiplying keeps the operands of each gcd small.
        self_num, other_den, _ = field.coprime(self.num, other.den)
        other_num, self_den, _ = field.coprime(other.num, self.den)
        return field.ratio(field.multiply(self_num, other_num), field.multiply(self_den, other_den))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> RationalFunction:
        return RationalFunction(self.field, -self.num, self.den)

    def __sub__(self, other: RationalFunction | int) -> RationalFunction:
        return self + -other

    def __rsub__(self, other: int) -> RationalFunction:
        return -self + other

    def __truediv__(self, other: RationalFunction | int) -> RationalFunction:
        return self * self.field.inverse(self._as_element(other))

    def __rtruediv__(self, other: int) -> RationalFunction:
        return self.field.inverse(self) * other

    def __pow__(self, exponent: int) -> RationalFunction:
        return self._as_element(integer_power(self, exponent))

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RationalFunction) and self.num == other.num and self.den == other.den

    def __hash__(self) -> int:
        return hash((len(self.num), self.num.degrees(), self.num.leading_coefficient(), self.den.degrees()))

    @property
    def size(self) -> int:
        """The number of terms, weighted by the machine words in a coefficient."""
        return _size(self.num) + _size(self.den)

    @property
    def is_number(self) -> bool:
        """Whether this is a rational number."""
        return bool(self.num.is_constant() and self.den.is_one())

    def degree(self, atom: sp.Expr) -> int:
        """The degree of the numerator in `atom`."""
        return int(self.num.degrees()[self.field.index[atom]])

    def derivative(self, atom: sp.Expr) -> RationalFunction:
        """The derivative by an atom that the denominator is free of."""
        return self._with_numerator(self.num.derivative(self.field.index[atom]))

    def at_zero(self, atoms: Iterable[sp.Expr]) -> RationalFunction:
        """The value when atoms that the denominator is free of are 0."""
        return self._with_numerator(self.num.subs({self.field.index[atom]: 0 for atom in atoms}))

    def coefficients(self, atom: sp.Expr) -> list[RationalFunction]:
        """The coefficients of the powers of an atom that the denominator is free of, from the constant term up.

        >>> x = sp.Symbol("x")
        >>> field = Field([x])
        >>> field(3 * x**2 + 1).coefficients(x) == [field.one, field.zero, field.number(3)]
        True
        """
        found = []
        scaled_derivative = self  # the n-th derivative, divided by n!
        for n in range(max(self.degree(atom), 0) + 1):
            found.append(scaled_derivative.at_zero([atom]))
            scaled_derivative = scaled_derivative.derivative(atom) / (n + 1)
        return found

    def _with_numerator(self, num: Polynomial) -> RationalFunction:
        self.field.spend(len(self.num) * _TERMWISE_COST)
        num, den, _ = self.field.coprime(num, self.den)
        return self.field.ratio(num, den)

    def at(self, atoms: Sequence[Operand], number: Callable[[ExactFraction], Operand]) -> Operand:
        """The value for given values of the atoms, in any arithmetic. `number` converts a FLINT fraction."""
        if number is flint.fmpq:
            return self.num(*atoms) / self.den(*atoms)
        zero = number(flint.fmpq(0))  # the numerator may have no terms, and its sum must still be of this arithmetic
        numerator = sum(terms_at(self.num, atoms, number), zero)
        denominator = sum(terms_at(self.den, atoms, number))
        return numerator / denominator


def is_rational_in_symbols(formula: sp.Expr) -> bool:
    """Whether `formula` is a rational function with rational coefficients, so that all its atoms are symbols."""
    return all(atom.is_Symbol for atom in Field([formula]).atoms)


def terms_at(
    polynomial: Polynomial, atoms: Sequence[Operand], number: Callable[[ExactFraction], Operand]
) -> Iterator[Operand]:
    """The value of each term of `polynomial`. The other arguments are those of `RationalFunction.at`."""
    for exponents, coefficient in polynomial.terms():
        powers = (integer_power(atom, int(power)) for atom, power in zip(atoms, exponents, strict=True) if power)
        yield math.prod(powers, start=number(coefficient))


def _words(polynomial: Polynomial) -> int:
    """The machine words in a coefficient, with the leading one standing for all."""
    return 1 + polynomial.leading_coefficient().height_bits() // _WORD_BITS


def _size(polynomial: Polynomial) -> int:
    return len(polynomial) * _words(polynomial)
