"""The indices of a study as a vectorised function of its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from pme_nb.closed_form.domain import Domain, known_domain_of
from pme_nb.closed_form.outputs import derive
from pme_nb.games import formulas, tables
from pme_nb.games.effects import INDICES, Effects
from pme_nb.models.study import Study
from pme_nb.support.errors import NoClosedForm, PMEError
from pme_nb.symbolic.factored import in_one_field
from pme_nb.symbolic.flint_types import Polynomial
from pme_nb.symbolic.numeric import evaluate
from pme_nb.symbolic.rational import Field, RationalFunction, terms_at

# A sum this much smaller than its terms has lost seven of its sixteen digits, and may be a rounded zero.
_CANCELLATION = 1e-7

# When this many doubtful points share the value of one parameter, one derivation with the other parameters left
# free serves them all. It is a heuristic: such a derivation is slower than one at a single point.
_FEWEST_POINTS_ON_A_LINE = 4

# Sliders and plots come back to the same special values. The bound only limits memory.
_CACHED_DERIVATIONS = 256

# The values of some parameters, by canonical name, in a form that can be the key of a cache.
_FixedValues: TypeAlias = tuple[tuple[str, float], ...]


class _Block(NamedTuple):
    """Players that are independent of all others, and their game of total indices at generic parameters."""

    players: Sequence[int]
    totals: Sequence[RationalFunction]
    largest_null_coalitions: list[int]


class Evaluator:
    """The indices of an exact result at many values of its parameters.

    It evaluates the game in floats and then allocates it, which is more stable than evaluating the expanded
    formulas of the indices.

    The formulas hold for generic parameters. Where a total index or a minor of the covariance vanishes, new null
    coalitions may appear and the formulas may be wrong. A point at which one of them nearly vanishes is called
    doubtful, and is derived again in exact arithmetic.
    """

    def __init__(self, study: Study, effects: Effects) -> None:
        self.study = study
        self.effects = effects
        self._cached_evaluator_at = lru_cache(maxsize=_CACHED_DERIVATIONS)(self._evaluator_at)

    def __call__(self, point: Mapping[str, np.ndarray], size: int) -> dict[str, np.ndarray]:
        """Each index, with a row for each player and a column for each point.

        It is NaN outside the valid range, and where the model is undefined.
        `point` holds `size` values for each parameter, by canonical name.
        """
        if not self.study.parameters:
            return {index: _repeated(self.effects.indices[index], size) for index in INDICES}
        with np.errstate(all="ignore"):  # what overflows or divides by zero is marked as doubtful
            indices, doubtful = self._generic_indices(point, size)
        while doubtful.any():
            fixed, chosen = self._next_special_case(point, doubtful)
            try:
                evaluator = self._cached_evaluator_at(fixed)
            except NoClosedForm:
                evaluator = None
            if evaluator is None:
                for table in indices.values():
                    table[:, chosen] = np.nan
            else:
                special = evaluator({name: values[chosen] for name, values in point.items()}, chosen.sum())
                for index, table in indices.items():
                    table[:, chosen] = special[index]
            doubtful &= ~chosen
        return indices

    @cached_property
    def _blocks(self) -> list[_Block]:
        if self.effects.game is None:  # a constant output, whose indices stay 0
            return []
        parts = self.effects.game.dual().parts
        return [_Block(players, part.table, tables.null_coalitions(part.table)) for players, part in parts]

    @cached_property
    def _conditions(self) -> list[RationalFunction]:
        """The formulas that are at least 0 throughout the valid range."""
        return in_one_field(self.study.valid_range.conditions)

    @cached_property
    def _degeneracies(self) -> list[RationalFunction]:
        """The formulas at whose zeros the generic ones may be wrong. An output may be constant there."""
        may_turn_constant = self.effects.is_one_of_several and self.effects.game is not None
        variances = [self.effects.variance] if may_turn_constant else []
        return in_one_field([*self.study.law.degeneracies, *variances])

    @cached_property
    def _domain(self) -> Domain:
        return known_domain_of(self.study)

    def _generic_indices(self, point: Mapping[str, np.ndarray], size: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The indices by the generic formulas, and a flag for each point at which they are doubtful."""
        by_symbol = {symbol: point[name] for name, symbol in self.study.parameters.items()}
        floats = _FloatArithmetic(by_symbol, size)
        doubtful = np.zeros(size, dtype=bool)
        invalid = ~self._domain.contains(by_symbol, size)
        for condition in self._conditions:
            margin, cancelled = floats.rational_function(condition)
            doubtful |= cancelled
            invalid |= (margin < 0) & ~cancelled
        for degeneracy in self._degeneracies:
            doubtful |= floats.rational_function(degeneracy)[1]

        indices = {index: np.zeros((len(self.effects.names), size)) for index in INDICES}
        for block in self._blocks:
            totals = []
            for total in block.totals:
                values, cancelled = floats.rational_function(total)
                totals.append(values)
                doubtful |= cancelled
            for index, rows in _allocate(totals, block.largest_null_coalitions).items():
                for player, row in zip(block.players, rows, strict=True):
                    indices[index][player] = row

        doubtful |= ~np.isfinite(indices["pme"]).all(axis=0)
        for table in indices.values():
            table[:, invalid] = np.nan
        return indices, doubtful & ~invalid

    def _next_special_case(
        self, point: Mapping[str, np.ndarray], doubtful: np.ndarray
    ) -> tuple[_FixedValues, np.ndarray]:
        """Parameter values to derive the study at, and a flag for each doubtful point that has them.

        They are taken from the first doubtful point. If it lies on a line of doubtful points, such as rho = 1 in
        a grid, only that one parameter is fixed. Otherwise all are.
        """
        first = doubtful.argmax()
        lines = {name: doubtful & (point[name] == point[name][first]) for name in self.study.parameters}
        longest = max(lines, key=lambda name: lines[name].sum())
        names = [longest] if lines[longest].sum() >= _FEWEST_POINTS_ON_A_LINE else list(lines)
        fixed = tuple((name, float(point[name][first])) for name in names)
        chosen = np.all([lines[name] for name in names], axis=0)
        return fixed, chosen

    def _evaluator_at(self, fixed: _FixedValues) -> Evaluator | None:
        """The evaluator of the study derived again at the given values, or `None` if it is not valid there.

        It raises `NoClosedForm`, which may come from a time limit and so must not be cached.
        """
        try:
            study = self.study.at(dict(fixed))
            return Evaluator(study, derive(study))
        except NoClosedForm:
            raise
        except PMEError:
            return None


