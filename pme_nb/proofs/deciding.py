"""Decide whether left - right has the claimed sign, wherever both sides as typed are defined in a region.

The open box of the region is tried whole. If that settles nothing, it is cut where the domain ends or a formula has a
kink, and each piece is tried. Closed ends are pieces too. A proof stands only if the claim is defined somewhere, and
no verdict stands that rests on the rounding of a float.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, islice
from typing import Literal, NamedTuple, TypeAlias

import sympy as sp

from pme_nb.parsing.domain import DomainCondition
from pme_nb.proofs import rounding
from pme_nb.proofs.difference import Difference
from pme_nb.proofs.domain import Domain
from pme_nb.proofs.open_box import BoxClaim, Finding
from pme_nb.proofs.pieces import Cuts, cuts_at_zeros, pieces
from pme_nb.proofs.points import Point, as_numbers, is_undefined, substituted
from pme_nb.proofs.radicals import kinks
from pme_nb.proofs.region import Region
from pme_nb.proofs.sides import Side
from pme_nb.proofs.verdict import Verdict
from pme_nb.support import limits
from pme_nb.support.errors import shorten
from pme_nb.support.timeouts import time_limit
from pme_nb.symbolic.balls import ball, sign_at
from pme_nb.symbolic.shared import SharedFormula

Relation: TypeAlias = Literal["==", "<", "<=", ">", ">="]

# The signs of left - right for which each relation holds.
ALLOWED_SIGNS = {"==": {0}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}

# How many points are looked at to tell whether the domain cuts the range, or the sides differ by more than rounding.
_POINTS_TO_SURVEY = 20

_ON_EACH_PIECE = "It holds on each piece of the range, cut where the domain ends or a side has a kink."
_DEFINED_NOWHERE = "The claim is defined nowhere in the range, so it says nothing."
_NO_DEFINED_POINT = "No point of the range was found at which both sides are defined."
_WITHIN_ROUNDING = (
    "The verdict would rest on the rounding of a float. "
    'Give exact numbers, such as "1/5" or "0.2" in quotes, here and in the model.'
)


def decide(left: Side, right: Side, relation: str, region: Region) -> Verdict:
    """Decide a claim within the time limit. `relation` is a key of `ALLOWED_SIGNS`.

    It is never "proved" from samples, and never "refuted" without a point at which it certainly fails.
    """
    left = rounding.with_true_precision(_in_region(left, region))
    right = rounding.with_true_precision(_in_region(right, region))
    try:
        with time_limit(limits.PROOF_SECONDS, TimeoutError()):
            return _Claim(left, right, ALLOWED_SIGNS[relation], region).verdict()
    except TimeoutError:
        reason = f"No proof or counterexample was found in {limits.PROOF_SECONDS} s."
        return Verdict("undecided", reason, left.formula - right.formula)


def _in_region(side: Side, region: Region) -> Side:
    """A side in the region's symbols, and without the real parts that SymPy writes, as in |exp(x)| = exp(re(x))."""

    def rewritten(formula: sp.Expr) -> sp.Expr:
        formula = region.in_own_symbols(formula)
        if not formula.has(sp.re, sp.im):
            return formula
        real = {part: part.args[0] for part in formula.atoms(sp.re) if part.args[0].is_rational_function()}
        imaginary = {part: sp.S.Zero for part in formula.atoms(sp.im) if part.args[0].is_rational_function()}
        return formula.xreplace(real | imaginary)

    domain = tuple(DomainCondition(rewritten(expression), kind) for expression, kind in side.domain)
    return replace(side, formula=rewritten(side.formula), domain=domain)


class _Piece(NamedTuple):
    """The claim on an open box of some parameters, with the others `fixed`."""

    fixed: Point
    claim: BoxClaim


