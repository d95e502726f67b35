"""The region in which parameters make sense."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import flint
import sympy as sp

from pme_nb.support.errors import PMEError, listing
from pme_nb.support.markup import html_math
from pme_nb.support.types import Name
from pme_nb.symbolic.names import canonical_name, substitute, symbols_of
from pme_nb.symbolic.rational import Field
from pme_nb.symbolic.roots import is_less, real_roots, sample_points, simplest_between, univariate
from pme_nb.symbolic.typeset import latex

Bounds = tuple[sp.Expr, sp.Expr]
EVERYWHERE: Bounds = (-sp.oo, sp.oo)


class _Solution(NamedTuple):
    """The bounds of each parameter by canonical name, and the conditions that they do not express."""

    bounds: dict[str, Bounds]
    joint: tuple[sp.Expr, ...]


class ValidRange(Mapping[str, Bounds]):
    """The values of the parameters for which the law of the inputs is valid.

    This is the set of points at which each of `conditions` is at least 0. As a mapping, it gives the exact bounds
    ``(low, high)`` of each parameter. What bounds cannot express stays in `joint`.

    Parameters
    ----------
    parameters : iterable of sympy.Symbol
        The parameters.
    conditions : iterable of sympy.Expr
        Formulas in the parameters that must not be negative. Constants and repeats are dropped.

    Attributes
    ----------
    parameters : tuple of sympy.Symbol
        The parameters, in the order of the mapping's keys.
    conditions : tuple of sympy.Expr
        Every formula that must not be negative, whether or not the bounds express it.

    Examples
    --------
    >>> from pme_nb import Gaussian, exact
    >>> valid = exact("x1 + x2 + x3", Gaussian(["x1", "x2", "x3"], corr="rho")).valid_range
    >>> valid
    -1/2 <= rho <= 1
    >>> valid["rho"]
    (-1/2, 1)
    """

    def __init__(self, parameters: Iterable[sp.Symbol], conditions: Iterable[sp.Expr]) -> None:
        self.parameters = tuple(parameters)
        by_name = {canonical_name(parameter): parameter for parameter in self.parameters}
        in_own_symbols = [substitute(condition, by_name) for condition in conditions if condition.free_symbols]
        self.conditions = tuple(dict.fromkeys(in_own_symbols))

    @cached_property
    def _solution(self) -> _Solution:
        bounds = {}
        remaining = list(self.conditions)
        for parameter in self.parameters:
            own = [condition for condition in remaining if condition.free_symbols == {parameter}]
            bounds[canonical_name(parameter)], expressed = _bounds_from(own, parameter)
            remaining = [condition for condition in remaining if condition not in expressed]
        return _Solution(bounds, tuple(remaining))

    def check(self) -> None:
        """Check that each parameter has some valid range.

        Raises
        ------
        PMEError
            If the conditions on one parameter are found to hold together on no interval.

        Examples
        --------
        >>> rho = sp.Symbol("rho")
        >>> ValidRange([rho], [1 - rho**2]).check()
        >>> ValidRange([rho], [1 - rho**2, rho - 2]).check()
        Traceback (most recent call last):
        pme_nb.support.errors.PMEError: No range of rho gives a valid law: ...
        """
        _ = self._solution

    @property
    def joint(self) -> tuple[sp.Expr, ...]:
        """The conditions that the bounds do not express, as formulas that must not be negative.

        Each ties several parameters together, or could not be solved for a single interval.
        """
        return self._solution.joint

    def __getitem__(self, name: Name) -> Bounds:
        return self._solution.bounds[canonical_name(name)]

    def __iter__(self) -> Iterator[str]:
        return (parameter.name for parameter in self.parameters)

    def __len__(self) -> int:
        return len(self.parameters)

    def describe(self, write: Callable[[sp.Expr], str] = str, at_most: str = "<=") -> list[str]:
        """Write the range as inequalities.

        Parameters
        ----------
        write : callable, default str
            Turns a formula into text, as `sympy.latex` does.
        at_most : str, default "<="
            The sign for "less than or equal to".

        Returns
        -------
        list of str
            One inequality for each bounded parameter, then one for each condition in `joint`.

        Examples
        --------
        >>> a, b = sp.symbols("a b")
        >>> ValidRange([a, b], [1 - a**2, b, a - b]).describe()
        ['-1 <= a <= 1', '0 <= b', '0 <= a - b']
        """
        inequalities = []
        for parameter in self.parameters:
            low, high = self[parameter]
            chain = [member for member in (low, parameter, high) if member not in (-sp.oo, sp.oo)]
            if len(chain) > 1:
                inequalities.append(f" {at_most} ".join(map(write, chain)))
        return inequalities + [f"0 {at_most} {write(condition)}" for condition in self.joint]

    def __repr__(self) -> str:
        return ", ".join(self.describe()) or "all real values"

    def _repr_html_(self) -> str:
        return ", ".join(map(html_math, self.describe(latex, r"\le"))) or "all real values"


def assumed_bounds(symbol: sp.Symbol) -> Bounds:
    """The interval to which the assumptions on its sign confine a symbol."""
    return sp.S.Zero if symbol.is_nonnegative else -sp.oo, sp.S.Zero if symbol.is_nonpositive else sp.oo


def intersection(intervals: Iterable[Bounds]) -> Bounds:
    """The highest low end and the lowest high end. They cross if the intervals have no point in common."""
    low, high = EVERYWHERE
    for other_low, other_high in intervals:
        if is_less(low, other_low):
            low = other_low
        if is_less(other_high, high):
            high = other_high
    return low, high


def _bounds_from(conditions: Sequence[sp.Expr], parameter: sp.Symbol) -> tuple[Bounds, list[sp.Expr]]:
    """The bounds that conditions on one parameter set, and the conditions that those bounds express in full."""
    separately = {}
    for condition in conditions:
        bounds = _solve([condition], parameter)
        if bounds is not None:
            separately[condition] = bounds
    together = _solve(conditions, parameter)
    if together is not None:
        return together, list(conditions)
    return intersection(separately.values()), list(separately)


def _solve(conditions: Sequence[sp.Expr], parameter: sp.Symbol) -> Bounds | None:
    """The interval on which all conditions hold, or `None` if that set is not known to be one."""
    if not conditions:
        return EVERYWHERE
    if any(condition.has(sp.pi) for condition in conditions):
        return _solve_by_linear_factors(conditions, parameter)
    field = Field(conditions)
    if field.atoms != (parameter,):
        return None

    # num/den has the sign of num*den, which is constant between consecutive roots: one point decides each interval.
    ratios = [field(condition) for condition in conditions]
    polynomials = [univariate(ratio.num * ratio.den, 0) for ratio in ratios]
    roots = real_roots(polynomials)
    valid = []
    for index, point in enumerate(sample_points(roots, *EVERYWHERE)):
        if all(polynomial(flint.fmpq(point.p, point.q)) >= 0 for polynomial in polynomials):
            valid.append(index)
    if not valid:
        raise PMEError(f"No range of {parameter} gives a valid law: {listing(conditions)} cannot all be positive.")

    first, last = valid[0], valid[-1]
    has_gap = last - first + 1 > len(valid)
    if has_gap:
        return None
    # Interval i lies between roots i - 1 and i.
    low = roots[first - 1].value if first > 0 else -sp.oo
    high = roots[last].value if last < len(roots) else sp.oo
    return low, high


def _solve_by_linear_factors(conditions: Sequence[sp.Expr], parameter: sp.Symbol) -> Bounds | None:
    """Like `_solve`, for conditions with irrational coefficients that are products of linear factors."""
    factors = set()
    for condition in conditions:
        for power in sp.Mul.make_args(condition):
            if symbols_of([power]):
                factors.add(power.as_base_exp()[0])
    if any(factor.diff(parameter).has(parameter) for factor in factors):
        return None

    roots = sorted({-factor.subs(parameter, 0) / factor.diff(parameter) for factor in factors})
    valid = []
    for low, high in pairwise([-sp.oo, *roots, sp.oo]):
        point = simplest_between(low, high)
        if all(is_less(sp.S.Zero, condition.subs(parameter, point)) for condition in conditions):
            valid.append((low, high))
    return valid[0] if len(valid) == 1 else None
