"""Limits of formulas, shared ones included.

The limit of a rational function follows from the leading terms of its numerator and denominator. Normal probabilities
and arcsines go to `continuity`, and any other formula to `sympy.limit`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import sympy as sp

from pme_nb.support import limits
from pme_nb.support.errors import PMEError, shorten
from pme_nb.support.timeouts import time_limit
from pme_nb.symbolic import continuity
from pme_nb.symbolic.factored import in_one_field, to_sympy
from pme_nb.symbolic.flint_types import Operand, Polynomial
from pme_nb.symbolic.names import real_dummies
from pme_nb.symbolic.rational import Field, RationalFunction
from pme_nb.symbolic.readable import readable
from pme_nb.symbolic.shared import Program, SharedFormula, compute_formulas

# One run gives the limits of all a program's outputs, which are asked for one at a time and from up to two sides.
_CACHED_LIMITS = 4

# The indices of one model hold the same special functions many times over.
_CACHED_SUBEXPRESSIONS = 1_024


def limit(formula: sp.Expr, symbol: sp.Symbol, value: sp.Expr, side: int) -> sp.Expr:
    """The limit as `symbol` tends to `value` from above (`side` 1) or from below (-1).

    >>> b = sp.Symbol("b")
    >>> limit(b**2 / (2 * b**2 + 1), b, sp.oo, -1)
    1/2
    """
    if not formula.has(symbol):
        return formula
    if isinstance(formula, SharedFormula) and formula.args == formula.program.parameters:
        return _program_limits(formula.program, symbol, value, side)[formula.output]
    field = Field([formula])
    if _is_rational_in(field, symbol):
        return _rational_limit(field(formula), symbol, value, side)
    if not formula.has(*continuity.UNKNOWN_TO_SYMPY, sp.asin):
        return _sympy_limit(formula, symbol, value, side)
    return _special_limit(formula, symbol, value, side)


@lru_cache(maxsize=_CACHED_SUBEXPRESSIONS)
def _special_limit(formula: sp.Expr, symbol: sp.Symbol, value: sp.Expr, side: int) -> sp.Expr:
    """The limit from those of the subexpressions, or by Taylor's formula where a denominator vanishes."""
    if not formula.has(symbol) or _is_rational_in(Field([formula]), symbol):
        return limit(formula, symbol, value, side)
    limit_of = partial(_special_limit, symbol=symbol, value=value, side=side)
    with time_limit(limits.SYMPY_SECONDS, _no_limit(formula, symbol, value)):
        if continuity.exactly_zero_or(limit_of(sp.denom(formula))) != 0:
            found = continuity.limit_by_continuity(formula, symbol, limit_of)
            if found is not None:
                return found
        elif symbol != continuity.STEP:
            leading = _taylor_leading_term(formula, symbol, value, side)
            if leading is not None and leading.order >= 0:
                return leading.coefficient if leading.order == 0 else sp.S.Zero
    return _sympy_limit(formula, symbol, value, side)


def _taylor_leading_term(formula: sp.Expr, symbol: sp.Symbol, value: sp.Expr, side: int) -> _LeadingTerm | None:
    """The leading term of a quotient, in the root of the distance from a finite `value`."""
    if formula == 0:
        return _LeadingTerm(formula, math.inf)
    if value.is_infinite:
        return None
    step = continuity.STEP
    limit_of = partial(_special_limit, symbol=step, value=sp.S.Zero, side=1)
    parts = sp.fraction(formula.xreplace({symbol: value + side * step**2}))
    numerator, denominator = (continuity.first_taylor_term(part, limit_of) for part in parts)
    if numerator is None or denominator is None:
        return None
    return _LeadingTerm(*numerator) / _LeadingTerm(*denominator)


def eventual_sign(formula: sp.Expr, symbol: sp.Symbol, value: sp.Expr, side: int) -> sp.Expr:
    """A formula in the other parameters. Where it is not 0, it has the sign that `formula` has close to the limit.

    >>> a, b = sp.symbols("a b")
    >>> eventual_sign(a * b - 1, b, sp.oo, -1)
    a
    """
    field = Field([formula])
    if _is_rational_in(field, symbol):
        (leading,) = _leading_terms([field(formula)], symbol, value, side)
        return readable(leading.coefficient)
    constant, varying = sp.factor_terms(formula).as_independent(symbol, as_Add=False)
    found = _sympy_limit(varying, symbol, value, side)
    if found == 0:
        found = _sympy_limit(sp.sign(varying), symbol, value, side)
    return constant * found.xreplace({sp.oo: sp.S.One, -sp.oo: sp.S.NegativeOne}).replace(sp.sign, lambda each: each)


@dataclass(slots=True)
class _LeadingTerm:
    """coefficient * h**order + o(h**order), as h falls to 0. The order of the zero function is infinite."""

    coefficient: Operand
    order: float

    def __add__(self, other: _LeadingTerm) -> _LeadingTerm:
        if self.order != other.order:
            return self if self.order < other.order else other
        return _LeadingTerm(self.coefficient + other.coefficient, self.order)

    def __sub__(self, other: _LeadingTerm) -> _LeadingTerm:
        return self + _LeadingTerm(other.coefficient * -1, other.order)  # a traced value has no unary minus

    def __mul__(self, other: _LeadingTerm) -> _LeadingTerm:
        return _LeadingTerm(self.coefficient * other.coefficient, self.order + other.order)

    def __truediv__(self, other: _LeadingTerm) -> _LeadingTerm:
        return _LeadingTerm(self.coefficient / other.coefficient, self.order - other.order)


