"""Every ordering of the players, with what each player adds and what the ordering weighs."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from pme_nb.games.effects import INDICES
from pme_nb.plots import style

_PLAYERS = ["#56B4E9", "#F0E442", "#5CC9A7", "#DDA0C2"]


def orderings_figure(
    names: Sequence[str],
    orderings: Sequence[Sequence[int]],
    gains: Mapping[str, np.ndarray],
    weights: Mapping[str, np.ndarray],
) -> Figure:
    """Each of `gains` has a row for each ordering and a column for each place in it."""
    widths = [3] * len(gains) + [1.5]
    figure, (axes,) = style.new_figure(
        10, 1.2 + 0.42 * len(orderings), 1, len(widths), sharey=True, width_ratios=widths
    )
    y = np.arange(len(orderings))
    for ax, (title, table) in zip(axes, gains.items(), strict=False):
        for row, ordering in enumerate(orderings):
            starts = np.cumsum(table[row]) - table[row]
            bars = ax.barh(row, table[row], 0.72, starts, color=[_PLAYERS[i] for i in ordering], edgecolor="white")
            labels = [style.literal(names[i]) * bool(gain > 0.05) for i, gain in zip(ordering, table[row], strict=True)]
            ax.bar_label(bars, labels, label_type="center", size=9)
        ax.set_title(title, size=11)
        ax.set(xlabel=style.SHARE, xlim=(0, 1))
    for n, (index, chances) in enumerate(weights.items()):
        bars = axes[-1].barh(y + 0.36 * (n - 0.5), chances, 0.34, color=style.COLOURS[index], label=INDICES[index])
        axes[-1].bar_label(bars, fmt="%.2f", size=8, padding=2)
    axes[-1].set(xlabel="Weight of the ordering")
    axes[-1].margins(x=0.25)
    style.legend_above(axes[-1], handlelength=1, columnspacing=1)
    axes[0].set_yticks(y, [" → ".join(style.literal(names[i]) for i in ordering) for ordering in orderings])
    axes[0].invert_yaxis()
    for ax in axes:
        ax.spines[["top", "right", "left"]].set_visible(False)
        ax.tick_params(left=False)
    return figure
