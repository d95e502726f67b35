"""Round exact numbers to floats, and refuse what floats cannot do in good time or with enough digits."""

import sys

import numpy as np

from pme_nb.support import limits
from pme_nb.support.errors import TooLarge
from pme_nb.symbolic.factored import unfactored
from pme_nb.symbolic.flint_types import ExactFraction
from pme_nb.symbolic.rational import RationalFunction
from pme_nb.symbolic.zeros import is_zero

# A total below this share of the size of its terms has fewer than five digits left.
_FEWEST_DIGITS = 1e-10

# A total below this share of the size of its terms is what rounding leaves of an exact cancellation.
_ROUNDED_ZERO = 1e-14

# SymPy raises its working precision up to this many digits, where the terms of a number cancel.
_MOST_WORKING_DIGITS = 1_000
_DIGITS = 20

OUT_OF_RANGE = "The variance of the model is outside the range of floats. Rescale the model or its inputs."


def fraction_to_float(fraction: ExactFraction) -> float:
    """The nearest float, however long the numerator and the denominator are."""
    try:
        return int(fraction.p) / int(fraction.q)
    except OverflowError:
        raise TooLarge(OUT_OF_RANGE) from None


def to_float(number: RationalFunction) -> float:
    """A real number without parameters. It is 0.0 if the number is 0, even where its terms do not show that."""
    if is_zero(number):
        return 0.0
    return complex(unfactored(number).evalf(_DIGITS, maxn=_MOST_WORKING_DIGITS)).real


def checked_totals(totals: np.ndarray, sizes: np.ndarray, may_cancel: bool) -> np.ndarray:
    """`totals`, unless they are so far below the `sizes` of their terms that rounding decides them.

    If the terms `may_cancel` exactly, as under a singular covariance, what is left of them becomes 0.
    """
    if not (np.isfinite(totals).all() and np.isfinite(sizes).all()):
        raise TooLarge(OUT_OF_RANGE)
    is_null = np.abs(totals) <= _ROUNDED_ZERO * sizes if may_cancel else sizes == 0
    if (~is_null & (totals < _FEWEST_DIGITS * sizes)).any():
        raise TooLarge(
            "The terms of the model nearly cancel, so that floats would keep under five digits of its indices. "
            "Centre and scale the inputs, use groups, or call estimate()."
        )
    return np.where(is_null, 0.0, totals)


def check_variance(variance: float) -> None:
    """Refuse a variance that has overflowed, or is so small that floats lose its digits."""
    if not sys.float_info.min <= variance <= sys.float_info.max:
        raise TooLarge(OUT_OF_RANGE)


def check_work(operations: float) -> None:
    """Refuse a block that would take over the allowed number of operations on floats."""
    if operations > limits.FLOAT_WORK:
        raise TooLarge(
            f"The model is too large even for floats: its subsets would take {operations:.1e} operations, past the "
            f"limit of {limits.FLOAT_WORK:.0e}. Use groups, or call estimate()."
        )
