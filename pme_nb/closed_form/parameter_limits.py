"""The limit of every index as a parameter tends to a value.

PME are not continuous where a total index reaches zero, so a limit can differ from the indices at that value.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import cycle, islice
from random import Random
from typing import NamedTuple

import sympy as sp

from pme_nb.games.effects import Effects
from pme_nb.games.game import Game, Table
from pme_nb.parsing.values import as_typed
from pme_nb.support.errors import PMEError, prefixing_errors
from pme_nb.symbolic import symbolic_limits
from pme_nb.symbolic.continuity import UNKNOWN_TO_SYMPY, exactly_zero_or
from pme_nb.symbolic.factored import in_one_field
from pme_nb.symbolic.names import contradicts
from pme_nb.symbolic.ranges import ValidRange
from pme_nb.symbolic.roots import is_less

FROM_ABOVE = 1
FROM_BELOW = -1

# One-sided limits that are spelt differently are compared at this many points, to this many digits.
_TRIAL_POINTS = 24
_COMPARED_DIGITS = 30

# The sizes of the trial values, in turn: that of a correlation, and ones on either side of any kink near it.
_TRIAL_SCALES = (sp.S.One, sp.Integer(10), sp.Rational(1, 10), sp.Integer(100))
_TRIAL_DENOMINATOR = 1009  # a prime, so that no trial value is a simple fraction


class Limit(NamedTuple):
    """A parameter tending to a value. `sides` holds `FROM_ABOVE`, `FROM_BELOW`, or both in that order."""

    symbol: sp.Symbol
    value: sp.Expr
    sides: tuple[int, ...]

    def of(self, formula: sp.Expr) -> sp.Expr:
        """The limit of `formula`. It raises a `PMEError` if the two sides differ."""
        one_sided = [symbolic_limits.limit(formula, self.symbol, self.value, side) for side in self.sides]
        if not _agree(one_sided[0], one_sided[-1]):
            raise PMEError(f"The limits from above and below differ as {self}. Give side='+' or side='-'.")
        return exactly_zero_or(one_sided[0]) if one_sided[0].has(*UNKNOWN_TO_SYMPY) else one_sided[0]

    def __str__(self) -> str:
        return f"{self.symbol} -> {as_typed(self.value)}"


def approach(symbol: sp.Symbol, value: sp.Expr, side: str | None, valid_range: ValidRange) -> Limit:
    """The limit as `symbol` tends to `value`, from each side that lies in the valid range.

    `side` is a user's argument, checked here: "+" allows only the approach from above, and "-" only from below.
    """
    if side not in (None, "+", "-"):
        raise PMEError(f"side must be '+', '-' or None, not {side!r}.")
    if value.has(symbol):
        raise PMEError(f"{symbol} cannot tend to {value}, which depends on it.")
    low, high = valid_range[symbol]
    room_above = is_less(value, high) and not is_less(value, low)
    room_below = is_less(low, value) and not is_less(high, value)
    if value.free_symbols:
        # A value that depends on other parameters cannot be placed in the range, so neither side is ruled out.
        room_above = room_below = True

    sides = []
    if room_above and side != "-":
        sides.append(FROM_ABOVE)
    if room_below and side != "+":
        sides.append(FROM_BELOW)
    if not sides:
        raise PMEError(f"{symbol} cannot tend to {as_typed(value)} from inside the valid range ({valid_range}).")
    return Limit(symbol, value, tuple(sides))


def limit_of(effects: Effects, limit: Limit) -> Effects:
    """The limit of each index, of the variance and of the game. A player whose PME tends to 0 counts as exogenous."""
    indices = {index: [limit.of(value) for value in values] for index, values in effects.indices.items()}
    game = None if effects.game is None else LimitGame(effects.game, limit)
    exogenous = tuple(name for name, share in zip(effects.names, indices["pme"], strict=True) if share == 0)
    outputs = {}
    for label, output in effects.outputs.items():
        with prefixing_errors(f"For the output {label!r}"):
            outputs[label] = limit_of(output, limit)
    variance = limit.of(effects.variance)
    return replace(effects, indices=indices, variance=variance, exogenous=exogenous, game=game, outputs=outputs)


class LimitGame(Game):
    """The limit of each value of the game `original`. There is one for each coalition, so they are taken on demand."""

    def __init__(self, game: Game, limit: Limit) -> None:
        self.original = game
        self.names = game.names
        self._limit = limit

    @cached_property
    def table(self) -> Table:
        """The limit of the value of each coalition, by mask."""
        return in_one_field([self._limit.of(value) for value in self.original.values])


def _agree(a: sp.Expr, b: sp.Expr) -> bool:
    """Whether two formulas are the same, or agree at each trial point at which both are real. They may be infinite."""
    if a == b:
        return True
    compared = False
    for point in _trial_points(sorted(a.free_symbols | b.free_symbols, key=str)):
        first, second = (formula.xreplace(point).evalf(2 * _COMPARED_DIGITS) for formula in (a, b))
        if not (first.is_extended_real and second.is_extended_real):
            continue
        if first.is_infinite or second.is_infinite:
            are_equal = first == second
        else:
            are_equal = abs(first - second) * 10**_COMPARED_DIGITS <= abs(first)
        if not are_equal:
            return False
        compared = True
    return compared


def _trial_points(symbols: Sequence[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Generic points of both signs and several sizes, which meet the symbols' assumptions on sign and wholeness."""
    random = Random(0)  # a fixed seed gives the same answer every time
    for scale in islice(cycle(_TRIAL_SCALES), _TRIAL_POINTS if symbols else 1):
        point = {}
        for symbol in symbols:
            size = scale * sp.Rational(random.randrange(1, _TRIAL_DENOMINATOR), _TRIAL_DENOMINATOR)
            if symbol.is_integer:
                size = sp.ceiling(size)
            value = random.choice((-1, 1)) * size
            point[symbol] = -value if contradicts(value, symbol) else value
        yield point
