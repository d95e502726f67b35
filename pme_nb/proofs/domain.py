"""The points at which both sides of a claim are defined, as they were typed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from pme_nb.parsing.domain import DomainCondition
from pme_nb.proofs import signs
from pme_nb.proofs.context import Known
from pme_nb.proofs.intervals import Box
from pme_nb.proofs.points import Point, is_undefined, substituted
from pme_nb.support.errors import TooLarge
from pme_nb.symbolic.balls import ball, sign_at
from pme_nb.symbolic.rational import Field
from pme_nb.symbolic.zeros import exact_sign

# The signs of its expression for which each kind of condition holds, and how that is written.
_ALLOWED_SIGNS = {"nonzero": {-1, 1}, "positive": {1}, "nonnegative": {0, 1}}
_WRITTEN = {"nonzero": "!= 0", "positive": "> 0", "nonnegative": ">= 0"}


@dataclass(frozen=True)
class Domain:
    """The set on which each of `conditions` holds."""

    conditions: tuple[DomainCondition, ...] = ()

    def at(self, point: Point) -> Domain:
        """The domain of the other parameters, once those of `point` are fixed."""
        return Domain(tuple(DomainCondition(substituted(each, point), kind) for each, kind in self.conditions))

    def contains(self, point: Point) -> bool:
        """Whether a point certainly lies in the domain."""
        return all(_sign(expression, point) in _ALLOWED_SIGNS[kind] for expression, kind in self.conditions)

    def appears_to_contain(self, point: Point) -> bool:
        """Like `contains`, but it trusts SymPy's floats for the functions that ball arithmetic lacks."""
        for expression, kind in self.conditions:
            sign = _sign(expression, point)
            if sign is None:
                value = substituted(expression, point).evalf(chop=True)
                if not value.is_number and not is_undefined(value):  # a function of which nothing is known
                    continue
                sign = int(sp.sign(value)) if value.is_Float else None
            if sign not in _ALLOWED_SIGNS[kind]:
                return False
        return True

    def misses(self, box: Box, inside: Point) -> bool:
        """Whether the domain is proved to have no point in an open box. `inside` is any point of the box."""
        for expression, kind in self.conditions:
            if is_undefined(expression):
                return True
            if _sign(expression, inside) not in _ALLOWED_SIGNS[kind] and _fails_throughout(expression, kind, box):
                return True
        return False

    def known_signs(self) -> Known:
        """What the conditions say of the signs of single factors."""
        nonzero: set[sp.Expr] = set()
        nonnegative: set[sp.Expr] = set()
        for expression, kind in self.conditions:
            if is_undefined(expression):
                continue
            try:
                if kind != "nonnegative":
                    nonzero |= _nonzero_factors(expression)
                if kind != "nonzero":
                    nonnegative |= _nonnegative_factors(expression)
            except (TooLarge, ZeroDivisionError):
                continue  # a proof that does without a condition is still a proof
        return Known(frozenset(nonzero), frozenset(nonnegative))

    def inequalities_broken_at(self, points: Iterable[Point]) -> list[str]:
        """The conditions that cut off more than poles, and fail at one of `points`, as text."""
        points = list(points)
        return [
            f"{expression} {_WRITTEN[kind]}"
            for expression, kind in self.conditions
            if kind != "nonzero" and any(ball(expression, point) < 0 for point in points)
        ]


def _sign(expression: sp.Expr, point: Point) -> int | None:
    sign = sign_at(expression, point)
    return exact_sign(substituted(expression, point)) if sign is None else sign


def _fails_throughout(expression: sp.Expr, kind: str, box: Box) -> bool:
    try:
        ratio = Field([expression])(expression)
    except ZeroDivisionError:
        return True
    except TooLarge:
        return False
    if not ratio or (not expression.free_symbols and exact_sign(expression) == 0):
        return kind != "nonnegative"
    if kind == "nonzero":
        return False
    proved = signs.sign_of(ratio, box)
    return proved is not None and proved.sign < 0 and (proved.strict or kind == "positive")


def _nonzero_factors(expression: sp.Expr) -> set[sp.Expr]:
    """Factors that are not 0 wherever `expression` is defined and is not 0."""
    found = set()
    for factor, _ in signs.factors_of(expression)[1]:
        found.add(factor)
        if isinstance(factor, sp.Abs) or (factor.is_Pow and factor.exp.is_Rational and factor.exp.q > 1):
            found |= _nonzero_factors(factor.args[0])
        elif isinstance(factor, sp.sin):  # a field writes its square as (1 - cos)(1 + cos)
            found |= {1 - sp.cos(factor.args[0]), 1 + sp.cos(factor.args[0])}
    return found


def _nonnegative_factors(expression: sp.Expr) -> set[sp.Expr]:
    """The factor that is not negative where `expression` is not, if it is an odd power of a single one."""
    constant, factors = signs.factors_of(expression)
    if len(factors) != 1 or constant == 0:
        return set()
    ((factor, power),) = factors
    return {sp.sign(constant) * factor} if power % 2 == 1 else set()
