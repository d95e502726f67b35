"""The Gibbs sampler of `linear_gaussian/chain.py` for a `Guide`, compiled.

The state is as described there, but a row of `factor` ends in several extra entries, one for each column of a square
root of M. The sum of their squares is what that input adds to q.
"""

import numpy as np

from pme_nb.estimators.linear_gaussian.chain import move_to_front, swap_players
from pme_nb.support.compiled import kernel

# Keeps a logarithm finite if a value underflows.
_TINY = 1e-300


@kernel(fastmath=True)
def _contribution(factor: np.ndarray, start: int, size: int) -> float:
    """As in `chain`, but with `fastmath`, since the sum runs over as many columns as there are inputs."""
    contribution = 0.0
    for k in range(start, start + size):
        for column in range(len(factor), factor.shape[1]):
            contribution += factor[k, column] ** 2
    return contribution


@kernel
def _log_value(q: float, knots: np.ndarray, link: np.ndarray) -> float:
    """log q plus the link, interpolated as by `numpy.interp`, which is slow for a single number."""
    log_q = np.log(q + _TINY)
    if log_q <= knots[0]:
        return float(log_q + link[0])
    for k in range(1, len(knots)):
        if log_q <= knots[k]:
            fraction = (log_q - knots[k - 1]) / (knots[k] - knots[k - 1])
            return float(log_q + link[k - 1] + fraction * (link[k] - link[k - 1]))
    return float(log_q + link[-1])


@kernel
def sample_orderings(
    factor: np.ndarray,
    inputs: np.ndarray,
    order: np.ndarray,
    sizes: np.ndarray,
    knots: np.ndarray,
    link: np.ndarray,
    by_size: np.ndarray,
    uniforms: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run one sweep for each row of `uniforms`. Return the ordering after each, and two moments of each player's gain.

    They are its mean and its mean square over all the places that the player could take in that sweep.
    """
    players = len(order)
    orders = np.empty((len(uniforms), players), dtype=np.int64)
    starts = np.zeros(players, dtype=np.int64)
    log_weights = np.zeros(players)
    gains = np.zeros(players)
    means = np.zeros((len(uniforms), players))
    squares = np.zeros((len(uniforms), players))
    for sweep in range(len(uniforms)):
        for player in range(players):
            move_to_front(factor, inputs, order, sizes, player)
            ahead = 0.0  # the q of the players ahead of the moving one
            value_ahead = 0.0
            for place in range(players):
                log_with = _log_value(ahead + _contribution(factor, starts[place], sizes[player]), knots, link)
                gains[place] = np.exp(log_with + by_size[place]) - value_ahead
                if place == players - 1:
                    break
                # A swap changes just one of the values along the ordering: that of the players up to `place`.
                passed_size = sizes[order[place + 1]]
                swap_players(factor, inputs, order, sizes, place, starts[place])
                ahead += _contribution(factor, starts[place], passed_size)
                starts[place + 1] = starts[place] + passed_size
                log_ahead = _log_value(ahead, knots, link)
                log_weights[place + 1] = log_weights[place] + log_with - log_ahead
                value_ahead = np.exp(log_ahead + by_size[place])

            weights = np.exp(log_weights - log_weights.max())
            cumulative = np.cumsum(weights)
            means[sweep, player] = (weights * gains).sum() / cumulative[-1]
            squares[sweep, player] = (weights * gains * gains).sum() / cumulative[-1]
            drawn_place = np.searchsorted(cumulative, uniforms[sweep, player] * cumulative[-1])
            for place in range(players - 2, drawn_place - 1, -1):
                swap_players(factor, inputs, order, sizes, place, starts[place])
        for place in range(players):
            orders[sweep, place] = order[place]
    return orders, means, squares
