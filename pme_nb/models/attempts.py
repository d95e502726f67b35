"""What came of trying some runs of a model: outputs, or failures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from numbers import Real
from typing import Literal, TypeAlias, get_args

import numpy as np

from pme_nb.models.outputs import Outputs
from pme_nb.support.arguments import as_list
from pme_nb.support.errors import PMEError, listing, wrong_type
from pme_nb.support.types import OutputLabel

OnFailure: TypeAlias = Literal["raise", "skip"]
MissingCodes: TypeAlias = float | Iterable[float]

ADVICE_TO_SKIP = 'To leave out runs that fail, pass on_failure="skip".'


class Status(IntEnum):
    """How a run ended. Checkpoints store the names."""

    SUCCESS = 0
    EXCEPTION = 1
    NAN = 2
    INFINITY = 3
    CODE = 4
    ABSENT = 5  # it has not been run


@dataclass(frozen=True)
class FailurePolicy:
    """Whether to `skip` failed runs, and the `codes` that mark a failure among the outputs."""

    skip: bool = False
    codes: tuple[float, ...] = ()

    @classmethod
    def of(cls, on_failure: object, missing: object) -> FailurePolicy:
        """The policy of a user's arguments."""
        if not isinstance(on_failure, str) or on_failure not in get_args(OnFailure):
            raise wrong_type("on_failure", on_failure, '"raise" or "skip"')
        codes = [] if missing is None else as_list(missing)
        if not all(isinstance(code, Real) and not isinstance(code, bool) for code in codes):
            raise wrong_type("missing", missing, "a number or a list of numbers, such as [-999]")
        return cls(on_failure == "skip", tuple(float(code) for code in codes))


@dataclass(frozen=True)
class Attempt:
    """The `outputs` and the `status` of some runs. If none succeeded, the outputs may have no columns.

    `details` says what the model did on some of the failed rows, such as "returned NaN". The first is always there.
    `extra_runs` counts the rows that were run again to find out which of them raise.
    """

    outputs: Outputs
    status: np.ndarray
    details: Mapping[int, str] = field(default_factory=dict)
    extra_runs: int = 0

    @classmethod
    def of(cls, outputs: Outputs, codes: Sequence[float] = ()) -> Attempt:
        """Runs with these outputs. A run has failed if any of its outputs is not finite, or is one of `codes`."""
        return cls(outputs, np.zeros(len(outputs.values), dtype=np.int8)).checked(codes)

    @classmethod
    def without_outputs(cls, count: int, status: Status, detail: str | None = None) -> Attempt:
        """Runs that all failed in one way."""
        details = {} if detail is None else {0: detail}
        return cls(Outputs(np.empty((count, 0)), ()), np.full(count, status, dtype=np.int8), details)

    def __len__(self) -> int:
        return len(self.status)

    @property
    def failed(self) -> np.ndarray:
        """Whether each run has no outputs."""
        return self.status != Status.SUCCESS

    @property
    def first_failure(self) -> tuple[int, str]:
        """The position of the first failed run, and what the model did on it."""
        position = int(self.failed.argmax())
        return position, self.details.get(position, "failed")

    def checked(self, codes: Sequence[float]) -> Attempt:
        """These runs, with those marked as failed whose outputs are not finite or hold one of `codes`."""
        values, labels = self.outputs
        bad = ~np.isfinite(values)
        with np.errstate(over="ignore"):  # a model in single precision rounds its code too
            for code in np.array(codes, dtype=float).astype(values.dtype):
                bad |= values == code
        if not bad.any():
            return self
        rows = np.flatnonzero(bad.any(axis=1) & ~self.failed)
        if len(rows) == 0:
            return self
        columns = bad[rows].argmax(axis=1)
        culprits = values[rows, columns]
        status = self.status.copy()
        status[rows] = np.select([np.isnan(culprits), np.isinf(culprits)], [Status.NAN, Status.INFINITY], Status.CODE)
        detail = f"returned {_describe_value(culprits[0])}"
        if len(labels) > 1:
            detail += f" for the output {labels[columns[0]]!r}"
        values = values.copy()
        values[rows] = np.nan
        details = {**self.details, int(rows[0]): detail}
        return replace(self, outputs=Outputs(values, labels), status=status, details=details)

    def part(self, start: int, stop: int) -> Attempt:
        """The runs from position `start` up to `stop`."""
        status = self.status[start:stop]
        failed = np.flatnonzero(status).tolist() if self.details else []
        details = {row: self.details[start + row] for row in failed if start + row in self.details}
        return Attempt(Outputs(self.outputs.values[start:stop], self.outputs.labels), status, details)

    def labelled(self, labels: tuple[OutputLabel, ...]) -> Attempt:
        """These runs with their outputs in the order of `labels`. It raises if they have other outputs."""
        values, own = self.outputs
        if own == labels:
            return self
        if self.failed.all():  # a failed run may give one NaN in place of all its outputs
            return replace(self, outputs=Outputs(np.full((len(self), len(labels)), np.nan), labels))
        if set(own) != set(labels):
            raise PMEError(
                f"The model returned {describe_outputs(labels)} in one call, and {describe_outputs(own)} in another. "
                "Every run must have the same outputs."
            )
        position = {label: column for column, label in enumerate(own)}
        return replace(self, outputs=Outputs(values[:, [position[label] for label in labels]], labels))


# A function from an array of rows to what came of running them, such as a `Runner`.
Run: TypeAlias = Callable[[np.ndarray], Attempt]


def joined(parts: Sequence[Attempt]) -> Attempt:
    """The runs of all `parts`, one after the other."""
    if len(parts) == 1:
        return parts[0]
    successful = [part.outputs for part in parts if not part.failed.all()]
    labels = successful[0].labels if successful else ()
    single = all(outputs.values.dtype == np.float32 for outputs in successful)
    values = np.concatenate(
        [part.labelled(labels).outputs.values for part in parts], dtype=np.float32 if single else float
    )
    details = {}
    start = 0
    for part in parts:
        details.update({start + row: detail for row, detail in part.details.items()})
        start += len(part)
    status = np.concatenate([part.status for part in parts])
    return Attempt(Outputs(values, labels), status, details, sum(part.extra_runs for part in parts))


def overwritten(attempt: Attempt, rows: np.ndarray, fresh: Attempt) -> Attempt:
    """`attempt`, with the runs of `fresh` in place of those at the positions `rows`."""
    both = joined([attempt, fresh])
    source = np.arange(len(attempt))
    source[rows] = len(attempt) + np.arange(len(fresh))
    status = both.status[source]
    details = {row: both.details[source[row]] for row in np.flatnonzero(status).tolist() if source[row] in both.details}
    return Attempt(Outputs(both.outputs.values[source], both.outputs.labels), status, details, both.extra_runs)


def describe_outputs(labels: Sequence[OutputLabel]) -> str:
    """How many outputs there are, and their labels unless those are positions."""
    count = "one output" if len(labels) == 1 else f"{len(labels):,} outputs"
    return count if list(labels) == list(range(len(labels))) else f"{count} ({listing(labels)})"


def _describe_value(value: float) -> str:
    if np.isnan(value):
        return "NaN"
    return "infinity" if np.isinf(value) else f"the missing code {value:.9g}"
