"""A coalition is a bit mask: player i belongs to it when bit i is set."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from pme_nb.errors import PMEError, listing, unknown_name


def members(mask: int) -> list[int]:
    """The players of a coalition.

    >>> members(0b101)
    [0, 2]
    """
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


def mask_of(coalition: Any, names: Sequence[Hashable]) -> int:
    """The mask of one name, or of a collection of names."""
    mask = 0
    for name in players_in(coalition):
        name = name if name in names else str(name)
        if name not in names:
            raise unknown_name("name", name, names)
        mask |= 1 << names.index(name)
    return mask


def players_in(coalition: Any) -> list[Any]:
    return list(coalition) if isinstance(coalition, Iterable) and not isinstance(coalition, str) else [coalition]


def restrict(mask: int, players: Sequence[int]) -> int:
    """The part of a coalition that lies among `players`, as a mask over them."""
    return sum(1 << i for i, player in enumerate(players) if mask >> player & 1)


def spread(mask: int, players: Sequence[int]) -> int:
    """The inverse of `restrict`: a mask over `players`, as a mask over everyone."""
    return sum(1 << players[i] for i in members(mask))


def describe(mask: int, names: Sequence[Hashable]) -> str:
    return "{" + ", ".join(str(names[i]) for i in members(mask)) + "}"


def check_distinct(names: Iterable[Hashable]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise PMEError(f"Duplicate names: {listing(repeated)}. Each name may stand only once.")
