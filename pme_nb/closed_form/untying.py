"""Rewrite terms that tie independent inputs together, where the inputs' laws make them sums of products.

A term is split into cases by the values of its finite inputs. A power or logarithm of a product is split into those
of its factors, as far as their signs are known.
"""

import sympy as sp

from pme_nb.closed_form.separation import Inseparable, separate
from pme_nb.closed_form.supports import Point, Supports
from pme_nb.moments.exponentials import is_ring_operation
from pme_nb.moments.tables import value_at
from pme_nb.support import limits
from pme_nb.support.errors import TooLarge
from pme_nb.symbolic.functions import indicator


def untied(formula: sp.Expr, supports: Supports) -> sp.Expr:
    """A formula that equals this one wherever the inputs can lie."""
    input_sets = supports.components_in(formula)
    if len(input_sets) < 2:
        return formula
    if is_ring_operation(formula):
        arguments = tuple(untied(argument, supports) for argument in formula.args)
        return formula if arguments == formula.args else formula.func(*arguments)

    finite = supports.finite_inputs(formula)
    if len(finite) == len(supports.inputs(formula)):
        return formula  # their tables are joined, which is quicker
    if finite and _is_tied(formula, input_sets):
        points = supports.points(finite, limits.TERM_CASES)
        if points is not None:
            cases = [_selector(point, points) * untied(value_at(formula, point), supports) for point in points]
            return sp.Add(*cases)
    if isinstance(formula, sp.log) or (formula.is_Pow and not supports.inputs(formula.exp)):
        return _split_over_factors(formula, supports)
    return formula


def _is_tied(term: sp.Expr, input_sets: list[set[sp.Symbol]]) -> bool:
    try:
        separate(term, input_sets)
    except (Inseparable, TooLarge):
        return True
    return False


def _selector(point: Point, points: list[Point]) -> sp.Expr:
    """A product of functions of one input each, which is 1 at `point` and 0 at the other `points`."""
    factors = []
    for symbol, value in point.items():
        values = list(dict.fromkeys(other[symbol] for other in points))
        if len(values) > 2 and all(other.is_number for other in values):
            factors.append(indicator(sp.Eq(symbol, value)))
        else:  # Lagrange's polynomial, which needs no comparison of parameters
            factors += [(symbol - other) / (value - other) for other in values if other != value]
    return sp.Mul(*factors)


def _split_over_factors(term: sp.Expr, supports: Supports) -> sp.Expr:
    """A power or a logarithm, with the factors of known sign taken out of its argument."""
    positive, rest = supports.positive_factors(untied(term.args[0], supports))
    if len(positive) + bool(supports.inputs(rest)) < 2 and not any(isinstance(f, sp.exp) for f in positive):
        return term
    powers = [_as_power(factor, supports) for factor in positive]
    if isinstance(term, sp.log):
        return sp.Add(sp.log(rest), *(exponent * sp.log(base) for base, exponent in powers))
    return sp.Mul(rest**term.exp, *(base ** (exponent * term.exp) for base, exponent in powers))


def _as_power(factor: sp.Expr, supports: Supports) -> tuple[sp.Expr, sp.Expr]:
    """A positive factor as a positive base and an exponent."""
    base, exponent = factor.as_base_exp()
    if isinstance(factor, sp.exp) or (factor.is_Pow and supports.sign(base) == 1):
        return base, exponent
    return factor, sp.S.One
