"""The Shapley effects and PME of each input, as bars side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from pme_nb.games.effects import INDICES
from pme_nb.plots import style

# With more inputs than these, the names on the axis, and the values above the bars, have too little room.
_MAX_INPUTS = 40
_MAX_LABELLED_INPUTS = 10

# Above a long error bar, a value would seem to name its end. Long is more than this share of the tallest bar.
_LONG_INTERVAL = 0.25

# Inputs stand one unit apart. The bars of one input take this much of it, and each fills most of its own slot.
_GROUP_WIDTH = 0.76
_SLOT_FILL = 0.94

# A positive share below this would round to 0.00, and look like that of an exogenous input.
_SMALLEST_ROUNDED_SHARE = 0.005


def bar_chart(
    names: Sequence[str], values: Mapping[str, np.ndarray], intervals: Mapping[str, np.ndarray], ax: Axes | None = None
) -> Axes:
    """A bar for each index and input, with its interval if it has one. Of many inputs, only the largest are drawn.

    Both mappings are keyed by index. An array of `intervals` has a row for each input, with its low and high end.
    """
    shown = largest_inputs(values)
    figure_width = float(np.clip(2 + 0.85 * len(shown), 5, 11))
    ax = style.axes_or_new(ax, width=figure_width, height=3.4)
    with_labels = len(shown) <= _MAX_LABELLED_INPUTS and _intervals_are_short(values, intervals)

    slot_width = _GROUP_WIDTH / len(values)
    middle_slot = (len(values) - 1) / 2
    for slot, index in enumerate(values):
        x = np.arange(len(shown)) + (slot - middle_slot) * slot_width
        heights = values[index][shown]
        ax.bar(x, heights, width=slot_width * _SLOT_FILL, color=style.COLOURS[index], label=INDICES[index])
        tops = heights
        if index in intervals:
            low, high = intervals[index][shown].T
            ax.vlines(x, low, high, color=style.INK, linewidth=1.4)
            tops = np.maximum(heights, high)
        if with_labels:
            _label_bars(ax, x, heights, tops)

    style.name_ticks(ax, [names[player] for player in shown])
    if len(shown) < len(names):
        ax.set_xlabel(f"The {len(shown)} largest of {len(names):,} inputs")
    ax.set_ylabel(style.SHARE_LABEL)
    ax.margins(y=0.1)
    style.light_frame(ax)
    style.legend_above(ax)
    return ax


def share_label(share: float) -> str:
    """A share with two decimals. A bare 0 stands only for an exact zero.

    >>> [share_label(share) for share in (0, 0.001, 0.25)]
    ['0', '<.01', '0.25']
    """
    if share == 0:
        return "0"
    if 0 < share < _SMALLEST_ROUNDED_SHARE:
        return "<.01"
    return f"{share:.2f}"


def largest_inputs(values: Mapping[str, np.ndarray]) -> np.ndarray:
    """The positions of the inputs with the tallest bars, in the inputs' own order."""
    tallest_bars = np.max(list(values.values()), axis=0)
    by_height = np.argsort(-tallest_bars, kind="stable")
    return np.sort(by_height[:_MAX_INPUTS])


def _intervals_are_short(values: Mapping[str, np.ndarray], intervals: Mapping[str, np.ndarray]) -> bool:
    longest_interval = max((np.ptp(ends, axis=1).max() for ends in intervals.values()), default=0)
    tallest_bar = np.max(list(values.values()))
    return bool(longest_interval <= _LONG_INTERVAL * tallest_bar)


def _label_bars(ax: Axes, x: np.ndarray, heights: np.ndarray, tops: np.ndarray) -> None:
    """Write each height just above its top, or above the axis for a bar that points down."""
    for position, height, top in zip(x, heights, tops, strict=True):
        anchor = (position, max(top, 0))
        ax.annotate(share_label(height), anchor, xytext=(0, 2), textcoords="offset points", ha="center", size=8)
