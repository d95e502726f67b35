"""What the closed forms ask of a law."""

from collections.abc import Sequence
from typing import Protocol, TypeAlias

import sympy as sp

from pme_nb.symbolic.rational import RationalFunction

# A value for each pair (f, g) of positions in a list of functions, with f <= g.
PairTable: TypeAlias = dict[tuple[int, int], RationalFunction | sp.Expr]


class Moments(Protocol):
    """Conditional expectations of a list of functions under one law. `InputLaw.moments` makes one.

    An input is named by its position among the law's inputs.
    """

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        """E[f | the given inputs], for each function f, as a formula in those inputs."""

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        """E[E[f | X_A] E[g | X_A]] for each pair of functions, listed by the bit mask of the coalition A.

        Each of `players` lists its inputs, and together they hold all the inputs of the law.
        """


def inputs_of(mask: int, players: Sequence[Sequence[int]]) -> list[int]:
    """The inputs of the coalition `mask` of `players`."""
    return [i for player, inputs in enumerate(players) if (mask >> player) & 1 for i in inputs]
