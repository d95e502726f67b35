"""From estimated total indices, which noise may have made negative or not monotone, to effects.

The last axis of an array of totals has an entry for each coalition, at the position of its bit mask. Any axes before it
run over a stack of games, such as those of several outputs or resamples. A `floor` is one number, or one for each game.
"""

from collections.abc import Sequence

import numpy as np

from pme_nb.games import tables
from pme_nb.games.coalitions import members
from pme_nb.games.effects import Effects
from pme_nb.games.game import Game
from pme_nb.support.doubts import Doubt

# A total is repaired if one of its subsets has a total over this many times as large. This is a heuristic: a smaller
# factor alters more of the estimates, and a larger one lets noise distort the weights of PME further.
_SEVERE_FALL_FACTOR = 4

# A fall of over one point of the variance gets a note. Smaller ones are common where two true totals are equal.
_NOTABLE_FALL = 0.01

# No true total exceeds that of all players. An estimate this many times as large is more than ordinary noise.
_FAR_ABOVE_ALL = 1.5
_FAR_ABOVE_ONE = Doubt(
    "A total index is far above 1, so a few extreme runs dominate. Do not trust these values; add runs."
)


def repair_monotonicity(totals: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
    """Raise the totals that noise has made negative, or far smaller than those of their subsets.

    PME weigh an ordering by the inverse of each total along it. A total that noise pushes near 0 would therefore
    take all the weight, and give its members a PME of 0. The rules are:

    - A coalition stays null only if it and all its subsets came out at exactly 0.
    - A total under a quarter of the largest total among its subsets is raised to that one.
    - No other total is left below the noise level: `floor`, or the size of the most negative total.

    Milder faults stay as estimated, as in the paper.

    >>> repair_monotonicity(np.array([0, -0.01, 0.8, 0.001, 0.3, 0.2, 0.9, 1]))
    array([0.  , 0.01, 0.8 , 0.8 , 0.3 , 0.2 , 0.9 , 1.  ])
    """
    is_null = largest_over_subsets(totals != 0) == 0
    largest = largest_over_subsets(totals)
    raised = np.where(totals < largest / _SEVERE_FALL_FACTOR, largest, totals)
    noise_level = np.maximum(floor, -totals.min(axis=-1))
    repaired = np.where(is_null, 0, np.maximum(raised, noise_level[..., None]))
    # The total of all players is what the shares sum to, and has no bearing on their ratios.
    repaired[..., -1] = totals[..., -1]
    return repaired


def allocate(totals: np.ndarray, floor: np.ndarray | float = 0.0) -> dict[str, np.ndarray]:
    """Return all four indices of an estimated game, or of each game of a stack. Their last axis runs over the players.

    Only PME use the repaired game. The other indices are linear in the totals, so noise does them no special harm.

    >>> allocate(np.array([[0, 0.2, 0.6, 1], [0, 0, 0.6, 1]]))["pme"]
    array([[0.25, 0.75],
           [0.  , 1.  ]])
    """
    return _linear_indices(totals) | {"pme": _proportional_values(repair_monotonicity(totals, floor))}


def repaired_pme(totals: np.ndarray) -> np.ndarray:
    """Return the PME alone, as `allocate` gives them."""
    return _proportional_values(repair_monotonicity(totals))


def estimated_effects(names: Sequence[str], totals: np.ndarray, variance: float, floor: float = 0.0) -> Effects:
    """Return the effects of estimated total indices, with a note on any fault of the game."""
    return effects_of_stack(names, totals[None], np.array([variance]), floor)[0]


def effects_of_stack(
    names: Sequence[str],
    totals: np.ndarray,
    variances: np.ndarray,
    floor: np.ndarray | float = 0.0,
    for_pme: np.ndarray | None = None,
) -> list[Effects]:
    """Return the `estimated_effects` of each row of `totals`. The PME come from `for_pme`, if it is given."""
    from pme_nb.estimators import stack_kernels

    if for_pme is None:
        for_pme = totals
    repaired = repair_monotonicity(for_pme, floor)
    indices = _linear_indices(totals) | {"pme": _proportional_values(repaired)}
    excluded = stack_kernels.excluded_players(_for_kernel(repaired), len(names)).tolist()
    notes = _notes_on_faults(for_pme, repaired)
    return [
        Effects(
            names=tuple(names),
            indices={index: values[game] for index, values in indices.items()},
            variance=float(variances[game]),
            exogenous=tuple(names[player] for player in members(excluded[game])),
            game=Game.of_table(np.array(totals[game]), names).dual(),
            notes=notes[game],
        )
        for game in range(len(totals))
    ]


def largest_over_subsets(values: np.ndarray) -> np.ndarray:
    """For each coalition, the largest value among its subsets, itself included."""
    # With the coalitions on the first axis, each step is a long contiguous loop over the games.
    largest = np.moveaxis(values, -1, 0).copy()
    games = largest[0].size
    for player in range(_player_count(values)):
        # The middle axis of this view is the player's bit, so it pairs each coalition with the same plus the player.
        pairs = largest.reshape(len(largest) >> (player + 1), 2, games << player)
        without_player, with_player = pairs[:, 0], pairs[:, 1]
        np.maximum(without_player, with_player, out=with_player)
    return np.moveaxis(largest, 0, -1)


def _linear_indices(totals: np.ndarray) -> dict[str, np.ndarray]:
    from pme_nb.estimators import stack_kernels

    players = _player_count(totals)
    alone = 1 << np.arange(players)
    everyone = totals.shape[-1] - 1
    return {
        "first_order": totals[..., [everyone]] - totals[..., everyone ^ alone],
        "total": totals[..., alone],
        "shapley": stack_kernels.shapley(_for_kernel(totals), players).reshape(*totals.shape[:-1], players),
    }


def _proportional_values(repaired: np.ndarray) -> np.ndarray:
    from pme_nb.estimators import stack_kernels

    players = _player_count(repaired)
    games = _for_kernel(repaired)
    values = stack_kernels.proportional(games, players)
    for underflowed in np.flatnonzero(np.isnan(values).any(axis=1)):
        values[underflowed] = tables.proportional(games[underflowed])
    return values.reshape(*repaired.shape[:-1], players)


def _notes_on_faults(totals: np.ndarray, repaired: np.ndarray) -> list[tuple[str, ...]]:
    """The notes on each game of a stack."""
    changes = (repaired != totals).sum(axis=1)
    rises = (repaired - totals).max(axis=1)
    falls = (largest_over_subsets(totals) - totals).max(axis=1)
    far_above = totals.max(axis=1) > _FAR_ABOVE_ALL * totals[:, -1]
    notes_by_game = []
    for changed, rise, fall, is_far_above in zip(changes, rises, falls, far_above, strict=True):
        notes = []
        if changed:
            notes.append(
                f"Noise made the estimated game negative or far from monotone. For PME, {changed} of its "
                f"{totals.shape[1] - 1} total indices were raised, by up to {rise:.2g}."
            )
        elif fall > _NOTABLE_FALL:
            notes.append(
                f"The estimated game is not monotone: a total falls by up to {fall:.2g}. It was used as it is."
            )
        if is_far_above:
            notes.append(_FAR_ABOVE_ONE)
        notes_by_game.append(tuple(notes))
    return notes_by_game


def _player_count(totals: np.ndarray) -> int:
    return totals.shape[-1].bit_length() - 1


def _for_kernel(totals: np.ndarray) -> np.ndarray:
    """A contiguous, read-only row for each game. Numba compiles anew for each layout and write flag."""
    games = np.ascontiguousarray(totals, dtype=float).reshape(-1, totals.shape[-1]).view()
    games.flags.writeable = False
    return games
