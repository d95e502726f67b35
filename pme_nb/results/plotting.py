"""Compute the numbers behind a result's plots, and hand them to `pme_nb.plots`.

That package is imported inside each function, so that Matplotlib loads only when something is drawn.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pme_nb.games.effects import Effects
from pme_nb.games.outputs import are_positions, is_constant, is_series
from pme_nb.models.outputs import each_output
from pme_nb.results import frames
from pme_nb.results.numeric_function import NumericFunction
from pme_nb.results.plot_ranges import axis_points
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.types import Name, ParameterRanges
from pme_nb.symbolic.names import symbols_of
from pme_nb.symbolic.ranges import ValidRange

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# `Result.to_function`: from the name of an index to its function of the parameters.
FunctionOfIndex: TypeAlias = Callable[..., NumericFunction]

# The points along each axis. More give a smoother picture, and take longer to evaluate.
_CURVE_POINTS = 201
_MAP_POINTS = 80


def plot(effects: Effects, ax: Axes | None) -> Axes:
    """The picture that suits the outputs: bars for one, curves for a series, and otherwise a heat map."""
    if not effects.outputs:
        return _plot_bars(effects, ax)
    if is_series(list(effects.outputs)):
        return _plot_series(effects, ax)
    return _plot_output_map(effects, ax)


def _plot_series(effects: Effects, ax: Axes | None) -> Axes:
    from pme_nb.plots.series import series_chart

    steps = sorted(effects.outputs)
    outputs = [effects.outputs[step] for step in steps]
    values = {index: _by_output(outputs, index) for index in frames.headline_indices(effects)}
    intervals = {index: _intervals_by_output(outputs, index) for index in values if index in effects.intervals}
    step_name = "Output" if are_positions(steps) else "Time"
    return series_chart(np.array(steps, dtype=float), step_name, effects.names, values, intervals, ax)


def _plot_output_map(effects: Effects, ax: Axes | None) -> Axes:
    from pme_nb.plots.output_map import output_map

    sums = {index: _as_floats(effects, index) for index in frames.headline_indices(effects)}
    values = {index: _by_output(list(effects.outputs.values()), index) for index in sums}
    return output_map(list(effects.outputs), effects.names, values, sums, ax)


def _by_output(outputs: Sequence[Effects], index: str) -> np.ndarray:
    """One index, with a row for each output. That of a constant output is NaN, since it has no shares to draw."""
    gap = np.full(len(outputs[0].names), np.nan)
    return np.array([gap if is_constant(output) else _as_floats(output, index) for output in outputs])


def _intervals_by_output(outputs: Sequence[Effects], index: str) -> np.ndarray:
    gap = np.full((len(outputs[0].names), 2), np.nan)
    return np.array([gap if is_constant(output) else output.intervals.get(index, gap) for output in outputs])


def _plot_bars(effects: Effects, ax: Axes | None) -> Axes:
    """Bars for the headline indices, with their intervals."""
    from pme_nb.plots.bars import bar_chart

    heights = {index: _as_floats(effects, index) for index in frames.headline_indices(effects)}
    intervals = {index: ends for index, ends in effects.intervals.items() if index in heights}
    ax = bar_chart(effects.names, heights, intervals, ax)
    if is_constant(effects):
        ax.set_ylim(0, 1)
        ax.text(0.5, 0.5, "This output is constant.", ha="center", transform=ax.transAxes)
    return ax


def plot_diagnostics(effects: Effects) -> Figure:
    """The evidence for a fit to a table or to a simulator's runs."""
    from pme_nb.plots.diagnostics import diagnostics_figure
    from pme_nb.plots.style import short_label

    by_title = {}
    for own in each_output(effects):
        if own.evidence is not None:
            q2 = own.diagnostics.get("q2", 1 - np.var(own.evidence.observed - own.evidence.predicted) / own.variance)
            name = "The fit" if own is effects and own.label == 0 else short_label(own.label)
            by_title[f"{name}: Q² = {q2:.3f}"] = own.evidence
    if not by_title:
        raise PMEError("plot_diagnostics() shows a fit, so it needs a result of from_data() or of a surrogate.")
    auc = effects.diagnostics.get("law_auc")
    return diagnostics_figure(by_title, f"Draws from the law (AUC {auc:.2f}; good up to 0.5)" if auc else "Draws")


def plot_curves(
    effects: Effects,
    valid_range: ValidRange,
    function_of: FunctionOfIndex,
    name: Name,
    ranges: ParameterRanges | None,
    shared_scale: bool,
) -> Figure:
    """Curves of the headline indices along the only parameter."""
    from pme_nb.plots.curves import curves_figure

    [(parameter, points)] = axis_points(valid_range, [name], ranges, _CURVE_POINTS)
    curves = {index: function_of(index)(points) for index in frames.headline_indices(effects)}
    return curves_figure(parameter, points, effects.names, curves, bool(shared_scale))


def plot_maps(
    effects: Effects,
    valid_range: ValidRange,
    function_of: FunctionOfIndex,
    x: Name,
    y: Name,
    ranges: ParameterRanges | None,
) -> Figure:
    """Heat maps of the headline indices over the only two parameters."""
    from pme_nb.plots.heat_maps import maps_figure

    (x_name, x_points), (y_name, y_points) = axis_points(valid_range, [x, y], ranges, _MAP_POINTS)
    grid = {x_name: x_points, y_name: y_points[:, None]}
    maps = {index: function_of(index)(**grid) for index in frames.headline_indices(effects)}
    return maps_figure((x_name, y_name), x_points, y_points, effects.names, maps)


def _as_floats(effects: Effects, index: str) -> np.ndarray:
    frames.check_index(effects, index)
    values = effects.indices[index]
    free_symbols = symbols_of(values)
    if free_symbols:
        raise PMEError(f"To plot, give {listing(free_symbols.values())} a value first, with subs().")
    return np.array([float(value) for value in values])
