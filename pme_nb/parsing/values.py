"""Whatever a user gives as a value, turned into an exact formula."""

import math
import numbers
from collections.abc import Collection
from decimal import Decimal

import numpy as np
import sympy as sp

from pme_nb.parsing.latex.names import Context
from pme_nb.parsing.latex.parser import looks_like_latex, names_in_latex, read_latex
from pme_nb.parsing.text import parse
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge, prefixing_errors, shorten

# A fraction is taken for a typed decimal if it ends within this many places, a little more than a float can hold.
_MOST_DECIMAL_PLACES = 18


def is_float(value: object) -> bool:
    """Whether `value` is a Python or NumPy float."""
    return isinstance(value, float | np.floating)


def rounding_of(value: object) -> float:
    """The machine epsilon of the coarsest float in a number or a SymPy expression, or 0 if it holds none.

    >>> rounding_of(0.5) == 2**-52, rounding_of("0.5")
    (True, 0.0)
    """
    if isinstance(value, float | np.floating):
        return float(np.finfo(type(value) if isinstance(value, np.floating) else float).eps)
    if isinstance(value, sp.Expr):
        return max((2.0 ** (1 - number._prec) for number in value.atoms(sp.Float)), default=0.0)
    return 0.0


def to_formula(value: object, what: str, names: Collection[str] = ()) -> sp.Expr:
    """A number, text, LaTeX or SymPy expression as an exact formula. A float is read as the decimal that it prints as.

    `what` names the value in errors. In text, each of `names` is a symbol even if it is `pi` or a function's name.

    >>> to_formula(0.1, "rho"), to_formula("1/3 + r", "rho")
    (1/10, r + 1/3)
    """
    if isinstance(value, str):
        with prefixing_errors(f"In {what}"):
            return _from_latex(value, names) if looks_like_latex(value) else parse(value, names)
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return _from_sympy(value, what)
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating | Decimal):
        if not math.isfinite(value):
            raise PMEError(f"{what} is {value}, but must be finite and not NaN.")
        return sp.Rational(str(value))
    raise PMEError(f"{what} must be a number, formula text or a SymPy expression, not {shorten(repr(value))}.")


def to_bound(value: object, what: str) -> sp.Expr:
    """Like `to_formula`, but infinity is allowed."""
    if isinstance(value, str) and value.strip().lstrip("+-") in ("oo", "inf", "∞", r"\infty"):
        return -sp.oo if "-" in value else sp.oo
    if (is_float(value) or isinstance(value, sp.Expr)) and value in (math.inf, -math.inf):
        return sp.sympify(value)
    return to_formula(value, what)


def as_typed(value: object) -> str:
    """A value for a message, with a fraction such as 6/5 shown as the decimal that was most likely typed."""
    if isinstance(value, sp.Rational) and not value.is_Integer and 10**_MOST_DECIMAL_PLACES % value.q == 0:
        return str(float(value))
    return shorten(value)


def _from_latex(text: str, names: Collection[str]) -> sp.Expr:
    """LaTeX that stands alone, read by the rules for a model."""
    _, used = names_in_latex(text, Context(declared=frozenset(names)))
    return read_latex(text, Context(declared=frozenset(names), used=used, is_claim=True, is_model=True)).formula


def _from_sympy(value: sp.Expr, what: str) -> sp.Expr:
    """Check a SymPy expression, and replace its floats by fractions."""
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise PMEError(f"{what} is {shorten(value)}, but must be finite and not NaN.")
    if value.has(sp.I):
        raise PMEError(f"{what} is {shorten(value)}, but must be real.")
    formula = value.xreplace({number: _decimal_fraction(number) for number in value.atoms(sp.Float)})
    if any(power.exp.is_Rational and abs(power.exp) > limits.EXPONENT for power in formula.atoms(sp.Pow)):
        raise TooLarge(f"An exponent in {what} is past the limit of {limits.EXPONENT:,}. Lower it.")
    return formula


def _decimal_fraction(value: sp.Float) -> sp.Rational:
    # SymPy prints a double with 15 digits, which can lose some. Python prints the shortest decimal that loses none.
    is_double = sp.Float(float(value)) == value
    return sp.Rational(repr(float(value)) if is_double else str(value))
