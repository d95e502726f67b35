"""Turn a user's table into a clean dataset, and say what was left out."""

import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pme_nb.errors import PMEError, listing, shorten, unknown_name
from pme_nb.estimators.dataset import Dataset
from pme_nb.games.coalitions import check_distinct, players_in

MISSING = frozenset(["", "na", "n/a", "n.a.", "nan", "null", "-", "–", "—", "?", ".", "#n/a", "<na>", "missing"])

_IDENTIFIER = re.compile(
    r"(?i)(.*[\W_])?(id|idx|index|row|run|no|nr|num|number|n°|#|case|sample|key|obs)\.?|unnamed.*|.*[a-z](?-i:I[dD])"
)

_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T].*)?|\d{1,2}:\d\d(:\d\d)?.{0,10}")
_DRESSED = re.compile(r"[-+<>~$€£]?\s*\d[\d.,\s]*\D{0,8}")  # such as 1,5 or 12 kg
_MOST_CATEGORIES = 12  # of labels that look like numbers


def to_frame(data: Any) -> pd.DataFrame:
    """A data frame as it is, a dict of columns, or an array whose columns become x1, x2, ..."""
    try:
        if isinstance(data, pd.DataFrame | dict) or getattr(getattr(data, "dtype", None), "names", None):
            return pd.DataFrame(data)
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError as error:
        raise PMEError(f"The data is not a table: {error}") from None
    if array.ndim != 2:
        raise PMEError(f"The data must be a data frame, a path, or an array of rows; got shape {array.shape}.")
    return pd.DataFrame(array, columns=[f"x{i + 1}" for i in range(array.shape[1])])


def to_dataset(
    frame: pd.DataFrame, target: Any, columns: Iterable[Any] | None = None, categorical: Iterable[Any] = ()
) -> tuple[Dataset, list[str]]:
    """The dataset, and a notice for each thing left out. Columns that are asked for are never identifiers."""
    frame = frame.set_axis([tidy_name(name) for name in frame.columns], axis="columns")
    check_distinct(frame.columns)
    if not len(frame):
        raise PMEError("The table has no rows.")
    outputs, target = _target(frame, target)
    names = (
        [n for n in frame.columns if n != target] if columns is None else [find(c, frame) for c in players_in(columns)]
    )
    check_distinct([*names, target])
    declared = {find(name, frame) for name in players_in(categorical)}

    left_out: dict[str, list[str]] = {"empty": [], "identifier": [], "date": [], "constant": []}
    values: dict[str, pd.Series] = {}
    for name in names:
        cells = _cells(frame[name])
        if kind := _unusable(name, cells, automatic=columns is None and name not in declared):
            left_out[kind].append(name)
        else:
            values[name] = _labels(cells) if name in declared else _typed(name, cells)
    complete = np.logical_and.reduce([column.notna().to_numpy() for column in (outputs, *values.values())])
    left_out["constant"] = [name for name, column in values.items() if column[complete].nunique() == 1]
    gaps = [str(column.name) for column in (outputs, *values.values()) if column.isna().any()]
    values = {name: column[complete] for name, column in values.items() if name not in left_out["constant"]}

    notices = [f"Left out as {kind} columns: {listing(found)}." for kind, found in left_out.items() if found]
    if gaps:
        notices.append(f"Left out {(~complete).sum():,} of {len(frame):,} rows, for missing values in {listing(gaps)}.")
    y = outputs[complete].to_numpy(dtype=float)
    if len(y) < 3 or not values or np.ptp(y) == 0:
        cause = "Too few rows are left" if len(y) < 3 else "The target is constant" if values else "No input is left"
        raise PMEError(" ".join([f"{cause}.", *notices]))
    flags = np.array([column.dtype == object for column in values.values()])
    x = np.column_stack([pd.factorize(c, sort=True)[0] if c.dtype == object else c for c in values.values()])
    if flags.any():
        notices.append(
            f"Taken as categorical: {listing(name for name, flag in zip(values, flags, strict=True) if flag)}."
        )
    return Dataset.of(list(values), x.astype(float), flags, y), notices


