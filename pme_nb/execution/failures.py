"""Count the failed runs of a study in bounded memory, and report them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pme_nb.games.effects import Effects
from pme_nb.models.attempts import Attempt, Status
from pme_nb.models.input_types import InputTypes
from pme_nb.support.errors import PMEError

# A model that fails on this many runs before its first success is taken to have a bug. One that fails on four runs in
# five, at random, starts that badly about once in 70,000 studies.
_MOST_FAILURES_AT_START = 50

_KINDS = {
    Status.EXCEPTION: "raised an exception",
    Status.NAN: "gave NaN",
    Status.INFINITY: "gave infinity",
    Status.CODE: "gave a missing code",
    Status.ABSENT: "had no row among the outputs",
}


class FailureLog:
    """The failures among the runs that it is shown, in the order of their numbers."""

    def __init__(self, inputs: InputTypes) -> None:
        self._inputs = inputs
        self._counts = np.zeros(len(Status), dtype=np.int64)
        self._extra_runs = 0
        self._first: str | None = None

    @property
    def failed(self) -> int:
        """How many runs have failed."""
        return int(self._counts.sum() - self._counts[Status.SUCCESS])

    def add(self, start: int, x: np.ndarray, attempt: Attempt) -> None:
        """Take note of the runs of the rows `x`, of which the first has the number `start`."""
        if self._first is None and attempt.status.any():
            position, detail = attempt.first_failure
            self._first = f"the model {detail} on the row {self._inputs.describe(x[position])}"
        self._counts += np.bincount(attempt.status, minlength=len(Status))
        self._extra_runs += attempt.extra_runs

    def check_start(self) -> None:
        """Raise if many runs have failed, and none has succeeded."""
        if self._counts[Status.SUCCESS] == 0 and self.failed >= _MOST_FAILURES_AT_START:
            raise self.no_success()

    def no_success(self) -> PMEError:
        """The error for a model that has failed on every run."""
        return PMEError(
            f"All of the first {self.failed:,} runs failed, so the study was stopped. First, {self._first}."
        )

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Add the count of failed runs to an error of the `with` block, since they may be its cause."""
        try:
            yield
        except PMEError as error:
            if self.failed == 0 or self._counts[Status.SUCCESS] == 0:
                raise
            raise type(error)(f"{error} {self._count_by_kind()}") from error

    def reported_in(self, effects: Effects) -> Effects:
        """Add the failures to the notes and the diagnostics of `effects`."""
        notes = []
        diagnostics = {**effects.diagnostics, "failed": self.failed}
        if self.failed > 0:
            notes.append(self._count_by_kind())
        if self._extra_runs > 0:
            diagnostics["extra_runs"] = self._extra_runs
            notes.append(
                f"Finding the rows that made a batch raise took {self._extra_runs:,} more runs, beyond the budget. "
                "To avoid those, return NaN for a run that fails, or pass batch_size=1."
            )
        return replace(effects, notes=(*notes, *effects.notes), diagnostics=diagnostics)

    def _count_by_kind(self) -> str:
        runs = int(self._counts.sum())
        kinds = ", ".join(f"{self._counts[kind]:,} {text}" for kind, text in _KINDS.items() if self._counts[kind])
        return (
            f"{self.failed:,} of {runs:,} runs ({100 * self.failed / runs:.3g}%) failed, and were left out: {kinds}. "
            f"First, {self._first}."
        )
