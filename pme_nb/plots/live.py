"""A figure that redraws fast: axes and labels are painted once, and only the data on each change."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from pme_nb.games.effects import INDICES
from pme_nb.plots import curves, style
from pme_nb.plots.bars import share_label

SIZE = (8.6, 3.3)
DPI = 150
MOST_PANELS = 8

_OFFSETS = {"shapley": -0.2, "pme": 0.2}
_SCALE = (-0.04, 1.1)


class LiveFigure:
    """Bars at the current point, and beside them curves or heat maps. It is not known to pyplot."""

    def __init__(self, names: Sequence[str], beside: bool) -> None:
        self.figure = Figure(figsize=SIZE, dpi=DPI, facecolor="white")
        self._canvas, self._names = FigureCanvasAgg(self.figure), names
        self._moving: list[Artist] = []
        self._background: Any = None
        self._left = (0.35 if len(names) <= 3 else 0.44) if beside else 0.985
        self._add_bars()

    def _add_bars(self) -> None:
        long_names = style.is_crowded(self._names, (self._left - 0.085) * SIZE[0])
        ax = self.figure.add_subplot(
            self.figure.add_gridspec(left=0.085, right=self._left, bottom=0.24 if long_names else 0.15, top=0.88)[0]
        )
        self._bars, self._labels, self._dots, self._whiskers = {}, {}, {}, {}
        for index, offset in _OFFSETS.items():
            x = np.arange(len(self._names)) + offset
            self._bars[index] = list(ax.bar(x, 0, 0.38, color=style.COLOURS[index]))
            labelled = x if 0.085 * (len(x) + 1) < self._left else x[:0]
            self._labels[index] = [ax.text(place, 0, "", ha="center", va="bottom", size=7.5) for place in labelled]
            (self._whiskers[index],) = ax.plot([], [], color=style.INK, linewidth=1.3)
            (self._dots[index],) = ax.plot([], [], "o", mfc="white", mec=style.INK, ms=4.5)
            self._moving += [*self._bars[index], *self._labels[index], self._whiskers[index], self._dots[index]]
        ax.set(ylim=_SCALE, ylabel=style.SHARE, yticks=np.linspace(0, 1, 5))
        style.name_ticks(ax, self._names)
        style.tidy(ax)
        handles = [Patch(color=style.COLOURS[index], label=INDICES[index]) for index in _OFFSETS]
        style.legend_above(ax, handles=handles, handlelength=1, columnspacing=1.2)

    def add_curves(self, parameter: str, x: np.ndarray, inputs: Sequence[int]) -> None:
        """Empty panels for some inputs. `show_curves` fills them."""
        rows = 1 if len(inputs) <= 4 else 2
        columns = -(-len(inputs) // rows)
        grid = self.figure.add_gridspec(
            rows, columns, left=self._left + 0.04, right=0.985, bottom=0.15, top=0.88, wspace=0.16, hspace=0.4
        )
        self._curves = []
        for n, i in enumerate(inputs):
            ax = self.figure.add_subplot(grid[n], ylim=_SCALE, yticks=np.linspace(0, 1, 5))
            curves.curve_panel(ax, self._names[i], parameter, (x[0], x[-1]))
            ax.tick_params(labelleft=False, left=False, labelbottom=n + columns >= len(inputs))
            ax.xaxis.label.set_visible(n + columns >= len(inputs))
            cursor = ax.axvline(x[0], color="#777777", linewidth=0.8)
            lines = {index: ax.plot(x, np.zeros_like(x), **options)[0] for index, options in curves.LINES.items()}
            marks = {
                index: ax.plot([], [], "o", color=style.COLOURS[index], mec="white", ms=9 - 3 * n)[0]
                for n, index in enumerate(lines)
            }
            self._curves.append((i, cursor, lines, marks))
            self._moving += [cursor, *lines.values(), *marks.values()]

    def add_maps(
        self, name: str, parameters: Sequence[str], x: np.ndarray, y: np.ndarray, maps: Mapping[str, np.ndarray]
    ) -> None:
        grid = self.figure.add_gridspec(1, 2, left=self._left + 0.09, right=0.98, bottom=0.15, top=0.88, wspace=0.14)
        axes = list(np.ravel(np.asarray(grid.subplots(sharey=True))))
        curves.map_panels(axes, name, parameters, x, y, maps)
        axes[1].set_ylabel("")
        self._crosses = [ax.plot([], [], "o", mfc=style.INK, mec="white", ms=9, clip_on=False)[0] for ax in axes]
        self._moving += self._crosses

    def show_bars(self, values: Mapping[str, np.ndarray], estimates: Mapping[str, np.ndarray]) -> None:
        """An estimate has three rows: values, low ends and high ends. What is left out is blanked."""
        blank = np.full(len(self._names), np.nan)
        for index, offset in _OFFSETS.items():
            heights, x = values.get(index, blank), np.arange(len(blank)) + offset
            centre, low, high = estimates.get(index, [blank] * 3)
            for bar, height in zip(self._bars[index], heights, strict=True):
                bar.set_height(np.nan_to_num(height))
            for label, height, top in zip(self._labels[index], heights, np.fmax(heights, high), strict=False):
                label.set(text="" if np.isnan(height) else share_label(height), y=np.nan_to_num(top).clip(0, 1) + 0.025)
            self._dots[index].set_data(x, centre)
            self._whiskers[index].set_data(np.repeat(x, 3), np.column_stack([low, high, blank]).ravel())

    def show_curves(self, at: float, values: Mapping[str, np.ndarray], along: Mapping[str, np.ndarray]) -> None:
        for i, cursor, lines, marks in self._curves:
            cursor.set_xdata([at, at])
            for index, line in lines.items():
                line.set_ydata(along[index][:, i])
                marks[index].set_data([at], [values[index][i]])

    def show_point(self, x: float, y: float) -> None:
        for cross in self._crosses:
            cross.set_data([x], [y])

    def png(self) -> bytes:
        if self._background is None:
            for artist in self._moving:
                artist.set_animated(True)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self.figure.draw_artist(artist)
        file = io.BytesIO()
        Image.fromarray(np.asarray(self._canvas.buffer_rgba())).save(file, "png", compress_level=1)
        return file.getvalue()

    def save(self, target: Any, **options: Any) -> None:
        """Save as `Figure.savefig` does, moving parts included."""
        self._background = None
        for artist in self._moving:
            artist.set_animated(False)
        self.figure.savefig(target, **options)
