"""Indices along one parameter, and over two."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pme_nb.games.effects import INDICES
from pme_nb.plots import style

# The dashes let one curve show through the other where they coincide.
LINES: dict[str, dict[str, Any]] = {
    "shapley": {"color": style.COLOURS["shapley"], "linewidth": 2.4, "label": INDICES["shapley"]},
    "pme": {"color": style.COLOURS["pme"], "linewidth": 2.4, "dashes": (3, 1.6), "label": INDICES["pme"]},
}


def curves_figure(
    parameter: str, x: np.ndarray, names: Sequence[str], curves: Mapping[str, np.ndarray], shared_scale: bool = True
) -> Figure:
    """A panel for each input. Each of `curves` has a row for each point and a column for each input."""
    columns = min(len(names), 4)
    rows = -(-len(names) // columns)
    figure, axes = style.new_figure(1.2 + 2.2 * columns, 0.7 + 2.3 * rows, rows, columns, sharey=shared_scale)
    for n, ax in enumerate(axes.flat):
        if n >= len(names):
            ax.set_visible(False)
            continue
        for index, values in curves.items():
            ax.plot(x, values[:, n], **LINES[index])
        curve_panel(ax, names[n], parameter, (x[0], x[-1]))
    if shared_scale:
        axes[0, 0].set_ylim(-0.03, 1.03)
    for ax in axes[:, 0]:
        ax.set_ylabel(style.SHARE)
    figure.legend(handles=axes[0, 0].lines, loc="outside upper right", ncols=2, frameon=False)
    return figure


def add_bands(figure: Figure, x: np.ndarray, bands: Mapping[str, np.ndarray]) -> None:
    """Each of `bands` holds the low ends and then the high ends, laid out like a curve."""
    for index, (low, high) in bands.items():
        for ax, bottom, top in zip(figure.axes, low.T, high.T, strict=False):
            ax.fill_between(x, bottom, top, color=style.COLOURS[index], alpha=0.2, linewidth=0)


def curve_panel(ax: Axes, name: str, parameter: str, span: tuple[float, float]) -> None:
    margin = (span[1] - span[0]) * 0.04
    ax.set_title(style.literal(name), size=11)
    ax.set(xlabel=style.symbol(parameter), xlim=(span[0] - margin, span[1] + margin))
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    style.tidy(ax)


def maps_figure(
    parameters: Sequence[str], x: np.ndarray, y: np.ndarray, names: Sequence[str], maps: Mapping[str, np.ndarray]
) -> Figure:
    """A row for each input and a column for each index. Each of `maps` is indexed by y, x and input."""
    figure, axes = style.new_figure(8.5, 3.1 * len(names), len(names), len(maps))
    for n, row in enumerate(axes):
        map_panels(row, names[n], parameters, x, y, {index: values[..., n] for index, values in maps.items()})
    return figure


def map_panels(
    axes: Sequence[Axes],
    name: str,
    parameters: Sequence[str],
    x: np.ndarray,
    y: np.ndarray,
    maps: Mapping[str, np.ndarray],
) -> None:
    """Heat maps of one input on one scale, with labelled contours. Invalid points are grey."""
    known = np.concatenate([values[np.isfinite(values)] for values in maps.values()])
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    levels = MaxNLocator(7).tick_values(low, max(high, low + 0.01))
    for ax, (index, values) in zip(axes, maps.items(), strict=True):
        colours = LinearSegmentedColormap.from_list(
            index, ["white", 0.15 + 0.85 * np.array(to_rgb(style.COLOURS[index]))]
        )
        ax.set_facecolor("#CCCCCC")
        extent = (x[0], x[-1], y[0], y[-1])
        ax.imshow(
            values,
            colours,
            aspect="auto",
            origin="lower",
            extent=extent,
            vmin=levels[0],
            vmax=levels[-1],
            interpolation="bilinear",
        )
        own = values[np.isfinite(values)]
        if len(own) and np.ptp(own) < 1e-9:
            ax.text(0.5, 0.3, f"{own[0]:.3g} everywhere", transform=ax.transAxes, ha="center")
        elif len(own):
            crossed = np.sum((levels > own.min()) & (levels < own.max())) > 1
            lines = ax.contour(x, y, values, levels if crossed else 3, colors=style.INK, linewidths=0.6)
            ax.clabel(lines, fontsize=8)
        ax.set_title(f"{INDICES[index]} of {style.literal(name)}", size=11)
        ax.set(xlabel=style.symbol(parameters[0]), ylabel=style.symbol(parameters[1]))
