"""Write a formula of Gaussian inputs as a sum of smooth functions, each times at most one threshold.

A kink, such as abs(g), is split by the sign of g: it is g where g > 0, and -g elsewhere. The result is linear in
the indicator of g > 0. Indicators of parallel linear forms multiply to a sum of indicators again. Any other product
of two thresholds would need a normal distribution function in over two dimensions, and is refused.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp

from pme_nb.moments.exponentials import degree, is_natural_power
from pme_nb.moments.parameter_signs import ParameterSigns
from pme_nb.moments.refusals import degree_too_high
from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm
from pme_nb.symbolic.factored import factored
from pme_nb.symbolic.normal import Phi, normal_quantile
from pme_nb.symbolic.rational import Field
from pme_nb.symbolic.typeset import quoted
from pme_nb.symbolic.zeros import is_zero

_KINKS = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.core.relational.Relational)
_SMOOTH_STEPS = (Phi, sp.erf, sp.erfc)


class Threshold(NamedTuple):
    """The indicator of `form` > 0, for a linear form of the inputs; or, if `is_smooth`, Phi(form).

    The two are alike, since Phi(form) is the chance that form + e > 0 for an independent standard normal e.
    """

    form: sp.Expr
    is_smooth: bool


# The smooth function that multiplies each threshold. The key `None` stands for no threshold.
Expansion: TypeAlias = dict[Threshold | None, sp.Expr]


class _Kink(NamedTuple):
    """A formula that takes one of three values, by the sign of `test`."""

    test: sp.Expr
    if_positive: sp.Basic
    if_zero: sp.Basic
    if_negative: sp.Basic


def has_thresholds(formula: sp.Basic, inputs: set[sp.Symbol]) -> bool:
    """Whether a kink, an indicator or a smooth step in `formula` depends on the inputs."""
    return any(not inputs.isdisjoint(node.free_symbols) for node in formula.atoms(*_KINKS, *_SMOOTH_STEPS))


class ThresholdExpander:
    """Expands functions of the inputs `symbols`, whose law is N(mean, cov).

    >>> x = sp.Symbol("x")
    >>> ThresholdExpander([x], sp.zeros(1), sp.eye(1), ParameterSigns([])).expand(abs(x))
    {Threshold(form=x, is_smooth=False): 2*x, None: -x}
    """

    def __init__(self, symbols: Sequence[sp.Symbol], mean: sp.Matrix, cov: sp.Matrix, signs: ParameterSigns) -> None:
        self._symbols = symbols
        self._inputs = set(symbols)
        self._mean = mean
        self._cov = cov
        self._signs = signs

    def expand(self, formula: sp.Expr) -> Expansion:
        """`formula` as an `Expansion`, which holds with probability 1."""
        if not has_thresholds(formula, self._inputs):
            return {None: formula}
        if formula.is_Add:
            return _sum([self.expand(term) for term in formula.args])
        if formula.is_Mul or is_natural_power(formula):
            if formula.is_Pow and formula.exp > limits.DEGREE:
                raise degree_too_high(formula)
            factors = formula.args if formula.is_Mul else [formula.base] * int(formula.exp)
            product: Expansion = {None: sp.S.One}
            for factor in factors:
                product = self._product(product, self.expand(factor), formula)
            return product
        if formula.has(*_KINKS) and (node := self._innermost_kink(formula)) is not None:
            return self._split(formula, node)
        return self._smooth_step(formula)

    def _innermost_kink(self, formula: sp.Expr) -> sp.Basic | None:
        for node in sp.postorder_traversal(formula):
            if isinstance(node, _KINKS) and not self._inputs.isdisjoint(node.free_symbols):
                return node
        return None

    def _split(self, formula: sp.Expr, node: sp.Basic) -> Expansion:
        """`formula` on each side of the kink `node`, times the indicator of that side."""
        kink = _as_kink(node)

        def branch(value: sp.Basic) -> Expansion:
            return self.expand(formula.xreplace({node: value}))

        above = self._indicator(kink.test, formula)
        if above is None:
            return branch(kink.if_zero)
        below = _sum([{None: sp.S.One}, _scaled(above, -sp.S.One)])
        sides = ((above, kink.if_positive), (below, kink.if_negative))
        return _sum([self._product(side, branch(value), formula) for side, value in sides if side])

    def _smooth_step(self, formula: sp.Expr) -> Expansion:
        if not isinstance(formula, _SMOOTH_STEPS) or degree(formula.args[0], self._inputs) != 1:
            raise _refusal(formula, "Phi and erf must stand as factors, with a linear form as their argument")
        (argument,) = formula.args
        if isinstance(formula, Phi):
            return {Threshold(self._canonical(argument), True): sp.S.One}
        if isinstance(formula, sp.erfc):
            return {Threshold(self._canonical(-sp.sqrt(2) * argument), True): sp.Integer(2)}
        return {Threshold(self._canonical(sp.sqrt(2) * argument), True): sp.Integer(2), None: -sp.S.One}

    def _indicator(self, test: sp.Expr, term: sp.Expr) -> Expansion | None:
        """The indicator of `test` > 0, or `None` if `test` is 0 with probability 1. Errors name `term`."""
        test_degree = degree(test, self._inputs)
        if test_degree is None:
            return self._indicator(self._with_same_sign(test, term), term)
        if test_degree > 1:
            return self._indicator_of_product(test, term)
        if not self._is_constant(test):
            return {Threshold(self._canonical(test), False): sp.S.One}
        sign = self._signs.known_sign(test.xreplace(dict(zip(self._symbols, self._mean, strict=True))))
        if sign == 0:
            return None
        return {None: sp.S.One} if sign > 0 else {}

    def _indicator_of_product(self, polynomial: sp.Expr, term: sp.Expr) -> Expansion | None:
        """The sign of a product is the product of the signs of its factors."""
        sign: Expansion = {None: sp.S.One}
        for factor in sp.Mul.make_args(factored(polynomial)):
            base, count = (factor, 1) if self._inputs.isdisjoint(factor.free_symbols) else factor.as_base_exp()
            if (degree(base, self._inputs) or 0) > 1:
                raise _refusal(term, "its threshold is not on a linear form of Gaussian inputs")
            above = self._indicator(base, term)
            if above is None:
                return None
            if count % 2:
                sign = self._product(sign, _sum([_scaled(above, sp.Integer(2)), {None: -sp.S.One}]), term)
        return _scaled(_sum([sign, {None: sp.S.One}]), sp.S.Half)

    def _with_same_sign(self, test: sp.Expr, term: sp.Expr) -> sp.Expr:
        """A simpler formula with the sign of `test`, which compares lognormal or uniform inputs."""
        coefficients: dict[sp.Expr, sp.Expr] = {}
        for summand in sp.Add.make_args(sp.expand(test)):
            coefficient, function = summand.as_independent(*self._inputs, as_Add=False)
            function = sp.powsimp(function)
            coefficients[function] = coefficients.get(function, 0) + coefficient

        if len(coefficients) <= 2 and all(f == 1 or isinstance(f, sp.exp) for f in coefficients):
            # a exp(u) + b exp(v) has the sign of a, unless b has the other sign. Then their logarithms decide.
            signs = [self._signs.known_sign(coefficient) for coefficient in coefficients.values()]
            if sum(signs) != 0:
                return sp.Integer(signs[0])
            pairs = zip(signs, coefficients.items(), strict=True)
            return sp.Add(*(sign * (sp.log(sign * c) + (0 if f == 1 else f.exp)) for sign, (f, c) in pairs))

        constant = coefficients.pop(sp.S.One, sp.S.Zero)
        if all(isinstance(function, Phi) for function in coefficients):
            if len(coefficients) == 2 and constant == 0 and sum(coefficients.values()) == 0:
                return sp.Add(*(coefficient * function.args[0] for function, coefficient in coefficients.items()))
            if len(coefficients) == 1:
                ((function, slope),) = coefficients.items()
                level = -constant / slope
                if self._signs.known_sign(level) <= 0:
                    return slope
                if self._signs.known_sign(1 - level) <= 0:
                    return -slope
                return self._signs.known_sign(slope) * (function.args[0] - normal_quantile(level))
        raise _refusal(term, "its threshold is not on a linear form of Gaussian inputs")

    def _product(self, left: Expansion, right: Expansion, term: sp.Expr) -> Expansion:
        products = []
        for first, f in left.items():
            for second, g in right.items():
                if first is None or second is None:
                    products.append({second if first is None else first: f * g})
                else:
                    products.append(_scaled(self._both(first, second, term), f * g))
        return _sum(products)

    def _both(self, first: Threshold, second: Threshold, term: sp.Expr) -> Expansion:
        """The product of two indicators of parallel forms: u > 0, and slope * (u - level) > 0."""
        slope = None if first.is_smooth or second.is_smooth else self._slope(second.form, first.form)
        if slope is None:
            raise _refusal(term, "it multiplies two thresholds, kinks or uniform inputs that depend on each other")
        level = self._canonical(first.form - second.form / slope)
        level_sign = self._signs.sign(level)
        if level_sign is None:
            higher = Threshold(first.form - sp.Max(0, level), False)
        else:
            higher = Threshold(self._canonical(first.form - level), False) if level_sign > 0 else first
        if self._signs.known_sign(slope) > 0:
            return {higher: sp.S.One}
        return _sum([{first: sp.S.One}, {higher: -sp.S.One}])

    def _slope(self, form: sp.Expr, along: sp.Expr) -> sp.Expr | None:
        """The number by which `form` grows when `along` grows by 1, or `None` if the two are not parallel."""
        symbol = next(symbol for symbol in self._symbols if along.has(symbol))
        slope = factored(form.diff(symbol) / along.diff(symbol))
        is_parallel = self._inputs.isdisjoint(self._canonical(form - slope * along).free_symbols)
        return slope if is_parallel else None

    def _gradient(self, form: sp.Expr) -> sp.Matrix:
        return sp.Matrix([form.diff(symbol) for symbol in self._symbols])

    def _is_constant(self, form: sp.Expr) -> bool:
        gradient = self._gradient(form)
        (variance,) = gradient.T * self._cov * gradient
        return is_zero(Field([variance])(variance))

    def _canonical(self, form: sp.Expr) -> sp.Expr:
        """A linear form with one factored coefficient for each input, so that equal forms look alike."""
        terms = (factored(slope) * symbol for slope, symbol in zip(self._gradient(form), self._symbols, strict=True))
        return sp.Add(factored(form.xreplace(dict.fromkeys(self._symbols, sp.S.Zero))), *terms)


def _as_kink(node: sp.Basic) -> _Kink:
    one = sp.S.One
    if isinstance(node, sp.Abs):
        return _Kink(node.args[0], node.args[0], sp.S.Zero, -node.args[0])
    if isinstance(node, sp.sign):
        return _Kink(node.args[0], one, sp.S.Zero, -one)
    if isinstance(node, sp.Heaviside):
        return _Kink(node.args[0], one, node.args[1], sp.S.Zero)
    if isinstance(node, sp.Max | sp.Min):
        first, second, *rest = node.args
        first_wins, second_wins = node.func(first, *rest), node.func(second, *rest)
        test = first - second if isinstance(node, sp.Max) else second - first
        return _Kink(test, first_wins, first_wins, second_wins)
    return _Kink(node.gts - node.lts, sp.true, node.func(0, 0), sp.false) if hasattr(node, "gts") else _equality(node)


def _equality(node: sp.Basic) -> _Kink:
    return _Kink(node.lhs - node.rhs, node.func(1, 0), node.func(0, 0), node.func(1, 0))


def _sum(expansions: Sequence[Expansion]) -> Expansion:
    sums: Expansion = {}
    for expansion in expansions:
        for threshold, function in expansion.items():
            sums[threshold] = sums.get(threshold, 0) + function
    return {threshold: function for threshold, function in sums.items() if Field([function])(function)}


def _scaled(expansion: Expansion, factor: sp.Expr) -> Expansion:
    return {threshold: factor * function for threshold, function in expansion.items()}


def _refusal(term: sp.Expr, reason: str) -> NoClosedForm:
    return NoClosedForm(f"There is no closed form here for the term {quoted(term)}: {reason}. Call estimate().")
