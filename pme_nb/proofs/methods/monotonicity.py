"""The sign of a formula that is monotone in one parameter, from its sign on the face where it is nearest to 0."""

import sympy as sp

from pme_nb.proofs.context import Context, Sign
from pme_nb.proofs.methods.smoothness import is_smooth, reaches_face, with_plain_symbols
from pme_nb.symbolic.factored import expanded
from pme_nb.symbolic.flint_types import Polynomial
from pme_nb.symbolic.rational import Field
from pme_nb.symbolic.roots import is_less

# A derivative is no simpler than its formula, so it uses up this many levels. That allows two in a row.
_LEVELS = 3

_MOST_PARAMETERS = 3  # each is tried in turn
_MOST_TERMS = 12  # SymPy differentiates slowly


def sign_by_monotonicity(factor: Polynomial, field: Field, context: Context) -> Sign | None:
    """The sign of a smooth factor that moves away from 0, starting from a face of the box or from a parameter's 0."""
    formula, box = with_plain_symbols(expanded(factor, field), context.box)
    if context.known.depth < _LEVELS or len(box) > _MOST_PARAMETERS or len(factor) > _MOST_TERMS:
        return None
    context = context.on_whole(box).deeper(_LEVELS - 1)
    if not is_smooth(formula, context):
        return None
    for symbol, (low, high) in box.items():
        proved = _sign_along(formula, symbol, context)
        if proved is not None:
            return proved
        if is_less(low, sp.S.Zero) and is_less(sp.S.Zero, high):
            below = _sign_along(formula, symbol, context.on_whole({**box, symbol: (low, sp.S.Zero)}))
            above = below and _sign_along(formula, symbol, context.on_whole({**box, symbol: (sp.S.Zero, high)}))
            if below and above and below.sign == above.sign:
                is_strict = below.strict and above.strict and context.is_positive(below.sign * formula.subs(symbol, 0))
                return Sign(below.sign, is_strict)
    return None


def _sign_along(formula: sp.Expr, symbol: sp.Symbol, context: Context) -> Sign | None:
    ends = [(end, inward) for end, inward in zip(context.box[symbol], (1, -1), strict=True) if end.is_finite]
    slope = context.sign(formula.diff(symbol)) if ends else None
    if slope is None:
        return None
    for end, inward in ends:
        if not reaches_face(formula, symbol, end, context):
            continue
        direction = slope.sign * inward
        start = context.nonnegative(direction * formula.subs(symbol, end))
        if start is not None:
            return Sign(direction, slope.strict or start.strict)
    return None
