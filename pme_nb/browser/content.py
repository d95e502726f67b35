"""What the view shows, as plain data. `static/view.js` reads it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pme_nb.browser.program import Case, Program, ProgramWriter
from pme_nb.browser.steps import BeyondBrowser
from pme_nb.games.effects import INDICES
from pme_nb.results.frames import sum_label
from pme_nb.results.result import Result
from pme_nb.support.errors import PMEError
from pme_nb.symbolic.names import canonical_name


class Programs(NamedTuple):
    """A program for each of `views_of` a result, or `None` where there is none. `obstacle` says why not."""

    programs: list[Program | None]
    obstacle: str


def views_of(result: Result) -> list[Result]:
    """The result itself and then, if it has several outputs, that of each."""
    return [result] if len(result.outputs) == 1 else [result, *result.outputs.values()]


def view_labels(result: Result | None) -> list[str]:
    """What a menu calls the `views_of` a result. With a single output there is no choice."""
    if result is None or len(result.outputs) == 1:
        return []
    return [sum_label(result._effects), *map(str, result.outputs)]


def programs_of(truth: Result, spans: Mapping[str, tuple[float, float]], most_steps: int, seconds: float) -> Programs:
    """The programs of an exact result. The other arguments are those of `ProgramWriter`."""
    writer = ProgramWriter(spans, most_steps, seconds)
    views = views_of(truth)
    generic_cases: list[Case | None] = []
    obstacle = ""
    for view in views:
        try:
            generic_cases.append(writer.generic(view._study_for("explore"), view._effects))
        except BeyondBrowser as error:
            generic_cases.append(None)
            obstacle = obstacle or str(error)
    programs = [
        None if case is None else writer.with_special_cases(view._study_for("explore"), case)
        for view, case in zip(views, generic_cases, strict=True)
    ]
    return Programs(programs, obstacle)


def outcomes_at(truth: Result, points: Sequence[Mapping[str, float]]) -> list[dict[str, Any]]:
    """What a program would give at these points, for a browser that cannot find it out."""
    columns = {canonical_name(name): np.array([point[name] for point in points], dtype=float) for name in points[0]}
    assert truth._evaluator is not None
    indices = truth._evaluator(columns, len(points))
    outcomes: list[dict[str, Any]] = []
    for column, point in enumerate(points):
        if all(np.isfinite(table[:, column]).all() for table in indices.values()):
            outcomes.append({"indices": {index: table[:, column].tolist() for index, table in indices.items()}})
        else:
            outcomes.append({"refusal": _refusal(truth, point) if len(points) == 1 else "Outside the valid range."})
    return outcomes


def _refusal(truth: Result, point: Mapping[str, float]) -> str:
    try:
        truth.subs(point)
    except PMEError as error:
        return str(error)
    return "The indices are undefined at this point."


def estimate_content(result: Result, names: Sequence[str]) -> dict[str, Any]:
    """The runs of an estimate, and its indices in the order of `names`, with the ends of any intervals."""
    frame = result.to_frame().loc[list(names)].astype(float)
    indices = {}
    for index in INDICES:
        if index in frame:
            columns = {"value": index, "low": f"{index}_low", "high": f"{index}_high"}
            indices[index] = {part: frame.get(column, frame[index]).tolist() for part, column in columns.items()}
    return {"runs": result.evaluations, "indices": indices}
