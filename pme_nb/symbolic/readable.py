"""The form in which a result holds a formula: positive factors, squares kept in exponents, and few terms.

This costs more than `factored.to_sympy`, so it is for final results alone.
"""

import math
import operator
import zlib
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import combinations, permutations
from random import Random
from typing import NamedTuple

import flint
import numpy as np
import sympy as sp

from pme_nb.support.errors import PMEError
from pme_nb.symbolic.atoms import is_arithmetic, is_exponential
from pme_nb.symbolic.factored import expanded, factorization, fraction, product, to_sympy
from pme_nb.symbolic.flint_types import ExactFraction, Polynomial
from pme_nb.symbolic.numeric import evaluate
from pme_nb.symbolic.rational import Field, RationalFunction

# A factor's sign is probed at this many points. It only chooses between equal forms, so a wrong guess does no harm.
_PROBES = 5

# The parameters are probed at values that are valid for a correlation, a chance and a scale alike.
_PROBED_RANGE = (0.1, 0.45)

# Other forms are tried only for a sum of at most this many terms. A longer one reads badly in any form.
_MOST_TERMS_TO_REARRANGE = 12

# A common exponential is multiplied into a sum of at most this many terms, which bounds the time that it takes.
_MOST_TERMS_TO_MULTIPLY = 60

# Taking a constant out of a quotient adds a term, so it must save at least this many, and half of the numerator.
_LEAST_TERMS_SAVED = 2

# The indices of one result share their atoms and exponents, and there are seldom more than this.
_CACHED_PARTS = 1_024


class _Factor(NamedTuple):
    polynomial: Polynomial
    exponent: int  # negative in the denominator


def readable(ratio: RationalFunction) -> sp.Expr:
    """`ratio` as a person would write it.

    >>> r = sp.Symbol("r")
    >>> formula = (1 - sp.exp(r**2)) / (2 - 2 * sp.E)
    >>> readable(Field([formula])(formula))
    (exp(r**2) - 1)/(2*(-1 + E))
    """
    if ratio.is_number:
        return to_sympy(ratio)
    field = ratio.field
    if not _is_rational(ratio):
        constant = _constant_part(ratio)
        if constant is not None:
            return fraction(constant) + _as_product(ratio.num - constant * ratio.den, ratio.den, field)
    return _as_product(ratio.num, ratio.den, field)


def node_count(formula: sp.Basic) -> int:
    """The size of the tree of `formula`, which stands for its printed length."""
    return 1 + sum(map(node_count, formula.args))


def _is_rational(ratio: RationalFunction) -> bool:
    atoms = ratio.field.atoms_in(ratio.num) + ratio.field.atoms_in(ratio.den)
    return all(atom.is_Symbol or atom is sp.pi for atom in atoms)


def _constant_part(ratio: RationalFunction) -> ExactFraction | None:
    """The c for which c + (num - c*den)/den is shorter, as in 1/2 + ... for a Shapley effect of two inputs."""
    if len(ratio.num) > _MOST_TERMS_TO_REARRANGE or not 1 < len(ratio.den) <= _MOST_TERMS_TO_REARRANGE:
        return None
    above = dict(ratio.num.terms())
    quotients = Counter(above[monomial] / below for monomial, below in ratio.den.terms() if monomial in above)
    for constant, _ in quotients.most_common(1):
        rest = ratio.num - constant * ratio.den
        is_shorter = len(ratio.num) - len(rest) >= max(_LEAST_TERMS_SAVED, len(rest))
        if constant > 0 and is_shorter and not rest.is_zero():
            return constant
    return None


def _as_product(num: Polynomial, den: Polynomial, field: Field) -> sp.Expr:
    coefficient = flint.fmpq(1)
    factors = []
    for polynomial, side in ((num, 1), (den, -1)):
        content, found = factorization(polynomial, field)
        coefficient *= content**side
        factors += [_Factor(factor, side * int(multiplicity)) for factor, multiplicity in found]
    sign, factors = _oriented(1 if coefficient > 0 else -1, _rejoined(factors, field), field)
    powers = [(expanded(factor.polynomial, field), factor.exponent) for factor in factors]
    number = fraction(sign * abs(coefficient))
    if not any(map(is_exponential, field.atoms)):
        return product(number, [base**exponent for base, exponent in powers])
    forms = [product(number, placed) for placed in _placings_of_exponential(powers)]
    return min(map(_with_squares, forms), key=node_count)


def _rejoined(factors: list[_Factor], field: Field) -> list[_Factor]:
    """Multiply factors in exponentials back together where that saves terms, as for (exp(r) - 1)*(exp(r) + 1)."""
    groups: dict[tuple[int, frozenset[sp.Expr]], list[Polynomial]] = {}
    kept = []
    for factor in factors:
        atoms = frozenset(field.atoms_in(factor.polynomial))
        if len(factor.polynomial) > 1 and any(map(is_exponential, atoms)):
            groups.setdefault((factor.exponent, atoms), []).append(factor.polynomial)
        else:
            kept.append(factor)
    for (exponent, _), group in groups.items():
        whole = reduce(operator.mul, group)
        is_shorter = len(whole) < sum(map(len, group))
        kept += [_Factor(polynomial, exponent) for polynomial in ([whole] if is_shorter else group)]
    return kept


