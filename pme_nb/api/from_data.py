"""Estimates from a table of runs."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pme_nb.api.arguments import checked_level, checked_method, checked_seed
from pme_nb.estimators.knn import knn_effects
from pme_nb.files.columns import to_dataset, to_frame
from pme_nb.games.effects import Effects
from pme_nb.inputs.players import players_of
from pme_nb.results.result import Result

METHODS: dict[str, Callable[..., Effects]] = {"knn": knn_effects}


def from_data(
    data: Any,
    target: Any,
    *,
    method: str = "knn",
    columns: Iterable[Any] | None = None,
    categorical: Iterable[Any] = (),
    groups: Any = None,
    level: float = 0.95,
    seed: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Estimate the indices from a data frame or an array. `target` is a column's name, or a vector."""
    analyse, level, seed = checked_method(method, METHODS, options), checked_level(level), checked_seed(seed)
    dataset, notices = to_dataset(to_frame(data), target, columns, categorical)
    effects = analyse(dataset, players_of(dataset.names, groups), level, seed, progress, **options)
    effects = replace(effects, evaluations=len(dataset.y), notes=(*notices, *effects.notes))
    return Result(effects, method, seed, level if effects.intervals else None)
