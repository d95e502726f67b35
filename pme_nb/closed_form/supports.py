"""The values that the inputs take, and the signs that formulas keep on them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from pme_nb.laws.dirichlet import Dirichlet
from pme_nb.laws.discrete import table_of
from pme_nb.laws.law import InputLaw
from pme_nb.laws.marginals.density import DensityMarginal
from pme_nb.laws.marginals.families import FAMILIES
from pme_nb.laws.marginals.family import FamilyMarginal
from pme_nb.laws.marginals.powers import power_moments
from pme_nb.moments.parameter_signs import ParameterSigns
from pme_nb.symbolic.names import Z, real_dummies
from pme_nb.symbolic.numeric import evaluate

# A value for each of some inputs.
Point: TypeAlias = dict[sp.Symbol, sp.Expr]

# A formula without parameters is searched for negative values at this many points of the support.
_GRID_POINTS = 2_001

# A value this small beside the largest is a rounded zero, as of 1 - cos(x) near 0.
_ROUNDING = 1e-12


class _Interval(NamedTuple):
    """The values of a continuous input: the formula `value` in `Z`, for `Z` from `low` to `high`."""

    value: sp.Expr
    low: sp.Expr
    high: sp.Expr


class Supports:
    """The supports of independent `laws`. `symbols` stand for the inputs of the first, then the second, and so on."""

    def __init__(self, laws: Sequence[InputLaw], symbols: Iterable[sp.Symbol]) -> None:
        remaining = iter(symbols)
        self._laws = laws
        self._symbols = [[next(remaining) for _ in law.names] for law in laws]
        self._component = {symbol: number for number, own in enumerate(self._symbols) for symbol in own}

    @cached_property
    def parameter_signs(self) -> ParameterSigns:
        """The signs that hold wherever the laws are valid."""
        return ParameterSigns(condition for law in self._laws for condition in law.conditions)

    def inputs(self, formula: sp.Expr) -> list[sp.Symbol]:
        """The inputs in `formula`, by name."""
        return sorted((symbol for symbol in formula.free_symbols if symbol in self._component), key=str)

    def components_in(self, formula: sp.Expr) -> list[set[sp.Symbol]]:
        """The inputs of each law that `formula` depends on."""
        numbers = dict.fromkeys(self._component[symbol] for symbol in self.inputs(formula))
        return [set(self._symbols[number]) for number in numbers]

    def finite_inputs(self, formula: sp.Expr) -> list[sp.Symbol]:
        """The inputs in `formula` whose values are listed."""
        return [symbol for symbol in self.inputs(formula) if table_of(self._law_of(symbol)) is not None]

    def points(self, finite_inputs: Sequence[sp.Symbol], most: int) -> list[Point] | None:
        """The values that these inputs can take together, or `None` if there are more than `most` combinations."""
        symbols = []
        choices = []
        for number in dict.fromkeys(self._component[symbol] for symbol in finite_inputs):
            columns = [i for i, symbol in enumerate(self._symbols[number]) if symbol in finite_inputs]
            symbols += [self._symbols[number][i] for i in columns]
            outcomes = table_of(self._laws[number]) or {}
            choices.append(dict.fromkeys(tuple(outcome[i] for i in columns) for outcome in outcomes))
        if prod(map(len, choices)) > most:
            return None
        return [dict(zip(symbols, sum(choice, ()), strict=True)) for choice in product(*choices)]

    def conditions(self, formula: sp.Expr) -> list[sp.Expr]:
        """Conditions on the parameters for `formula` to be at least 0 throughout. There are none if that is unknown."""
        varying = [factor for factor in sp.Mul.make_args(formula) if self.inputs(factor)]
        if len(varying) > 1 or len(self.inputs(formula)) > 1:
            _, formula = self.positive_factors(formula)
        inputs = self.inputs(formula)
        if not inputs:
            return [formula]
        interval = _interval_of(self._law_of(inputs[0]))
        if len(inputs) > 1 or interval is None:
            return []
        return _throughout(formula.xreplace({inputs[0]: interval.value}), interval)

    def sign(self, formula: sp.Expr) -> int | None:
        """1 or -1 if a formula in the inputs never has the other sign, or `None` if that is not known."""
        if formula.is_Pow and formula.exp.is_odd:
            return self.sign(formula.base)
        # Any other power is at least 0 wherever it is real.
        if (formula.is_Pow and not formula.exp.is_integer) or as_real(formula).is_nonnegative:
            return 1
        if formula.is_Pow and formula.exp.is_even:
            return 1
        if len(self.inputs(formula)) == 1:
            for sign in (1, -1):
                conditions = self.conditions(sign * formula)
                if conditions and all(self.parameter_signs.sign(condition) in (0, 1) for condition in conditions):
                    return sign
        return None

    def positive_factors(self, formula: sp.Expr) -> tuple[list[sp.Expr], sp.Expr]:
        """The factors in the inputs that keep a sign, each made positive, and the rest of the product."""
        positive = []
        rest = sp.S.One
        for factor in sp.Mul.make_args(sp.factor_terms(formula)):
            sign = self.sign(factor) if self.inputs(factor) else None
            if sign is None:
                rest *= factor
            else:
                positive.append(sign * factor)
                rest *= sign
        return positive, rest

    def moment_margins(self, symbol: sp.Symbol, order: sp.Expr) -> list[sp.Expr]:
        """Formulas that must be positive for an input's moment of this order to be finite, if the law gives them."""
        law = self._law_of(symbol)
        if isinstance(law, Dirichlet):
            return [law.formulas[self._symbols[self._component[symbol]].index(symbol)] + order]
        if isinstance(law, FamilyMarginal):
            moments = power_moments(law.family, law.shapes, law.loc, law.scale)
            return [] if moments is None else moments.margins(order)
        return []

    def _law_of(self, symbol: sp.Symbol) -> InputLaw:
        return self._laws[self._component[symbol]]


