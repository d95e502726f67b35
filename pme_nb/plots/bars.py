"""Shapley effects and PME of each input, side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from pme_nb.games.effects import INDICES
from pme_nb.plots import style

MOST_BARS = 40


def bar_chart(
    names: Sequence[str], values: Mapping[str, np.ndarray], intervals: Mapping[str, np.ndarray], ax: Axes | None = None
) -> Axes:
    """A bar for each index and input, with its interval if it has one. Of many inputs, the largest."""
    shown = np.sort(np.argsort(-np.max(list(values.values()), axis=0), kind="stable")[:MOST_BARS])
    ax = style.new_axes(ax, float(np.clip(2 + 0.85 * len(shown), 5, 11)), 3.4)
    # Above a long whisker, a label would seem to name its end.
    longest = max((np.ptp(ends, axis=1).max() for ends in intervals.values()), default=0)
    labelled = len(shown) <= 10 and longest <= 0.25 * np.max(list(values.values()))
    width = 0.76 / len(values)
    for n, (index, heights) in enumerate(values.items()):
        x = np.arange(len(shown)) + (n - (len(values) - 1) / 2) * width
        ax.bar(x, heights[shown], width * 0.94, color=style.COLOURS[index], label=INDICES[index])
        tops = heights[shown]
        if index in intervals:
            low, high = intervals[index][shown].T
            ax.vlines(x, low, high, color=style.INK, linewidth=1.4)
            tops = np.maximum(tops, high)
        if labelled:
            for position, height, top in zip(x, heights[shown], tops, strict=True):
                label = share_label(height)
                ax.annotate(label, (position, max(top, 0)), (0, 2), textcoords="offset points", ha="center", size=8)
    style.name_ticks(ax, [names[i] for i in shown])
    if len(shown) < len(names):
        ax.set_xlabel(f"The {len(shown)} largest of {len(names):,} inputs")
    ax.set_ylabel(style.SHARE)
    ax.margins(y=0.1)
    style.tidy(ax)
    style.legend_above(ax)
    return ax


def share_label(share: float) -> str:
    """Two decimals, but a bare 0 only for an exact zero."""
    return "0" if share == 0 else "<.01" if 0 < share < 0.005 else f"{share:.2f}"
