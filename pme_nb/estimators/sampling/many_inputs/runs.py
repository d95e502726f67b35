"""The runs of a plan that works in stages: their count, and their outputs in the shape of their rows."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pme_nb.estimators.sampling.adaptive import RunBatches
from pme_nb.estimators.sampling.output_checks import OutputChecks
from pme_nb.models.outputs import Outputs
from pme_nb.support.types import OutputLabel

# Smaller arrays are joined into batches of this many rows, so that an executor gets tasks that are worth sending.
_LEAST_BATCH_ROWS = 2**12


class Runs:
    """Runs arrays of states, whose last axis is the input. `values` turns a matrix of states into rows of the model.

    `epsilon` is the machine epsilon of the coarsest outputs so far. `checks` see only the runs whose rows follow the
    law, of which `independent` count as mutually independent.
    """

    def __init__(
        self, run: RunBatches, values: Callable[[np.ndarray], np.ndarray], budget: int, checks: OutputChecks
    ) -> None:
        self._checks = checks
        self.independent = 0
        self._run = run
        self.values = values
        self.budget = budget
        self.used = 0
        self.failed = 0
        self.epsilon = 0.0
        self.labels: tuple[OutputLabel, ...] = ()

    @property
    def left(self) -> int:
        return self.budget - self.used

    def one(self, states: np.ndarray) -> np.ndarray:
        """The outputs of one array of states, with the output as the last axis."""
        (y,) = self.each([states])
        return y

    def plain(self, states: np.ndarray) -> np.ndarray:
        """The outputs of independent draws from the law, each perhaps with its redraws along a first axis."""
        (y,) = self.each([states], follow_the_law=True)
        self.independent += states.shape[-2]
        return y

    def each(self, arrays: Iterable[np.ndarray], *, follow_the_law: bool = False) -> Iterator[np.ndarray]:
        """The outputs of each array. An executor reads ahead, so no array may depend on an earlier one's outputs."""
        shapes: deque[tuple[int, ...]] = deque()
        unread: list[np.ndarray] = []
        available = 0
        chunks = self._run(self._batches(arrays, shapes))
        for chunk in self._checks.watched(chunks) if follow_the_law else chunks:
            unread.append(self._in_doubles(chunk))
            available += len(chunk.values)
            while shapes and math.prod(shapes[0]) <= available:
                shape = shapes.popleft()
                count = math.prod(shape)
                joined = unread[0] if len(unread) == 1 else np.concatenate(unread)
                available -= count
                unread = [joined[count:]] if available else []
                yield joined[:count].reshape(*shape, -1)

    def _in_doubles(self, chunk: Outputs) -> np.ndarray:
        failed = int(np.count_nonzero(np.isnan(chunk.values[:, 0])))
        self.failed += failed
        if failed < len(chunk.values):
            self.epsilon = max(self.epsilon, float(np.finfo(chunk.values.dtype).eps))
        self.labels = chunk.labels
        return chunk.values.astype(float, copy=False)

    def _batches(self, arrays: Iterable[np.ndarray], shapes: deque[tuple[int, ...]]) -> Iterator[np.ndarray]:
        waiting: list[np.ndarray] = []
        for states in arrays:
            shapes.append(states.shape[:-1])
            waiting.append(states.reshape(-1, states.shape[-1]))
            if sum(map(len, waiting)) >= _LEAST_BATCH_ROWS:
                yield self._counted(waiting)
                waiting = []
        if waiting:
            yield self._counted(waiting)

    def _counted(self, parts: list[np.ndarray]) -> np.ndarray:
        states = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if len(states) > self.left:
            raise RuntimeError("A stage of the plan asked for more runs than the budget has left.")
        self.used += len(states)
        return self.values(states)