def as_real(formula: sp.Expr) -> sp.Expr:
    """`formula` with stand-ins that tell SymPy that its symbols are real."""
    return formula.xreplace(real_dummies(formula.free_symbols))


def _interval_of(law: InputLaw) -> _Interval | None:
    """The values of a continuous input, or `None` if its law has closed forms only for functions of all values."""
    if isinstance(law, Dirichlet):
        return _Interval(Z, sp.S.Zero, sp.S.One)
    if isinstance(law, DensityMarginal):
        return _Interval(Z, law.low, law.high)
    if not isinstance(law, FamilyMarginal) or law.family not in FAMILIES:
        return None
    value = law.loc + law.scale * Z
    if law.family in ("lognorm", "invgamma"):
        return _Interval(value, sp.S.Zero, sp.oo)
    density = FAMILIES[law.family].density
    if density is None:
        return None
    pieces = density(*law.shapes)
    return _Interval(value, sp.S(pieces[0][1]), sp.S(pieces[-1][2]))


def _throughout(formula: sp.Expr, interval: _Interval) -> list[sp.Expr]:
    """Conditions on the parameters for `formula` to be at least 0 on the whole interval. -1 stands for "never".

    A formula whose sign cannot be examined here gives none. It is integrated only if it is known to be positive.
    """
    _, low, high = interval
    slope = formula.diff(Z)
    if not slope.has(Z):
        conditions = []
        for end, direction in ((low, -1), (high, 1)):
            conditions.append(direction * slope if end.is_infinite else formula.xreplace({Z: end}))
        return conditions

    constant, shape = sp.factor_terms(formula).as_independent(Z, as_Add=False)
    if shape.is_Pow and not shape.exp.is_integer:
        return [constant]  # such a power is at least 0 where it is defined, which is examined in its turn
    if as_real(shape).is_positive:
        return [constant]
    if shape.free_symbols != {Z} or low.free_symbols or high.free_symbols:
        return []
    values = evaluate(shape, {Z: _grid(float(low), float(high))})
    values = values[np.isfinite(values)]
    noise = _ROUNDING * np.median(np.abs(values)) if values.size else 0
    signs = [sign for sign in (1, -1) if (sign * values > noise).any()]
    return [sp.S.NegativeOne] if len(signs) > 1 else [sign * constant for sign in signs]


def _grid(low: float, high: float) -> np.ndarray:
    """Points inside an interval. If it is unbounded, they thin out towards infinity."""
    if np.isfinite(high - low):
        return np.linspace(low, high, _GRID_POINTS)[1:-1]
    return np.tan(np.linspace(np.arctan(low), np.arctan(high), _GRID_POINTS)[1:-1])
