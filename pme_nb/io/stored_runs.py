"""Runs as rows of a checkpoint's table.

The column `y` holds a number for one output, little-endian doubles for several, and text for a failed run. The labels
of the outputs are known only after a run, so they are saved with the first runs, as JSON in a row of their own.
"""

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pme_nb.io.checkpoint_file import CheckpointFile
from pme_nb.io.checkpoint_lock import StoredRun
from pme_nb.models.attempts import Attempt, Status
from pme_nb.models.outputs import Outputs
from pme_nb.support.types import OutputLabel

# Numbers are stored as little-endian doubles, so that a file can move between machines.
_DTYPE = "<f8"

# The row that holds the labels, and the labels of a file without that row.
_ID_OF_LABELS = -1
_ONE_OUTPUT: tuple[OutputLabel, ...] = (0,)

# These bound the memory of the tuples in which SQLite hands over runs.
_RUNS_READ_AT_ONCE = 2**16
_CELLS_READ_AT_ONCE = 2**19


class Summary(NamedTuple):
    """The `ids` of the successful runs, one number that stands for the outputs of each, and each output's range."""

    ids: np.ndarray
    scores: np.ndarray
    ranges: np.ndarray


class StoredRuns:
    """The runs in a file. A stored output that is one of `codes` is read as a failure.

    `last_id` is the highest number of a run that the file held when it was opened.
    """

    def __init__(self, file: CheckpointFile, codes: Sequence[float]) -> None:
        self._file = file
        self._codes = codes
        self.last_id = -1 if file.record is None else file.last_id()
        stored = [] if self.is_empty else file.select("y", _ID_OF_LABELS, 1)
        self.labels: tuple[OutputLabel, ...] = tuple(json.loads(stored[-1][0])) if stored else _ONE_OUTPUT

    @property
    def is_empty(self) -> bool:
        """Whether the file held no runs when it was opened."""
        return self.last_id < 0

    def write(self, ids: np.ndarray, x: np.ndarray, attempt: Attempt) -> None:
        """Store the runs with these numbers, in one transaction."""
        values, labels = attempt.outputs
        cells = values[:, 0].tolist() if len(labels) == 1 else [row.tobytes() for row in values.astype(_DTYPE)]
        for position in np.flatnonzero(attempt.failed).tolist():
            kind = Status(attempt.status[position]).name.lower()
            detail = attempt.details.get(position, "").encode(errors="replace").decode()
            cells[position] = f"{kind}: {detail}" if detail else kind
        single = bool(values.dtype == np.float32)
        runs: list[StoredRun] = [
            (run_id, row.tobytes(), cell, single)
            for run_id, row, cell in zip(ids.tolist(), x.astype(_DTYPE), cells, strict=True)
        ]
        if labels and labels != self.labels:
            runs.append((_ID_OF_LABELS, b"", json.dumps(labels), False))
            self.labels = labels
        self._file.save(runs)

    def read(self, start: int, count: int) -> Attempt:
        """Return `count` runs from number `start` on. Those that are not stored are `Status.ABSENT`."""
        stored = self._file.select("id, y, single", start, count)
        status = np.full(count, Status.ABSENT, dtype=np.int8)
        details = {}
        for run_id, cell, _ in stored:
            if isinstance(cell, str):
                kind, _, detail = cell.partition(": ")
                status[run_id - start] = Status[kind.upper()]
                if detail:
                    details[run_id - start] = detail
        successes = [run for run in stored if not isinstance(run[1], str)]
        if not successes:
            return Attempt(Outputs(np.empty((count, 0)), ()), status, details)

        ids, cells, singles = zip(*successes, strict=True)
        positions = np.array(ids) - start
        numbers = np.array(cells) if len(self.labels) == 1 else np.frombuffer(b"".join(cells), _DTYPE)
        values = np.full((count, len(self.labels)), np.nan, dtype=np.float32 if all(singles) else float)
        values[positions] = numbers.reshape(len(ids), -1)
        status[positions] = Status.SUCCESS
        return Attempt(Outputs(values, self.labels), status, details).checked(self._codes)

    def rows(self, start: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers and the rows of those of `count` runs from number `start` on that are stored."""
        stored = self._file.select("id, x", start, count)
        if not stored:
            return np.empty(0, dtype=int), np.empty((0, 0))
        ids, blobs = zip(*stored, strict=True)
        return np.array(ids), np.frombuffer(b"".join(blobs), _DTYPE).reshape(len(ids), -1)

    def summary(self) -> Summary | None:
        """Read through all runs. The answer is `None` if none succeeded."""
        width = len(self.labels)
        step = min(_RUNS_READ_AT_ONCE, max(_CELLS_READ_AT_ONCE // width, 1))
        weights = np.linspace(1, 2, width)  # unequal, since outputs may be fractions with a constant sum
        lowest = np.full(width, np.inf)
        highest = np.full(width, -np.inf)
        ids = []
        scores = []
        for start in range(0, self.last_id + 1, step):
            attempt = self.read(start, min(step, self.last_id + 1 - start))
            successes = np.flatnonzero(~attempt.failed)
            if len(successes) > 0:
                values = attempt.outputs.values[successes]
                lowest = np.minimum(lowest, values.min(axis=0))
                highest = np.maximum(highest, values.max(axis=0))
                ids.append(start + successes)
                scores.append(values @ weights)
        return Summary(np.concatenate(ids), np.concatenate(scores), highest - lowest) if ids else None
