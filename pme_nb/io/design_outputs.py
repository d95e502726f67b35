"""Match the outputs that a user brings back to the runs of a design, by their ids."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pme_nb.io.cut_files import find_cut
from pme_nb.io.designs import Design
from pme_nb.io.output_tables import IDS_SHOWN, ColumnsLike, OutputsTable, id_column, list_ids, output_columns, to_floats
from pme_nb.models.attempts import ADVICE_TO_SKIP, Attempt, FailurePolicy, Status, describe_outputs, joined
from pme_nb.models.outputs import Outputs
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.types import OutputLabel

# With outputs for less than this share of the runs, a file has been forgotten, and nothing could be estimated anyway.
_LEAST_SHARE_TO_SKIP_THE_REST = 0.01


def match_outputs(
    design: Design, tables: Sequence[OutputsTable], column: ColumnsLike | None, policy: FailurePolicy
) -> tuple[Attempt, list[str]]:
    """Return the runs in the order of the design's rows, and notes on repeated rows and on files that were cut."""
    ids = []
    parts = []
    notes: list[str] = []
    labels: tuple[OutputLabel, ...] = ()
    for table in tables:
        columns = output_columns(design, table, column)
        frame = _without_cut_row(table, list(columns.values()), notes)
        values = np.column_stack([to_floats(frame[name]) for name in columns.values()])
        part = Attempt.of(Outputs(values, tuple(columns)), policy.codes)
        if not part.failed.all():
            labels = labels or part.outputs.labels
            part = _with_labels(part, labels)
        ids.append(frame[id_column(frame)])
        parts.append(part)
    given = joined(parts)
    positions = _positions_in_design(design, pd.concat(ids, ignore_index=True))

    # A failed run counts as missing, so that a later rerun may replace it.
    successes = np.flatnonzero(~given.failed)
    try:
        distinct = _distinct_successes(design, given, positions, successes)
        _check_enough_runs(design, positions[distinct], policy)
    except PMEError as error:
        raise PMEError(" ".join([str(error), *notes])) from None
    if len(successes) > len(distinct):
        notes.append(f"{len(successes) - len(distinct):,} duplicated rows had the same output, and were counted once.")
    if column is None and len(labels) > 1 and not all(table.by_id for table in tables):
        notes.append(f"Each of the columns {listing(labels)} was taken for an output. To choose, pass column=.")
    return _in_order(design, given, positions, distinct), notes


def _without_cut_row(table: OutputsTable, output_names: list[str], notes: list[str]) -> pd.DataFrame:
    """Add to `notes` if the file may have been cut, which harms its rightmost output first."""
    if table.open_line is None:
        return table.frame
    cut = find_cut(table.open_line, table.frame, max(output_names, key=list(table.frame.columns).index))
    if cut is None:
        return table.frame
    notes.append(cut.message if cut.certain else Doubt(cut.message))
    return table.frame.iloc[:-1] if cut.certain else table.frame


def _with_labels(part: Attempt, labels: tuple[OutputLabel, ...]) -> Attempt:
    """Parts may name a single output differently, and may spell several as text or as numbers."""
    values, own = part.outputs
    if set(own) == set(labels):
        return part.labelled(labels)
    if len(own) == len(labels) == 1 or _as_text(own) == _as_text(labels):
        return replace(part, outputs=Outputs(values, labels))
    raise PMEError(f"One part of the outputs has {describe_outputs(labels)}, and another {describe_outputs(own)}.")


def _as_text(labels: Sequence[OutputLabel]) -> list[str]:
    return [str(label).casefold() for label in labels]


def _positions_in_design(design: Design, ids: pd.Series) -> np.ndarray:
    """The number of each id's row in the design, counted from 0."""
    positions = pd.Series(to_floats(ids) - design.first_id)
    unknown = ~(positions.between(0, design.plan.runs - 1) & (positions % 1 == 0))
    if unknown.any():
        raise PMEError(
            f"{unknown.sum():,} ids are not in this design, whose ids run from {design.first_id}: "
            f"{list_ids(ids[unknown])}. They may belong to another design, or have been rounded."
        )
    return positions.to_numpy(dtype=np.int64)


def _distinct_successes(design: Design, given: Attempt, positions: np.ndarray, successes: np.ndarray) -> np.ndarray:
    """One of the `successes` for each run that has any. It raises if those of one run differ."""
    _, first, run_of = np.unique(positions[successes], return_index=True, return_inverse=True)
    values = given.outputs.values
    is_repeat = first[run_of] != np.arange(len(successes))
    repeats = successes[is_repeat]
    differs = (values[repeats] != values[successes[first[run_of[is_repeat]]]]).any(axis=1)
    conflicting = np.unique(positions[repeats[differs]])
    if len(conflicting) > 0:
        raise PMEError(
            f"{len(conflicting):,} ids are duplicated with different outputs: "
            f"{list_ids(conflicting + design.first_id)}."
        )
    return successes[first]


def _check_enough_runs(design: Design, done: np.ndarray, policy: FailurePolicy) -> None:
    runs = design.plan.runs
    if len(done) >= (_LEAST_SHARE_TO_SKIP_THE_REST * runs if policy.skip else runs):
        return
    # The first few missing runs must lie within this range, however large the plan claims to be.
    candidates = np.arange(min(runs, len(done) + IDS_SHOWN))
    first_missing = np.setdiff1d(candidates, done)[:IDS_SHOWN]
    codes = " other than a missing code" if policy.codes else ""
    advice = "Too few are left to skip them." if policy.skip else ADVICE_TO_SKIP
    raise PMEError(
        f"{runs - len(done):,} of {runs:,} runs are missing or have no finite output{codes}, first the ids "
        f"{list_ids(first_missing + design.first_id)}. Run them, and pass their file along with the others. {advice}"
    )


def _in_order(design: Design, given: Attempt, positions: np.ndarray, distinct: np.ndarray) -> Attempt:
    status = np.full(design.plan.runs, Status.ABSENT, dtype=np.int8)
    status[positions] = given.status
    status[positions[distinct]] = Status.SUCCESS
    values = np.full((design.plan.runs, len(given.outputs.labels)), np.nan)
    values[positions[distinct]] = given.outputs.values[distinct]
    details = {}
    if status.any():
        first = int(np.flatnonzero(status)[0])
        details[first] = "returned a missing code" if status[first] == Status.CODE else "gave no finite output"
    return Attempt(Outputs(values, given.outputs.labels), status, details)
