"""A design as files: a CSV of rows to run, and beside it the plan that analyses their outputs."""

import csv
import json
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.sampling.plan import Plan
from pme_nb.io.files import atomic_write
from pme_nb.io.formats import Record, format_header, read_record
from pme_nb.io.plans import data_record, from_record, to_record
from pme_nb.io.stored_laws import read_stored_law
from pme_nb.laws.law import InputLaw
from pme_nb.models.input_types import InputTypes
from pme_nb.support.arguments import checked_count
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.markup import csv_text

ID_COLUMN = "run_id"

_PLAN_SUFFIX = ".plan.json"

# Ids start at a whole number of millions in this range. That is far from any row number, and fits a 32-bit integer.
_FIRST_ID_MILLIONS = range(100, 2_000)
LEAST_ID = _FIRST_ID_MILLIONS[0] * 10**6

# Ids are hashed with this version in every release, so that a design that is written again keeps them.
_VERSION_IN_HASH = 2


class Design(NamedTuple):
    """A plan as read from its file, with the types of its inputs, and notes on the choice of its method.

    Ids count up from `first_id`, which differs between designs, so that their outputs are not mixed up.
    """

    plan: Plan
    types: InputTypes
    first_id: int
    notes: tuple[str, ...] = ()
    law: InputLaw | None = None  # if the plan stores it, or the user gave it

    @property
    def inputs(self) -> Sequence[str]:
        """The names of the inputs."""
        return self.types.names


def plan_path(path: Path) -> Path:
    """Return the path of a design's plan, given that of its CSV file or of the plan itself."""
    return path if path.name.endswith(_PLAN_SUFFIX) else path.with_name(path.name + _PLAN_SUFFIX)


def rows_path(path: Path) -> Path:
    """Return the path of a design's CSV file, given that path or the one of its plan."""
    return path.parent / path.name.removesuffix(_PLAN_SUFFIX)


def check_writable(path: Path, overwrite: bool) -> None:
    """Refuse a path that is the name of a plan, or, unless `overwrite`, whose design or plan exists."""
    if plan_path(path) == path:
        raise PMEError(f"{path} is the name of a plan. Name the design, for example design.csv.")
    for file in (path, plan_path(path)):
        if file.exists() and not overwrite:
            raise PMEError(
                f"{file} exists, and outputs made from it could not be read without it. Pass overwrite=True."
            )


def write(path: Path, plan: Plan, law: InputLaw, notes: Sequence[str] = ()) -> None:
    """Write the plan's rows to `path`, and the plan beside it."""
    if any(name.casefold() == ID_COLUMN for name in law.names):
        raise PMEError(f"{ID_COLUMN} names the column of ids in a design. Rename that input.")
    record = format_header("design") | to_record(plan, law.names)
    record["first_id"] = _first_id(record | {"version": _VERSION_IN_HASH}, next(plan.batches(law)))
    types = InputTypes.of(law)
    record |= {"integers": list(types.integers), "labels": dict(types.labels), "notes": list(notes)}
    record |= data_record(plan, law)
    cells = replace(types, labels={name: list(map(csv_text, labels)) for name, labels in types.labels.items()})
    with atomic_write(path) as rows_file, atomic_write(plan_path(path)) as plan_file:
        json.dump(record, plan_file, indent=1)
        writer = csv.writer(rows_file, lineterminator="\n")
        writer.writerow([ID_COLUMN, *map(csv_text, law.names)])
        next_id = record["first_id"]
        for batch in plan.batches(law):
            columns = [column.tolist() for column in cells.columns(batch).values()]
            writer.writerows(zip(range(next_id, next_id + len(batch)), *columns, strict=True))
            next_id += len(batch)


def read(path: Path, given_law: InputLaw | None = None) -> Design:
    """Read the plan of the design at `path`. The CSV file need not exist. `given_law` stands in for a stored one."""
    with read_record(plan_path(path), "design") as record:
        stored_law = read_stored_law(record["law"]) if "law" in record else None
        labels = {name: tuple(map(str, own)) for name, own in record.get("labels", {}).items()}
        types = InputTypes(record["inputs"], tuple(record.get("integers", ())), labels)
        plan = from_record(record, None if stored_law is None else given_law or stored_law.law)
        first_id = checked_count(record["first_id"], "first_id", 0)
        notes = tuple(map(str, record.get("notes", ())))
    if given_law is not None and list(given_law.names) != list(types.names):
        raise PMEError(f"The design has the inputs {listing(types.names)}, but the law has {listing(given_law.names)}.")
    law = given_law if stored_law is None else stored_law.checked(given_law)
    return Design(plan, types, first_id, notes, law)


def _first_id(record: Record, first_batch: np.ndarray) -> int:
    """A hash of the plan and of some rows, which stand for the law. The same design always gets the same ids."""
    fingerprint = zlib.crc32(json.dumps(record).encode() + first_batch.tobytes())
    return _FIRST_ID_MILLIONS[fingerprint % len(_FIRST_ID_MILLIONS)] * 10**6
