"""The chance that one or two Gaussian variables are positive, differentiated by their means.

By Stein's identity, a polynomial factor beside an indicator turns into derivatives of the indicator's expectation.
So each function here takes a polynomial in the formal variables `BY_FIRST` and `BY_SECOND`, reads them as the
derivatives by the first and the second mean, and applies it to the chance.
"""

from typing import NamedTuple

import sympy as sp

from pme_nb.moments.parameter_signs import ParameterSigns
from pme_nb.symbolic.factored import factored, to_sympy
from pme_nb.symbolic.normal import OwenT, Phi, Phi2
from pme_nb.symbolic.rational import RationalFunction
from pme_nb.symbolic.zeros import is_zero

BY_FIRST = sp.Dummy("by_first")
BY_SECOND = sp.Dummy("by_second")


class Normal(NamedTuple):
    """The mean and variance of one variable."""

    mean: RationalFunction
    variance: RationalFunction


class _Combination(NamedTuple):
    """Coefficients of the four functions of the means whose span holds every derivative of P(U > 0, V > 0)."""

    chance: RationalFunction
    first_edge: RationalFunction  # the derivative by the first mean: the density of U at 0, times P(V > 0 | U = 0)
    second_edge: RationalFunction
    corner: RationalFunction  # the derivative by both means: the joint density at (0, 0)

    def swapped(self) -> "_Combination":
        """The same function, with V taken as the first variable."""
        return self._replace(first_edge=self.second_edge, second_edge=self.first_edge)


class Orthants:
    """Takes square roots and normal probabilities so that equal values look alike, and so cancel."""

    def __init__(self, signs: ParameterSigns) -> None:
        self._signs = signs
        self._scores: dict[tuple[sp.Expr, RationalFunction], sp.Expr] = {}
        self._phis: dict[sp.Expr, sp.Expr] = {}

    def one(self, operator: RationalFunction, mean: sp.Expr, variance: RationalFunction) -> sp.Expr:
        """`operator`, a polynomial in `BY_FIRST`, applied to P(U > 0) = Phi(mean / std)."""
        inverse_variance = to_sympy(1 / variance)
        constant, *higher = operator.coefficients(BY_FIRST)

        # The derivatives of the density are the density times Hermite polynomials, which follow a recurrence.
        slope = -mean * inverse_variance
        previous, hermite = sp.S.Zero, sp.S.One
        polynomial = sp.S.Zero
        for order, coefficient in enumerate(higher):
            polynomial += to_sympy(coefficient) * hermite
            previous, hermite = hermite, slope * hermite - order * inverse_variance * previous
        density = self._inverse_root(variance) * sp.exp(factored(mean * slope / 2)) / sp.sqrt(2 * sp.pi)
        return to_sympy(constant) * self._phi(self._score(mean, variance)) + factored(polynomial) * density

    def two(self, operator: RationalFunction, u: Normal, v: Normal, covariance: RationalFunction) -> sp.Expr:
        """`operator` applied to P(U > 0, V > 0)."""
        determinant = u.variance * v.variance - covariance**2
        if is_zero(determinant):
            return self._on_one_line(operator.at_zero([BY_SECOND]), u, v, covariance)

        found = _apply(operator, u, v, covariance, determinant)
        terms = []
        if found.chance:
            terms.append(to_sympy(found.chance) * self._chance(u, v, covariance))
        if found.first_edge:
            terms.append(to_sympy(found.first_edge) * self._edge(u, v, covariance, determinant))
        if found.second_edge:
            terms.append(to_sympy(found.second_edge) * self._edge(v, u, covariance, determinant))
        if found.corner:
            terms.append(to_sympy(found.corner) * self._corner(u, v, covariance, determinant))
        return sp.Add(*terms)

    def _on_one_line(self, operator: RationalFunction, u: Normal, v: Normal, covariance: RationalFunction) -> sp.Expr:
        """Here V is a multiple of U - level, so both are positive on a half-line or an interval of U."""
        direction = self._signs.known_sign(to_sympy(covariance / u.variance))
        level = to_sympy(u.mean - v.mean * u.variance / covariance)
        level_sign = self._signs.sign(level)
        higher_level = sp.Max(0, level) if level_sign is None else level * max(level_sign, 0)
        above_both = self.one(operator, factored(to_sympy(u.mean) - higher_level), u.variance)
        if direction > 0:
            return above_both
        return self.one(operator, to_sympy(u.mean), u.variance) - above_both

    def _chance(self, u: Normal, v: Normal, covariance: RationalFunction) -> sp.Expr:
        h, k = (self._score(to_sympy(x.mean), x.variance) for x in (u, v))
        if not covariance:
            return self._phi(h) * self._phi(k)
        # At equal thresholds, Owen's T gives the chance that the two indicators differ, free of cancellation.
        if u.mean and u.variance == v.variance:
            slope_squared = (u.variance - covariance) / (u.variance + covariance)
            if u.mean == v.mean:
                return self._phi(h) - 2 * OwenT(h, self._signs.root_of_quotient(to_sympy(slope_squared)))
            if u.mean == -v.mean:
                return 2 * OwenT(h, self._signs.root_of_quotient(to_sympy(1 / slope_squared)))
        return Phi2(h, k, self._score(to_sympy(covariance), u.variance * v.variance))

    def _edge(self, u: Normal, v: Normal, covariance: RationalFunction, determinant: RationalFunction) -> sp.Expr:
        density = sp.exp(to_sympy(-(u.mean**2) / u.variance / 2)) * self._inverse_root(u.variance) / sp.sqrt(2 * sp.pi)
        conditional_mean = to_sympy(v.mean - covariance * u.mean / u.variance)
        return density * self._phi(self._score(conditional_mean, determinant / u.variance))

    def _corner(self, u: Normal, v: Normal, covariance: RationalFunction, determinant: RationalFunction) -> sp.Expr:
        quadratic_form = u.mean**2 * v.variance - 2 * u.mean * v.mean * covariance + v.mean**2 * u.variance
        return sp.exp(to_sympy(-quadratic_form / determinant / 2)) * self._inverse_root(determinant) / (2 * sp.pi)

    def _inverse_root(self, value: RationalFunction) -> sp.Expr:
        """With the root in the numerator, so that sums of such values need no common denominator of roots."""
        return self._signs.square_root(to_sympy(value)) * to_sympy(1 / value)

    def _score(self, mean: sp.Expr, variance: RationalFunction) -> sp.Expr:
        if (mean, variance) not in self._scores:
            self._scores[mean, variance] = factored(mean) / self._signs.square_root(to_sympy(variance))
        return self._scores[mean, variance]

    def _phi(self, score: sp.Expr) -> sp.Expr:
        """Phi(score), or 1 - Phi(-score) if that came first. So a failure event keeps its own small probability."""
        if score not in self._phis:
            key, opposite = factored(score), factored(-score)
            value = 1 - self._phis[opposite] if opposite in self._phis else self._phis.get(key, Phi(score))
            self._phis[score] = self._phis[key] = value
        return self._phis[score]


