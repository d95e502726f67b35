"""Draw from a joint density one input at a time, by inverting exact conditional distribution functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from pme_nb.laws.density.checks import Interval, polyhedral
from pme_nb.moments.polyhedral.exponential_polynomials import ExponentialPolynomial
from pme_nb.moments.polyhedral.integrals import Integrator
from pme_nb.moments.polyhedral.polyhedra import Cell, bounds_of
from pme_nb.support.errors import PMEError, listing
from pme_nb.symbolic.factored import unfactored
from pme_nb.symbolic.numeric import evaluate
from pme_nb.symbolic.rational import RationalFunction

_Columns: TypeAlias = Mapping[sp.Symbol, np.ndarray]

# x^n exp(-x) has under 1e-20 of its mass past 50 + 3 n, which is less than any uniform can ask for.
_TAIL_LENGTH = 50
_TAIL_LENGTH_PER_DEGREE = 3

# An inversion ends once its step, as a share of the support, or its error in probability is down to rounding.
_SMALLEST_STEP = 1e-15
_SMALLEST_ERROR = 1e-15
# Bisection alone needs 50 steps for that, and Newton's method up to 40 to walk along an exponential tail.
_MOST_STEPS = 120

# Terms this many times larger than their sum leave a probability fewer than six digits. Some typical points are tried.
_WORST_CANCELLATION = 1e10
_TYPICAL_POINTS = 33

# Given values on the boundary, or just past it by rounding, move this share of the way to a point inside.
_NUDGE = 1e-10


class DensitySampler:
    """Samples a density without parameters."""

    def __init__(self, density: sp.Expr, support: Sequence[Interval]) -> None:
        self._density = polyhedral(density, support, ())
        self._symbols = self._density.symbols
        self._origin = _point_of(support, margin=0)
        self._inside = {symbol: float(value) for symbol, value in _point_of(support, margin=1).items()}
        self._conditionals: dict[tuple[frozenset[sp.Symbol], sp.Symbol], list[_Piece]] = {}

        typical: dict[sp.Symbol, np.ndarray] = {}
        uniforms = np.random.default_rng(0).random((len(support), _TYPICAL_POINTS))
        for symbol, u in zip(self._symbols, uniforms, strict=True):
            conditional = self._conditional(symbol, typical, _TYPICAL_POINTS)
            if not np.median(conditional.cancellation()) < _WORST_CANCELLATION:
                raise PMEError(
                    f"Cannot sample the density of {listing(self._symbols)}: the terms of its distribution function "
                    "cancel in floats, as with a high degree or with rates that are tiny or nearly equal."
                )
            typical[symbol] = conditional.quantiles(u)

    def draw(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        """As `InputLaw.sample_given`."""
        known = {self._symbols[i]: column for i, column in zip(np.flatnonzero(frozen), x.T, strict=True)}
        draws = np.empty(u.shape)
        for column, i in enumerate(np.flatnonzero(~frozen)):
            symbol = self._symbols[i]
            draws[:, column] = self._conditional(symbol, known, len(u)).quantiles(u[:, column])
            known[symbol] = draws[:, column]
        return draws

    def _conditional(self, symbol: sp.Symbol, known: _Columns, rows: int) -> _Conditional:
        key = (frozenset(known), symbol)
        if key not in self._conditionals:
            # With an integrator of its own, a conditional rounds alike whichever were asked for first, in any thread.
            integrator = Integrator(self._density)
            origin = {x: integrator.field(sp.Rational(float(value))) for x, value in self._origin.items()}
            marginal = integrator.marginal([*known, symbol])
            self._conditionals[key] = [_Piece(cell, value, symbol, origin) for cell, (value,) in marginal]
        pieces = self._conditionals[key]

        ends = [piece.ends(known, rows) for piece in pieces]
        outside = ~np.any([low < high for low, high in ends], axis=0)
        if outside.any():
            known = {x: column + outside * _NUDGE * (self._inside[x] - column) for x, column in known.items()}
            ends = [piece.ends(known, rows) for piece in pieces]
            if not np.any([low <= high for low, high in ends], axis=0).all():
                raise PMEError(f"Some given values of {listing(known)} are outside the support of the density.")
        return _Conditional.of(pieces, ends, known)


def _point_of(support: Sequence[Interval], margin: int) -> dict[sp.Symbol, sp.Expr]:
    """The middle of each interval in turn, or on a half-line the point at `margin` from its end."""
    point: dict[sp.Symbol, sp.Expr] = {}
    for symbol, low, high in support:
        if low == -sp.oo:
            value = sp.S.Zero if high == sp.oo else high - margin
        else:
            value = low + margin if high == sp.oo else (low + high) / 2
        point[symbol] = value.xreplace(point)
    return point


class _Piece:
    """A marginal density on one cell, as formulas that give its primitive in `symbol` from the other inputs.

    Polynomials are written around `origin`, since powers of inputs that are far from 0 would cancel.
    """

    def __init__(
        self,
        cell: Cell,
        density: ExponentialPolynomial,
        symbol: sp.Symbol,
        origin: Mapping[sp.Symbol, RationalFunction],
    ) -> None:
        lower, upper, others = bounds_of(cell, symbol)
        self._lower = [unfactored(face.bound(symbol)) for face in lower]
        self._upper = [unfactored(face.bound(symbol)) for face in upper]
        # Of two cells that share a face, the one on its upper side owns it.
        self._walls = [(unfactored(face.form), next(iter(face.sides.values())) > 0) for face in others]

        for x, value in origin.items():
            density = density.at(x, value.field(x) + value)
        self._origin = {x: float(unfactored(value)) for x, value in origin.items()}
        self._symbol = symbol
        self._terms = []
        for exponent, polynomial in density.antiderivative(symbol).terms.items():
            rate = float(unfactored(exponent.derivative(symbol)))
            offset = unfactored(exponent.at_zero([symbol]))
            self._terms.append((rate, offset, [unfactored(c) for c in polynomial.coefficients(symbol)]))

    def ends(self, known: _Columns, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """The interval of the input in each row. Where the row misses the cell, the low end is above the high one."""
        low, high = np.full(rows, -np.inf), np.full(rows, np.inf)
        for bound in self._lower:
            low = np.maximum(low, evaluate(bound, known))
        for bound in self._upper:
            high = np.minimum(high, evaluate(bound, known))
        if not (self._lower and self._upper):
            tail = max((_TAIL_LENGTH + _TAIL_LENGTH_PER_DEGREE * len(own)) / abs(rate) for rate, _, own in self._terms)
            low, high = (low, low + tail) if self._lower else (high - tail, high)
        for form, is_closed in self._walls:
            value = evaluate(form, known)
            high = np.where(value >= 0 if is_closed else value > 0, high, -np.inf)
        return low, high

    def terms(self, known: _Columns, rows: int) -> list[_Term]:
        shifted = {x: column - self._origin[x] for x, column in known.items()}

        def column(formula: sp.Expr) -> np.ndarray:
            return np.broadcast_to(evaluate(formula, shifted), rows)

        origin = self._origin[self._symbol]
        return [
            _Term(origin, rate, column(offset), np.array([column(c) for c in own])) for rate, offset, own in self._terms
        ]


class _Term(NamedTuple):
    """For each row, a polynomial in y = x - origin, times exp(rate * y + offset)."""

    origin: float
    rate: float
    offset: np.ndarray
    coefficients: np.ndarray

    def exponent(self, x: np.ndarray) -> np.ndarray:
        return self.rate * (x - self.origin) + self.offset

    def value_and_slope(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        y = x - self.origin
        value, slope = self.coefficients[-1], np.zeros(len(x))
        for coefficient in self.coefficients[-2::-1]:
            slope = slope * y + value
            value = value * y + coefficient
        factor = np.exp(self.exponent(x))
        return value * factor, (slope + self.rate * value) * factor

    def magnitude(self, x: np.ndarray) -> np.ndarray:
        """The value if nothing cancelled."""
        powers = np.abs(x - self.origin) ** np.arange(len(self.coefficients))[:, None]
        return (np.abs(self.coefficients) * powers).sum(axis=0) * np.exp(self.exponent(x))

    def of_rows(self, rows: np.ndarray) -> _Term:
        return self._replace(offset=self.offset[rows], coefficients=self.coefficients[:, rows])


class _Conditional(NamedTuple):
    """The law of one input in each row: for each cell, an interval and the terms of the density's primitive on it."""

    cells: list[tuple[np.ndarray, np.ndarray, list[_Term]]]
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(
        cls, pieces: Sequence[_Piece], ends: Sequence[tuple[np.ndarray, np.ndarray]], known: _Columns
    ) -> _Conditional:
        first = np.min([np.where(low <= high, low, np.inf) for low, high in ends], axis=0)
        last = np.max([np.where(low <= high, high, -np.inf) for low, high in ends], axis=0)
        cells = []
        for piece, (low, high) in zip(pieces, ends, strict=True):
            meets = low <= high
            terms = piece.terms(known, len(first))
            terms = [term._replace(offset=np.where(meets, term.offset, -np.inf)) for term in terms]
            cells.append((np.where(meets, low, first), np.where(meets, high, first), terms))

        # Each row is scaled so that its largest exponential is 1, which keeps them all within the range of floats.
        top = np.max([term.exponent(end) for *own, terms in cells for term in terms for end in own], axis=0)
        scaled = [(low, high, [t._replace(offset=t.offset - top) for t in terms]) for low, high, terms in cells]
        return cls(scaled, first, last)

    def _primitive_and_density(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        primitive, density = np.zeros(len(x)), np.zeros(len(x))
        for low, high, terms in self.cells:
            nearest = np.clip(x, low, high)
            for term in terms:
                value, slope = term.value_and_slope(nearest)
                primitive += value
                density += slope * (nearest == x)
        return primitive, density

    def cancellation(self) -> np.ndarray:
        """The size of the terms that make up the mass, over that mass."""
        size = sum(term.magnitude(low) + term.magnitude(high) for low, high, terms in self.cells for term in terms)
        mass = self._primitive_and_density(self.high)[0] - self._primitive_and_density(self.low)[0]
        with np.errstate(all="ignore"):
            return size / np.abs(mass)

    def quantiles(self, u: np.ndarray) -> np.ndarray:
        """Newton's method, with bisection wherever a step would leave the bracket of the root."""
        start = self._primitive_and_density(self.low)[0]
        mass = self._primitive_and_density(self.high)[0] - start
        target = start + u * mass
        smallest_step = _SMALLEST_STEP * (self.high - self.low)
        result = self.low + u * (self.high - self.low)
        rows = np.arange(len(u))
        pending = self
        for _ in range(_MOST_STEPS):
            x = result[rows]
            primitive, density = pending._primitive_and_density(x)
            error = primitive - target[rows]
            low, high = np.where(error < 0, x, pending.low), np.where(error < 0, pending.high, x)
            with np.errstate(all="ignore"):
                newton = x - error / density
            is_root = (np.abs(error) <= _SMALLEST_ERROR * mass[rows]) | (newton == x)
            new = np.where(is_root, x, np.where((low < newton) & (newton < high), newton, (low + high) / 2))
            result[rows] = new
            moving = np.flatnonzero(np.abs(new - x) > smallest_step[rows])
            if not moving.size:
                break
            pending = pending._replace(low=low, high=high)
            if moving.size < rows.size:
                pending = pending._of_rows(moving)
                rows = rows[moving]
        return result

    def _of_rows(self, rows: np.ndarray) -> _Conditional:
        cells = [(low[rows], high[rows], [term.of_rows(rows) for term in terms]) for low, high, terms in self.cells]
        return _Conditional(cells, self.low[rows], self.high[rows])
