"""Read a law of `scipy.stats` or `sympy.stats` as a `Marginal`."""

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from pme_nb.laws.law import checked_names
from pme_nb.laws.marginals.base import Marginal
from pme_nb.laws.marginals.density import DensityMarginal
from pme_nb.laws.marginals.families import FROM_SYMPY
from pme_nb.laws.marginals.family import FamilyMarginal
from pme_nb.laws.marginals.finite import FiniteMarginal
from pme_nb.laws.marginals.histogram import HistogramMarginal
from pme_nb.laws.marginals.scipy_object import ObjectMarginal
from pme_nb.moments.univariate.scipy_moments import ScipyLaw
from pme_nb.parsing.values import to_bound, to_formula
from pme_nb.support.errors import PMEError, shorten
from pme_nb.support.types import FormulaLike
from pme_nb.symbolic.names import Z

# For each input's name, a law of scipy.stats or a random variable of sympy.stats.
MarginalLaws: TypeAlias = Mapping[Any, ScipyLaw | sp.Expr]

# Up to this many values, a discrete law is listed, and any function of it has an exact mean.
_MOST_LISTED_VALUES = 1_000
# Each trial of a `poisson_binom` can add 17 digits to its exact chances.
_MOST_LISTED_TRIALS = 30

# A float is taken for a rounded fraction, or such a multiple of pi, only if it has more decimals than a person types,
# if the fraction is simple, and if the two agree to about one unit in the last place.
_LARGEST_TYPED_DENOMINATOR = 10**9
_LARGEST_SIMPLE_DENOMINATOR = 24
_ROUNDING = 3e-16


def marginals_of(laws: MarginalLaws) -> list[Marginal]:
    """A marginal for each entry of a user's dict."""
    if not isinstance(laws, Mapping):
        raise PMEError('Give the laws as a dict by name, such as {"x1": scipy.stats.uniform(0, 1)}.')
    names = checked_names(list(laws))
    return [_to_marginal(name, law) for name, law in zip(names, laws.values(), strict=True)]


def _to_marginal(name: str, law: ScipyLaw | sp.Expr) -> Marginal:
    if isinstance(law, sp.Basic) and hasattr(getattr(law, "pspace", None), "distribution"):
        return _from_sympy(name, law.pspace.distribution)
    if hasattr(law, "ppf") or hasattr(law, "icdf"):
        return _from_scipy(name, law)
    raise PMEError(
        f"The law of {name} must be one variable of scipy.stats or sympy.stats, such as "
        f"scipy.stats.uniform(0, 1), not {shorten(repr(law))}."
    )


def _from_sympy(name: str, distribution: sp.Basic) -> Marginal:
    def exact(value: FormulaLike) -> sp.Expr:
        return to_formula(value, f"the law of {name}")

    kind = type(distribution).__name__.removesuffix("Distribution")
    if kind in FROM_SYMPY:
        family, shapes, loc, scale = FROM_SYMPY[kind](*map(exact, distribution.args))
        return FamilyMarginal(name, family, shapes, exact(loc), exact(scale))

    table = getattr(distribution, "dict", None)
    if isinstance(table, dict | sp.Dict):
        values, chances = zip(*table.items(), strict=True)
        return FiniteMarginal(name, tuple(map(exact, values)), tuple(map(exact, chances))).normalized()

    support = getattr(distribution, "set", None)
    intervals = support.args if isinstance(support, sp.Union) else [support]
    if support is not None and all(isinstance(interval, sp.Interval) for interval in intervals):
        density = exact(distribution.pdf(Z))
        if len(intervals) > 1:
            density = sp.Piecewise((density, support.as_relational(Z)), (0, True))
        low, high = (to_bound(end, f"the law of {name}") for end in (support.inf, support.sup))
        return DensityMarginal(name, density, low, high).checked()
    raise PMEError(f"The {kind} law of {name} is not supported from sympy.stats. Give it from scipy.stats.")


def _from_scipy(name: str, given: ScipyLaw) -> Marginal:
    from scipy import stats

    law = _frozen(name, given)
    if not isinstance(getattr(law, "dist", None), stats.rv_continuous | stats.rv_discrete):
        return ObjectMarginal(name, law)
    try:
        low, _ = law.support()
    except TypeError:
        raise PMEError(
            f"The law of {name} is from scipy.stats, which takes only numbers. For a parameter, use sympy.stats, as in "
            'Uniform("x", 0, sympy.Symbol("L", positive=True)).'
        ) from None
    if np.ndim(low):
        raise PMEError(f"The law of {name} has arrays as parameters. Give each input a law of its own.")

    family = law.dist
    parameters = _parameters(law)
    is_table = hasattr(family, "xk")  # made by rv_discrete(values=(xk, pk))
    if is_table and len(family.xk) <= _MOST_LISTED_VALUES:
        values = tuple(_exact_value(value, name) + _exact_value(parameters["loc"], name) for value in family.xk)
        return FiniteMarginal(name, values, tuple(_exact_value(chance, name) for chance in family.pk)).normalized()
    if type(family) is stats.rv_histogram and hasattr(family, "_histogram"):
        return _from_histogram(name, law)
    if _is_named_family(family) and family.name == "poisson_binom":
        return _from_trials(name, law)
    if not _is_named_family(family) or not all(
        np.ndim(value) == 0 and np.isfinite(value) for value in parameters.values()
    ):
        return ObjectMarginal(name, law)

    *shapes, loc, scale = (_exact_value(value, name) for value in parameters.values())
    return _listed_if_small(FamilyMarginal(name, family.name, tuple(shapes), loc, scale))


