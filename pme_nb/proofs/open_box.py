"""Decide whether a difference has the claimed sign on an open box, wherever both sides are defined.

The methods are tried from the cheapest to the most costly:

1. For a shared formula, read the sign from its program.
2. Reduce the difference to 0.
3. Search simple and scattered points for a counterexample.
4. Take each side of each kink in turn.
5. Prove the sign of each factor of the difference.
6. For a rational function, try one point in each cell of a cylindrical algebraic decomposition.
7. Search multiples of pi and the ends of the range for a counterexample.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import sympy as sp

from pme_nb.proofs import signs
from pme_nb.proofs.difference import Difference
from pme_nb.proofs.extremes import extreme_points
from pme_nb.proofs.methods import cylindrical
from pme_nb.proofs.methods.cases import holds_in_each_case
from pme_nb.proofs.methods.structure import weak_sign_by_structure
from pme_nb.proofs.points import Point
from pme_nb.proofs.region import complexity
from pme_nb.proofs.verdict import Status
from pme_nb.symbolic.factored import expanded
from pme_nb.symbolic.rational import Field, OverBudget, RationalFunction, is_rational_in_symbols
from pme_nb.symbolic.roots import real_roots, univariate
from pme_nb.symbolic.shared import SharedFormula

# How many points the search for a counterexample tries. More points refute more claims, but delay the proof of every
# true inequality. A piece of a box that has been searched already gets the smaller number.
_SIMPLE_POINTS = 250
_SIMPLE_POINTS_IF_SLOW = 10
_SCATTERED_POINTS = 40

# A nudge moves a point by about 10^-digits. A long step gives a readable counterexample, and a short one stays inside
# a narrow cell.
_NUDGE_DIGITS = (3, 9, 40, 200)

_BY_STRUCTURE = "The difference is built by sums, products and quotients from parts that each have a proved sign."


class Finding(NamedTuple):
    """What was found on one box. A refutation has its point, and the sign of the difference there."""

    status: Status
    reason: str = ""
    point: Point | None = None
    sign: int | None = None


class BoxClaim:
    """The claim that a difference takes only the allowed signs on its open box.

    `counts` is asked whether a point and a sign at which the claim certainly fails may serve as a counterexample.
    """

    def __init__(
        self, difference: Difference, allowed_signs: set[int], counts: Callable[[Point, int], bool], *, is_piece: bool
    ) -> None:
        self.difference = difference
        self.region = difference.region
        self.allowed_signs = allowed_signs
        self.is_strict = 0 not in allowed_signs
        self._counts = counts
        self._is_piece = is_piece

    def decide(self) -> Finding:
        if self._follows_from_structure():
            return Finding("proved", _BY_STRUCTURE)
        if self.difference.is_zero and not self.is_strict:
            return Finding("proved", "The difference reduces to 0.")
        finding = self._refutation_among(self.trial_points()) or self._decide_by_algebra()
        if finding.status != "undecided":
            return finding
        return self._refutation_among(self._extreme_points()) or finding

    def search(self) -> Finding | None:
        """The refutation at the first of the trial points that gives one."""
        return self._refutation_among(chain(self.trial_points(), self._extreme_points()))

    def _decide_by_algebra(self) -> Finding:
        ratio = self.difference.normal_form
        if not ratio or self.difference.is_zero:  # either past the size budget, or 0 in a strict inequality
            return Finding("undecided")
        if self._follows_from_cases():
            return Finding("proved", "It holds on each side of each kink, and so on the kinks by continuity.")
        if self._follows_from_factors(ratio):
            return Finding("proved", "Every factor of the difference has a proved sign in the open range.")
        if not all(atom.is_Symbol for atom in ratio.field.atoms):
            return Finding("undecided")
        try:
            return self._decide_by_cells(ratio)
        except OverBudget:
            return Finding("undecided")

    def _follows_from_structure(self) -> bool:
        formula = self.difference.left - self.difference.right
        if self.is_strict or self.allowed_signs == {0} or not formula.has(SharedFormula):
            return False
        with suppress(OverBudget):
            return weak_sign_by_structure(formula, self.difference.context) in self.allowed_signs
        return False

    def _follows_from_cases(self) -> bool:
        with suppress(OverBudget, ZeroDivisionError):
            formula = self.difference.left - self.difference.right
            return not self.is_strict and holds_in_each_case(formula, self.allowed_signs, self.difference.context)
        return False

    def _extreme_points(self) -> Iterator[Point]:
        if not self.difference.is_slow_to_evaluate:
            both_sides = sp.Tuple(self.difference.left, self.difference.right)
            yield from extreme_points(both_sides, self.region)

    def trial_points(self) -> Iterator[Point]:
        """Candidates for a counterexample, the simplest first. They need not lie in the domain."""
        is_brief = self._is_piece or self.difference.is_slow_to_evaluate
        yield from self.region.simple_points(_SIMPLE_POINTS_IF_SLOW if is_brief else _SIMPLE_POINTS)
        if self.region.box:
            yield from self.region.scattered_points(_SCATTERED_POINTS)
            yield from self._points_of_narrow_domain()

    def _points_of_narrow_domain(self) -> list[Point]:
        """A point in each cell that the inequalities of the domain cut out, if generic points miss the domain."""
        domain = self.difference.domain
        generic = self.region.scattered_points(_SCATTERED_POINTS)
        if any(self.region.admits(point) and domain.contains(point) for point in generic):
            return []
        bounds = [*self.region.conditions, *(each for each, kind in domain.conditions if kind != "nonzero")]
        bounds = [bound for bound in bounds if is_rational_in_symbols(bound)]
        field = Field(bounds)
        with suppress(OverBudget, ZeroDivisionError):
            polynomials = [part for bound in bounds for part in (field(bound).num, field(bound).den)]
            samples = cylindrical.cell_samples(polynomials, signs.box_by_index(field, self.region.box))
            points = self._as_points(samples, field.atoms)
            return [*points, *_nudged(points)]
        return []

    def _refutation_among(self, points: Iterable[Point]) -> Finding | None:
        """The refutation at the first point of the region and the domain at which the claim certainly fails."""
        for point in points:
            sign = self.difference.sign_at(point, prove_zero=self.is_strict)
            if sign is None or sign in self.allowed_signs:
                continue
            if self.region.admits(point) and self.difference.domain.contains(point) and self._counts(point, sign):
                return Finding("refuted", point=point, sign=sign)
        return None

    def _follows_from_factors(self, ratio: RationalFunction) -> bool:
        """Whether the signs of the factors of the difference prove an inequality."""
        if self.allowed_signs == {0}:
            return False
        proved = signs.sign_of(ratio, self.region.box, self.difference.known_signs)
        if proved is None or proved.sign not in self.allowed_signs:
            return False
        return proved.strict or not self.is_strict

    def _decide_by_cells(self, ratio: RationalFunction) -> Finding:
        """Try a point in each open cell on which a rational function keeps its sign, and then look at its zeros."""
        box = signs.box_by_index(ratio.field, self.region.box)
        samples = self._cell_samples(ratio, box)
        failures = [sample for sample in samples if cylindrical.sign(ratio, sample) not in self.allowed_signs]
        zeros = _zeros_in_one_variable(ratio, box) if self.is_strict else []
        suspects = self._as_points(failures + zeros, ratio.field.atoms)

        refutation = self._refutation_among(chain(suspects, _nudged(self._as_points(failures, ratio.field.atoms))))
        if refutation is not None:
            return refutation
        if failures or not samples or (self.is_strict and not self._rules_out_zeros(ratio, box)):
            return Finding("undecided")
        return Finding("proved", "The difference has the claimed sign between all its real roots in the open range.")

    def _cell_samples(self, ratio: RationalFunction, box: cylindrical.Box) -> list[cylindrical.Sample]:
        """A point in each open cell of the box that meets the region's conditions."""
        conditions = [ratio.field(condition) for condition in self.region.conditions]
        return list(cylindrical.samples_within([ratio.num, ratio.den], conditions, box))

    def _as_points(self, samples: Iterable[cylindrical.Sample], atoms: Sequence[sp.Symbol]) -> list[Point]:
        """Samples as points, the simplest first. A parameter that cancelled out takes its simplest value."""
        simplest = next(self.region.simple_points(1))
        points = []
        for sample in samples:
            points.append(simplest | {atoms[index]: value for index, value in sample.items()})
        return sorted(points, key=complexity)

    def _rules_out_zeros(self, ratio: RationalFunction, box: cylindrical.Box) -> bool:
        """Whether a difference that never changes sign is proved to be nonzero wherever both sides are defined."""
        _, factors = ratio.num.factor()
        for factor, multiplicity in factors:
            if self.difference.known_signs.is_nonzero(expanded(factor, ratio.field)):
                continue
            # A change of sign in an odd power would have shown in the cells. An even power hides it.
            has_no_zero = cylindrical.never_touches_zero if multiplicity % 2 == 1 else cylindrical.never_vanishes
            if not has_no_zero(factor, box):
                return False
        return True


def _zeros_in_one_variable(ratio: RationalFunction, box: cylindrical.Box) -> list[cylindrical.Sample]:
    """The zeros of the numerator in the box, if it depends on one variable. In more, they cannot be listed."""
    variables = [index for index in box if ratio.num.degrees()[index] > 0]
    if len(variables) != 1:
        return []
    (variable,) = variables
    low, high = box[variable]
    return [{variable: root.value} for root in real_roots([univariate(ratio.num, variable)], low, high)]


def _nudged(points: Sequence[Point]) -> Iterator[Point]:
    """Points ever closer to each of `points`, for when a side is 0/0 at the point itself."""
    for digits in _NUDGE_DIGITS:
        for point in points:
            moved = {}
            for position, (symbol, value) in enumerate(point.items()):
                # The steps go as 1/7, 1/9, 1/11, ..., so that the point also leaves a line such as x = y.
                moved[symbol] = value + sp.Rational(1, (7 + 2 * position) * 10**digits)
            yield moved
