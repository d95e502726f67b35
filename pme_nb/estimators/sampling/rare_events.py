"""Notice an output that nearly always has one value, such as the indicator of a rare event.

Its indices rest on the few runs that *hit* the event, which are those with any other value.
"""

import math

import numpy as np

from pme_nb.estimators.sampling.summary import OutputSummary
from pme_nb.support.doubts import Doubt

MAYBE_RARE = (
    "If it marks an event, that event may be too rare for any run to hit: raise the budget, or analyse the quantity "
    "behind it."
)

# With fewer hits among independent runs, even the event's chance has a standard error of over 18%. Some blocks of the
# jackknife see no hit, and an input that matters only in the event may pass for exogenous.
_LEAST_HITS = 30

# An event in a larger share of the runs is not rare, and few hits then only mean few runs.
_LARGEST_RARE_SHARE = 0.2

# A count of hits is uncertain, and a plan may not use all its budget. So the advice aims this many times higher.
_MARGIN_OF_ADVICE = 2


def doubts_of_rare_events(summary: OutputSummary, independent_runs: int) -> dict[int, Doubt]:
    """Return a doubt for each output whose event too few of the `independent_runs` hit, by the output's position."""
    hits = summary.departures
    # All runs have the same law, so together they give the best guess of the hits among the independent ones.
    independent_hits = hits * min(independent_runs / summary.runs, 1)
    is_rare = (hits > 0) & (hits <= _LARGEST_RARE_SHARE * summary.count) & (independent_hits < _LEAST_HITS)
    doubts = {}
    for output in np.flatnonzero(is_rare).tolist():
        count = f"{hits[output]:,} of {summary.count:,} runs"
        if independent_runs < summary.runs:
            count += f", which share draws and so count as about {independent_hits[output]:.2g} independent ones,"
        budget = _rounded_up(summary.runs * _MARGIN_OF_ADVICE * _LEAST_HITS / independent_hits[output])
        doubts[output] = Doubt(
            f"Too few runs hit a rare event: only {count} gave an output other than {summary.centres[output]:.10g}. "
            f"The indices, their intervals and any zeros need about {_LEAST_HITS} independent hits to be trusted. "
            f"A budget of {budget:,} should do."
        )
    return doubts


def _rounded_up(number: float) -> int:
    """The next integer with two significant digits."""
    unit = 10 ** max(math.floor(math.log10(number)) - 1, 0)
    return int(math.ceil(number / unit) * unit)
