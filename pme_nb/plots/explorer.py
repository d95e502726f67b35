"""The explorer's view as a Matplotlib figure, whose data can be replaced."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from pme_nb.games.effects import INDICES
from pme_nb.plots import curves, heat_maps, style
from pme_nb.plots.bars import share_label

_SIZE = (8.6, 3.3)  # inches
_DPI = 150

# Beside the bars there is room for two rows of four panels of curves.
_PANELS_PER_ROW = 4
MOST_PANELS = 2 * _PANELS_PER_ROW

# The layout is fixed, so that nothing shifts as the data change. These edges are fractions of the figure.
_LEFT = 0.085
_RIGHT = 0.985
_TOP = 0.83
_BOTTOM = 0.15
_BOTTOM_FOR_SLANTED_NAMES = 0.24

# Where the bars end when curves or maps stand beside them. More than a few inputs need more of the width.
_FEW_INPUTS = 3
_RIGHT_OF_FEW_BARS = 0.35
_RIGHT_OF_MANY_BARS = 0.44

# The fraction of the figure's width that an input needs for the values above its two bars.
_WIDTH_FOR_LABELS = 0.085

# Inputs stand one unit apart, with a bar on each side of their position.
_BAR_OFFSETS = {"shapley": -0.2, "pme": 0.2}
_BAR_WIDTH = 0.38

# The ends of the vertical axis, as multiples of the largest share. They leave room for a label above it.
_Y_MARGINS = np.array([-0.04, 1.1])

# The PME's dot is the smaller, so that both show where they coincide.
_DOT_SIZES = {"shapley": 9, "pme": 6}


class _BarArtists(NamedTuple):
    """What shows one index of all inputs: bars, and their labels."""

    bars: list[Rectangle]
    labels: list[Text]  # empty where they would not fit


class _CurvePanel(NamedTuple):
    """What shows one input along a parameter: by index, a curve and a dot on it at the cursor."""

    player: int
    cursor: Line2D
    lines: dict[str, Line2D]
    dots: dict[str, Line2D]


class ExplorerFigure:
    """Bars for the indices at the current point, and beside them curves or heat maps.

    `names` are the inputs, and `beside` leaves room for one call of `add_curves` or `add_maps`. After that, the `show_`
    methods set the data. The figure is not known to pyplot, so a notebook does not show it.
    """

    def __init__(self, names: Sequence[str], beside: bool) -> None:
        self.figure = Figure(figsize=_SIZE, dpi=_DPI, facecolor="white")
        FigureCanvasAgg(self.figure)
        self._names = names
        self._estimate_lines: list[Line2D] = []
        self._bar_artists: dict[str, _BarArtists] = {}
        self._curve_panels: list[_CurvePanel] = []
        self._map_marks: list[Line2D] = []
        if not beside:
            self._right_of_bars = _RIGHT
        elif len(names) <= _FEW_INPUTS:
            self._right_of_bars = _RIGHT_OF_FEW_BARS
        else:
            self._right_of_bars = _RIGHT_OF_MANY_BARS
        self._add_bar_panel()

    def _add_bar_panel(self) -> None:
        inches = (self._right_of_bars - _LEFT) * _SIZE[0]
        bottom = _BOTTOM_FOR_SLANTED_NAMES if style.is_crowded(self._names, inches) else _BOTTOM
        grid = self.figure.add_gridspec(left=_LEFT, right=self._right_of_bars, bottom=bottom, top=_TOP)
        ax = self._bar_axes = self.figure.add_subplot(grid[0])
        for index in _BAR_OFFSETS:
            self._add_bars(ax, index)
        ax.set(ylabel=style.SHARE_LABEL)
        style.name_ticks(ax, self._names)
        style.light_frame(ax)
        handles = [Patch(color=style.COLOURS[index], label=INDICES[index]) for index in _BAR_OFFSETS]
        style.legend_above(ax, handles=handles, handlelength=1, columnspacing=1.2)

    def _add_bars(self, ax: Axes, index: str) -> None:
        x = self._bar_positions(index)
        bars = list(ax.bar(x, height=0, width=_BAR_WIDTH, color=style.COLOURS[index]))
        labels = []
        # The margin to the left of the bars takes as much as one more input.
        if _WIDTH_FOR_LABELS * (len(x) + 1) < self._right_of_bars:
            raised = offset_copy(ax.transData, self.figure, y=3, units="points")
            labels = [ax.text(position, 0, "", ha="center", va="bottom", size=7.5, transform=raised) for position in x]
        self._bar_artists[index] = _BarArtists(bars, labels)

    def _bar_positions(self, index: str) -> np.ndarray:
        return np.arange(len(self._names)) + _BAR_OFFSETS[index]

    def add_curves(self, parameter: str, x: np.ndarray, inputs: Sequence[int]) -> None:
        """Add a panel along `x` for the input at each of the positions `inputs`. `show_curves` fills them."""
        rows = 1 if len(inputs) <= _PANELS_PER_ROW else 2
        columns = math.ceil(len(inputs) / rows)
        left = self._right_of_bars + 0.04  # a narrow gap, as these panels have no labels on their left
        grid = self.figure.add_gridspec(
            rows, columns, left=left, right=_RIGHT, bottom=_BOTTOM, top=_TOP, wspace=0.16, hspace=0.4
        )
        for cell, player in enumerate(inputs):
            ax = self.figure.add_subplot(grid[cell], sharey=self._bar_axes)
            curves.label_panel(ax, self._names[player], parameter, (x[0], x[-1]))
            is_lowest_in_column = cell + columns >= len(inputs)
            ax.tick_params(labelleft=False, left=False, labelbottom=is_lowest_in_column)
            ax.xaxis.label.set_visible(is_lowest_in_column)
            self._add_curve_artists(ax, player, x)

    def _add_curve_artists(self, ax: Axes, player: int, x: np.ndarray) -> None:
        cursor = ax.axvline(x[0], color="#777777", linewidth=0.8)
        lines = {}
        for index, line_style in curves.LINE_STYLES.items():
            (lines[index],) = ax.plot(x, np.zeros_like(x), **line_style)
        dots = {}
        for index, size in _DOT_SIZES.items():
            (dots[index],) = ax.plot([], [], "o", color=style.COLOURS[index], mec="white", ms=size)
        self._curve_panels.append(_CurvePanel(player, cursor, lines, dots))

    def add_maps(
        self, name: str, parameters: Sequence[str], x: np.ndarray, y: np.ndarray, maps: Mapping[str, np.ndarray]
    ) -> None:
        """Add the two heat maps of one input, as in `heat_maps.draw_maps`. `show_point` moves a cross over them."""
        left = self._right_of_bars + 0.09  # a wide gap, for the labels of the y axis
        grid = self.figure.add_gridspec(1, 2, left=left, right=0.98, bottom=_BOTTOM, top=_TOP, wspace=0.14)
        axes = list(grid.subplots(sharey=True, squeeze=False)[0])
        heat_maps.draw_maps(axes, name, parameters, x, y, maps)
        axes[1].set_ylabel("")
        for ax in axes:
            (mark,) = ax.plot([], [], "P", mfc=style.INK, mec="white", ms=11, clip_on=False)  # no estimator's marker
            self._map_marks.append(mark)

    def show_bars(self, values: Mapping[str, np.ndarray], estimates: Mapping[str, Mapping[str, np.ndarray]]) -> None:
        """Show `values` as bars, and each of `estimates` as markers. They are keyed by index; any may be left out.

        An estimate of an index has three rows: its values, and the low and the high ends of their intervals.
        """
        self._show_estimates(estimates)
        blank = np.full(len(self._names), np.nan)
        largest = 0.0
        for index, artists in self._bar_artists.items():
            heights = values.get(index, blank)
            highs = [own[index][2] for own in estimates.values() if index in own]
            tops = np.nan_to_num(np.fmax.reduce([heights, *highs])).clip(0, 1)
            largest = max(largest, tops.max())
            for bar, height in zip(artists.bars, heights, strict=True):
                bar.set_height(np.nan_to_num(height))
            for label, height, top in zip(artists.labels, heights, tops, strict=False):
                label.set(text="" if np.isnan(height) else share_label(height), y=top)
        self._bar_axes.set_ylim(*(_Y_MARGINS * (largest or 1)))

    def _show_estimates(self, estimates: Mapping[str, Mapping[str, np.ndarray]]) -> None:
        ax = self._bar_axes
        for artist in (*self._estimate_lines, *self.figure.legends):
            artist.remove()
        self._estimate_lines = []
        handles = {}
        for slot, ((label, own), (marker, fill)) in enumerate(zip(estimates.items(), cycle(style.MARKERS))):
            for index in _BAR_OFFSETS.keys() & own.keys():
                value, low, high = own[index]
                x = self._bar_positions(index) + _BAR_WIDTH * ((slot + 0.5) / len(estimates) - 0.5)
                self._estimate_lines += ax.plot([x, x], [low, high], color=style.INK, linewidth=1.2)
                self._estimate_lines += ax.plot(x, value, marker, mfc=fill, mec=style.INK, ms=4)
                handles[style.short_label(label)] = self._estimate_lines[-1]
        if handles:
            self.figure.legend(handles.values(), handles, loc="upper right", ncols=len(handles), frameon=False)

    def show_curves(self, at: float, values: Mapping[str, np.ndarray], along: Mapping[str, np.ndarray]) -> None:
        """Show the curves `along`, with the cursor at the parameter's value `at`, where the indices are `values`.

        Both mappings are keyed by index. An array of `along` has a row for each point and a column for each input.
        """
        for panel in self._curve_panels:
            panel.cursor.set_xdata([at, at])
            for index, line in panel.lines.items():
                line.set_ydata(along[index][:, panel.player])
                panel.dots[index].set_data([at], [values[index][panel.player]])
        largest = np.nan_to_num(list(along.values())).max()
        if _Y_MARGINS[1] * largest > self._bar_axes.get_ylim()[1]:
            self._bar_axes.set_ylim(*(_Y_MARGINS * largest))

    def show_point(self, x: float, y: float) -> None:
        """Mark the current values of the two parameters on the heat maps."""
        for mark in self._map_marks:
            mark.set_data([x], [y])
