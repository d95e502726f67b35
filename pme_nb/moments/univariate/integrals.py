"""Definite integrals by SymPy: cut at kinks, limited in time, and checked against quadrature.

SymPy's integrator can run without end, and can return a wrong value, such as a finite one across a pole.
So it is given only smooth pieces, and its answer counts only if numerical quadrature agrees, at negative values
of the parameters as well as positive ones.
"""

from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import mpmath
import sympy as sp
from sympy.calculus.util import function_range

from pme_nb.moments.exponentials import is_natural_power
from pme_nb.support import limits
from pme_nb.support.timeouts import time_limit
from pme_nb.symbolic.names import Z, contradicts, real_dummies
from pme_nb.symbolic.roots import is_less, simplest_between

# Functions with a kink or a jump, which SymPy can rewrite as `Piecewise`.
_NOT_SMOOTH = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Heaviside)

# The same moments come up for many coalitions and parameter values. The bound only limits memory.
_CACHED_INTEGRALS = 2048

# The branch between two kinks is read off at one point, at least this share of the width past the first kink.
# Any inner point would serve, so the value is arbitrary.
_KINK_MARGIN = sp.Rational(1, 101)

# Quadrature splits a finite interval into this many equal parts. More follow oscillation better, and take longer.
_QUADRATURE_PARTS = 8

# Parameters are tried at these multiples of a number a little below 1. Quadrature is not reliable much farther out.
_TRIAL_SCALES = (1, -1, 3, -3)

# The integral of |integrand| only sets the scale of the tolerance, so a coarse rule is enough.
_SCALE_DEGREE = 3

# The check is for wrong formulas rather than for digits, so it allows this error relative to that scale...
_RELATIVE_TOLERANCE = 1e-6
# ...plus this multiple of the error that quadrature reports, which is only an estimate.
_ERROR_MULTIPLE = 10
# The reported error counts up to this share of the scale, or a divergent integral would match any value.
_LARGEST_RELATIVE_ERROR = 1e-2


class NotIntegrated(Exception):
    """No closed form that can be trusted was found. The message says why, as a clause of a longer sentence."""


class Divergent(Exception):
    """The integral is infinite or undefined."""


class _Piece(NamedTuple):
    """An integral over `Z`, yet to be done."""

    integrand: sp.Expr
    low: sp.Expr
    high: sp.Expr

    @property
    def parameters(self) -> set[sp.Symbol]:
        return (self.integrand.free_symbols | self.low.free_symbols | self.high.free_symbols) - {Z}


