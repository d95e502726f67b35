"""Expectations under the law of one input, from its moments or its density."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement
from typing import TypeAlias

import sympy as sp

from pme_nb.moments.exponentials import is_ring_operation
from pme_nb.moments.gaussian.vector import GaussianVector
from pme_nb.moments.protocol import PairTable
from pme_nb.moments.refusals import infinite_variance
from pme_nb.moments.univariate.integrals import Divergent, NotIntegrated, integral
from pme_nb.support.errors import NoClosedForm
from pme_nb.symbolic.factored import expanded, to_sympy
from pme_nb.symbolic.names import Z, real_dummies
from pme_nb.symbolic.normal import Phi, normal_density
from pme_nb.symbolic.rational import Field
from pme_nb.symbolic.typeset import quoted

# A density in pieces. Each is a formula in `Z`, with the low and high end of the interval on which it holds.
DensityPieces: TypeAlias = Sequence[tuple[sp.Expr | int, sp.Expr | int, sp.Expr | int]]

STANDARD_NORMAL_DENSITY = normal_density(Z)


class UnivariateMoments:
    """The `Moments` of functions of one input, given a way to take an expectation.

    `expectation(f, symbol)` returns E f, or raises `Divergent` or `NotIntegrated`.
    """

    def __init__(
        self, functions: Sequence[sp.Expr], symbol: sp.Symbol, expectation: Callable[[sp.Expr, sp.Symbol], sp.Expr]
    ) -> None:
        self.functions = functions
        self.symbol = symbol
        self._expectation = expectation

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        """The functions themselves if the input is given, and otherwise their means."""
        if given:
            return list(self.functions)
        return [self._mean_of_product(function) for function in self.functions]

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        """E f E g without the input, and E[f g] with it."""
        means = self.conditional_means(())
        pairs = list(combinations_with_replacement(range(len(self.functions)), 2))
        without_input = {(f, g): means[f] * means[g] for f, g in pairs}
        with_input = {(f, g): self._mean_of_product(self.functions[f], self.functions[g]) for f, g in pairs}
        return [without_input, with_input]

    def _mean_of_product(self, *factors: sp.Expr) -> sp.Expr:
        culprit = quoted(max(factors, key=sp.count_ops))
        try:
            return self._expectation(sp.Mul(*factors), self.symbol)
        except Divergent:
            raise infinite_variance(culprit, [self.symbol]) from None
        except NotIntegrated as error:
            raise NoClosedForm(
                f"There is no closed form here for the term {culprit}: {error}. Call estimate()."
            ) from None


def polynomial_mean(polynomial: sp.Expr, raw_moment: Callable[[int], sp.Expr]) -> sp.Expr:
    """The mean of a polynomial in `Z`, given E Z^n. Only the moments that occur in it are asked for."""
    field = Field([polynomial, Z])
    terms = []
    for n, coefficient in enumerate(field(polynomial).coefficients(Z)):
        if coefficient:
            terms.append(to_sympy(coefficient) * (raw_moment(n) if n else 1))
    return sp.Add(*terms)


def normal_mean(function: sp.Expr, symbol: sp.Symbol, mean: sp.Expr, std: sp.Expr) -> sp.Expr:
    """The mean of a function of one normal variable: by Gaussian calculus where that applies, else by integration."""
    with suppress(NoClosedForm):
        moments = GaussianVector(sp.Matrix([mean]), sp.Matrix([std**2]), (std,)).moments([function], [symbol])
        return moments.conditional_means(())[0]
    return density_mean(function.xreplace({symbol: mean + std * Z}), [(STANDARD_NORMAL_DENSITY, -sp.oo, sp.oo)])


def lognormal_mean(function: sp.Expr, symbol: sp.Symbol, median: sp.Expr, log_std: sp.Expr) -> sp.Expr:
    """The mean of a function of one lognormal variable, which is its median times the exponential of a normal one."""
    real = real_dummies((function.free_symbols | median.free_symbols) - {symbol})
    log_median = sp.Dummy(real=True)  # the median of a valid law is positive, whatever SymPy knows of it
    of_normal = function.xreplace({**real, symbol: sp.exp(log_median + Z)})
    of_normal = _split_logarithms(of_normal).xreplace({log_median: sp.log(median.xreplace(real))})
    return normal_mean(of_normal.xreplace({dummy: own for own, dummy in real.items()}), Z, sp.S.Zero, log_std)


def _split_logarithms(function: sp.Expr) -> sp.Expr:
    """Take the positive factors out of each logarithm. The others stay together: log(a**2) is not 2 log(a)."""

    def split(argument: sp.Expr) -> sp.Expr:
        # A power whose exponent need not be an integer is defined only for a positive base.
        if argument.is_Pow and not argument.exp.is_integer:
            return argument.exp * split(argument.base)
        return sp.expand_log(sp.log(sp.factor_terms(argument)))

    return function.replace(sp.log, split)


def density_mean(function: sp.Expr, density: DensityPieces) -> sp.Expr:
    """The integral of a function of `Z` against a density.

    Terms are integrated one by one, so that the products of a model's functions share their cached integrals.
    """
    pieces = [tuple(map(sp.S, piece)) for piece in density]
    function = function.rewrite(Phi, sp.erf)  # which SymPy can integrate
    # Parameters are real, whatever SymPy assumes.
    function = function.replace(sp.re, lambda argument: argument).replace(sp.im, lambda _: 0)
    try:
        integrals = []
        for term in _multiplied_out(function):
            constant, rest = term.as_independent(Z, as_Add=False)
            integrals += [constant * integral(rest * weight, low, high) for weight, low, high in pieces]
    except Divergent:  # the infinities of two terms may cancel, so try their sum
        integrals = [integral(function * weight, low, high) for weight, low, high in pieces]
    return sp.Add(*integrals)


def _multiplied_out(function: sp.Expr) -> Sequence[sp.Expr]:
    """The terms of `function`, expanded by FLINT.

    Whatever is not a sum, product or power of formulas in `Z` hides behind a placeholder meanwhile, and so stays as
    it was written.
    """
    placeholders: dict[sp.Expr, sp.Dummy] = {}

    def with_placeholders(node: sp.Expr) -> sp.Expr:
        if node.has(Z) and is_ring_operation(node):
            return node.func(*map(with_placeholders, node.args))
        if node.is_Rational:
            return node
        return placeholders.setdefault(node, sp.Dummy())

    polynomial = with_placeholders(function)
    field = Field([polynomial])
    terms = sp.Add.make_args(expanded(field(polynomial).num, field))
    originals = {placeholder: node for node, placeholder in placeholders.items()}
    return [term.xreplace(originals) for term in terms]
