"""The sign of a quadratic in one parameter, from its discriminant. Repeated, this settles a quadratic form."""

import sympy as sp

from pme_nb.proofs.context import Context, Sign
from pme_nb.proofs.methods.cylindrical import coefficients_in
from pme_nb.symbolic.factored import expanded
from pme_nb.symbolic.flint_types import Polynomial
from pme_nb.symbolic.rational import Field


def sign_by_discriminant(factor: Polynomial, field: Field, context: Context) -> Sign | None:
    """If 4ac - b² is not negative, a x² + b x + c has for every x the sign that a and c share."""
    atoms = field.atoms_in(factor)
    inside = set().union(*(atom.free_symbols for atom in atoms if not atom.is_Symbol))
    inside = inside.union(*(condition.free_symbols for condition in context.known.conditions))
    candidates = [
        (atom, coefficients_in(factor, field.index[atom]))
        for atom in atoms
        if atom.is_Symbol and atom not in inside and factor.degrees()[field.index[atom]] == 2
    ]
    if not candidates:
        return None

    def promise(candidate: tuple[sp.Symbol, list[Polynomial]]) -> tuple[int, int]:
        """Nothing is lost on a parameter without bounds, and a short leading coefficient keeps the rest small."""
        symbol, coefficients = candidate
        return sum(bool(end.is_finite) for end in context.box[symbol]), len(coefficients[2])

    _, (c, b, a) = min(candidates, key=promise)
    leading = context.sign(expanded(a, field))
    if leading is None:
        return None
    gap = context.nonnegative(expanded(4 * a * c - b * b, field))
    if gap is None:
        return None
    # Where a is 0, so is b, and c alone is left.
    if not (leading.strict or gap.strict or context.nonnegative(leading.sign * expanded(c, field))):
        return None
    return Sign(leading.sign, gap.strict)
