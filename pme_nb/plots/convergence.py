"""The error of each estimator against its number of model runs."""

import math
from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes

from pme_nb.plots import style
from pme_nb.support.errors import PMEError

_PANELS_IN_A_ROW = 3
_PANEL_INCHES = 3.1
_NARROW_RANGE = 50


def convergence_chart(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A line for each method, on logarithmic axes. `frame` has the columns of `Convergence.to_frame`."""
    cases = list(frame.groupby("case", sort=False)) if "case" in frame else []
    if len(cases) < 2:
        ax = style.axes_or_new(ax, width=6.5, height=4)
        _draw_errors(ax, frame)
        style.legend_above(ax)
        return ax
    if ax is not None:
        raise PMEError(f"The {len(cases)} cases need a panel each, so leave out ax.")

    rows = math.ceil(len(cases) / _PANELS_IN_A_ROW)
    columns = math.ceil(len(cases) / rows)
    figure, axes = style.new_figure(_PANEL_INCHES * columns, _PANEL_INCHES * rows + 0.4, rows, columns, sharey=True)
    for panel, (name, own) in zip(axes.flat, cases, strict=False):
        _draw_errors(panel, own)
        panel.set_title(style.short_label(name), size=style.TITLE_SIZE)
    for panel in axes[:, 1:].flat:
        panel.set_ylabel("")
    for panel in axes.flat[len(cases) :]:
        panel.remove()
    figure.legend(handles=list(axes[0, 0].lines), loc="outside lower center", ncols=4, frameon=False)
    return figure.axes[0]


def _draw_errors(ax: Axes, frame: pd.DataFrame) -> None:
    markers = cycle(style.MARKERS)
    for method, rows in frame.groupby("method", sort=False):
        marker, fill = next(markers)
        label = style.short_label(method).lstrip("_")  # Matplotlib hides labels that start with an underscore
        ax.loglog(rows["runs"], rows["rmse"], marker=marker, mfc=fill, color=style.INK, linewidth=1.2, label=label)
    ax.set(xlabel="Model runs", ylabel="Root-mean-square error")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    if frame["runs"].max() < _NARROW_RANGE * frame["runs"].min():  # it may hold one power of ten, or none
        ends = sorted({frame["runs"].min(), frame["runs"].max()})
        ax.set_xticks(ends, [f"{runs:,.0f}" for runs in ends])
    style.light_frame(ax, grid="both")
