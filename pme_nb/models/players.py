"""The players that share the variance: each input alone, or a group of inputs as one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pme_nb.games.coalitions import members
from pme_nb.laws.law import InputLaw
from pme_nb.laws.matrices.entries import input_position
from pme_nb.support.arguments import as_list, check_distinct
from pme_nb.support.errors import PMEError
from pme_nb.support.types import GroupsLike, Name


class Players(NamedTuple):
    """A partition of the inputs: the players' names, and the positions of each one's inputs."""

    names: tuple[str, ...]
    inputs: tuple[tuple[int, ...], ...]

    def flags(self, mask: int) -> np.ndarray:
        """For each input, whether it belongs to a player in the coalition `mask`."""
        input_count = sum(map(len, self.inputs))
        flags = np.zeros(input_count, dtype=bool)
        flags[[i for player in members(mask) for i in self.inputs[player]]] = True
        return flags

    def to_pairs(self, names: Sequence[str]) -> list[list[str | list[str]]]:
        """Each player's name and the `names` of its inputs, for JSON. `players_of` reads a dict of these pairs."""
        return [[name, [names[i] for i in own]] for name, own in zip(self.names, self.inputs, strict=True)]

    def owners_of(self, inputs: Sequence[int]) -> dict[int, list[int]]:
        """The players that own some of `inputs`, in order, each with the places of its inputs in that list.

        >>> Players(("ends", "b"), ((0, 2), (1,))).owners_of([1, 2])
        {0: [1], 1: [0]}
        """
        place_of = {i: place for place, i in enumerate(inputs)}
        owners = {}
        for player, own in enumerate(self.inputs):
            places = [place_of[i] for i in own if i in place_of]
            if places:
                owners[player] = places
        return owners

    def independent_in(self, law: InputLaw) -> tuple[int, ...]:
        """The players that share no component of the law with another player."""
        tied: set[int] = set()
        for positions, _ in law.components:
            owners = self.owners_of(positions)
            if len(owners) > 1:
                tied.update(owners)
        return tuple(player for player in range(len(self.names)) if player not in tied)


def players_of(names: Sequence[str], groups: GroupsLike | None) -> Players:
    """The players for the inputs `names`, in the order of their first inputs.

    `groups` is a dict from a group's name to its inputs, or a list of lists. An input in no group plays alone.

    >>> players_of(["a", "b", "c"], {"ends": ["a", "c"]})
    Players(names=('ends', 'b'), inputs=((0, 2), (1,)))
    """
    group_of: dict[int, str] = {}
    name_of: dict[tuple[int, ...], str] = {}  # the name of each player, by its inputs
    for name, group in _named_groups(groups).items():
        inputs = sorted(input_position(member, names, f"the group {name!r}") for member in as_list(group))
        if not inputs:
            raise PMEError(f"The group {name!r} is empty.")
        for i in inputs:
            if i in group_of:
                raise PMEError(
                    f"{names[i]} is in the group {group_of[i]!r} and again in {name!r}. Groups cannot overlap."
                )
            group_of[i] = name
        name_of[tuple(inputs)] = str(name)
    for i, name in enumerate(names):
        if i not in group_of:
            name_of[(i,)] = name

    player_inputs = tuple(sorted(name_of))
    player_names = tuple(name_of[own] for own in player_inputs)
    check_distinct(player_names)
    return Players(player_names, player_inputs)


def reusable_groups(groups: GroupsLike | None) -> dict[str, list[Name]]:
    """The groups in lists, for a caller that reads them more than once, which would use up an iterator."""
    return {name: as_list(members) for name, members in _named_groups(groups).items()}


def _named_groups(groups: GroupsLike | None) -> Mapping[str, Iterable[Name]]:
    """The groups by name. One that is given without a name is called after its inputs, as in "x1+x2"."""
    if groups is None:
        return {}
    if isinstance(groups, Mapping):
        return groups
    listed = as_list(groups)
    if not isinstance(groups, Iterable) or any(isinstance(group, str) for group in listed):
        raise PMEError('Give groups as a dict, such as {"lengths": ["x1", "x2"]}, or as a list of lists.')
    if isinstance(groups, Iterator) and not listed:
        raise PMEError("groups is an iterator that is empty or used up. Give it as a list.")
    # A set has no order of its own, and the group's name must not change from one run to the next.
    lists = [sorted(group, key=str) if isinstance(group, set | frozenset) else as_list(group) for group in listed]
    return {"+".join(map(str, group)): group for group in lists}
