"""Fractions that sum to 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from pme_nb.laws.law import InputLaw, LawRecord, check_no_parameters, checked_names
from pme_nb.moments.dirichlet import DirichletMoments
from pme_nb.moments.monomials import NotMonomial
from pme_nb.moments.polyhedral.simplex import SimplexMoments
from pme_nb.moments.protocol import Moments
from pme_nb.parsing.values import as_typed, to_formula
from pme_nb.support.errors import NoClosedForm, PMEError, listing, wrong_type
from pme_nb.support.types import FormulaLike
from pme_nb.symbolic.names import substitute, symbols_of
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter
from pme_nb.symbolic.typeset import quoted

# A fraction that rounds to 0 is drawn as this, so that its logarithm is finite.
_SMALLEST_FRACTION = np.finfo(float).tiny


class Dirichlet(InputLaw, stored_as="dirichlet"):
    """Positive fractions that sum to 1, with a density proportional to the product of x**(alpha - 1).

    Parameters
    ----------
    alphas : dict
        For each of two or more inputs, its concentration: a positive number, formula text or a SymPy expression.

    Attributes
    ----------
    names : tuple of str
        The inputs, in the order of `alphas`.

    Raises
    ------
    PMEError
        If there are fewer than two inputs, or a concentration is not positive.

    Notes
    -----
    Each input is 1 minus the others, so its total index is 0 whatever the model. `exact` takes polynomials, and sums
    of products of any powers and logarithms of the inputs. If the alphas are whole numbers, it also takes the kinks
    and thresholds that it takes under a `Density`.

    Examples
    --------
    >>> from pme_nb import exact
    >>> result = exact("sand", Dirichlet({"sand": 1, "silt": 1, "clay": 1}))
    >>> result.shapley.to_dict()
    {'sand': 7/12, 'silt': 5/24, 'clay': 5/24}
    """

    def __init__(self, alphas: Mapping[Any, FormulaLike]) -> None:
        if not hasattr(alphas, "items"):
            raise wrong_type("alphas", alphas, 'a dict by input, such as {"sand": 2, "clay": 1}')
        self.names = checked_names([name for name, _ in alphas.items()])
        if len(self.names) < 2:
            raise PMEError("A Dirichlet law needs at least two inputs, since they sum to 1.")
        self._alphas = tuple(to_formula(alpha, f"the alpha of {name}") for name, alpha in alphas.items())
        for name, alpha in zip(self.names, self._alphas, strict=True):
            if alpha.is_positive is False:
                raise PMEError(f"The alpha of {name} is {as_typed(alpha)}, but must be positive.")

    @cached_property
    def _float_alphas(self) -> np.ndarray:
        check_no_parameters(self)
        return np.array(self._alphas, dtype=float)

    def sample(self, u: np.ndarray) -> np.ndarray:
        return _break_stick(np.ones(len(u)), self._float_alphas, u)

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return _break_stick(1 - x.sum(axis=1), self._float_alphas[~frozen], u)

    @property
    def formulas(self) -> Sequence[sp.Expr]:
        return self._alphas

    @property
    def conditions(self) -> Sequence[sp.Expr]:
        return self._alphas

    def replaced(self, values: Mapping[str, sp.Expr]) -> Dirichlet:
        return Dirichlet(
            {name: substitute(alpha, values) for name, alpha in zip(self.names, self._alphas, strict=True)}
        )

    def moments(self, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Moments:
        try:
            return DirichletMoments(self._alphas, functions, symbols)
        except NotMonomial as error:
            term = quoted(error.term)
        if all(alpha.is_Integer for alpha in self._alphas):
            return SimplexMoments(self._alphas, functions, symbols)
        advice = "Give them such values in params=, or call" if symbols_of(self._alphas) else "Call"
        raise NoClosedForm(
            f"There is no closed form here for the term {term}: under the Dirichlet law of {listing(symbols)}, only "
            f"sums of products of powers and logarithms are derived, unless the alphas are whole numbers. {advice} "
            "estimate()."
        )

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        return {"kind": "dirichlet", "names": self.names, "alphas": [writer.node(alpha) for alpha in self._alphas]}

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> Dirichlet:
        return cls(dict(zip(checked_names(record["names"]), map(reader.formula, record["alphas"]), strict=True)))

    @property
    def description(self) -> Sequence[str]:
        return [f"{listing(self.names)}: Dirichlet, with the parameters {listing(map(as_typed, self._alphas))}."]

    def __repr__(self) -> str:
        return f"Dirichlet({listing(self.names)})"


def _break_stick(length: np.ndarray, alphas: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Pieces that sum to `length`. Each takes a beta share of what is left, and the last takes all of that."""
    from scipy.special import betaincinv

    pieces = np.empty(u.shape)
    for i in range(len(alphas) - 1):
        others = alphas[i + 1 :].sum()
        share = betaincinv(alphas[i], others, u[:, i])
        left = 1 - share
        # A share near 1 has lost the digits of its complement.
        is_large = share > 0.5
        left[is_large] = betaincinv(others, alphas[i], 1 - u[is_large, i])
        pieces[:, i] = length * share
        length = length * left
    pieces[:, -1:] = length[:, None]
    return np.maximum(pieces, _SMALLEST_FRACTION)
