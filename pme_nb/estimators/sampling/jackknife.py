"""From total variances to the effects of each output and of their sum, with intervals from a jackknife over blocks.

Estimates come in *replicates*, along the first axis of an array: that from all blocks, and then one without each block.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT
from pme_nb.estimators.intervals import student_interval
from pme_nb.estimators.output_notes import doubts_on_outputs
from pme_nb.estimators.repair import allocate, effects_of_stack
from pme_nb.estimators.sampling.noise import ONLY_NOISE, NoisyGames, with_shares_of_noise
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.games.effects import Effects
from pme_nb.games.outputs import constant_effects, with_outputs
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError

TOO_FEW_SURVIVORS = (
    "Too few runs succeeded to estimate anything: some sets of inputs have next to no pair of runs left to compare. "
    "Mend the failures, or raise the budget."
)
_TOO_FEW_CHANGES = "The output varies in too few runs to estimate anything. Raise the budget."
_NO_INTERVALS = Doubt("The output varies in too few runs for its indices to mean anything. Raise the budget.")


def sums_leaving_out(by_block: np.ndarray) -> np.ndarray:
    """Return the replicates of a sum over blocks. Nothing is subtracted, so a huge block costs the others no digits."""
    blocks = len(by_block)
    is_summed = 1 - np.eye(blocks + 1, blocks, k=-1)
    return np.einsum("rb,b...->r...", is_summed, by_block, order="C")


def means_leaving_out(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the replicates of means, from sums by block, coalition and output, and counts by block and coalition."""
    counts = sums_leaving_out(counts)
    if not counts.all():
        raise PMEError(TOO_FEW_SURVIVORS)
    means = sums_leaving_out(sums)
    means /= counts[..., None]
    return means


def jackknife(
    names: Sequence[str], total_variances: np.ndarray, outputs: OutputStream, level: float, *, noise: bool = False
) -> Effects:
    """Return the effects of the summed game, which hold those of each output.

    The axes of `total_variances` are the replicate, the coalition and the output. With `noise`, that of the empty
    coalition is the variance of the noise, which is taken off all. A total variance that the rounding of `outputs`
    could explain counts as exactly 0, which is how exogenous inputs are recognised.
    """
    variances = total_variances[:, -1:]
    is_constant = outputs.is_constant(variances[0, 0])
    if is_constant.all():
        raise PMEError(CONSTANT_OUTPUT)
    total_variances = np.where((total_variances <= outputs.rounding(variances)) | is_constant, 0, total_variances)
    noise_variances = total_variances[0, 0].copy()
    if noise:
        total_variances -= total_variances[:, :1].copy()
    varying = np.flatnonzero(total_variances[0, -1] > 0).tolist()
    if not varying:
        raise PMEError(ONLY_NOISE)

    # From here on the axes are the replicate, the game and the coalition. The last game is the sum, which
    # is the only game if only one output varies.
    games = total_variances.swapaxes(1, 2)[:, varying]
    if len(varying) > 1:
        games = np.concatenate([games, games.sum(axis=1, keepdims=True)], axis=1)
    if not (games[:, -1, -1] > 0).all():
        raise PMEError(ONLY_NOISE if noise_variances.any() else _TOO_FEW_CHANGES)
    is_random = np.append(noise_variances[varying] > 0, noise_variances[varying].any())[: games.shape[1]]
    effects = _effects_of_games(names, games, is_random, level)

    by_output = dict.fromkeys(outputs.labels, constant_effects(names, with_intervals=True))
    by_output.update((outputs.labels[output], own) for output, own in zip(varying, effects, strict=False))
    summed = replace(effects[-1], notes=(*effects[-1].notes, *doubts_on_outputs(by_output)))
    summed = with_outputs(summed, by_output)
    return with_shares_of_noise(summed, noise_variances) if noise else summed


def _effects_of_games(names: Sequence[str], games: np.ndarray, is_random: np.ndarray, level: float) -> list[Effects]:
    """The effects of each game, from its total variances. `is_random` flags those from which noise was taken off."""
    blocks = len(games) - 1
    variances = games[:, :, -1]
    # A game that lacks any variance without one of its blocks has no jackknife.
    is_unsteady = variances.min(axis=0) <= 0
    totals = np.where(is_unsteady[:, None], games[0], games)
    totals /= totals[:, :, -1:].copy()

    def interval(replicates: np.ndarray) -> np.ndarray:
        return student_interval(replicates[0], standard_errors(replicates), level, blocks - 1)

    indices = allocate(totals)
    intervals = {index: interval(replicates) for index, replicates in indices.items()}
    for_pme = totals[0].copy()
    notes: list[tuple[str, ...]] = [()] * len(for_pme)
    if is_random.any():
        noisy = NoisyGames(totals[:, is_random], standard_errors(totals[:, is_random]), blocks - 1)
        for_pme[is_random] = noisy.without_noise()[0]
        intervals["pme"][is_random] = noisy.pme_intervals(interval)
        relative_errors = standard_errors(variances[:, is_random]) / variances[0, is_random]
        for game, own in zip(np.flatnonzero(is_random), noisy.notes(names, relative_errors), strict=True):
            notes[game] = own
    for game in np.flatnonzero(is_unsteady):
        notes[game] = (_NO_INTERVALS,)
        for index, ends in intervals.items():
            ends[game, :, 0] = np.minimum(indices[index][0, game], 0)
            ends[game, :, 1] = np.maximum(indices[index][0, game], 1)

    return [
        replace(
            effects,
            intervals={index: ends[game] for index, ends in intervals.items()},
            notes=(*notes[game], *effects.notes),
        )
        for game, effects in enumerate(effects_of_stack(names, totals[0], variances[0], for_pme=for_pme))
    ]


def standard_errors(replicates: np.ndarray) -> np.ndarray:
    """Return the jackknife's standard error of each estimate."""
    blocks = len(replicates) - 1
    return replicates[1:].std(axis=0) * np.sqrt(blocks - 1)
