"""The PME of a sum of linear games, from the Gibbs sampler on orderings of `linear_gaussian.chain`.

The state is the same, but `factor` has an extra entry for each game. The swaps rotate all of them alike, and a marginal
contribution is the sum of their squares.
"""

from collections.abc import Sequence

import numpy as np

from pme_nb.estimators.linear_gaussian.chain import move_to_front, swap_players
from pme_nb.support.compiled import kernel
from pme_nb.support.threads import thread_map

# A chain first discards an eighth as many sweeps as it keeps, as it does for a single game.
_KEPT_PER_BURN_IN_SWEEP = 8
_LEAST_BURN_IN_SWEEPS = 8

_WORK_PER_CALL = 2**24  # in operations, which bounds the wait for Ctrl-C
_TINY = 1e-300  # keeps a ratio of variances finite if one of them underflows


def summed_pme(
    betas: np.ndarray,
    corr: np.ndarray,
    players: Sequence[Sequence[int]],
    sweeps: int,
    streams: Sequence[np.random.Generator],
) -> np.ndarray:
    """The PME of the sum of the games of the rows of `betas`, in units of variance, from a chain for each stream."""
    pme = np.zeros((len(streams), len(players)))
    # Exogenous players come first in every ordering that has weight, so PME are those of the others alone.
    active = [player for player, own in enumerate(players) if betas[:, list(own)].any()]
    if not active:
        return pme
    inputs = [position for player in active for position in players[player]]
    sizes = np.array([len(players[player]) for player in active], dtype=np.int64)
    corr = np.where(np.eye(len(corr), dtype=bool), 1, corr)[np.ix_(inputs, inputs)]
    # Only the products of the coefficients matter, so no more games are needed than there are inputs.
    betas = np.linalg.qr(betas[:, inputs]).R
    # QR finds the Cholesky factor of the precision matrix without squaring the condition.
    upper = np.linalg.qr(np.linalg.inv(np.linalg.cholesky(corr))).R
    start = np.hstack([upper, np.linalg.solve(upper.T, betas.T)])
    sweeps_per_call = max(1, _WORK_PER_CALL // len(inputs) ** 3)

    def run(stream: np.random.Generator) -> np.ndarray:
        state = (np.array(start, order="C"), np.arange(len(inputs)), np.arange(len(active)), sizes)
        for count in (max(sweeps // _KEPT_PER_BURN_IN_SWEEP, _LEAST_BURN_IN_SWEEPS), sweeps):
            sums = np.zeros(len(active))
            for done in range(0, count, sweeps_per_call):
                sums += _advance(*state, stream.random((min(sweeps_per_call, count - done), len(active))))
        return sums

    sums = np.array(list(thread_map(run, streams)))
    # The chain averages each player's gain at a different moment, so the means need not sum to the variance.
    pme[:, active] = sums / sums.sum(axis=1, keepdims=True) * np.einsum("gi,ij,gj->", betas, corr, betas)
    return pme


@kernel
def _contribution(factor: np.ndarray, start: int, size: int) -> float:
    """The marginal contribution of the `size` inputs from the position `start` on."""
    contribution = 0.0
    for k in range(start, start + size):
        for game in range(len(factor), factor.shape[1]):
            contribution += factor[k, game] ** 2
    return contribution


@kernel
def _advance(
    factor: np.ndarray, inputs: np.ndarray, order: np.ndarray, sizes: np.ndarray, uniforms: np.ndarray
) -> np.ndarray:
    """Run one sweep for each row of `uniforms`, and return the sum of each player's expected contributions."""
    players = len(order)
    sums = np.zeros(players)
    starts = np.zeros(players, dtype=np.int64)
    contributions = np.zeros(players)
    log_weights = np.zeros(players)
    for sweep in range(len(uniforms)):
        for player in range(players):
            move_to_front(factor, inputs, order, sizes, player)
            total_ahead = 0.0
            contributions[0] = _contribution(factor, 0, sizes[player])
            for place in range(players - 1):
                total_before_swap = total_ahead + contributions[place]
                passed_size = sizes[order[place + 1]]
                swap_players(factor, inputs, order, sizes, place, starts[place])
                total_ahead += _contribution(factor, starts[place], passed_size)
                starts[place + 1] = starts[place] + passed_size
                contributions[place + 1] = _contribution(factor, starts[place + 1], sizes[player])
                ratio = (total_before_swap + _TINY) / (total_ahead + _TINY)
                log_weights[place + 1] = log_weights[place] + np.log(ratio)

            weights = np.exp(log_weights - log_weights.max())
            cumulative = np.cumsum(weights)
            sums[player] += (weights * contributions).sum() / cumulative[-1]
            drawn_place = np.searchsorted(cumulative, uniforms[sweep, player] * cumulative[-1])
            for ahead in range(players - 2, drawn_place - 1, -1):
                swap_players(factor, inputs, order, sizes, ahead, starts[ahead])
    return sums
