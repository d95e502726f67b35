"""Estimates against a reference."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pme_nb.games.effects import HEADLINE, INDICES
from pme_nb.plots import style

# Colour stands for the index everywhere, so results differ by their marker.
_MARKERS = [("o", style.INK), ("s", "white"), ("^", "#999999"), ("D", "white"), ("v", style.INK)]


def comparison_figure(frames: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each index. The first frame is the reference."""
    (first, reference), *others = frames.items()
    indices = [index for index in HEADLINE if index in reference]
    figure, (axes,) = style.new_figure(9.5, 3.6, 1, len(indices), sharey=True)
    x, handles = np.arange(len(reference)), {first: Patch(color="#BBBBBB")}
    for ax, index in zip(axes, indices, strict=True):
        ax.bar(x, reference[index], 0.76, color=style.COLOURS[index], alpha=0.45)
        for n, ((label, frame), (marker, face)) in enumerate(zip(others, cycle(_MARKERS))):
            if index in frame:
                places = x + 0.7 * ((n + 0.5) / len(others) - 0.5)
                if f"{index}_low" in frame:
                    ax.vlines(places, frame[f"{index}_low"], frame[f"{index}_high"], color=style.INK, linewidth=1.2)
                (handles[label],) = ax.plot(places, frame[index], marker, mfc=face, mec=style.INK, ms=5, clip_on=False)
        ax.set_title(INDICES[index], color=style.COLOURS[index], weight="bold", size=11)
        style.name_ticks(ax, list(reference.index))
        style.tidy(ax)
    axes[0].set_ylabel(style.SHARE)
    labels = [style.literal(label) for label in handles]
    figure.legend(handles.values(), labels, loc="outside lower center", ncols=min(len(labels), 5), frameon=False)
    return figure


def convergence_chart(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax = style.new_axes(ax, 6.5, 4)
    for (method, rows), (marker, face) in zip(frame.groupby("method", sort=False), cycle(_MARKERS)):
        ax.loglog(rows["runs"], rows["rmse"], marker=marker, mfc=face, color=style.INK, linewidth=1.2, label=method)
    ax.set(xlabel="Model runs", ylabel="Root-mean-square error")
    style.tidy(ax, "both")
    style.legend_above(ax)
    return ax
