"""PME of one block, by importance sampling of orderings.

A player's PME is its mean gain when an ordering weighs the inverse of the product of the total variances along it. The
orderings are drawn by the guide's totals, which costs no runs. Each is then run on base rows of its own, and weighted
by the product of the guide's totals over the measured ones. A poor guide gives uneven weights, and so wide intervals.
"""

from typing import NamedTuple

import numpy as np

from pme_nb.estimators.sampling.jackknife import standard_errors
from pme_nb.estimators.sampling.many_inputs import guide as guides
from pme_nb.estimators.sampling.many_inputs.guide import Chain, Guide, measure_guide
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES, Jackknifed, jackknifed, ratio
from pme_nb.estimators.sampling.many_inputs.sampler import Sampler, mean_of, runs_per_row
from pme_nb.estimators.sampling.many_inputs.steps import Steps, gain_terms, measure_steps

# The rows of an ordering are cut into folds. The gains of each fold are weighted by the totals of the others, so that
# the noise of a weight is independent of what it weighs.
_FOLDS = 8

# Shares of the budget, which are heuristics: for the guide's slopes, and for each round that fits the guide.
_SHARE_FOR_SLOPES = 0.04
_SHARE_FOR_A_FIT = 0.08
_FITS = 2
_ORDERINGS_FOR_A_FIT = (4, 128)

# The noise in the logarithm of a weight has a variance of about 2 d / n, for d players and n rows of a mild model. The
# first fit takes this many rows for each player, and measures it. Later rows aim at the variance below.
_ROWS_PER_PLAYER = 8
_TARGET_NOISE = 0.25

# Orderings in each replicate. With fewer, the weights cannot be judged. Past the most, rows serve as well.
_LEAST_ORDERINGS = 2
_WANTED_ORDERINGS = 8
_MOST_ORDERINGS = 256

# The orderings that are run are at least this many sweeps apart. The guide's own PME are a control variate, so its
# chain runs longer: for this many sweeps in each replicate, unless that times the cube of the inputs is too much work.
_LEAST_SPACING = 4
_MOST_SWEEPS = 2**11
_MOST_WORK = 2**24

# Two estimates of each total are mixed, and a weight is corrected by a power of the last total, whose mean is the same
# in all orderings. Of these shares of the one estimate, and of the number of players, those with the least noise count.
_SHARES_TO_TRY = (0, 0.25, 0.5, 0.75, 1)

# A measured total counts as at least this share of the guide's, since noise can bring it to 0.
_LEAST_SHARE_OF_GUIDE = 0.1


class SampledPME(NamedTuple):
    """The `shares` of the players, and the `effective` number of orderings.

    Of the variance of a log weight, `noise` is due to its few rows. `neglected` is the part that is due to the guide's
    misfit, and whose effect of second order was lost by tempering.
    """

    shares: Jackknifed
    effective: float
    noise: float
    neglected: float


