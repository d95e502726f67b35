"""How well a model and a law fit a table."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pme_nb.games.evidence import Evidence
from pme_nb.plots import style

_PANEL_INCHES = 3.0
_PANELS_IN_A_ROW = 3
_MOST_TARGETS = 3
_LABEL_POINTS = 8.5  # the longest name then fits under a panel

_ROWS_COLOUR = style.INK
_DRAWS_COLOUR = "#E69F00"  # Okabe and Ito's orange, which stands for no index

_MOST_POINTS_OF_LAW = 400  # more would hide each other
_JITTER = 0.15  # of the gap between two levels, so that equal rows can be seen
_MOST_JITTERED_LEVELS = 12
_CALIBRATION_BINS = 8
_WEIGHT_OF_ERRORS = 3  # a pair that the law gets wrong is more telling than one that is merely dependent


def diagnostics_figure(by_title: Mapping[str, Evidence], title_of_law: str) -> Figure:
    """Predicted against observed for the first targets. If there is a law, then its draws among the rows.

    The law is shown for the pairs of inputs on which it errs most, and that depend most on each other.
    """
    targets = list(by_title.items())[:_MOST_TARGETS]
    evidence = targets[0][1]
    pairs = [] if evidence.drawn is None else _telling_pairs(evidence.rows, evidence.drawn)
    shown = pairs[: 2 * _PANELS_IN_A_ROW - len(targets)]
    count = len(targets) + len(shown)
    rows = -(-count // _PANELS_IN_A_ROW)
    columns = -(-count // rows)
    figure, axes = style.new_figure(max(_PANEL_INCHES * columns, 4), _PANEL_INCHES * rows + 0.5, rows, columns)
    for ax, (title, own) in zip(axes.flat, targets, strict=False):
        _draw_predictions(ax, own)
        ax.set_title(title, size=style.TITLE_SIZE)
    for ax, pair in zip(axes.flat[len(targets) :], shown, strict=False):
        _draw_law(ax, evidence, pair)
    for ax in axes.flat[count:]:
        ax.remove()
    for ax in figure.axes:
        style.light_frame(ax, "both")
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set_fontsize(_LABEL_POINTS)
    if shown:
        marks = [Line2D([], [], marker="o", linestyle="", color=colour) for colour in (_ROWS_COLOUR, _DRAWS_COLOUR)]
        figure.legend(marks, ["Rows of the table", title_of_law], loc="outside lower center", ncols=2, frameon=False)
    return figure


def _draw_predictions(ax: Axes, evidence: Evidence) -> None:
    observed, predicted = evidence.observed, evidence.predicted
    ends = [min(observed.min(), predicted.min()), max(observed.max(), predicted.max())]
    ax.plot(ends, ends, color=style.GREY, linewidth=1)
    ax.locator_params(nbins=5)
    if len(np.unique(observed)) > 2:
        ax.plot(observed, predicted, "o", color=style.COLOURS["shapley"], **_marks(len(observed)))
        ax.set(xlabel="Observed", ylabel="Predicted out of sample")
        return
    # Two values would make two stripes. The mean of rows with like predictions should lie on the diagonal.
    bins = np.array_split(np.argsort(predicted), min(_CALIBRATION_BINS, len(predicted)))
    means = np.array([(predicted[own].mean(), observed[own].mean()) for own in bins])
    ax.plot(predicted, observed, "|", color=style.COLOURS["shapley"], alpha=0.3)
    ax.plot(*means.T, "o-", color=style.COLOURS["shapley"])
    ax.set(xlabel="Predicted out of sample", ylabel="Observed, and its local mean")


def _draw_law(ax: Axes, evidence: Evidence, pair: tuple[int, int]) -> None:
    assert evidence.drawn is not None
    first, second = pair
    rng = np.random.default_rng(0)
    for rows, colour in ((evidence.drawn, _DRAWS_COLOUR), (evidence.rows, _ROWS_COLOUR)):
        if first == second:
            ax.ecdf(rows[:, first], color=colour)
        else:
            points = [_jittered(rows[:_MOST_POINTS_OF_LAW, i], evidence.rows[:, i], rng) for i in pair]
            ax.plot(*points, "o", color=colour, **_marks(len(points[0])))
    labels = [style.short_label(name) for name in evidence.names]
    for position in np.flatnonzero(evidence.categorical):
        labels[position] += " (level)"
    ax.set(xlabel=labels[first], ylabel="Share of rows below" if first == second else labels[second])
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=bool(evidence.categorical[first])))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=first != second and bool(evidence.categorical[second])))


def _marks(count: int) -> dict[str, Any]:
    return {"markersize": 2.5, "alpha": 0.7, "markeredgewidth": 0} if count > 100 else {"markersize": 4, "alpha": 0.8}


def _jittered(values: np.ndarray, column: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    levels = np.unique(column)
    if not 1 < len(levels) <= _MOST_JITTERED_LEVELS:
        return values
    return values + _JITTER * np.diff(levels).min() * rng.uniform(-1, 1, len(values))


def _telling_pairs(rows: np.ndarray, drawn: np.ndarray) -> list[tuple[int, int]]:
    """The pairs of inputs, by how far their rank correlations in the rows lie from 0 and from those in the draws.

    Squared ranks count too, which shows a curved dependence. A single input is paired with itself.
    """
    from scipy.stats import rankdata

    inputs = rows.shape[1]
    if inputs == 1:
        return [(0, 0)]

    def correlations(x: np.ndarray) -> np.ndarray:
        ranks = rankdata(x, axis=0) - (len(x) + 1) / 2
        features = np.hstack([ranks, ranks**2 - (ranks**2).mean(axis=0)])
        features /= np.maximum(np.linalg.norm(features, axis=0), np.finfo(float).tiny)
        return (features.T @ features).reshape(2, inputs, 2, inputs)

    of_rows = correlations(rows)
    scores = (np.abs(of_rows) + _WEIGHT_OF_ERRORS * np.abs(of_rows - correlations(drawn))).max(axis=(0, 2))
    pairs = list(combinations(range(inputs), 2))
    chosen: list[tuple[int, int]] = []
    while pairs and len(chosen) < 2 * _PANELS_IN_A_ROW:
        chosen.append(max(pairs, key=scores.__getitem__))
        pairs.remove(chosen[-1])
        # Inputs that are not shown yet get their turn.
        scores[list(chosen[-1])] /= 2
        scores[:, list(chosen[-1])] /= 2
    return chosen
