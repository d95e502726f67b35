"""Conditional expectations under a density that is an exponential polynomial on polyhedra.

With m and F for the integrals of p and f p over the inputs outside A, E[f | X_A] is F/m. So the mean of the product of
two such means is the integral of F G / m, over the mass of p.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import combinations, combinations_with_replacement
from math import comb

import sympy as sp

from pme_nb.moments.polyhedral.exponential_polynomials import ExponentialPolynomial
from pme_nb.moments.polyhedral.integrals import NOT_DIVISIBLE, Integrator, PolyhedralDensity, UnknownDecay
from pme_nb.moments.polyhedral.kink_cells import OutsideClass, Pieces
from pme_nb.moments.polyhedral.polyhedra import UnknownShape
from pme_nb.moments.protocol import PairTable
from pme_nb.moments.refusals import infinite_variance
from pme_nb.moments.univariate.integrals import Divergent, NotIntegrated
from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm, listing
from pme_nb.symbolic.factored import to_sympy
from pme_nb.symbolic.rational import OverBudget, RationalFunction
from pme_nb.symbolic.typeset import quoted

# A stage's work is forecast from larger coalitions, which can cost more. So only a forecast this many times past the
# limit refuses a model.
_FORECAST_MARGIN = 4


class PolyhedralMoments:
    """The `Moments` of `functions` under `density`, in which `symbols` stand for the inputs.

    After a change of variables, `typed` and `inputs` are the functions and the inputs that a refusal names.
    """

    def __init__(
        self,
        density: PolyhedralDensity,
        functions: Sequence[sp.Expr],
        symbols: Sequence[sp.Symbol],
        typed: Sequence[sp.Expr] = (),
        inputs: Sequence[sp.Symbol] = (),
    ) -> None:
        self._naming_the_term = partial(naming_the_term, typed or functions, inputs or symbols)
        self._functions = functions
        self._symbols = symbols
        with self._naming_the_term():
            try:
                self._integrator = Integrator(density.in_symbols(symbols), functions)
            except OutsideClass:
                if typed:
                    raise OutsideClass(max(typed, key=sp.count_ops)) from None
                raise

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        """Formulas that hold on the support, in cases if they differ from cell to cell."""
        if len(given) == len(self._symbols):
            return list(self._functions)
        with self._naming_the_term():
            pieces = self._integrator.marginal(self._symbols[i] for i in given)
        shared = frozenset.intersection(*(cell for cell, _ in pieces))
        conditions = [sp.And(*(to_sympy(face.form) >= 0 for face in cell - shared)) for cell, _ in pieces]
        conditions[-1] = sp.true
        means = []
        for f in range(len(self._functions)):
            values = [_quotient_formula(weighted[f], weight, self._symbols) for _, (weight, *weighted) in pieces]
            means.append(sp.Piecewise(*zip(values, conditions, strict=True)))
        return means

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        """The coalitions of each size are one stage of work. The largest goes first, to find an infinite variance."""
        field = self._integrator.field
        tables = {}
        for size in reversed(range(len(players) + 1)):
            widest_stage_left = comb(len(players), min(size, len(players) // 2))
            with field.budget():
                for done, coalition in enumerate(combinations(range(len(players)), size), start=1):
                    given = [i for player in coalition for i in players[player]]
                    tables[sum(1 << player for player in coalition)] = self.products_given(given)
                    mean_work = (limits.ALGEBRA_WORK - field.work_left) / done
                    if size < len(players) and mean_work * widest_stage_left > _FORECAST_MARGIN * limits.ALGEBRA_WORK:
                        raise OverBudget
        return [tables[mask] for mask in sorted(tables)]

    def products_given(self, given: Sequence[int]) -> PairTable:
        """E[E[f | the given inputs] E[g | the given inputs]], for each pair of functions."""
        with self._naming_the_term():
            table = self._integrals([self._symbols[i] for i in sorted(given)])
            if not given:  # these integrals still lack their division by the marginal, which is the mass
                table = {pair: _ratio(value, self._mass) for pair, value in table.items()}
            return {pair: _ratio(value, self._mass) for pair, value in table.items()}

    @cached_property
    def _mass(self) -> RationalFunction | sp.Expr:
        return self._integrator.mass()

    def _integrals(self, given: Sequence[sp.Symbol]) -> PairTable:
        """The integral of F G / m for each pair of functions, or F G itself if nothing is given."""
        # A constant such as 1 - exp(-a) is no unit among exponential polynomials, so it is divided out last.
        by_constant: dict[sp.Expr, Pieces] = {}
        for cell, (weight, *own) in self._integrator.marginal(given):
            constant, weight = weight.factored(given) if given else (sp.S.One, weight)
            by_constant.setdefault(constant, []).append((cell, [weight, *own]))

        table: PairTable = {}
        for f, g in combinations_with_replacement(range(len(self._functions)), 2):
            totals = {}
            for constant, pieces in by_constant.items():
                integrands = []
                for cell, (weight, *own) in pieces:
                    integrands.append((cell, _product_over(own[f], own[g], weight) if given else own[f] * own[g]))
                totals[constant] = self._integrator.total(integrands, given)
            if list(totals) == [1]:
                table[f, g] = totals[sp.S.One]
            else:
                table[f, g] = sp.Add(*(_ratio(total, constant) for constant, total in totals.items()))
        return table


@contextmanager
def naming_the_term(functions: Sequence[sp.Expr], inputs: Sequence[sp.Symbol]) -> Iterator[None]:
    """Word a failed integral as a refusal of the longest of `functions`."""
    try:
        yield
    except Divergent:
        raise infinite_variance(_longest(functions), inputs) from None
    except (UnknownDecay, UnknownShape, NotIntegrated) as error:
        raise NoClosedForm(_refusal(error, _longest(functions))) from None


def _longest(functions: Sequence[sp.Expr]) -> str:
    return quoted(max(functions, key=sp.count_ops))


def _refusal(error: Exception, term: str) -> str:
    refusal = f"There is no closed form here for the term {term}"
    if isinstance(error, UnknownDecay):
        rate = quoted(error.rate)
        return f"{refusal}: it has infinite variance unless {rate} > 0. {_ask_for_values(error.rate)}"
    if not isinstance(error, UnknownShape):
        return f"{refusal}: {error}. Call estimate()."
    if not error.formula.free_symbols:
        return f"{refusal}: the sign of {quoted(error.formula)} is not known. Call estimate()."
    # The sign that failed is only the first that was met, so it is not quoted.
    parameters = listing(sorted(error.formula.free_symbols, key=str))
    return f"{refusal}: its formulas differ from one range of {parameters} to another. {_ask_for_values(error.formula)}"


def _ask_for_values(formula: sp.Expr) -> str:
    parameters = sorted(formula.free_symbols, key=str)
    return f"Give a value to {listing(parameters)} in params=." if parameters else "Call estimate()."


def _product_over(
    first: ExponentialPolynomial, second: ExponentialPolynomial, weight: ExponentialPolynomial
) -> ExponentialPolynomial:
    mean = first.divided(weight)
    quotient = (first * second).divided(weight) if mean is None else mean * second
    if quotient is None:
        raise NotIntegrated(NOT_DIVISIBLE)
    return quotient


def _quotient_formula(
    weighted: ExponentialPolynomial, weight: ExponentialPolynomial, symbols: Sequence[sp.Symbol]
) -> sp.Expr:
    constant, rest = weight.factored(symbols)
    quotient = weighted.divided(rest)
    return weighted.formula() / weight.formula() if quotient is None else quotient.formula() / constant


def _ratio(a: RationalFunction | sp.Expr, b: RationalFunction | sp.Expr) -> RationalFunction | sp.Expr:
    if isinstance(a, RationalFunction) and isinstance(b, RationalFunction):
        return a / b
    above, below = (to_sympy(value) if isinstance(value, RationalFunction) else value for value in (a, b))
    return above / below
