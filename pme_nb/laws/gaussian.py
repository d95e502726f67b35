"""The multivariate normal law."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import sympy as sp

from pme_nb.laws.law import Copula, InputLaw, LawRecord, checked_names
from pme_nb.laws.matrices import covariance, entries, float_covariance
from pme_nb.moments.gaussian.normal_scores import IDENTITY, NormalScores
from pme_nb.moments.gaussian.vector import GaussianVector
from pme_nb.moments.parameter_signs import ParameterSigns
from pme_nb.moments.protocol import Moments
from pme_nb.moments.univariate.means import UnivariateMoments, normal_mean
from pme_nb.parsing.values import as_typed, to_formula
from pme_nb.support.errors import NoClosedForm, PMEError, listing
from pme_nb.support.types import FormulaLike, Name
from pme_nb.symbolic.names import symbols_of
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter

# One value for all inputs, a list in their order, or a dict by name.
VectorLike: TypeAlias = FormulaLike | Sequence[FormulaLike] | Mapping[Any, FormulaLike] | np.ndarray | pd.Series

# One value for all pairs, a square matrix, or a dict by pair of names.
MatrixLike: TypeAlias = (
    FormulaLike | Sequence[Sequence[FormulaLike]] | Mapping[Any, FormulaLike] | np.ndarray | pd.DataFrame | sp.Matrix
)

_MOST_DESCRIBED = 45  # the pairs of ten inputs


class Gaussian(InputLaw, stored_as="gaussian"):
    """Jointly Gaussian inputs.

    Every entry is a number, a SymPy expression or formula text. A name in an entry is a parameter, and a decimal is
    the fraction that it spells.

    Parameters
    ----------
    names : list of str
        The inputs' names, in order.
    mean : formula, list or dict, default 0
        One mean for all inputs, a list in their order, or a dict by name.
    std : formula, list or dict, default 1
        The standard deviations, in the same forms.
    corr : formula, matrix or dict, optional
        One correlation for all pairs, a matrix, or a dict by pair, such as `{("x1", "x3"): "rho"}`. Pairs that are
        left out are uncorrelated. The matrix may be singular.
    cov : matrix or dict, optional
        The covariances, in place of `std` and `corr`. In a dict, a variance that is left out is 1.

    Attributes
    ----------
    names : tuple of str
        The inputs' names.
    mean : sympy.ImmutableMatrix
        The exact mean vector.
    cov : sympy.ImmutableMatrix
        The exact covariance matrix.

    Raises
    ------
    PMEError
        If no value of the parameters makes the matrix symmetric and positive semi-definite.

    Examples
    --------
    >>> Gaussian(["x1", "x2"], std=[1, "s"], corr="rho").cov.tolist()
    [[1, rho*s], [rho*s, s**2]]
    """

    # The entries as they were given, in arrays of numbers or formulas. The covariance is `matrix` scaled by `scales`.
    means: np.ndarray
    scales: np.ndarray
    matrix: np.ndarray
    kind: Literal["corr", "cov"]

    def __init__(
        self,
        names: Iterable[Name],
        *,
        mean: VectorLike = 0,
        std: VectorLike = 1,
        corr: MatrixLike | None = None,
        cov: MatrixLike | None = None,
    ) -> None:
        self.names = checked_names(names)
        if cov is not None and corr is not None:
            raise PMEError("Give corr or cov, not both.")
        if cov is not None:
            self.kind = "cov"
            self._read_entries(mean, std, cov)
        else:
            self.kind = "corr"
            self._read_entries(mean, std, 0 if corr is None else corr)
        self._check_scales()

        self._blocks = float_covariance.blocks_of(self.matrix)
        for block in self._blocks:
            inside = np.ix_(block, block)
            self.matrix[inside] = covariance.checked(self.matrix[inside], self._names_of(block), self.kind)
        for array in self._arrays:
            array.flags.writeable = False

    def _read_entries(self, mean: VectorLike, std: VectorLike, matrix: MatrixLike) -> None:
        arrays = [
            entries.vector(mean, self.names, "mean", 0),
            entries.vector(std, self.names, "std", 1),
            entries.matrix(matrix, self.names, self.kind),
        ]
        # A parameter may be text in one entry and a SymPy symbol in another. One symbol stands for both.
        symbols = symbols_of(formula for array in arrays for formula in entries.formulas_in(array))
        self.means, self.scales, self.matrix = (entries.replaced(array, symbols) for array in arrays)

    def _check_scales(self) -> None:
        if self.kind == "cov" and (self.scales != 1).any():
            raise PMEError("Give std or cov, not both: cov holds the variances already.")
        for i, scale in enumerate(self.scales):
            is_negative = scale.is_negative if isinstance(scale, sp.Expr) else scale < 0
            if is_negative:
                raise PMEError(f"{entries.label('std', self.names, i)} = {scale} is negative.")

    @property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.means, self.scales, self.matrix

    def _names_of(self, block: Sequence[int]) -> list[str]:
        return [self.names[i] for i in block]

    # Sampling

    def sample(self, u: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        rank = self._root.shape[1]
        every_input = np.ones(len(self.names), dtype=bool)
        return self._from_scores(ndtri(u[:, :rank]) @ self._root.T, every_input)

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        slopes, residual_root = float_covariance.regression(self._root, frozen)
        std = self.standardized[0][frozen]
        slopes_per_unit = slopes / np.where(std > 0, std, np.inf)  # a constant input tells nothing
        conditional_mean = (x - self.means[frozen].astype(float)) @ slopes_per_unit.T
        residual = ndtri(u[:, : residual_root.shape[1]]) @ residual_root.T
        return self._from_scores(conditional_mean + residual, ~frozen)

    def _from_scores(self, scores: np.ndarray, which: np.ndarray) -> np.ndarray:
        """The inputs flagged in `which`, from their standard scores."""
        return self.means[which].astype(float) + self.standardized[0][which] * scores

    @property
    def copula(self) -> Copula:
        every_input = np.ones(len(self.names), dtype=bool)
        return Copula(self.standardized[1], lambda scores: self._from_scores(scores, every_input))

    @cached_property
    def standardized(self) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviations and the correlation matrix, in floats."""
        std, corr = float_covariance.standardize(self.matrix.astype(float))
        return std * self.scales.astype(float), corr

    @cached_property
    def _root(self) -> np.ndarray:
        """A square root of the correlation matrix, with a column for each unit of rank."""
        std, corr = self.standardized
        return float_covariance.square_root(corr * np.outer(std > 0, std > 0))

    # Independent parts

    @cached_property
    def components(self) -> Sequence[tuple[Sequence[int], Gaussian]]:
        if len(self._blocks) == 1:
            return [(self._blocks[0], self)]
        return [(block, self._marginal(block)) for block in self._blocks]

    def _marginal(self, block: Sequence[int]) -> Gaussian:
        """The law of one diagonal block. It skips the constructor, whose checks it has passed already."""
        part = Gaussian.__new__(Gaussian)
        part.names = tuple(self._names_of(block))
        part.kind = self.kind
        part.means = self.means[block]
        part.scales = self.scales[block]
        part.matrix = self.matrix[np.ix_(block, block)]
        part._blocks = [list(range(len(block)))]
        return part

    # Parameters

    @cached_property
    def formulas(self) -> Sequence[sp.Expr]:
        return [formula for array in self._arrays for formula in entries.formulas_in(array)]

    @cached_property
    def conditions(self) -> Sequence[sp.Expr]:
        conditions = entries.formulas_in(self.scales)
        for block in self._blocks:
            inside = self.matrix[np.ix_(block, block)]
            if symbols_of(entries.formulas_in(inside)):
                conditions += covariance.conditions(covariance.to_formulas(inside), self._names_of(block), self.kind)
        return conditions

    def replaced(self, values: Mapping[str, sp.Expr]) -> Gaussian:
        if values.keys().isdisjoint(symbols_of(self.formulas)):
            return self
        mean, std, matrix = (entries.replaced(array, values) for array in self._arrays)
        return Gaussian(self.names, mean=mean, std=std, **{self.kind: matrix})

    # Moments

    @cached_property
    def mean(self) -> sp.ImmutableMatrix:
        """The exact mean vector."""
        return sp.ImmutableMatrix([to_formula(mean, "mean") for mean in self.means])

    @cached_property
    def cov(self) -> sp.ImmutableMatrix:
        """The exact covariance matrix."""
        scales = [to_formula(scale, "std") for scale in self.scales]
        cov = sp.zeros(len(scales))
        for block in self._blocks:
            rows = covariance.to_formulas(self.matrix[np.ix_(block, block)])
            for i, row in zip(block, rows, strict=True):
                for j, entry in zip(block, row, strict=True):
                    cov[i, j] = scales[i] * scales[j] * entry
        return cov.as_immutable()

    @cached_property
    def holds_floats(self) -> bool:
        """Whether any deviation, correlation or covariance was given as a float."""
        return entries.holds_floats(self.scales) or entries.holds_floats(self.matrix)

    @property
    def gaussian_vector(self) -> GaussianVector:
        return GaussianVector(self.mean, self.cov, tuple(self.conditions))

    @property
    def normal_scores(self) -> NormalScores:
        return NormalScores(self.gaussian_vector, (IDENTITY,) * len(self.names))

    def moments(self, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Moments:
        try:
            return self.gaussian_vector.moments(functions, symbols)
        except NoClosedForm:
            if len(self.names) > 1:
                raise
        # Other functions of a single input can still be integrated.
        std = ParameterSigns(self.conditions).square_root(sp.factor(self.cov[0, 0]))
        return UnivariateMoments(functions, symbols[0], partial(normal_mean, mean=self.mean[0], std=std))

    # The stored form, which lists the diagonal and the non-zero entries above it

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        listed = np.triu(self.matrix != 0) | np.eye(len(self.names), dtype=bool)
        matrix = [[i, j, writer.value(self.matrix[i, j])] for i, j in np.argwhere(listed).tolist()]
        return {
            "kind": "gaussian",
            "names": self.names,
            "mean": [writer.value(mean) for mean in self.means],
            "std": [writer.value(scale) for scale in self.scales],
            self.kind: matrix,
        }

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> Gaussian:
        names = checked_names(record["names"])
        kind = "cov" if "cov" in record else "corr"
        rows, columns, stored_values = zip(*record[kind], strict=True)
        values = np.array([reader.value(value) for value in stored_values])
        matrix = np.zeros((len(names), len(names)), dtype=values.dtype)
        matrix[rows, columns] = values
        matrix[columns, rows] = values
        mean = [reader.value(value) for value in record["mean"]]
        std = [reader.value(value) for value in record["std"]]
        return Gaussian(names, mean=mean, std=std, **{kind: matrix})

    @property
    def description(self) -> Sequence[str]:
        is_corr = self.kind == "corr"
        spreads = self.scales if is_corr else np.diag(self.matrix)
        spread = "standard deviation" if is_corr else "variance"
        moments = f"mean {_one_or_all(self.means)} and {spread} {_one_or_all(spreads)}"
        return [f"{listing(self.names)}: Gaussian, with {moments}.", *self._dependence("They")]

    def _dependence(self, subject: str) -> list[str]:
        """A sentence on the entries off the diagonal, if there are several inputs."""
        pairs = np.argwhere(np.triu(self.matrix != 0, 1))
        entries = [f"{self.kind}({self.names[i]}, {self.names[j]}) = {as_typed(self.matrix[i, j])}" for i, j in pairs]
        if not entries:
            return [f"{subject} are independent."] if len(self.names) > 1 else []
        if len(entries) == math.comb(len(self.names), 2) > 1 and len({self.matrix[i, j] for i, j in pairs}) == 1:
            return [f"{subject} have {self.kind} = {as_typed(self.matrix[0, 1])} for every pair."]
        return [f"{subject} have {listing(entries, _MOST_DESCRIBED)}."]

    def __repr__(self) -> str:
        parameters = symbols_of(self.formulas).values()
        if parameters:
            return f"Gaussian({listing(self.names)}; parameters {listing(parameters)})"
        return f"Gaussian({listing(self.names)})"


def _one_or_all(values: np.ndarray) -> str:
    return as_typed(values[0]) if len(set(values)) == 1 else f"({listing(map(as_typed, values))})"
