"""A SciPy law that a family's name and numbers do not describe, such as a mixture."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import sympy as sp

from pme_nb.laws.marginals.base import ONLY_POLYNOMIALS, Marginal
from pme_nb.laws.marginals.scipy_numeric import classic, with_quick_quantiles
from pme_nb.moments.exponentials import degree
from pme_nb.moments.univariate.integrals import NotIntegrated
from pme_nb.moments.univariate.scipy_moments import FloatMoments, ScipyLaw
from pme_nb.support.errors import PMEError
from pme_nb.symbolic.names import Z

_QUARTILES = np.array([0.25, 0.5, 0.75])

# Atoms are sought at these probabilities. They find any with a chance of 1 in 250, and smaller ones at the ends.
_TAILS = np.array([1e-5, 1e-4, 1e-3])
_PROBES = np.concatenate([_TAILS, (np.arange(250) + 0.5) / 250, 1 - _TAILS[::-1]])

# Without atoms, cdf(ppf(u)) is u. Numerical inversion may miss that by this much.
_ROUND_TRIP_ERROR = 1e-5


@dataclass(frozen=True)
class ObjectMarginal(Marginal):
    """It has no stored form, since a file cannot hold a Python object."""

    law: ScipyLaw

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            quartiles = np.asarray(self.numeric.ppf(_QUARTILES[:, None]), dtype=float)
        except PMEError:
            raise
        except Exception as error:  # the law may be any object of the user's
            raise PMEError(f"The quantile function of {self.name} fails on an array: {error!r}.") from error
        if quartiles.size > len(_QUARTILES):
            raise PMEError(f"The law of {self.name} has arrays as parameters. Give each input a law of its own.")
        if quartiles.size < len(_QUARTILES) or not np.isfinite(quartiles).all():
            raise PMEError(f"The law of {self.name} has invalid parameters: its quartiles are {quartiles.ravel()}.")
        if (np.diff(quartiles.ravel()) < 0).any():
            raise PMEError(f"The quantile function of {self.name} decreases: its quartiles are {quartiles.ravel()}.")

    @cached_property
    def is_continuous(self) -> bool:
        """Whether the law shows no atom, whatever its class."""
        from scipy import stats

        if isinstance(getattr(self.law, "dist", self.law), stats.rv_discrete):
            return False
        quantiles = self.sample(_PROBES)
        if (np.diff(quantiles) == 0).any():
            return False
        if not hasattr(self.numeric, "cdf"):
            return True
        return bool(np.max(self.numeric.cdf(quantiles) - _PROBES) <= _ROUND_TRIP_ERROR)

    @cached_property
    def is_integer(self) -> bool:
        """SciPy's discrete laws step by 1, unless they list their values. Of other objects nothing is known."""
        from scipy import stats

        family = getattr(self.law, "dist", self.law)
        if not isinstance(family, stats.rv_discrete):
            return False
        values = np.append(getattr(family, "xk", []), self.sample(_QUARTILES))
        return bool((values % 1 == 0).all())

    @cached_property
    def numeric(self) -> ScipyLaw:
        return with_quick_quantiles(self.name, classic(self.law))

    @property
    def has_exact_moments(self) -> bool:
        return False

    def expectation(self, function: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
        if degree(function, {symbol}) is None:
            raise NotIntegrated(ONLY_POLYNOMIALS)
        return self._float_moments.mean(function.xreplace({symbol: Z}))

    @cached_property
    def _float_moments(self) -> FloatMoments:
        law = self.numeric
        table = getattr(law, "dist", None)
        if table is not None and hasattr(table, "xk"):  # made by rv_discrete(values=(xk, pk)), and perhaps shifted
            law = SimpleNamespace(ppf=law.ppf, xk=table.xk + (law.support()[0] - table.xk[0]), pk=table.pk)
        return FloatMoments(law, self.is_continuous)
