"""Any continuous marginals, tied by a Gaussian copula."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import sympy as sp

from pme_nb.laws.gaussian import Gaussian, MatrixLike
from pme_nb.laws.law import Component, Copula, InputLaw, LawRecord, UnsavedLaw, law_from_record
from pme_nb.laws.marginals.adapters import MarginalLaws, marginals_of
from pme_nb.laws.marginals.base import Marginal
from pme_nb.laws.marginals.scipy_object import ObjectMarginal
from pme_nb.moments.gaussian.normal_scores import Link, NormalScores
from pme_nb.moments.gaussian.vector import GaussianVector
from pme_nb.moments.protocol import Moments
from pme_nb.support.errors import NoClosedForm, PMEError, listing
from pme_nb.symbolic.names import Z
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter

# Probabilities stay this far from 0 and 1, where quantiles are infinite. It is the gap between 1 and the next float.
_SMALLEST_TAIL = 2.0**-53


class GaussianCopula(InputLaw, stored_as="copula"):
    """Inputs with any continuous marginals, whose normal scores are jointly Gaussian.

    Parameters
    ----------
    laws : dict
        For each input's name, a continuous law from `scipy.stats` or `sympy.stats`.
    corr : matrix, dict or formula
        The correlations of the normal scores, in any form that `Gaussian` takes. Unless the marginals are normal,
        these differ from the correlations of the inputs themselves.

    Attributes
    ----------
    names : tuple of str
        The inputs, in the order of `laws`.

    Notes
    -----
    The normal score of an input X with distribution function F is Phi^-1(F(X)). This construction is also known as
    the Nataf model. `exact` takes normal, lognormal and uniform marginals, if the model is of its Gaussian class once
    each input is written through its score.

    Examples
    --------
    >>> from scipy import stats
    >>> GaussianCopula({"flow": stats.gumbel_r(1000, 500), "width": stats.uniform(295, 10)}, 0.3)
    GaussianCopula(flow, width)
    """

    def __init__(self, laws: MarginalLaws, corr: MatrixLike) -> None:
        self.marginals = tuple(marginals_of(laws))
        discrete = [marginal.name for marginal in self.marginals if not marginal.is_continuous]
        if discrete:
            raise PMEError(
                f"A copula needs continuous marginals, but the law of {listing(discrete)} is discrete, "
                "wholly or in part."
            )
        for marginal in self.marginals:
            if isinstance(marginal, ObjectMarginal) and not hasattr(marginal.numeric, "cdf"):
                raise PMEError(f"A copula needs distribution functions, but the law of {marginal.name} has no cdf.")
        self.scores = Gaussian([marginal.name for marginal in self.marginals], corr=corr)
        self.names = self.scores.names

    @classmethod
    def _of_parts(cls, marginals: Sequence[Marginal], scores: Gaussian) -> GaussianCopula:
        """A copula of parts that have been checked already."""
        law = cls.__new__(cls)
        law.marginals = tuple(marginals)
        law.scores = scores
        law.names = scores.names
        return law

    def sample(self, u: np.ndarray) -> np.ndarray:
        return self._from_scores(self.scores.sample(u), range(len(self.names)))

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        given_scores = np.empty_like(x)
        for column, i in enumerate(np.flatnonzero(frozen)):
            given_scores[:, column] = ndtri(_off_the_ends(self.marginals[i].numeric.cdf(x[:, column])))
        return self._from_scores(self.scores.sample_given(frozen, given_scores, u), np.flatnonzero(~frozen))

    def _from_scores(self, scores: np.ndarray, inputs: Iterable[int]) -> np.ndarray:
        """The values of some inputs, from a column of normal scores for each."""
        from scipy.special import ndtr

        probabilities = _off_the_ends(ndtr(scores))
        columns = zip(inputs, probabilities.T, strict=True)
        return np.column_stack([self.marginals[i].sample(column) for i, column in columns])

    @property
    def copula(self) -> Copula:
        return Copula(self.scores.copula.corr, lambda scores: self._from_scores(scores, range(len(self.names))))

    @cached_property
    def components(self) -> Sequence[Component]:
        components: list[Component] = []
        for positions, scores in self.scores.components:
            marginals = [self.marginals[i] for i in positions]
            law = marginals[0] if len(marginals) == 1 else self._of_parts(marginals, scores)
            components.append((positions, law))
        return components

    @property
    def formulas(self) -> Sequence[sp.Expr]:
        return [formula for part in (self.scores, *self.marginals) for formula in part.formulas]

    @property
    def conditions(self) -> Sequence[sp.Expr]:
        return [condition for part in (self.scores, *self.marginals) for condition in part.conditions]

    @property
    def infinite_variances(self) -> Sequence[str]:
        return [name for part in self.marginals for name in part.infinite_variances]

    def replaced(self, values: Mapping[str, sp.Expr]) -> GaussianCopula:
        marginals = [marginal.replaced(values) for marginal in self.marginals]
        return self._of_parts(marginals, self.scores.replaced(values))

    @property
    def _exact_scores(self) -> GaussianVector:
        return GaussianVector(self.scores.mean, self.scores.cov, tuple(self.conditions))

    @property
    def normal_scores(self) -> NormalScores | None:
        marginals = [marginal.normal_scores for marginal in self.marginals if marginal.normal_scores is not None]
        if len(marginals) < len(self.marginals):
            return None
        return NormalScores(self._exact_scores, NormalScores.stacked(marginals).links)

    def moments(self, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Moments:
        # An input that the model does not use matters only through its score, whatever its marginal is.
        links: list[Link] = []
        for marginal, symbol in zip(self.marginals, symbols, strict=True):
            if marginal.normal_scores is not None:
                links += marginal.normal_scores.links
            elif not any(function.has(symbol) for function in functions):
                links.append(Link(Z, sp.Function("normal_score")(Z)))
            else:
                raise NoClosedForm(
                    f"There is no closed form under the law of {listing(self.names)}: in a copula, {marginal.name} "
                    "would have to be normal, lognormal or uniform. Call estimate()."
                )
        return NormalScores(self._exact_scores, tuple(links)).moments(functions, symbols)

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        return {"kind": "copula", "parts": [part.to_record(writer) for part in (self.scores, *self.marginals)]}

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> InputLaw:
        scores = Gaussian.from_record(record["parts"][0], reader)
        parts = [law_from_record(part, reader) for part in record["parts"][1:]]
        marginals = [part for part in parts if isinstance(part, Marginal)]
        if len(marginals) < len(parts):
            return UnsavedLaw(scores.names)
        return cls._of_parts(marginals, scores)

    @property
    def description(self) -> Sequence[str]:
        marginals = [sentence for marginal in self.marginals for sentence in marginal.description]
        return [*marginals, *self.scores._dependence("In a Gaussian copula, their normal scores")]

    def __repr__(self) -> str:
        return f"GaussianCopula({listing(self.names)})"


def _off_the_ends(probabilities: np.ndarray) -> np.ndarray:
    return np.clip(probabilities, _SMALLEST_TAIL, 1 - _SMALLEST_TAIL)
