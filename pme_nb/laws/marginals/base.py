"""What all laws of one input share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from pme_nb.laws.law import Copula, InputLaw, LawRecord, checked_names
from pme_nb.moments.protocol import Moments
from pme_nb.moments.univariate.means import UnivariateMoments
from pme_nb.moments.univariate.scipy_moments import ScipyLaw
from pme_nb.support.errors import PMEError

ONLY_POLYNOMIALS = "under this law, only polynomials are derived"


@dataclass(frozen=True)
class Marginal(InputLaw):
    """The law of the input `name`. It samples through its quantiles, and takes moments through `expectation`."""

    name: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", (self.name,))

    @property
    @abstractmethod
    def numeric(self) -> ScipyLaw:
        """An object with the quantile function `ppf`, and for a continuous law `cdf`, as SciPy's laws have."""

    @abstractmethod
    def expectation(self, function: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
        """The mean of a function of the input `symbol`. It raises `Divergent` or `NotIntegrated` if there is none."""

    @property
    def description(self) -> Sequence[str]:
        return [f"{self.name}: a {'continuous' if self.is_continuous else 'discrete'} law."]

    @property
    def is_continuous(self) -> bool:
        return True

    @property
    def is_integer(self) -> bool:
        """Whether the input is known to take whole numbers only."""
        return False

    @property
    def integer_inputs(self) -> Sequence[str]:
        return self.names if self.is_integer else ()

    def sample(self, u: np.ndarray) -> np.ndarray:
        draws = np.asarray(self.numeric.ppf(u), dtype=float)
        if not np.isfinite(draws).all():
            raise PMEError(f"The law of {self.name} cannot be sampled: some of its quantiles are NaN or infinite.")
        return draws

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self.sample(u)

    @property
    def copula(self) -> Copula | None:
        from scipy.special import ndtr

        return Copula(np.ones((1, 1)), lambda scores: self.sample(ndtr(scores))) if self.is_continuous else None

    def replaced(self, values: Mapping[str, sp.Expr]) -> Marginal:
        return self

    def moments(self, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Moments:
        return UnivariateMoments(functions, symbols[0], self.expectation)


def stored_name(record: LawRecord) -> str:
    """The checked name in the record of a marginal."""
    return checked_names([record["name"]])[0]
