"""Conditional expectations under a table of outcomes, which are finite sums."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import TypeAlias

import sympy as sp

from pme_nb.moments.protocol import PairTable
from pme_nb.support.errors import NoClosedForm, PMEError, listing
from pme_nb.symbolic.factored import in_one_field, to_sympy
from pme_nb.symbolic.rational import RationalFunction
from pme_nb.symbolic.typeset import quoted

# A value for each input.
Outcome: TypeAlias = tuple[sp.Expr, ...]

# For each event that fixes some inputs, its chance and then E[f; the event] for each function f. An event is keyed by
# the ranks of the inputs' values, with `None` for an input that it leaves free.
_Cells: TypeAlias = dict[tuple[int | None, ...], list[RationalFunction]]


class TableMoments:
    """The `Moments` of any functions, given the chance of each outcome."""

    def __init__(
        self, chances: Mapping[Outcome, sp.Expr], functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]
    ) -> None:
        self._functions = functions
        self._symbols = symbols
        self._values = [list(dict.fromkeys(column)) for column in zip(*chances, strict=True)]
        ranks = [{value: rank for rank, value in enumerate(values)} for values in self._values]

        entries = []
        for outcome, chance in chances.items():
            point = dict(zip(symbols, outcome, strict=True))
            entries += [chance, *(value_at(function, point) for function in functions)]
        converted = iter(in_one_field(entries))
        self._cells: _Cells = {}
        for outcome in chances:
            weight = next(converted)
            key = tuple(own[value] for own, value in zip(ranks, outcome, strict=True))
            self._cells[key] = [weight, *(weight * next(converted) for _ in functions)]

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        """A function of the given inputs alone stays as it is. Any other has a case for each of their values."""
        free = [i for i in range(len(self._symbols)) if i not in given]
        cells = _summed_over(self._cells, free)
        means = []
        for position, function in enumerate(self._functions, start=1):
            if function.has(*(self._symbols[i] for i in free)):
                cases = [(to_sympy(sums[position] / sums[0]), self._event(key)) for key, sums in cells.items()]
                means.append(sp.Piecewise(*cases[:-1], (cases[-1][0], True)))
            else:
                means.append(function)
        return means

    def _event(self, key: Sequence[int | None]) -> sp.Basic:
        fixed = [(i, rank) for i, rank in enumerate(key) if rank is not None]
        return sp.And(*(sp.Eq(self._symbols[i], self._values[i][rank]) for i, rank in fixed))

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        """The sum of E[f; event] E[g; event] / P(event), over the events that fix the inputs of a coalition."""
        pairs = list(combinations_with_replacement(range(len(self._functions)), 2))
        tables: dict[int, PairTable] = {}
        for mask, cells in _coalitions(self._cells, players, (1 << len(players)) - 1, 0):
            tables[mask] = {}
            for f, g in pairs:
                first, *others = (sums[f + 1] / sums[0] * sums[g + 1] for sums in cells.values())
                tables[mask][f, g] = sum(others, start=first)
        return [tables[mask] for mask in range(len(tables))]


def value_at(formula: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`formula` at values that some of its inputs can take. It raises if that is not a real number."""
    try:
        value = formula.xreplace(point)
    except (TypeError, ValueError, ZeroDivisionError):  # SymPy refuses to compare what is not real
        value = sp.nan
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) or (value.is_number and value.is_real is False):
        where = listing(f"{symbol} = {own}" for symbol, own in point.items() if formula.has(symbol))
        raise NoClosedForm(f"The term {quoted(formula)} is undefined at {where}. Change the term or the law.")
    return value


def _coalitions(cells: _Cells, players: Sequence[Sequence[int]], mask: int, first: int) -> Iterator[tuple[int, _Cells]]:
    """The cells of `mask`, and of each subset that lacks only players from `first` on. Each sums those of a parent."""
    yield mask, cells
    for player in range(first, len(players)):
        yield from _coalitions(_summed_over(cells, players[player]), players, mask ^ (1 << player), player + 1)


def _summed_over(cells: _Cells, inputs: Sequence[int]) -> _Cells:
    merged: _Cells = {}
    for key, sums in cells.items():
        coarser = tuple(None if i in inputs else rank for i, rank in enumerate(key))
        if coarser in merged:
            merged[coarser] = [a + b for a, b in zip(merged[coarser], sums, strict=True)]
        else:
            merged[coarser] = sums
    if not all(sums[0] for sums in merged.values()):
        raise PMEError("Some chances, such as q and -q, are valid only where they are all 0. Give them that value.")
    return merged
