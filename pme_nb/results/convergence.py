"""The error of each estimator against its number of runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from pme_nb.support.markup import html_table, html_text, text_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Convergence:
    """The error of each estimator at each budget, as `convergence` returns it. The constructor is private.

    It displays as the table of `to_frame`.

    Examples
    --------
    >>> from pme_nb import Gaussian, convergence
    >>> inputs = Gaussian(["x1", "x2"], corr=0.5)
    >>> errors = convergence("x1 + 2*x2", inputs, methods=["pick-freeze"], budgets=[256, 4096], repeats=2, seed=0)
    >>> errors.to_frame()["rmse"].is_monotonic_decreasing
    True
    """

    _frame: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Collect the errors in a table.

        Returns
        -------
        pandas.DataFrame
            A row for each method and budget. With cases, a first column `case` names each. The others are:

            - `method`, and `runs`, the model runs of one estimate;
            - `rmse`, the root-mean-square error of the Shapley effects and PME, over all inputs and repeats;
            - `bias`, the same for the mean of the repeats. Noise alone leaves about `rmse` / sqrt(repeats) of it;
            - `coverage`, the share of intervals that hold the true value. It is NaN if there are no intervals.

        Examples
        --------
        >>> from pme_nb import Gaussian, convergence
        >>> errors = convergence("x1 + 2*x2", Gaussian(["x1", "x2"], corr=0.5), budgets=[1024], repeats=2, seed=0)
        >>> list(errors.to_frame()["method"])
        ['pick-freeze', 'double-mc']
        """
        return self._frame.copy()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each method's error against its model runs, on logarithmic axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw a single case. By default, in a new figure, with a panel for each case.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes, or the first of them, with a line for each method.

        Examples
        --------
        >>> from pme_nb import Gaussian, convergence
        >>> errors = convergence("x1 + 2*x2", Gaussian(["x1", "x2"], corr=0.5), budgets=[1024, 4096], repeats=2, seed=0)
        >>> [line.get_label() for line in errors.plot().lines]
        ['pick-freeze', 'double-mc']
        """
        from pme_nb.plots.convergence import convergence_chart

        return convergence_chart(self._frame, ax)

    def __repr__(self) -> str:
        return text_table(list(self._frame), ([_cell(own) for own in row] for row in self._frame.to_numpy()))

    def _repr_html_(self) -> str:
        return html_table(list(self._frame), ([html_text(_cell(own)) for own in row] for row in self._frame.to_numpy()))


def _cell(value: object) -> str:
    if isinstance(value, float) and not (value.is_integer() and value > 1):
        return "–" if pd.isna(value) else f"{value:#.2g}"
    return value if isinstance(value, str) else f"{value:,.0f}"
