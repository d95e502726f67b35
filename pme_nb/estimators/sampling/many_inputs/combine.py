"""From the indices of each block to the effects of each output, and of their sum."""

from collections.abc import Sequence

import numpy as np

from pme_nb.estimators.intervals import with_intervals
from pme_nb.estimators.sampling.jackknife import standard_errors
from pme_nb.estimators.sampling.many_inputs.block_effects import BlockEffects
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES, ratio
from pme_nb.estimators.sampling.noise import LARGEST_ERROR_OF_VARIANCE
from pme_nb.games.effects import INDICES, Effects
from pme_nb.games.game import Game, SumGame
from pme_nb.support.doubts import Doubt

# With fewer effective orderings, a few weights rule the mean, and its jackknife error is too small.
_LEAST_EFFECTIVE_ORDERINGS = 40

# Past this variance of the noise in a log weight, the correction of its bias is not enough.
_MOST_NOISE = 4.0

# Past this variance of a log weight whose effect of second order is left out, the bias may exceed the intervals.
_MOST_NEGLECTED = 1.0


def combined(names: Sequence[str], blocks: Sequence[BlockEffects], column: int, level: float) -> Effects:
    """The effects of the output in `column`. A player in no block has none."""
    variance = np.sum([block.variance[:, column] for block in blocks], axis=0)
    indices = {index: np.zeros((1 + REPLICATES, len(names))) for index in INDICES}
    for block in blocks:
        share = ratio(block.variance[:, column], variance)
        for index, values in block.indices.items():
            indices[index][:, block.members] = values[..., column] * share[:, None]
    if np.isnan(indices["pme"]).any():
        del indices["pme"]

    estimates = {index: values[0] for index, values in indices.items()}
    # A player that the others determine has a total of 0, and only its PME tells whether it is exogenous.
    is_exogenous = estimates["total"] == 0
    is_exogenous &= estimates["pme"] == 0 if "pme" in estimates else ~_pinned(blocks, len(names))
    exogenous = tuple(name for name, flag in zip(names, is_exogenous, strict=True) if flag)
    game = _game(names, blocks, column, variance[0])
    notes = _doubts_of_pme(blocks, column) if "pme" in estimates else ()
    error_of_variance = standard_errors(variance) / variance[0]
    if error_of_variance > LARGEST_ERROR_OF_VARIANCE:
        notes += (
            Doubt(
                f"The variance that is shared has a standard error of {error_of_variance:.0%}, from noise or a few "
                "extreme runs. Do not trust its shares; add runs."
            ),
        )
    effects = Effects(tuple(names), estimates, float(variance[0]), exogenous, game, notes=notes)
    errors = {index: standard_errors(values) for index, values in indices.items()}
    return with_intervals(effects, errors, level, REPLICATES - 1)


def _pinned(blocks: Sequence[BlockEffects], players: int) -> np.ndarray:
    pinned = np.zeros(players, dtype=bool)
    for block in blocks:
        pinned[block.members] = block.pinned
    return pinned


def _game(names: Sequence[str], blocks: Sequence[BlockEffects], column: int, variance: float) -> Game | None:
    """The closed indices, if every coalition of every block was run."""
    parts = []
    for block in blocks:
        if block.table is None:
            return None
        totals = Game.of_table(block.table[:, column] / variance, [names[player] for player in block.members])
        parts.append((block.members, totals.dual()))
    in_blocks = {player for block in blocks for player in block.members}
    for player, name in enumerate(names):
        if player not in in_blocks:
            parts.append(([player], Game.of_table(np.zeros(2), [name])))
    return SumGame(parts, names)


def _doubts_of_pme(blocks: Sequence[BlockEffects], column: int) -> tuple[Doubt, ...]:
    samples = [block.sampled[column] for block in blocks if column in block.sampled]
    if not samples:
        return ()
    effective = min(sample.effective for sample in samples)
    if effective < _LEAST_EFFECTIVE_ORDERINGS:
        cause = f"they rest on about {effective:.0f} orderings"
    elif any(sample.noise > _MOST_NOISE or sample.neglected > _MOST_NEGLECTED for sample in samples):
        cause = "each ordering had too few runs to be weighed"
    else:
        return ()
    return (
        Doubt(
            f"The budget is too small to trust the PME: {cause}, and their intervals may be too narrow. Raise the "
            "budget, or use groups. The other indices are not affected."
        ),
    )
