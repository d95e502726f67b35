"""The total variances of fitted functions, and how they change with the fit and with the law."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.support.threads import thread_map
from pme_nb.surrogates import schedule
from pme_nb.surrogates.control_variate import ControlVariate, Estimates, Sample
from pme_nb.surrogates.protocols import Predictor
from pme_nb.surrogates.schedule import Chunk
from pme_nb.surrogates.score_space import ScoreSpace

# The pairs are one Sobol' sequence, cut into this many blocks. Their spread measures the error of the integration, and
# overstates it a little, since the blocks fill each other's gaps.
REPLICATES = 8

# The points for the Hermite coefficients of one replicate. Fewer do for changes, and where the polynomial helps little.
_COEFFICIENT_POINTS = 2**14
_FEW_COEFFICIENT_POINTS = 2**12

# A change is measured on common random numbers, so it does with this many times fewer pairs.
_SAVING_OF_CHANGES = 32

_ROUGH_PAIRS = 32  # for the first look, which decides where the other pairs go
_EFFORT_OF_SECOND_CALL = 4


class Refit(NamedTuple):
    """The same functions and law, as fitted to other rows."""

    predict: Predictor
    law: InputLaw


class TotalCovariances(NamedTuple):
    """Half the expected product of the changes in two functions, when a coalition is redrawn.

    The last three axes are the coalition and the two functions. `replicates` are separate estimates. The others say
    how much those change in each draw, and from the first refit to each other. `is_null` has one row, which
    flags the coalitions that the other inputs determine.
    """

    replicates: np.ndarray
    of_draws: np.ndarray
    of_refits: np.ndarray
    is_null: np.ndarray


def total_covariances(
    predict: Predictor,
    draws: Predictor | None,
    law: InputLaw,
    players: Players,
    rng: np.random.Generator,
    refits: Sequence[Refit] = (),
    rough_totals: np.ndarray | None = None,
) -> TotalCovariances:
    """Integrate the k functions in the columns of `predict`. `draws` gives an array of shape (rows, draws, k).

    With `rough_totals`, the total indices from an earlier call, it makes more runs and places them better.
    """
    coalitions = 2 ** len(players.names)
    space = ScoreSpace(law)
    # Where the polynomial leaves little to pick-freeze, few pairs do for every coalition.
    is_even = coalitions <= schedule.MOST_EVEN_COALITIONS and space.uniforms == 0 and rough_totals is None
    control = ControlVariate(predict, space, coalitions, rng, stretches_pairs=is_even)
    if is_even:
        chunks = schedule.even_schedule(coalitions)
    elif rough_totals is None:
        chunks = schedule.weighted_schedule(_first_look(control, predict, players, rng), 1)
    else:
        chunks = schedule.weighted_schedule(rough_totals, _EFFORT_OF_SECOND_CALL)
    pairs = 1 << (max(chunk.start + chunk.pairs for chunk in chunks) - 1).bit_length()

    def sample_of_changes(control: ControlVariate, functions: Predictor, rng: np.random.Generator) -> Sample:
        return control.sample(functions, 1, _FEW_COEFFICIENT_POINTS, pairs // _SAVING_OF_CHANGES, rng)

    def of_refit(refit: Refit) -> tuple[ControlVariate, Sample]:
        common_rng = np.random.default_rng(common_seed)
        own = ControlVariate(refit.predict, ScoreSpace(refit.law), coalitions, common_rng, stretches_pairs=is_even)
        return own, sample_of_changes(own, _with_draws(refit.predict, None), common_rng)

    points = _FEW_COEFFICIENT_POINTS if space.uniforms else _COEFFICIENT_POINTS
    sample = control.sample(_with_draws(predict, None), REPLICATES, points, pairs, rng)
    sample_of_draws = sample_of_changes(control, _with_draws(predict, draws), rng)
    common_seed = rng.integers(2**32)
    refitted = list(thread_map(of_refit, refits))

    def of_chunk(chunk: Chunk) -> TotalCovariances:
        redrawn = _flags(chunk, players)
        few = (chunk.start // _SAVING_OF_CHANGES, chunk.pairs // _SAVING_OF_CHANGES)
        parts = [sample.part(chunk.start, chunk.pairs), sample_of_draws.part(*few)]
        (plain, corrected, unmoved), of_draws = control.estimates(parts, redrawn)
        of_refits = [own.estimates([own_sample.part(*few)], redrawn)[0] for own, own_sample in refitted]

        # The polynomial's own small errors swamp the totals of faint inputs, which plain pick-freeze finds well.
        prefers_plain = (_spread(plain) <= _spread(corrected))[:, None, None]

        def changes(estimates: Estimates) -> np.ndarray:
            chosen = np.where(prefers_plain, estimates.plain, estimates.corrected)
            return chosen[1:] - chosen[0]

        by_refit = changes(_stacked(of_refits)) if refits else plain[:0]
        return TotalCovariances(np.where(prefers_plain, plain, corrected), changes(of_draws), by_refit, unmoved)

    order = np.argsort(np.concatenate([chunk.coalitions for chunk in chunks]))
    by_chunk = list(thread_map(of_chunk, chunks))
    return TotalCovariances(*(np.concatenate(parts, axis=1)[:, order] for parts in zip(*by_chunk, strict=True)))


def _first_look(control: ControlVariate, predict: Predictor, players: Players, rng: np.random.Generator) -> np.ndarray:
    """Rough total indices, averaged over the functions."""
    even = schedule.even_schedule(2 ** len(players.names), _ROUGH_PAIRS)
    sample = control.sample(_with_draws(predict, None), 1, _ROUGH_PAIRS, _ROUGH_PAIRS, rng)
    rough = thread_map(lambda chunk: control.estimates([sample], _flags(chunk, players))[0].plain[0], even)
    variances = np.diagonal(np.concatenate(list(rough)), axis1=1, axis2=2)
    return (variances / np.maximum(variances[-1], np.finfo(float).tiny)).mean(axis=1)


def _with_draws(predict: Predictor, draws: Predictor | None) -> Predictor:
    """The functions with an axis of draws, along which they themselves come first."""
    if draws is None:
        return lambda x: predict(x)[:, None]
    return lambda x: np.concatenate([predict(x)[:, None], draws(x)], axis=1)


def _flags(chunk: Chunk, players: Players) -> np.ndarray:
    return np.array([players.flags(coalition) for coalition in chunk.coalitions.tolist()])


def _stacked(estimates: Sequence[Estimates]) -> Estimates:
    return Estimates(*(np.concatenate(parts) for parts in zip(*estimates, strict=True)))


def _spread(replicates: np.ndarray) -> np.ndarray:
    """For each coalition, the variance between the replicates, summed over the functions."""
    return np.trace(replicates.var(axis=0), axis1=1, axis2=2)