def _rational_limit(ratio: RationalFunction, symbol: sp.Symbol, value: sp.Expr, side: int) -> sp.Expr:
    (leading,) = _leading_terms([ratio], symbol, value, side)
    if leading.order > 0:
        return sp.S.Zero
    coefficient = to_sympy(leading.coefficient)
    if leading.order < 0:
        return sp.sign(coefficient) * sp.oo
    return coefficient


def _sympy_limit(formula: sp.Expr, symbol: sp.Symbol, value: sp.Expr, side: int) -> sp.Expr:
    real = real_dummies(formula.free_symbols)
    direction = "+" if side > 0 else "-"
    with time_limit(limits.SYMPY_SECONDS, _no_limit(formula, symbol, value)):
        try:
            found = sp.limit(formula.xreplace(real), real[symbol], value.xreplace(real), direction)
        except (NotImplementedError, ValueError, sp.PoleError):
            raise _no_limit(formula, symbol, value) from None
    if found.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo):
        raise _no_limit(formula, symbol, value)
    return found.xreplace({dummy: plain for plain, dummy in real.items()})


@lru_cache(maxsize=_CACHED_LIMITS)
def _program_limits(program: Program, symbol: sp.Symbol, value: sp.Expr, side: int) -> list[sp.Expr]:
    """The limit of each output, from running the program on the leading terms of its leaves."""
    # Leading terms suffice, because an allocation divides only by sums of positive terms, which cannot cancel.
    if _is_rational_in(program.field, symbol):
        leaves = _leading_terms(program.leaves, symbol, value, side)
    else:
        leaves = _taylor_leaves(program, symbol, value, side)

    def output_limits(coefficients: list[Operand]) -> list[Operand]:
        terms = [_LeadingTerm(coefficient, leaf.order) for coefficient, leaf in zip(coefficients, leaves, strict=True)]
        outputs = program.run(terms)
        if any(output.order < 0 for output in outputs):
            raise _no_limit(program.formulas[0], symbol, value)
        return [output.coefficient if output.order == 0 else 0 for output in outputs]

    return compute_formulas(output_limits, [leaf.coefficient for leaf in leaves], program.label)


def _taylor_leaves(program: Program, symbol: sp.Symbol, value: sp.Expr, side: int) -> list[_LeadingTerm]:
    """The leading terms of leaves that hold special functions of `symbol`, with their coefficients in one field."""
    refusal = _no_limit(program.formulas[0], symbol, value)
    terms = []
    with time_limit(limits.SYMPY_SECONDS, refusal):
        for leaf in program.leaves:
            term = _taylor_leading_term(to_sympy(leaf), symbol, value, side)
            if term is None:
                raise refusal
            terms.append(term)
    coefficients = in_one_field([term.coefficient for term in terms])
    return [_LeadingTerm(coefficient, term.order) for coefficient, term in zip(coefficients, terms, strict=True)]


def _is_rational_in(field: Field, symbol: sp.Symbol) -> bool:
    """Whether `symbol` occurs in no atom but itself."""
    return all(atom == symbol or not atom.has(symbol) for atom in field.atoms)


def _leading_terms(
    ratios: Sequence[RationalFunction], symbol: sp.Symbol, value: sp.Expr, side: int
) -> list[_LeadingTerm]:
    """The leading term of each ratio in h, which is |symbol - value|, or 1/|symbol| if `value` is infinite."""
    infinite = value in (sp.oo, -sp.oo)
    # The symbol is listed so that it is an atom of the field even if no ratio holds it.
    *ratios, _, centre = in_one_field([*ratios, symbol, sp.S.Zero if infinite else value])
    field = centre.field

    def leading_term(polynomial: Polynomial) -> _LeadingTerm:
        derivatives = _scaled_derivatives(RationalFunction(field, polynomial, field.unit), symbol)
        if infinite:
            degree = len(derivatives) - 1
            sign = 1 if value > 0 else -1
            return _LeadingTerm(derivatives[degree] * sign**degree, -degree)
        coefficients = [derivative.at_zero([symbol]) for derivative in derivatives]
        return _first_taylor_term(coefficients, centre, side)

    zero = _LeadingTerm(field.zero, math.inf)
    return [leading_term(ratio.num) / leading_term(ratio.den) if ratio else zero for ratio in ratios]


def _scaled_derivatives(polynomial: RationalFunction, symbol: sp.Symbol) -> list[RationalFunction]:
    """The n-th derivative over n!, for n from 0 to the degree. At 0 it is the coefficient of symbol**n."""
    derivatives = [polynomial]
    for n in range(1, polynomial.degree(symbol) + 1):
        derivatives.append(derivatives[-1].derivative(symbol) / n)
    return derivatives


def _first_taylor_term(coefficients: Sequence[RationalFunction], centre: RationalFunction, side: int) -> _LeadingTerm:
    """The first nonzero term about `centre` of the polynomial with these coefficients, the constant one first."""
    shifted = list(coefficients)
    degree = len(shifted) - 1
    for order in range(degree + 1):
        # Each pass of Horner's scheme completes one more Taylor coefficient.
        for n in reversed(range(order, degree)):
            shifted[n] += shifted[n + 1] * centre
        if shifted[order]:
            return _LeadingTerm(shifted[order] * side**order, order)
    return _LeadingTerm(centre.field.zero, math.inf)


def _no_limit(formula: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> PMEError:
    if formula.free_symbols - {symbol}:
        advice = "Give the other parameters a value first."
    else:
        advice = "subs() gives the value at a point, and to_function() the values near it."
    return PMEError(f"Cannot find a limit of {shorten(formula)} as {symbol} tends to {value}. {advice}")
