"""Split a formula at its kinks and jumps, into cells on each of which it is an exponential polynomial."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from typing import TypeAlias

import sympy as sp
from sympy.core.relational import Relational

from pme_nb.moments.exponentials import is_natural_power
from pme_nb.moments.polyhedral.exponential_polynomials import ExponentialPolynomial
from pme_nb.moments.polyhedral.polyhedra import Cell, Polyhedra, UnknownShape
from pme_nb.moments.refusals import degree_too_high
from pme_nb.moments.univariate.integrals import NotIntegrated
from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm, TooLarge
from pme_nb.symbolic.factored import to_sympy
from pme_nb.symbolic.rational import Field, RationalFunction
from pme_nb.symbolic.typeset import quoted

# Disjoint cells, each with the values of some functions on it.
Pieces: TypeAlias = list[tuple[Cell, list[ExponentialPolynomial]]]

_Branches: TypeAlias = Iterator[tuple[Cell, ExponentialPolynomial]]

# Past this, floats cannot tell whole numbers apart, and a form counts as unbounded.
_LARGEST_FLOOR = 2**53


class OutsideClass(NoClosedForm):
    """`term` is no exponential polynomial on polyhedral cells."""

    def __init__(self, term: sp.Basic) -> None:
        self.term = quoted(term)
        super().__init__(
            f"There is no closed form here for the term {self.term}: it is not a sum of products of functions of one "
            "input each that can be integrated under this law, nor made of polynomials and of exp, abs, min, max, "
            "floor, ceil and comparisons of linear forms. Call estimate()."
        )


def field_of(formulas: Iterable[sp.Basic], variables: Sequence[sp.Symbol]) -> Field:
    """A field that holds the variables, and every constant that splitting `formulas` can meet."""
    constants = []
    pending = list(formulas)
    while pending:
        node = pending.pop()
        if isinstance(node, sp.Expr) and not node.has(*variables):
            constants.append(node)
            continue
        pending += node.args
        if _is_power_of_positive_number(node):
            constants.append(sp.log(node.args[0]))
    return Field([*variables, *constants])


class KinkSplitter:
    """Splits formulas in the variables of `space`, whose field comes from `field_of`."""

    def __init__(self, space: Polyhedra) -> None:
        self._space = space
        self._field = space.field

    def split(self, formulas: Sequence[sp.Expr], cell: Cell) -> Pieces:
        """The parts of `cell` on which none of `formulas` has a kink, with their values there."""
        pieces: Pieces = [(cell, [])]
        for formula in formulas:
            pieces = [(part, [*values, new]) for own, values in pieces for part, new in self._branches(formula, own)]
            if len(pieces) > limits.CELLS:
                raise _too_many_cells(formula)
        return pieces

    def _branches(self, node: sp.Expr, cell: Cell) -> _Branches:
        if node in self._space.variables or not node.has(*self._space.variables):
            yield cell, self._plain(node)
        elif isinstance(node, sp.Piecewise):
            yield from self._first_that_holds(node, node.args, cell)
        else:
            for part, values in self.split(node.args, cell):
                yield from self._applied(node, values, part)

    def _applied(self, node: sp.Expr, values: Sequence[ExponentialPolynomial], cell: Cell) -> _Branches:
        """The outermost operation of `node`, on the values of its arguments."""
        first = values[0]
        if node.is_Add:
            yield cell, ExponentialPolynomial.sum(values)
        elif node.is_Mul:
            yield cell, reduce(operator.mul, values)
        elif is_natural_power(node):
            if node.exp > limits.DEGREE:
                raise degree_too_high(node)
            yield cell, reduce(operator.mul, [first] * int(node.exp))
        elif isinstance(node, sp.exp):
            yield cell, self._exp(first, node)
        elif isinstance(node, sp.sinh | sp.cosh):
            rising, falling = self._exp(first, node), self._exp(-first, node)
            yield cell, (rising - falling if isinstance(node, sp.sinh) else rising + falling) * self._plain(sp.S.Half)
        elif _is_power_of_positive_number(node):
            yield cell, self._exp(self._plain(sp.log(node.base)) * values[1], node)
        elif isinstance(node, sp.Max | sp.Min):
            yield from self._extremes(node, values, cell)
        elif isinstance(node, sp.floor):
            for part, level in self._floors(first, cell, node):
                yield part, self._plain(sp.Integer(level))
        elif isinstance(node, sp.ceiling):
            for part, level in self._floors(-first, cell, node):
                yield part, self._plain(sp.Integer(-level))
        elif isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
            for part, sign in self._signs(first, cell, node):
                if isinstance(node, sp.Heaviside):
                    yield part, self._plain(sp.Integer(max(sign, 0))) if sign else values[1]
                else:
                    factor = self._plain(sp.Integer(sign))
                    yield part, factor * first if isinstance(node, sp.Abs) else factor
        else:
            raise OutsideClass(node)

    def _plain(self, formula: sp.Expr) -> ExponentialPolynomial:
        return ExponentialPolynomial.of(self._field(formula))

    def _exp(self, value: ExponentialPolynomial, node: sp.Basic) -> ExponentialPolynomial:
        exponent = self._polynomial(value, node)
        if self._degree(exponent) > 1:
            raise OutsideClass(node)
        return ExponentialPolynomial([(exponent, self._field.one)])

    def _extremes(self, node: sp.Expr, values: Sequence[ExponentialPolynomial], cell: Cell) -> _Branches:
        """Where each argument of `max` or `min` beats all others. Of equal ones, the first wins."""
        winning = 1 if isinstance(node, sp.Max) else -1
        for i, value in enumerate(values):
            parts = [cell]
            for j, rival in enumerate(values):
                wins = (winning, 0) if i <= j else (winning,)
                parts = [part for own in parts for part, sign in self._signs(value - rival, own, node) if sign in wins]
            for part in parts:
                yield part, value

    def _floors(self, value: ExponentialPolynomial, cell: Cell, node: sp.Expr) -> list[tuple[Cell, int]]:
        """The parts of `cell` on which a linear form has one floor."""
        form = self._polynomial(value, node)
        if self._degree(form) > 1:
            raise OutsideClass(node)
        if self._degree(form) == 0:
            level = sp.floor(to_sympy(form))
            if not level.is_Integer:
                raise UnknownShape(to_sympy(form))
            return [(cell, int(level))]
        lowest, highest = -self._highest_floor(-form, cell) - 1, self._highest_floor(form, cell)
        if highest - lowest >= limits.CELLS:
            raise _too_many_cells(node)
        parts = [(self._space.cut(cell, [form - k, -form + (k + 1)]), k) for k in range(lowest, highest + 1)]
        return [(part, level) for part, level in parts if part is not None]

    def _highest_floor(self, form: RationalFunction, cell: Cell) -> int:
        """The largest whole number that `form` exceeds somewhere on `cell`, by bisection."""
        low, high = -_LARGEST_FLOOR, _LARGEST_FLOOR
        if self._space.cut(cell, [form - high]) is not None or self._space.cut(cell, [form - low]) is None:
            raise NotIntegrated("floor and ceil need a bounded argument here")
        while high - low > 1:
            middle = (low + high) // 2
            if self._space.cut(cell, [form - middle]) is None:
                high = middle
            else:
                low = middle
        return low

    def _first_that_holds(self, node: sp.Expr, cases: Sequence[sp.Basic], cell: Cell) -> _Branches:
        if not cases:
            raise OutsideClass(node)
        value, condition = cases[0].args
        for part, holds in self._truths(condition, cell):
            yield from self._branches(value, part) if holds else self._first_that_holds(node, cases[1:], part)

    def _truths(self, condition: sp.Basic, cell: Cell) -> Iterator[tuple[Cell, bool]]:
        if condition in (sp.true, sp.false):
            yield cell, bool(condition)
        elif isinstance(condition, Relational):
            for own, (left, right) in self.split(condition.args, cell):
                for part, sign in self._signs(left - right, own, condition):
                    yield part, bool(condition.func(sign, 0))
        elif isinstance(condition, sp.And | sp.Or | sp.Not | sp.ITE):
            yield from self._combined(condition.func, condition.args, [], cell)
        else:
            raise OutsideClass(condition)

    def _combined(
        self, connective: Callable[..., sp.Basic], pending: Sequence[sp.Basic], known: list[bool], cell: Cell
    ) -> Iterator[tuple[Cell, bool]]:
        if not pending:
            yield cell, bool(connective(*known))
            return
        for part, holds in self._truths(pending[0], cell):
            yield from self._combined(connective, pending[1:], [*known, holds], part)

    def _signs(self, value: ExponentialPolynomial, cell: Cell, node: sp.Basic) -> list[tuple[Cell, int]]:
        """The parts of `cell` on which a product of linear forms has one sign."""
        test = self._polynomial(value, node)
        if not test:
            return [(cell, 0)]
        parts = [(cell, 1)]
        for form in self._odd_factors(test):
            if self._degree(form) > 1:
                raise OutsideClass(node)
            halves = [(self._space.cut(own, [form * side]), sign * side) for own, sign in parts for side in (1, -1)]
            parts = [(half, sign) for half, sign in halves if half is not None]
        return parts

    def _odd_factors(self, test: RationalFunction) -> list[RationalFunction]:
        """Factors whose product has the sign of `test`."""
        if self._degree(test) <= 1:
            return [test]
        field = self._field
        content, factors = test.num.factor()
        constant = field.ratio(field.unit * content, test.den)
        return [constant, *(field.ratio(factor, field.unit) for factor, count in factors if count % 2)]

    def _polynomial(self, value: ExponentialPolynomial, node: sp.Basic) -> RationalFunction:
        if any(value.terms):  # an exponent that is not 0
            raise OutsideClass(node)
        return value.terms.get(self._field.zero, self._field.zero)

    def _degree(self, polynomial: RationalFunction) -> int:
        places = [self._field.index[variable] for variable in self._space.variables]
        return max((sum(powers[i] for i in places) for powers in polynomial.num.monoms()), default=0)


def _too_many_cells(formula: sp.Expr) -> TooLarge:
    named = quoted(formula)
    return TooLarge(f"{named} splits the support into over {limits.CELLS} cells. Call estimate().")


def _is_power_of_positive_number(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.base.is_number and node.base.is_positive)
