"""One look for every figure, set on each Axes so that Matplotlib's own settings stay untouched."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure

from pme_nb.support.errors import wrong_type
from pme_nb.symbolic.names import GREEK

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = {"shapley": "#0072B2", "pme": "#D55E00", "first_order": "#009E73", "total": "#CC79A7"}
INK = "#222222"
GREY = "#999999"
LIGHT_GREY = "#BBBBBB"
_GRID_COLOUR = "#E4E4E4"

# Colour stands for the index everywhere, so results and methods differ by the shape and the fill of their marker.
MARKERS = [("o", INK), ("s", "white"), ("^", GREY), ("D", "white"), ("v", INK)]

SHARE_LABEL = "Share of variance"
TITLE_SIZE = 11  # points

# Roughly how much of a tick label fits in an inch, at Matplotlib's default font size.
_CHARACTERS_PER_INCH = 13

# A longer name would leave little of a figure for its data.
_LONGEST_LABEL = 36

# A spelling with several letters, such as rho, keeps the first of them, which is the usual form.
_LETTER_OF_SPELLING = {spelling: letter for letter, spelling in reversed(GREEK.items())}


def new_figure(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, np.ndarray]:
    """A pyplot figure, which a notebook shows by itself, and its two-dimensional array of Axes.

    The size is in inches, and `options` go to `pyplot.subplots`.
    """
    import matplotlib.pyplot as plt

    options.setdefault("layout", "constrained")
    return plt.subplots(rows, columns, figsize=(width, height), squeeze=False, **options)


def axes_or_new(ax: Axes | None, width: float, height: float) -> Axes:
    """`ax` if there is one, and otherwise the Axes of a new figure of this size in inches."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise wrong_type("ax", ax, "one Matplotlib Axes")
    _, axes = new_figure(width, height)
    return axes[0, 0]


def light_frame(ax: Axes, grid: Literal["x", "y", "both"] = "y") -> None:
    """Drop the top and right spines, and put faint grid lines behind the data."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis=grid, color=_GRID_COLOUR, linewidth=0.8)
    ax.set_axisbelow(True)


def escape_math(text: object) -> str:
    """A user's text for a label, kept from being read as mathtext."""
    return str(text).replace("$", r"\$")


def short_label(name: object) -> str:
    """A user's text for a label, on one line. A long one loses its middle, since similar names differ at their ends."""
    text = " ".join(str(name).split())
    if len(text) > _LONGEST_LABEL:
        half = _LONGEST_LABEL // 2
        text = f"{text[: half - 1]}…{text[-half:]}"
    return escape_math(text)


def inches_of(labels: Sequence[str]) -> float:
    """Roughly the length of the longest of these labels, with a blank after it."""
    return (max(map(len, labels)) + 1) / _CHARACTERS_PER_INCH


def colour_map(index: str) -> Colormap:
    """From white to the index's colour, which is mixed with 15% of white so that dark lines and text show on it."""
    darkest = 0.15 + 0.85 * np.array(to_rgb(COLOURS[index]))
    return LinearSegmentedColormap.from_list(index, ["white", darkest])


def symbol(name: str, plain: bool = False) -> str:
    """A parameter's name, with a Greek letter for its spelling. Unless `plain`, it is escaped for a Matplotlib label.

    >>> symbol("rho_12")
    'ρ_12'
    """
    stem = name.rstrip("0123456789_")
    suffix = name[len(stem) :]
    shown = _LETTER_OF_SPELLING.get(stem, stem) + suffix
    return shown if plain else escape_math(shown)


def is_crowded(names: Sequence[object], inches: float) -> bool:
    """Whether level tick labels with these names would collide on an axis of this length."""
    characters_per_tick = max(len(str(name)) for name in names) + 1  # with a blank between neighbours
    return characters_per_tick * len(names) > _CHARACTERS_PER_INCH * inches


def name_ticks(ax: Axes, names: Sequence[object]) -> None:
    """Label the positions 0, 1, ... of the x axis with the inputs' names, slanted when they would collide."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    positions = range(len(names))
    labels = [escape_math(name) for name in names]
    if is_crowded(names, inches):
        ax.set_xticks(positions, labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(positions, labels)
    ax.set_xlim(-0.6, len(names) - 0.4)  # 0.6 past the first and the last position, to clear their bars
    ax.tick_params(axis="x", length=0)


def legend_above(ax: Axes, **options: Any) -> None:
    """Put the legend in a row above the Axes, where it hides no data. `options` go to `Axes.legend`."""
    options.setdefault("ncols", 4)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderaxespad=0.2, **options)