@lru_cache(maxsize=_CACHED_INTEGRALS)
def integral(integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral over the variable `Z` from `low` to `high`, for generic real values of any parameters.

    It raises `Divergent` or `NotIntegrated` if it has no answer.

    >>> integral(abs(4 * Z - 2), sp.S(0), sp.S(1))
    1
    """
    real = real_dummies(_Piece(integrand, low, high).parameters)
    with time_limit(limits.SYMPY_SECONDS, NotIntegrated(f"SymPy found no integral in {limits.SYMPY_SECONDS} s")):
        pieces = _smooth_pieces(_Piece(integrand.xreplace(real), low.xreplace(real), high.xreplace(real)))
        if any(_has_moving_singularity(piece) for piece in pieces):
            raise NotIntegrated("it is finite only for some values of a parameter, which needs a value in params=")
        total = sp.Add(*(_checked_integral(piece) for piece in pieces))
    return total.xreplace({dummy: symbol for symbol, dummy in real.items()})


def _smooth_pieces(whole: _Piece) -> list[_Piece]:
    """The intervals between kinks and jumps, each with the branch of the integrand that holds on it."""
    integrand, low, high = whole
    steps = steps_in(integrand, Z)
    if steps:
        innermost = next(step for step in steps if not steps_in(step.args[0], Z))
        return [piece for level in _between_steps(whole, innermost) for piece in _smooth_pieces(level)]
    piecewise = integrand.replace(
        lambda node: isinstance(node, _NOT_SMOOTH) and node.has(Z), lambda node: node.rewrite(sp.Piecewise, deep=False)
    )
    conditions = [condition for condition in piecewise.atoms(sp.Rel) if condition.has(Z)]
    if not conditions:
        return [whole]
    if low.free_symbols or high.free_symbols or any(condition.free_symbols != {Z} for condition in conditions):
        raise NotIntegrated("its kinks move with a parameter, which needs a value in params=")
    ends = [low, *_switching_points(conditions, sp.Interval.open(low, high)), high]
    intervals = [(start, end) for start, end in pairwise(ends) if is_less(start, end)]
    return [_Piece(_branch_between(piecewise, start, end), start, end) for start, end in intervals]


def steps_in(formula: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr]:
    """The floors and ceilings in `formula` that depend on `symbol`."""
    return [step for step in sp.ordered(formula.atoms(sp.floor, sp.ceiling)) if step.has(symbol)]


def _between_steps(whole: _Piece, step: sp.Expr) -> list[_Piece]:
    """The intervals on which the floor or ceiling `step` is constant, each with that constant in its place."""
    integrand, low, high = whole
    argument = step.args[0]
    if _Piece(argument, low, high).parameters:
        raise NotIntegrated("its steps move with a parameter, which needs a value in params=")
    ends = [low, *_whole_number_points(argument, low, high), high]
    pieces = []
    for start, end in pairwise(ends):
        if is_less(start, end):
            # An argument can touch a whole number without crossing it, but only at one of the ends.
            level = step.xreplace({Z: simplest_between(start + (end - start) * _KINK_MARGIN, end)})
            pieces.append(_Piece(integrand.xreplace({step: level}), start, end))
    return pieces


def _whole_number_points(argument: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
    """Where a continuous `argument` is a whole number, in order."""
    slope = argument.diff(Z)
    if not (high - low).is_finite or argument.has(*_NOT_SMOOTH, sp.Piecewise):
        raise NotIntegrated("its steps cannot be listed")
    if slope.has(Z):
        try:
            values = function_range(argument, Z, sp.Interval(low, high))
            least, greatest = values.inf, values.sup
        except (NotImplementedError, TypeError, ValueError):
            raise NotIntegrated("its steps cannot be listed") from None
    else:
        least, greatest = sorted(argument.xreplace({Z: end}) for end in (low, high))
    if not greatest - least <= limits.FLOOR_STEPS:
        raise NotIntegrated(f"it has over {limits.FLOOR_STEPS:,} steps")
    levels = range(int(sp.ceiling(least)), int(sp.floor(greatest)) + 1)
    if slope.has(Z):
        crossings = [sp.Gt(argument, level, evaluate=False) for level in levels]
        return _switching_points(crossings, sp.Interval.open(low, high))
    return sorted((level - argument.xreplace({Z: sp.S.Zero})) / slope for level in levels)


def _switching_points(conditions: list[sp.Rel], interval: sp.Interval) -> list[sp.Expr]:
    """Where a condition may change its truth, in order: the zeros and poles of the difference of its sides."""
    differences = [condition.lhs - condition.rhs for condition in conditions]
    zeros = sp.Union(*(sp.solveset(difference, Z, interval) for difference in differences))
    poles = sp.Union(*(sp.solveset(sp.denom(sp.together(difference)), Z, interval) for difference in differences))
    points = sp.Union(zeros, poles)
    if not (isinstance(points, sp.FiniteSet) or points is sp.S.EmptySet):
        raise NotIntegrated("its kinks cannot be listed")
    return sorted(points)


def _branch_between(piecewise: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """`piecewise` with every condition decided, on an interval where none of them switches."""
    width = end - start
    if width.is_finite:
        start += width * _KINK_MARGIN
    inside = simplest_between(start, end)
    return piecewise.replace(lambda node: isinstance(node, sp.Rel) and node.has(Z), lambda node: node.subs(Z, inside))


def _has_moving_singularity(piece: _Piece) -> bool:
    """Whether some parameter could move a pole or a branch point into the interval."""
    # The integrand may be singular wherever one of these is zero.
    critical = [power.base for power in piece.integrand.atoms(sp.Pow) if not is_natural_power(power)]
    critical += [logarithm.args[0] for logarithm in piece.integrand.atoms(sp.log)]
    critical += [sp.cos(tangent.args[0]) for tangent in piece.integrand.atoms(sp.tan)]

    known_sign = {Z: sp.Dummy(positive=True)} if piece.low.is_nonnegative else {}
    for formula in critical:
        moves = formula.has(Z) and _Piece(formula, piece.low, piece.high).parameters
        if moves and not formula.xreplace(known_sign).is_positive:
            return True
    return False


def _checked_integral(piece: _Piece) -> sp.Expr:
    """SymPy's value of one smooth piece, if it is real, finite, in closed form and confirmed by quadrature."""
    if not piece.parameters and (piece.high - piece.low).is_finite and piece.integrand.is_polynomial(Z):
        # A polynomial needs no check, which counts where a floor makes hundreds of pieces.
        primitive = sp.Poly(piece.integrand, Z).integrate().as_expr()
        return sp.expand(primitive.xreplace({Z: piece.high}) - primitive.xreplace({Z: piece.low}))
    try:
        value = sp.integrate(sp.expand_mul(piece.integrand), (Z, piece.low, piece.high))
    except Exception as error:  # SymPy's integrator fails in many ways
        raise NotIntegrated(f"SymPy's integrator raised {type(error).__name__}") from None

    # For generic values of the parameters, every equation between them is false.
    value = value.replace(lambda node: isinstance(node, sp.Eq | sp.Ne), lambda node: sp.S(isinstance(node, sp.Ne)))

    # A power 0**p is 0 or infinite according to the sign of p, so it hides a case distinction.
    if value.has(sp.Piecewise) or any(power.base == 0 for power in value.atoms(sp.Pow)):
        raise NotIntegrated("its integral depends on the range of a parameter, which needs a value in params=")
    if value.has(sp.oo, -sp.oo, sp.zoo, sp.nan) and not value.has(sp.Integral, sp.AccumBounds):
        raise Divergent
    if value.has(sp.I):
        value = sp.expand_complex(value)
    if value.has(sp.Integral, sp.AccumBounds, sp.I, sp.hyper, sp.meijerg, sp.exp_polar):
        raise NotIntegrated("SymPy finds no real closed form for its integral")
    _check_by_quadrature(value, piece)
    return value


def _check_by_quadrature(value: sp.Expr, piece: _Piece) -> None:
    """Raise `NotIntegrated` unless quadrature confirms `value` at each trial point where the integral makes sense."""
    verdicts = []
    for point in _trial_points(piece.parameters):
        numeric = _Piece(*(formula.xreplace(point) for formula in piece))
        if _is_real_integral(numeric):
            verdicts.append(_matches_quadrature(value.xreplace(point), numeric))
    if not any(verdicts):
        raise NotIntegrated("SymPy's integral disagrees with quadrature, and may be infinite")
    if not all(verdicts):
        raise NotIntegrated(
            "SymPy's integral holds only for some values of a parameter, which needs a value in params="
        )


def _is_real_integral(piece: _Piece) -> bool:
    """Whether the ends are in order and the integrand is real. Where they are not, the law or the model is invalid."""
    integrand, low, high = piece
    if not (low.is_extended_real and high.is_extended_real and is_less(low, high)):
        return False
    sample = integrand.xreplace({Z: simplest_between(low, high)}).evalf()
    return not sample.has(sp.I)


def _matches_quadrature(value: sp.Expr, piece: _Piece) -> bool:
    """Whether `value` agrees with numerical quadrature. Neither it nor `piece` has parameters."""
    low = float(piece.low)
    high = float(piece.high)
    # The rule for the scale has its nodes among those of the other, so its values are at hand.
    function = cache(sp.lambdify(Z, piece.integrand, "mpmath"))
    cuts = mpmath.linspace(low, high, _QUADRATURE_PARTS + 1) if mpmath.isfinite(high - low) else [low, high]
    try:
        claimed = complex(value)
        found, error = mpmath.quad(function, cuts, error=True)
        scale = mpmath.quad(lambda z: abs(function(z)), cuts, maxdegree=_SCALE_DEGREE)
    except (ArithmeticError, NameError, TypeError, ValueError):  # NameError: mpmath lacks one of the functions
        return False
    tolerance = _RELATIVE_TOLERANCE * scale + _ERROR_MULTIPLE * min(error, _LARGEST_RELATIVE_ERROR * scale)
    return bool(abs(found - claimed) <= tolerance)


def _trial_points(parameters: set[sp.Symbol]) -> list[dict[sp.Symbol, sp.Rational]]:
    """Points on each side of -1, 0 and 1, where formulas tend to change, and with one parameter alone negative."""
    symbols = sorted(parameters, key=str)
    rows = [[scale] * len(symbols) for scale in _TRIAL_SCALES]
    for negative in symbols:
        rows.append([-1 if symbol == negative else 1 for symbol in symbols])
    points = []
    for scales in rows:
        point = {symbol: _trial_value(symbol, n, scales[n]) for n, symbol in enumerate(symbols)}
        if point not in points:
            points.append(point)
    return points


def _trial_value(symbol: sp.Symbol, n: int, scale: int) -> sp.Rational:
    """`scale` times a size that differs for each n, with the sign turned if the symbol's assumptions demand it."""
    if symbol.is_integer:
        value = sp.sign(scale) * (1 + abs(scale) + n)
        if contradicts(abs(value), symbol) and contradicts(-abs(value), symbol):  # it must be odd, or even
            value += sp.sign(scale)
    else:
        value = scale * sp.Rational(5 + n, 7 + n)
    return -value if contradicts(value, symbol) else value
