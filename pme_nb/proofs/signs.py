"""Prove that a formula keeps a sign on a box, one factor at a time."""

from contextlib import suppress

import flint
import sympy as sp

from pme_nb.proofs import intervals
from pme_nb.proofs.context import NOTHING_KNOWN, Context, Known, Sign
from pme_nb.proofs.intervals import Box
from pme_nb.proofs.methods import cylindrical
from pme_nb.proofs.methods.bisection import sign_by_bisection
from pme_nb.proofs.methods.exponentials import sign_by_exponents
from pme_nb.proofs.methods.monotonicity import sign_by_monotonicity
from pme_nb.proofs.methods.quadratics import sign_by_discriminant
from pme_nb.proofs.methods.relaxation import sign_by_relaxation
from pme_nb.proofs.methods.squaring import sign_by_squaring
from pme_nb.proofs.region import Region
from pme_nb.symbolic.balls import ball, sign_at
from pme_nb.symbolic.factored import expanded, fraction
from pme_nb.symbolic.flint_types import Polynomial
from pme_nb.symbolic.rational import Field, OverBudget, RationalFunction, is_rational_in_symbols
from pme_nb.symbolic.roots import simplest_between

_POSITIVE = Sign(1, strict=True)

# How many points are looked at for both signs, which spares the methods that would then fail.
_POINTS_BEFORE_PROVING = 24

# With more variables than this, a cylindrical decomposition is left until the discriminant has been tried.
_FEW_VARIABLES = 2

_LOW_DEGREE = 4  # of a polynomial in more variables whose decomposition is still quick

# The methods for a factor that is more than a polynomial in the parameters, the cheapest first.
_METHODS = (sign_by_exponents, sign_by_discriminant, sign_by_squaring, sign_by_relaxation, sign_by_monotonicity)


def sign_of(ratio: RationalFunction, box: Box, known: Known = NOTHING_KNOWN) -> Sign | None:
    """The sign of `ratio` wherever it is defined, if the signs of its factors prove one."""
    if not ratio:
        return Sign(1, strict=False)
    numerator = _sign_of_product(ratio.num, ratio.field, box, known, zeros_matter=True)
    if numerator is None:
        return None
    # The ratio is not defined at the zeros of its denominator.
    denominator = _sign_of_product(ratio.den, ratio.field, box, known, zeros_matter=False)
    if denominator is None:
        return None
    return Sign(numerator.sign * denominator.sign, numerator.strict)


def sign_of_formula(formula: sp.Expr, box: Box, known: Known = NOTHING_KNOWN) -> Sign | None:
    """Like `sign_of`, for a SymPy formula."""
    return sign_of(Field([formula])(formula), box, known)


def context_of(box: Box, known: Known) -> Context:
    """What the methods need to ask this module for signs."""
    return Context(box, known, sign_of_formula)


def factors_of(formula: sp.Expr) -> tuple[sp.Rational, list[tuple[sp.Expr, int]]]:
    """A constant, and factors with their exponents. Wherever `formula` is defined, it is their product.

    >>> factors_of(2 / sp.Symbol("x") ** 2)
    (2, [(x, -2)])
    """
    field = Field([formula])
    has_irrational_root = any(atom.is_Pow and atom.is_number for atom in field.atoms)
    if has_irrational_root and any(power.exp.is_negative and power.base.is_Add for power in formula.atoms(sp.Pow)):
        # The field writes 1/(x + sqrt(2)) as (x - sqrt(2))/(x^2 - 2), whose factors are 0 where the formula is not.
        constant, rest = formula.as_coeff_Mul(rational=True)
        parts = sp.Mul.make_args(rest)
        return constant, [
            (each.base, int(each.exp)) if each.is_Pow and each.exp.is_Integer else (each, 1) for each in parts
        ]

    ratio = field(formula)
    constant = sp.S.One
    factors = []
    for polynomial, exponent in ((ratio.num, 1), (ratio.den, -1)):
        content, irreducible = polynomial.factor()
        constant *= fraction(flint.fmpq(content)) ** exponent
        factors += [(expanded(factor, field), exponent * int(multiplicity)) for factor, multiplicity in irreducible]
    return constant, factors


def box_by_index(field: Field, box: Box) -> cylindrical.Box:
    """The bounds of those symbols that are atoms of `field`, keyed by their index in its polynomials."""
    return {field.index[symbol]: bounds for symbol, bounds in box.items() if symbol in field.index}


def _sign_of_product(
    polynomial: Polynomial, field: Field, box: Box, known: Known, *, zeros_matter: bool
) -> Sign | None:
    """The sign of a polynomial, from those of its factors. It is never proved strict unless `zeros_matter`."""
    content, factors = polynomial.factor()
    sign = 1 if content > 0 else -1
    strict = zeros_matter
    for factor, multiplicity in factors:
        is_square = multiplicity % 2 == 0
        formula = expanded(factor, field) if known.nonzero or known.nonnegative else None
        may_be_zero = zeros_matter and not (formula is not None and known.is_nonzero(formula))
        if is_square and not may_be_zero:
            continue
        proved = _sign_of_factor(factor, field, box, known)
        if proved is None and formula is not None:
            proved = next((Sign(each, strict=False) for each in (1, -1) if each * formula in known.nonnegative), None)
        if not is_square:
            if proved is None:
                return None
            sign *= proved.sign
        if may_be_zero and (proved is None or not proved.strict):
            strict = False
    return Sign(sign, strict)


