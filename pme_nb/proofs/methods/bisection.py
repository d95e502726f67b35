"""Prove the sign of a formula on a box by interval arithmetic, bisecting the box where that is too coarse."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from pme_nb.proofs import intervals
from pme_nb.proofs.context import Sign
from pme_nb.proofs.intervals import Box
from pme_nb.proofs.region import Region
from pme_nb.symbolic.balls import ball, sign_at
from pme_nb.symbolic.zeros import vanishes

# How many parts of the box are examined before giving up. More prove tighter inequalities, but take longer to fail.
_MOST_PARTS = 600

# A proof narrows down on a few tight spots. With more parts waiting than this along each axis, the enclosures are too
# coarse everywhere, and bisecting further seldom helps.
_MOST_PENDING_PER_AXIS = 64

_POINTS_BEFORE_BISECTING = 12  # together they cost less than a few parts do

# With n derivatives, a zero of order up to n at the end of an interval can be handled.
_DERIVATIVES = 3

# An exact zero is sought only at fractions whose numerator and denominator are at most this. Exact powers of long
# fractions can take SymPy minutes, and zeros seldom lie there.
_SIMPLE_FRACTION_BOUND = 64


class _SignOnPart(NamedTuple):
    """The strict sign of a formula inside one part of the box, and the end of the part at which it is 0, if any."""

    sign: int
    zero: sp.Expr | None = None


def sign_by_bisection(formula: sp.Expr, box: Box) -> Sign | None:
    """The sign of a formula wherever it is defined on the box, if interval arithmetic proves one."""
    if _is_seen_to_change_sign(formula, box):
        return None
    proved = _bisect(formula, box)
    if proved is not None:
        return proved
    sign = intervals.weak_sign_on(formula, box)
    return None if sign is None else Sign(sign, strict=False)


def _bisect(formula: sp.Expr, box: Box) -> Sign | None:
    """Bisect the box, breadth first, until every part has a proved sign. Give `None` unless they all agree."""
    derivatives = _derivatives(formula, box)
    pending = deque([(box, 0)])
    common_sign = None
    strict = True
    for parts_left in range(_MOST_PARTS, 0, -1):
        if len(pending) > min(parts_left, _MOST_PENDING_PER_AXIS ** len(box)):
            return None
        part, depth = pending.popleft()
        proved = _sign_on_part(derivatives, part)
        if proved is None:
            pending.extend((half, depth + 1) for half in intervals.halves(part, depth))
            continue
        if common_sign is not None and proved.sign != common_sign:
            return None
        common_sign = proved.sign
        # The box is open, so a zero on its boundary does no harm.
        if proved.zero is not None and not all(proved.zero in ends for ends in box.values()):
            strict = False
        if not pending:
            return Sign(common_sign, strict)
    return None


def _is_seen_to_change_sign(formula: sp.Expr, box: Box) -> bool:
    """Whether a few points show both signs, which spares a bisection that must fail."""
    values = [ball(formula, point) for point in Region(box).scattered_points(_POINTS_BEFORE_BISECTING)]
    return any(value > 0 for value in values) and any(value < 0 for value in values)


def _derivatives(formula: sp.Expr, box: Box) -> list[sp.Expr]:
    """The formula, followed by its first derivatives if it has one variable and no kinks."""
    if len(box) != 1 or formula.has(sp.Abs, sp.Max, sp.Min, sp.sign, sp.floor, sp.ceiling, sp.Piecewise):
        return [formula]
    (symbol,) = box
    return [formula, *(formula.diff(symbol, order) for order in range(1, _DERIVATIVES + 1))]


def _sign_on_part(derivatives: Sequence[sp.Expr], part: Box) -> _SignOnPart | None:
    """The sign inside `part` of the first of `derivatives`, if it can be proved."""
    formula, *higher = derivatives
    sign = intervals.sign_on(formula, part)
    if sign is not None:
        return _SignOnPart(sign)
    if higher and intervals.is_continuous_on(formula, part):
        return _sign_by_monotonicity(formula, higher, part)
    return None


def _sign_by_monotonicity(formula: sp.Expr, derivatives: Sequence[sp.Expr], part: Box) -> _SignOnPart | None:
    """The sign on an interval of a formula that moves away from 0, starting from one of the ends.

    This settles a formula that is 0 at that end, which no enclosure of its values can do.
    """
    ((symbol, (low, high)),) = part.items()
    slope = _sign_on_part(derivatives, part)
    if slope is None:
        return None
    for end, inward in ((low, 1), (high, -1)):
        if not end.is_finite:
            continue
        sign_at_end = sign_at(formula, {symbol: end})
        if sign_at_end is None:
            if not _is_exactly_zero(formula, symbol, end):
                continue
            sign_at_end = 0
        direction = slope.sign * inward
        if sign_at_end == 0:
            return _SignOnPart(direction, zero=end)
        if sign_at_end == direction:
            return _SignOnPart(direction)
    return None


def _is_exactly_zero(formula: sp.Expr, symbol: sp.Symbol, end: sp.Expr) -> bool:
    """Whether `formula` is proved to be 0 where `symbol` equals `end`."""
    if end.is_Rational and max(abs(end.p), end.q) > _SIMPLE_FRACTION_BOUND:
        return False
    value = formula.xreplace({symbol: end})
    return bool(value.is_finite and vanishes(value))
