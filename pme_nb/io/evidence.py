"""The evidence for a fit to a table, to and from plain JSON data."""

import base64
from typing import Any

import numpy as np

from pme_nb.games.evidence import Evidence
from pme_nb.symbolic.storage import require

# Floats are stored as the base64 text of little-endian doubles, which is exact on every machine.
_FLOAT_LAYOUT = "<f8"


def floats_record(values: np.ndarray) -> str:
    """The stored form of an array, without its shape."""
    return base64.b64encode(values.astype(_FLOAT_LAYOUT, copy=False).tobytes()).decode()


def read_floats(text: str, what: str) -> np.ndarray:
    """The vector that `floats_record` stored. An error calls it `what`."""
    values = np.frombuffer(base64.b64decode(text, validate=True), _FLOAT_LAYOUT)
    require(bool(np.isfinite(values).all()), f"{what} holds NaN")
    return values


def evidence_record(evidence: Evidence, *, with_inputs: bool) -> dict[str, Any]:
    """The targets of one table share their inputs, so only the first is stored `with_inputs`."""
    record: dict[str, Any] = {
        "observed": floats_record(evidence.observed),
        "predicted": floats_record(evidence.predicted),
    }
    if with_inputs:
        record["names"] = evidence.names
        record["categorical"] = evidence.categorical.tolist()
        record["rows"] = floats_record(evidence.rows)
        record["drawn"] = None if evidence.drawn is None else floats_record(evidence.drawn)
    return record


def read_evidence(record: dict[str, Any], first: Evidence | None) -> Evidence:
    """The evidence that was stored. It has the inputs of the `first` target's, if it has none of its own."""
    observed, predicted = (read_floats(record[key], "the evidence") for key in ("observed", "predicted"))
    require(len(observed) == len(predicted) > 0, "the evidence has the wrong length")
    if first is not None:
        return Evidence(observed, predicted, first.names, first.categorical, first.rows, first.drawn)
    names = tuple(map(str, record["names"]))
    categorical = np.array(record["categorical"], dtype=bool).reshape(len(names))
    rows = read_floats(record["rows"], "the evidence").reshape(len(observed), len(names))
    drawn = None if record["drawn"] is None else read_floats(record["drawn"], "the evidence").reshape(-1, len(names))
    return Evidence(observed, predicted, names, categorical, rows, drawn)
