"""Check that a game is monotone and not negative, as proportional values require."""

import numpy as np

from pme_nb.games.coalitions import describe
from pme_nb.games.game import Game, Table
from pme_nb.support.errors import PMEError, shorten
from pme_nb.symbolic.balls import sign_at
from pme_nb.symbolic.factored import to_sympy
from pme_nb.symbolic.rational import RationalFunction

# In floats, a fault smaller than this share of the largest value is put down to rounding. It allows for some thousands
# of units in the last place.
_ROUNDING_TOLERANCE = 1e-12


def monotone_table(game: Game) -> Table:
    """The table of `game`, with floats that rounding made negative set to 0.

    It raises a `PMEError` if a coalition is certainly worth less than 0, or less than one of its subsets.
    """
    if isinstance(game.table, np.ndarray):
        _check_floats(game)
        return np.maximum(game.table, 0)
    _check_exact(game)
    return game.table


def _check_floats(game: Game) -> None:
    table = game.table
    tolerance = _ROUNDING_TOLERANCE * np.abs(table).max()
    negative = np.flatnonzero(table < -tolerance)
    if negative.size > 0:
        raise _negative_error(game, int(negative[0]))
    for player in range(len(game.names)):
        # The three axes are the bits above the player's, the player's own bit, and the bits below it.
        by_bit = table.reshape(-1, 2, 1 << player)
        decreases = np.argwhere(by_bit[:, 1] < by_bit[:, 0] - tolerance)
        if decreases.size > 0:
            above, below = decreases[0]
            mask = np.ravel_multi_index((above, 0, below), by_bit.shape)
            raise _decrease_error(game, int(mask), player)


def _check_exact(game: Game) -> None:
    table = game.table
    for mask, value in enumerate(table):
        if _is_negative_constant(value):
            raise _negative_error(game, mask)
    for player in range(len(game.names)):
        bit = 1 << player
        for mask in range(len(table)):
            if not mask & bit and _decreases(table[mask], table[mask | bit]):
                raise _decrease_error(game, mask, player)


def _decreases(before: RationalFunction, after: RationalFunction) -> bool:
    """Whether a value that is not negative certainly decreases: to 0, or by a constant."""
    if before and not after:
        return True
    with before.field.budget():
        return before.den == after.den and _is_negative_constant(after - before)


def _is_negative_constant(value: RationalFunction) -> bool:
    """Whether `value` is free of parameters and negative. The sign of a formula is the user's to ensure."""
    if any(atom.free_symbols for part in (value.num, value.den) for atom in value.field.atoms_in(part)):
        return False
    return sign_at(to_sympy(value), {}) == -1


def _negative_error(game: Game, mask: int) -> PMEError:
    return PMEError(
        f"Proportional values need a game that is not negative, but {describe(mask, game.names)} "
        f"is worth {shorten(game[mask])}."
    )


def _decrease_error(game: Game, mask: int, player: int) -> PMEError:
    """The error for a coalition that loses value when `player` joins it."""
    joined = mask | (1 << player)
    return PMEError(
        f"Proportional values need a monotone game, but {describe(joined, game.names)} is worth "
        f"{shorten(game[joined])}, less than the {shorten(game[mask])} of {describe(mask, game.names)}."
    )
