"""Derive the effects of a study with one output, by the route that suits each of its blocks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from pme_nb.closed_form import linear, linear_float
from pme_nb.closed_form.blocks import Summand, check_size, split_formula
from pme_nb.closed_form.domain import domain_of
from pme_nb.closed_form.floats import routes
from pme_nb.closed_form.floats.accuracy import check_variance, to_float
from pme_nb.closed_form.floats.forecast import is_past_exact
from pme_nb.closed_form.separable import Separable, by_separation
from pme_nb.closed_form.summed_game import BlockTotals
from pme_nb.games.effects import Effects, effects_of
from pme_nb.models.model import FormulaModel, LinearModel
from pme_nb.models.study import Study
from pme_nb.moments.exponentials import is_natural_power
from pme_nb.moments.gaussian.vector import GaussianVector
from pme_nb.support import limits
from pme_nb.support.errors import TooLarge, listing, shorten
from pme_nb.symbolic import typeset
from pme_nb.symbolic.factored import in_one_field
from pme_nb.symbolic.rational import ADVICE_FOR_LESS_WORK, OverBudget, RationalFunction
from pme_nb.symbolic.zeros import is_zero

_ADVICE_FOR_MANY_INPUTS = (
    f"With no parameter left, floats go up to {limits.FLOAT_BLOCK}, and "
    'estimate(..., method="orderings") further. Otherwise use groups.'
)
_ADVICE_FOR_OTHER_MODELS = "Floats have no closed form for this model. Use groups, or call estimate()."

FLOAT_NOTE = "The model is too large for exact arithmetic, so its closed form was evaluated in floats."

# What exact arithmetic gave for each block so far, by the block's first input.
_Outcomes: TypeAlias = dict[int, list[RationalFunction] | TooLarge]

# A refusal quotes this many terms of the model, which fit on a line.
_NAMED_TERMS = 4


class Derivation(NamedTuple):
    """The effects of one output and, if they are exact, the total variances from which they were allocated."""

    effects: Effects
    exact_totals: Sequence[BlockTotals] = ()


def derive_one(study: Study) -> Derivation:
    """The indices of a study with one output in closed form, in the arithmetic that it asks for."""
    effects, exact_totals = _in_chosen_arithmetic(study)
    return Derivation(replace(effects, notes=(*effects.notes, *_notes_on_stand_ins(study, effects))), exact_totals)


def _notes_on_stand_ins(study: Study, effects: Effects) -> list[str]:
    """A note on the players that the model never reads, and that have a PME all the same."""
    model = study.model
    if isinstance(model, LinearModel):
        is_read = list(model.coefficients != 0)
    else:
        assert isinstance(model, FormulaModel)
        in_formula = model.formula.free_symbols
        is_read = [symbol in in_formula for symbol in model.symbols]
    exogenous = set(effects.exogenous)
    players = zip(study.players.names, study.players.inputs, strict=True)
    stand_ins = [name for name, inputs in players if name not in exogenous and not any(is_read[i] for i in inputs)]
    if not stand_ins:
        return []
    return [
        f"The model does not use {listing(stand_ins)}. But under this law some inputs determine others, and an input "
        "that can replace a used one has a PME above 0."
    ]


def _in_chosen_arithmetic(study: Study) -> Derivation:
    if study.arithmetic != "exact" and isinstance(study.model, LinearModel) and linear_float.applies(study):
        return Derivation(linear_float.derive(study.model.coefficients, study))

    summands = split_formula(study)
    if study.parameters or study.arithmetic == "exact":
        return _in_exact_arithmetic(study, summands, {})
    if study.arithmetic == "float":
        return Derivation(_in_floats(study, summands, {}))

    outcomes: _Outcomes = {}
    if not any(map(is_past_exact, summands)):
        with suppress(TooLarge):
            return _in_exact_arithmetic(study, summands, outcomes)
    effects = _in_floats(study, summands, outcomes)
    return Derivation(replace(effects, notes=(FLOAT_NOTE, *effects.notes)))


def _in_exact_arithmetic(study: Study, summands: Sequence[Summand], outcomes: _Outcomes) -> Derivation:
    for summand in summands:
        check_size(summand.block, study, limits.EXACT_BLOCK, _ADVICE_FOR_MANY_INPUTS)
    domain = domain_of(study)
    tables = [_exact_table(summand, outcomes) for summand in summands]
    study.valid_range.check()
    with _naming_the_terms(summands):
        players = [list(summand.block.players) for summand in summands]
        blocks = list(zip(players, _tables_in_one_field(tables), strict=True))
        effects = _allocate(study, blocks)
    return Derivation(replace(effects, notes=(*_notes(study), *domain.notes)), blocks)


def _exact_table(summand: Summand, outcomes: _Outcomes) -> list[RationalFunction]:
    """The summand's total variances. They are tried only once, since even a refusal can take seconds."""
    key = summand.block.inputs[0]
    if key not in outcomes:
        try:
            with _naming_the_terms([summand]):
                outcomes[key] = _total_variances(summand)
        except TooLarge as refusal:
            outcomes[key] = refusal
    outcome = outcomes[key]
    if isinstance(outcome, TooLarge):
        raise outcome
    return outcome


