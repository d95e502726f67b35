"""A plan as plain JSON data, for checkpoints and design files."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from pme_nb.estimators.checks import check_players
from pme_nb.estimators.sampling.adaptive import AdaptivePlan
from pme_nb.estimators.sampling.methods import portable_plans
from pme_nb.estimators.sampling.plan import Plan
from pme_nb.estimators.sampling.repeats import WithRepeats
from pme_nb.io.formats import Record
from pme_nb.io.stored_laws import law_record
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import players_of
from pme_nb.support.arguments import checked_count


def to_record(plan: Plan | AdaptivePlan, inputs: Sequence[str]) -> Record:
    """Describe a plan for a law with these inputs."""
    return {
        "method": plan.method,
        "seed": plan.seed,
        "runs": plan.runs,
        "inputs": list(inputs),
        "players": plan.players.to_pairs(inputs),
        "sizes": _sizes_of(plan),
    }


def data_record(plan: Plan, law: InputLaw) -> Record:
    """The law and the rows, for a design whose analysis needs them."""
    if not plan.needs_law:
        return {}
    return {"law": law_record(law), "rows": np.vstack(list(plan.batches(law))).tolist()}


def from_record(record: Record, law: InputLaw | None = None) -> Plan:
    """Rebuild a portable plan. A damaged record may raise any error, so call this within `read_record`."""
    players = players_of(record["inputs"], dict(record["players"]))
    plan_type = portable_plans()[record["method"]]
    if plan_type.lists_coalitions:
        check_players(players)
    sizes: dict[str, Any] = {}
    for name, size in record["sizes"].items():
        if isinstance(size, list):
            sizes[name] = tuple(size)
        else:
            sizes[name] = size if name == "noise" and size is True else checked_count(size, name, 1)
    if plan_type.needs_law:
        x = np.array(record["rows"], dtype=float)
        if law is None or x.shape != (record["runs"], len(record["inputs"])) or not np.isfinite(x).all():
            raise ValueError("it lacks its law or its rows")
        sizes |= {"law": law, "x": x}
    repeats = sizes.pop("repeats", None)
    plan: Plan = plan_type(players, checked_count(record["seed"], "seed", 0), **sizes)
    if repeats is not None:
        plan = WithRepeats(players, plan.seed, plan, checked_count(repeats, "repeats", 1))
    if plan.runs != record["runs"]:
        raise ValueError("its sizes do not add up to its runs")
    return plan


def _sizes_of(plan: Plan | AdaptivePlan) -> Record:
    """The fields that the plan's class adds to those of `Plan`, except for data that it marks with `repr=False`.

    A field at its default is left out, so a whole plan without repeats has the same sizes in every format version.
    """
    if isinstance(plan, WithRepeats):
        return _sizes_of(plan.main) | {"repeats": plan.repeats}
    common = {field.name for field in fields(Plan)}
    sizes = {}
    for field in fields(plan):
        if field.repr and field.name not in common:
            size = getattr(plan, field.name)
            if size != field.default:
                sizes[field.name] = list(size) if isinstance(size, tuple) else size
    return sizes
