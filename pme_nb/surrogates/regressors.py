"""A Gaussian process and scikit-learn's regressors as `Learner`s, and the default choice between them."""

from collections.abc import Callable, Sequence

import numpy as np

from pme_nb.support.errors import PMEError, shorten
from pme_nb.surrogates.covariance import Covariance
from pme_nb.surrogates.gaussian_process import posterior
from pme_nb.surrogates.protocols import Learner, Predictor, ScikitRegressor
from pme_nb.surrogates.scores import CLEAR_T_STATISTIC, mean_square, paired_t_statistic
from pme_nb.surrogates.tuning import leave_one_out_residuals, refined, tuned

_FOLDS = 5  # the usual compromise between the number of fits and the rows that each one loses

# Up to this many rows, the tuning of a Gaussian process itself overfits, so each fold and resample repeats it.
_FEW_ROWS = 200

# A Gaussian process costs the cube of its rows, and the choice of inputs tries many. These trade accuracy for time.
_QUICK_ROWS = 1_200
_RETUNING_ROWS = 800
_RETUNING_STEPS = 10

# Boosted trees are tried only if the Gaussian process leaves this share of the variance unexplained, and if there
# are rows enough to fill their leaves.
_ERROR_WORTH_TREES = 0.01
_LEAST_ROWS_FOR_TREES = 200

_SCIKIT_SEEDS = 2**32  # scikit-learn accepts only seeds below this


