"""An exact result as data, from which `static/program.js` finds the indices at any point.

A program is a list of cases. The first holds for generic parameters. Where one of a case's guards is 0, it names the
case that was derived for those points, or none if that would have taken too long.
"""

import time
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import sympy as sp

from pme_nb.browser.guards import guards_of, irreducible_factors, solved
from pme_nb.browser.steps import BeyondBrowser, StepList
from pme_nb.closed_form.domain import known_domain_of, valid_range_of
from pme_nb.closed_form.linear_float import ConstantModel
from pme_nb.closed_form.outputs import derive
from pme_nb.games.effects import Effects
from pme_nb.models.study import Study
from pme_nb.support.errors import NoClosedForm, PMEError, TooLarge
from pme_nb.support.timeouts import time_limit
from pme_nb.symbolic.zeros import is_zero

Case: TypeAlias = dict[str, Any]
Program: TypeAlias = list[Case]

# Some parameters, each with its value as a formula in the others.
_Substitution: TypeAlias = frozenset[tuple[sp.Symbol, sp.Expr]]


class ProgramWriter:
    """Writes programs in the parameters of `spans`, which are the ends of their sliders.

    All programs together take at most `most_steps`, and their special cases at most `seconds`.
    """

    def __init__(self, spans: Mapping[str, tuple[float, float]], most_steps: int, seconds: float) -> None:
        self._spans = spans
        self._steps_left = most_steps
        self._seconds_left = seconds

    def generic(self, study: Study, effects: Effects) -> Case:
        """The first case of a program. It raises `BeyondBrowser`."""
        if not study.parameters or effects.game is None:
            return {"indices": {index: [float(value) for value in own] for index, own in effects.indices.items()}}
        parts = effects.game.dual().parts
        steps = self._new_steps()
        steps.check_room(sum(2 ** len(players) for players, _ in parts))
        totals = [total for _, part in parts for total in part.table]
        case = _with_conditions(steps, valid_range_of(study).conditions, guards_of(study, totals))
        domain = known_domain_of(study)
        case["nonzero"] = [steps.formula(formula) for formula in (*domain.nonzero, *domain.margins)]
        case["blocks"] = []
        for players, part in parts:
            positions = [steps.formula(sp.S.Zero) if is_zero(total) else steps.ratio(total) for total in part.table]
            case["blocks"].append({"players": list(players), "totals": positions})
        case["variance"] = steps.formula(effects.variance)
        self._steps_left -= len(steps.steps) + len(totals)
        return case | {"steps": steps.steps}

    def with_special_cases(self, study: Study, generic: Case) -> Program:
        """The program that starts with this case. Cases with fewer fixed parameters are derived first."""
        program = [generic]
        substitutions: list[_Substitution] = [frozenset()]
        for case, known in zip(program, substitutions, strict=True):  # both lists grow on the way
            for guard in case.get("guards", ()):
                substitution = self._where_zero(guard.pop("formula"), known)
                if substitution is not None and substitution not in substitutions:
                    special = self._special_case(study, substitution)
                    if special is not None:
                        program.append(special)
                        substitutions.append(substitution)
                guard["case"] = substitutions.index(substitution) if substitution in substitutions else None
        return program

    def _new_steps(self) -> StepList:
        return StepList(list(self._spans), self._steps_left)

    def _where_zero(self, guard: sp.Expr, known: _Substitution) -> _Substitution | None:
        """`known` with one more parameter, which makes the guard 0. It is `None` if no slider gets there."""
        solution = solved(guard)
        if solution is None:
            return None
        parameter, value = solution
        low, high = self._spans[parameter.name]
        if value.is_number and not (value.is_Rational and low <= float(value) <= high):
            return None
        return frozenset([solution, *((other, sp.expand(own.subs(parameter, value))) for other, own in known)])

    def _special_case(self, study: Study, substitution: _Substitution) -> Case | None:
        if self._seconds_left <= 0:
            return None
        start = time.monotonic()
        try:
            with time_limit(self._seconds_left, NoClosedForm("Out of time.")):
                return self._derived_case(study, dict(substitution))
        except (NoClosedForm, TooLarge, BeyondBrowser):
            return None
        finally:
            self._seconds_left -= time.monotonic() - start

    def _derived_case(self, study: Study, values: dict[sp.Symbol, sp.Expr]) -> Case:
        try:
            special = study.at(values)
            return self.generic(special, derive(special))
        except ConstantModel:
            return {"constant": True}
        except (NoClosedForm, TooLarge, BeyondBrowser):
            raise
        except PMEError as error:
            if len(values) == len(study.parameters):
                return {"refusal": str(error)}
        # No range of the other parameters is valid here, but single values may be. They are cases of their own.
        conditions = [sp.expand(condition.subs(values)) for condition in valid_range_of(study).conditions]
        steps = self._new_steps()
        return _with_conditions(steps, conditions, irreducible_factors(conditions)) | {"steps": steps.steps}


def _with_conditions(steps: StepList, conditions: Sequence[sp.Expr], guards: Sequence[sp.Expr]) -> Case:
    return {
        "conditions": [steps.formula(condition) for condition in conditions],
        "guards": [{"step": steps.formula(guard), "formula": guard} for guard in guards],
    }
