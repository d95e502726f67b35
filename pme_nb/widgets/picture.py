"""The explorer's view as a Matplotlib figure, for saving and for readers without a browser that runs scripts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pme_nb.browser.content import estimate_content
from pme_nb.games.effects import HEADLINE
from pme_nb.plots.explorer import MOST_PANELS, ExplorerFigure
from pme_nb.results.plot_ranges import Span, inside
from pme_nb.results.result import Result

_CURVE_POINTS = 121
_MAP_POINTS = 50


class Picture:
    """Bars of the indices of `names`, beside either curves along one parameter or heat maps over two.

    The figure stays the same object while its layout does, so that a user's own changes to it last.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._figure: ExplorerFigure
        self._layout: tuple[object, ...] | None = None
        self._state: tuple[object, ...] | None = None

    def figure(
        self,
        truth: Result | None,
        estimates: Mapping[str, Result],
        point: Mapping[str, float],
        spans: Mapping[str, Span],
        choices: Mapping[str, Any],
    ) -> Figure:
        """The figure at `point`. `spans` are the ends of each parameter's axis, and `choices` those of the view."""
        state = (truth, dict(estimates), point, spans, choices)
        if state == self._state:
            return self._figure.figure
        self._state = state

        def exact_values(**moved: np.ndarray) -> dict[str, np.ndarray]:
            at: dict[str, Any] = {**point, **moved}
            return {} if truth is None else {index: truth.to_function(index)(**at) for index in HEADLINE}

        values = exact_values()
        axis_keys = {"none": "", "maps": "xy"}.get(choices["panel"], "x") if spans else ""
        axes = [list(spans)[choices[key]] for key in axis_keys]
        layout: tuple[object, ...] = (axes, spans)
        if len(axes) == 2:  # heat maps are drawn once, for given values of the other parameters
            layout += (truth, choices["input"], [point[name] for name in point if name not in axes])
        if layout != self._layout:
            self._layout = layout
            self._figure = ExplorerFigure(self._names, beside=bool(axes))
            if len(axes) == 1:
                largest_first = np.argsort(-values["shapley"], kind="stable")
                shown = sorted(largest_first[:MOST_PANELS])
                self._figure.add_curves(axes[0], inside(spans[axes[0]], _CURVE_POINTS), shown)
            elif axes:
                x, y = (inside(spans[name], _MAP_POINTS) for name in axes)
                grids = exact_values(**{axes[0]: x, axes[1]: y[:, None]})
                maps = {index: grid[..., choices["input"]] for index, grid in grids.items()}
                self._figure.add_maps(self._names[choices["input"]], axes, x, y, maps)

        rows = {label: self._rows_by_index(estimate) for label, estimate in estimates.items()}
        first_estimate = {index: own[0] for index, own in next(iter(rows.values()), {}).items()}
        self._figure.show_bars(values or first_estimate, rows)
        if len(axes) == 1:
            curves = exact_values(**{axes[0]: inside(spans[axes[0]], _CURVE_POINTS)})
            self._figure.show_curves(point[axes[0]], values, curves)
        elif axes:
            self._figure.show_point(*(point[name] for name in axes))
        return self._figure.figure

    def _rows_by_index(self, estimate: Result) -> dict[str, np.ndarray]:
        indices = estimate_content(estimate, self._names)["indices"]
        return {index: np.array([own["value"], own["low"], own["high"]]) for index, own in indices.items()}
