"""The interfaces of regressors. This module is light, so that public signatures can name them."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

# A fitted model: a function from rows of a design matrix to their predicted outputs.
Predictor: TypeAlias = Callable[[np.ndarray], np.ndarray]


class ScikitRegressor(Protocol):
    """What is needed of a user's regressor. Every scikit-learn regressor and pipeline has it."""

    def fit(self, x: np.ndarray, y: np.ndarray, /) -> Any: ...

    def predict(self, x: np.ndarray, /) -> Any: ...

    def get_params(self) -> dict[str, Any]: ...


class Fit(Protocol):
    """A regression of one output on rows of inputs in their own units."""

    @property
    def name(self) -> str:
        """What a note calls it."""

    @property
    def residuals(self) -> np.ndarray:
        """Each row's error out of sample."""

    @property
    def noise_variance(self) -> float:
        """The variance of the output that it takes for noise."""

    def predict(self, x: np.ndarray) -> np.ndarray:
        """The fitted output at each row."""

    def refitted(self, rows: np.ndarray) -> Predictor:
        """The same kind of fit to the rows with these numbers."""

    def draws(self, count: int, support: np.ndarray, rng: np.random.Generator) -> Predictor:
        """`count` functions that fit the rows about as well, in a column each. `support` is a sample of the inputs."""

    def needs(self, inputs: Sequence[int]) -> bool:
        """Whether the rows are clearly fitted worse without these inputs."""