class _Claim:
    """The claim that left - right takes only the allowed signs in a region."""

    def __init__(self, left: Side, right: Side, allowed_signs: set[int], region: Region) -> None:
        self.left = left
        self.right = right
        self.allowed_signs = allowed_signs
        self.region = region
        nonzero = [DomainCondition(symbol, "nonzero") for symbol in region.box if symbol.is_nonzero]
        self.domain = Domain(tuple(dict.fromkeys([*left.domain, *right.domain, *nonzero])))
        self.difference = Difference(left.formula, right.formula, region, self.domain)
        self.whole = BoxClaim(self.difference, allowed_signs, partial(self._counts, {}), is_piece=False)
        self._fails_within_rounding = False

    def verdict(self) -> Verdict:
        finding = self.find()
        if finding.point is not None:
            return self._refuted(finding.point, are_equal=finding.sign == 0)
        if next(self._defined_points(), None) is None:
            is_empty = next(self._pieces(self._cuts), None) is None
            return self._undecided(_DEFINED_NOWHERE if is_empty else _NO_DEFINED_POINT)
        if self._fails_within_rounding or (finding.status == "proved" and self._is_proved_by_rounding()):
            return self._undecided(_WITHIN_ROUNDING)
        if finding.status == "proved":
            return Verdict("proved", finding.reason + self._extent(), self._proved_difference())
        reason = "It holds at the points tried, but that is no proof."
        if self.difference.normal_form is None:
            reason = f"The formulas are past the size budget. {reason}"
        return self._undecided(reason)

    def _proved_difference(self) -> sp.Expr:
        if self.allowed_signs == {0}:
            return sp.S.Zero
        difference = self.left.formula - self.right.formula
        # Writing a shared formula out can take far longer than the proof did.
        return difference if difference.has(SharedFormula) else self.difference.formula

    def find(self) -> Finding:
        """Prove or refute the claim, with no regard to whether it is defined anywhere."""
        finding = self.whole.decide()
        if finding.status == "refuted":
            return finding
        if finding.status == "undecided" and (self._cuts or self._is_undefined_inside()):
            return self._find_on(self._pieces(self._cuts), Finding("proved", _ON_EACH_PIECE))
        if not self.region.closed_ends or (finding.status == "proved" and self._extends_to_ends()):
            return finding
        faces = (piece for piece in self._pieces({}) if piece.fixed)
        return self._find_on(faces, finding._replace(reason=f"{finding.reason} It also holds at the closed ends."))

    def _extends_to_ends(self) -> bool:
        """Whether a proof on the open box holds on its faces too, as one of a weak inequality does by continuity."""
        if 0 not in self.allowed_signs:
            return False
        if self.difference.is_zero_on_any_box:
            return True
        formulas = [self.left.formula, self.right.formula, *(each for each, _ in self.domain.conditions)]
        is_dense = all(kind == "nonzero" for _, kind in self.domain.conditions) and not self.region.conditions
        return is_dense and all(formula.is_rational_function() for formula in formulas)

    def _is_undefined_inside(self) -> bool:
        return self.domain.misses(self.region.box, next(self.region.simple_points(1)))

    def _find_on(self, parts: Iterator[_Piece], finding: Finding) -> Finding:
        """A refutation on one of `parts`. Without one, `finding` if each of them is proved."""
        for fixed, claim in parts:
            # Once a proof is out of reach, only a counterexample is worth any time.
            found = claim.decide() if finding.status == "proved" else claim.search()
            if found is None:
                continue
            if found.point is not None:
                return found._replace(point=fixed | found.point)
            if found.status == "undecided":
                finding = found
        return finding

    @cached_property
    def _cuts(self) -> Cuts:
        formulas = [expression for expression, _ in self.domain.conditions]
        formulas += [kink for side in (self.left, self.right) for kink in kinks(side.formula)]
        # A strict claim fails at a zero of the difference, and one on whole numbers may fail only between them.
        zeros_matter = 0 not in self.allowed_signs or any(symbol.is_integer for symbol in self.region.box)
        if zeros_matter and not self.difference.is_slow_to_evaluate:
            formulas.append(self.difference.formula)
        return cuts_at_zeros(formulas, self.region)

    def _pieces(self, cuts: Cuts) -> Iterator[_Piece]:
        """The pieces of the region, less those on which the claim is proved to be undefined."""
        for fixed, box in pieces(self.region, cuts):
            conditions = [substituted(condition, fixed) for condition in self.region.conditions]
            if any(not each.free_symbols and sign_at(each, {}) in (-1, 0) for each in conditions):
                continue
            region = Region(box, conditions)
            domain = self.domain.at(fixed)
            left = substituted(self.left.formula, fixed)
            right = substituted(self.right.formula, fixed)
            if is_undefined(left) or is_undefined(right) or domain.misses(box, next(region.simple_points(1))):
                continue
            difference = Difference(left, right, region, domain)
            yield _Piece(fixed, BoxClaim(difference, self.allowed_signs, partial(self._counts, fixed), is_piece=True))

    def _counts(self, fixed: Point, free: Point, sign: int) -> bool:
        """Whether a point at which the claim fails is a fair counterexample."""
        point = fixed | free
        if any(_has_doubtful_power(side.formula, point) for side in (self.left, self.right)):
            return False
        if sign == 0:
            # Typed floats are taken at their word. That two computed ones happen to be equal shows nothing.
            has_computed = rounding.computed_numbers(self.left) or rounding.computed_numbers(self.right)
            is_rounding = bool(has_computed) and not self.difference.is_zero
        else:
            is_rounding = rounding.is_within_rounding(self.left, self.right, point)
        if is_rounding or self.region.is_near_rounded_end(point):
            self._fails_within_rounding = True
            return False
        return True

    def _defined_points(self) -> Iterator[Point]:
        """Points of the region at which both sides are defined."""
        for fixed, claim in chain([_Piece({}, self.whole)], self._lazy_pieces()):
            difference = claim.difference
            # Generic points come first, since the simplest ones are often poles.
            for point in chain(claim.region.scattered_points(_POINTS_TO_SURVEY), claim.trial_points()):
                if not (claim.region.admits(point) and difference.domain.appears_to_contain(point)):
                    continue
                if _appears_real(difference.left, point) and _appears_real(difference.right, point):
                    yield fixed | point

    def _lazy_pieces(self) -> Iterator[_Piece]:
        """The pieces, without the cost of finding the cuts unless one is asked for."""
        yield from self._pieces(self._cuts)

    def _is_proved_by_rounding(self) -> bool:
        """Whether the claim might fail if its floats had been rounded otherwise."""
        for side, other in ((self.left, self.right), (self.right, self.left)):
            if side.is_rounded_result and not other.rounding and self.difference.is_zero:
                return True
        if 0 in self.allowed_signs or not (self.left.rounding or self.right.rounding):
            return False
        points = islice(self._defined_points(), _POINTS_TO_SURVEY)
        if all(rounding.is_within_rounding(self.left, self.right, point) for point in points):
            return True
        others = rounding.rounded_otherwise(self.left, self.right)
        return any(_Claim(*sides, self.allowed_signs, self.region).find().status != "proved" for sides in others)

    def _extent(self) -> str:
        """A sentence on the domain, if it is seen to leave out a part of the range."""
        points = filter(self.region.admits, self.region.simple_points(_POINTS_TO_SURVEY))
        inequalities = self.domain.inequalities_broken_at(points)
        if not inequalities:
            return ""
        return f" The claim is only about where both sides are defined, which needs {shorten(', '.join(inequalities))}."

    def _refuted(self, point: Point, *, are_equal: bool) -> Verdict:
        left = substituted(self.left.formula, point)
        right = substituted(self.right.formula, point)
        counterexample = {symbol.name: point[symbol] for symbol in self.region.box}
        values = as_numbers(left, right, are_equal=are_equal)
        # What holds on the open box may be no guide to a closed end.
        is_inside = self.region.admits(point)
        difference = self.difference.formula if is_inside else self.left.formula - self.right.formula
        return Verdict("refuted", "It fails at a point in the range.", difference, counterexample, values)

    def _undecided(self, reason: str) -> Verdict:
        return Verdict("undecided", reason, self.difference.formula)


def _has_doubtful_power(formula: sp.Expr, point: Point) -> bool:
    """Whether a negative base has an exponent with a parameter that is no whole number.

    SymPy turns (x^a)^2 into x^(2a), which has a value at x = -1 and a = 1/2, where the former has none.
    """
    for power in formula.atoms(sp.Pow):
        is_whole = all(point[symbol].is_Integer for symbol in power.exp.free_symbols)
        if not is_whole and sign_at(power.base, point) == -1:
            return True
    return False


def _appears_real(formula: sp.Expr, point: Point) -> bool:
    """Whether a formula is real at a point, by SymPy's floats where ball arithmetic cannot tell."""
    if ball(formula, point).is_finite():
        return True
    value = substituted(formula, point).evalf(chop=True)
    return not (is_undefined(value) or value.has(sp.I))
