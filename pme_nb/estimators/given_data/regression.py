"""The least-squares fit behind the methods "linear" and "orderings"."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.linear_gaussian.orderings import is_nearly_singular
from pme_nb.games.effects import Effects
from pme_nb.laws.matrices import float_covariance
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.models.targets import with_summed_shares
from pme_nb.support.errors import PMEError
from pme_nb.support.progress import progress_bar

# A smaller standardized coefficient is rounding error. It is set to 0, so that its input counts as exogenous.
ZERO_COEFFICIENT = 1e-11

_SPARE_ROWS = 3  # beyond a row for each column: one for the intercept, and two residual degrees of freedom
_RANK_TOLERANCE = 1e-7  # a singular value under this share of the largest marks collinear columns
_LEVERAGE_TOLERANCE = 1e-9  # a leverage this near to 1 is 1 but for rounding


class Fit(NamedTuple):
    """A row of standardized coefficients for each target, their columns' correlations, and the targets' variances."""

    betas: np.ndarray
    corr: np.ndarray
    variances: np.ndarray


class Regression:
    """Least squares with an intercept. A categorical input brings a column for each category but its first.

    `x` is the design matrix, `y` has a standardized row for each target, and `columns[p]` lists player p's columns.
    """

    def __init__(self, data: Dataset, players: Players) -> None:
        encoder = data.encoder(drop_first=True)
        self.x = encoder(data.x)
        outputs = data.outputs
        self._deviations = outputs.std(axis=1)
        self.y = (outputs - outputs.mean(axis=1, keepdims=True)) / self._deviations[:, None]
        self.columns = [encoder.columns_of(inputs) for inputs in players.inputs]
        if len(self.x) < self.x.shape[1] + _SPARE_ROWS:
            raise PMEError(
                f"{len(self.x)} rows cannot support a regression on {self.x.shape[1]} columns. "
                "Bring more rows, or choose fewer columns."
            )

    def fit(self, rows: np.ndarray | slice = slice(None)) -> Fit:
        """The fit to some rows, by default all. Collinear columns get the solution of least norm."""
        x = self.x[rows] - self.x[rows].mean(axis=0)
        y = self.y[:, rows] - self.y[:, rows].mean(axis=1, keepdims=True)

        # A resample can make a column or the output constant. Dividing it by infinity turns it into zeros.
        varies = np.ptp(x, axis=0) > 0
        x_norms, corr = float_covariance.standardize(x.T @ x * np.outer(varies, varies))
        y_norms = np.linalg.norm(y, axis=1)
        x = x / np.where(varies, x_norms, np.inf)
        y = y / np.where(y_norms != 0, y_norms, np.inf)[:, None]

        # The second pass is iterative refinement, which wins back the digits that the normal equations lose.
        inverse_root = np.linalg.pinv(float_covariance.square_root(corr))
        betas = np.zeros((len(y), len(corr)))
        for _ in range(2):
            residuals = y - betas @ x.T
            betas += residuals @ x @ inverse_root.T @ inverse_root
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
        """The fits to `resamples` samples of the rows, drawn with replacement."""
        rng = np.random.default_rng(seed)
        with progress_bar(resamples, "resamples", progress) as bar:
            for _ in range(resamples):
                yield self.fit(rng.integers(len(self.x), size=len(self.x)))
                bar.update()

    def leave_one_out_residuals(self) -> np.ndarray:
        """By target, each row's standardized error when it is left out: its residual over 1 - its leverage."""
        design = np.column_stack([np.ones(len(self.x)), self.x])
        left_vectors, singular_values, _ = np.linalg.svd(design, full_matrices=False)
        basis = left_vectors[:, singular_values > _RANK_TOLERANCE * singular_values[0]]
        residuals = self.y - (self.y @ basis) @ basis.T
        leverages = (basis**2).sum(axis=1)
        # A row of leverage 1, such as the only one of its category, can only be predicted by the mean.
        predictable = 1 - leverages > _LEVERAGE_TOLERANCE
        return np.where(predictable, residuals / np.maximum(1 - leverages, _LEVERAGE_TOLERANCE), self.y)

    def with_quality_of_fit(self, stack: Sequence[Effects]) -> list[Effects]:
        """The effects of the targets and of their sum, with R² and out-of-sample Q² in a note and as diagnostics."""
        betas, corr, variances = self.fit()
        all_r2 = with_summed_shares((betas @ corr * betas).sum(axis=1), variances)
        all_q2 = with_summed_shares(1 - np.mean(self.leave_one_out_residuals() ** 2, axis=1), variances)
        return [_with_scores(*scored) for scored in zip(stack, all_r2.tolist(), all_q2.tolist(), strict=True)]


def _with_scores(effects: Effects, r2: float, q2: float) -> Effects:
    note = f"These are LMG and PMVD of a linear fit. They sum to its R² of {r2:.3f}; out of sample, Q² is {q2:.3f}."
    return replace(effects, notes=(note, *effects.notes), diagnostics={"r2": r2, "q2": q2, "unexplained": 1 - r2})
