"""The allocations of `games.kernels` for a stack of games, which has a row for each game. Importing it loads Numba."""

import numpy as np

from pme_nb.games import kernels
from pme_nb.support.compiled import kernel


@kernel
def shapley(games: np.ndarray, players: int) -> np.ndarray:
    """The Shapley values of each game."""
    values = np.empty((len(games), players))
    for game in range(len(games)):
        shares = kernels.shapley(games[game], players)
        for player in range(players):
            values[game, player] = shares[player]
    return values


@kernel
def proportional(games: np.ndarray, players: int) -> np.ndarray:
    """The proportional values of each game, or NaN where they underflow."""
    values = np.empty((len(games), players))
    for game in range(len(games)):
        shares = kernels.proportional(games[game], players)
        for player in range(players):
            values[game, player] = shares[player]
    return values


@kernel
def excluded_players(games: np.ndarray, players: int) -> np.ndarray:
    """For each game, the bit mask of the players that are in all its largest null coalitions."""
    masks = np.empty(len(games), dtype=np.int64)
    for game in range(len(games)):
        masks[game] = kernels.null_coalitions(games[game], players)[1]
    return masks
