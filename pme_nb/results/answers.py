"""What a user's own estimator returns, as a `Result`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pme_nb.estimators.repair import estimated_effects
from pme_nb.games.effects import HEADLINE, INDICES, Effects
from pme_nb.games.game import Game
from pme_nb.results.result import Result
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError, listing, shorten

# A result, a game of closed indices, or the values of each index.
Answer: TypeAlias = Result | Game | Mapping[str, Any] | pd.DataFrame

_COLUMNS = [f"{index}{end}" for index in INDICES for end in ("", "_low", "_high")]

# Noise, or a fit's R², leaves the closed index of all inputs between these. Past them, it is likely a variance.
_PLAUSIBLE_WHOLE = (0.25, 1.5)


def to_result(answer: object, names: Sequence[str] | None) -> Result:
    """The answer as a result for the inputs `names`, or if there are none, for those that it names itself.

    Values without names, or numbered as the columns of an array are, are taken in order.
    """
    if isinstance(answer, Result):
        own = answer._effects.names
        if names is None or set(own) == set(names) or not _are_numbered(own, len(names)):
            return answer
        return replace(answer, _effects=_renamed(answer._effects, tuple(names)), _study=None)
    if isinstance(answer, Game):
        return Result(_effects_of_game(answer, names), "game")
    if isinstance(answer, Mapping | pd.DataFrame):
        return Result(_effects_of_indices(dict(answer.items()), names), "indices")
    raise PMEError(
        f'Expected a Result, a Game of closed indices or a dict such as {{"shapley": [...], "pme": [...]}}, '
        f"not {shorten(repr(answer), 60)}."
    )


def _are_numbered(names: Sequence[Hashable], count: int) -> bool:
    return list(names) in (list(range(count)), [f"x{i + 1}" for i in range(count)])


def _renamed(effects: Effects, names: tuple[str, ...]) -> Effects:
    new_name = dict(zip(effects.names, names, strict=True))
    return replace(
        effects,
        names=names,
        exogenous=tuple(new_name[name] for name in effects.exogenous),
        game=None if effects.game is None else Game.of_table(effects.game.table, names),
        outputs={label: _renamed(output, names) for label, output in effects.outputs.items()},
    )


def _matched(own: Sequence[Hashable], names: Sequence[str] | None, what: str) -> list[str]:
    """The input that each of an answer's `own` names stands for."""
    if names is None or set(map(str, own)) == set(names):
        return list(map(str, own))
    if _are_numbered(own, len(names)):
        return list(names)
    raise PMEError(f"{what} is for {listing(own)}, but the inputs are {listing(names)}.")


def _effects_of_game(game: Game, names: Sequence[str] | None) -> Effects:
    players = _matched(game.names, names, "The game")
    try:
        totals = np.array(game.dual().values, dtype=float)
    except TypeError:
        raise PMEError("The game holds parameters. Give them a value first.") from None
    if totals[-1] <= 0:
        raise PMEError(f"The game's value for all inputs is {totals[-1]:g}, but their closed index must be about 1.")
    effects = estimated_effects(players, totals, np.nan)
    if _PLAUSIBLE_WHOLE[0] < totals[-1] < _PLAUSIBLE_WHOLE[1]:
        return effects
    doubt = Doubt(
        f"The game's value for all inputs is {totals[-1]:.3g}, not 1. Divide variances by that of the output."
    )
    return replace(effects, notes=(doubt, *effects.notes))


def _effects_of_indices(columns: dict[Any, Any], names: Sequence[str] | None) -> Effects:
    unknown = [key for key in columns if key not in _COLUMNS]
    if unknown or columns.keys().isdisjoint(HEADLINE):
        found = f", not {listing(map(repr, unknown))}" if unknown else ""
        raise PMEError(
            f'A dict of indices needs the key "shapley" or "pme"{found}. It may also have "first_order", "total", and '
            'ends of intervals such as "pme_low" and "pme_high".'
        )
    values = {}
    for key, column in columns.items():
        by_input = _by_input(column, names, key)
        names = names or list(by_input.index)
        values[key] = by_input[list(names)].to_numpy()
    assert names is not None

    intervals = {}
    for index in INDICES:
        ends = [values[key] for key in (f"{index}_low", f"{index}_high") if key in values]
        if ends and (len(ends) == 1 or index not in values or (ends[0] > ends[1]).any()):
            raise PMEError(f'An interval needs "{index}", "{index}_low" and an "{index}_high" that is not lower.')
        if ends:
            intervals[index] = np.column_stack(ends)
    indices = {index: values[index] for index in INDICES if index in values}
    exogenous = tuple(name for name, share in zip(names, indices.get("pme", ()), strict=False) if share == 0)
    sums = {index: indices[index].sum() for index in HEADLINE if index in indices}
    notes = [
        Doubt(f'"{index}" sums to {whole:.3g}, but must hold shares of 1.')
        for index, whole in sums.items()
        if whole > _PLAUSIBLE_WHOLE[1]
    ]
    return Effects(tuple(names), indices, np.nan, exogenous, None, intervals, notes=tuple(notes))


def _by_input(column: Any, names: Sequence[str] | None, key: str) -> pd.Series:
    try:
        values = pd.Series(column, dtype=float)
    except (TypeError, ValueError):
        raise PMEError(f'"{key}" must hold a number for each input, not {shorten(repr(column), 60)}.') from None
    if names is not None and len(values) != len(names):
        raise PMEError(f'"{key}" must hold a number for each of {listing(names)}, but holds {len(values)}.')
    values.index = pd.Index(_matched(list(values.index), names, f'"{key}"'))
    if not np.isfinite(values).all():
        raise PMEError(f'"{key}" is not finite for {listing(values.index[~np.isfinite(values)])}.')
    return values
