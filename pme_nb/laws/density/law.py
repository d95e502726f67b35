"""Inputs whose joint density is a formula."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from pme_nb.laws.density.checks import Interval, conditions_of, polyhedral
from pme_nb.laws.density.sampling import DensitySampler
from pme_nb.laws.law import InputLaw, LawRecord, checked_names
from pme_nb.moments.polyhedral.integrals import PolyhedralDensity
from pme_nb.moments.polyhedral.moments import PolyhedralMoments
from pme_nb.moments.protocol import Moments
from pme_nb.parsing.values import to_bound, to_formula
from pme_nb.support.errors import PMEError, listing, shorten, wrong_type
from pme_nb.support.types import FormulaLike
from pme_nb.symbolic.names import canonical_name, substitute, symbols_of
from pme_nb.symbolic.ranges import ValidRange
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter


class Density(InputLaw, stored_as="joint density"):
    """Inputs with a joint density, given up to a constant.

    Parameters
    ----------
    density : formula
        Text or a SymPy expression, made of polynomials and of `exp`, `abs`, `min`, `max` and comparisons of linear
        forms. Names that are not inputs are parameters.
    support : dict
        For each input's name, its bounds ``(low, high)``. A bound is a number, ``"oo"``, ``"-oo"``, or a formula that
        is linear in the inputs listed before it. It may hold parameters. The bounds of an input must not cross.

    Attributes
    ----------
    names : tuple of str
        The inputs, in the order of `support`.

    Raises
    ------
    PMEError
        If the density is negative, has infinite mass or is of another form, or if the support is empty, circular or
        not linear.

    Notes
    -----
    `exact` takes models of the same form as the density, with `floor` and `ceil` of bounded linear forms. It needs each
    marginal density to divide out of the conditional means, or to leave a denominator in one linear form.

    The valid range keeps the bounds in order, the mass finite, and the density at least 0 at the corners of the
    support, at infinity and where it turns at a fixed place. If it jumps, or dips elsewhere, the true range can be
    narrower. Values that are given to the parameters are checked over the whole support.

    Examples
    --------
    A Farlie-Gumbel-Morgenstern copula, and a uniform law on a triangle:

    >>> from pme_nb import exact
    >>> copula = Density("1 + theta*(1 - 2*x1)*(1 - 2*x2)", {"x1": (0, 1), "x2": (0, 1)})
    >>> exact("2*x1 + x2", copula).valid_range
    -1 <= theta <= 1
    >>> triangle = Density("1", {"x1": (0, 1), "x2": (0, "1 - x1")})
    >>> exact("2*x1 + x2", triangle).shapley.to_dict()
    {'x1': 7/8, 'x2': 1/8}
    """

    def __init__(self, density: FormulaLike, support: Mapping[Any, tuple[FormulaLike, FormulaLike]]) -> None:
        if not isinstance(support, Mapping):
            raise wrong_type("support", support, 'a dict of bounds, such as {"x1": (0, 1), "x2": (0, "1 - x1")}')
        self.names = checked_names(list(support))
        formulas = [to_formula(density, "the density", self.names)]
        for name, bounds in zip(self.names, support.values(), strict=True):
            is_sequence = isinstance(bounds, tuple | list | sp.Tuple) or getattr(bounds, "ndim", None) == 1
            if not is_sequence or len(bounds) != 2:
                raise wrong_type(f"The support of {name}", bounds, "a pair (low, high)")
            formulas += [to_bound(bound, f"a bound of {name}") for bound in bounds]

        inputs = {canonical_name(name): sp.Symbol(name) for name in self.names}
        self._parameters = {name: symbol for name, symbol in symbols_of(formulas).items() if name not in inputs}
        self._density, *ends = (substitute(formula, self._parameters | inputs) for formula in formulas)
        self._support = tuple(map(Interval, inputs.values(), ends[::2], ends[1::2]))
        self._conditions = conditions_of(self._density, self._support)
        ValidRange(self._parameters.values(), self._conditions).check()

    def sample(self, u: np.ndarray) -> np.ndarray:
        return self.sample_given(np.zeros(len(self.names), dtype=bool), np.empty((len(u), 0)), u)

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self._sampler.draw(frozen, x, u)

    @cached_property
    def _sampler(self) -> DensitySampler:
        if self._parameters:
            raise PMEError(f"The density cannot be sampled without a value for {listing(self.formulas)} in params=.")
        return DensitySampler(self._density, self._support)

    @property
    def formulas(self) -> Sequence[sp.Expr]:
        """The parameters themselves, since the density and its bounds hold inputs too."""
        return tuple(self._parameters.values())

    @property
    def conditions(self) -> Sequence[sp.Expr]:
        return self._conditions

    def replaced(self, values: Mapping[str, sp.Expr]) -> Density:
        own = {name: value for name, value in values.items() if name in self._parameters}
        if not own:
            return self
        support = {x.name: (substitute(low, own), substitute(high, own)) for x, low, high in self._support}
        return Density(substitute(self._density, own), support)

    @property
    def polyhedral_density(self) -> PolyhedralDensity:
        return polyhedral(self._density, self._support, self._conditions)

    def moments(self, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Moments:
        return PolyhedralMoments(self.polyhedral_density, functions, symbols)

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        bounds = [[writer.node(low), writer.node(high)] for _, low, high in self._support]
        return {"kind": "joint density", "names": self.names, "density": writer.node(self._density), "bounds": bounds}

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> Density:
        bounds = [(reader.formula(low), reader.formula(high)) for low, high in record["bounds"]]
        return cls(reader.formula(record["density"]), dict(zip(checked_names(record["names"]), bounds, strict=True)))

    @property
    def description(self) -> Sequence[str]:
        bounds = [f"{shorten(low)} < {name} < {shorten(high)}" for name, low, high in self._support]
        return [f"The density is proportional to {shorten(self._density)}, on {listing(bounds)}."]

    def __repr__(self) -> str:
        return f"Density({listing(self.names)})"