def usable_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that are not empty, dates or identifiers."""
    return [str(name) for name, column in frame.items() if not _unusable(str(name), _cells(column), automatic=True)]


def tidy_name(name: Any) -> str:
    return " ".join(unicodedata.normalize("NFC", str(name)).replace("\ufeff", "").replace("\u200b", "").split())


def find(name: Any, frame: pd.DataFrame) -> str:
    """The column of that name; failing that, the only one that differs by letter case alone."""
    wanted = tidy_name(name)
    near = [wanted] if wanted in frame.columns else [c for c in frame.columns if c.casefold() == wanted.casefold()]
    if len(near) > 1:
        raise PMEError(f"{wanted!r} could be any of the columns {listing(near)}. Match the letter case.")
    if not near:
        raise unknown_name("column", wanted, frame.columns)
    return str(near[0])


def _target(frame: pd.DataFrame, target: Any) -> tuple[pd.Series, str | None]:
    if np.ndim(target) == 0:
        name: str | None = find(target, frame)
        column = frame[name]
    else:
        if np.shape(target) not in ((len(frame),), (len(frame), 1)):
            raise PMEError(f"The target has shape {np.shape(target)}, but the table has {len(frame)} rows.")
        if (
            isinstance(target, pd.Series)
            and not target.index.equals(frame.index)
            and set(target.index) == set(frame.index)
        ):
            raise PMEError("The target's rows are in another order than the table's. Sort them alike.")
        column = pd.Series(np.asarray(target).ravel(), index=frame.index, name="the target")
        own = tidy_name(getattr(target, "name", ""))
        name = own if own in frame.columns and frame[own].equals(column) else None
    typed = _typed(str(column.name), _cells(column), hint="")
    if typed.dtype == object:
        raise PMEError(
            f"The target must hold numbers, but {column.name} holds text such as {typed.dropna().iloc[0]!r}."
        )
    return typed, name


def _cells(column: pd.Series) -> pd.Series:
    """The column with its text trimmed, and every spelling of a missing value as NaN."""
    if column.dtype.kind in "biufmM" or isinstance(column.dtype, pd.CategoricalDtype):
        return column

    def cleaned(cell: Any) -> Any:
        text = tidy_name(cell) if isinstance(cell, str) else None
        return cell if text is None else np.nan if text.casefold() in MISSING else text

    return pd.Series([cleaned(cell) for cell in column], index=column.index, name=column.name, dtype=object)


def _unusable(name: str, cells: pd.Series, automatic: bool) -> str | None:
    present = cells.dropna()
    if not len(present):
        return "empty"
    if present.dtype.kind == "M" or hasattr(present.iloc[0], "isoformat"):
        return "date"
    if not automatic or (isinstance(cells.dtype, pd.CategoricalDtype) and present.nunique() < len(present)):
        return None
    values = _numbers(present)
    if values.isna().mean() > 0.5:
        if _mostly(present, _DATE):
            return "date"
        unique = present.nunique() > max(0.8 * len(present), 2)
        return "identifier" if unique and (not _mostly(present, _DRESSED) or _IDENTIFIER.fullmatch(name)) else None
    whole = bool((values % 1 == 0).all() and values.is_unique)
    counts_rows = len(values) > 9 and values.iloc[0] in (0, 1) and (values.diff().iloc[1:] == 1).all()
    return "identifier" if whole and (counts_rows or _IDENTIFIER.fullmatch(name)) else None


def _mostly(cells: pd.Series, pattern: re.Pattern[str]) -> bool:
    return bool(np.mean([bool(pattern.fullmatch(str(cell))) for cell in cells.dropna()]) > 0.5)


def _numbers(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind in "biuf":
        return cells.astype(float)

    def number(cell: Any) -> float:
        try:
            return float(cell) if isinstance(cell, numbers.Number | np.bool_) or "_" not in cell else np.nan  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return np.nan

    return pd.Series([number(cell) for cell in cells], index=cells.index, name=cells.name, dtype=float)


def _typed(name: str, cells: pd.Series, hint: str = " If it holds categories, declare it as categorical.") -> pd.Series:
    """Floats, or labels if most cells are words. A mixture is an error."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return _labels(cells)
    values = _numbers(cells)
    words = values.isna() & cells.notna()
    if words.sum() > cells.notna().sum() / 2 and not (cells.nunique() > _MOST_CATEGORIES and _mostly(cells, _DRESSED)):
        return _labels(cells)
    for bad, problem in ((words, f"is not a plain number.{hint}"), (np.isinf(values), "is not finite.")):
        if bad.any():
            first = np.flatnonzero(bad)[0]
            place = f"{cells.index.name or 'row'} {cells.index[first]}"
            more = f" (the first of {bad.sum()})" if bad.sum() > 1 else ""
            raise PMEError(
                f"The column {name} is numeric, but {shorten(cells.iloc[first], 40)!r} in {place}{more} {problem}"
            )
    return values


def _labels(cells: Sequence[Any] | pd.Series) -> pd.Series:
    column = pd.Series(cells)
    return pd.Series(
        [np.nan if pd.isna(c) else str(c) for c in column], index=column.index, name=column.name, dtype=object
    )
