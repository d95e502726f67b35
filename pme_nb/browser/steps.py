"""Formulas as a list of arithmetic steps, which `static/program.js` carries out.

A step is a list: the name of an operation, and then its operands. Those are the positions of earlier steps, except in
``["parameter", position]``, ``["fraction", numerator, denominator]`` and ``["float", value]``.
"""

import math
from collections.abc import Iterable, Sequence
from functools import partial, reduce
from typing import TypeAlias

import sympy as sp

from pme_nb.support.errors import PMEError, shorten
from pme_nb.symbolic.factored import factorization
from pme_nb.symbolic.flint_types import ExactFraction, Polynomial
from pme_nb.symbolic.functions import function_of
from pme_nb.symbolic.names import canonical_name
from pme_nb.symbolic.rational import Field, RationalFunction

Step: TypeAlias = tuple[str | int | float, ...]

# The functions of `static/special.js`, by their stored names.
BROWSER_FUNCTIONS = frozenset(
    {"exp", "log", "sign", "floor", "gamma", "erf", "erfc", "Phi", "Phi2", "OwenT"}
    | {"sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
)

# For each relation, its truth where the left side is less than, equal to and greater than the right.
_TRUTH_BY_SIGN = {"<": (1, 0, 0), "<=": (1, 1, 0), "==": (0, 1, 0), "!=": (1, 0, 1), ">=": (0, 1, 1), ">": (0, 0, 1)}

_CONSTANT_DIGITS = 20  # more than a float holds, so that it is rounded correctly


class BeyondBrowser(PMEError):
    """Formulas that a browser cannot evaluate. The message says why."""


class StepList:
    """Steps in the making. Each method returns the position of its result, and no step is listed twice."""

    def __init__(self, parameters: Sequence[str], most_steps: int) -> None:
        self._parameters = [canonical_name(name) for name in parameters]
        self._most_steps = most_steps
        self._positions: dict[Step, int] = {}
        self._of_formula: dict[sp.Basic, int] = {}
        self._of_polynomial: dict[tuple[Field, str], int] = {}

    @property
    def steps(self) -> list[Step]:
        return list(self._positions)

    def check_room(self, steps: int) -> None:
        """Raise unless so many further steps would fit."""
        if len(self._positions) + steps > self._most_steps:
            raise BeyondBrowser(f"its formulas take over {self._most_steps:,} steps")

    def ratio(self, ratio: RationalFunction) -> int:
        """A rational function, by its factors, which many totals share and which cancel less than its terms."""
        numerator = self._polynomial(ratio.num, ratio.field)
        if ratio.den.is_one():
            return numerator
        return self._step("/", numerator, self._polynomial(ratio.den, ratio.field))

    def formula(self, formula: sp.Basic) -> int:
        """Any SymPy formula in the parameters. A condition gives 1 where it holds, and 0 elsewhere."""
        if formula not in self._of_formula:
            self._of_formula[formula] = self._outermost_operation(formula)
        return self._of_formula[formula]

    def _step(self, *step: str | int | float) -> int:
        self.check_room(1)
        return self._positions.setdefault(step, len(self._positions))

    def _chain(self, operation: str, operands: Iterable[int]) -> int:
        return reduce(partial(self._step, operation), operands)

    def _fraction(self, number: ExactFraction | sp.Rational) -> int:
        return self._step("fraction", str(number.p), str(number.q))  # as text, since JSON's numbers are floats

    def _power(self, base: int, exponent: int) -> int:
        """By repeated squaring."""
        if exponent <= 0:
            one = self._fraction(sp.S.One)
            return self._step("/", one, self._power(base, -exponent)) if exponent else one
        if exponent == 1:
            return base
        even_power = self._power(self._step("*", base, base), exponent // 2)
        return self._step("*", even_power, base) if exponent % 2 else even_power

    def _scaled_product(self, coefficient: ExactFraction, factors: list[int]) -> int:
        if coefficient != 1 or not factors:
            factors.append(self._fraction(coefficient))
        return self._chain("*", factors)

    def _polynomial(self, polynomial: Polynomial, field: Field) -> int:
        if polynomial.is_zero():
            return self._fraction(sp.S.Zero)
        self.check_room(len(polynomial))
        key = (field, str(polynomial))
        if key not in self._of_polynomial:
            coefficient, factors = factorization(polynomial, field)
            powers = [self._power(self._sum_of_terms(factor, field), int(power)) for factor, power in factors]
            self._of_polynomial[key] = self._scaled_product(coefficient, powers)
        return self._of_polynomial[key]

    def _sum_of_terms(self, polynomial: Polynomial, field: Field) -> int:
        terms = []
        for exponents, coefficient in polynomial.terms():
            pairs = zip(field.atoms, map(int, exponents), strict=True)
            powers = [self._power(self.formula(atom), exponent) for atom, exponent in pairs if exponent]
            terms.append(self._scaled_product(coefficient, powers))
        return self._chain("+", terms)

    def _outermost_operation(self, node: sp.Basic) -> int:
        if not isinstance(node, sp.Expr):
            return self._condition(node)
        if node.is_Rational:
            return self._fraction(node)
        if node.is_number:
            return self._constant(node)
        if node.is_Symbol:
            return self._step("parameter", self._parameters.index(canonical_name(node)))
        if node.is_Add or node.is_Mul:
            return self._chain("+" if node.is_Add else "*", map(self.formula, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return self._power(self.formula(node.base), int(node.exp))
        if node.is_Pow:
            return self._step("pow", self.formula(node.base), self.formula(node.exp))
        if isinstance(node, sp.Piecewise):
            return self._pieces(node)
        return self._call(node)

    def _constant(self, node: sp.Expr) -> int:
        value = complex(node.evalf(_CONSTANT_DIGITS))
        if value.imag or not math.isfinite(value.real):
            raise BeyondBrowser(f"its formulas hold {shorten(node)}, which is no float")
        return self._step("float", value.real)

    def _call(self, node: sp.Expr) -> int:
        function = function_of(node)
        if function is not None and function.stored_name in BROWSER_FUNCTIONS:
            return self._step(function.stored_name, *map(self.formula, node.args))
        if isinstance(node, sp.Abs):
            argument = self.formula(node.args[0])
            return self._step("*", argument, self._step("sign", argument))
        if isinstance(node, sp.Max | sp.Min | sp.Heaviside):
            return self.formula(node.rewrite(sp.Piecewise))
        raise BeyondBrowser(f"its formulas hold the function {node.func.__name__}, which the browser lacks")

    def _pieces(self, node: sp.Piecewise) -> int:
        *others, (last, last_condition) = node.args
        result = self.formula(last)
        if last_condition != sp.true:
            result = self._step("/", result, self.formula(last_condition))  # undefined where no piece applies
        for piece, condition in reversed(others):
            result = self._step("if", self.formula(condition), self.formula(piece), result)
        return result

    def _condition(self, node: sp.Basic) -> int:
        if isinstance(node, sp.And):
            return self._chain("*", map(self.formula, node.args))
        if isinstance(node, sp.Or):
            return self._step("sign", self._chain("+", map(self.formula, node.args)))
        if not isinstance(node, sp.Rel):
            raise BeyondBrowser(f"its formulas hold the condition {shorten(node)}")
        # This is the parabola in the sign that has the three truth values at -1, 0 and 1.
        less, equal, greater = _TRUTH_BY_SIGN[node.rel_op]
        sign = sp.sign(node.lhs - node.rhs, evaluate=False)
        terms = [self._fraction(sp.Integer(equal))]
        for power, twice in ((1, greater - less), (2, greater + less - 2 * equal)):
            coefficient = self._fraction(sp.Rational(twice, 2))
            terms.append(self._step("*", coefficient, self._power(self.formula(sign), power)))
        return self._chain("+", terms)
