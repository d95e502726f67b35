"""Test whether failed runs cluster in some inputs, and find where.

It is a scan statistic. If runs fail at random, the number of failures among the rows in a fixed region is
hypergeometric. The regions tried are half-lines of an input, intervals and their outsides, and corners of two inputs.
Bonferroni's correction for their number bounds the chance of a false alarm.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from pme_nb.execution.row_sample import Rows
from pme_nb.models.input_types import InputTypes

# The chance of a false alarm in a study whose runs fail at random. The three kinds of region share it equally.
_FALSE_ALARM_CHANCE = 1e-3
_LOG_LEVEL = math.log(_FALSE_ALARM_CHANCE / 3)

# Intervals end at these quantiles, which are closer in the tails, where simulators tend to fail.
_TAIL_QUANTILES = 2.0 ** -np.arange(5, 10)
_INTERVAL_QUANTILES = np.concatenate([_TAIL_QUANTILES, np.arange(1, 16) / 16, 1 - _TAIL_QUANTILES])
_CORNER_QUANTILES = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])

# The pairs grow with the square of the inputs, so corners are tried only among those that look most suspect alone.
_MOST_INPUTS_FOR_CORNERS = 24

# A longer description would not help a reader.
_MOST_CONDITIONS = 3
_MOST_REGIONS = 3


class Condition(NamedTuple):
    """That the input at `position` is above `low` and at most `high`, or, with `outside`, that it is not."""

    position: int
    low: float
    high: float
    outside: bool = False

    def holds(self, x: np.ndarray) -> np.ndarray:
        """Whether it holds on each row."""
        column = x[:, self.position]
        return ((column > self.low) & (column <= self.high)) != self.outside


# The rows on which all these conditions hold.
Region: TypeAlias = tuple[Condition, ...]


class _Finding(NamedTuple):
    """A region, and the logarithm of its p-value after the correction."""

    log_p: float
    region: Region


def failure_regions(rows: Rows) -> list[Region]:
    """Return the regions in which significantly many of these unrelated rows failed.

    Each is narrowed by further inputs, and is then set aside. So an input that is merely correlated with the cause is
    not named.
    """
    regions: list[Region] = []
    while len(regions) < _MOST_REGIONS:
        region = _significant_region(rows, range(rows.x.shape[1]), corners=True)
        if not region:
            break
        while len(region) < _MOST_CONDITIONS:
            used = [condition.position for condition in region]
            others = [position for position in range(rows.x.shape[1]) if position not in used]
            further = _significant_region(rows.where(contains(region, rows.x)), others, corners=False)
            if not further:
                break
            region += further
        region = _tightened(region, rows)
        regions.append(region)
        rows = rows.where(~contains(region, rows.x))
    return regions


def contains(region: Region, x: np.ndarray) -> np.ndarray:
    """Return whether each row lies in the region."""
    inside = np.ones(len(x), dtype=bool)
    for condition in region:
        inside &= condition.holds(x)
    return inside


def describe_region(region: Region, inputs: InputTypes) -> str:
    """Return a region in words.

    >>> describe_region((Condition(0, 1.96, np.inf), Condition(1, -1, 1, outside=True)), InputTypes(["a", "b"]))
    'a > 1.96 and b is outside -1 to 1'
    """
    return " and ".join(_describe_condition(condition, inputs) for condition in region)


def _describe_condition(condition: Condition, inputs: InputTypes) -> str:
    position, low, high, outside = condition
    name = inputs.names[position]
    if name in inputs.labels:
        labels = [label for code, label in enumerate(inputs.labels[name]) if (low < code <= high) != outside]
        return f"{name} is {' or '.join(map(repr, labels))}"
    if name in inputs.integers:
        low_text, high_text = f"{np.floor(low) + 1:.0f}", f"{np.floor(high):.0f}"
        above, below = "≥", "≤"
    else:
        # A narrow interval far from 0 needs more digits.
        digits = 4 if np.isinf(high - low) else 3 + max(math.ceil(math.log10(max(-low, high) / (high - low))), 0)
        low_text, high_text = f"{low:.{digits}g}", f"{high:.{digits}g}"
        above, below = ">", "<"
    if np.isinf(high):
        return f"{name} {above} {low_text}"
    if np.isinf(low):
        return f"{name} {below} {high_text}"
    if low_text == high_text:
        return f"{name} {'≠' if outside else '='} {low_text}"
    return f"{name} is {'outside' if outside else 'from'} {low_text} to {high_text}"


def _significant_region(rows: Rows, positions: Sequence[int], corners: bool) -> Region:
    """The most significant region in the inputs at `positions`, or the empty tuple if none is significant."""
    if rows.failed.all() or not rows.failed.any() or not positions:
        return ()
    singles = sorted(_best_range(rows, position, len(positions)) for position in positions)
    best = singles[0]
    if corners and best.log_p > _LOG_LEVEL:
        suspects = [finding.region[0].position for finding in singles if finding.region][:_MOST_INPUTS_FOR_CORNERS]
        best = min([best, *_best_corners(rows, suspects, math.comb(len(positions), 2))])
    return best.region if best.log_p <= _LOG_LEVEL else ()


def _tightened(region: Region, rows: Rows) -> Region:
    """Choose each condition again among the rows that meet the others, where its bounds show most sharply."""
    conditions = list(region)
    for index, condition in enumerate(region):
        others = (*conditions[:index], *conditions[index + 1 :])
        finding = _best_range(rows.where(contains(others, rows.x)), condition.position, 1)
        if finding.log_p <= _LOG_LEVEL:
            conditions[index] = _with_sharp_bounds(finding.region[0], rows.where(contains(others, rows.x)))
    return tuple(conditions)


def _with_sharp_bounds(condition: Condition, rows: Rows) -> Condition:
    """Move each end of an interval from its quantile to the best cut, while the other end stays."""
    if np.isinf(condition.high - condition.low):
        return condition
    edges, counts, failures = _cumulative_counts(rows, condition.position)
    low, high = np.searchsorted(edges, [condition.low, condition.high])

    def best(lows: np.ndarray | int, highs: np.ndarray | int) -> int:
        inside = counts[highs] - counts[lows]
        failed = failures[highs] - failures[lows]
        if condition.outside:
            inside, failed = counts[-1] - inside, failures[-1] - failed
        return int(_log_likelihood_ratios(inside, failed, rows).argmax())

    low = 1 + best(np.arange(1, high), high)
    high = low + 1 + best(low, np.arange(low + 1, len(edges) - 1))
    return condition._replace(low=edges[low], high=edges[high])


def _cumulative_counts(rows: Rows, position: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Edges between the distinct values of an input, from -inf to inf, and the rows and failures below each."""
    values, ranks = np.unique(rows.x[:, position], return_inverse=True)
    edges = np.concatenate([[-np.inf], (values[:-1] + values[1:]) / 2, [np.inf]])
    counts = np.append(0, np.bincount(ranks).cumsum())
    failures = np.append(0, np.bincount(ranks, rows.failed).cumsum())
    return edges, counts, failures


