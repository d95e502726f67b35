"""A game gives a value to each coalition of players."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from pme_nb.games.coalitions import CoalitionLike, broadcast_shape, describe, mask_of, restrict
from pme_nb.games.formulas import Value
from pme_nb.games.reading import GameValuesLike, read_game, read_names
from pme_nb.parsing.values import is_float
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge, wrong_type
from pme_nb.symbolic.rational import RationalFunction
from pme_nb.symbolic.readable import readable

# A value for each bit mask: an array of floats, or a list of `RationalFunction` in one field. It is typed `Any`
# because most code that handles a table knows which kind it has.
Table: TypeAlias = Any

# Four players have 15 coalitions to print, and each further player doubles that.
_MOST_PLAYERS_PRINTED = 4


class Game:
    """A cooperative game, which gives a value to each coalition of players.

    Values may be floats, exact numbers or formulas. Look one up with ``game[coalition]``, and share the value of all
    players among them with an allocation such as `shapley_values`.

    Parameters
    ----------
    values : dict or sequence
        The value of every coalition, as a number, formula text or a SymPy expression. The keys of a dict are names,
        or tuples or frozensets of names. A sequence, or a dict whose keys are all integers, goes by bit mask: the
        value at position m is that of the players i for which bit i of m is set. The empty coalition is worth 0, and
        may be left out of a dict. If all values are plain numbers and any is a float, the game is computed in
        floats. Otherwise it is exact.
    names : sequence, optional
        The players, in order. The default is the names in the keys of a dict, or 0, 1, 2, ... for bit masks.

    Attributes
    ----------
    names : tuple
        The players, in the order of their bits.
    values : numpy.ndarray or tuple of sympy.Expr
        The value of every coalition, by bit mask.
    parts : sequence of (sequence of int, Game)
        Games on disjoint players whose sum is this game.
    table : numpy.ndarray or list
        The values in the form in which the package computes with them. Prefer `values`.

    Raises
    ------
    PMEError
        If a coalition is missing or given twice, a value is not finite, or the empty coalition is not worth 0.
    TooLarge
        If there are more than 25 players with float values, or more than 15 with exact ones.

    Examples
    --------
    >>> game = Game({"a": 1, "b": 2, ("a", "b"): 6})
    >>> game
    Game of 2 players
      {a}: 1
      {b}: 2
      {a, b}: 6
    >>> game["a", "b"], game["b"], game[0b10]
    (6, 2, 2)

    A game by bit mask, with a formula among its values:

    >>> Game([0, 1, 2, "3 + c"], names=["a", "b"])["a", "b"]
    c + 3
    """

    names: tuple[Hashable, ...]

    def __init__(self, values: GameValuesLike, names: Iterable[Hashable] | None = None) -> None:
        table, self.names = read_game(values, names)
        self.table = _read_only(table)

    @classmethod
    def of_table(cls, table: Table, names: Iterable[Hashable]) -> Game:
        """Make a game from a table that is known to be valid, with no copy and no check of its values.

        Parameters
        ----------
        table : numpy.ndarray or list
            A float for each bit mask, or the `table` of another game. An array is made read-only.
        names : sequence
            The players, in the order of their bits.

        Returns
        -------
        Game
            A game that shares `table`.

        Examples
        --------
        >>> import numpy as np
        >>> Game.of_table(np.array([0.0, 1.0, 2.0, 6.0]), ["a", "b"])["b"]
        2.0
        """
        game = cls.__new__(cls)
        game.names = read_names(names)
        size = 2 ** len(game.names)
        if not isinstance(table, np.ndarray | list | tuple) or len(table) != size:
            raise wrong_type("table", table, f"an array of {size} values, one for each coalition of these names")
        game.table = _read_only(table)
        return game

    def __getitem__(self, coalition: int | CoalitionLike) -> float | sp.Expr:
        """Look up the value of a coalition.

        Parameters
        ----------
        coalition : name, collection of names, or int
            The members. An integer is always a bit mask, so write ``game[[0]]`` for a player named 0.

        Returns
        -------
        float or sympy.Expr
            A float for a game of floats, and otherwise an exact number or a factored formula.

        Examples
        --------
        >>> game = Game([0, 1, 2, 6], ["a", "b"])
        >>> game["a"], game["a", "b"], game[0b11]
        (1, 6, 6)
        """
        if isinstance(coalition, numbers.Integral):
            mask = int(coalition)
            if not 0 <= mask < 2 ** len(self.names):
                raise PMEError(f"{coalition} is no bit mask of {len(self.names)} players.")
        else:
            mask = mask_of(coalition, self.names)
        empty_value = self.entry(0)  # it shows the kind of arithmetic, without listing a whole table
        if not isinstance(empty_value, RationalFunction):
            return float(self.entry(mask))
        with empty_value.field.budget():
            return readable(self.entry(mask))

    __iter__ = None  # indexing by mask would otherwise make a game look like a sequence

    def entry(self, mask: int) -> Value:
        """Look up a value in the form in which `table` holds it. For most uses, ``game[mask]`` is better.

        Parameters
        ----------
        mask : int
            The bit mask of a coalition.

        Returns
        -------
        float or rational function
            A NumPy float for a game of floats, and otherwise the package's own kind of exact value.

        Examples
        --------
        >>> float(Game([0.0, 1.0, 2.0, 6.0]).entry(0b11))
        6.0
        """
        if not isinstance(mask, int | np.integer) or not 0 <= mask < 2 ** len(self.names):
            raise wrong_type("mask", mask, f"a bit mask of {len(self.names)} players")
        return self._entry(mask)

    def _entry(self, mask: int) -> Value:
        return self.table[mask]

    @property
    def values(self) -> np.ndarray | tuple[sp.Expr, ...]:
        """The value of every coalition, by bit mask: a read-only array of floats, or a tuple of SymPy expressions.

        Examples
        --------
        >>> Game({"a": 1, "b": 2, ("a", "b"): 6}).values
        (0, 1, 2, 6)
        """
        if isinstance(self.table, np.ndarray):
            return self.table
        return tuple(readable(value) for value in self.table)

    @property
    def parts(self) -> Sequence[tuple[Sequence[int], Game]]:
        """Games on disjoint players whose sum is this game, as pairs of the players' positions and their game.

        The game of an exact result has a part for each independent block of the model. A game that you build is its
        own only part.

        Examples
        --------
        >>> [(list(positions), part.names) for positions, part in Game([0, 1, 2, 6], ["a", "b"]).parts]
        [([0, 1], ('a', 'b'))]
        """
        return [(range(len(self.names)), self)]

    def dual(self) -> Game:
        r"""Give the dual game, in which a coalition is worth what is lost when it leaves.

        Returns
        -------
        Game
            The game w(A) = v(D) - v(D \ A), where v is this game and D is the set of all players.

        Notes
        -----
        A game and its dual have the same Shapley values, but in general not the same proportional values. The `game`
        of a result holds closed Sobol' indices. Its dual holds total indices, and the proportional values of that
        dual are the PME.

        Examples
        --------
        >>> Game([0, 1, 2, 6], ["a", "b"]).dual().values
        (0, 4, 5, 6)
        """
        return DualGame(self)

    def __repr__(self) -> str:
        lines = [f"Game of {len(self.names)} players"]
        if len(self.names) <= _MOST_PLAYERS_PRINTED:
            lines += [f"  {describe(mask, self.names)}: {self[mask]}" for mask in range(1, 2 ** len(self.names))]
        return "\n".join(lines)


class DualGame(Game):
    """The dual of the game `primal`, computed on demand. Its own dual is `primal` itself, with no rounding."""

    def __init__(self, primal: Game) -> None:
        self.primal = primal
        self.names = primal.names

    def _entry(self, mask: int) -> Value:
        if mask == 0:
            return self.primal._entry(0)
        everyone = 2 ** len(self.names) - 1
        return self.primal._entry(everyone) - self.primal._entry(everyone ^ mask)

    @cached_property
    def table(self) -> Table:
        """The value of every coalition, listed on first use."""
        # Reading a table backwards visits the complement of each coalition.
        primal_table = self.primal.table
        if isinstance(primal_table, np.ndarray):
            return _read_only(primal_table[-1] - primal_table[::-1])
        with primal_table[0].field.budget():
            return [primal_table[-1] - value for value in reversed(primal_table)]

    def dual(self) -> Game:
        return self.primal


class SumGame(Game):
    """A sum of games on disjoint players. It gives the value of one coalition without listing them all."""

    def __init__(self, parts: Sequence[tuple[Sequence[int], Game]], names: Iterable[Hashable]) -> None:
        self._parts = parts
        self.names = tuple(names)

    @property
    def parts(self) -> Sequence[tuple[Sequence[int], Game]]:
        """The games that are summed, as pairs of the players' positions and their game."""
        return self._parts

    def _entry(self, mask: int) -> Value:
        return sum(game._entry(restrict(mask, players)) for players, game in self._parts)

    @cached_property
    def table(self) -> Table:
        """The value of every coalition, listed on first use. It raises `TooLarge` if there are too many."""
        in_floats = is_float(self.entry(0))
        most_players = limits.GAME_PLAYERS if in_floats else limits.EXACT_BLOCK
        if len(self.names) > most_players:
            raise TooLarge(f"A game of over {most_players} players is too large to list. Ask for game[coalition].")
        if in_floats:
            return _read_only(self._float_table())
        with self.entry(0).field.budget():
            return [self.entry(mask) for mask in range(2 ** len(self.names))]

    def _float_table(self) -> np.ndarray:
        """Sum the parts by broadcasting, on an array with an axis of length 2 for each player."""
        total = np.zeros((2,) * len(self.names))
        for players, game in self._parts:
            total += game.table.reshape(broadcast_shape(players, range(len(self.names))))
        return total.ravel()

    def dual(self) -> Game:
        return SumGame([(players, game.dual()) for players, game in self._parts], self.names)


def _read_only(table: Table) -> Table:
    """The same table, protected against writing if it is an array."""
    if isinstance(table, np.ndarray):
        table.flags.writeable = False
    return table
