"""The sign of a polynomial in constants and functions, by letting each range freely over its bounds.

So pi becomes a variable in a narrow interval, and Phi(h) one in (0, 1). What holds for all their values holds for the
true ones. The converse fails, so this proves and never refutes.
"""

from math import lcm

import sympy as sp

from pme_nb.proofs import intervals
from pme_nb.proofs.context import Context, Sign
from pme_nb.symbolic.factored import expanded
from pme_nb.symbolic.flint_types import Ball, Polynomial
from pme_nb.symbolic.normal import OwenT, Phi
from pme_nb.symbolic.ranges import EVERYWHERE, Bounds
from pme_nb.symbolic.rational import Field

# Bounds are rounded outwards to multiples of one over this. Finer ones prove tighter claims, with longer coefficients.
_GRID = 2**30

# An end beyond this counts as infinite, so that exp(10^9) is never written out.
_LARGEST_END = 2**40

# The cost of deciding a polynomial grows doubly exponentially with its variables.
_MOST_ATOMS = 6
_HIGHEST_DEGREE = 200

_HIGHEST_ROOT = 12  # a float as an exponent is a root of an order such as 10^16

# The functions whose values lie strictly between two bounds.
_OPEN_RANGES = {Phi: (sp.S.Zero, sp.S.One), sp.tanh: (-sp.S.One, sp.S.One), sp.exp: (sp.S.Zero, sp.oo)}


def sign_by_relaxation(factor: Polynomial, field: Field, context: Context) -> Sign | None:
    """The sign that a factor has for all values of its atoms within their bounds."""
    formula = expanded(factor, field)
    box = dict(context.box)
    formula = _without_owens_t(formula, box, context)
    may_reach_bound = len(box) > len(context.box)
    formula = _without_roots_of_parameters(_in_phi(formula), box)

    field = Field([formula])
    ratio = field(formula)
    if not ratio:
        return Sign(1, strict=False)
    if len(field.atoms) > _MOST_ATOMS or max(ratio.num.total_degree(), ratio.den.total_degree()) > _HIGHEST_DEGREE:
        return None
    variables = {}
    for atom in field.atoms:
        bounds, is_open = _bounds(atom, box)
        variables[sp.Dummy()] = bounds
        may_reach_bound |= not is_open
    num, den = (_in_variables(part, list(variables)) for part in (ratio.num, ratio.den))
    # A weak sign on the open box holds on its boundary too, by continuity.
    proved = context.on_whole(variables).sign(num / den)
    return None if proved is None else Sign(proved.sign, proved.strict and not may_reach_bound)


def _in_variables(polynomial: Polynomial, variables: list[sp.Dummy]) -> sp.Expr:
    terms = {tuple(map(int, powers)): sp.Rational(int(c.p), int(c.q)) for powers, c in polynomial.terms()}
    return sp.Poly.from_dict(terms, *variables).as_expr() if variables else terms[()]


def _without_owens_t(formula: sp.Expr, box: dict[sp.Symbol, Bounds], context: Context) -> sp.Expr:
    """T(h, a) is 0 at a = 0, increasing and concave. So for 0 <= a <= 1, it lies between a T(h, 1) and T(h, 1)."""
    for call in sorted(formula.atoms(OwenT), key=sp.default_sort_key):
        h, a = call.args
        if context.nonnegative(a) and context.nonnegative(1 - a**2):
            low = a if a.is_Rational else _bounds(a, box)[0][0]
            share = sp.Dummy()
            box[share] = (low if 0 < low < 1 else sp.S.Zero, sp.S.One)
            formula = formula.xreplace({call: share * Phi(h) * (1 - Phi(h)) / 2})
    return formula


def _in_phi(formula: sp.Expr) -> sp.Expr:
    """One spelling for erf(x), erfc(x), Phi(x √2) and Phi(-x √2)."""
    formula = formula.replace(sp.erfc, lambda x: 1 - sp.erf(x))
    formula = formula.replace(sp.erf, lambda x: 2 * Phi(sp.sqrt(2) * x) - 1)
    return formula.replace(Phi, lambda x: 1 - Phi(-x) if x.could_extract_minus_sign() else Phi(x))


def _without_roots_of_parameters(formula: sp.Expr, box: dict[sp.Symbol, Bounds]) -> sp.Expr:
    """Write a positive parameter as a power of a new one, so that its roots are powers too."""
    for symbol in sorted(formula.free_symbols, key=str):
        order = lcm(*(each.exp.q for each in formula.atoms(sp.Pow) if each.base == symbol and each.exp.is_Rational))
        low, high = box[symbol]
        if 1 < order <= _HIGHEST_ROOT and low.is_nonnegative:
            root = sp.Dummy(positive=True)
            box[root] = (sp.root(low, order), sp.root(high, order))
            formula = formula.xreplace({symbol: root**order})
    return formula


def _bounds(atom: sp.Expr, box: intervals.Box) -> tuple[Bounds, bool]:
    """Rational bounds on an atom, and whether it is sure to stay strictly between them."""
    if atom.is_Symbol and all(end.is_Rational or end.is_infinite for end in box[atom]):
        return box[atom], True
    least, greatest = _OPEN_RANGES.get(atom.func, EVERYWHERE)
    values = intervals.try_to_enclose(atom, box)
    if values is None:
        return (least, greatest), True
    lowest, highest = _as_fraction(values.low), _as_fraction(values.high)
    low = max(_rounded_down(lowest), least)
    high = min(-_rounded_down(-highest), greatest)
    if low == high:
        return (low - sp.Rational(1, _GRID), high + sp.Rational(1, _GRID)), True
    is_above_low = low == least or lowest > low or (low == 0 and values.positive)
    is_below_high = high == greatest or highest < high
    return (low, high), bool(is_above_low and is_below_high)


def _as_fraction(end: Ball) -> sp.Rational:
    """An end as a fraction. A huge one is capped, and a tiny one is moved within its cell of the grid."""
    if not -_LARGEST_END < end < _LARGEST_END:
        return sp.Integer(_LARGEST_END if end > 0 else -_LARGEST_END)
    if abs(end) * (2 * _GRID) < 1 and not end.is_zero():
        return sp.Rational(1 if end > 0 else -1, 2 * _GRID)
    mantissa, exponent = end.mid().man_exp()
    return int(mantissa) * sp.Integer(2) ** int(exponent)


def _rounded_down(end: sp.Rational) -> sp.Expr:
    return -sp.oo if end <= -_LARGEST_END else sp.floor(end * _GRID) / _GRID
