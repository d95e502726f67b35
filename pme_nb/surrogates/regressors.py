"""Any scikit-learn regressor as the fit of a table."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.support.errors import PMEError, shorten
from pme_nb.support.threads import thread_map
from pme_nb.surrogates.protocols import Predictor, ScikitRegressor
from pme_nb.surrogates.scores import mean_square
from pme_nb.surrogates.selection import needed_players
from pme_nb.surrogates.thread_pools import one_openmp_thread

_FOLDS = 5  # the usual compromise between the number of fits and the rows that each one loses

_SCIKIT_SEEDS = 2**32  # scikit-learn accepts only seeds below this


def boosted_trees() -> ScikitRegressor:
    """Trees, which suit jumps. They are smaller than scikit-learn's default, as are their leaves, for short tables."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    return HistGradientBoostingRegressor(max_leaf_nodes=15, min_samples_leaf=10)


class ScikitFit:
    """A regression of `y` on those of the `candidates` among the players that improve it out of sample.

    The regressor is cloned, never changed, and seeded where it has no seed. It has no posterior. So its draws are the
    fit itself and the fit to all candidates, and a player that was dropped is exogenous only if both agree.
    """

    def __init__(
        self,
        regressor: ScikitRegressor,
        data: Dataset,
        y: np.ndarray,
        players: Players,
        candidates: Sequence[int],
        seed: int,
        name: str | None = None,
    ) -> None:
        _check_regressor(regressor)
        self.name = type(regressor).__name__ if name is None else name
        self._regressor = _seeded_clone(regressor, seed)
        self._encoder = data.encoder()
        self._x = self._encoder(data.x)
        self._std = float(y.std())
        self._y = (y - y.mean()) / self._std
        self._players = players
        self._candidates = sorted(candidates)
        self._residuals_by_players: dict[tuple[int, ...], np.ndarray] = {}

    @property
    def residuals(self) -> np.ndarray:
        return self._std * self._cross_validated(self._kept)

    @property
    def residuals_of_candidates(self) -> np.ndarray:
        """The errors out of sample before any player is dropped, which cost far less."""
        return self._std * self._cross_validated(self._candidates)

    @property
    def noise_variance(self) -> float:
        return mean_square(self.residuals)

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self._of_all_rows(x)

    def refitted(self, rows: np.ndarray) -> Predictor:
        return self._function(self._kept, rows)

    def draws(self, count: int, support: np.ndarray, rng: np.random.Generator) -> Predictor:
        of_candidates = self._function(self._candidates, np.arange(len(self._y)))
        return lambda x: np.repeat(np.column_stack([self.predict(x), of_candidates(x)]), count // 2, axis=1)

    def needs(self, inputs: Sequence[int]) -> bool:
        return any(player in self._kept for player in self._players.owners_of(inputs))

    @cached_property
    def _kept(self) -> list[int]:
        return needed_players(self._candidates, self._cross_validated)

    @cached_property
    def _of_all_rows(self) -> Predictor:
        return self.refitted(np.arange(len(self._y)))

    def _function(self, players: Sequence[int], rows: np.ndarray) -> Predictor:
        """The fit to some rows, as a function of all inputs in their own units, up to a constant."""
        columns = self._columns_of(players)
        predict = self._fit(columns, rows)
        return lambda x: self._std * predict(self._encoder(x)[:, columns])

    def _cross_validated(self, players: Sequence[int]) -> np.ndarray:
        """Each row's standardized error under the fit to the other folds."""
        key = tuple(players)
        if key not in self._residuals_by_players:
            columns = self._columns_of(players)
            folds = np.array_split(np.arange(len(self._y)), _FOLDS)  # the rows of a dataset are already shuffled

            def predictions(held_out: np.ndarray) -> np.ndarray:
                predict = self._fit(columns, np.delete(np.arange(len(self._y)), held_out))
                return predict(self._x[held_out][:, columns])

            self._residuals_by_players[key] = self._y - np.concatenate(list(thread_map(predictions, folds)))
        return self._residuals_by_players[key]

    def _columns_of(self, players: Sequence[int]) -> list[int]:
        return self._encoder.columns_of([i for player in players for i in self._players.inputs[player]])

    def _fit(self, columns: Sequence[int], rows: np.ndarray) -> Predictor:
        """A fresh clone fitted to those rows, as a function of those columns."""
        from sklearn.base import clone

        try:
            with one_openmp_thread():
                fitted = clone(self._regressor).fit(self._x[rows][:, columns], self._y[rows])
        except Exception as error:
            raise PMEError(f"{self.name} failed on {len(rows)} rows and {len(columns)} columns: {error}") from error

        def predict(x: np.ndarray) -> np.ndarray:
            with one_openmp_thread():
                return np.ravel(fitted.predict(x)).astype(float)

        return predict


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