def _sign_of_factor(factor: Polynomial, field: Field, box: Box, known: Known) -> Sign | None:
    """The sign of an irreducible factor, by the first method that applies to it."""
    atoms = field.atoms_in(factor)
    if all(atom.is_Symbol for atom in atoms):
        with suppress(OverBudget):
            return _sign_in_parameters(factor, field, {atom: box[atom] for atom in atoms}, context_of(box, known))

    formula = expanded(factor, field)
    if not formula.free_symbols:
        sign = sign_at(formula, {})
        return Sign(sign, strict=True) if sign else None

    is_one_atom = len(atoms) == 1 and len(factor) == 1
    if is_one_atom and _is_absolute_value_or_root(formula):
        # It is never negative, and it is 0 only where its argument is.
        return Sign(1, strict=_is_never_zero(formula.args[0], box, known))

    if formula.is_Pow and sign_of_formula(formula.base, box, known) == _POSITIVE:
        return _POSITIVE

    own_box = {symbol: box[symbol] for symbol in sorted(formula.free_symbols, key=str)}
    sign = intervals.sign_on(formula, own_box)
    if sign is not None:
        return Sign(sign, strict=True)
    context = context_of(box, known)
    if _is_seen_to_change_sign(formula, context):
        return None
    # Bisection is quick on an interval, and slow on a box.
    proved = sign_by_bisection(formula, own_box) if len(own_box) == 1 else None
    if known.depth > 0 and not formula.has(sp.I):
        if formula.has(sp.tan):
            in_sines = formula.replace(sp.tan, lambda angle: sp.sin(angle) / sp.cos(angle))
            with suppress(OverBudget):
                proved = proved or context.deeper().sign(in_sines)
        for method in _METHODS:
            if proved is None:
                with suppress(OverBudget):
                    proved = method(factor, field, context.deeper())
    # Inside another method's attempt, only a cheap failure leaves time for the next one.
    is_outermost = known.depth == NOTHING_KNOWN.depth
    if len(own_box) > 1 and is_outermost and (proved is None or not proved.strict):
        return sign_by_bisection(formula, own_box) or proved
    return proved


def _is_seen_to_change_sign(formula: sp.Expr, context: Context) -> bool:
    conditions = context.known.conditions
    symbols = formula.free_symbols.union(*(condition.free_symbols for condition in conditions))
    region = Region({symbol: bounds for symbol, bounds in context.box.items() if symbol in symbols})
    seen = set()
    for point in region.scattered_points(_POINTS_BEFORE_PROVING):
        if all(ball(condition, point) > 0 for condition in conditions):
            value = ball(formula, point)
            if value > 0 or value < 0:
                seen.add(value > 0)
            if len(seen) > 1:
                return True
    return False


def _sign_in_parameters(factor: Polynomial, field: Field, own_box: Box, context: Context) -> Sign | None:
    """The sign of an irreducible polynomial in the parameters of `own_box`, where the known conditions hold."""
    box = box_by_index(field, own_box)
    conditions = [each for each in context.known.conditions if each.free_symbols & own_box.keys()]
    if (len(box) <= _FEW_VARIABLES and not conditions) or cylindrical.has_one_sign_of_coefficients(factor, box):
        return _sign_of_polynomial(factor, box)

    formula = expanded(factor, field)
    conditions = [each for each in conditions if is_rational_in_symbols(each)]
    joint = Field([formula, *conditions])
    polynomial = joint(formula)
    bounds = [joint(condition) for condition in conditions]
    for bound in bounds:
        multiple = bound / polynomial
        if multiple and multiple.is_number:
            return Sign(1 if multiple.num.leading_coefficient() > 0 else -1, strict=True)
    if _is_seen_to_change_sign(formula, context):
        return None

    proved = None
    if len(box) > _FEW_VARIABLES and context.known.depth > 0:
        proved = sign_by_discriminant(factor, field, context.deeper())
    if proved is not None and (proved.strict or len(box) > _FEW_VARIABLES + 1):
        return proved
    with suppress(OverBudget):
        # The whole box can show a strict sign, but is worth a decomposition of its own only if that is small.
        if not bounds or len(box) <= _FEW_VARIABLES or factor.total_degree() <= _LOW_DEGREE:
            proved = _sign_of_polynomial(factor, box) or proved
    if proved is not None:
        return proved
    samples = cylindrical.samples_within([polynomial.num], bounds, box_by_index(joint, context.box))
    signs_taken = {cylindrical.sign(polynomial, sample) for sample in samples}
    return Sign(signs_taken.pop(), strict=False) if len(signs_taken) == 1 else None


def _is_never_zero(formula: sp.Expr, box: Box, known: Known) -> bool:
    constant, factors = factors_of(formula)
    for factor, exponent in factors:
        if exponent > 0 and not known.is_nonzero(factor):
            proved = sign_of_formula(factor, box, known)
            if proved is None or not proved.strict:
                return False
    return bool(constant != 0)


def _is_absolute_value_or_root(formula: sp.Expr) -> bool:
    """A root of any order counts, since a fractional power of a negative number is not defined."""
    return isinstance(formula, sp.Abs) or bool(formula.is_Pow and formula.exp.is_Rational and formula.exp.q > 1)


def _sign_of_polynomial(factor: Polynomial, box: cylindrical.Box) -> Sign | None:
    """The sign of an irreducible polynomial in the parameters, or `None` if it takes both signs."""

    def sign_at_sample(sample: cylindrical.Sample) -> int:
        return 1 if cylindrical.value_at(factor, sample) > 0 else -1

    if cylindrical.has_one_sign_of_coefficients(factor, box):
        any_point = {index: simplest_between(low, high) for index, (low, high) in box.items()}
        return Sign(sign_at_sample(any_point), strict=True)

    signs_taken = {sign_at_sample(sample) for sample in cylindrical.cell_samples([factor], box)}
    if len(signs_taken) > 1:
        return None
    (sign,) = signs_taken
    try:
        return Sign(sign, strict=cylindrical.never_vanishes(factor, box))
    except OverBudget:
        return Sign(sign, strict=False)
