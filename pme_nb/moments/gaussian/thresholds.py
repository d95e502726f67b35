"""Conditional expectations under a Gaussian law, for functions with thresholds and kinks of linear forms.

Each function is a sum of smooth terms, as in `smooth`, each times at most one threshold H(U) of a linear form U.
Such a factor behaves like an exponential exp(aU) whose rate a is the derivative by the mean of U. So the smooth
factors are tilted by a formal rate, and the polynomial in it that results is applied to P(U > 0) (see `orthants`).
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import sympy as sp

from pme_nb.moments.gaussian import conditioning
from pme_nb.moments.gaussian.operators import Matrix, Vector
from pme_nb.moments.gaussian.orthants import BY_FIRST, BY_SECOND, Normal, Orthants
from pme_nb.moments.gaussian.smooth import GaussianPart, SmoothedTerm, matrix_difference
from pme_nb.moments.gaussian.threshold_expansion import Threshold, ThresholdExpander
from pme_nb.moments.parameter_signs import ParameterSigns
from pme_nb.moments.protocol import PairTable
from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm
from pme_nb.support.timeouts import time_limit
from pme_nb.symbolic.factored import to_sympy
from pme_nb.symbolic.functions import indicator
from pme_nb.symbolic.rational import OverBudget, RationalFunction
from pme_nb.symbolic.typeset import quoted
from pme_nb.symbolic.zeros import is_zero


class _Form(NamedTuple):
    """U = gradient'X + a constant, plus independent noise of the variance `noise`, which is 1 under Phi."""

    gradient: Vector
    mean: RationalFunction
    noise: int


class _Term(NamedTuple):
    """A smooth term times the indicator of `form` > 0, or alone if there is no form."""

    smooth: SmoothedTerm
    form: _Form | None


