"""The least-squares fit behind the methods "linear" and "orderings"."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.linear_gaussian.orderings import is_nearly_singular
from pme_nb.estimators.zeros import with_honest_zeros
from pme_nb.games.effects import Effects
from pme_nb.laws.matrices import float_covariance
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.models.targets import with_summed_shares
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError
from pme_nb.support.progress import progress_bar

# A smaller standardized coefficient is rounding error. It is set to 0, so that its input counts as exogenous.
ZERO_COEFFICIENT = 1e-11

_LEAST_FREEDOM = 2  # of the residuals; a designed experiment may have none

# A design with fewer rows than this for each coefficient keeps its rows in the bootstrap.
_ROWS_TO_RESAMPLE = 8

# In a design with no row to spare, an effect may be cancelled by an interaction of any size. This share stands for it.
_UNSEEN_IF_SATURATED = 0.1

_RANK_TOLERANCE = 1e-7  # a singular value under this share of the largest marks collinear columns
_LEVERAGE_TOLERANCE = 1e-9  # a leverage this near to 1 is 1 but for rounding


class Fit(NamedTuple):
    """A row of standardized coefficients for each target, their columns' correlations, and the targets' variances."""

    betas: np.ndarray
    corr: np.ndarray
    variances: np.ndarray


def has_rows_enough(data: Dataset) -> bool:
    """Whether a regression on all inputs leaves the degrees of freedom that it needs."""
    columns = data.encoder(drop_first=True).inputs.size
    return len(data.x) - columns - 1 >= (0 if _is_small_design(data, columns) else _LEAST_FREEDOM)


def _is_small_design(data: Dataset, columns: int) -> bool:
    return bool(len(data.x) < _ROWS_TO_RESAMPLE * (columns + 1) and data.few_level_inputs().all())


class Regression:
    """Least squares with an intercept. A categorical input brings a column for each category but its first.

    `x` is the design matrix, `y` has a standardized row for each target, and `columns[p]` lists player p's columns.
    `ignored` may flag, for each target, the players that its fit leaves out.
    """

    def __init__(self, data: Dataset, players: Players, ignored: np.ndarray | None = None) -> None:
        encoder = data.encoder(drop_first=True)
        self._data = data
        self._weights = np.ones(len(data.x)) if data.weights is None else data.weights / data.weights.mean()
        self.x = encoder(data.x)
        self._deviations = np.sqrt(data.variances)
        self.y = (data.outputs - data.mean(data.outputs)[:, None]) / self._deviations[:, None]
        self.columns = [encoder.columns_of(inputs) for inputs in players.inputs]
        self._is_used = np.ones((len(self.y), self.x.shape[1]), dtype=bool)
        for target, player in [] if ignored is None else np.argwhere(ignored):
            self._is_used[target, self.columns[player]] = False

        self.freedom = len(self.x) - self.x.shape[1] - 1
        self.is_small_design = _is_small_design(data, self.x.shape[1])
        if not has_rows_enough(data):
            raise PMEError(
                f"{len(self.x)} rows cannot support a regression on {self.x.shape[1]} columns. "
                'Bring more rows, choose fewer columns, or let method="surrogate" select them.'
            )

    def fit(self, rows: np.ndarray | slice = slice(None), y: np.ndarray | None = None) -> Fit:
        """The fit to some rows, by default all, or to other outputs `y`. Collinear columns get the least norm."""
        weights = self._weights[rows] / self._weights[rows].mean()
        x, y = self.x[rows], (self.y if y is None else y)[:, rows]
        # A resample can make a column or the output constant. Dividing it by infinity turns it into zeros.
        varies = np.ptp(x, axis=0) > 0
        x = (x - weights @ x / len(x)) * np.sqrt(weights)[:, None]
        y = (y - (y @ weights / len(x))[:, None]) * np.sqrt(weights) * (np.ptp(y, axis=1, keepdims=True) > 0)
        x_norms, corr = float_covariance.standardize(x.T @ x * np.outer(varies, varies))
        y_norms = np.linalg.norm(y, axis=1)
        x = x / np.where(varies, x_norms, np.inf)
        y = y / np.where(y_norms != 0, y_norms, np.inf)[:, None]

        betas = np.zeros((len(y), len(corr)))
        patterns, pattern_of_target = np.unique(self._is_used, axis=0, return_inverse=True)
        for number, used in enumerate(patterns):
            own = pattern_of_target == number
            betas[np.ix_(own, used)] = _least_squares(x[:, used], y[own], corr[np.ix_(used, used)])
        variances = self._deviations**2 * (y_norms**2 / (len(x) - 1))
        return Fit(np.where(np.abs(betas) < ZERO_COEFFICIENT, 0, betas), corr, variances)

    def has_full_rank(self) -> bool:
        """Whether no column is a linear combination of the others."""
        rank = float_covariance.square_root(self.fit().corr).shape[1]
        return bool(rank == self.x.shape[1])

    def is_nearly_collinear(self) -> bool:
        """Whether some column is all but a linear combination of the others. It needs full rank."""
        return is_nearly_singular(self.fit().corr)

    def bootstrap(self, resamples: int, seed: int, progress: bool) -> Iterator[Fit]:
        """The fits to `resamples` samples of the rows, drawn with replacement.

        That would destroy a small design. So its rows stay, and its outputs get fresh normal errors, whose variance is
        drawn by what the residuals allow.
        """
        rng = np.random.default_rng(seed)
        variances, freedom = self._noise()
        with progress_bar(resamples, "resamples", progress, "Resampling") as bar:
            for _ in range(resamples):
                if self.is_small_design:
                    errors = rng.standard_normal(len(self.x)) * np.sqrt(freedom / rng.chisquare(freedom))
                    yield self.fit(y=self.y - self.residuals + np.outer(np.sqrt(variances), errors))
                else:
                    yield self.fit(self._data.resampled_rows(rng))
                bar.update()

    @cached_property
    def residuals(self) -> np.ndarray:
        """By target, each row's standardized error in the fit to all players."""
        roots = np.sqrt(self._weights)
        return self.y - (self.y * roots @ self._basis) @ self._basis.T / roots

    def leave_one_out_residuals(self) -> np.ndarray:
        """By target, each row's standardized error when it is left out, along with any replicates.

        For a row alone, that is its residual over 1 - its leverage. Replicates act as one row with their mean.
        """
        setting = self._data.setting_of_row
        leverages = np.bincount(setting, (self._basis**2).sum(axis=1))[setting]
        sums = np.array([np.bincount(setting, self._weights * own) for own in self.residuals])
        means = (sums / np.bincount(setting, self._weights))[:, setting]
        errors = self.residuals - means + means / np.maximum(1 - leverages, _LEVERAGE_TOLERANCE)
        # A row of leverage 1, such as the only one of its category, can only be predicted by the mean.
        predictable = 1 - leverages > _LEVERAGE_TOLERANCE
        return np.where(predictable, errors, self.y)

    def with_quality_of_fit(self, stack: Sequence[Effects]) -> list[Effects]:
        """The effects of the targets and of their sum, with R², out-of-sample Q² and the evidence for those."""
        betas, corr, variances = self.fit()
        residuals = self.leave_one_out_residuals()
        all_r2 = with_summed_shares((betas @ corr * betas).sum(axis=1), variances)
        all_q2 = with_summed_shares(1 - self._data.mean(residuals**2), variances)
        scored = [_with_scores(*own, self.freedom) for own in zip(stack, all_r2.tolist(), all_q2.tolist(), strict=True)]
        for target, own in enumerate(residuals * self._deviations[:, None]):
            scored[target] = replace(scored[target], evidence=self._data.evidence(target, own))
        return scored

    def with_honest_zeros(self, effects: Effects) -> Effects:
        """A slope of 0 says nothing of curves or interactions, which may hold all that the fit leaves out."""
        if not self._is_used.all():  # whoever left players out has bounded their effects
            return effects
        return with_honest_zeros(effects, effects.diagnostics["unexplained"] if self.freedom else _UNSEEN_IF_SATURATED)

    @cached_property
    def _basis(self) -> np.ndarray:
        """Orthonormal columns that span those of the weighted design matrix, with its intercept."""
        design = np.column_stack([np.ones(len(self.x)), self.x]) * np.sqrt(self._weights)[:, None]
        left_vectors, singular_values, _ = np.linalg.svd(design, full_matrices=False)
        return left_vectors[:, singular_values > _RANK_TOLERANCE * singular_values[0]]

    def _noise(self) -> tuple[np.ndarray, int]:
        """The variance of each target's noise, and its degrees of freedom.

        With no residuals to go by, the weaker half of the players is taken for noise, as is usual for such designs.
        """
        if self.freedom > 0:
            return (self.residuals**2).sum(axis=1) / self.freedom, self.freedom
        betas, corr, _ = self.fit()
        mean_squares = [
            (betas[:, own] @ corr[np.ix_(own, own)] * betas[:, own]).sum(axis=1) / len(own) for own in self.columns
        ]
        weaker = np.sort(mean_squares, axis=0)[: max(len(self.columns) // 2, 1)]
        return len(self.x) * weaker.mean(axis=0), max(self.x.shape[1] // 2, 1)


def _least_squares(x: np.ndarray, y: np.ndarray, corr: np.ndarray) -> np.ndarray:
    """The coefficients for each row of `y`, on columns of length 1 with these correlations."""
    betas = np.zeros((len(y), len(corr)))
    if betas.size == 0:
        return betas
    inverse_root = np.linalg.pinv(float_covariance.square_root(corr))
    # The second pass is iterative refinement, which wins back the digits that the normal equations lose.
    for _ in range(2):
        betas += (y - betas @ x.T) @ x @ inverse_root.T @ inverse_root
    return betas


def _with_scores(effects: Effects, r2: float, q2: float, freedom: int) -> Effects:
    note = f"These are LMG and PMVD of a linear fit. They sum to its R² of {r2:.3f}; out of sample, Q² is {q2:.3f}."
    if freedom == 0:
        note = Doubt(
            "These are LMG and PMVD of a linear fit with as many coefficients as rows. It cannot be checked, and any "
            "noise or interaction counts as an effect of some input. The intervals take the weaker inputs for noise."
        )
    return replace(effects, notes=(note, *effects.notes), diagnostics={"r2": r2, "q2": q2, "unexplained": 1 - r2})
