"""The integral of a rational function of one variable, alone or times an exponential, by partial fractions."""

import sympy as sp

from pme_nb.moments.polyhedral.polyhedra import SignOf, UnknownShape
from pme_nb.moments.univariate.integrals import NotIntegrated
from pme_nb.support import limits
from pme_nb.support.timeouts import time_limit
from pme_nb.symbolic.factored import factored

# The search for the prime factors of a number under a logarithm stops here, as a full one can take very long.
_LARGEST_TRIAL_DIVISOR = 10_000

_HIGH_DEGREE = "a marginal density has a repeated quadratic factor, or one of a higher degree"


def rational_integral(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, sign_of: SignOf) -> sp.Expr:
    """The integral between finite ends, if the denominator has no zero there and no factor of a degree over two.

    >>> x = sp.Symbol("x")
    >>> rational_integral(x / (1 + x), x, sp.S.Zero, sp.S.One, lambda formula: None)
    1 - log(2)
    """
    return sp.Add(*(_of_partial_fraction(part, x, low, high, sign_of) for part in _partial_fractions(function, x)))


def exponential_integral(
    function: sp.Expr, rate: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, sign_of: SignOf
) -> sp.Expr:
    """The integral of function * exp(rate * x), if its poles are real and outside the range.

    The rate is not 0. An end may be infinite if the exponential decays there.

    >>> x = sp.Symbol("x")
    >>> exponential_integral(1 / (1 + x), -sp.S.One, x, sp.S.Zero, sp.oo, sp.sign)
    -E*Ei(-1)
    """
    if not sign_of(rate):
        raise UnknownShape(rate)
    primitives = []
    for fraction in _partial_fractions(function, x):
        if not fraction.as_numer_denom()[1].has(x):
            for n in range(sp.degree(fraction, x) + 1):
                primitives.append((-1) ** n * fraction.diff(x, n) / rate ** (n + 1) * sp.exp(rate * x))
            continue
        for coefficient, pole, order in _real_poles(fraction, x, sign_of):
            _check_outside(pole, low, high, sign_of)
            primitives.append(coefficient * _primitive_at_pole(pole, order, rate, x))
    primitive = sp.Add(*primitives)
    start, end = (primitive.xreplace({x: own}) if own not in (-sp.oo, sp.oo) else 0 for own in (low, high))
    return sp.S(end - start)


def _real_poles(fraction: sp.Expr, x: sp.Symbol, sign_of: SignOf) -> list[tuple[sp.Expr, sp.Expr, int]]:
    """A partial fraction as a sum of coefficient / (x - pole)**order."""
    numerator, base, count = _over_a_power(fraction, x)
    coefficients = sp.Poly(base, x).all_coeffs()
    if len(coefficients) == 2 and not numerator.has(x):
        slope, offset = coefficients
        if not sign_of(slope):
            raise UnknownShape(slope)
        return [(numerator / slope**count, -offset / slope, int(count))]
    a, b, discriminant, sign = _quadratic(numerator, coefficients, count, x, sign_of)
    if sign < 0:
        raise NotIntegrated("an exponential is left over a marginal density with complex zeros")
    poles = [(-b + side * sp.sqrt(discriminant)) / (2 * a) for side in (1, -1)]
    return [((numerator / base.diff(x)).xreplace({x: pole}), pole, 1) for pole in poles]


def _quadratic(
    numerator: sp.Expr, coefficients: list[sp.Expr], count: sp.Expr, x: sp.Symbol, sign_of: SignOf
) -> tuple[sp.Expr, sp.Expr, sp.Expr, int]:
    """a, b, the discriminant and its sign, for a linear form over a x² + b x + c. Other fractions are refused."""
    if len(coefficients) != 3 or count != 1 or sp.degree(numerator, x) > 1:
        raise NotIntegrated(_HIGH_DEGREE)
    a, b, c = coefficients
    discriminant = sp.factor(b**2 - 4 * a * c)
    sign = sign_of(discriminant)
    if not sign:
        raise UnknownShape(discriminant)
    return a, b, discriminant, sign


