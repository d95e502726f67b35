"""The methods of `from_data`. To add one, write its estimator in a file of this folder and list it here.

An estimator is called as ``estimator(data, players, level, seed, progress, **options)`` and returns `Effects`. Its
keyword-only parameters are the options that the method accepts, and each is also a keyword of `from_data`. The data
may have several targets, none of them constant: `models.targets` says how their games are summed and returned.

`import pme_nb` loads this module, so an estimator imports Numba and scikit-learn only when it is called.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from pme_nb.estimators.given_data.automatic import auto_effects
from pme_nb.estimators.given_data.linear import linear_effects
from pme_nb.estimators.given_data.logistic import logistic_effects
from pme_nb.estimators.given_data.orderings import ordered_effects
from pme_nb.estimators.given_data.surrogate import surrogate_effects
from pme_nb.estimators.neighbours.effects import knn_effects
from pme_nb.games.effects import Effects


class DataMethod(NamedTuple):
    """An estimator, and how the table is prepared for it.

    A method that judges a row by other rows sets `merges_copied_rows`, because a row would otherwise be predicted
    from its own copy.
    """

    estimator: Callable[..., Effects]
    merges_copied_rows: bool = False


DataMethodName: TypeAlias = Literal["auto", "surrogate", "linear", "knn", "orderings", "logistic"]

METHODS: dict[DataMethodName, DataMethod] = {
    "auto": DataMethod(auto_effects, merges_copied_rows=True),
    "surrogate": DataMethod(surrogate_effects, merges_copied_rows=True),
    "linear": DataMethod(linear_effects),
    "knn": DataMethod(knn_effects, merges_copied_rows=True),
    "orderings": DataMethod(ordered_effects),
    "logistic": DataMethod(logistic_effects),
}
