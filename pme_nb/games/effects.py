"""The sensitivity indices that follow from a game of total indices, whatever produced that game."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pme_nb.games import formulas, tables
from pme_nb.games.evidence import Evidence
from pme_nb.games.formulas import Value
from pme_nb.games.game import Game, SumGame, Table
from pme_nb.support.types import IndexName, OutputLabel
from pme_nb.symbolic.rational import RationalFunction
from pme_nb.symbolic.readable import readable

# The name of each index in code, and its heading in tables and plots.
INDICES = {"shapley": "Shapley", "pme": "PME", "first_order": "First order", "total": "Total"}

# The indices that tables and plots show by default.
HEADLINE: tuple[IndexName, ...] = ("shapley", "pme")


@dataclass(frozen=True)
class Effects:
    """What an analysis found. Every method returns one, and `Result` presents it to the user.

    Attributes
    ----------
    names
        The players, which are inputs or groups of inputs.
    indices
        For each key of `INDICES` that the method can find, a float or a SymPy formula for each player.
    variance
        The variance of the output, as a float or a SymPy formula.
    exogenous
        The players found to have no effect of their own on the output. Their PME is 0.
    game
        The closed Sobol' index of each coalition, whose dual is the game of total indices. It is `None` if the method
        does not visit every coalition.
    intervals
        Confidence intervals for estimated indices, keyed like `indices`.
    evaluations
        How many runs of the model were used.
    notes
        Sentences that the user should read along with the numbers.
    diagnostics
        Figures that are particular to the method, by name.
    outputs
        For a model with several outputs, the effects of each. The other fields then describe the sum of their games.
    label
        Which output these are the effects of, if they are those of a single one.
    evidence
        For a fit to a single target of a table, what `Result.plot_diagnostics` draws.
    is_one_of_several
        Whether the model has other outputs beside that one.
    """

    names: tuple[str, ...]
    indices: Mapping[str, Sequence[Value] | np.ndarray]
    variance: Value
    exogenous: tuple[str, ...]
    game: Game | None
    intervals: Mapping[str, np.ndarray] = field(default_factory=dict)
    evaluations: int = 0
    notes: tuple[str, ...] = ()
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    outputs: Mapping[OutputLabel, "Effects"] = field(default_factory=dict)
    label: OutputLabel = 0
    evidence: Evidence | None = None
    is_one_of_several: bool = False


def indices_of(totals: Table, unit: RationalFunction | None = None) -> dict[str, Sequence[Value]]:
    """Compute all four indices from the total index of each coalition. Exact results are divided by `unit`."""
    return {
        "first_order": tables.allocate(formulas.first_order, totals, "S", unit),
        "total": tables.allocate(formulas.total_index, totals, "ST", unit),
        "shapley": tables.shapley(totals, "Sh", unit),
        "pme": tables.proportional(totals, "PME", unit),
    }


def effects_of(
    blocks: Sequence[tuple[Sequence[int], Table]], names: Sequence[str], variance: RationalFunction | float
) -> Effects:
    """Compute the effects of a model that is a sum over independent blocks, one block at a time.

    A block is given by the positions of its players in `names`, and by the total of each of its coalitions. Totals in
    floats are shares of the variance already. Exact totals are not yet divided by it.
    """
    indices: dict[str, list[Value]] = {index: [None] * len(names) for index in INDICES}
    excluded = []
    parts = []
    for players, totals in blocks:
        shares, block_indices = _shares_and_indices(totals, variance)
        for index, values in block_indices.items():
            for player, value in zip(players, values, strict=True):
                indices[index][player] = value
        excluded += [players[position] for position in tables.excluded_players(totals)]
        total_game = Game.of_table(shares, [names[player] for player in players])
        parts.append((players, total_game.dual()))

    return Effects(
        names=tuple(names),
        indices=indices,
        variance=readable(variance) if isinstance(variance, RationalFunction) else variance,
        exogenous=tuple(names[player] for player in sorted(excluded)),
        game=parts[0][1] if len(parts) == 1 else SumGame(parts, names),
    )


def _shares_and_indices(totals: Table, variance: RationalFunction | float) -> tuple[Table, dict[str, Sequence[Value]]]:
    """One block's totals as shares of the variance, and the indices of its players."""
    if not isinstance(variance, RationalFunction):
        return totals, indices_of(totals)
    with variance.field.budget():
        return [total / variance for total in totals], indices_of(totals, variance)
