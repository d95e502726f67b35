"""A table of runs, two columns at a time."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pme_nb.plots import style


def pairs_figure(table: pd.DataFrame) -> Figure:
    """Scatter plots below the diagonal, histograms on it, and correlations above."""
    figure, axes = style.new_figure(8, 8, table.shape[1], table.shape[1], layout=None)
    figure.subplots_adjust(0.05, 0.05, 0.99, 0.99, 0.06, 0.06)
    correlations = table.corr().to_numpy()
    for (i, j), ax in np.ndenumerate(axes):
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_color("#BBBBBB")
        if i > j:
            ax.plot(table.iloc[:, j], table.iloc[:, i], ".", color=style.INK, ms=1.2, alpha=0.3)
        elif i == j:
            ax.hist(table.iloc[:, i], 16, color="#999999")
        else:
            size = 8 + 8 * abs(correlations[i, j])
            ax.text(0.5, 0.5, f"{correlations[i, j]:z.2f}", ha="center", va="center", size=size, transform=ax.transAxes)
    for name, side, bottom in zip(table.columns, axes[:, 0], axes[-1], strict=True):
        side.set_ylabel(style.literal(name))
        bottom.set_xlabel(style.literal(name))
    return figure
