"""Prove a weak claim with absolute values, maxima and minima, by taking each side of each kink in turn.

The kinks themselves are left out. They have no interior, so a continuous formula keeps its weak sign on them.
"""

import sympy as sp

from pme_nb.proofs import signs
from pme_nb.proofs.context import Context
from pme_nb.proofs.methods import cylindrical
from pme_nb.proofs.methods.smoothness import SMOOTH_EVERYWHERE
from pme_nb.proofs.radicals import simplify_radicals
from pme_nb.symbolic.rational import Field, is_rational_in_symbols
from pme_nb.symbolic.zeros import vanishes

_KINKED = (sp.Abs, sp.Max, sp.Min)
_MOST_KINKS = 8  # each may double the cases


def holds_in_each_case(formula: sp.Expr, allowed_signs: set[int], context: Context) -> bool:
    """Whether a formula is proved to take only the allowed signs, which must include 0."""
    if not 0 < sum(len(node.args) - 1 or 1 for node in formula.atoms(*_KINKED)) <= _MOST_KINKS:
        return False
    conditions = tuple(each for each in context.known.conditions if is_rational_in_symbols(each))
    context = context.on_whole(context.box)
    context = context._replace(known=context.known._replace(conditions=conditions))
    return _is_continuous(formula, context) and _holds(formula, allowed_signs, context)


def _is_continuous(formula: sp.Expr, context: Context) -> bool:
    """Whether the formula is defined on an open set, and is continuous on it."""
    for node in sp.postorder_traversal(formula):
        if node.is_Symbol or node.is_Rational or node in (sp.pi, sp.E) or node.is_Add or node.is_Mul:
            continue
        if node.is_Pow:
            if not (node.exp.is_Integer or (node.exp.is_Rational and context.nonnegative(node.base))):
                return False
        elif not isinstance(node, (*_KINKED, *SMOOTH_EVERYWHERE, sp.log)):
            return False
    return True


def _holds(formula: sp.Expr, allowed_signs: set[int], context: Context) -> bool:
    if formula.has(sp.nan, sp.zoo):
        return False
    for node in sorted(formula.atoms(*_KINKED), key=sp.default_sort_key):
        kink, if_positive, if_negative = _sides_of(node)
        if not is_rational_in_symbols(kink):
            continue
        if vanishes(kink):
            return _holds(formula.xreplace({node: if_positive}), allowed_signs, context)
        for condition, value in ((kink, if_positive), (-kink, if_negative)):
            case = context._replace(known=context.known._replace(conditions=(*context.known.conditions, condition)))
            if not (_is_empty(case) or _holds(formula.xreplace({node: value}), allowed_signs, case)):
                return False
        return True
    formula = simplify_radicals(formula, context.box, context.known)
    return vanishes(formula) or any(context.nonnegative(sign * formula) for sign in allowed_signs - {0})


def _sides_of(node: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """A formula that is 0 at a kink, and the value of `node` where that is positive and where it is negative."""
    if isinstance(node, sp.Abs):
        return node.args[0], node.args[0], -node.args[0]
    first, second, *others = node.args
    kink = first - second if isinstance(node, sp.Max) else second - first
    return kink, node.func(first, *others), node.func(second, *others)


def _is_empty(context: Context) -> bool:
    field = Field(context.known.conditions)
    conditions = [field(each) for each in context.known.conditions]
    samples = cylindrical.samples_within([], conditions, signs.box_by_index(field, context.box))
    return next(samples, None) is None
