"""Tell a model with several outputs from a list of coefficients, and read the labels of its outputs."""

import math
import numbers
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import sympy as sp

from pme_nb.parsing.model_text import read_model
from pme_nb.parsing.values import to_formula
from pme_nb.support.errors import PMEError, shorten
from pme_nb.support.types import OutputLabel
from pme_nb.symbolic.names import loose_name


def entries_by_output(model: object, names: Sequence[str]) -> dict[OutputLabel, object] | None:
    """What the user gave for each output, or `None` if `model` is not a collection of outputs.

    A dict always is one. A vector is one if an entry holds an input, which no coefficient may do.

    >>> entries_by_output(["x + y", 2], ["x", "y"]), entries_by_output(["a", 2], ["x", "y"])
    ({0: 'x + y', 1: 2}, None)
    """
    if isinstance(model, Mapping):
        return _by_label(list(model.items()))
    if not isinstance(model, list | tuple | np.ndarray | pd.Series | sp.MatrixBase | sp.Tuple | sp.NDimArray):
        return None
    if isinstance(model, np.ndarray) and (model.ndim != 1 or model.dtype.kind not in "OU"):
        return None
    inputs = {loose_name(name) for name in names}
    if not any(_holds_an_input(entry, names, inputs) for entry in model):
        return None
    if isinstance(model, sp.MatrixBase) and min(model.shape) > 1:
        raise PMEError(f"The outputs must form a vector, not a matrix of shape {model.shape}.")
    return _by_label(list(model.items() if isinstance(model, pd.Series) else enumerate(model)))


def _holds_an_input(entry: object, names: Sequence[str], loose_names: set[str]) -> bool:
    if isinstance(entry, str):
        entry = _formula_in(entry, names)
    return isinstance(entry, sp.Expr) and any(loose_name(symbol) in loose_names for symbol in entry.free_symbols)


def _formula_in(text: str, names: Sequence[str]) -> sp.Expr | None:
    """`text` read as a coefficient or, failing that, as a model. A fault in it is reported when it is read for use."""
    try:
        return to_formula(text, "a coefficient", names)
    except PMEError:
        try:
            return read_model(text, names)
        except PMEError:
            return None


def _by_label(items: Sequence[tuple[object, object]]) -> dict[OutputLabel, object]:
    if not items:
        raise PMEError("The model has no outputs. Give a formula for each, as in {'mass': 'x1 + x2'}.")
    entries: dict[OutputLabel, object] = {}
    for key, entry in items:
        label = _label(key)
        if label in entries:
            raise PMEError(f"Two outputs have the label {label!r}.")
        entries[label] = entry
    return entries


def _label(key: object) -> OutputLabel:
    if isinstance(key, str | sp.Symbol):
        return str(key)
    if isinstance(key, numbers.Integral) and not isinstance(key, bool):
        return int(key)
    if isinstance(key, numbers.Real | sp.Float) and not isinstance(key, bool) and math.isfinite(key):
        return float(key)
    raise PMEError(f"An output's label must be text or a finite number, not {shorten(repr(key))}.")
