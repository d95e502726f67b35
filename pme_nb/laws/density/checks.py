"""When a joint density is a law: its bounds do not cross, its mass is finite, and it is nowhere negative."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from pme_nb.moments.exponentials import degree
from pme_nb.moments.polyhedral.implied_signs import ImpliedSigns
from pme_nb.moments.polyhedral.integrals import DensityPiece, Integrator, PolyhedralDensity, UnknownDecay, forms_between
from pme_nb.moments.polyhedral.kink_cells import OutsideClass
from pme_nb.moments.polyhedral.polyhedra import UnknownShape
from pme_nb.moments.univariate.integrals import Divergent, NotIntegrated
from pme_nb.support.errors import PMEError, listing
from pme_nb.symbolic.numeric import evaluate
from pme_nb.symbolic.typeset import quoted

# Negative values are searched for at this many points, and again in ever smaller boxes around the lowest value.
_SEARCH_POINTS = 4_096
_SEARCH_WIDTHS = (1, 0.1, 0.01, 1e-3, 1e-4)

# On a half-line, the search covers distances from the end between one over this and this.
_FARTHEST = 1e8


class Interval(NamedTuple):
    """The bounds of the input `symbol`, which are infinite or linear in earlier inputs."""

    symbol: sp.Symbol
    low: sp.Expr
    high: sp.Expr


def polyhedral(density: sp.Expr, support: Sequence[Interval], conditions: Sequence[sp.Expr]) -> PolyhedralDensity:
    """The density in the form that is integrated."""
    forms = tuple(form for interval in support for form in forms_between(*interval))
    return PolyhedralDensity(_symbols(support), (DensityPiece(density, forms),), tuple(conditions))


def conditions_of(density: sp.Expr, support: Sequence[Interval]) -> tuple[sp.Expr, ...]:
    """Formulas in the parameters that are at least 0 where the law exists. It raises if it exists nowhere."""
    conditions: list[sp.Expr] = []
    for place in range(len(support)):
        _check_bounds(support, place)
        conditions += _for_ordered_bounds(support, place, conditions)
    conditions += _for_finite_mass(density, support, conditions)

    signs = ImpliedSigns(conditions)
    for_sign = [signs.reduced(value) for value in _extreme_values(density, support, signs)]
    if -1 in for_sign or _has_negative_value(density, support):
        raise PMEError(f"The density {quoted(density)} is negative on part of its support.")
    return tuple(dict.fromkeys(formula for formula in [*conditions, *for_sign] if formula.free_symbols))


def _symbols(support: Sequence[Interval]) -> tuple[sp.Symbol, ...]:
    return tuple(interval.symbol for interval in support)


def _check_bounds(support: Sequence[Interval], place: int) -> None:
    symbol, low, high = support[place]
    for bound in (low, high):
        later = [other for other in _symbols(support[place:]) if bound.has(other)]
        if later:
            culprit = f"{symbol} itself" if later[0] == symbol else f"the later input {later[0]}"
            raise PMEError(
                f"The bound {quoted(bound)} of {symbol} uses {culprit}. A bound may use only the inputs that are "
                "listed before it, so reorder the support if it is not circular."
            )
        if degree(bound, set(_symbols(support))) not in (0, 1):
            raise PMEError(f"The bound {quoted(bound)} of {symbol} is not linear in the earlier inputs.")


def _for_ordered_bounds(support: Sequence[Interval], place: int, known: Sequence[sp.Expr]) -> list[sp.Expr]:
    symbol, low, high = support[place]
    empty = f"The support of {symbol}, from {quoted(low)} to {quoted(high)}, is empty"
    if low == sp.oo or high == -sp.oo:
        raise PMEError(f"{empty}.")
    if low == -sp.oo or high == sp.oo:
        return []
    signs = ImpliedSigns(known)
    widths = [signs.reduced(width) for width in _extreme_values(high - low, support[:place], signs)]
    if all(width in (0, -1) for width in widths):
        raise PMEError(f"{empty}.")
    if -1 in widths:
        earlier = listing(other for other in _symbols(support) if (high - low).has(other))
        raise PMEError(f"{empty} for some values of {earlier}. Narrow the bounds of {earlier}.")
    return [width for width in widths if width.free_symbols]


def _for_finite_mass(density: sp.Expr, support: Sequence[Interval], known: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The rates that must be positive. Each that the integration meets is assumed, and it starts again."""
    rates: list[sp.Expr] = []
    while True:
        try:
            pieces = Integrator(polyhedral(density, support, [*known, *rates])).marginal([])
        except UnknownDecay as error:
            if error.rate in rates:
                return rates
            rates.append(error.rate)
        except UnknownShape:  # the mass is checked once the parameters have values, and `exact` asks for those
            return rates
        except Divergent:
            raise PMEError(f"The density {quoted(density)} has infinite mass on its support.") from None
        except OutsideClass as error:
            raise PMEError(
                f"Density does not take the term {error.term}. It takes polynomials, and exp, abs, min, max and "
                "comparisons of linear forms. Use Independent, GaussianCopula or a law of your own."
            ) from None
        except NotIntegrated as error:
            raise PMEError(f"Density does not take {quoted(density)}: {error}.") from None
        else:
            if not pieces:
                raise PMEError(f"The density {quoted(density)} is 0 on its whole support.")
            return rates