def _best_range(rows: Rows, position: int, inputs_tried: int) -> _Finding:
    edges, counts, failures = _cumulative_counts(rows, position)
    last = len(edges) - 1
    if last < 2:
        return _Finding(math.inf, ())

    cuts = np.arange(1, last)
    lows = np.concatenate([np.zeros_like(cuts), cuts])
    highs = np.concatenate([cuts, np.full_like(cuts, last)])
    index, log_p = _most_surprising(counts[highs] - counts[lows], failures[highs] - failures[lows], rows)
    half_line = Condition(position, edges[lows[index]], edges[highs[index]])
    findings = [_Finding(log_p + math.log(len(lows) * inputs_tried), (half_line,))]

    if len(cuts) > len(_INTERVAL_QUANTILES):
        cuts = np.unique(np.searchsorted(counts, _INTERVAL_QUANTILES * counts[-1]).clip(1, last - 1))
    if len(cuts) > 1:
        lows, highs = (cuts[ends] for ends in np.triu_indices(len(cuts), 1))
        inside = counts[highs] - counts[lows]
        failed = failures[highs] - failures[lows]
        index, log_p = _most_surprising(
            np.append(inside, counts[-1] - inside), np.append(failed, failures[-1] - failed), rows
        )
        outside, index = divmod(index, len(lows))
        interval = Condition(position, edges[lows[index]], edges[highs[index]], bool(outside))
        findings.append(_Finding(log_p + math.log(2 * len(lows) * inputs_tried), (interval,)))
    return min(findings)


def _best_corners(rows: Rows, positions: Sequence[int], pairs_tried: int) -> Iterator[_Finding]:
    """The best corner of each pair of inputs."""
    half_lines = {}
    members = {}
    for position in positions:
        cuts = np.unique(np.quantile(rows.x[:, position], _CORNER_QUANTILES, method="lower"))
        half_lines[position] = [Condition(position, *ends) for cut in cuts for ends in ((-np.inf, cut), (cut, np.inf))]
        members[position] = np.array([condition.holds(rows.x) for condition in half_lines[position]], dtype=float)
    for first, second in combinations(positions, 2):
        inside = members[first] @ members[second].T
        failed = (members[first] * rows.failed) @ members[second].T
        index, log_p = _most_surprising(inside.ravel(), failed.ravel(), rows)
        of_first, of_second = divmod(index, len(half_lines[second]))
        corner = (half_lines[first][of_first], half_lines[second][of_second])
        yield _Finding(log_p + math.log(inside.size * pairs_tried), corner)


def _most_surprising(inside: np.ndarray, failed: np.ndarray, rows: Rows) -> tuple[int, float]:
    """Among regions with these numbers of rows and failures, the best one, and the logarithm of its exact p-value."""
    index = int(_log_likelihood_ratios(inside, failed, rows).argmax())
    size = int(inside[index])
    all_failed = int(rows.failed.sum())
    as_many = np.arange(int(failed[index]), min(size, all_failed) + 1)
    ways = _log_choose(all_failed, as_many) + _log_choose(len(rows.x) - all_failed, size - as_many)
    return index, float(logsumexp(ways) - _log_choose(len(rows.x), size))


def _log_likelihood_ratios(inside: np.ndarray, failed: np.ndarray, rows: Rows) -> np.ndarray:
    """Of one chance of failure inside each region and a smaller one outside, against one chance everywhere."""
    count = np.array(len(rows.x))
    all_failed = np.array(rows.failed.sum())
    apart = _log_likelihood(inside, failed) + _log_likelihood(count - inside, all_failed - failed)
    return np.where(failed * count > all_failed * inside, apart - _log_likelihood(count, all_failed), 0)


def _log_likelihood(count: np.ndarray, failed: np.ndarray) -> np.ndarray:
    return xlogy(failed, failed) + xlogy(count - failed, count - failed) - xlogy(count, count)


def _log_choose(n: int, k: int | np.ndarray) -> np.ndarray:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
