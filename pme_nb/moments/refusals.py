"""The refusals that several kinds of moments share."""

from collections.abc import Iterable

import sympy as sp

from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm, TooLarge, listing
from pme_nb.symbolic.typeset import quoted


def degree_too_high(formula: sp.Expr) -> TooLarge:
    """The error for a formula whose degree in the inputs is past the limit."""
    return TooLarge(f"The degree of {quoted(formula)} is past the limit of {limits.DEGREE}. Call estimate().")


def infinite_variance(term: str, inputs: Iterable[sp.Symbol]) -> NoClosedForm:
    """The error for a term, given as text, that has no variance under the law of `inputs`."""
    return NoClosedForm(
        f"{term} has infinite variance under the law of {listing(inputs)}, so there is nothing to share."
    )
