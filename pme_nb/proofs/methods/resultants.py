"""Resultants and discriminants, up to a constant factor, and within a size budget."""

from itertools import pairwise
from math import factorial

import flint

from pme_nb.symbolic.flint_types import Polynomial, UnivariatePolynomial
from pme_nb.symbolic.rational import OverBudget
from pme_nb.symbolic.roots import univariate

# A call into FLINT cannot be interrupted, so one that may run for long is not begun. Higher values decide more claims,
# at the risk of overrunning the time limit of a proof. All three are in the units of `_size`.
_LARGEST_DIRECT = 2_000_000

# In two variables, interpolation is the faster way between these sizes, and it takes many short calls.
_SMALLEST_INTERPOLATED = 100_000
_LARGEST_INTERPOLATED = 12_000_000

_WORD_BITS = 32  # a coefficient counts once more toward the size for each word of this length


def resultant(first: Polynomial, second: Polynomial, variable: int) -> Polynomial:
    """The polynomial in the other variables that is 0 where both have a common root. It may raise `OverBudget`."""
    other = _variable_to_interpolate(first, second, variable)
    return first.resultant(second, variable) if other is None else interpolated(first, second, variable, other)


def discriminant(polynomial: Polynomial, variable: int) -> Polynomial:
    """The polynomial in the other variables that is 0 at a multiple root. It may raise `OverBudget`."""
    other = _variable_to_interpolate(polynomial, polynomial, variable)
    if other is None:
        return polynomial.discriminant(variable)
    with_leading = interpolated(polynomial, polynomial.derivative(variable), variable, other)
    return with_leading / _leading(polynomial, variable)


def interpolated(first: Polynomial, second: Polynomial, variable: int, other: int) -> Polynomial:
    """The resultant in `variable`, from its values at consecutive whole values of the only `other` variable."""
    count = 1 + _degree_bound(first, second, variable, other)
    # Substitution commutes with the resultant only where no leading coefficient is 0.
    leading = univariate(_leading(first, variable) * _leading(second, variable), other)
    start = -count // 2
    for root, _ in sorted(leading.roots()):
        if root.q == 1 and start <= root < start + count:
            start = int(root.p) + 1

    values = []
    for point in range(start, start + count):
        left, right = (univariate(each.subs({other: point}), variable) for each in (first, second))
        values.append(left.resultant(right))
    ring = first.context()
    terms = {}
    for power, coefficient in enumerate(_through(values, start).coeffs()):
        terms[tuple(power if index == other else 0 for index in range(ring.nvars()))] = coefficient
    return ring.from_dict(terms)


def _through(values: list[flint.fmpq], start: int) -> UnivariatePolynomial:
    """The polynomial with these values at start, start + 1, ..., by Newton's forward differences."""
    scaled = flint.fmpq_poly([*values, 1])  # the 1 keeps final zeros from being dropped
    differences = scaled.numer().coeffs()[:-1]
    newton = []
    for order in range(len(values)):
        newton.append(flint.fmpq(differences[0], factorial(order)))
        differences = [after - before for before, after in pairwise(differences)]
    polynomial = flint.fmpq_poly([])
    for order in reversed(range(len(newton))):
        polynomial = polynomial * flint.fmpq_poly([-start - order, 1]) + newton[order]
    return polynomial / scaled.denom()


def _leading(polynomial: Polynomial, variable: int) -> Polynomial:
    """A constant multiple of the coefficient of the highest power of `variable`."""
    for _ in range(polynomial.degrees()[variable]):
        polynomial = polynomial.derivative(variable)
    return polynomial


def _variable_to_interpolate(first: Polynomial, second: Polynomial, variable: int) -> int | None:
    """The one other variable if interpolation pays, or `None` for a direct call. Raise `OverBudget` if neither fits."""
    degrees = zip(first.degrees(), second.degrees(), strict=True)
    others = [index for index, pair in enumerate(degrees) if index != variable and max(pair) > 0]
    size = _size(first, second, variable, others)
    if len(others) == 1 and _SMALLEST_INTERPOLATED < size <= _LARGEST_INTERPOLATED:
        return others[0]
    if size > _LARGEST_DIRECT:
        raise OverBudget
    return None


def _size(first: Polynomial, second: Polynomial, variable: int, others: list[int]) -> int:
    """The entries of the Sylvester matrix, times the words in the longest coefficient, times a bound on the terms."""
    longest_bits = max(coefficient.height_bits() for coefficient in [*first.coeffs(), *second.coeffs()])
    size = int(first.degrees()[variable] + second.degrees()[variable]) ** 2 * (1 + longest_bits // _WORD_BITS)
    for other in others:
        size *= 1 + _degree_bound(first, second, variable, other)
    return int(size)


def _degree_bound(first: Polynomial, second: Polynomial, variable: int, other: int) -> int:
    """The highest degree in `other` that the resultant in `variable` can have."""
    return int(
        second.degrees()[variable] * first.degrees()[other] + first.degrees()[variable] * second.degrees()[other]
    )