def least_runs(players: int, inputs: int) -> int:
    """The fewest runs that give PME: the fewest orderings, with a row for each player in each."""
    rows = _FOLDS * max(-(-players // _FOLDS), 2)
    orderings = REPLICATES * _LEAST_ORDERINGS + _FITS * _ORDERINGS_FOR_A_FIT[0]
    for_orderings = orderings * rows * runs_per_row(2 * players + 1)
    return max(int(for_orderings / (1 - _SHARE_FOR_SLOPES)) + 1, int(guides.least_runs(inputs) / _SHARE_FOR_SLOPES) + 1)


def sampled_pme(
    sampler: Sampler, players: np.ndarray, start: np.ndarray, outputs: np.ndarray, budget: int
) -> SampledPME:
    """The PME of active `players`, who are rows of flags, for the sum of some `outputs`.

    The exogenous inputs `start` come first in every ordering that has weight, so they are redrawn throughout.
    """
    last_run = sampler.runs.used + budget
    count = len(players)
    cost = runs_per_row(2 * count + 1)
    guide = measure_guide(sampler, players, np.ones(count, dtype=bool), outputs, int(budget * _SHARE_FOR_SLOPES))

    wanted_rows = float(_ROWS_PER_PLAYER * count)
    all_orders, all_totals = [], []
    for _ in range(_FITS):
        orderings, rows = _sizes(int(budget * _SHARE_FOR_A_FIT) // cost, wanted_rows, *_ORDERINGS_FOR_A_FIT)
        orders = guide.sample(orderings, _LEAST_SPACING, sampler.rng).orders
        measured = _measured_totals(sampler, players[orders], start, outputs, rows)
        totals, log_weights = _least_noisy(_as_shares(measured), guide.totals(orders))
        wanted_rows = max(rows * _noise(log_weights) / _TARGET_NOISE, count)
        all_orders.append(orders)
        all_totals.append(totals.mean(axis=1))
        guide = guide.fitted(np.vstack(all_orders), np.vstack(all_totals))

    rows_in_replicate = (last_run - sampler.runs.used) // (REPLICATES * cost)
    fewest = int(np.clip(rows_in_replicate // (_ROWS_PER_PLAYER * count), _LEAST_ORDERINGS, _WANTED_ORDERINGS))
    # The bias falls with the rows of one ordering, and the error with the root of all rows. So the first stays the
    # smaller if there are as many rows in an ordering as there are orderings.
    wanted_rows = max(wanted_rows, np.sqrt(REPLICATES * rows_in_replicate))
    orderings, rows = _sizes(rows_in_replicate, wanted_rows, fewest, _MOST_ORDERINGS)
    sweeps = min(_MOST_SWEEPS, _MOST_WORK // len(guide.owner) ** 3, rows_in_replicate)
    chains = [guide.sample(orderings, max(sweeps // orderings, _LEAST_SPACING), sampler.rng) for _ in range(REPLICATES)]
    by_replicate = [_measured_totals(sampler, players[chain.orders], start, outputs, rows) for chain in chains]
    return _combined(guide, chains, by_replicate)


def _measured_totals(
    sampler: Sampler, orderings: np.ndarray, start: np.ndarray, outputs: np.ndarray, rows: int
) -> np.ndarray:
    """Two estimates of the totals along orderings of flags, by estimate, ordering, fold and place.

    One sums the gains, which suits a smooth model. The other is that of pick-freeze, which suits a rough one.
    """
    count = orderings.shape[1]
    designs = [Steps.along(start, ordering, np.arange(count)) for ordering in orderings]
    sums = np.zeros((len(designs), _FOLDS, 2 * count + 1, 2))
    done = np.zeros(len(designs), dtype=int)
    first_folds = sampler.rng.integers(_FOLDS, size=len(designs))  # base rows come sorted
    for measured in measure_steps(sampler, designs, rows, None):
        number, base, y, _ = measured
        growing = y[: count + 1]
        squares = base.terms((growing - base.y) ** 2 / 2, (sampler.importance(growing) + base.importance) / 2)
        terms = np.concatenate([gain_terms(sampler, designs[number], measured), squares])
        of_outputs = np.stack([terms[..., outputs].sum(axis=-1), terms[..., -1]], axis=-1)
        in_fold = (first_folds[number] + done[number] + np.arange(len(base.y))) % _FOLDS == np.arange(_FOLDS)[:, None]
        sums[number] += np.tensordot(in_fold, of_outputs, axes=(1, 1))
        done[number] += len(base.y)
    means = sums / (rows // _FOLDS)
    means[..., 1] = means[..., 1].mean(axis=1, keepdims=True)  # a fold alone has too few rows to count failures
    gains, of_noise, with_noise = np.split(mean_of(means)[..., 0], [count, count + 1], axis=2)
    return np.array([gains.cumsum(axis=2), with_noise - of_noise])


def _as_shares(measured: np.ndarray) -> np.ndarray:
    """`_measured_totals` over the variance that their own pool shows, which an extreme run may have inflated."""
    return ratio(measured, measured[1, ..., -1].mean())


def _sizes(all_rows: int, wanted_rows: float, fewest: int, most: int) -> tuple[int, int]:
    """Share out rows among orderings. Return the number of orderings, and the rows of each, in whole folds."""
    orderings = int(np.clip(all_rows // (wanted_rows + _FOLDS), fewest, most))
    rows = max(all_rows // orderings // _FOLDS, 1) * _FOLDS
    return max(all_rows // rows, orderings), rows


def _least_noisy(measured: np.ndarray, guided: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A mix of the `_measured_totals`, and the log weight of each ordering without each fold."""
    guided = guided / guided[:, -1:]
    candidates = []
    for share in _SHARES_TO_TRY:
        totals = share * measured[0] + (1 - share) * measured[1]
        log_ratios = _log_ratios(totals, guided)
        for power in np.multiply(_SHARES_TO_TRY, totals.shape[2]):
            candidates.append((totals, log_ratios.sum(axis=2) - max(power, 1) * log_ratios[..., -1]))
    return min(candidates, key=lambda candidate: _noise(candidate[1]))


def _log_ratios(totals: np.ndarray, guided: np.ndarray) -> np.ndarray:
    """The logarithm of the guide's totals over those measured without each fold, by ordering, fold and place.

    The inverse of a noisy total is too large by its relative variance, so that is added to it first.
    """
    others = (totals.sum(axis=1, keepdims=True) - totals) / (_FOLDS - 1)
    variance = others.var(axis=1, keepdims=True) * _FOLDS
    guided = np.maximum(guided[:, None], np.finfo(float).tiny)
    corrected = np.maximum(others + variance / np.maximum(others, guided), _LEAST_SHARE_OF_GUIDE * guided)
    return np.asarray(np.log(guided / corrected))


def _noise(log_weights: np.ndarray) -> float:
    """The jackknife variance of a log weight, averaged over the orderings."""
    return float(log_weights.var(axis=1).mean() * (_FOLDS - 1))


def _combined(guide: Guide, chains: list[Chain], measured: list[np.ndarray]) -> SampledPME:
    """Noisy weights are tempered: they are raised to a power below 1, and the change that they make is divided by it.

    That keeps their effect of first order, and spares the estimate the heavy tail of their noise.
    """
    orders = np.vstack([chain.orders for chain in chains])
    places = np.argsort(orders, axis=1)
    guided = guide.totals(orders)
    _, log_weights = _least_noisy(np.concatenate([_as_shares(own) for own in measured], axis=1), guided)
    log_weights = _less_the_others(log_weights.reshape(REPLICATES, -1, _FOLDS)).reshape(-1, _FOLDS)
    gains_by_place = np.diff(np.concatenate(measured, axis=1)[0], prepend=0)
    gains = np.take_along_axis(gains_by_place, places[:, None], axis=2)
    guided_gains = np.take_along_axis(np.diff(guided / guided[:, -1:], prepend=0), places, axis=1)

    def mean(by_ordering: np.ndarray) -> Jackknifed:
        return jackknifed(by_ordering.reshape(REPLICATES, -1, guide.players).mean(axis=1))

    noise = _noise(log_weights)
    power = np.sqrt(_TARGET_NOISE / max(noise, _TARGET_NOISE))
    weights = np.exp(power * (log_weights - log_weights.max()))
    plain = _shares(mean(gains))
    weighted = _shares(mean(weights[..., None] * gains))
    luck_of_the_draw = mean(guided_gains) - mean(np.array([chain.mean_gains for chain in chains]))
    shares = plain + (weighted - plain) / power - luck_of_the_draw

    # A player whose large gains are rare may have had none in these orderings, which the jackknife cannot know.
    spread = log_weights.mean(axis=1).var()
    gain_variances = np.mean([chain.gain_variances for chain in chains], axis=0)
    least_errors = np.sqrt(gain_variances.clip(0) * spread / len(orders))
    deviations = (shares - shares[0]) * np.maximum(ratio(least_errors, standard_errors(shares)), 1)

    by_ordering = weights.mean(axis=1)
    effective = by_ordering.sum() ** 2 / (by_ordering**2).sum()
    neglected = (1 - power) * max(spread * (1 - REPLICATES / len(orders)) - noise, 0)
    return SampledPME(_shares(shares[0].clip(0)) + deviations, float(effective), noise, float(neglected))


def _less_the_others(log_weights: np.ndarray) -> np.ndarray:
    """Take from each log weight the mean of the others in its replicate, which share the luck of its pool."""
    by_ordering = log_weights.mean(axis=2, keepdims=True)
    others = (by_ordering.sum(axis=1, keepdims=True) - by_ordering) / (log_weights.shape[1] - 1)
    return np.asarray(log_weights - others)


def _shares(gains: np.ndarray) -> np.ndarray:
    return ratio(gains, gains.sum(axis=-1, keepdims=True))