def _check_outside(pole: sp.Expr, low: sp.Expr, high: sp.Expr, sign_of: SignOf) -> None:
    gaps = [gap for gap, end in ((low - pole, low), (pole - high, high)) if end not in (-sp.oo, sp.oo)]
    signs = [sign_of(gap) for gap in gaps]
    if 1 in signs:
        return
    if None in signs:
        raise UnknownShape(gaps[signs.index(None)])
    raise NotIntegrated("an exponential is left over a marginal density that is 0 at an end of its range")


def _primitive_at_pole(pole: sp.Expr, order: int, rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A primitive of exp(rate * x) / (x - pole)**order, by parts. It tends to 0 where the exponential does."""
    primitive = sp.exp(sp.expand(rate * pole)) * sp.Ei(sp.expand(rate * (x - pole)))
    for n in range(1, order):
        primitive = (rate * primitive - sp.exp(rate * x) / (x - pole) ** n) / n
    return primitive


def _over_a_power(fraction: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """A partial fraction as a numerator, over an irreducible base to some power."""
    numerator, denominator = fraction.as_numer_denom()
    constant, power = sp.factor(denominator).as_independent(x, as_Add=False)
    base, count = power.as_base_exp()
    return numerator / constant, base, count


def _partial_fractions(function: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...]:
    numerator, base, count = _over_a_power(function, x)
    if function.free_symbols == {x} and base.has(x) and sp.degree(base, x) == 1:
        # One pole needs only the numerator's powers of the base, which is far quicker at a high degree.
        slope, offset = sp.Poly(base, x).all_coeffs()
        powers = sp.Poly(numerator, x).compose(sp.Poly((x - offset) / slope, x)).terms()
        return tuple(coefficient * base ** (n - count) for (n,), coefficient in powers)
    with time_limit(limits.SYMPY_SECONDS, NotIntegrated("SymPy does not find its partial fractions")):
        try:
            return tuple(sp.Add.make_args(sp.apart(function, x)))
        except (sp.polys.polyerrors.BasePolynomialError, NotImplementedError):
            raise NotIntegrated("SymPy does not find its partial fractions") from None


def _of_partial_fraction(fraction: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, sign_of: SignOf) -> sp.Expr:
    def change(formula: sp.Expr) -> sp.Expr:
        return formula.xreplace({x: high}) - formula.xreplace({x: low})

    def change_of_log(formula: sp.Expr) -> sp.Expr:
        return _log(formula.xreplace({x: high}) / formula.xreplace({x: low}))

    numerator, denominator = fraction.as_numer_denom()
    if not denominator.has(x):
        return change(sp.Poly(numerator, x).integrate().as_expr()) / denominator
    numerator, base, count = _over_a_power(fraction, x)
    coefficients = sp.Poly(base, x).all_coeffs()
    if len(coefficients) == 2 and not numerator.has(x):
        unscaled = change_of_log(base) if count == 1 else change(base ** (1 - count)) / (1 - count)
        return numerator * unscaled / coefficients[0]
    a, b, discriminant, sign = _quadratic(numerator, coefficients, count, x, sign_of)

    # The numerator is a multiple of the derivative of the base, plus a constant.
    multiple = numerator.diff(x) / (2 * a)
    rest = numerator.xreplace({x: 0}) - multiple * b
    root = sp.sqrt(sign * discriminant)
    slope = 2 * a * x + b
    reciprocal = change_of_log((slope - root) / (slope + root)) if sign > 0 else 2 * change(sp.atan(slope / root))
    return multiple * change_of_log(base) + rest * reciprocal / root


def _log(argument: sp.Expr) -> sp.Expr:
    """The logarithm of a positive formula. A fraction is split into primes, so that equal sums look alike."""
    argument = factored(argument)
    if not argument.is_Rational:
        return sp.log(argument)
    primes = sp.factorrat(argument, limit=_LARGEST_TRIAL_DIVISOR)
    return sp.Add(*(count * sp.log(prime) for prime, count in primes.items()))
