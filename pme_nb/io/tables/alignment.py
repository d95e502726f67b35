"""Pair the rows of a table with those of a target that was passed apart from it."""

import numpy as np
import pandas as pd

from pme_nb.support.errors import PMEError

_ADVICE = "Put them in one data frame, or pass .to_numpy() to pair the rows by position."


def by_label(frame: pd.DataFrame, target: pd.Series) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    """The rows whose labels are in both, in the same order, and a notice unless the labels were the same already."""
    target = _with_levels_ordered(target, frame.index)
    if target.index.equals(frame.index):
        return frame, target, []
    check_labels_match(frame.index, target.index, "the table and the target")
    positions = target.index.get_indexer(frame.index)
    shared = positions >= 0
    count = int(shared.sum())
    notice = "Matched the target to the table by row label."
    if count < max(len(frame), len(target)):
        notice += (
            f" Left out for want of a match: {len(frame) - count:,} of the table's {len(frame):,} rows, "
            f"and {len(target) - count:,} of the target's {len(target):,}."
        )
    return frame[shared], target.iloc[positions[shared]], [notice]


def check_positions_match(rows: int, target: pd.DataFrame) -> None:
    """Refuse a target that cannot be paired by position with a table of this many rows."""
    if len(target) != rows:
        shape = target.shape if target.shape[1] > 1 else (len(target),)
        raise PMEError(f"The target has shape {shape}, but the table has {rows} rows.")
    if not _counts_rows(target.index) and set(target.index) == set(range(rows)):
        raise PMEError(f"The target's rows are in another order than the table's, to judge by their labels. {_ADVICE}")


def check_labels_match(first: pd.Index, second: pd.Index, both: str) -> None:
    """Refuse two differing sets of row labels, unless equal labels surely mean the same run. `both` names them."""
    if first.has_duplicates or second.has_duplicates:
        problem = "some of them repeat"
    elif first.nlevels != second.nlevels or _have_other_names(first, second):
        problem = "they are not of the same kind"
    elif _may_be_renumbered(first, second) or _may_be_renumbered(second, first):
        problem = "one of them only counts 0, 1, 2, ..., so its rows may be in another order or renumbered"
    elif not first.isin(second).any():
        problem = "they have none in common"
    else:
        return
    raise PMEError(
        f"The row labels of {both} differ ({len(first):,} and {len(second):,} rows), and {problem}. {_ADVICE}"
    )


def _with_levels_ordered(target: pd.Series, labels: pd.Index) -> pd.Series:
    names = list(labels.names)
    if len(set(names) - {None}) == len(names) > 1 and set(target.index.names) == set(names):
        return target.reorder_levels(names)
    return target


def _have_other_names(first: pd.Index, second: pd.Index) -> bool:
    return any(None not in pair and pair[0] != pair[1] for pair in zip(first.names, second.names, strict=True))


def _may_be_renumbered(labels: pd.Index, other: pd.Index) -> bool:
    """Whether `labels` may come from `reset_index`. They are trusted if `other` is what a filter leaves of them."""
    if labels.name is not None or not _counts_rows(labels):
        return False
    is_filtered = len(other) < len(labels) and other.isin(labels).all() and not _counts_rows(other)
    return not is_filtered


def _counts_rows(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))
