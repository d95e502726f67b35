"""The sign of a formula with square roots or absolute values, by squaring them away one at a time."""

import sympy as sp

from pme_nb.proofs.context import Context, Sign
from pme_nb.proofs.methods.cylindrical import coefficients_in
from pme_nb.symbolic.factored import expanded
from pme_nb.symbolic.flint_types import Polynomial
from pme_nb.symbolic.rational import Field

# Each root doubles the degree, and the orders in which to remove them multiply.
_MOST_ROOTS = 5
_ROOTS_TRIED = 2


def sign_by_squaring(factor: Polynomial, field: Field, context: Context) -> Sign | None:
    """p + q r, for a root r, has the sign of the term with the larger square, or the sign that both terms share."""
    roots = [atom for atom in field.atoms_in(factor) if _is_root(atom)]
    if len(roots) > _MOST_ROOTS:
        return None
    # An outer root goes before those inside it.
    for root in sorted(roots, key=sp.count_ops, reverse=True)[:_ROOTS_TRIED]:
        coefficients = [expanded(each, field) for each in coefficients_in(factor, field.index[root])]
        square = _square(root)
        p, q = (sp.Add(*(each * square**k for k, each in enumerate(coefficients[odd::2]))) for odd in (0, 1))
        proved = _sign_of_sum(p, q, root, context)
        if proved is not None:
            return proved
    return None


def _is_root(atom: sp.Expr) -> bool:
    return bool(atom.free_symbols and (isinstance(atom, sp.Abs) or (atom.is_Pow and atom.exp == sp.S.Half)))


def _square(root: sp.Expr) -> sp.Expr:
    return root.args[0] ** 2 if isinstance(root, sp.Abs) else root.base


def _sign_of_sum(p: sp.Expr, q: sp.Expr, root: sp.Expr, context: Context) -> Sign | None:
    if q == 0:
        return context.sign(p)
    of_p = context.sign(p)
    of_q = context.sign(q)
    if of_p and of_q and of_p.sign == of_q.sign:
        return Sign(of_p.sign, of_p.strict or (of_q.strict and context.is_positive(root)))
    excess = p**2 - q**2 * _square(root)
    for larger, gap in ((of_p, excess), (of_q, -excess)):
        proved = context.nonnegative(gap) if larger else None
        if larger and proved:
            return Sign(larger.sign, proved.strict)
    return None
