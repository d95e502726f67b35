"""The allocations as formulas, in any arithmetic. `v` holds a value for each bit mask."""

from collections.abc import Sequence, Sized
from math import comb
from typing import Any

from pme_nb.games.coalitions import members


def player_count(v: Sized) -> int:
    return len(v).bit_length() - 1


def shapley(v: Sequence[Any]) -> list[Any]:
    """Sh_i = the mean over sizes k of the mean gain v(A + i) - v(A) among the coalitions A of size k.

    >>> shapley([0, 1, 2, 6])
    [2.5, 3.5]
    """
    d = player_count(v)
    values = []
    for i in range(d):
        gains: list[Any] = [0] * d
        for mask in range(len(v)):
            if not mask >> i & 1:
                gains[mask.bit_count()] += v[mask | 1 << i] - v[mask]
        values.append(sum(gain / (d * comb(d - 1, k)) for k, gain in enumerate(gains)))
    return values


def first_order(totals: Sequence[Any]) -> list[Any]:
    """What each player explains alone, given the total index of each coalition."""
    return [totals[-1] - totals[~(1 << i)] for i in range(player_count(totals))]


def total_index(totals: Sequence[Any]) -> list[Any]:
    """What is lost without each player."""
    return [totals[1 << i] for i in range(player_count(totals))]


def null_coalitions(null: Sequence[bool]) -> list[int]:
    """The largest coalitions among those flagged in `null`: the set K of Theorem 1."""
    largest = max(mask.bit_count() for mask, flag in enumerate(null) if flag)
    return [mask for mask, flag in enumerate(null) if flag and mask.bit_count() == largest]


def ratio_potential(v: Sequence[Any], largest_null: Sequence[int]) -> dict[int, Any]:
    """Q = 1/R, for each coalition that holds one of the largest null coalitions. Elsewhere Q is 0.

    Q is 1 on those coalitions, and above them Q(S) = sum of Q(S - j) over j in S, divided by v(S).
    """
    potential: dict[int, Any] = dict.fromkeys(largest_null, 1)
    for mask in range(len(v)):
        if below := [potential[mask ^ 1 << j] for j in members(mask) if mask ^ 1 << j in potential]:
            potential[mask] = sum(below) / v[mask]
    return potential


def proportional(v: Sequence[Any], largest_null: Sequence[int]) -> list[Any]:
    """PV_i = Q(D - i) / Q(D), which is Theorem 1 when there are null coalitions.

    >>> proportional([0, 1, 2, 6], [0])
    [2.0, 4.0]
    """
    potential, everyone = ratio_potential(v, largest_null), len(v) - 1
    others = (everyone ^ 1 << i for i in range(player_count(v)))
    return [potential[mask] / potential[everyone] if mask in potential else 0 for mask in others]


def dividends(v: Sequence[Any]) -> list[Any]:
    """The Harsanyi dividend of A is the sum over B in A of (-1)^|A - B| v(B)."""
    values = list(v)
    for i in range(player_count(v)):
        for mask in range(len(v)):
            if mask >> i & 1:
                values[mask] = values[mask] - values[mask ^ 1 << i]
    return values


def weighted_shapley(v: Sequence[Any], weights: Sequence[Any]) -> list[Any]:
    """The members of each coalition share its dividend in proportion to their weights."""
    values: list[Any] = [0] * len(weights)
    for mask, dividend in enumerate(dividends(v)[1:], start=1):
        rate = dividend / sum(weights[i] for i in members(mask))
        for i in members(mask):
            values[i] = values[i] + rate * weights[i]
    return values


def random_order(v: Sequence[Any], orderings: Sequence[Sequence[int]], weights: Sequence[Any]) -> list[Any]:
    """The weighted mean, over orderings, of what each player adds to those before it."""
    values: list[Any] = [0] * player_count(v)
    for ordering, weight in zip(orderings, weights, strict=True):
        mask = 0
        for i in ordering:
            values[i] = values[i] + weight * (v[mask | 1 << i] - v[mask])
            mask |= 1 << i
    return [value / sum(weights) for value in values]
