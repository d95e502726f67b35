"""Checks of arguments that several calls share. A `checked_` function returns its argument in a standard form."""

import functools
import inspect
import secrets
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pme_nb.support.errors import PMEError, listing, unknown_name, wrong_type

P = ParamSpec("P")
T = TypeVar("T")

# A drawn seed is short enough to copy from a result, and fits the libraries that take only 32 bits.
_SEED_BITS = 32


def checks_keywords(call: Callable[P, T]) -> Callable[P, T]:
    """Make a keyword that `call` lacks a `PMEError`, like any other bad input, in place of Python's `TypeError`."""
    parameters = inspect.signature(call).parameters
    options = _keyword_only_parameters(call)

    @functools.wraps(call)
    def checked_call(*arguments: P.args, **keywords: P.kwargs) -> T:
        unknown = [name for name in keywords if name not in parameters]
        if unknown:
            known = listing(options, most=len(options))
            raise PMEError(f"{call.__name__}() has no option {listing(unknown)}. Its options are: {known}.")
        return call(*arguments, **keywords)

    return checked_call


def checked_seed(seed: object) -> int:
    """Return a seed that a result can record: the given integer, one drawn from a generator, or a fresh one."""
    if seed is None:
        return secrets.randbits(_SEED_BITS)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**_SEED_BITS))
    return checked_count(seed, "seed", 0)


def checked_budget(budget: object) -> int | None:
    """Return a number of runs, or `None` for the method's default. Each method checks for its own minimum."""
    try:
        return None if budget is None else checked_count(budget, "budget", 0)
    except PMEError:
        raise PMEError(f"budget must be a whole number of runs, not {budget!r}.") from None


def checked_flag(value: object, name: str) -> bool:
    """Return the argument `name`, which must be true or false. Text such as "no" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def checked_level(level: object) -> float:
    """Return a confidence level, which lies strictly between 0 and 1."""
    if not isinstance(level, int | float | np.floating) or not 0 < level < 1:
        raise PMEError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def checked_method(
    method: object, methods: Mapping[str, Callable[..., T]], options: Mapping[str, object]
) -> Callable[..., T]:
    """Return the function behind a method's name, if each of `options` is a keyword-only parameter of it."""
    if not isinstance(method, str) or method not in methods:
        raise unknown_name("method", method, methods)
    known = _keyword_only_parameters(methods[method])
    unknown = [name for name in options if name not in known]
    if unknown:
        raise PMEError(f'method="{method}" has no option {listing(unknown)}. Its options are: {listing(known)}.')
    return methods[method]


def checked_count(value: object, name: str, least: int) -> int:
    """Return the argument `name` as an integer of at least `least`. A whole float such as 1e6 will do."""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        is_whole = value % 1 == 0  # false for infinity and NaN too
        if is_whole and value >= least:
            return int(value)
    raise PMEError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def checked_resamples(resamples: object) -> int:
    """Return a number of resamples: 0 for no intervals, or the two or more that a spread needs."""
    if resamples == 0:
        return 0
    return checked_count(resamples, "resamples, unless 0,", 2)


def checked_list(items: object, name: str, expected: str) -> list[Any]:
    """Return the items of the argument `name`, which must be a collection. `expected` describes it in an error."""
    is_scalar_array = isinstance(items, np.ndarray) and items.ndim == 0
    if not isinstance(items, Iterable) or is_scalar_array:
        raise wrong_type(name, items, expected)
    return list(items)


def checked_dict(items: object, name: str, example: str) -> dict[Any, Any]:
    """Return the argument `name`, a mapping or a Series, as a dict. `None` is an empty one."""
    if items is None:
        return {}
    if not hasattr(items, "items"):
        raise wrong_type(name, items, f"a dict, such as {example}")
    return dict(items.items())


def check_parameter_name(value: object, name: str) -> None:
    """Refuse the argument `name` unless it is text or a symbol."""
    if not isinstance(value, str) and not getattr(value, "is_Symbol", False):
        raise wrong_type(name, value, "the name of a parameter")


def as_list(coalition: object) -> list[Any]:
    """Return an argument that is one item or several as a list. A string is one item."""
    if isinstance(coalition, Iterable) and not isinstance(coalition, str):
        return list(coalition)
    return [coalition]


def check_distinct(names: Iterable[Hashable]) -> None:
    """Refuse names of which some stand twice."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise PMEError(f"Duplicate names: {listing(repeated)}. Each name may stand only once.")


def _keyword_only_parameters(call: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(call).parameters
    return [name for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY]
