"""Find the rows that make a vectorised model raise, and keep the outputs of the others."""

from dataclasses import replace

import numpy as np

from pme_nb.models.attempts import Attempt, Run, Status, joined
from pme_nb.support.errors import PMEError

# A model that raises on this many groups whose rows all succeed alone, and takes no group at all, cannot take batches.
_MOST_UNEXPLAINED_GROUPS = 16

# Groups double after a success and shrink by this factor after a failure. About a third of them then fail, whatever the
# share of failing rows, and each row is run again less than twice on average.
_SHRINKAGE = 4


class RefusesBatches(PMEError):
    """The model raises on every batch, but on none of its rows."""


def isolate_failures(run: Run, x: np.ndarray) -> Attempt:
    """Run the rows `x`, which raised as one batch, in groups, and bisect each group that raises.

    `run` marks all rows of a batch that raised as `Status.EXCEPTION`.
    """
    search = _Search(run)
    parts = []
    start = 0
    size = 1
    while start < len(x):
        raised_before = search.raised
        group = x[start : start + size]
        parts.append(search.bisect(group))
        start += len(group)
        size = 2 * size if search.raised == raised_before else max(size // _SHRINKAGE, 1)
    return replace(joined(parts), extra_runs=search.runs)


class _Search:
    """Counts the rows that were run, and the calls that raised."""

    def __init__(self, run: Run) -> None:
        self.runs = 0
        self.raised = 0
        self._run = run
        self._takes_groups = False
        self._unexplained_groups = 0

    def bisect(self, x: np.ndarray) -> Attempt:
        if len(x) > 1 and len(x) == x.shape[1]:
            # A function that was written for one row could take a square array by accident.
            return joined([self.bisect(half) for half in np.array_split(x, 2)])
        self.runs += len(x)
        whole = self._run(x)
        if whole.status[0] != Status.EXCEPTION:
            self._takes_groups = self._takes_groups or len(x) > 1
            return whole
        self.raised += 1
        if len(x) == 1:
            return whole
        halves = joined([self.bisect(half) for half in np.array_split(x, 2)])
        if not (halves.status == Status.EXCEPTION).any():
            self._unexplained_groups += 1
        if self._unexplained_groups >= _MOST_UNEXPLAINED_GROUPS and not self._takes_groups:
            raise RefusesBatches(f"The model {whole.details[0]} on every batch, but not on its single rows.")
        return halves