class ThresholdMoments(GaussianPart):
    """The `Moments` of functions of one Gaussian vector that hold thresholds. The base class smooths their factors.

    >>> x, y, rho = sp.symbols("x y rho")
    >>> cov = sp.Matrix([[1, rho], [rho, 1]])
    >>> moments = ThresholdMoments([sp.sign(x)], [x, y], sp.zeros(2, 1), cov, ParameterSigns([1 - rho**2]))
    >>> moments.products([[0], [1]])[0b10][0, 0]
    2*asin(rho**2)/pi
    """

    def __init__(
        self,
        functions: Sequence[sp.Expr],
        symbols: Sequence[sp.Symbol],
        mean: sp.Matrix,
        cov: sp.Matrix,
        signs: ParameterSigns,
    ) -> None:
        expander = ThresholdExpander(symbols, mean, cov, signs)
        self._orthants = Orthants(signs)

        # For each function, its thresholds, each with the position of its smooth factor in `factors`.
        self._pieces: list[list[tuple[Threshold | None, int]]] = []
        factors: list[sp.Expr] = []
        for function in functions:
            if any(wave.has(*symbols) for wave in function.atoms(sp.sin, sp.cos)):
                raise NoClosedForm(
                    f"There is no closed form here for {quoted(function)}: sines and cosines of "
                    "Gaussian inputs do not mix with thresholds and kinks. Call estimate()."
                )
            expansion = expander.expand(function)
            self._pieces.append([(threshold, len(factors) + n) for n, threshold in enumerate(expansion)])
            factors += expansion.values()

        # The forms and the formal rates are listed only so that the field holds them.
        forms = [threshold.form for pieces in self._pieces for threshold, _ in pieces if threshold is not None]
        super().__init__([*factors, *forms, BY_FIRST, BY_SECOND], symbols, mean, cov)
        self._full_cov = self._dense(self.cov)

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        """E[E[f | X_A] E[g | X_A]] for each coalition A, by mask, and each pair f <= g of the functions."""
        mean = [self.field(self.mean[i]) for i in self.used]
        terms = self._terms([self._smooth(function, mean, self._full_cov) for function in self.functions], mean)
        by_cross_cov: dict[Matrix, PairTable] = {}
        by_mask = {}
        # Most of the work is SymPy's, which the field cannot meter.
        with time_limit(limits.SYMPY_SECONDS, OverBudget()):
            for mask, conditional_cov in conditioning.walk(self.cov, players):
                cross_cov = matrix_difference(self._full_cov, self._dense(conditional_cov))
                if cross_cov not in by_cross_cov:
                    by_cross_cov[cross_cov] = self._pair_moments(terms, cross_cov)
                by_mask[mask] = by_cross_cov[cross_cov]
        return [by_mask[mask] for mask in range(len(by_mask))]

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        """E[f | the inputs at `given`]: f smoothed by the conditional covariance, at the conditional mean."""
        centre, sparse_cov = self._conditional_law(given)
        cov = self._dense(sparse_cov)
        variables = [self.field(x) for x in self.variables]
        origin = [self.field.zero] * len(variables)
        smoothed = [self._smooth(function, origin, cov) for function in self.functions]
        point = {self.symbols[j]: centre[j] for j in self.used if j not in given}
        means = []
        for terms in self._terms(smoothed, variables):
            mean = sp.Add(*(self._smoothed_term(term, variables, cov) for term in terms))
            means.append(mean.xreplace(point))
        return means

    def _smoothed_term(self, term: _Term, variables: Vector, cov: Matrix) -> sp.Expr:
        """E term(x + Z) for Z ~ N(0, cov), as a formula in x."""
        operators, smooth, form = self._operators, term.smooth, term.form
        scale = sp.exp(to_sympy(smooth.log_scale + operators.dot(smooth.rates, variables)))
        if form is None:
            return scale * to_sympy(smooth.polynomial)
        with_form = operators.matrix_times(cov, form.gradient)
        variance = operators.dot(form.gradient, with_form) + form.noise
        if is_zero(variance):
            return scale * to_sympy(smooth.polynomial) * indicator(to_sympy(form.mean) > 0)
        operator = operators.shift(smooth.polynomial, [self.field(BY_FIRST) * entry for entry in with_form])
        mean = form.mean + operators.dot(smooth.rates, with_form)
        return scale * self._orthants.one(operator, to_sympy(mean), variance)

    def _pair_moments(self, terms: Sequence[Sequence[_Term]], cross_cov: Matrix) -> PairTable:
        moments: PairTable = {}
        for f, g in combinations_with_replacement(range(len(terms)), 2):
            pairs = product(terms[f], terms[g])
            moments[f, g] = sp.Add(*(self._pair_of_terms(left, right, cross_cov) for left, right in pairs))
        return moments

    def _terms(self, smoothed: Sequence[Sequence[SmoothedTerm]], mean: Vector) -> list[list[_Term]]:
        """The terms of each function, for inputs with the given mean."""
        functions = []
        for pieces in self._pieces:
            terms = []
            for threshold, factor in pieces:
                form = None if threshold is None else self._form(threshold, mean)
                terms += [_Term(smooth, form) for smooth in smoothed[factor]]
            functions.append(terms)
        return functions

    def _form(self, threshold: Threshold, mean: Vector) -> _Form:
        form = self.field(threshold.form)
        gradient = [form.derivative(x) for x in self.variables]
        form_mean = form.at_zero(self.variables) + self._operators.dot(gradient, mean)
        return _Form(gradient, form_mean, int(threshold.is_smooth))

    def _pair_of_terms(self, left: _Term, right: _Term, cross_cov: Matrix) -> sp.Expr:
        """E[left(X) right(X')], where X and X' have the given cross-covariance."""
        if left.form is None:
            left, right = right, left
        operators = self._operators
        left_rates = self._with_formal_rate(left, BY_FIRST)
        right_rates = self._with_formal_rate(right, BY_SECOND)
        operator = operators.pair(
            self._tilted(left, BY_FIRST, operators.matrix_times(cross_cov, right_rates)),
            self._tilted(right, BY_SECOND, operators.matrix_times(cross_cov, left_rates)),
            cross_cov,
        )
        mixed = operators.dot(left.smooth.rates, operators.matrix_times(cross_cov, right.smooth.rates))
        scale = sp.exp(to_sympy(left.smooth.log_scale + right.smooth.log_scale + mixed))
        if left.form is None:
            return scale * to_sympy(operator)
        u = self._tilted_law(left.form, left.smooth.rates, right.smooth.rates, cross_cov)
        if right.form is None:
            return scale * self._orthants.one(operator, to_sympy(u.mean), u.variance)
        v = self._tilted_law(right.form, right.smooth.rates, left.smooth.rates, cross_cov)
        covariance = operators.dot(left.form.gradient, operators.matrix_times(cross_cov, right.form.gradient))
        return scale * self._orthants.two(operator, u, v, covariance)

    def _with_formal_rate(self, term: _Term, rate: sp.Symbol) -> Vector:
        """The rates of the term's exponential, with its threshold counted as exp(rate * U)."""
        if term.form is None:
            return term.smooth.rates
        pairs = zip(term.smooth.rates, term.form.gradient, strict=True)
        return [own + self.field(rate) * slope for own, slope in pairs]

    def _tilted(self, term: _Term, rate: sp.Symbol, tilt_by_other: Vector) -> RationalFunction:
        """The term's polynomial, shifted by the other copy's tilt and by its own threshold's."""
        shift = tilt_by_other
        if term.form is not None:
            with_form = self._operators.matrix_times(self._full_cov, term.form.gradient)
            shift = [other + self.field(rate) * own for other, own in zip(shift, with_form, strict=True)]
        return self._operators.shift(term.smooth.polynomial, shift)

    def _tilted_law(self, form: _Form, own_rates: Vector, other_rates: Vector, cross_cov: Matrix) -> Normal:
        """The law of a form, once the exponentials of both copies have moved its mean."""
        operators = self._operators
        with_own_copy = operators.matrix_times(self._full_cov, form.gradient)
        with_other_copy = operators.matrix_times(cross_cov, form.gradient)
        mean = form.mean + operators.dot(own_rates, with_own_copy) + operators.dot(other_rates, with_other_copy)
        return Normal(mean, operators.dot(form.gradient, with_own_copy) + form.noise)
