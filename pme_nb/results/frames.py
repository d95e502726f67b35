"""The indices of a result as pandas objects. Each is a copy, so that changing it leaves the result as it was."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pme_nb.games.effects import HEADLINE, INDICES, Effects
from pme_nb.games.formulas import Value
from pme_nb.games.game import Game
from pme_nb.games.outputs import is_constant
from pme_nb.support.errors import PMEError, unknown_name
from pme_nb.support.types import OutputLabel


def check_index(effects: Effects, index: str) -> None:
    """Raise unless `index` names an index that `effects` holds."""
    if not isinstance(index, str) or index not in INDICES:
        raise unknown_name("index", index, INDICES)
    if index not in effects.indices and (index != "pme" or not effects.notes):
        raise PMEError(f'The estimator of this result gave no "{index}".')
    if index not in effects.indices:
        raise PMEError("This result has no PME, and its notes say why. Raise the budget, or use groups.")


def game_of(effects: Effects) -> Game:
    """The game of closed indices, or an error that says why there is none."""
    if is_constant(effects):
        raise PMEError(f"The output {effects.label!r} is constant, so it has no variance to share, and no game.")
    if effects.game is None:
        raise PMEError("Sampled orderings visit only some coalitions, so this result has no game.")
    return effects.game


def headline_indices(effects: Effects) -> list[str]:
    """The indices that tables and plots show by default: the Shapley effects, and the PME if there are any."""
    return [index for index in HEADLINE if index in effects.indices]


def index_series(effects: Effects, index: str) -> pd.Series:
    """The values of one index, by input."""
    check_index(effects, index)
    return pd.Series(list(effects.indices[index]), index=list(effects.names), name=index)


def interval_frame(effects: Effects, index: str, is_exact: bool = False) -> pd.DataFrame:
    """The low and high ends of the confidence intervals of one index. An exact value is both of its ends."""
    values = index_series(effects, index)
    if index in effects.intervals:
        ends = effects.intervals[index]
    elif is_exact:
        ends = np.column_stack([values, values])
    else:
        raise PMEError("This estimate has no intervals, because it was made with resamples=0.")
    return pd.DataFrame(ends, index=values.index, columns=["low", "high"], copy=True)


def full_frame(effects: Effects) -> pd.DataFrame:
    """A row for each input and a column for each index, followed by the ends of its intervals if it has any."""
    frame = pd.DataFrame(columns_of(effects), index=list(effects.names))
    return frame.rename_axis(columns=sum_label(effects)) if effects.outputs else frame


def frame_by_output(outputs: Mapping[OutputLabel, Effects]) -> pd.DataFrame:
    """The rows of `full_frame` for each output in turn, with its variance."""
    keys = []
    rows = []
    for label, effects in outputs.items():
        columns = columns_of(effects)
        for player, name in enumerate(effects.names):
            keys.append((label, name))
            rows.append({title: values[player] for title, values in columns.items()} | {"variance": effects.variance})
    return pd.DataFrame(rows, index=pd.MultiIndex.from_tuples(keys, names=["output", "input"]))


def columns_of(effects: Effects) -> dict[str, Sequence[Value]]:
    """The columns of `full_frame`, by title."""
    columns: dict[str, Sequence[Value]] = {}
    for index in INDICES:
        if index not in effects.indices:
            continue
        columns[index] = list(effects.indices[index])
        if index in effects.intervals:
            columns[f"{index}_low"], columns[f"{index}_high"] = effects.intervals[index].T.tolist()
    return columns


def sum_label(effects: Effects) -> str:
    """What tables call the summed game of several outputs."""
    return f"sum over {len(effects.outputs):,} outputs"
