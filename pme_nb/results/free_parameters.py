"""The parameters that a result has left after its limits, their valid range, and the next limit along one of them."""

from collections.abc import Sequence
from typing import Literal

import sympy as sp

from pme_nb.closed_form.domain import valid_range_of
from pme_nb.closed_form.parameter_limits import Limit, approach
from pme_nb.models.study import Study
from pme_nb.parsing.keys import with_plain_keys
from pme_nb.parsing.values import to_bound
from pme_nb.support.errors import PMEError, shorten, unknown_name
from pme_nb.support.types import FormulaLike, ParameterValues
from pme_nb.symbolic.names import match_parameters, substitute, symbols_of
from pme_nb.symbolic.ranges import ValidRange
from pme_nb.symbolic.symbolic_limits import eventual_sign


def parameters_left(study: Study | None, limits: Sequence[Limit]) -> tuple[sp.Symbol, ...]:
    """The study's parameters that no limit has removed. An estimate has no study, and so no parameters."""
    if study is None:
        return ()
    left = set(study.parameters.values())
    for limit in limits:
        if limit.symbol in left:
            # In the study of one output, the value may bring in a parameter of another.
            left = (left - {limit.symbol}) | limit.value.free_symbols
    return tuple(symbols_of(left).values())


def parameters_of_other_outputs(study: Study | None, own: Sequence[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    """The parameters of the whole model that one output lacks. It ignores their values, so one point serves all."""
    if study is None or study.origin is None:
        return ()
    return tuple(parameter for parameter in study.origin.parameters if parameter not in own)


def own_values(values: ParameterValues, study: Study | None, own: Sequence[sp.Symbol]) -> dict[str, FormulaLike]:
    """A user's values for the parameters `own`, by canonical name."""
    known = (*own, *parameters_of_other_outputs(study, own))
    point = match_parameters(with_plain_keys(values, known), known)
    return {name: value for name, value in point.items() if name in symbols_of(own)}


def valid_range_left(study: Study | None, limits: Sequence[Limit]) -> ValidRange:
    """The valid range of the parameters that are left, with each limit's value put into the study's conditions."""
    if study is None:
        return ValidRange((), ())
    if not limits:
        return valid_range_of(study)
    conditions = list(valid_range_of(study).conditions)
    for limit in limits:
        conditions = [_condition_left(condition, limit) for condition in conditions]
    return ValidRange(parameters_left(study, limits), conditions)


def _condition_left(condition: sp.Expr, limit: Limit) -> sp.Expr:
    """What the other parameters must keep from being negative, for `condition` to hold on the way to the limit."""
    if not condition.has(limit.symbol):
        return condition
    left = sp.nan if limit.value.is_infinite else condition.subs(limit.symbol, limit.value)
    if left.has(sp.nan, sp.zoo) or (left == 0 and len(limit.sides) == 1):
        left = eventual_sign(condition, limit.symbol, limit.value, limit.sides[0])
    if left.is_number and left.is_negative:
        raise PMEError(f"The law is not valid as {limit}: {shorten(condition)} turns negative.")
    return left


def read_limit(
    study: Study, valid_range: ValidRange, name: str, value: FormulaLike, side: Literal["+", "-"] | None
) -> Limit:
    """The limit that a user asks for, checked against the parameters that are left and their `valid_range`.

    `name` is the canonical name of one of those parameters.
    """
    target = substitute(to_bound(value, name), study.known_parameters)
    unknown_symbols = target.free_symbols - set(valid_range.parameters)
    if unknown_symbols:
        raise unknown_name("parameter", str(unknown_symbols.pop()), valid_range.parameters)
    return approach(study.known_parameters[name], target, side, valid_range)