def best_learner(x: np.ndarray, y: np.ndarray, seed: int) -> Learner:
    """A Gaussian process, unless boosted trees, which suit jumps and skewed columns, predict clearly better."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    all_columns = list(range(x.shape[1]))
    process = ProcessLearner(x, y)
    process_residuals = process.residuals(all_columns)
    if mean_square(process_residuals) < _ERROR_WORTH_TREES or len(y) < _LEAST_ROWS_FOR_TREES:
        return process

    # The trees are smaller than scikit-learn's default, and so are their leaves, to suit tables of few rows.
    boosting = HistGradientBoostingRegressor(max_leaf_nodes=15, min_samples_leaf=10)
    trees = ScikitLearner(boosting, x, y, seed, name="boosted trees")
    if paired_t_statistic(process_residuals**2, trees.residuals(all_columns) ** 2) > CLEAR_T_STATISTIC:
        return trees
    return process


class ProcessLearner:
    """A Gaussian process as a `Learner`. It is tuned once on all columns, which gives a start for their subsets."""

    name = "a Gaussian process"

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.x = x
        self.y = y
        self._on_all_columns = tuned(x, y)
        self._tuned_by_columns = {tuple(range(x.shape[1])): self._on_all_columns}
        self._residuals_by_columns: dict[tuple[int, ...], np.ndarray] = {}

    def residuals(self, columns: Sequence[int], thorough: bool = True) -> np.ndarray:
        """Out-of-sample errors. Unless `thorough`, only those of the first rows, and with no retuning."""
        key = tuple(columns)
        if not thorough:
            process = self._tuned_by_columns.get(key, self._on_all_columns.restricted(columns))
            return leave_one_out_residuals(process, self.x[:_QUICK_ROWS, columns], self.y[:_QUICK_ROWS])
        if key not in self._residuals_by_columns:
            self._residuals_by_columns[key] = self._thorough_residuals(columns)
        return self._residuals_by_columns[key]

    def fit(self, columns: Sequence[int], rows: np.ndarray) -> Predictor:
        """The posterior mean given those rows, as a function of those columns."""
        x, y = self.x[rows][:, columns], self.y[rows]
        process = self._retuned(columns)
        if len(self.y) <= _FEW_ROWS:
            process = refined(process, x, y, _RETUNING_STEPS)
        return posterior(process, x, y).mean

    def _thorough_residuals(self, columns: Sequence[int]) -> np.ndarray:
        x, y = self.x[:, columns], self.y
        process = self._retuned(columns)
        if len(y) <= _FEW_ROWS:
            return cross_validated_residuals(
                lambda rows: posterior(tuned(x[rows], y[rows]), x[rows], y[rows]).mean, x, y
            )
        return leave_one_out_residuals(process, x, y)

    def _retuned(self, columns: Sequence[int]) -> Covariance:
        """Without a column, its correlates may need other length scales. These are kept only if they help."""
        key = tuple(columns)
        if key not in self._tuned_by_columns:
            x, y = self.x[:, columns], self.y

            def quick_error(process: Covariance) -> float:
                return mean_square(leave_one_out_residuals(process, x[:_QUICK_ROWS], y[:_QUICK_ROWS]))

            restricted = self._on_all_columns.restricted(columns)
            retuned = refined(restricted, x[:_RETUNING_ROWS], y[:_RETUNING_ROWS], _RETUNING_STEPS)
            self._tuned_by_columns[key] = min(restricted, retuned, key=quick_error)
        return self._tuned_by_columns[key]


class ScikitLearner:
    """Any scikit-learn regressor as a `Learner`. It is cloned, never changed, and seeded where it has no seed."""

    def __init__(
        self, regressor: ScikitRegressor, x: np.ndarray, y: np.ndarray, seed: int, name: str | None = None
    ) -> None:
        _check_regressor(regressor)
        self.regressor = _seeded_clone(regressor, seed)
        self.x = x
        self.y = y
        self.name = type(regressor).__name__ if name is None else name
        self._residuals_by_columns: dict[tuple[int, ...], np.ndarray] = {}

    def residuals(self, columns: Sequence[int], thorough: bool = True) -> np.ndarray:
        """Cross-validated errors. There is no shortcut, so `thorough` changes nothing."""
        key = tuple(columns)
        if key not in self._residuals_by_columns:
            self._residuals_by_columns[key] = cross_validated_residuals(
                lambda rows: self.fit(columns, rows), self.x[:, columns], self.y
            )
        return self._residuals_by_columns[key]

    def fit(self, columns: Sequence[int], rows: np.ndarray) -> Predictor:
        """A fresh clone fitted to those rows, as a function of those columns."""
        from sklearn.base import clone

        try:
            fitted = clone(self.regressor).fit(self.x[rows][:, columns], self.y[rows])
        except Exception as error:
            raise PMEError(f"{self.name} failed on {len(rows)} rows and {len(columns)} columns: {error}") from error
        return lambda x: np.ravel(fitted.predict(x)).astype(float)


def _check_regressor(regressor: object) -> None:
    from sklearn.base import is_classifier

    has_methods = all(hasattr(regressor, method) for method in ("fit", "predict", "get_params"))
    if not has_methods or isinstance(regressor, type) or is_classifier(regressor):
        raise PMEError(f"regressor must be a scikit-learn regressor, such as Ridge(), not {shorten(repr(regressor))}.")


def _seeded_clone(regressor: ScikitRegressor, seed: int) -> ScikitRegressor:
    """A clone with `seed` for each `random_state` that is unset, including those of nested estimators."""
    from sklearn.base import clone

    unset = [key for key, value in regressor.get_params().items() if key.endswith("random_state") and value is None]
    return clone(regressor).set_params(**dict.fromkeys(unset, seed % _SCIKIT_SEEDS))


def cross_validated_residuals(fit: Callable[[np.ndarray], Predictor], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each row's error under the fit to the other folds. `fit` takes the numbers of the rows to learn from."""
    residuals = np.empty(len(y))
    fold_of_row = np.arange(len(y)) % _FOLDS  # the rows of a dataset are already shuffled
    for fold in range(_FOLDS):
        held_out = fold_of_row == fold
        predict = fit(np.flatnonzero(~held_out))
        residuals[held_out] = y[held_out] - predict(x[held_out])
    return residuals
