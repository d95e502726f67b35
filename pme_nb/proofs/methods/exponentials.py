"""The sign of a sum of exponentials, from the order of their exponents."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from pme_nb.proofs.context import Context, Sign
from pme_nb.symbolic.atoms import is_exponential
from pme_nb.symbolic.factored import fraction
from pme_nb.symbolic.flint_types import Polynomial
from pme_nb.symbolic.rational import Field

# Each pair of terms is compared, and each subset of those of one sign is looked at.
_MOST_TERMS = 14


class _Term(NamedTuple):
    """weight * exp(exponent)."""

    weight: sp.Rational
    exponent: sp.Expr


def sign_by_exponents(factor: Polynomial, field: Field, context: Context) -> Sign | None:
    """The sign of a sum in which the terms of one sign outweigh the others, as exp(u) does exp(v) if u >= v."""
    sums: dict[sp.Expr, list[_Term]] = defaultdict(list)
    for powers, coefficient in factor.terms():
        exponent = sp.S.Zero
        multiplier = sp.S.One
        for atom, power in zip(field.atoms, map(int, powers), strict=True):
            if is_exponential(atom):
                exponent += power * (sp.S.One if atom is sp.E else atom.exp)
            else:
                multiplier *= atom**power
        sums[multiplier].append(_Term(fraction(coefficient), exponent))
    if all(term.exponent == 0 for terms in sums.values() for term in terms):
        return None

    signs = []
    for multiplier, terms in sums.items():
        outer = context.sign(multiplier)
        inner = _sign_of_sum(terms, context) if outer and len(terms) <= _MOST_TERMS else None
        if outer is None or inner is None:
            return None
        signs.append(Sign(outer.sign * inner.sign, outer.strict and inner.strict))
    if len({each.sign for each in signs}) > 1:
        return None
    return Sign(signs[0].sign, any(each.strict for each in signs))


def _sign_of_sum(terms: Sequence[_Term], context: Context) -> Sign | None:
    for sign in (1, -1):
        gains = [_Term(abs(weight), exponent) for weight, exponent in terms if sign * weight > 0]
        losses = [_Term(abs(weight), exponent) for weight, exponent in terms if sign * weight < 0]
        surplus = sum(term.weight for term in gains) - sum(term.weight for term in losses)
        if surplus < 0:
            continue
        orders = [[context.nonnegative(gain.exponent - loss.exponent) for gain in gains] for loss in losses]
        if _can_cover(gains, losses, orders):
            # A loss that only larger exponents can cover leaves something over.
            has_gap = any(all(order.strict for order in row if order) for row in orders)
            return Sign(sign, strict=bool(surplus > 0) or has_gap)
    return None


def _can_cover(gains: Sequence[_Term], losses: Sequence[_Term], orders: Sequence[Sequence[Sign | None]]) -> bool:
    """Hall's condition: each set of losses weighs no more than the gains whose exponent is at least one of theirs."""
    for size in range(1, len(losses) + 1):
        for rows in combinations(range(len(losses)), size):
            supply = sum(gain.weight for column, gain in enumerate(gains) if any(orders[row][column] for row in rows))
            if supply < sum(losses[row].weight for row in rows):
                return False
    return True
