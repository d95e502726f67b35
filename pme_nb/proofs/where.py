"""Turn the `where` argument of a claim into the region that the claim is about."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeAlias

import sympy as sp

from pme_nb.parsing.values import rounding_of, to_bound
from pme_nb.proofs import rounding
from pme_nb.proofs.region import Region
from pme_nb.support.errors import PMEError, shorten, unknown_name
from pme_nb.support.types import FormulaLike, Name
from pme_nb.symbolic.names import canonical_name, contradicts, substitute, symbols_of, without_underscores
from pme_nb.symbolic.ranges import EVERYWHERE, Bounds, ValidRange, assumed_bounds, intersection
from pme_nb.symbolic.roots import is_less

# An open interval (low, high), in which `None` is an unbounded end, or SymPy's own kind, whose ends may be closed.
IntervalLike: TypeAlias = Sequence[FormulaLike | None] | sp.Interval

# An interval for each parameter, by `Name`. Keys are typed `Any` because a mapping is invariant in them.
WhereLike: TypeAlias = Mapping[Any, IntervalLike]

# How alike two names must be, on difflib's scale from 0 to 1, for one to count as a misspelling of the other.
# At this value "rh" is taken for "rho", while "x1" is not taken for "x2".
_MISSPELLING_SIMILARITY = 0.8

_ADVICE_ON_ONE_VALUE = "For one value, write it into the claim, or call result.subs(...).verify(claim)."


def read_region(sides: Sequence[sp.Expr], where: WhereLike | None) -> Region:
    """Build the region over which the parameters of `sides` range."""
    if where is None:
        where = {}
    symbols = symbols_of(sides)
    matches = _matching_symbols(where, symbols)
    intervals = {}
    for name, interval in where.items():
        intervals[canonical_name(matches.get(canonical_name(name), name))] = interval

    if isinstance(where, ValidRange):
        conditions = _relevant_conditions(where, matches, symbols)
        # A condition may bring in parameters that the claim does not mention.
        symbols = symbols_of([*symbols.values(), *conditions])
    else:
        conditions = []
        _check_spelling(intervals, symbols)

    box = {}
    closed_ends = {}
    rounded_ends = []
    for name, symbol in symbols.items():
        interval = intervals.get(name, EVERYWHERE)
        box[symbol] = _read_interval(symbol, interval)
        closed = [end for end in box[symbol] if _includes(symbol, interval, end)]
        if closed:
            closed_ends[symbol] = closed
        rounded_ends += [(symbol, bounds) for bounds in _rounded_ends(symbol, interval)]
    return Region(box, conditions, closed_ends, rounded_ends)


def _matching_symbols(names: Iterable[Name], symbols: Mapping[str, sp.Symbol]) -> dict[str, sp.Symbol]:
    """The claim's symbol for each of `names` that has one. An exact match wins over one that ignores underscores."""
    loosely_spelt = {without_underscores(name): symbol for name, symbol in symbols.items()}
    matches = {}
    for name in map(canonical_name, names):
        if name in symbols:
            matches[name] = symbols[name]
        elif without_underscores(name) in loosely_spelt:
            matches[name] = loosely_spelt[without_underscores(name)]
    return matches


def _relevant_conditions(
    valid_range: ValidRange, matches: Mapping[str, sp.Symbol], symbols: Mapping[str, sp.Symbol]
) -> list[sp.Expr]:
    """The joint conditions that involve a parameter of the claim, written in the claim's symbols."""
    conditions = [substitute(condition, matches) for condition in valid_range.joint]
    return [condition for condition in conditions if symbols_of([condition]).keys() & symbols.keys()]


def _check_spelling(intervals: Mapping[str, IntervalLike], symbols: Mapping[str, sp.Symbol]) -> None:
    """Refuse an unknown name that resembles a parameter without an interval.

    Other unknown names are harmless, as they may have cancelled out of the claim.
    """
    unbounded = [name for name in symbols if name not in intervals]
    candidates = [name.casefold() for name in unbounded]
    for name in intervals:
        if name not in symbols and get_close_matches(name.casefold(), candidates, cutoff=_MISSPELLING_SIMILARITY):
            raise unknown_name("parameter", name, unbounded)


def _read_interval(symbol: sp.Symbol, interval: IntervalLike) -> Bounds:
    """The exact ends of a user's interval, narrowed to the sign that `symbol` is assumed to have."""
    if symbol.is_real is False:
        raise PMEError(f"Claims are about real numbers, but the symbol {symbol} is assumed not to be real.")
    interval = _ends(interval)
    if not isinstance(interval, tuple | list) or len(interval) != 2:
        given = shorten(repr(interval))
        raise PMEError(f"The range of {symbol} must be a pair (low, high), not {given}. {_ADVICE_ON_ONE_VALUE}")
    given_low, given_high = _given_bounds(symbol, interval)
    low, high = intersection([(given_low, given_high), assumed_bounds(symbol)])
    if symbols_of([given_low, given_high]) or not is_less(low, high):
        problem = f"The range of {symbol} must be two numbers with low < high, not {shorten(tuple(interval))}."
        raise PMEError(f"{problem} {_ADVICE_ON_ONE_VALUE}" if given_low == given_high else problem)
    return low, high


def _ends(interval: IntervalLike) -> Sequence[FormulaLike | None]:
    return (interval.inf, interval.sup) if isinstance(interval, sp.Interval) else interval


def _given_bounds(symbol: sp.Symbol, interval: IntervalLike) -> Bounds:
    low, high = _ends(interval)
    what = f"the range of {symbol}"
    return -sp.oo if low is None else to_bound(low, what), sp.oo if high is None else to_bound(high, what)


def _includes(symbol: sp.Symbol, interval: IntervalLike, end: sp.Expr) -> bool:
    """Whether an end of a parameter's range belongs to it, as 0 does for a symbol that is assumed nonnegative."""
    if end.is_infinite or contradicts(end, symbol):
        return False
    low, high = _given_bounds(symbol, interval)
    if end not in (low, high):  # it comes from the symbol's assumptions
        return True
    return isinstance(interval, sp.Interval) and not (interval.left_open if end == low else interval.right_open)


def _rounded_ends(symbol: sp.Symbol, interval: IntervalLike) -> list[Bounds]:
    """For each end that is a computed float, such as `math.sqrt(2)`, the interval in which it may truly lie."""
    found = []
    for given, end in zip(_ends(interval), _given_bounds(symbol, interval), strict=True):
        if end.is_Rational and rounding.looks_computed(end, rounding_of(given)):
            radius = abs(end) * rounding.tolerance(rounding_of(given))
            found.append((end - radius, end + radius))
    return found
