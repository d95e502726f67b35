"""Simplify absolute values, roots, powers and logarithms, using only the signs that are proved on a box."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from pme_nb.proofs.context import NOTHING_KNOWN, Known, Sign
from pme_nb.proofs.intervals import Box
from pme_nb.proofs.region import Region
from pme_nb.proofs.signs import factors_of, sign_of_formula
from pme_nb.symbolic.balls import ball

_LARGEST_STEP = 2**50  # a ball at the usual precision cannot single out a larger whole number


class _Split(NamedTuple):
    """A formula as `rest` times the product of magnitude**power, in which no magnitude is negative."""

    magnitudes: list[tuple[sp.Expr, int]]
    rest: sp.Expr


def simplify_radicals(formula: sp.Expr, box: Box, known: Known = NOTHING_KNOWN) -> sp.Expr:
    """Rewrite `formula` so that roots which are equal on the box look alike.

    >>> x = sp.Symbol("x")
    >>> simplify_radicals(sp.sqrt(x**2) + sp.Abs(x - 1), {x: (sp.S.Zero, sp.S.One)})
    1
    """

    def simplified(node: sp.Expr) -> sp.Expr:
        if node.is_Pow:
            return _split_root(node, box, known)
        if isinstance(node, sp.Max | sp.Min):
            return _chosen_argument(node, box, known)
        if isinstance(node, sp.floor | sp.ceiling):
            return _constant_step(node, box, known)
        if isinstance(node, Relational):
            gap = sign_of_formula(node.lhs - node.rhs, box, known)
            return node.func(gap.sign, 0) if gap is not None and gap.strict else node
        proved = sign_of_formula(node.args[0], box, known)
        if proved is None:
            return node
        if isinstance(node, sp.Abs):
            return proved.sign * node.args[0]
        return sp.Integer(proved.sign) if proved.strict else node

    kinked = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.floor, sp.ceiling, Relational)
    return formula.replace(lambda node: _is_root(node) or isinstance(node, kinked), simplified)


def expand_logarithms(formula: sp.Expr, box: Box, known: Known) -> sp.Expr:
    """Write logarithms of products as sums, and powers of positive bases as exponentials of such sums.

    >>> x = sp.Symbol("x")
    >>> expand_logarithms(sp.log(x**2), {x: (-sp.oo, sp.S.Zero)}, NOTHING_KNOWN)
    2*log(-x)
    """

    def logarithm(argument: sp.Expr) -> sp.Expr:
        # The argument is positive where the logarithm is defined, so none of its factors is 0.
        split = _split(argument, box, known)
        if split.rest.is_negative:
            return sp.log(argument)
        return sp.log(split.rest) + sum(power * of_magnitude(each) for each, power in split.magnitudes)

    def of_magnitude(magnitude: sp.Expr) -> sp.Expr:
        if isinstance(magnitude, sp.exp):
            return magnitude.exp
        return magnitude.exp * logarithm(magnitude.base) if _is_root(magnitude) else sp.log(magnitude)

    def expanded(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.log):
            return logarithm(node.args[0])
        if sign_of_formula(node.base, box, known) == Sign(1, strict=True):
            return sp.exp(node.exp * logarithm(node.base))
        return node

    return formula.replace(
        lambda node: isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Rational), expanded
    )


def kinks(formula: sp.Expr) -> Iterator[sp.Expr]:
    """The formulas on whose signs the rewriting in this module depends."""
    yield from (comparison.lhs - comparison.rhs for comparison in formula.atoms(Relational))
    for node in formula.atoms(sp.Abs, sp.sign, sp.log, sp.Max, sp.Min, sp.Pow):
        if isinstance(node, sp.Max | sp.Min):
            yield from (first - second for first, second in sp.utilities.iterables.subsets(node.args, 2))
        elif not (node.is_Pow and node.exp.is_Integer):
            yield node.args[0]


def _is_root(formula: sp.Basic) -> bool:
    """Whether `formula` is a fractional power of something with a parameter. It needs a base that is not negative."""
    return bool(formula.is_Pow and formula.exp.is_Rational and formula.exp.q > 1 and formula.base.free_symbols)


def _constant_step(step: sp.Expr, box: Box, known: Known) -> sp.Expr:
    """The whole number that a floor or a ceiling equals throughout the box, or else the step itself."""
    value = ball(step, next(Region(box).scattered_points(1)))
    whole = value.unique_fmpz() if abs(value) < _LARGEST_STEP else None
    if whole is None:
        return step
    fractional_part = (step.args[0] - int(whole)) * (1 if isinstance(step, sp.floor) else -1)
    lower = sign_of_formula(fractional_part, box, known)
    if lower is not None and lower.sign > 0 and sign_of_formula(1 - fractional_part, box, known) == Sign(1, True):
        return sp.Integer(int(whole))
    return step


def _chosen_argument(extremum: sp.Expr, box: Box, known: Known) -> sp.Expr:
    """The argument that a maximum or a minimum equals throughout the box, or else the extremum itself."""
    direction = 1 if isinstance(extremum, sp.Max) else -1
    for candidate in extremum.args:
        gaps = (sign_of_formula(candidate - other, box, known) for other in extremum.args if other != candidate)
        if all(gap is not None and gap.sign == direction for gap in gaps):
            return candidate
    return extremum


def _split_root(root: sp.Expr, box: Box, known: Known) -> sp.Expr:
    """Give each factor of the radicand that is a square or has a known sign a root of its own."""
    split = _split(root.base, box, known)
    if split.rest.is_negative:  # the root is real at most where the radicand is 0
        return root
    return sp.Mul(*(each ** (power * root.exp) for each, power in split.magnitudes)) * split.rest**root.exp


def _split(formula: sp.Expr, box: Box, known: Known) -> _Split:
    constant, factors = factors_of(formula)
    magnitudes = [(abs(constant), 1)]
    rest = sp.sign(constant)
    for factor, power in factors:
        proved = sign_of_formula(factor, box, known)
        if proved is not None:
            magnitudes.append((proved.sign * factor, power))
            rest *= sp.Integer(proved.sign) ** power  # a negative factor leaves its sign behind
        elif power % 2 == 0:
            magnitudes.append((sp.Abs(factor, evaluate=factor.is_polynomial() is True), power))
        else:
            rest *= factor**power
    return _Split(magnitudes, rest)
