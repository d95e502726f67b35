"""Turn a user's table into a clean dataset, and say what was left out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from pme_nb.io.tables.column_types import (
    UnusableKind,
    clean_cells,
    find_column,
    holds_labels,
    tidy_name,
    to_labels,
    to_numbers_or_labels,
    unusable_kind,
    with_tidy_names,
)
from pme_nb.io.tables.frames import Framed, Unchecked
from pme_nb.io.tables.missing import NOTABLE_MISSING_SHARE, DeclaredCodes
from pme_nb.io.tables.targets import read_targets
from pme_nb.io.tables.weights import read_weights, with_weights
from pme_nb.models.dataset import Dataset
from pme_nb.support.arguments import as_list, check_distinct
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.types import OutputLabel

_Columns: TypeAlias = dict[str, pd.Series]
_LeftOut: TypeAlias = dict[UnusableKind, list[str]]

# Any input that varies fits two rows exactly.
_MIN_ROWS = 3

# Which of a target's two values counts as 1 changes no index. Of other words, it is the later in the alphabet.
_WORDS_FOR_ONE = ("yes", "y", "true", "t", "oui", "ja", "pass", "success", "positive")
_WORDS_FOR_ZERO = ("no", "n", "false", "f", "non", "nein", "none")


def to_dataset(
    frame: pd.DataFrame,
    target: Unchecked,
    columns: Iterable[object] | None = None,
    categorical: Iterable[object] = (),
    *,
    labelled: bool = False,
    missing: Sequence[float] = (),
    exclude: Iterable[object] | None = None,
    weights: Unchecked = None,
) -> tuple[Dataset, list[str]]:
    """Return the complete rows of the usable columns as a dataset, and a notice for each thing left out.

    `target` names one or more columns, or holds their values. The inputs are `columns`, or else all other columns. A
    column that the user names, there or in `categorical`, is never taken for an identifier. If the frame is `labelled`,
    its index is the user's own: a target's labels are matched to it, and its named levels can serve as columns. The
    numbers in `missing` count as missing values. The columns in `exclude` are no inputs, and nor is that of the
    `weights`.
    """
    frame = with_tidy_names(frame)
    check_distinct(frame.columns)
    if len(frame) == 0:
        raise PMEError("The table has no rows.")
    levels = _index_levels(frame) if labelled else {}
    for name, level in levels.items():
        frame[name] = level.array

    excluded = [find_column(name, frame) for name in as_list(() if exclude is None else exclude)]
    weighted = None if weights is None else with_weights(Framed(frame, labelled), weights)
    if weighted is not None:
        frame = weighted.frame
        excluded += weighted.columns

    frame, targets, target_names, index_notices = read_targets(Framed(frame, labelled), target)
    codes = DeclaredCodes(missing)
    outputs, on_outputs = zip(*(_read_output(cells, codes) for cells in targets.values()), strict=True)
    index_notices += [notice for notices in on_outputs for notice in notices]
    row_weights = [] if weighted is None else [read_weights(frame[weighted.name], codes)]
    categorical_names = {find_column(name, frame) for name in as_list(categorical)}
    if columns is None:
        names, level_notices = _default_inputs(frame, [*target_names, *excluded], list(levels), categorical_names)
        index_notices += level_notices
    else:
        names = [name for name in (find_column(own, frame) for own in as_list(columns)) if name not in excluded]
    check_distinct([*names, *target_names])
    inputs, left_out = _read_inputs(frame, names, categorical_names, codes, chosen=columns is not None)

    complete, row_notices = _complete_rows([*outputs, *row_weights], inputs)
    if row_weights and (weightless := complete & (row_weights[0] == 0).to_numpy()).any():
        row_notices.append(f"Left out {weightless.sum():,} rows of weight 0.")
        complete &= ~weightless
    y = np.column_stack([column.to_numpy(dtype=float) for column in outputs])[complete]
    inputs = {name: column[complete] for name, column in inputs.items()}
    for name in list(inputs):
        if inputs[name].nunique() == 1:  # it varied only in the incomplete rows
            left_out["constant"].append(name)
            del inputs[name]

    notices = index_notices + codes.notices() + _left_out_notices(left_out) + row_notices
    _check_enough_is_left(inputs, y, notices)
    if with_labels := [name for name, column in inputs.items() if holds_labels(column)]:
        notices.append(f"Taken as categorical: {listing(with_labels)}.")
        notices += [doubt for name in with_labels for doubt in _doubts_about_spelling(inputs[name])]
    return _encode(inputs, y, list(targets), row_weights[0].to_numpy()[complete] if row_weights else None), notices


def usable_columns(frame: pd.DataFrame) -> list[str]:
    """The names of the columns that are not mostly empty, constant, dates or identifiers."""
    return [str(name) for name, column in frame.items() if not unusable_kind(clean_cells(column), chosen=False)]


def _index_levels(frame: pd.DataFrame) -> dict[str, pd.Index]:
    """The named levels of the index, but for those that are columns too."""
    named = {tidy_name(name): level for level, name in enumerate(frame.index.names) if name is not None}
    return {name: frame.index.get_level_values(level) for name, level in named.items() if name not in frame.columns}


def _default_inputs(
    frame: pd.DataFrame, not_inputs: list[str], levels: list[str], categorical_names: set[str]
) -> tuple[list[str], list[str]]:
    """All other columns, and a notice about the `levels` of the index among them.

    The levels of a MultiIndex are usually the factors of a design. A plain index usually only names the rows.
    """
    names = [name for name in frame.columns if name not in not_inputs]
    levels = [name for name in levels if name not in not_inputs]
    if not levels:
        return names, []
    if frame.index.nlevels > 1 or levels[0] in categorical_names:
        return names, [f"Read as columns, from the index: {listing(levels)}."]
    names.remove(levels[0])
    return names, [f"Left out as the index: {levels[0]} (to keep it, choose the columns yourself)."]


def _read_output(cells: pd.Series, codes: DeclaredCodes) -> tuple[pd.Series, list[str]]:
    """A target's cells as floats, and a notice if they are two words that stand for 0 and 1."""
    outputs = to_numbers_or_labels(codes.removed_from(clean_cells(cells)), suggest_categorical=False)
    if not holds_labels(outputs) or outputs.isna().all():
        return outputs.astype(float), []
    words = outputs.map(lambda label: label.strip().casefold(), na_action="ignore")
    distinct = sorted(
        words.dropna().unique(), key=lambda word: (word in _WORDS_FOR_ONE, word not in _WORDS_FOR_ZERO, word)
    )
    if len(distinct) > 2:
        raise PMEError(
            f"The target must hold numbers, or two values such as Yes and No, but {cells.name} holds text such as "
            f"{listing(map(repr, outputs.dropna().unique()), 3)}."
        )
    as_one = outputs[words == distinct[-1]].iloc[0]
    numbers = (words == distinct[-1]).astype(float).where(words.notna())
    if len(distinct) == 1:
        return numbers, []
    return numbers, [f"In {cells.name}, {as_one!r} counts as 1, and the other value as 0."]


