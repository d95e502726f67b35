"""The indices of a series of outputs, as curves along its steps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pme_nb.games.effects import INDICES
from pme_nb.plots import style

# Here colour stands for the input, and the line for the index. These are Okabe and Ito's colours, without their yellow,
# which is faint on white, and with Paul Tol's indigo. More colours could not be told apart, so further inputs are grey.
_INPUT_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", style.INK)

# The dashes are the heavier, so that they show where the two indices coincide.
_LINES: dict[str, dict[str, Any]] = {"shapley": {"linewidth": 1.3}, "pme": {"linewidth": 2.4, "dashes": (2, 1.6)}}
_MARKERS: dict[str, dict[str, Any]] = {
    "shapley": {"marker": "o", "markersize": 3.5},
    "pme": {"marker": "s", "markersize": 6.5, "markerfacecolor": "none"},
}

# With more steps than this, markers would merge into a thick line.
_MOST_MARKED_STEPS = 15

# Past this many grey inputs, further lines add only ink and time.
_MOST_INPUTS = 40

_BAND_OPACITY = 0.15


def series_chart(
    steps: np.ndarray,
    step_name: str,
    names: Sequence[str],
    values: Mapping[str, np.ndarray],
    intervals: Mapping[str, np.ndarray],
    ax: Axes | None = None,
) -> Axes:
    """A curve for each index and input, with a band for its intervals. NaN leaves a gap.

    Both mappings are keyed by index. An array of `values` has a row for each of the ascending `steps` and a column for
    each input, and one of `intervals` has a last axis for the low and the high end.
    """
    labels = [style.short_label(name) for name in names]
    ax = style.axes_or_new(ax, width=6.8 + style.inches_of(labels), height=3.9)
    peaks = np.nan_to_num(list(values.values())).max(axis=(0, 1))
    by_peak = np.argsort(-peaks, kind="stable")
    coloured = np.sort(by_peak[: len(_INPUT_COLOURS)])
    grey = by_peak[len(_INPUT_COLOURS) : _MOST_INPUTS]

    for index, table in values.items():
        for player in grey:
            (line,) = ax.plot(steps, table[:, player], color=style.LIGHT_GREY, **_LINES[index])
            line.set_linewidth(0.8)
    for player, colour in zip(coloured, _INPUT_COLOURS, strict=False):
        for index, table in values.items():
            curve = table[:, player]
            label = f"{INDICES[index]} of {labels[player]}"
            marked = _marked_steps(curve).tolist()
            ax.plot(steps, curve, color=colour, label=label, markevery=marked, **_LINES[index], **_MARKERS[index])
            if index in intervals:
                _draw_band(ax, steps, intervals[index][:, player], colour)

    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=colour, linewidth=5), labels[player])
        for player, colour in zip(coloured, _INPUT_COLOURS, strict=False)
    ]
    if len(grey) > 0:
        entries.append((Line2D([], [], color=style.LIGHT_GREY, linewidth=5), _label_of_rest(len(grey), len(names))))
    entries.append((Line2D([], [], linestyle="none"), ""))
    for index in values:
        marker = _MARKERS[index] if len(steps) <= _MOST_MARKED_STEPS else {}
        entries.append((Line2D([], [], color=style.INK, **_LINES[index], **marker), INDICES[index]))
    ax.legend(*zip(*entries, strict=True), loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=2.4)

    ax.update_datalim([(steps[0], 0), (steps[-1], 0)])  # so that a constant first or last step shows as a gap
    ax.autoscale_view()
    if np.all(steps == np.round(steps)):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel=step_name, ylabel=style.SHARE_LABEL)
    style.light_frame(ax)
    return ax


def _marked_steps(curve: np.ndarray) -> np.ndarray:
    """All the steps of a short series. Of a long one, those between two gaps, which no line would show."""
    return np.isfinite(curve) if len(curve) <= _MOST_MARKED_STEPS else _is_isolated(curve)


def _is_isolated(curve: np.ndarray) -> np.ndarray:
    has_value = np.pad(np.isfinite(curve), 1)
    return has_value[1:-1] & ~has_value[:-2] & ~has_value[2:]


def _draw_band(ax: Axes, steps: np.ndarray, ends: np.ndarray, colour: str) -> None:
    low, high = ends.T
    ax.fill_between(steps, low, high, color=colour, alpha=_BAND_OPACITY, linewidth=0)
    alone = _is_isolated(low)
    if alone.any():
        ax.vlines(steps[alone], low[alone], high[alone], color=colour, alpha=2 * _BAND_OPACITY, linewidth=4)


def _label_of_rest(grey_count: int, input_count: int) -> str:
    rest = input_count - len(_INPUT_COLOURS)
    if grey_count < rest:
        return f"{grey_count} of {rest:,} others"
    return "1 other" if rest == 1 else f"{rest} others"