def _in_floats(study: Study, summands: Sequence[Summand], outcomes: _Outcomes) -> Effects:
    for summand in summands:
        check_size(summand.block, study, limits.FLOAT_BLOCK, linear_float.ADVICE_FOR_MANY_INPUTS)
    domain_of(study)  # which raises if the model is undefined for some values of an input
    tables = [_float_table(summand, study, outcomes) for summand in summands]

    variance = float(sum(table[-1] for table in tables))
    if variance == 0:
        raise linear_float.ConstantModel(f"{linear_float.CONSTANT_MODEL} Or else its variance is too small for floats.")
    check_variance(variance)
    for table in tables:
        table /= variance  # in place, since a table can take hundreds of megabytes
    shares = [(list(summand.block.players), table) for summand, table in zip(summands, tables, strict=True)]
    return replace(effects_of(shares, study.players.names, variance), notes=_notes(study))


def _float_table(summand: Summand, study: Study, outcomes: _Outcomes) -> np.ndarray:
    """The summand's total variances by a method for floats or, failing that, rounded from the exact ones."""
    refusal = None
    try:
        table = routes.total_variances(summand)
        if table is not None:
            return table
    except TooLarge as error:
        refusal = error
    try:
        check_size(summand.block, study, limits.EXACT_BLOCK, _ADVICE_FOR_OTHER_MODELS)
        return np.array([to_float(total) for total in _exact_table(summand, outcomes)])
    except TooLarge as error:
        # An `OverBudget` from the float route names no term, so the exact route's refusal says more.
        raise error if refusal is None or isinstance(refusal, OverBudget) else refusal from None


def _allocate(study: Study, blocks: Sequence[BlockTotals]) -> Effects:
    """The effects, from the total variances of each summand."""
    # The last total of a block is that of all its players: the variance of its summand.
    first, *others = (table[-1] for _, table in blocks)
    variance = sum(others, start=first)
    if is_zero(variance):
        raise linear_float.ConstantModel(linear_float.CONSTANT_MODEL)
    return effects_of(blocks, study.players.names, variance)


@contextmanager
def _naming_the_terms(summands: Sequence[Summand]) -> Iterator[None]:
    """If the work limit is met, say for which terms. The heaviest come first, since a long list is cut short."""
    try:
        yield
    except OverBudget:
        terms = [term for summand in summands for term in sp.Add.make_args(summand.formula) if term != 0]
        heaviest = sorted(sp.ordered(terms), key=_weight, reverse=True)[:_NAMED_TERMS]
        named = shorten(" + ".join(map(typeset.text, heaviest)).replace("+ -", "- "))
        if len(terms) > len(heaviest):
            named += f" and {len(terms) - len(heaviest)} more terms"
        raise OverBudget(f"The exact formulas for {named} grow too large to derive. {ADVICE_FOR_LESS_WORK}") from None


def _weight(formula: sp.Basic) -> int:
    """The number of symbols in `formula`, with its powers written out as products."""
    if is_natural_power(formula):
        return int(formula.exp) * _weight(formula.base)
    return 1 if formula.is_Symbol else sum(map(_weight, formula.args))


def conditional_mean(study: Study, mask: int) -> sp.Expr:
    """E[Y | the inputs of the coalition `mask`]."""
    is_given = study.players.flags(mask)
    means = []
    for summand in split_formula(study):
        given = [place for place, i in enumerate(summand.block.inputs) if is_given[i]]
        means.append(by_separation(summand, partial(Separable.conditional_mean, given=given)))
    return sp.Add(*means)


def _total_variances(summand: Summand) -> list[RationalFunction]:
    """E Var[Y | the inputs outside A], for each coalition A of the block's players."""
    block = summand.block
    vectors = [law.gaussian_vector for law in block.components if law.gaussian_vector is not None]
    if len(vectors) == len(block.components):
        coefficients = linear.coefficients_of(summand.formula, summand.symbols)
        if coefficients is not None:
            cov = GaussianVector.stacked(vectors).cov
            return linear.total_variances(coefficients, cov, list(block.players.values()))
    return by_separation(summand, Separable.total_variances)


def _tables_in_one_field(tables: Sequence[Sequence[RationalFunction]]) -> list[list[RationalFunction]]:
    values = iter(in_one_field([total for table in tables for total in table]))
    return [[next(values) for _ in table] for table in tables]


def _notes(study: Study) -> tuple[str, ...]:
    rounded = [law.names[0] for _, law in study.law.components if not law.has_exact_moments]
    if not rounded:
        return ()
    return (f"The moments of {listing(rounded)} come from SciPy in floats: trust five digits.",)
