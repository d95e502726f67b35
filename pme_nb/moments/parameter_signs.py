"""The signs that formulas in the parameters keep wherever a law is valid."""

from collections.abc import Iterable

import sympy as sp

from pme_nb.proofs.signs import sign_of
from pme_nb.support.errors import NoClosedForm
from pme_nb.symbolic.balls import sign_at
from pme_nb.symbolic.factored import expanded
from pme_nb.symbolic.names import symbols_of
from pme_nb.symbolic.ranges import EVERYWHERE, Bounds, ValidRange, assumed_bounds, intersection
from pme_nb.symbolic.rational import Field
from pme_nb.symbolic.typeset import quoted

# An irrational bound is moved outward to a multiple of one over this, since signs are proved on rational boxes.
_GRID = 1_024


class UnknownSign(NoClosedForm):
    """The closed form differs with the sign of a formula in the parameters."""


class ParameterSigns:
    """Signs on the range where each of `conditions` is at least 0. Other parameters take any real value.

    >>> s, a = sp.symbols("s a")
    >>> signs = ParameterSigns([s])
    >>> signs.sign(-2 * s), signs.sign(a), signs.square_root(8 * s**2 * a**2)
    (-1, None, 2*sqrt(2)*s*Abs(a))
    """

    def __init__(self, conditions: Iterable[sp.Expr]) -> None:
        listed = list(conditions)
        self._range = ValidRange(symbols_of(listed).values(), listed)
        self._known: dict[sp.Expr, int | None] = {}

    def sign(self, formula: sp.Expr) -> int | None:
        """0 for a formula that is always 0; 1 or -1 if it never has the other sign; `None` if that is not proved."""
        if formula not in self._known:
            value = Field([formula])(formula)
            if not value:
                self._known[formula] = 0
            elif not formula.free_symbols:
                self._known[formula] = sign_at(formula, {})
            else:
                found = sign_of(value, {symbol: self._bounds(symbol) for symbol in formula.free_symbols})
                self._known[formula] = None if found is None else found.sign
        return self._known[formula]

    def known_sign(self, formula: sp.Expr) -> int:
        """As `sign`, for a derivation that cannot go on without it."""
        sign = self.sign(formula)
        if sign is None:
            raise UnknownSign(
                f"There is no closed form here, because a threshold depends on the sign of {quoted(formula)}. Give it "
                "a value in params=, or write it so that its sign is plain, such as exp(u) for a positive number."
            )
        return sign

    def square_root(self, formula: sp.Expr) -> sp.Expr:
        """The root of a factored formula that is never negative, as a rational function times one polynomial's root.

        That polynomial is multiplied out and has no squared factor, so equal roots look alike.
        """
        outside, above, below = self._split(formula)
        return outside * sp.sqrt(_multiplied_out(above * below)) / self._absolute(below)

    def root_of_quotient(self, formula: sp.Expr) -> sp.Expr:
        """The same value with the denominator left under the root, which reads better as a function's argument."""
        outside, above, below = self._split(formula)
        return outside * sp.sqrt(_multiplied_out(above) / _multiplied_out(below))

    def _split(self, formula: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """The root of the constant and the squared factors, and the other factors of the numerator and denominator."""
        constant = outside = above = below = sp.S.One
        for factor in sp.Mul.make_args(formula):
            base, count = factor.as_base_exp()
            if not base.free_symbols and not count.free_symbols:
                constant *= factor
            elif not count.is_Integer:
                above *= factor
            elif count > 0:
                outside *= self._absolute(base) ** (count // 2)
                above *= base ** (count % 2)
            else:
                outside /= self._absolute(base) ** (-count // 2)
                below *= base ** (-count % 2)
        sign = self.sign(constant) or 1
        return outside * sp.sqrt(sign * constant), sign * above, below

    def _absolute(self, formula: sp.Expr) -> sp.Expr:
        sign = self.sign(formula)
        return sp.Abs(formula) if sign is None else sign * formula

    def with_assumptions(self, parameter: sp.Symbol) -> sp.Dummy:
        """A stand-in for `parameter` that tells SymPy what is known: it is real, and perhaps positive."""
        known = {"positive": True} if self.sign(parameter) == 1 else {"real": True}
        return sp.Dummy(parameter.name, **known)

    def _bounds(self, symbol: sp.Symbol) -> Bounds:
        valid = self._range[symbol] if symbol in self._range.parameters else EVERYWHERE
        low, high = intersection([valid, assumed_bounds(symbol)])
        if low.is_finite and not low.is_Rational:
            low = sp.floor(low * _GRID) / _GRID
        if high.is_finite and not high.is_Rational:
            high = sp.ceiling(high * _GRID) / _GRID
        return low, high


def _multiplied_out(product: sp.Expr) -> sp.Expr:
    if not product.is_Mul:
        return product
    field = Field([product])
    value = field(product)
    return expanded(value.num, field) if value.den.is_one() else product
