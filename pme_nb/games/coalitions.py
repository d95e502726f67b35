"""A coalition is a bit mask: player i belongs to it when bit i is set.

So ``1 << i`` is player i alone, ``mask | (1 << i)`` adds that player, and ``mask ^ (1 << i)`` removes a member. In a
table with a value for each mask, the empty coalition comes first, and the grand coalition of all players comes last.
"""

from collections.abc import Container, Hashable, Iterable, Sequence
from typing import TypeAlias

from pme_nb.support.arguments import as_list
from pme_nb.support.errors import unknown_name

# A coalition as a user names it: one player's name, or a collection of names.
CoalitionLike: TypeAlias = Hashable | Iterable[Hashable]


def members(mask: int) -> list[int]:
    """The players of a coalition.

    >>> members(0b101)
    [0, 2]
    """
    return [player for player in range(mask.bit_length()) if (mask >> player) & 1]


def mask_of(coalition: CoalitionLike, names: Sequence[Hashable]) -> int:
    """The mask of one name, or of a collection of names.

    >>> bin(mask_of(["a", "c"], ["a", "b", "c"]))
    '0b101'
    """
    mask = 0
    for name in as_list(coalition):
        if name not in names:
            name = str(name)  # a SymPy symbol stands for its name
        if name not in names:
            raise unknown_name("name", name, names)
        mask |= 1 << names.index(name)
    return mask


def restrict(mask: int, players: Sequence[int]) -> int:
    """The part of a coalition that lies among `players`, as a mask over their positions in that list.

    >>> bin(restrict(0b1001, [1, 3]))
    '0b10'
    """
    return sum(1 << position for position, player in enumerate(players) if (mask >> player) & 1)


def embed(mask: int, players: Sequence[int]) -> int:
    """The inverse of `restrict`: a mask over positions in `players`, as a mask over everyone.

    >>> bin(embed(0b10, [1, 3]))
    '0b1000'
    """
    return sum(1 << players[position] for position in members(mask))


def broadcast_shape(players: Container[int], everyone: Sequence[int]) -> list[int]:
    """The shape in which a table by the masks of `players` broadcasts to one by those of `everyone`.

    Both must list their players in the same order. Each has an axis, and the first player's is the last, since that
    varies fastest, as does the lowest bit.

    >>> broadcast_shape([0, 1], range(3))
    [1, 2, 2]
    """
    return [2 if player in players else 1 for player in reversed(everyone)]


def describe(mask: int, names: Sequence[Hashable]) -> str:
    """A coalition as a set of names, for a message.

    >>> describe(0b101, ["a", "b", "c"])
    '{a, c}'
    """
    return "{" + ", ".join(str(names[player]) for player in members(mask)) + "}"
