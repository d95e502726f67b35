"""Functions of the largest or the smallest of many independent inputs.

The extreme of all is that of two independent variables: the extreme of a coalition, and that of the other inputs. So
each coalition is a problem in two variables, and coalitions with the same laws share it.
"""

from collections import Counter
from collections.abc import Sequence
from math import prod
from typing import TypeAlias

import sympy as sp

from pme_nb.moments.polyhedral.integrals import DensityPiece, Integrator, PolyhedralDensity
from pme_nb.moments.polyhedral.moments import PolyhedralMoments, naming_the_term
from pme_nb.moments.protocol import PairTable, inputs_of
from pme_nb.support import limits
from pme_nb.support.errors import TooLarge
from pme_nb.symbolic.factored import to_sympy
from pme_nb.symbolic.typeset import quoted

# With fewer inputs, cutting their joint support into cells is as quick.
_FEWEST_INPUTS = 5

_GIVEN = sp.Dummy("given")
_OTHER = sp.Dummy("other")

# Some arguments of the extreme, each by the position of the first one with the same law, in rising order.
_Kinds: TypeAlias = tuple[int, ...]


def shared_extreme(functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> sp.Expr | None:
    """The `max` or `min` through which alone `functions` depend on many inputs, with a linear argument for each."""
    extremes = {node for function in functions for node in function.atoms(sp.Max, sp.Min) if node.has(*symbols)}
    if len(symbols) < _FEWEST_INPUTS or len(extremes) != 1:
        return None
    extreme = extremes.pop()
    if any(function.xreplace({extreme: _GIVEN}).has(*symbols) for function in functions):
        return None
    for symbol in symbols:
        slopes = [argument.diff(symbol) for argument in extreme.args if argument.has(symbol)]
        if len(slopes) != 1 or not slopes[0].is_number or not slopes[0].is_nonzero:
            return None
    return extreme if sum(argument.has(*symbols) for argument in extreme.args) == len(symbols) else None


class ExtremeMoments:
    """The `Moments` of functions of their `shared_extreme`, given the density of each input."""

    def __init__(
        self,
        densities: Sequence[PolyhedralDensity],
        extreme: sp.Expr,
        functions: Sequence[sp.Expr],
        symbols: Sequence[sp.Symbol],
    ) -> None:
        self._extreme = extreme
        self._functions = functions
        self._symbols = symbols
        self._arguments = [next(argument for argument in extreme.args if argument.has(x)) for x in symbols]
        self._conditions = tuple(dict.fromkeys(condition for own in densities for condition in own.conditions))
        laws = list(map(_law_of_argument, densities, self._arguments, symbols))
        self._kinds = [laws.index(law) for law in laws]
        self._laws: dict[_Kinds, tuple[DensityPiece, ...]] = {(kind,): laws[kind] for kind in self._kinds}

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        """Formulas in the extreme of the given inputs."""
        means = self._of_two(given).conditional_means([0] if given else [])
        own = self._extreme.func(*(self._arguments[i] for i in given))
        return [mean.xreplace({_GIVEN: own}) for mean in means]

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        """As `Moments.products`."""
        kinds_of_players = Counter(self._kinds_of(inputs) for inputs in players)
        if prod(count + 1 for count in kinds_of_players.values()) > limits.EXTREME_CASES:
            raise TooLarge(
                f"The inputs of {quoted(self._extreme)} make over {limits.EXTREME_CASES} coalitions "
                "that differ in their laws. Use groups, or call estimate()."
            )
        known: dict[_Kinds, PairTable] = {}
        tables = []
        for mask in range(1 << len(players)):
            given = inputs_of(mask, players)
            kinds = self._kinds_of(given)
            if kinds not in known:
                known[kinds] = self._of_two(given).products_given([0] if given else [])
            tables.append(known[kinds])
        return tables

    def _kinds_of(self, inputs: Sequence[int]) -> _Kinds:
        return tuple(sorted(self._kinds[i] for i in inputs))

    def _of_two(self, given: Sequence[int]) -> PolyhedralMoments:
        """The moments in the extreme of the given inputs and in that of the others, or in the one that exists."""
        others = [i for i in range(len(self._symbols)) if i not in given]
        sides = [(symbol, inputs) for symbol, inputs in ((_GIVEN, given), (_OTHER, others)) if inputs]
        with naming_the_term(self._functions, self._symbols):
            density = PolyhedralDensity.stacked([self._density(self._kinds_of(inputs), x) for x, inputs in sides])
        constants = [argument for argument in self._extreme.args if argument not in self._arguments]
        extreme = self._extreme.func(*density.symbols, *constants)
        functions = [function.xreplace({self._extreme: extreme}) for function in self._functions]
        return PolyhedralMoments(density, functions, density.symbols, typed=self._functions, inputs=self._symbols)

    def _density(self, kinds: _Kinds, symbol: sp.Symbol) -> PolyhedralDensity:
        """The density of the extreme of some arguments: either the last of them wins, or the extreme of the rest."""
        if kinds not in self._laws:
            lead = _GIVEN - _OTHER if isinstance(self._extreme, sp.Max) else _OTHER - _GIVEN
            pieces = []
            for winner, loser in ((kinds[:-1], kinds[-1:]), (kinds[-1:], kinds[:-1])):
                both = PolyhedralDensity.stacked([self._density(winner, _GIVEN), self._density(loser, _OTHER)])
                pieces += [DensityPiece(density, (*forms, lead)) for density, forms in both.pieces]
            # The marginal adds up the pieces where they overlap.
            marginal = Integrator(PolyhedralDensity((_GIVEN, _OTHER), tuple(pieces), self._conditions)).marginal(
                [_GIVEN]
            )
            self._laws[kinds] = tuple(
                DensityPiece(value.formula(), tuple(to_sympy(face.form) for face in cell))
                for cell, (value,) in marginal
            )
        return PolyhedralDensity((_GIVEN,), self._laws[kinds], self._conditions).in_symbols([symbol])


def _law_of_argument(density: PolyhedralDensity, argument: sp.Expr, symbol: sp.Symbol) -> tuple[DensityPiece, ...]:
    """The density of a linear function of an input, up to a constant."""
    inverse = (_GIVEN - argument.xreplace({symbol: sp.S.Zero})) / argument.diff(symbol)
    return density.in_symbols([inverse]).pieces
