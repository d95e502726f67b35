"""Signs of polynomials on a box, by an open cylindrical algebraic decomposition.

The box is cut into cells on which no polynomial changes sign. *Projection* removes one variable at a time, by
discriminants and resultants. *Lifting* puts the variables back, choosing a fraction between each two neighbouring
roots. That gives a point in each cell of full dimension, and so shows every sign that is taken on an open set.

A variable is known by its index in the ring of the polynomials.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import flint
import sympy as sp

from pme_nb.proofs.methods.resultants import discriminant, resultant
from pme_nb.symbolic.flint_types import Polynomial
from pme_nb.symbolic.ranges import Bounds
from pme_nb.symbolic.rational import OverBudget, RationalFunction
from pme_nb.symbolic.roots import real_roots, sample_points, univariate

Box = Mapping[int, Bounds]  # the open interval of each variable
Sample = dict[int, sp.Rational]  # the value of each variable

# A call into FLINT cannot be interrupted, so one that may run for long is not begun. Higher values decide more claims,
# at the risk of overrunning the time limit of a proof.
_HIGHEST_DEGREE = 1_500  # of a polynomial whose roots are isolated
_LARGEST_SUBSTITUTION = 50_000  # terms times degree, of a polynomial in which a variable is changed


def cell_samples(polynomials: Sequence[Polynomial], box: Box) -> Iterator[Sample]:
    """Yield a rational point in each open cell. Raise `OverBudget` if the decomposition would be too large."""
    if not box:
        yield {}
        return
    factors = _irreducible_factors(polynomials)
    # Removing the variable of least degree first keeps the resultants small.
    variable = min(box, key=lambda index: _highest_degree(factors, index))
    if _highest_degree(factors, variable) > _HIGHEST_DEGREE:
        raise OverBudget
    low, high = box[variable]
    other_variables = {index: bounds for index, bounds in box.items() if index != variable}
    with_variable = [factor for factor in factors if factor.degrees()[variable] > 0]
    projected = [factor for factor in factors if factor.degrees()[variable] <= 0]
    if other_variables:
        projected += _projection(with_variable, variable, box[variable])

    for base in cell_samples(projected, other_variables):
        above_base = (univariate(_substituted(factor, base), variable) for factor in with_variable)
        for value in sample_points(real_roots(above_base, low, high), low, high):
            yield base | {variable: value}


def samples_within(
    polynomials: Sequence[Polynomial], conditions: Sequence[RationalFunction], box: Box
) -> Iterator[Sample]:
    """Like `cell_samples`, for the part of the box in which each of `conditions` is positive."""
    boundaries = [part for condition in conditions for part in (condition.num, condition.den)]
    for sample in cell_samples([*polynomials, *boundaries], box):
        if all(sign(condition, sample) > 0 for condition in conditions):
            yield sample


def never_vanishes(factor: Polynomial, box: Box) -> bool:
    """Whether an irreducible polynomial is proved to have no zero in the open box."""
    own_box = {variable: bounds for variable, bounds in box.items() if factor.degrees()[variable] > 0}
    if not own_box:
        return True
    if len(own_box) == 1:
        ((variable, (low, high)),) = own_box.items()
        return not real_roots([univariate(factor, variable)], low, high)
    if has_one_sign_of_coefficients(factor, own_box):
        return True
    is_positive = {value_at(factor, sample) > 0 for sample in cell_samples([factor], own_box)}
    if len(is_positive) > 1:
        return False
    return never_touches_zero(factor, own_box)


def never_touches_zero(factor: Polynomial, box: Box) -> bool:
    """Whether an irreducible polynomial is proved to have no zero at which its sign stays the same.

    Such a zero is a multiple root in every variable. So one variable without multiple roots rules it out.
    """
    for variable in box:
        degree = factor.degrees()[variable]
        if degree <= 0:
            continue
        zero_at_multiple_roots = discriminant(factor, variable) if degree > 1 else factor.derivative(variable)
        if all(never_vanishes(part, box) for part in _irreducible_factors([zero_at_multiple_roots])):
            return True
    return False


def has_one_sign_of_coefficients(polynomial: Polynomial, box: Box) -> bool:
    """Try a quick proof that a polynomial has no zero in the open box. False proves nothing.

    Each variable is changed to one that ranges over the positive numbers. If all coefficients then have one sign, so
    has their sum. A variable that ranges over the whole line is left as it is, and must occur only in even powers.
    """
    unbounded = []
    for variable, (low, high) in box.items():
        degree = polynomial.degrees()[variable]
        if degree <= 0:
            continue
        if len(polynomial) * degree > _LARGEST_SUBSTITUTION or _is_irrational(low) or _is_irrational(high):
            return False
        if low.is_infinite and high.is_infinite:
            unbounded.append(variable)
        else:
            polynomial = _on_positive_axis(polynomial, variable, low, high)

    # Unbounded variables can be 0, so some term must be free of them all.
    has_nonzero_term = False
    is_positive = set()
    for exponents, coefficient in polynomial.terms():
        if any(exponents[variable] % 2 == 1 for variable in unbounded):
            return False
        if all(exponents[variable] == 0 for variable in unbounded):
            has_nonzero_term = True
        is_positive.add(coefficient > 0)
    return has_nonzero_term and len(is_positive) == 1


def sign(ratio: RationalFunction, sample: Sample) -> int:
    """The sign of a rational function at a sample: -1, 1, or 0 at a zero or a pole."""
    product = value_at(ratio.num, sample) * value_at(ratio.den, sample)
    if product == 0:
        return 0
    return 1 if product > 0 else -1


def value_at(polynomial: Polynomial, sample: Sample) -> flint.fmpq:
    """The value of a polynomial at a sample that fixes all its variables."""
    return _substituted(polynomial, sample).leading_coefficient()


def _projection(factors: Sequence[Polynomial], variable: int, bounds: Bounds) -> list[Polynomial]:
    """Polynomials in the other variables, away from whose zeros the roots in `variable` keep their number and order."""
    projected = []
    for factor in factors:
        # A root escapes to infinity where the leading coefficient is 0.
        projected.append(coefficients_in(factor, variable)[-1])
        # Two roots of one factor meet where its discriminant is 0.
        if factor.degrees()[variable] > 1:
            projected.append(discriminant(factor, variable))
        # A root leaves the box where the factor is 0 on a face of it.
        for bound in bounds:
            if _is_irrational(bound):
                raise OverBudget
            if bound.is_Rational:
                projected.append(_substituted(factor, {variable: bound}))
    # Roots of two factors cross where their resultant is 0.
    for first, second in combinations(factors, 2):
        projected.append(resultant(first, second, variable))
    return projected


def _on_positive_axis(polynomial: Polynomial, variable: int, low: sp.Expr, high: sp.Expr) -> Polynomial:
    """A polynomial that takes the same signs for t > 0 as `polynomial` does for low < x < high.

    It substitutes a Möbius transformation x = numerator(t) / denominator(t), and clears the positive denominator.
    """
    ring = polynomial.context()
    t = ring.gen(variable)
    if low.is_infinite:
        numerator, denominator = _to_flint(high) - t, ring.constant(1)
    elif high.is_infinite:
        numerator, denominator = _to_flint(low) + t, ring.constant(1)
    else:
        numerator, denominator = _to_flint(low) + t * _to_flint(high), 1 + t
    degree = polynomial.degrees()[variable]
    return sum(
        coefficient * numerator**power * denominator ** (degree - power)
        for power, coefficient in enumerate(coefficients_in(polynomial, variable))
    )


def coefficients_in(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """The coefficient of each power of `variable`, from the constant term up, by Taylor's formula at 0."""
    coefficients = []
    for power in range(polynomial.degrees()[variable] + 1):
        coefficients.append(polynomial.subs({variable: 0}))
        polynomial = polynomial.derivative(variable) / (power + 1)
    return coefficients


def _irreducible_factors(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    """The distinct irreducible factors of several polynomials, without constants."""
    by_text = {}  # FLINT's polynomials are not hashable
    for polynomial in polynomials:
        if not polynomial.is_constant():
            _, factors = polynomial.factor()
            by_text.update({str(factor): factor for factor, _ in factors})
    return list(by_text.values())


def _highest_degree(polynomials: Iterable[Polynomial], variable: int) -> int:
    return max((polynomial.degrees()[variable] for polynomial in polynomials), default=0)


def _substituted(polynomial: Polynomial, sample: Sample) -> Polynomial:
    """`polynomial` with the variables of `sample` set to their values."""
    if not sample:
        return polynomial
    return polynomial.subs({variable: _to_flint(value) for variable, value in sample.items()})


def _is_irrational(bound: sp.Expr) -> bool:
    """Whether a bound is a finite number that cannot be a coefficient of a rational polynomial."""
    return not (bound.is_Rational or bound.is_infinite)


def _to_flint(value: sp.Rational) -> flint.fmpq:
    return flint.fmpq(value.p, value.q)
