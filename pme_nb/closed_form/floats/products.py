"""Total variances of a sum of products over independent parts, from the exact moments of each part.

A table by coalition is an array with an axis for each player, the last player first. An axis has length 1 if the
table does not depend on that player. So a pair of terms costs only as much as the inputs that it uses.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from pme_nb.closed_form.blocks import Summand
from pme_nb.closed_form.floats.accuracy import check_work, checked_totals, to_float
from pme_nb.closed_form.parts import Part, partitions
from pme_nb.closed_form.separable import Separable
from pme_nb.games.coalitions import broadcast_shape
from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm
from pme_nb.symbolic.factored import in_one_field

_Shape: TypeAlias = tuple[int, ...]

# Building the table of a pair of terms and adding it up takes about this many operations for each entry.
_OPERATIONS_PER_ENTRY = 8


class _Factor(NamedTuple):
    """For two functions of a part: E[f g], E[E[f | outside A] E[g | outside A]], and their exact difference."""

    full: float
    shared: np.ndarray
    difference: np.ndarray


class _FloatProducts(Separable):
    """The model of one block as a sum of products, with the moments of its parts rounded to floats."""

    def float_totals(self) -> np.ndarray:
        """E Var[Y | the inputs outside A], for each coalition A by mask."""
        tables = [self._factors(p) for p in range(len(self._parts))]
        pairs = []
        for left, right in combinations_with_replacement(self._terms, 2):
            functions = zip(tables, left.functions, right.functions, strict=True)
            factors = [table[min(f, g), max(f, g)] for table, f, g in functions]
            # Terms are uncorrelated given any inputs, unless they share a part.
            if any(factor.difference.ndim for factor in factors):
                pairs.append((left, right, factors))

        everyone = (2,) * len(self._players)
        shapes = [np.broadcast_shapes(*(factor.shared.shape for factor in factors)) for _, _, factors in pairs]
        check_work(_OPERATIONS_PER_ENTRY * sum(map(prod, shapes)) + len(set(shapes)) * prod(everyone))

        totals: dict[_Shape, np.ndarray] = defaultdict(lambda: np.zeros(()))
        sizes: dict[_Shape, np.ndarray] = defaultdict(lambda: np.zeros(()))
        with np.errstate(over="ignore", invalid="ignore"):  # `checked_totals` refuses what overflows
            for (left, right, factors), shape in zip(pairs, shapes, strict=True):
                added = float(left.coefficient * right.coefficient) * _difference_of_products(factors)
                totals[shape] = totals[shape] + (added if left is right else 2 * added)
                if left is right:
                    sizes[shape] = sizes[shape] + added
        return checked_totals(_added_up(totals, everyone), _added_up(sizes, everyone), may_cancel=False)

    def _factors(self, p: int) -> dict[tuple[int, int], _Factor]:
        """The moments of each pair of functions of part number `p`."""
        players = self._players_of(self._parts[p])
        shape = broadcast_shape(players, range(len(self._players)))
        by_given = self._moments[p].products(list(players.values()))
        factors = {}
        for pair in by_given[0]:
            # Reversed, the list is by the coalition that is left out, and starts with E[f g].
            moments = in_one_field([table[pair] for table in reversed(by_given)])
            full = to_float(moments[0])
            differences = np.array([to_float(moments[0] - moment) for moment in moments])
            if differences.any():
                shared = np.array([to_float(moment) for moment in moments])
                factors[pair] = _Factor(full, shared.reshape(shape), differences.reshape(shape))
            else:
                factors[pair] = _Factor(full, np.array(full), np.zeros(()))
        return factors


def total_variances(summand: Summand) -> np.ndarray:
    """E Var[Y | the inputs outside A], for each coalition A by mask. It raises unless the block has small parts."""
    refusal = NoClosedForm("The model is no sum of products over small independent parts.")
    # The moments of a part are exact, so the finest division is the cheapest.
    for parts in sorted(partitions(summand), key=len, reverse=True):
        if len(parts) > 1 and all(_players_in(part, summand) <= limits.EXACT_BLOCK for part in parts):
            try:
                return _FloatProducts(summand, parts).float_totals()
            except NoClosedForm as error:
                refusal = error
    raise refusal


def _players_in(part: Part, summand: Summand) -> int:
    return sum(not set(places).isdisjoint(part.places) for places in summand.block.players.values())


def _difference_of_products(factors: Sequence[_Factor]) -> np.ndarray:
    """Π full - Π shared, as a telescoping sum in which every term holds one exact difference."""
    full = 1.0
    difference = np.zeros(())
    for factor in factors:
        difference = difference * factor.shared + full * factor.difference
        full *= factor.full
    return difference


def _added_up(tables: dict[_Shape, np.ndarray], everyone: _Shape) -> np.ndarray:
    total = np.zeros(everyone)
    for table in tables.values():
        total += table
    return total.ravel()