class _FloatArithmetic:
    """Evaluates exact formulas at `size` points. Each value comes with a flag for catastrophic cancellation."""

    def __init__(self, point: Mapping[sp.Symbol, np.ndarray], size: int) -> None:
        self._point = point
        self._size = size
        self._atoms: dict[Field, list[np.ndarray | float]] = {}

    def rational_function(self, ratio: RationalFunction) -> tuple[np.ndarray, np.ndarray]:
        """The value at each point, and whether the numerator or the denominator cancelled there."""
        numerator, numerator_cancelled = self._polynomial(ratio.num, ratio.field)
        denominator, denominator_cancelled = self._polynomial(ratio.den, ratio.field)
        return numerator / denominator, numerator_cancelled | denominator_cancelled

    def _polynomial(self, polynomial: Polynomial, field: Field) -> tuple[np.ndarray, np.ndarray]:
        total = np.zeros(self._size)
        magnitude = np.zeros(self._size)
        for term in terms_at(polynomial, self._atom_values(field), float):
            total = total + term
            magnitude = magnitude + np.abs(term)
        if not polynomial:
            return total, np.zeros(self._size, dtype=bool)  # the zero polynomial is exactly 0
        accurate = np.abs(total) > _CANCELLATION * magnitude  # false for NaN too
        return total, ~accurate

    def _atom_values(self, field: Field) -> list[np.ndarray | float]:
        if field not in self._atoms:
            # A field may have atoms in the inputs too. No total or condition uses those, so any value will do.
            self._atoms[field] = [
                evaluate(atom, self._point) if atom.free_symbols <= self._point.keys() else 0.0 for atom in field.atoms
            ]
        return self._atoms[field]


def _allocate(totals: Sequence[np.ndarray], largest_null_coalitions: list[int]) -> dict[str, Sequence[np.ndarray]]:
    """Each index of each player in a block, from the total index of each coalition at every point."""
    return {
        "shapley": formulas.shapley(totals),
        "pme": formulas.proportional(totals, largest_null_coalitions),
        "first_order": formulas.first_order(totals),
        "total": formulas.total_index(totals),
    }


def _repeated(values: Sequence[sp.Expr | float] | np.ndarray, size: int) -> np.ndarray:
    """A row for each of `values`, which holds it `size` times."""
    return np.repeat([[float(value)] for value in values], size, axis=1)
