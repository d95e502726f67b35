"""Conditional expectations under a Dirichlet law with whole alphas, whose density is a polynomial.

The inputs sum to 1, so they have a density only once one of them is left out. Each coalition leaves out an input that
it is not given.
"""

from collections.abc import Sequence

import sympy as sp

from pme_nb.moments.polyhedral.integrals import DensityPiece, PolyhedralDensity
from pme_nb.moments.polyhedral.moments import PolyhedralMoments
from pme_nb.moments.protocol import PairTable, inputs_of
from pme_nb.support import limits
from pme_nb.support.errors import TooLarge


class SimplexMoments:
    """The `Moments` of whatever `PolyhedralMoments` takes."""

    def __init__(self, alphas: Sequence[sp.Expr], functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> None:
        if max(alphas) - 1 > limits.DEGREE:
            raise TooLarge(
                f"An alpha of {max(alphas)} gives the density a degree past the limit of {limits.DEGREE}. "
                "Call estimate()."
            )
        self._functions = functions
        self._symbols = symbols
        density = sp.Mul(*(symbol ** (alpha - 1) for symbol, alpha in zip(symbols, alphas, strict=True)))
        self._without = []
        for left_out in symbols:
            kept = tuple(symbol for symbol in symbols if symbol != left_out)
            remainder = {left_out: 1 - sp.Add(*kept)}
            piece = DensityPiece(density.xreplace(remainder), (*kept, remainder[left_out]))
            own = [function.xreplace(remainder) for function in functions]
            reduced = PolyhedralDensity(kept, (piece,), ())
            self._without.append(PolyhedralMoments(reduced, own, kept, typed=functions, inputs=symbols))

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        """Formulas that hold on the simplex."""
        if len(given) == len(self._symbols):
            return list(self._functions)
        moments, positions = self._leaving_one_out(given)
        return moments.conditional_means(positions)

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        """As `Moments.products`. The largest coalitions go first, since they are the likeliest to be refused."""
        tables = {}
        for mask in sorted(range(1 << len(players)), key=int.bit_count, reverse=True):
            given = inputs_of(mask, players)
            moments, positions = self._leaving_one_out(given)
            tables[mask] = moments.products_given(positions)
        return [tables[mask] for mask in sorted(tables)]

    def _leaving_one_out(self, given: Sequence[int]) -> tuple[PolyhedralMoments, list[int]]:
        """The moments without an input that is not given, if there is one, and the given inputs' positions there."""
        left_out = max((i for i in range(len(self._symbols)) if i not in given), default=0)
        return self._without[left_out], [i if i < left_out else i - 1 for i in given if i != left_out]
