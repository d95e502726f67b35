"""The sum of the games of several outputs: add their total variances, and then allocate.

The sum keeps its independent blocks. Two players share one only if some chain of the outputs' own blocks links them.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from pme_nb.closed_form.floats.accuracy import check_variance
from pme_nb.games.coalitions import broadcast_shape, restrict
from pme_nb.games.effects import Effects, effects_of
from pme_nb.games.game import Table
from pme_nb.support import limits
from pme_nb.support.errors import TooLarge, listing
from pme_nb.support.graphs import connected_sets
from pme_nb.symbolic.factored import in_one_field
from pme_nb.symbolic.rational import ADVICE_FOR_LESS_WORK, OverBudget

# The players of one block of one output, in ascending order, and the total variance of each of their coalitions.
BlockTotals: TypeAlias = tuple[Sequence[int], Table]


def exact_sum(blocks: Sequence[BlockTotals], names: Sequence[str]) -> Effects:
    """The effects of the sum of the games of `blocks`, whose totals are exact."""
    tied_sets = _tied_sets(blocks, names, limits.EXACT_BLOCK)
    try:
        values = in_one_field([total for _, table in blocks for total in table])
        field = values[0].field
        remaining = iter(values)
        with field.budget():
            by_players = _added_by_players([(players, [next(remaining) for _ in table]) for players, table in blocks])
            summed = [(tied, _exact_table(tied, by_players)) for tied in tied_sets]
            variance = sum((table[-1] for _, table in summed), field.zero)
        return effects_of(summed, names, variance)
    except OverBudget:
        raise OverBudget(
            f"The exact formulas for the sum over the outputs grow too large to derive. {ADVICE_FOR_LESS_WORK}"
        ) from None


def float_sum(blocks: Sequence[BlockTotals], names: Sequence[str]) -> Effects:
    """The effects of the sum of the games of `blocks`, whose totals are floats."""
    tied_sets = _tied_sets(blocks, names, limits.FLOAT_BLOCK)
    variance = sum(float(table[-1]) for _, table in blocks)
    check_variance(variance)
    return effects_of([(tied, _float_table(tied, blocks) / variance) for tied in tied_sets], names, variance)


def _tied_sets(blocks: Sequence[BlockTotals], names: Sequence[str], most_players: int) -> list[list[int]]:
    tied_sets = connected_sets(len(names), [players for players, _ in blocks])
    largest = max(tied_sets, key=len)
    if len(largest) > most_players:
        raise TooLarge(
            f"Too many inputs: the outputs together tie {len(largest)} ({listing((names[i] for i in largest), 4)}), "
            f"past the limit of {most_players} for listing all their subsets. Use groups, or derive each output alone."
        )
    return tied_sets


def _added_by_players(blocks: Sequence[BlockTotals]) -> list[BlockTotals]:
    """Add the tables that have the same players, while they are still small."""
    sums: dict[tuple[int, ...], Table] = {}
    for players, table in blocks:
        earlier = sums.get(tuple(players))
        sums[tuple(players)] = table if earlier is None else [a + b for a, b in zip(earlier, table, strict=True)]
    return list(sums.items())


def _exact_table(tied: list[int], blocks: Sequence[BlockTotals]) -> Table:
    """The totals of the coalitions of the players `tied`, summed over the blocks that lie among them."""
    inside = [([tied.index(player) for player in players], table) for players, table in blocks if players[0] in tied]
    return [sum(table[restrict(mask, places)] for places, table in inside) for mask in range(2 ** len(tied))]


def _float_table(tied: list[int], blocks: Sequence[BlockTotals]) -> np.ndarray:
    """As `_exact_table`, by broadcasting on an array with an axis of length 2 for each player."""
    total = np.zeros((2,) * len(tied))
    for players, table in blocks:
        if players[0] in tied:
            total += table.reshape(broadcast_shape(players, tied))
    return total.ravel()