def _extreme_values(formula: sp.Expr, support: Sequence[Interval], signs: ImpliedSigns) -> list[sp.Expr]:
    """Formulas in the parameters that are at least 0 if `formula` is so on the support.

    The converse holds if it is monotone in each input, apart from positive factors, or turns only at fixed places.
    """
    values = [formula]
    for place in reversed(range(len(support))):
        found = (new for value in values for new in _along_last_input(value, support[: place + 1], signs))
        values = list(dict.fromkeys(found))
    return values


def _along_last_input(formula: sp.Expr, support: Sequence[Interval], signs: ImpliedSigns) -> Iterator[sp.Expr]:
    symbol, low, high = support[-1]
    if not formula.has(symbol):
        yield formula
        return
    # At a jump, the value on the boundary says nothing of those beside it.
    if formula.has(sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling):
        return
    if low == -sp.oo and high == sp.oo:
        yield formula.xreplace({symbol: sp.S.Zero})
    for end, direction in ((low, -1), (high, 1)):
        if end in (sp.oo, -sp.oo):
            yield from _leading_coefficient(formula.xreplace({symbol: direction * symbol}), symbol, signs)
        else:
            yield from _beside(formula, symbol, end, -direction)
    for point in _turning_points(formula, support, signs):
        yield formula.xreplace({symbol: point})


def _beside(formula: sp.Expr, symbol: sp.Symbol, end: sp.Expr, inward: int) -> Iterator[sp.Expr]:
    """What has the sign of `formula` just inside an end: its value, or the first derivative that is not 0 there."""
    value = formula.xreplace({symbol: end})
    if value == 0 and formula.has(symbol) and formula.is_polynomial(symbol):
        yield from _beside(inward * formula.diff(symbol), symbol, end, inward)
    else:
        yield value


def _leading_coefficient(formula: sp.Expr, symbol: sp.Symbol, signs: ImpliedSigns) -> Iterator[sp.Expr]:
    """The coefficient of the term x^n exp(r x) that outgrows the others, if it is known which that is."""
    sums: dict[tuple[sp.Expr, int], sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(formula)):
        coefficient, rest = term.as_independent(symbol, as_Add=False)
        rate, power = sp.S.Zero, 0
        for factor in sp.Mul.make_args(rest):
            base, exponent = factor.as_base_exp()
            if base == symbol:
                power += int(exponent)
            elif base is sp.E and degree(exponent, {symbol}) == 1:
                rate += exponent.diff(symbol)
                coefficient *= factor.xreplace({symbol: sp.S.Zero})
            elif factor != 1:
                return
        sums[rate, power] = sums.get((rate, power), 0) + coefficient
    for (rate, power), coefficient in sums.items():
        if all(power >= n if rate == r else signs.sign(rate - r) == 1 for r, n in sums):
            yield coefficient


def _turning_points(formula: sp.Expr, support: Sequence[Interval], signs: ImpliedSigns) -> Iterator[sp.Expr]:
    """The zeros of a polynomial's derivative by the last input that are linear forms, and always within its bounds."""
    symbol, low, high = support[-1]
    inputs = set(_symbols(support))
    if formula.free_symbols <= inputs or (degree(formula, {symbol}) or 0) < 2:
        return
    for factor in sp.Mul.make_args(sp.factor(formula.diff(symbol))):
        base = factor.as_base_exp()[0]
        if base.has(symbol) and degree(base, inputs) == 1 and base.diff(symbol).is_number:
            point = -base.xreplace({symbol: sp.S.Zero}) / base.diff(symbol)
            gaps = (
                gap for form in forms_between(point, low, high) for gap in _extreme_values(form, support[:-1], signs)
            )
            if all(signs.sign(gap) in (0, 1) for gap in gaps):
                yield point


def _has_negative_value(density: sp.Expr, support: Sequence[Interval]) -> bool:
    """Search in floats, and confirm in exact arithmetic. With parameters, the search has to wait for their values."""
    formulas = [density, *(bound for interval in support for bound in interval)]
    if not density.free_symbols or any(not formula.free_symbols <= set(_symbols(support)) for formula in formulas):
        return False
    offsets = np.random.default_rng(0).random((_SEARCH_POINTS, len(support))) - 0.5
    centre = np.full(len(support), 0.5)
    for width in _SEARCH_WIDTHS:
        u = centre + width * offsets
        u = u[((u > 0) & (u < 1)).all(axis=1)]
        if not len(u):
            break
        points = _spread_over(support, u)
        values = evaluate(density, points)
        # A tail that has underflowed to 0 would draw the search away from a dip.
        lowest = np.argmin(np.where(np.isnan(values) | (values == 0), np.inf, values))
        if values[lowest] < 0:
            point = {symbol: sp.Rational(float(column[lowest])) for symbol, column in points.items()}
            if density.xreplace(point).is_negative:
                return True
        centre = u[lowest]
    return False


def _spread_over(support: Sequence[Interval], u: np.ndarray) -> dict[sp.Symbol, np.ndarray]:
    """Points of the support, from points of the unit cube."""
    points: dict[sp.Symbol, np.ndarray] = {}
    for (symbol, low, high), share in zip(support, u.T, strict=True):
        distance = _FARTHEST ** (2 * share - 1)
        if low == -sp.oo:
            points[symbol] = distance - 1 / distance if high == sp.oo else evaluate(high, points) - distance
        elif high == sp.oo:
            points[symbol] = evaluate(low, points) + distance
        else:
            points[symbol] = evaluate(low, points) + share * evaluate(high - low, points)
    return points
