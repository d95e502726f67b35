"""Conditional expectations of sums of monomials under a Dirichlet law.

Given the inputs of A, the others are the remainder R = 1 - sum(X_A) times a Dirichlet vector of their own. And
(X_A, R) is Dirichlet too, with the sum of the others' alphas for R. So every moment is a ratio of rising factorials,
and logarithms add polygamma functions.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement, product
from math import comb, prod

import sympy as sp

from pme_nb.moments.monomials import Monomial, Monomials, monomials
from pme_nb.moments.protocol import PairTable, inputs_of
from pme_nb.moments.refusals import infinite_variance
from pme_nb.support.errors import shorten

# The same factorials come up for many coalitions. The bound only limits memory.
_CACHED_FACTORIALS = 4096


class DirichletMoments:
    """The `Moments` of sums of products of powers and logarithms. It raises `NotMonomial` for other functions.

    Powers with parameters are taken to leave the variance finite.
    """

    def __init__(self, alphas: Sequence[sp.Expr], functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> None:
        self._alphas = alphas
        self._symbols = symbols
        self._terms = [self._terms_of(function) for function in functions]

    def _terms_of(self, function: sp.Expr) -> Monomials:
        terms = monomials(function, self._symbols)
        for monomial in terms:
            for symbol, alpha, power in zip(self._symbols, self._alphas, monomial.powers, strict=True):
                if (alpha + 2 * power).is_nonpositive:
                    raise infinite_variance(shorten(symbol**power), [symbol])
        return terms

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        """Sums of products of powers and logarithms of the given inputs and of their remainder."""
        bases = [self._symbols[i] for i in given]
        bases.append(1 - sp.Add(*bases))
        means = []
        for terms in self._terms:
            conditional = self._conditional(terms, given).items()
            means.append(sp.Add(*(factor * _formula(monomial, bases) for monomial, factor in conditional)))
        return means

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        """As `Moments.products`."""
        tables = []
        for mask in range(1 << len(players)):
            given = inputs_of(mask, players)
            alphas = [self._alphas[i] for i in given]
            alphas.append(sp.Add(*self._alphas) - sp.Add(*alphas))
            means = [self._conditional(terms, given) for terms in self._terms]
            pairs = combinations_with_replacement(range(len(means)), 2)
            tables.append({(f, g): _mean_of_product(alphas, means[f], means[g]) for f, g in pairs})
        return tables

    def _conditional(self, terms: Monomials, given: Sequence[int]) -> Monomials:
        """The conditional mean, in the given inputs and then the remainder."""
        free = [i for i in range(len(self._alphas)) if i not in given]
        conditional: Monomials = {}
        for (powers, logs), coefficient in terms.items():
            free_powers = tuple(powers[i] for i in free)
            free_logs = [logs[i] for i in free]
            # The logarithm of a free input is that of the remainder plus that of its share in it.
            for of_shares in product(*(range(count + 1) for count in free_logs)):
                key = Monomial(
                    (*(powers[i] for i in given), sp.Add(*free_powers)),
                    (*(logs[i] for i in given), sum(free_logs) - sum(of_shares)),
                )
                factor = _moment([self._alphas[i] for i in free], Monomial(free_powers, of_shares))
                conditional[key] = (
                    conditional.get(key, 0) + coefficient * prod(map(comb, free_logs, of_shares)) * factor
                )
        return conditional


def _formula(monomial: Monomial, bases: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Mul(*(base**power * sp.log(base) ** count for base, power, count in zip(bases, *monomial, strict=True)))


def _mean_of_product(alphas: Sequence[sp.Expr], first: Monomials, second: Monomials) -> sp.Expr:
    return sp.Add(*(a * b * _moment(alphas, m.times(n)) for (m, a), (n, b) in product(first.items(), second.items())))


def _moment(alphas: Sequence[sp.Expr], monomial: Monomial) -> sp.Expr:
    """The mean of a monomial under the Dirichlet law with these alphas."""
    powers, logs = monomial
    of_powers = sp.Mul(*map(_rising, alphas, powers)) / _rising(sp.Add(*alphas), sp.Add(*powers))
    return of_powers * _mean_of_logs(tuple(map(sp.Add, alphas, powers)), logs) if any(logs) else of_powers


@lru_cache(maxsize=_CACHED_FACTORIALS)
def _mean_of_logs(alphas: tuple[sp.Expr, ...], logs: tuple[int, ...]) -> sp.Expr:
    """The mean of a product of powers of logarithms. Each is one derivative of the law's beta function by an alpha."""
    unknowns = [sp.Dummy() for _ in alphas]
    mean = sp.S.One
    for unknown, count in zip(unknowns, logs, strict=True):
        for _ in range(count):
            mean = mean.diff(unknown) + mean * (sp.polygamma(0, unknown) - sp.polygamma(0, sp.Add(*unknowns)))
    return sp.expand_func(mean.xreplace(dict(zip(unknowns, alphas, strict=True))))


@lru_cache(maxsize=_CACHED_FACTORIALS)
def _rising(alpha: sp.Expr, power: sp.Expr) -> sp.Expr:
    """gamma(alpha + power) / gamma(alpha), with whole steps taken out so that equal values look alike."""
    if power.is_Integer:
        return sp.rf(alpha, power)
    return sp.expand_func(sp.gamma(alpha + power) / sp.gamma(alpha))
