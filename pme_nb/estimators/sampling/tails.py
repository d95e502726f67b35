"""Notice outputs whose variance may be infinite. Their indices do not exist, however narrow the intervals look.

The tail index is the power by which the chance of a large output falls. The variance is finite only above 2.
"""

from collections.abc import Sequence

import numpy as np

from pme_nb.estimators.sampling.summary import OutputSummary
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing

# A lognormal output looks like a power tail of index 2 or less in small samples. So on the outputs alone, the tail
# must be far heavier than that, in a large sample. An input of infinite variance makes weaker evidence enough.
_HEAVY_ALONE = 1.25
_LEAST_RUNS_ALONE = 2**16
_HEAVY_WITH_SUCH_INPUT = 3.5


def doubts_of_tails(summary: OutputSummary, runs: int, inputs_of_infinite_variance: Sequence[str]) -> dict[int, Doubt]:
    """Return a doubt for each output that has too heavy a tail, by its position. `runs` counts all that were made."""
    if inputs_of_infinite_variance:
        heavy = _HEAVY_WITH_SUCH_INPUT
        cause = f", and the variance of {listing(inputs_of_infinite_variance)} is infinite"
    elif runs >= _LEAST_RUNS_ALONE:
        heavy = _HEAVY_ALONE
        cause = ""
    else:
        return {}
    # Above a threshold, the logarithms of a power tail are exponential. Their median resists a few stray runs.
    tails = summary.tails
    median_excess = np.median(np.log(tails[:, :-1] / tails[:, -1:]), axis=1)
    indices = np.log(2) / np.maximum(median_excess, np.finfo(float).tiny)
    return {
        output: Doubt(
            f"The outputs have a heavy tail, with a tail index of about {indices[output]:.1f}{cause}. The output's "
            "variance may be infinite, and then no index exists. Bound the inputs, or analyse the output's logarithm."
        )
        for output in np.flatnonzero(indices < heavy).tolist()
    }
