"""Indices as heat maps over two parameters."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pme_nb.games.effects import INDICES
from pme_nb.plots import style

# The background, which shows where the parameters are invalid and the index is NaN.
_INVALID_COLOUR = "#CCCCCC"

# The most steps between the contour levels of one input. More show finer detail, but crowd the labels.
_MAX_LEVEL_STEPS = 7

# The colour scale covers at least this much, so that rounding error in a constant index is not drawn as a pattern.
_MIN_SCALE_RANGE = 0.01

# An index that varies less than this is taken as constant, and has no contours.
_CONSTANT_TOLERANCE = 1e-9

# A map that crosses fewer than two of the shared levels gets about this many of its own.
_OWN_LEVEL_COUNT = 3


def maps_figure(
    parameters: Sequence[str], x: np.ndarray, y: np.ndarray, names: Sequence[str], maps: Mapping[str, np.ndarray]
) -> Figure:
    """A row for each input and a column for each index. `maps` holds, by index, an array over y, x and input."""
    figure, axes = style.new_figure(width=8.5, height=3.1 * len(names), rows=len(names), columns=len(maps))
    for player, name in enumerate(names):
        maps_of_input = {index: values[..., player] for index, values in maps.items()}
        draw_maps(axes[player], name, parameters, x, y, maps_of_input)
    return figure


def draw_maps(
    axes: Sequence[Axes],
    name: str,
    parameters: Sequence[str],
    x: np.ndarray,
    y: np.ndarray,
    maps: Mapping[str, np.ndarray],
) -> None:
    """Draw the heat maps of one input on one scale, with labelled contours. Invalid points are grey.

    `maps` holds, by index, an array over y and x, and `parameters` names the x axis and then the y axis.
    """
    levels = _shared_levels(maps)
    for ax, (index, values) in zip(axes, maps.items(), strict=True):
        ax.set_facecolor(_INVALID_COLOUR)
        ax.imshow(
            values,
            cmap=style.colour_map(index),
            aspect="auto",
            origin="lower",
            extent=(x[0], x[-1], y[0], y[-1]),
            vmin=levels[0],
            vmax=levels[-1],
            interpolation="bilinear",
        )
        _draw_contours(ax, x, y, values, levels)
        ax.set_title(f"{INDICES[index]} of {style.escape_math(name)}", size=style.TITLE_SIZE)
        ax.set(xlabel=style.symbol(parameters[0]), ylabel=style.symbol(parameters[1]))


def _shared_levels(maps: Mapping[str, np.ndarray]) -> np.ndarray:
    """Round, evenly spaced levels that enclose the values of all the maps."""
    valid = np.concatenate([values[np.isfinite(values)] for values in maps.values()])
    low, high = (valid.min(), valid.max()) if len(valid) else (0, 1)
    high = max(high, low + _MIN_SCALE_RANGE)
    return np.asarray(MaxNLocator(nbins=_MAX_LEVEL_STEPS).tick_values(low, high))


def _draw_contours(ax: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, shared_levels: np.ndarray) -> None:
    """Draw labelled contours, or write the value of a constant map."""
    valid = values[np.isfinite(values)]
    if len(valid) == 0:
        return
    if np.ptp(valid) < _CONSTANT_TOLERANCE:
        ax.text(0.5, 0.3, f"{valid[0]:.3g} everywhere", transform=ax.transAxes, ha="center")
        return
    levels_crossed = np.sum((shared_levels > valid.min()) & (shared_levels < valid.max()))
    levels = shared_levels if levels_crossed >= 2 else _OWN_LEVEL_COUNT
    contours = ax.contour(x, y, values, levels=levels, colors=style.INK, linewidths=0.6)
    ax.clabel(contours, fontsize=8)
