"""Confidence intervals for estimated effects: Student and bootstrap percentile intervals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pme_nb.games.effects import Effects

# The players' values of each index, as estimated from one resample.
Replicate: TypeAlias = Mapping[str, Sequence[float] | np.ndarray]


def deviations(replicates: Iterable[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Return the standard deviation of each index over the replicates, with their number as the divisor."""
    listed = list(replicates)
    return {index: np.std([replicate[index] for replicate in listed], axis=0) for index in listed[0]}


def with_intervals(effects: Effects, errors: Mapping[str, np.ndarray], level: float, freedom: int) -> Effects:
    """Add Student intervals, from standard errors with `freedom` degrees of freedom."""
    intervals = {
        index: student_interval(np.asarray(effects.indices[index]), error, level, freedom)
        for index, error in errors.items()
    }
    return replace(effects, intervals=intervals)


def student_interval(centres: np.ndarray, errors: np.ndarray, level: float, freedom: int) -> np.ndarray:
    """Return the two ends for each estimate, on a new last axis.

    An interval is cut to [0, 1], unless the estimate itself lies outside that range.
    """
    from scipy.special import stdtrit

    half_widths = stdtrit(freedom, (1 + level) / 2) * errors
    ends = np.stack([centres - half_widths, centres + half_widths], axis=-1)
    inside = (centres >= 0) & (centres <= 1)
    ends[inside] = ends[inside].clip(0, 1)
    return ends


def with_percentiles(effects: Effects, replicates: Sequence[Replicate], level: float) -> Effects:
    """Add bootstrap percentile intervals, or none if there are no replicates.

    Near 0 all the replicates may lie above the estimate, so an interval is stretched to contain it.
    """
    if not replicates:
        return replace(effects, intervals={})
    tails = [(1 - level) / 2, (1 + level) / 2]
    intervals = {}
    for index in replicates[0]:
        low, high = np.quantile([replicate[index] for replicate in replicates], tails, axis=0)
        intervals[index] = np.column_stack([low, high])
    return with_stretched_intervals(effects, intervals)


def with_stretched_intervals(effects: Effects, intervals: Mapping[str, np.ndarray]) -> Effects:
    """Add these intervals, each stretched as far as it takes to contain its estimate."""
    stretched = {}
    for index, ends in intervals.items():
        values = np.asarray(effects.indices[index])
        stretched[index] = np.column_stack([np.minimum(ends[:, 0], values), np.maximum(ends[:, 1], values)])
    return replace(effects, intervals=stretched)
