"""A fitted estimator with the interface of scikit-learn as a model, which gets its columns as it did in training."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from pme_nb.laws.column_types import ColumnType
from pme_nb.laws.law import InputLaw
from pme_nb.models.frames import column_types_of, frame_of
from pme_nb.support.errors import PMEError, listing
from pme_nb.symbolic.names import canonical_name

# The methods that take a table like the one that the estimator was fitted to. Others may expect a plain array.
_METHODS_OF_TABLES = (
    "predict",
    "predict_proba",
    "predict_log_proba",
    "decision_function",
    "score_samples",
    "transform",
)


@runtime_checkable
class FittedEstimator(Protocol):
    """The part of an estimator that is used here. scikit-learn is slow to load, so it is not imported."""

    def predict(self, x: Any, /) -> Any: ...


@dataclass(frozen=True)
class EstimatorCall:
    """Calls an estimator's `method` on the inputs at `positions`, as columns of these `types`.

    They go in a data frame, or else in an array. `to_outputs` turns the answer into numbers, and `notes` say what a
    reader of the result should know about all that.
    """

    method: Callable[..., object]
    positions: list[int]
    types: list[ColumnType]
    takes_frame: bool
    notes: tuple[str, ...] = ()
    to_outputs: Callable[[Any], object] | None = None

    def __call__(self, x: np.ndarray | pd.DataFrame | pd.Series) -> object:
        if isinstance(x, pd.Series):
            x = x.to_frame().T.infer_objects()
        if isinstance(x, pd.DataFrame):
            frame = x.iloc[:, self.positions].set_axis([own.header for own in self.types], axis="columns")
        else:
            frame = frame_of(np.atleast_2d(x)[:, self.positions], self.types)
        if self.takes_frame:
            answer = self.method(frame)
        else:
            only_numbers = all(dtype.kind in "biuf" for dtype in frame.dtypes)
            answer = self.method(frame.to_numpy(dtype=float if only_numbers else object))
        return answer if self.to_outputs is None else self.to_outputs(answer)


def estimator_function(estimator: FittedEstimator, names: Sequence[str], law: InputLaw | None) -> Callable[..., object]:
    """Return an estimator as a function of the inputs `names`: its predictions, or else its probabilities.

    Classes have no variance, even if numbers stand for them. Two numbers are the exception, as an indicator.
    """
    classes = _classes_of(estimator)
    probabilities = getattr(estimator, "predict_proba", None)
    if not classes or probabilities is None:
        return _as_function(estimator.predict, names, law, are_labels=not _are_indicators(classes))
    call = _call_of(estimator.predict, estimator, names, law)
    if _are_indicators(classes):
        note = "The output is the predicted class. For its probability, give predict_proba as the model."
        return replace(call, notes=(*call.notes, note))
    note = f"The classifier predicts labels, so it was analysed through its probabilities of {_listed(classes)}."
    return replace(call, method=probabilities, to_outputs=partial(_by_class, classes), notes=(*call.notes, note))


def matched_by_name(
    function: Callable[..., object], names: Sequence[str], law: InputLaw | None = None
) -> Callable[..., object]:
    """Return a function of the inputs `names`. That is `function` itself, unless it is a method of an estimator.

    The law may have more inputs than the estimator has columns. The model then ignores them.
    """
    return _as_function(function, names, law, are_labels=False)


def notes_of(function: object) -> tuple[str, ...]:
    """What a reader of a result should know about how a model's function is called."""
    return function.notes if isinstance(function, EstimatorCall) else ()


def _as_function(
    function: Callable[..., object], names: Sequence[str], law: InputLaw | None, *, are_labels: bool
) -> Callable[..., object]:
    """Predicted classes become indicators if they are text, or if they are known to be labels."""
    method = function.func if isinstance(function, partial) else function
    estimator = getattr(method, "__self__", None)
    method_name = getattr(method, "__name__", None)
    is_fitted = hasattr(estimator, "feature_names_in_") or hasattr(estimator, "n_features_in_")
    if not is_fitted or method_name not in _METHODS_OF_TABLES:
        return function
    call = _call_of(function, estimator, names, law)
    classes = _classes_of(estimator)
    if method_name == "predict" and classes and (are_labels or not _are_numbers(classes)):
        note = f"The classifier predicts labels, so it was analysed through whether it predicts {_listed(classes)}."
        return replace(call, to_outputs=partial(_indicators, classes), notes=(*call.notes, note))
    return call


