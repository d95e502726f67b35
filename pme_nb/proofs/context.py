"""What a method for signs may assume, what it returns, and how it asks for the signs of simpler formulas."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from pme_nb.proofs.intervals import Box

# How many times methods may call on one another. A quadratic form takes one level for each of its variables.
_DEEPEST = 7


class Sign(NamedTuple):
    """A proved sign: on the open box, sign * formula is at least 0. If `strict`, it is never 0."""

    sign: int
    strict: bool


class Known(NamedTuple):
    """What holds at the points that matter, and how much deeper a proof may nest.

    `nonzero` and `nonnegative` hold irreducible factors. Each of `conditions` is positive.
    """

    nonzero: frozenset[sp.Expr] = frozenset()
    nonnegative: frozenset[sp.Expr] = frozenset()
    conditions: tuple[sp.Expr, ...] = ()
    depth: int = _DEEPEST

    def is_nonzero(self, factor: sp.Expr) -> bool:
        return factor in self.nonzero or -factor in self.nonzero


NOTHING_KNOWN = Known()


class Context(NamedTuple):
    """An open box, what is known on it, and the prover of signs."""

    box: Box
    known: Known
    prover: Callable[[sp.Expr, Box, Known], Sign | None]

    def sign(self, formula: sp.Expr) -> Sign | None:
        """The sign of a formula wherever it is defined. That of 0 is given as a weak plus."""
        if formula.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            return None
        try:
            return self.prover(formula, self.box, self.known)
        except ZeroDivisionError:
            return None

    def nonnegative(self, formula: sp.Expr) -> Sign | None:
        """The sign of a formula, if it is proved not to be negative."""
        proved = self.sign(formula)
        return proved if proved is not None and proved.sign > 0 else None

    def is_positive(self, formula: sp.Expr) -> bool:
        return self.sign(formula) == Sign(1, strict=True)

    def on_whole(self, box: Box) -> "Context":
        """The context for all points of a box, at which nothing is known."""
        return Context(box, Known(depth=self.known.depth), self.prover)

    def deeper(self, levels: int = 1) -> "Context":
        return self._replace(known=self.known._replace(depth=self.known.depth - levels))
