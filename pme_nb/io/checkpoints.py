"""A study's finished runs: what a checkpoint holds, and whether it is this study's."""

from __future__ import annotations

import json
import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pme_nb.estimators.sampling.adaptive import AdaptivePlan
from pme_nb.estimators.sampling.plan import Plan
from pme_nb.io.checkpoint_file import CheckpointFile, open_file
from pme_nb.io.fingerprints import fingerprint
from pme_nb.io.formats import VERSIONS, Record, format_header
from pme_nb.io.model_checks import DOUBLE_ROUNDING, change_of_model, change_of_random_model
from pme_nb.io.plans import to_record
from pme_nb.io.stored_runs import StoredRuns
from pme_nb.laws.law import InputLaw
from pme_nb.models.attempts import Attempt, FailurePolicy, Run, Status
from pme_nb.models.model import FunctionModel
from pme_nb.models.study import Study
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.types import PathLike

# Near 0 a relative tolerance is of no use, so an input may also differ by this share of its range.
_INPUT_TOLERANCE = 1e-9

# If a function's code has changed, this many runs are repeated. A change to a quarter of the outputs then escapes
# about one time in a hundred.
_RUNS_REPEATED_FOR_OTHER_CODE = 16

# A plan that can grow is for costly models, so it repeats one stored run in this many, and at least two.
_COSTLY_RUNS_PER_REPEAT = 32

# The entries of a record that may differ within one study, and those that may if its plan can grow.
_UNCOMPARED = ("version", "fingerprint")
_UNCOMPARED_IF_EXTENDABLE = (*_UNCOMPARED, "runs", "sizes", "noise")


class OtherSizes(PMEError):
    """The checkpoint holds a plan with other sample sizes."""


@contextmanager
def open_checkpoint(path: PathLike, policy: FailurePolicy) -> Iterator[Checkpoint]:
    """Open or create a checkpoint, for this study alone. A database error in the `with` block becomes a `PMEError`."""
    if not isinstance(path, str | os.PathLike):
        raise PMEError(f"checkpoint must be a file's path, not {path!r}.")
    try:
        with open_file(path) as file:
            yield Checkpoint(file, path, policy)
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise PMEError(f"Cannot use {path} as a checkpoint ({error}). Choose another path.") from None


class Checkpoint:
    """An open checkpoint. Call `begin` before `load` and `save`."""

    def __init__(self, file: CheckpointFile, path: PathLike, policy: FailurePolicy) -> None:
        self._file = file
        self._path = path
        self._policy = policy
        self._runs = StoredRuns(file, policy.codes)
        self._keeps_failures = False
        self._checks_rows_on_load = False
        self._amended_record: Record | None = None

    @property
    def seed(self) -> int | None:
        """The seed of the study that the file holds, or `None` for a new file."""
        return None if self._file.record is None else self._file.record.get("seed")

    @property
    def method(self) -> str:
        """The method of the runs that the file holds, which is empty if it holds none."""
        return "" if self._file.record is None or self._runs.is_empty else str(self._file.record.get("method"))

    def begin(self, plan: Plan | AdaptivePlan, study: Study, run: Run, noise: bool) -> None:
        """Claim a file that holds no runs. Refuse any other unless its plan, rows and model are this study's."""
        formula = None if isinstance(study.model, FunctionModel) else str(study.model.formula)
        record = format_header("checkpoint") | to_record(plan, study.law.names)
        record |= {"formula": formula, "fingerprint": fingerprint(formula or study.model), "noise": noise}
        stored_record = self._file.record
        if stored_record is None or self._runs.is_empty:
            # The token tells this file from that of another function with the same plan.
            self._file.claim(record | {"token": secrets.token_hex(8)})
            return

        extendable = isinstance(plan, Plan) and plan.extendable
        self._check_record(record, stored_record, extendable)
        if isinstance(plan, AdaptivePlan):
            self._checks_rows_on_load = True
        else:
            self._check_rows_of_plan(plan, study.law)
        code_differs = stored_record.get("fingerprint") not in (None, record["fingerprint"])
        self._check_model(run, code_differs, noise, extendable)

        amended = dict(stored_record)
        if extendable and plan.runs > stored_record["runs"]:
            amended |= {"runs": plan.runs, "sizes": record["sizes"]}
        if self._policy.skip:  # a release that knows no failed runs must not read this file
            amended["version"] = VERSIONS["checkpoint"]
        if amended != stored_record:
            self._amended_record = amended

    def load(self, start: int, x: np.ndarray) -> Attempt | None:
        """Return the runs of the rows `x`, from number `start` on, if any is stored. Those to run are `ABSENT`."""
        if start > self._runs.last_id:
            return None
        if self._checks_rows_on_load:
            self._check_rows(start, x, "another input law, or from other outputs of its earlier runs")
        stored = self._runs.read(start, len(x))
        if not self._keeps_failures:
            stored.status[stored.failed] = Status.ABSENT
        return stored

    def check_writable(self) -> None:
        """Raise if runs cannot be saved. Call it before a run is made."""
        self._file.check_writable()
        if self._amended_record is not None:
            self._file.amend(self._amended_record)
            self._amended_record = None

    def save(self, ids: np.ndarray, x: np.ndarray, attempt: Attempt) -> None:
        """Store the rows and outputs of the runs with these numbers, in one transaction."""
        self._runs.write(ids, x, attempt)

    def _check_record(self, record: Record, stored_record: Record, extendable: bool) -> None:
        """Compare the entries that both records have. A Python function, for one, has no formula."""
        uncompared = _UNCOMPARED_IF_EXTENDABLE if extendable else _UNCOMPARED
        differing = []
        for key, value in record.items():
            stored = stored_record.get(key)
            if key not in uncompared and value is not None and stored is not None and value != stored:
                differing.append(key)
        if differing:
            refusal = self._refusal(f"it differs in {listing(differing)}")
            raise OtherSizes(*refusal.args) if "sizes" in differing else refusal

    def _check_rows_of_plan(self, plan: Plan, law: InputLaw) -> None:
        """A user's own law has no stored form, so laws are compared by the rows that they give."""
        start = 0
        for batch in plan.batches(law):
            if start > self._runs.last_id:
                return
            self._check_rows(start, batch, "another input law")
            start += len(batch)

    def _check_rows(self, start: int, x: np.ndarray, other_source: str) -> None:
        ids, stored_rows = self._runs.rows(start, len(x))
        if len(ids) > 0:
            tolerance = _INPUT_TOLERANCE * np.ptp(x, axis=0) + DOUBLE_ROUNDING * np.abs(stored_rows)
            if (np.abs(x[ids - start] - stored_rows) > tolerance).any():
                raise self._refusal(f"its rows come from {other_source}")

    def _check_model(self, run: Run, code_differs: bool, noise: bool, extendable: bool) -> None:
        """No fingerprint of code can see a changed binary or data file, so a few runs are made once more."""
        summary = self._runs.summary()
        if summary is None:
            return  # the model failed everywhere, so it has been mended or will soon be stopped again
        self._keeps_failures = self._policy.skip
        if noise:
            change = change_of_random_model(self._runs, summary, run, code_differs)
        else:
            count = _RUNS_REPEATED_FOR_OTHER_CODE if code_differs else 1
            if extendable:
                count = min(count, max(len(summary.ids) // _COSTLY_RUNS_PER_REPEAT, 2))
            change = change_of_model(self._runs, summary, run, count)
        if change is not None:
            raise self._refusal(change)

    def _refusal(self, reason: str) -> PMEError:
        return PMEError(
            f"The checkpoint {self._path} belongs to another study: {reason}. Choose another path, or delete it."
        )
