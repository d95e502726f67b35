"""The outputs of a plan's runs, in the order of its rows."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np

from pme_nb.models.outputs import Outputs
from pme_nb.support.types import OutputLabel

# It is shown the number of a chunk's first run, and then the chunk as read-only doubles, with a column for each output.
Watcher: TypeAlias = Callable[[int, np.ndarray], None]

# A change of the output under about 1e-11 of its standard deviation is put down to cancellation inside the model.
# A larger share would take weak inputs for exogenous ones, and a smaller one would take rounding for an effect.
_NEGLIGIBLE_SHARE_OF_VARIANCE = 1e-22

# A conserved quantity, such as a total mass, gathers the rounding of many steps. Among several outputs, one whose
# standard deviation is under this share of its size is constant. That is about 100 units in a double's last place.
DRIFT_OF_A_CONSTANT = 2e-14


class OutputStream:
    """Outputs that arrive in chunks of one size, and are handed out in pieces of any other.

    The outputs of the first run that did not fail are subtracted from all, so that a large offset costs no digits in
    a sum of squares. A failed run stays NaN in every column.
    """

    def __init__(self, chunks: Iterator[Outputs]) -> None:
        self._chunks = chunks
        self._unread = np.empty((0, 0))
        self._offsets: np.ndarray | None = None
        self._epsilon = 0.0  # the machine epsilon of the coarsest chunk so far
        self._received = 0
        self._watchers: list[Watcher] = []

    @cached_property
    def labels(self) -> tuple[OutputLabel, ...]:
        """The label of each output. Asking for them waits for the first chunk, which no watcher misses by that."""
        first = next(self._chunks)
        self._chunks = chain(iter([first]), self._chunks)
        return first.labels

    def watch(self, watcher: Watcher) -> None:
        """Show `watcher` each further chunk, with nothing subtracted."""
        self._watchers.append(watcher)

    def take(self, count: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return the next `count` runs less the offsets, with a column of doubles for each output, in any `out`."""
        width = len(self.labels)
        if out is None:
            out = np.empty((count, width))
        filled = 0
        while filled < count:
            if len(self._unread) == 0:
                self._unread = self._next_chunk()
            piece = self._unread[: count - filled]
            self._unread = self._unread[len(piece) :]
            np.subtract(piece, self.offsets, out=out[filled : filled + len(piece)])
            filled += len(piece)
        return out

    @property
    def offsets(self) -> np.ndarray:
        """What is subtracted from each output."""
        return np.zeros(len(self.labels)) if self._offsets is None else self._offsets

    def rounding(self, variances: np.ndarray | float) -> np.ndarray:
        """Return the largest total variance that the model's own rounding could cause, for each output.

        The last axis of `variances`, and of the answer, runs over the outputs.
        """
        return rounding_variances(self.offsets, variances, self._epsilon)

    def is_constant(self, variances: np.ndarray) -> np.ndarray:
        """Return whether each output, given its variance, is the same in all runs up to rounding."""
        within_rounding = variances <= self.rounding(variances)
        if len(self.labels) == 1:
            return within_rounding
        return within_rounding | (variances <= (DRIFT_OF_A_CONSTANT * self.offsets) ** 2)

    def _next_chunk(self) -> np.ndarray:
        values = next(self._chunks).values
        self._epsilon = max(self._epsilon, float(np.finfo(values.dtype).eps))
        chunk = np.ascontiguousarray(values, dtype=float).view()
        chunk.flags.writeable = False
        for watcher in self._watchers:
            watcher(self._received, chunk)
        self._received += len(chunk)
        if self._offsets is None:
            survivors = np.flatnonzero(~np.isnan(chunk[:, 0]))
            if len(survivors):
                self._offsets = chunk[survivors[0]].copy()
        return chunk


def rounding_variances(levels: np.ndarray, variances: np.ndarray | float, epsilon: float) -> np.ndarray:
    """Return the largest total variance that rounding to `epsilon` could cause, in outputs that vary about `levels`."""
    # Two outputs that are each off by a relative epsilon differ by up to twice that.
    return (2 * epsilon * levels) ** 2 + (4 * epsilon**2 + _NEGLIGIBLE_SHARE_OF_VARIANCE) * variances
