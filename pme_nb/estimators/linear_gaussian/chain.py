"""A Gibbs sampler on orderings of the players, for the PME of a linear Gaussian model, compiled.

PME are random-order values. Let v be the total variance, and S_k the first k players of an ordering. The ordering
has a probability proportional to 1 / (v(S_1) v(S_2) ... v(S_d)), and a player's PME is its mean marginal
contribution v(S_k) - v(S_{k-1}). Each move of the chain takes one player out of the ordering, and puts it back at
a place drawn from its exact conditional law.

For Y = β'X with the precision matrix P, v(A) = β_A' inverse(P[A, A]) β_A. Let L be the Cholesky factor of P with
the inputs in the current order. Then v(S_k) is the sum of the leading squares of inverse(L) β, so one factor gives
every total variance along the ordering. Swapping two neighbouring inputs changes only two columns of L, by one
Givens rotation. That takes O(d) operations, where a new factorization would take O(d³).

The kernels share this state, and change it in place:

- `order[place]` is the player at that place, and `sizes[player]` is its number of inputs.
- `inputs[k]` is the k-th input in the current order. A player's inputs are adjacent.
- `factor[k]` is the k-th column of L, indexed by input rather than by position. Its extra last entry is the k-th
  entry of inverse(L) β, whose square is the marginal contribution of the k-th input. A sum of several games has an
  extra entry for each. The swaps rotate all of them alike, and the contribution is the sum of their squares.
"""

import numpy as np

from pme_nb.support.compiled import kernel

# Added to both sides of a ratio of variances, so that its logarithm stays finite if one of them underflows.
_TINY = 1e-300


@kernel(fastmath=True)
def swap_players(
    factor: np.ndarray, inputs: np.ndarray, order: np.ndarray, sizes: np.ndarray, place: int, start: int
) -> None:
    """Swap the player at `place`, whose inputs begin at the position `start`, with the next player."""
    first, second = order[place], order[place + 1]
    order[place], order[place + 1] = second, first
    # Each input of the second player moves ahead of all those of the first, by swaps of neighbours.
    for moved in range(sizes[second]):
        for k in range(start + sizes[first] + moved - 1, start + moved - 1, -1):
            inputs[k], inputs[k + 1] = inputs[k + 1], inputs[k]

            # The swap leaves one entry above the diagonal, which the rotation clears. The second column also
            # changes its sign, so that the diagonal stays positive.
            diagonal = factor[k, inputs[k]]
            above_diagonal = factor[k + 1, inputs[k]]
            length = np.sqrt(diagonal * diagonal + above_diagonal * above_diagonal)
            cos, sin = diagonal / length, above_diagonal / length
            for j in range(factor.shape[1]):
                left, right = factor[k, j], factor[k + 1, j]
                factor[k, j] = cos * left + sin * right
                factor[k + 1, j] = sin * left - cos * right


@kernel
def _contribution(factor: np.ndarray, start: int, size: int) -> float:
    """The marginal contribution of the `size` inputs from the position `start` on."""
    contribution = 0.0
    for k in range(start, start + size):
        for game in range(len(factor), factor.shape[1]):
            contribution += factor[k, game] ** 2
    return contribution


@kernel(inline="always")
def move_to_front(factor: np.ndarray, inputs: np.ndarray, order: np.ndarray, sizes: np.ndarray, player: int) -> None:
    """Make `player` the first, and keep the order of the others."""
    place = 0
    start = 0
    while order[place] != player:
        start += sizes[order[place]]
        place += 1
    for ahead in range(place - 1, -1, -1):
        start -= sizes[order[ahead]]
        swap_players(factor, inputs, order, sizes, ahead, start)


@kernel(inline="always")
def _try_every_place(
    factor: np.ndarray,
    inputs: np.ndarray,
    order: np.ndarray,
    sizes: np.ndarray,
    starts: np.ndarray,
    contributions: np.ndarray,
    log_weights: np.ndarray,
) -> None:
    """Move the first player to the end, and fill in the last three arguments for each place on its way.

    They are the position of its first input, its marginal contribution, and the logarithm of the ordering's weight
    relative to the first place. `starts[0]` and `log_weights[0]` must be 0.
    """
    own_size = sizes[order[0]]
    total_ahead = 0.0  # the total variance of the players ahead of the moving one
    contributions[0] = _contribution(factor, 0, own_size)
    for place in range(len(order) - 1):
        # A swap changes just one of the total variances along the ordering: that of the players up to `place`.
        total_before_swap = total_ahead + contributions[place]
        passed_size = sizes[order[place + 1]]
        swap_players(factor, inputs, order, sizes, place, starts[place])
        total_ahead += _contribution(factor, starts[place], passed_size)
        starts[place + 1] = starts[place] + passed_size
        contributions[place + 1] = _contribution(factor, starts[place + 1], own_size)
        log_weights[place + 1] = log_weights[place] + np.log((total_before_swap + _TINY) / (total_ahead + _TINY))


@kernel
def advance(
    factor: np.ndarray, inputs: np.ndarray, order: np.ndarray, sizes: np.ndarray, uniforms: np.ndarray
) -> np.ndarray:
    """Run one sweep for each row of `uniforms`, and return the sum of each player's marginal contributions.

    A sweep moves every player once, with one uniform draw each. A move records the expected contribution over all
    places rather than that at the drawn place (Rao-Blackwellization), so a rare place with a large contribution
    is not missed.
    """
    players = len(order)
    sums = np.zeros(players)
    starts = np.zeros(players, dtype=np.int64)
    contributions = np.zeros(players)
    log_weights = np.zeros(players)
    for sweep in range(len(uniforms)):
        for player in range(players):
            move_to_front(factor, inputs, order, sizes, player)
            _try_every_place(factor, inputs, order, sizes, starts, contributions, log_weights)

            weights = np.exp(log_weights - log_weights.max())
            cumulative = np.cumsum(weights)
            sums[player] += (weights * contributions).sum() / cumulative[-1]

            # The player is last at this point, and moves ahead to the drawn place.
            drawn_place = np.searchsorted(cumulative, uniforms[sweep, player] * cumulative[-1])
            for ahead in range(players - 2, drawn_place - 1, -1):
                swap_players(factor, inputs, order, sizes, ahead, starts[ahead])
    return sums
