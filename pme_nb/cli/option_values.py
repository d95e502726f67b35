"""Read the text of options: lists such as `a,b` and assignments such as `name=value`."""

import re
from collections.abc import Sequence

from pme_nb.parsing.keys import plain_name
from pme_nb.support.errors import PMEError

# The name before a formula. It holds no comparison, so that the = of "x1 >= 0" is not taken for its end.
_NAMED_FORMULA = re.compile(r"(?P<name>[^=<>!]+?):?=(?!=)(?P<formula>.*)", re.DOTALL)


def read_formulas(items: Sequence[str]) -> str | dict[str | int, str]:
    """One model, or a formula for each output. That is labelled by the name before its `=`, or else by its position.

    >>> read_formulas(["mass = x1", "(x2 >= 0)"])
    {'mass': 'x1', 1: '(x2 >= 0)'}
    """
    if len(items) == 1:
        return items[0]
    formulas: dict[str | int, str] = {}
    for position, item in enumerate(items):
        named = _NAMED_FORMULA.fullmatch(item)
        if named is None or not _has_balanced_brackets(named["name"]):
            formulas[position] = item
            continue
        name = named["name"].strip()
        if name in formulas:
            raise PMEError(f'Two formulas are named {name}. Write "NAME=FORMULA" with another name for each.')
        formulas[name] = named["formula"].strip()
    return formulas


def _has_balanced_brackets(text: str) -> bool:
    """Whether an = after `text` stands outside all brackets, unlike that of a sum's lower bound."""
    return sum(map(text.count, "([{")) == sum(map(text.count, ")]}"))


def read_names(text: str) -> list[str]:
    """The names in a comma-separated list.

    >>> read_names("x1, x2,")
    ['x1', 'x2']
    """
    return [name.strip() for name in text.split(",") if name.strip()]


def read_assignments(items: Sequence[str], flag: str) -> dict[str, str]:
    """The value for each name, from the `NAME=VALUE` items of a repeated option. `flag` names it in errors.

    >>> read_assignments(["beta=2", "rho=1/2"], "--at")
    {'beta': '2', 'rho': '1/2'}
    """
    values: dict[str, str] = {}
    for item in items:
        name, equals_sign, value = item.partition("=")
        name = name.strip()
        if not equals_sign or name in values:
            raise PMEError(f"{flag} {item}: write {flag} NAME=VALUE, once for each name.")
        values[name] = value
    return values


def read_value_or_assignments(
    items: Sequence[str], flag: str, default: str, inputs: Sequence[str] = ()
) -> str | dict[str, str]:
    """One value for all inputs, from a lone item without `=` or else from `default`, or a value for each name."""
    if not items:
        return default
    if len(items) == 1 and "=" not in items[0]:
        return items[0]
    values = read_assignments(items, flag)
    by_input = {plain_name(name, inputs): value for name, value in values.items()}
    if len(by_input) < len(values):
        raise PMEError(f"{flag} names an input twice.")
    return by_input


def read_correlations(items: Sequence[str], inputs: Sequence[str] = ()) -> str | dict[tuple[str, ...], str]:
    """The items of `--corr`: one correlation for all pairs, or one for each pair that is named.

    >>> read_correlations(["x1,x2=rho"])
    {('x1', 'x2'): 'rho'}
    """
    correlations = {}
    if not items or (len(items) == 1 and "=" not in items[0]):
        return items[0] if items else "0"
    for names, value in read_assignments(items, "--corr").items():
        pair = tuple(plain_name(name, inputs) for name in read_names(names))
        if pair in correlations:
            raise PMEError(f"--corr names {names} twice.")
        correlations[pair] = value
    return correlations


def read_intervals(items: Sequence[str]) -> dict[str, tuple[str | None, str | None]]:
    """The items of `--where`: the ends of each parameter's interval, with `None` for one that is left empty.

    >>> read_intervals(["rho=-1,1", "beta=0,"])
    {'rho': ('-1', '1'), 'beta': ('0', None)}
    """
    intervals = {}
    for name, ends in read_assignments(items, "--where").items():
        if ends.count(",") != 1:
            raise PMEError(f"--where {name}={ends}: write --where NAME=LOW,HIGH.")
        low, high = ends.split(",")
        intervals[name] = (low.strip() or None, high.strip() or None)
    return intervals


def read_groups(items: Sequence[str]) -> dict[str, list[str]]:
    """The items of `--group`: the inputs of each group, by its name.

    >>> read_groups(["angles=a1,a2"])
    {'angles': ['a1', 'a2']}
    """
    return {name: read_names(members) for name, members in read_assignments(items, "--group").items()}
