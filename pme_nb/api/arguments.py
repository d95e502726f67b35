"""Checks that several calls share."""

import inspect
import secrets
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pme_nb.errors import PMEError, listing, unknown_name
from pme_nb.estimators.plan import whole_number
from pme_nb.models.study import Study


def checked_seed(seed: Any) -> int:
    """A seed that the result can record, drawn afresh if none is given."""
    if seed is None:
        return secrets.randbits(32)
    return int(seed.integers(1 << 32)) if isinstance(seed, np.random.Generator) else whole_number(seed, "seed", 0)


def checked_budget(budget: Any) -> int | None:
    return None if budget is None else whole_number(budget, "budget", 0)


def checked_level(level: Any) -> float:
    if not isinstance(level, int | float | np.floating) or not 0 < level < 1:
        raise PMEError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def checked_method(
    method: Any, methods: Mapping[str, Callable[..., Any]], options: Mapping[str, Any]
) -> Callable[..., Any]:
    """The function behind a method's name, if it takes all of `options`."""
    if not isinstance(method, str) or method not in methods:
        raise unknown_name("method", method, methods)
    own = [p.name for p in inspect.signature(methods[method]).parameters.values() if p.kind is p.KEYWORD_ONLY]
    if strangers := [name for name in options if name not in own]:
        raise PMEError(f'method="{method}" has no option {listing(strangers)}. Its options are: {listing(own)}.')
    return methods[method]


def numeric_study(model: Any, inputs: Any, groups: Any, params: Mapping[Any, Any] | None) -> Study:
    """A study in which every parameter has a value."""
    study = Study.of(model, inputs, groups).at({} if params is None else params)
    if missing := list(study.parameters.values()):
        raise PMEError(f'No value for {listing(missing)}. Pass params={{"{missing[0]}": ...}}.')
    return study
