"""A member of one of SciPy's named families."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from pme_nb.laws.law import LawRecord
from pme_nb.laws.marginals.base import ONLY_POLYNOMIALS, Marginal, stored_name
from pme_nb.laws.marginals.families import FAMILIES
from pme_nb.laws.marginals.powers import power_moments
from pme_nb.laws.marginals.scipy_numeric import with_quick_quantiles
from pme_nb.moments.exponentials import degree
from pme_nb.moments.gaussian.normal_scores import Link, NormalScores
from pme_nb.moments.gaussian.vector import GaussianVector
from pme_nb.moments.polyhedral.integrals import DensityPiece, PolyhedralDensity, forms_between
from pme_nb.moments.univariate.integrals import Divergent, NotIntegrated, steps_in
from pme_nb.moments.univariate.means import density_mean, lognormal_mean, normal_mean, polynomial_mean
from pme_nb.moments.univariate.scipy_moments import FloatMoments, ScipyLaw
from pme_nb.moments.univariate.staircases import exponential_staircase_mean
from pme_nb.support.errors import PMEError, listing
from pme_nb.symbolic.names import Z, substitute, symbols_of
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter, require


@dataclass(frozen=True)
class FamilyMarginal(Marginal, stored_as="family"):
    """loc + scale * Z, where Z follows the law `family` of `scipy.stats` with the shape parameters `shapes`."""

    family: str
    shapes: tuple[sp.Expr, ...]
    loc: sp.Expr
    scale: sp.Expr

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self._may_be_valid():
            raise PMEError(f"The law of {self.name} has invalid parameters: {self}.")

    def _may_be_valid(self) -> bool:
        if any(condition.is_negative for condition in self.conditions):
            return False
        if symbols_of(self.formulas):
            return True
        # SciPy reports invalid shapes by a support of NaN.
        return bool(self.scale.is_positive) and not np.isnan(self.numeric.support()).any()

    @property
    def is_continuous(self) -> bool:
        from scipy import stats

        return isinstance(getattr(stats, self.family), stats.rv_continuous)

    @property
    def is_integer(self) -> bool:
        return not self.is_continuous and bool(self.loc.is_integer)

    @cached_property
    def numeric(self) -> ScipyLaw:
        return self._frozen(float(self.loc), float(self.scale))

    def _frozen(self, loc: float, scale: float) -> ScipyLaw:
        from scipy import stats

        # SciPy's `vonmises` repeats its density along the whole line, though its quantiles lie in one period.
        family = getattr(stats, "vonmises_line" if self.family == "vonmises" else self.family)
        if not self.is_continuous:  # SciPy's discrete laws take no scale
            return family(*map(float, self.shapes), loc)
        return with_quick_quantiles(self.name, family(*map(float, self.shapes)), loc, scale)

    @cached_property
    def _float_moments(self) -> FloatMoments:
        return FloatMoments(self._frozen(0, 1), self.is_continuous)

    @property
    def formulas(self) -> Sequence[sp.Expr]:
        return (*self.shapes, self.loc, self.scale)

    @property
    def conditions(self) -> Sequence[sp.Expr]:
        if self.family not in FAMILIES:
            return (self.scale,)
        return (self.scale, *FAMILIES[self.family].conditions(*self.shapes))

    def replaced(self, values: Mapping[str, sp.Expr]) -> FamilyMarginal:
        if not symbols_of(self.formulas):
            return self
        *shapes, loc, scale = (substitute(formula, values) for formula in self.formulas)
        return FamilyMarginal(self.name, self.family, tuple(shapes), loc, scale)

    @property
    def infinite_variances(self) -> Sequence[str]:
        is_infinite = self.family in FAMILIES and (FAMILIES[self.family].tail_index(*self.shapes) - 2).is_nonpositive
        return self.names if is_infinite else ()

    @property
    def has_exact_moments(self) -> bool:
        return self.family in FAMILIES

    def expectation(self, function: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
        if degree(function, {symbol}) is not None:
            polynomial = self._of_standard_variable(function, symbol)
            if self.family not in FAMILIES:
                return self._float_moments.mean(polynomial)
            return polynomial_mean(polynomial, self._standard_moment)
        if self.family == "norm":
            return normal_mean(function, symbol, self.loc, self.scale)
        if self.family == "lognorm" and self.loc == 0:
            return lognormal_mean(function, symbol, self.scale, self.shapes[0])
        if self.family == "expon" and steps_in(function, symbol):
            return exponential_staircase_mean(function, symbol, self.loc, self.scale)
        powers = power_moments(self.family, self.shapes, self.loc, self.scale)
        mean = None if powers is None else powers.mean(function, symbol)
        if mean is not None:
            return mean
        density = FAMILIES[self.family].density if self.family in FAMILIES else None
        if density is None:
            raise NotIntegrated(ONLY_POLYNOMIALS)
        return density_mean(self._of_standard_variable(function, symbol), density(*self.shapes))

    @property
    def normal_scores(self) -> NormalScores | None:
        link_of = FAMILIES[self.family].link if self.family in FAMILIES else None
        if link_of is None:
            return None
        to_standard, to_score = link_of(*self.shapes)
        link = Link(self.loc + self.scale * to_standard, to_score.xreplace({Z: (Z - self.loc) / self.scale}))
        return NormalScores(GaussianVector(sp.zeros(1), sp.eye(1), tuple(self.conditions)), (link,))

    @property
    def polyhedral_density(self) -> PolyhedralDensity | None:
        density_of = FAMILIES[self.family].density if self.family in FAMILIES else None
        if density_of is None:
            return None
        symbol = sp.Dummy(self.name)
        standard = (symbol - self.loc) / self.scale
        pieces = []
        for density, low, high in map(sp.S, density_of(*self.shapes)):
            exponentials = density.atoms(sp.exp)
            polynomial = density.xreplace(dict.fromkeys(exponentials, Z))
            if degree(polynomial, {Z}) is None or any(degree(own.exp, {Z}) not in (0, 1) for own in exponentials):
                return None
            pieces.append(
                DensityPiece(density.xreplace({Z: standard}) / self.scale, forms_between(standard, low, high))
            )
        return PolyhedralDensity((symbol,), tuple(pieces), tuple(self.conditions))

    def _of_standard_variable(self, function: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
        return function.xreplace({symbol: self.loc + self.scale * Z})

    def _standard_moment(self, order: int) -> sp.Expr:
        """E Z^order."""
        family = FAMILIES[self.family]
        tail_index = family.tail_index(*self.shapes)
        if tail_index.free_symbols:
            raise NotIntegrated(f"its variance is finite only for some {tail_index}, which needs a value in params=")
        if order >= tail_index:
            raise Divergent
        return family.moment(order, *self.shapes)

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        arguments = [writer.node(formula) for formula in self.formulas]
        return {"kind": "family", "name": self.name, "family": self.family, "arguments": arguments}

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> FamilyMarginal:
        from scipy import stats

        require(isinstance(getattr(stats, record["family"]), stats.rv_continuous | stats.rv_discrete), "unknown family")
        *shapes, loc, scale = map(reader.formula, record["arguments"])
        return cls(stored_name(record), record["family"], tuple(shapes), loc, scale)

    @property
    def description(self) -> Sequence[str]:
        return [f"{self.name}: SciPy's {self!r}."]

    def __repr__(self) -> str:
        return f"{self.family}({listing([*self.shapes, f'loc={self.loc}', f'scale={self.scale}'])})"
