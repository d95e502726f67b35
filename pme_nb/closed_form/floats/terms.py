"""The terms of a smoothed exponential polynomial, in floats.

The model is multiplied out and smoothed once, in exact arithmetic (see `moments.gaussian.smooth`). So a large mean
costs no digits, and an input that cancels out of the model leaves no trace.
"""

from collections import defaultdict
from math import comb, factorial, prod
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from pme_nb.closed_form.floats.accuracy import fraction_to_float
from pme_nb.closed_form.floats.scores import GaussianModel
from pme_nb.moments.exponentials import is_natural_power
from pme_nb.moments.gaussian.smooth import GaussianPart
from pme_nb.symbolic.flint_types import Polynomial
from pme_nb.symbolic.rational import RationalFunction

# The variables of a monomial in increasing order, each as often as its power.
Monomial: TypeAlias = tuple[int, ...]


class Term(NamedTuple):
    """y -> exp(log_scale + rates'y) polynomial(y), where y shifts the standardized inputs."""

    log_scale: float
    rates: np.ndarray
    polynomial: dict[Monomial, complex]

    def size(self, corr: np.ndarray) -> tuple[float, np.ndarray]:
        """Roughly the variance that the term would have alone, and the share of it at stake in each input."""
        spread = (self.rates.conj() @ corr @ self.rates).real
        shares = np.zeros(len(self.rates))
        size = 0.0
        for monomial, coefficient in self.polynomial.items():
            powers = np.bincount(np.array(monomial, dtype=int), minlength=len(self.rates))
            square = abs(coefficient) ** 2 * prod(float(factorial(power)) for power in powers)
            size += square
            shares += square * (powers + np.abs(self.rates) ** 2)
        return size * np.exp(2 * self.log_scale + spread), shares / size if size else shares


class SmoothedModel(GaussianPart):
    """y -> E f(X + y) for a model f. The constructor raises `NoClosedForm` unless f is an exponential polynomial."""

    def __init__(self, model: GaussianModel) -> None:
        super().__init__([model.formula], model.symbols, model.law.mean, model.law.cov)
        self._places = [self.field.index[variable] for variable in self.variables]
        self._constants = {i: complex(atom) for i, atom in enumerate(self.field.atoms) if i not in self._places}

    def terms(self, std: np.ndarray) -> list[Term]:
        """The terms that are not constant, in the variables `used`, for inputs with these standard deviations."""
        std = std[self.used]
        mean = [self.field(self.mean[i]) for i in self.used]
        terms = []
        for smoothed in self._smooth(self.functions[0], mean, self._dense(self.cov)):
            rates = np.array([self._number(rate) for rate in smoothed.rates]) * std
            log_scale = self._number(smoothed.log_scale)
            factor = np.exp(1j * log_scale.imag) / self._coefficients(smoothed.polynomial.den)[()]
            polynomial = {}
            for monomial, coefficient in self._coefficients(smoothed.polynomial.num).items():
                scaled = coefficient * factor * prod(std[i] for i in monomial)
                if scaled and (monomial or rates.any()):
                    polynomial[monomial] = scaled
            if polynomial:
                terms.append(Term(log_scale.real, rates, polynomial))
        return terms

    def _number(self, number: RationalFunction) -> complex:
        return self._coefficients(number.num)[()] / self._coefficients(number.den)[()] if number else 0j

    def _coefficients(self, polynomial: Polynomial) -> dict[Monomial, complex]:
        coefficients: dict[Monomial, complex] = defaultdict(complex)
        for powers, fraction in polynomial.terms():
            monomial = tuple(i for i, place in enumerate(self._places) for _ in range(powers[place]))
            constants = prod(value ** int(powers[place]) for place, value in self._constants.items())
            coefficients[monomial] += fraction_to_float(fraction) * constants
        return coefficients


def most_terms(formula: sp.Expr) -> int:
    """An upper bound on the terms of `formula` once it is multiplied out, found without doing so.

    >>> x, y = sp.symbols("x y")
    >>> most_terms((x + y) ** 2 * sp.sin(x))
    6
    """
    if formula.is_Add:
        return sum(map(most_terms, formula.args))
    if formula.is_Mul:
        return prod(map(most_terms, formula.args))
    if is_natural_power(formula):
        return comb(most_terms(formula.base) + int(formula.exp) - 1, int(formula.exp))
    return 2 if isinstance(formula, sp.sin | sp.cos | sp.sinh | sp.cosh) else 1
