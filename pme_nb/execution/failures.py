"""Count the failed runs of a study in bounded memory, and report them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pme_nb.estimators.output_notes import percent
from pme_nb.execution.row_sample import RowSample
from pme_nb.games.effects import Effects
from pme_nb.models.attempts import Attempt, Status
from pme_nb.models.input_types import InputTypes
from pme_nb.support.doubts import Doubt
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
    """The failures among the runs that it is shown, in the order of their numbers.

    `describe_run` names a run by its number. Without it, a run is named by its row.
    """

    def __init__(self, inputs: InputTypes, describe_run: Callable[[int], str] | None = None) -> None:
        self._describe_run = describe_run
        self._sample: RowSample | None = RowSample()
        self._inputs = inputs
        self._counts = np.zeros(len(Status), dtype=np.int64)
        self._extra_runs = 0
        self._first: str | None = None

    @property
    def failed(self) -> int:
        """How many runs have failed."""
        return int(self._counts.sum() - self._counts[Status.SUCCESS])

    def add(self, start: int, x: np.ndarray | None, attempt: Attempt) -> None:
        """Take note of the runs of the rows `x`, if those are known. The first run has the number `start`."""
        if self._first is None and attempt.status.any():
            position, detail = attempt.first_failure
            if self._describe_run is not None:
                self._first = f"the model {detail} in {self._describe_run(start + position)}"
            elif x is not None:
                self._first = f"the model {detail} on the row {self._inputs.describe(x[position])}"
        if x is None:
            self._sample = None
        elif self._sample is not None:
            self._sample.add(start, x, attempt.failed)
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
            raise type(error)(" ".join([str(error), self._count_by_kind(), *self._notes_on_regions()])) from error

    def reported_in(self, effects: Effects) -> Effects:
        """Add the failures to the notes and the diagnostics of `effects`."""
        notes = []
        diagnostics = {**effects.diagnostics, "failed": self.failed}
        if self.failed > 0:
            notes += [self._count_by_kind(), *self._notes_on_regions()]
        if self._extra_runs > 0:
            diagnostics["extra_runs"] = self._extra_runs
            notes.append(
                f"Finding the rows that made a batch raise took {self._extra_runs:,} more runs, beyond the budget. "
                "To avoid those, return NaN for a run that fails, or pass batch_size=1."
            )
        return replace(effects, notes=(*notes, *effects.notes), diagnostics=diagnostics)

    def _notes_on_regions(self) -> list[str]:
        # Imported late, because it loads SciPy's special functions.
        from pme_nb.execution.failure_regions import contains, describe_region, failure_regions

        if self._sample is None:
            return ["Without the design's CSV file, it was not tested whether the failed runs cluster in some inputs."]
        regions = failure_regions(self._sample.unrelated_rows())
        if not regions:
            return ["No sign was found that the failed runs cluster in some inputs."]
        x, failed, weights = self._sample.rows()
        inside = np.any([contains(region, x) for region in regions], axis=0)
        places = ", or where ".join(describe_region(region, self._inputs) for region in regions)
        rate_inside = np.average(failed[inside], weights=weights[inside])
        rate_outside = np.average(failed[~inside], weights=weights[~inside])
        return [
            Doubt(
                f"The failed runs cluster where {places}. About {percent(rate_inside)} of the runs there failed, and "
                f"{percent(rate_outside)} of the others. Leaving them out biases the indices, and the intervals do "
                "not cover that error. Mend the model there, or narrow the law of the inputs."
            )
        ]

    def _count_by_kind(self) -> str:
        runs = int(self._counts.sum())
        kinds = ", ".join(f"{self._counts[kind]:,} {text}" for kind, text in _KINDS.items() if self._counts[kind])
        return (
            f"{self.failed:,} of {runs:,} runs ({100 * self.failed / runs:.3g}%) failed, and were left out: {kinds}. "
            f"First, {self._first}."
        )