def _apply(
    operator: RationalFunction, u: Normal, v: Normal, covariance: RationalFunction, determinant: RationalFunction
) -> _Combination:
    """`operator` applied to the chance. Within the coefficients, the formal variables stand for shifts of the means."""
    field = operator.field
    first = Normal(u.mean + field(BY_FIRST), u.variance)
    second = Normal(v.mean + field(BY_SECOND), v.variance)

    def derivative(f: _Combination, by: sp.Symbol, own: Normal, other: Normal) -> _Combination:
        """The derivative by the mean of `own`, which is the first variable of `f`."""
        chance, first_edge, second_edge, corner = (c.derivative(by) for c in f)
        first_edge += f.chance - f.first_edge * own.mean / own.variance
        corner += f.second_edge - f.first_edge * covariance / own.variance
        corner -= f.corner * (other.variance * own.mean - covariance * other.mean) / determinant
        return _Combination(chance, first_edge, second_edge, corner)

    # Horner's scheme in both variables.
    nothing = _Combination(field.zero, field.zero, field.zero, field.zero)
    total = nothing
    for row in reversed(operator.coefficients(BY_FIRST)):
        inner = nothing
        for coefficient in reversed(row.coefficients(BY_SECOND)):
            inner = derivative(inner.swapped(), BY_SECOND, second, first).swapped()
            inner = inner._replace(chance=inner.chance + coefficient)
        total = _Combination(*(a + b for a, b in zip(derivative(total, BY_FIRST, first, second), inner, strict=True)))
    return _Combination(*(c.at_zero([BY_FIRST, BY_SECOND]) for c in total))