def _oriented(sign: int, factors: list[_Factor], field: Field) -> tuple[int, list[_Factor]]:
    """The same product, with its factors positive where that can be told, and a leading minus only if it is needed."""
    oriented = []
    for polynomial, exponent in factors:
        # A polynomial in parameters alone has its lowest term positive, which writes 1 - r rather than r - 1.
        has_only_symbols = all(atom.is_Symbol for atom in field.atoms_in(polynomial))
        probed = 0 if has_only_symbols else _probed_sign(polynomial, field)
        if (probed or polynomial.coefficient(len(polynomial) - 1)) < 0:
            polynomial = -polynomial
            sign *= (-1) ** abs(exponent)
        oriented.append(_Factor(polynomial, exponent))
    if sign > 0:
        return sign, oriented

    # A difference can take the minus sign in. The best one is negative, and the next best has no fixed sign.
    differences = [
        (_probed_sign(polynomial, field), place)
        for place, (polynomial, exponent) in enumerate(oriented)
        if exponent % 2 and min(polynomial.coeffs()) < 0
    ]
    if differences:
        probed, place = min(differences)
        polynomial, exponent = oriented[place]
        if probed <= 0 or (exponent > 0 and expanded(polynomial, field).as_ordered_terms()[0].as_coeff_Mul()[0] < 0):
            oriented[place] = _Factor(-polynomial, exponent)
            return 1, oriented
    return sign, oriented


def _probed_sign(polynomial: Polynomial, field: Field) -> int:
    """1 or -1 if `polynomial` has that sign at each probe at which it has a value, and otherwise 0."""
    coefficients = polynomial.coeffs()
    if min(coefficients) > 0:
        return 1
    used = set(field.atoms_in(polynomial))
    columns = [_probed_values(atom) if atom in used else (0.0,) * _PROBES for atom in field.atoms]
    signs = set()
    for point in set(zip(*columns, strict=True)):
        if all(map(math.isfinite, point)):
            value = polynomial(*(flint.fmpq(*coordinate.as_integer_ratio()) for coordinate in point))
            signs.add((value > 0) - (value < 0))
    return signs.pop() if len(signs) == 1 else 0


@lru_cache(maxsize=_CACHED_PARTS)
def _probed_values(atom: sp.Expr) -> tuple[float, ...]:
    point = {}
    for symbol in atom.free_symbols:
        random = Random(zlib.crc32(symbol.name.encode()))  # the same values for a name in every atom and every run
        sizes = np.array([random.uniform(*_PROBED_RANGE) for _ in range(_PROBES)])
        point[symbol] = -sizes if symbol.is_nonpositive else sizes
    try:
        return tuple(float(value) for value in np.broadcast_to(evaluate(atom, point), _PROBES).real)
    except (PMEError, TypeError, ValueError, OverflowError):
        return (math.nan,) * _PROBES


def _placings_of_exponential(powers: list[tuple[sp.Expr, int]]) -> Iterator[list[sp.Expr]]:
    """The factors with their common exponential in front, and then with it multiplied into each short sum in turn."""
    yield [base**exponent for base, exponent in powers]
    common = sp.Add(*(base.as_base_exp()[1] * exponent for base, exponent in powers if is_exponential(base)))
    others = [(base, exponent) for base, exponent in powers if not is_exponential(base)]
    for place, (base, exponent) in enumerate(others):
        is_short_sum = base.is_Add and abs(exponent) == 1 and len(base.args) <= _MOST_TERMS_TO_MULTIPLY
        # Moving the exponential across the line would fill the sum with negative exponents. Beside Phi and its like,
        # those are normal densities, and belong there.
        stays_on_its_side = not any(term.could_extract_minus_sign() for term in sp.Add.make_args(exponent * common))
        if (
            common != 0
            and is_short_sum
            and (stays_on_its_side or not all(map(is_exponential, base.atoms(sp.Function))))
        ):
            terms = [product(sp.S.One, [*sp.Mul.make_args(term), sp.exp(exponent * common)]) for term in base.args]
            rest = others[:place] + others[place + 1 :]
            yield [sp.Add(*terms) ** exponent, *(other**power for other, power in rest)]


def _with_squares(formula: sp.Expr) -> sp.Expr:
    """`formula` with the squares in its exponents put together again. The arguments of other functions stay."""
    if isinstance(formula, sp.exp):
        exponent = _completed_squares(formula.exp)
        return formula if exponent == formula.exp else sp.exp(exponent)
    if not is_arithmetic(formula):
        return formula
    arguments = tuple(map(_with_squares, formula.args))
    return formula if arguments == formula.args else formula.func(*arguments)


@lru_cache(maxsize=_CACHED_PARTS)
def _completed_squares(exponent: sp.Expr) -> sp.Expr:
    """A polynomial as a multiple of one square, or else with each u**2 + 2*u*v + v**2 in it as (u + v)**2."""
    terms = sp.Add.make_args(exponent)
    if len(terms) < 3 or not exponent.is_polynomial():
        return exponent
    whole = _as_square(exponent)
    if whole is not None:
        return whole
    if len(terms) <= _MOST_TERMS_TO_REARRANGE:
        for triple in combinations(terms, 3):
            if any(mixed**2 == 4 * first * last for first, mixed, last in permutations(triple)):
                square = _as_square(sp.Add(*triple))
                if square is not None:
                    return square + _completed_squares(exponent - sp.Add(*triple))
    return exponent


def _as_square(polynomial: sp.Expr) -> sp.Expr | None:
    """`polynomial` as a monomial times the square of a sum, if it is one."""
    factored = to_sympy(Field([polynomial])(polynomial))
    sums = [factor for factor in sp.Mul.make_args(factored) if factor.as_base_exp()[0].is_Add]
    if len(sums) != 1 or sums[0].as_base_exp()[1] != 2:
        return None
    base = sums[0].base
    if base.as_ordered_terms()[0].could_extract_minus_sign():
        return factored / sums[0] * (-base) ** 2
    return factored
