"""The indices of named outputs and of their sum, as a heat map."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle

from pme_nb.games.effects import INDICES
from pme_nb.plots import style
from pme_nb.plots.bars import largest_inputs, share_label

_SUM_LABEL = "Sum"

# The colour of a constant output, whose shares are NaN.
_CONSTANT_COLOUR = "#DDDDDD"

# Up to this many outputs, each cell of a new figure has room for its value. More outputs share the same width.
_MOST_WIDE_COLUMNS = 10

# Sizes in inches: a cell of a new figure, the least cell that holds a value, and the least room for a slanted label.
_CELL_WIDTH = 0.62
_CELL_HEIGHT = 0.32
_LEAST_CELL = (0.35, 0.14)
_LABEL_SPACING = 0.3

# A new figure is no wider than a notebook, in inches, unless the inputs' names are long.
_WIDEST_MAP = 10

# Gaps, in widths of the sum's column: before that column, and between the two indices.
_GAP_BEFORE_SUM = 0.15
_GAP_BETWEEN_INDICES = 0.6


def output_map(
    labels: Sequence[object],
    names: Sequence[str],
    values: Mapping[str, np.ndarray],
    sums: Mapping[str, np.ndarray],
    ax: Axes | None = None,
) -> Axes:
    """A row for each input and, for each index, a column for each output and one for their sum, all on one scale.

    Both mappings are keyed by index. An array of `values` has a row for each output and a column for each input. Of
    many inputs, only the largest are drawn.
    """
    shown = largest_inputs({index: np.nan_to_num(table).max(axis=0) for index, table in values.items()})
    row_labels = [style.short_label(names[player]) for player in shown]
    column_labels = [style.short_label(label) for label in labels]

    # The x axis counts in widths of the sum's column, which stays readable however many outputs there are.
    outputs_width = min(len(labels), _MOST_WIDE_COLUMNS)
    panel_width = outputs_width + _GAP_BEFORE_SUM + 1
    whole_width = len(values) * (panel_width + _GAP_BETWEEN_INDICES) - _GAP_BETWEEN_INDICES
    map_inches = (min(whole_width * _CELL_WIDTH, _WIDEST_MAP), max(len(shown) * _CELL_HEIGHT, 1.2))
    if ax is None:
        slanted_height = 0.65 * style.inches_of(column_labels)
        left_margin = max(style.inches_of(row_labels), slanted_height)
        ax = style.axes_or_new(ax, map_inches[0] + left_margin + 0.5, map_inches[1] + slanted_height + 0.9)
    else:
        ax = style.axes_or_new(ax, *map_inches)
        map_inches = (ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi)
    column_width = outputs_width / len(labels)
    unit_inches = map_inches[0] / whole_width
    has_room = unit_inches * column_width >= _LEAST_CELL[0] and map_inches[1] / len(shown) >= _LEAST_CELL[1]

    top = max(np.nanmax([*values[index], sums[index]]) for index in values)
    stride = math.ceil(_LABEL_SPACING / (unit_inches * column_width))
    labelled = range(0, len(labels) - stride // 2, stride)  # the last keeps clear of the sum's label
    ticks: dict[float, str] = {}
    images = []
    for panel, index in enumerate(values):
        left = panel * (panel_width + _GAP_BETWEEN_INDICES)
        sum_left = left + outputs_width + _GAP_BEFORE_SUM
        images.append(_draw_cells(ax, index, values[index][:, shown].T, (left, left + outputs_width), top, has_room))
        _draw_cells(ax, index, sums[index][shown, None], (sum_left, sum_left + 1), top, has_room)
        ticks |= {left + (column + 0.5) * column_width: column_labels[column] for column in labelled}
        ticks[sum_left + 0.5] = _SUM_LABEL
        _draw_heading(ax, index, left + panel_width / 2)

    ax.set(xlim=(0, whole_width), ylim=(len(shown) - 0.5, -0.5))
    ax.set_yticks(range(len(shown)), row_labels)
    is_crowded = stride > 1 or style.inches_of([*column_labels, _SUM_LABEL]) > unit_inches * column_width
    if is_crowded:
        ax.set_xticks(list(ticks), list(ticks.values()), rotation=40, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(list(ticks), list(ticks.values()))
    for tick_label in ax.get_xticklabels()[len(labelled) :: len(labelled) + 1]:
        tick_label.set_fontweight("bold")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    has_constant = any(np.isnan(table).any() for table in values.values())
    ax.set_xlabel(f"{style.SHARE_LABEL}, by output" + (" (grey: constant)" if has_constant else ""))
    if len(shown) < len(names):
        ax.set_ylabel(f"The {len(shown)} largest of {len(names):,} inputs")
    if not has_room:
        _draw_colour_bars(ax, images)
    return ax


def _draw_cells(
    ax: Axes, index: str, shares: np.ndarray, span: tuple[float, float], top: float, with_values: bool
) -> AxesImage:
    """Draw `shares`, which has a row for each input, across `span` of the x axis. The scale runs from 0 to `top`."""
    row_count, column_count = shares.shape
    colours = style.colour_map(index).with_extremes(bad=_CONSTANT_COLOUR)
    extent = (*span, row_count - 0.5, -0.5)
    image = ax.imshow(shares, cmap=colours, vmin=0, vmax=top, extent=extent, aspect="auto", interpolation="nearest")
    ax.add_patch(Rectangle((span[0], -0.5), span[1] - span[0], row_count, fill=False, color=style.GREY, clip_on=False))
    if with_values:
        width = (span[1] - span[0]) / column_count
        for (row, column), share in np.ndenumerate(shares):
            text = "–" if np.isnan(share) else share_label(share)
            ax.text(span[0] + (column + 0.5) * width, row, text, ha="center", va="center", size=9, color="black")
    return image


def _draw_heading(ax: Axes, index: str, x: float) -> None:
    ax.annotate(
        INDICES[index],
        (x, 1),
        xycoords=("data", "axes fraction"),
        xytext=(0, 6),
        textcoords="offset points",
        ha="center",
        color=style.COLOURS[index],
        weight="bold",
        size=style.TITLE_SIZE,
    )


def _draw_colour_bars(ax: Axes, images: Sequence[AxesImage]) -> None:
    """A slim bar for each index, side by side. They share their scale, so only the last has ticks."""
    for slot, image in enumerate(images):
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.02 + 0.015 * slot, 0, 0.015, 1)))
        if image is not images[-1]:
            bar.set_ticks([])
