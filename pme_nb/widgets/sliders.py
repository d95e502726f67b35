"""A slider for each parameter, within its valid range."""

import math
from typing import TypeAlias

import ipywidgets as widgets
import numpy as np

from pme_nb.closed_form.domain import valid_range_of
from pme_nb.models.study import Study
from pme_nb.plots import style
from pme_nb.results.plot_ranges import spans
from pme_nb.support.arguments import checked_dict
from pme_nb.support.errors import PMEError
from pme_nb.support.types import ParameterRanges, ParameterValues
from pme_nb.symbolic.names import canonical_name, substitute
from pme_nb.widgets.parts import labelled

_Spans: TypeAlias = dict[str, tuple[float, float]]

# How far along the sliders start, in order of preference. The middle is often 0, where a parameter shows no effect.
# The small fractions are for chances, which must not sum to over 1.
_START_FRACTIONS = (0.75, 0.6, 0.5, 0.3, 0.1, 0.02)

# The default span of an unbounded parameter reaches 3 units, which suits a start between these magnitudes.
_MIN_ORDINARY_START = 0.1
_MAX_ORDINARY_START = 3

# An end is rounded to this many decimals of a step first, so that a rounding error does not cost a whole step.
_GUARD_DECIMALS = 9


def sliders_for(
    study: Study, params: ParameterValues, ranges: ParameterRanges | None
) -> dict[str, widgets.FloatSlider]:
    """Make the sliders, by parameter name. `params` and `ranges` give some of their starts and ends."""
    given_starts = _given_starts(study, params)
    slider_spans = _slider_spans(study, given_starts, ranges)
    starts = _starts(study, given_starts, slider_spans)
    return {name: _slider(name, starts[name], low, high) for name, (low, high) in slider_spans.items()}


def unusual_ranges(study: Study, sliders: dict[str, widgets.FloatSlider], point: dict[str, float]) -> _Spans:
    """The ends of those sliders that would get others if they started at `point`."""
    ends = {name: (slider.min, slider.max) for name, slider in sliders.items()}
    usual = _slider_spans(study, point, None)
    return {name: own for name, own in ends.items() if not np.allclose(own, usual[name], atol=sliders[name].step)}


def _given_starts(study: Study, params: ParameterValues) -> dict[str, float]:
    study.at(params)  # raises if they lie outside the valid range
    point = study.point(params)
    if any(value.free_symbols for value in point.values()):
        raise PMEError("A slider must start at a number, not at a formula.")
    return {study.parameters[name].name: float(value) for name, value in point.items()}


def _slider_spans(study: Study, given_starts: dict[str, float], ranges: ParameterRanges | None) -> _Spans:
    """The user's range, or else the default. An unbounded parameter that starts far from 1 spans 0 to twice that."""
    valid_range = valid_range_of(study)
    rescaled = {}
    for name, start in given_starts.items():
        bounded = all(end.is_finite for end in valid_range[name])
        ordinary = start == 0 or _MIN_ORDINARY_START <= abs(start) <= _MAX_ORDINARY_START
        if not bounded and not ordinary:
            rescaled[name] = (min(0, 2 * start), max(0, 2 * start))

    slider_spans = spans(valid_range, rescaled)
    given_ranges = checked_dict(ranges, "ranges", '{"rho": (0, 1)}')
    for name, span in spans(valid_range, given_ranges).items():
        if canonical_name(name) in map(canonical_name, given_ranges):
            slider_spans[name] = span
    return slider_spans


def _starts(study: Study, given_starts: dict[str, float], slider_spans: _Spans) -> dict[str, float]:
    """The first candidate point that is valid as a whole. If none is, the last, and the explorer says why.

    A point on an edge such as p + q = 1 comes second, because the law is degenerate there and the PME can jump.
    """
    joint_conditions = valid_range_of(study).joint
    on_an_edge = []
    for fraction in _START_FRACTIONS:
        starts = {
            name: round(low + fraction * (high - low), _step_decimals(low, high))
            for name, (low, high) in slider_spans.items()
        }
        starts.update(given_starts)
        try:
            study.at(starts)
        except PMEError:
            continue
        point = study.point(starts)
        if all(substitute(condition, point) != 0 for condition in joint_conditions):
            return starts
        on_an_edge.append(starts)
    return on_an_edge[0] if on_an_edge else starts


def _slider(name: str, start: float, low: float, high: float) -> widgets.FloatSlider:
    """The ends are rounded inwards to whole steps, so that they stay valid, and then widened to include the start."""
    decimals = _step_decimals(low, high)
    steps_per_unit = 10.0**decimals
    low = math.ceil(round(low * steps_per_unit, _GUARD_DECIMALS)) / steps_per_unit
    high = math.floor(round(high * steps_per_unit, _GUARD_DECIMALS)) / steps_per_unit
    return labelled(
        widgets.FloatSlider,
        style.symbol(name, plain=True),
        width=340,
        value=start,
        readout_format=f".{max(decimals, 0)}f",
        min=min(low, start),
        max=max(high, start),
        step=1 / steps_per_unit,
    )


def _step_decimals(low: float, high: float) -> int:
    """The decimals of a step that cuts the span into 100 to 1,000 steps."""
    return 2 - math.floor(math.log10(high - low))