def _from_histogram(name: str, law: ScipyLaw) -> Marginal:
    """SciPy has no public way to read a histogram's bins, so this reads the arguments that it keeps."""
    loc, scale = (_exact_value(value, name) for value in _parameters(law).values())
    counts, given_edges = law.dist._histogram
    edges = [loc + scale * _exact_value(edge, name) for edge in given_edges]
    widths = [high - low for low, high in pairwise(edges)]
    heights = [_exact_value(count, name) for count in counts]
    if min(heights) < 0 or max(heights) == 0 or min(widths) <= 0:
        raise PMEError(f"The histogram of {name} needs rising edges, and counts that are not negative or all 0.")
    holds_counts = law.dist._density is not None and not law.dist._density
    if holds_counts:
        heights = [height / width for height, width in zip(heights, widths, strict=True)]
    mass = sum(height * width for height, width in zip(heights, widths, strict=True))
    return HistogramMarginal(name, law, tuple(edges), tuple(height / mass for height in heights))


def _from_trials(name: str, law: ScipyLaw) -> Marginal:
    """The number of successes in trials with different chances, which is SciPy's `poisson_binom`."""
    parameters = _parameters(law)
    trials = np.ravel(parameters["p"])
    if len(trials) > _MOST_LISTED_TRIALS or np.isnan(law.support()).any():
        return ObjectMarginal(name, law)
    chances = [sp.S.One]
    for trial in trials:
        p = _exact_value(trial, name)
        chances = [p * one_fewer + (1 - p) * as_many for one_fewer, as_many in pairwise([0, *chances, 0])]
    loc = _exact_value(parameters["loc"], name)
    return FiniteMarginal(name, tuple(loc + k for k in range(len(chances))), tuple(chances))


def _frozen(name: str, law: ScipyLaw) -> ScipyLaw:
    """`law` as one of SciPy's classic frozen laws, where there is one for it."""
    from scipy import stats

    if isinstance(law, stats.Normal):
        return stats.norm(law.mu, law.sigma)
    if isinstance(law, stats.Uniform):
        return stats.uniform(law.a, law.b - law.a)
    if type(law) is getattr(stats, "Binomial", None):  # SciPy 1.15 lacks it
        return stats.binom(law.n, law.p)
    if isinstance(law, stats.rv_continuous | stats.rv_discrete):
        if law.shapes:
            raise PMEError(f"The law of {name} lacks its parameters. Write {law.name}({law.shapes}).")
        return law()
    return law


def _parameters(law: ScipyLaw) -> dict[str, float]:
    """The shapes, loc and scale of a frozen law, in that order, whether they were given by position or by name."""
    shape_names = (law.dist.shapes or "").replace(",", " ").split()
    order = [*shape_names, "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(order, law.args, strict=False)) | law.kwds
    return {parameter: given[parameter] for parameter in order}


def _is_named_family(family: ScipyLaw) -> bool:
    """Whether this is one of SciPy's own families, and not a user's subclass that has its name."""
    from scipy import stats

    return type(getattr(stats, family.name, None)) is type(family)


def _listed_if_small(marginal: FamilyMarginal) -> Marginal:
    loc = marginal.loc
    if marginal.family == "bernoulli":
        (chance,) = marginal.shapes
        return FiniteMarginal(marginal.name, (loc, loc + 1), (1 - chance, chance))
    if marginal.family == "randint":
        low, high = marginal.shapes
        count = high - low
        if count <= _MOST_LISTED_VALUES:
            return FiniteMarginal(marginal.name, tuple(loc + k for k in range(low, high)), (1 / count,) * count)
    return marginal


def _exact_value(value: float, name: str) -> sp.Expr:
    """SciPy holds only floats, so read one that is the rounding of 2 pi or of 1/3 as that number.

    >>> _exact_value(2 * math.pi, "x"), _exact_value(1 / 3, "x"), _exact_value(3.14, "x")
    (2*pi, 1/3, 157/50)
    """
    decimal = to_formula(np.asarray(value).item(), f"the law of {name}")
    if decimal.q <= _LARGEST_TYPED_DENOMINATOR:
        return decimal
    for unit in (sp.S.One, sp.pi):
        fraction = Fraction(float(decimal / unit)).limit_denominator(_LARGEST_SIMPLE_DENOMINATOR)
        if math.isclose(float(fraction * unit), float(decimal), rel_tol=_ROUNDING):
            return sp.Rational(fraction) * unit
    return decimal