def _call_of(
    method: Callable[..., object], estimator: object, names: Sequence[str], law: InputLaw | None
) -> EstimatorCall:
    types = [ColumnType(name, np.dtype(float)) for name in names] if law is None else column_types_of(law)
    is_table = law is not None and bool(law.column_types)
    features = getattr(estimator, "feature_names_in_", None)
    if features is None:
        count = getattr(estimator, "n_features_in_", len(names))
        if count != len(names):
            raise PMEError(
                f"The estimator was fitted to {count} columns without names, but the law has {len(names)} inputs: "
                f"{listing(names)}. Give it just those columns, in the same order."
            )
        if not is_table:
            types = [ColumnType(name, np.dtype(float)) for name in names]
        # scikit-learn keeps no names that are not text, so this estimator may well have been fitted to such a frame.
        takes_frame = not any(isinstance(own.header, str) for own in types)
        return EstimatorCall(method, list(range(len(names))), types, takes_frame)

    columns = [str(column) for column in features]
    positions = _positions_of(columns, names)
    types = [types[position]._replace(header=column) for position, column in zip(positions, columns, strict=True)]
    notes = []
    if is_table and len(positions) < len(names):
        extra = listing(name for position, name in enumerate(names) if position not in positions)
        notes.append(
            f"The estimator was not fitted to these columns: {extra}. They count as inputs that it ignores, and can "
            "take Shapley effects from the others. If one is the target, leave it out of the table."
        )
    return EstimatorCall(method, positions, types, True, tuple(notes))


def _positions_of(columns: Sequence[str], names: Sequence[str]) -> list[int]:
    position_of = {canonical_name(name): position for position, name in enumerate(names)}
    missing = [column for column in columns if canonical_name(column) not in position_of]
    if missing:
        raise PMEError(
            f"The estimator was fitted to the columns {listing(columns)}, but the law has no input named "
            f"{listing(missing)}: its inputs are {listing(names)}. Give the inputs the names of the columns."
        )
    positions = [position_of[canonical_name(column)] for column in columns]
    if len(set(positions)) < len(positions):
        raise PMEError(f"Two of the estimator's columns, {listing(columns)}, spell the same input. Rename one.")
    return positions


def _classes_of(estimator: object) -> list[np.ndarray]:
    """The classes of each target of a classifier. Any other estimator has none."""
    classes = getattr(estimator, "classes_", None)
    if classes is None:
        return []
    if isinstance(classes, list) and all(np.ndim(own) == 1 for own in classes):
        return [np.asarray(own) for own in classes]
    return [np.asarray(classes)]


def _are_numbers(classes: Sequence[np.ndarray]) -> bool:
    return all(own.dtype.kind in "biuf" for own in classes)


def _are_indicators(classes: Sequence[np.ndarray]) -> bool:
    return _are_numbers(classes) and all(len(own) <= 2 for own in classes)


def _output_classes(classes: Sequence[np.ndarray]) -> dict[str, tuple[int, int]]:
    """For each output's label, its target and the position of its class. Of two classes, the second tells all."""
    outputs = {}
    for target, own in enumerate(classes):
        for position in [1] if len(own) == 2 else range(len(own)):
            label = str(own[position]) if len(classes) == 1 else f"{target}: {own[position]}"
            outputs[label] = (target, position)
    return outputs


def _listed(classes: Sequence[np.ndarray]) -> str:
    return listing(map(repr, _output_classes(classes)))


def _by_class(classes: Sequence[np.ndarray], answer: Any) -> object:
    """The outputs, from a matrix with a column for each class, or from a list with one for each target."""
    matrices = [np.asarray(matrix, dtype=float) for matrix in (answer if len(classes) > 1 else [answer])]
    outputs = _output_classes(classes).items()
    return pd.DataFrame({label: matrices[target][:, position] for label, (target, position) in outputs})


def _indicators(classes: Sequence[np.ndarray], predictions: Any) -> object:
    by_target = np.asarray(predictions).reshape(-1, len(classes)).T
    matrices = [predicted[:, None] == own for predicted, own in zip(by_target, classes, strict=True)]
    return _by_class(classes, matrices if len(classes) > 1 else matrices[0])
