"""How the error of each estimator falls as the runs grow."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pme_nb.api.arguments import checked_seed
from pme_nb.api.estimate import estimate
from pme_nb.api.exact import exact
from pme_nb.errors import NoClosedForm, PMEError
from pme_nb.estimators.plan import whole_number
from pme_nb.games.coalitions import players_in
from pme_nb.progress import progress_bar
from pme_nb.results.comparison import compare
from pme_nb.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def convergence(
    model: Any,
    inputs: Any,
    *,
    budgets: Iterable[int] = (1 << 11, 1 << 13, 1 << 15, 1 << 17),
    methods: Iterable[str] = ("pick-freeze", "double-mc"),
    repeats: int = 10,
    reference: Result | None = None,
    params: Mapping[Any, Any] | None = None,
    groups: Any = None,
    seed: int | None = None,
    vectorized: bool = True,
    progress: bool = True,
) -> Convergence:
    """The root-mean-square error of the Shapley effects and PME, over `repeats` seeds, for each method and budget.

    The errors are taken against `reference`, which is the exact result unless given. Where a method never runs
    the model, the budget stands in for its runs.
    """
    cells = list(product(players_in(methods), players_in(budgets)))
    if not cells:
        raise PMEError("Give at least one method and one budget.")
    seeds = np.random.default_rng(checked_seed(seed)).integers(1 << 32, size=whole_number(repeats, "repeats", 1))
    if reference is None:
        try:
            reference = exact(model, inputs, groups=groups).subs(params or {})
        except NoClosedForm:
            raise PMEError(
                "This model has no closed form. Pass reference=, such as an estimate with a large budget."
            ) from None
    shared = {"params": params, "groups": groups, "vectorized": vectorized, "progress": False}
    rows = []
    with progress_bar(len(cells), "settings", progress) as bar:
        for method, budget in cells:
            results = [estimate(model, inputs, method=method, budget=budget, seed=s, **shared) for s in seeds]
            rmse = np.sqrt((compare(reference, *results).errors["rmse"] ** 2).mean())
            rows.append((method, results[0].evaluations or budget, rmse))
            bar.update()
    return Convergence(pd.DataFrame(rows, columns=["method", "runs", "rmse"]))


@dataclass(frozen=True, repr=False)
class Convergence:
    _frame: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """A row for each method and budget: `method`, `runs` and `rmse`."""
        return self._frame.copy()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Error against model runs, on log axes."""
        from pme_nb.plots.comparison import convergence_chart

        return convergence_chart(self._frame, ax)

    def __repr__(self) -> str:
        return str(self._frame.to_string(index=False))

    def _repr_html_(self) -> str:
        return str(self._frame.to_html(index=False))
