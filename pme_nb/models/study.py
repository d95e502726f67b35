"""A model, its input law and its players, checked against each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, get_args

import sympy as sp

from pme_nb.laws.law import InputLaw, LawLike
from pme_nb.laws.user import to_law
from pme_nb.models.labels import check_labelled_inputs
from pme_nb.models.model import FormulaModel, Model, ModelLike, VectorModel, to_model
from pme_nb.models.parameter_names import check_parameters, warn_if_numbered_like_inputs, warn_of_noise_terms
from pme_nb.models.players import Players, players_of
from pme_nb.parsing.keys import with_plain_keys
from pme_nb.parsing.model_text import is_typed_as_in_a_paper
from pme_nb.parsing.values import as_typed, to_formula
from pme_nb.support.errors import PMEError, listing, wrong_type
from pme_nb.support.types import Arithmetic, GroupsLike, OutputLabel, ParameterValues
from pme_nb.symbolic.names import canonical_name, contradicts, match_parameters, substitute, symbols_of
from pme_nb.symbolic.ranges import ValidRange


class Origin(NamedTuple):
    """Which output of a model with several a study is about, and the parameters of that whole model."""

    label: OutputLabel
    parameters: tuple[sp.Symbol, ...]


@dataclass(frozen=True, eq=False)
class Study:
    """What an analysis is about: a model, the law of its inputs, and the players that share its variance.

    The model and the law may hold parameters. Those are matched by canonical name, so that `rho` in the law
    and `ρ` in the model are one parameter.

    >>> from pme_nb import Gaussian
    >>> study = Study.of("x + a*y", Gaussian(["x", "y"], corr="rho"))
    >>> list(study.parameters), list(study.at({"a": 2}).parameters)
    (['a', 'rho'], ['rho'])
    """

    model: Model
    law: InputLaw
    players: Players
    arithmetic: Arithmetic = "auto"  # of its closed form
    origin: Origin | None = None

    @classmethod
    def of(
        cls, model: ModelLike, inputs: LawLike, groups: GroupsLike | None = None, arithmetic: Arithmetic = "auto"
    ) -> Study:
        """The study of a user's arguments, with one symbol for each parameter."""
        if not isinstance(arithmetic, str) or arithmetic not in get_args(Arithmetic):
            raise wrong_type("arithmetic", arithmetic, '"auto", "exact" or "float"')
        law = to_law(inputs)
        parameter_names = [symbol.name for symbol in symbols_of(law.formulas).values()]
        study = cls(to_model(model, law.names, parameter_names, law), law, players_of(law.names, groups), arithmetic)
        check_labelled_inputs(study.model, law.names, law.labels)
        check_parameters(study.parameters, law.names)
        warn_if_numbered_like_inputs(study.parameters, law.names)
        if isinstance(model, str) and isinstance(study.model, FormulaModel) and is_typed_as_in_a_paper(model):
            warn_of_noise_terms(study.model.formula, study.model.symbols, list(law.formulas))
        return study._replaced({})

    @cached_property
    def parameters(self) -> dict[str, sp.Symbol]:
        """The symbols that are not inputs, by canonical name and in that order."""
        return symbols_of([*self.model.parameters, *self.law.formulas])

    @cached_property
    def known_parameters(self) -> dict[str, sp.Symbol]:
        """`parameters` and, in the study of one output, those that only the other outputs hold."""
        return self.parameters if self.origin is None else symbols_of(self.origin.parameters) | self.parameters

    @cached_property
    def valid_range(self) -> ValidRange:
        """The values of the parameters for which the law exists."""
        return ValidRange(self.parameters.values(), self.law.conditions if self.parameters else ())

    def of_output(self, label: OutputLabel) -> Study:
        """The study of one output of a model with several formulas."""
        assert isinstance(self.model, VectorModel)
        return replace(self, model=self.model.outputs[label], origin=Origin(label, tuple(self.parameters.values())))

    def point(self, values: ParameterValues) -> dict[str, sp.Expr]:
        """A user's parameter values as exact formulas, by canonical name.

        It checks the names and the symbols' assumptions. Whether the law exists there is checked by `at`.
        """
        given = match_parameters(with_plain_keys(values, self.parameters), self.parameters.values())
        point = {name: to_formula(value, name) for name, value in given.items()}

        # A value may be a formula, in these parameters or in new ones.
        symbols = symbols_of([*self.parameters.values(), *point.values()])
        check_parameters(symbols, self.law.names)
        for name, value in point.items():
            symbol = self.parameters[name]
            if contradicts(value, symbol):
                raise PMEError(f"{symbol} = {value} is outside the valid range: it breaks the symbol's assumptions.")
        return {name: substitute(value, symbols) for name, value in point.items()}

    def at(self, values: ParameterValues) -> Study:
        """This study with some parameters replaced by numbers or formulas. It raises outside the valid range."""
        point = self.point(values)
        try:
            return self._replaced(point)
        except PMEError as error:
            where = listing(f"{self.parameters[name]} = {as_typed(value)}" for name, value in point.items())
            of_law = f" ({self.valid_range})" if self.valid_range.conditions else ""
            raise PMEError(f"{where} is outside the valid range{of_law}. {error}") from None

    def _replaced(self, point: Mapping[str, sp.Expr]) -> Study:
        """This study with `point` substituted, and each other parameter written with its symbol in `parameters`."""
        used = set(self.model.parameters)
        for formula in self.law.formulas:
            used |= formula.free_symbols
        other_spellings = used - set(self.parameters.values())
        values = {name: self.parameters[name] for name in map(canonical_name, other_spellings)}
        values.update(point)
        if not values:
            return self
        return replace(self, model=self.model.replaced(values), law=self.law.replaced(values))


def numeric_study(
    model: ModelLike, inputs: LawLike, groups: GroupsLike | None, params: ParameterValues | None
) -> Study:
    """The study of a user's arguments, which can be sampled. It raises unless `params` fixes every parameter."""
    study = Study.of(model, inputs, groups).at({} if params is None else params)
    missing = list(study.parameters.values())
    if missing:
        raise PMEError(f'No value for {listing(missing)}. Pass params={{"{missing[0]}": ...}}.')
    return study