def _read_inputs(
    frame: pd.DataFrame, names: list[str], categorical_names: set[str], codes: DeclaredCodes, *, chosen: bool
) -> tuple[_Columns, _LeftOut]:
    """The usable columns as floats or labels, and the names of the others by kind."""
    inputs: _Columns = {}
    left_out: _LeftOut = defaultdict(list)
    for name in names:
        categorical = name in categorical_names
        cells = codes.removed_from(clean_cells(frame[name], categorical=categorical))
        if kind := unusable_kind(cells, chosen=chosen or categorical):
            left_out[kind].append(name)
        elif categorical:
            inputs[name] = to_labels(cells)
        else:
            inputs[name] = to_numbers_or_labels(cells)
    return inputs, left_out


def _complete_rows(needed: list[pd.Series], inputs: _Columns) -> tuple[np.ndarray, list[str]]:
    """A mask of the rows with no missing value, and a notice if there are others. Only inputs could be done without."""
    columns = [*needed, *inputs.values()]
    gaps_in_row = np.sum([column.isna().to_numpy() for column in columns], axis=0)
    complete = gaps_in_row == 0
    with_gaps = [str(column.name) for column in columns if column.isna().any()]
    if not with_gaps:
        return complete, []
    lost = int((~complete).sum())
    notice = f"Left out {lost:,} of {len(complete):,} rows, for missing values in {listing(with_gaps)}."
    if lost <= NOTABLE_MISSING_SHARE * len(complete):
        return complete, [notice]

    notice += " The other rows may not stand for them."
    lost_to = {name: int(column[gaps_in_row == 1].isna().sum()) for name, column in inputs.items()}
    if any(lost_to.values()):
        costliest = max(lost_to, key=lost_to.__getitem__)
        notice += f" Exclude {costliest} to win back {lost_to[costliest]:,}."
    return complete, [Doubt(notice)]


def _doubts_about_spelling(labels: pd.Series) -> list[Doubt]:
    """Words that differ only in case are likely one level. Short labels, such as Aa and AA, may be meant to."""
    spellings = defaultdict(list)
    for label in labels.unique():
        spellings[label.strip().casefold()].append(label)
    alike = [own for word, own in spellings.items() if len(own) > 1 and len(word) > 2]
    if not alike:
        return []
    return [Doubt(f"In {labels.name}, {listing(map(repr, alike[0]))} count as different levels. Respell any typos.")]


def _left_out_notices(left_out: _LeftOut) -> list[str]:
    notices = []
    for kind, names in left_out.items():
        hint = " (to keep one, choose the columns yourself)" if kind == "identifier" else ""
        notices.append(f"Left out as {kind} columns: {listing(names)}{hint}.")
    return notices


def _check_enough_is_left(inputs: _Columns, y: np.ndarray, notices: list[str]) -> None:
    """The error repeats the notices, because what was left out is often the cause."""
    if len(y) < _MIN_ROWS:
        problem = "Too few rows are left."
    elif not inputs:
        problem = "No input is left."
    elif not np.ptp(y, axis=0).any():
        problem = "The target is constant." if y.shape[1] == 1 else "Every target is constant."
    else:
        return
    raise PMEError(" ".join([problem, *notices]))


def _encode(inputs: _Columns, y: np.ndarray, labels: list[OutputLabel], weights: np.ndarray | None) -> Dataset:
    """Build the dataset, with each label replaced by its rank among the labels of its column."""
    is_categorical = np.array([holds_labels(column) for column in inputs.values()])
    encoded = [pd.factorize(column, sort=True)[0] if holds_labels(column) else column for column in inputs.values()]
    return Dataset.of(list(inputs), np.column_stack(encoded).astype(float), is_categorical, y, labels, weights)
