"""Rows that summarise the rows above them: subtotals amid a table, and rows at its foot that have no label."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import pandas as pd

from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing

# The label of a row of statistics in or under a table, in English, German or French.
SUMMARY_LABEL = re.compile(
    r"""
    (?:
        (?P<total>  (?: grand[ ] | sub-? )? (?: totals? | sum | summe | gesamt | somme ) \b .* )  # Grand total 2024
      | (?P<centre> mean | average | avg | moyenne | mittelwert | median )
      | (?P<end>    min (?:imum)? | max (?:imum)? )
      | (?P<spread> sd | std | st \.? [ ]? dev \.? | standard[ ]deviation | variance )            # St. dev.
      | count
    )
    \s* :?                                                                                        # Mean:
    """,
    re.VERBOSE | re.IGNORECASE,
)

# A subtotal may also name its group, as in "North Total" or "Mean 2022".
_WORD_OF_SUBTOTAL = re.compile(
    r"\b(?:(?:sub)?totals?|sum|(?:zwischen)?summe|gesamt|somme|mean|average|avg|moyenne|mittelwert)\b", re.IGNORECASE
)

_LABELS_TRIED = 20  # enough to tell subtotals from chance matches

# A label that more of the rows have, such as "max", is a level of a factor.
_LARGEST_SHARE_OF_SUMMARIES = 0.1

# Sums and means are sought in this many last rows. More would allow a longer footer, but also more chance matches.
_MAX_FOOTER_ROWS = 8

# Among fewer numbers than this, one is too likely to equal the sum or mean of the others by chance.
_MIN_BODY_ROWS = 5
_MIN_ROWS_OF_SUBTOTAL = 2  # its label makes chance unlikely

# A match may be off by this many standard deviations of its column, since printed sums and means are rounded.
_TOLERANCE = 2e-3
_TOLERANCE_OF_SUBTOTAL = 0.05


def without_summaries(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table without its subtotals and its foot of sums or means, and notices on those."""
    values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    words = frame.where(np.isnan(values))
    is_subtotal = _subtotals(values, _has_label(words, _WORD_OF_SUBTOTAL.search))
    notices = []
    if is_subtotal.any():
        notices.append(f"Left out as sums or means of the rows above: {_lines(frame[is_subtotal])}.")
    frame, on_foot = _without_foot(frame[~is_subtotal], values[~is_subtotal])

    suspects = frame[_has_label(words.loc[frame.index], SUMMARY_LABEL.fullmatch)]
    if 0 < len(suspects) <= _LARGEST_SHARE_OF_SUMMARIES * len(frame):
        notices.append(Doubt(f"Labelled like a total or a statistic, but counted as data: {_lines(suspects)}."))
    return frame, notices + on_foot


def _has_label(words: pd.DataFrame, matches: Callable[[str], object]) -> np.ndarray:
    """For each row, whether one of its words matches."""
    found = np.zeros(len(words), dtype=bool)
    for _, column in words.items():
        labels = [cell for cell in column.dropna().unique() if isinstance(cell, str) and matches(cell)]
        if labels:
            found |= column.isin(labels).to_numpy()
    return found


def _subtotals(values: np.ndarray, is_labelled: np.ndarray) -> np.ndarray:
    """Flag the labelled rows that summarise their groups, unless most do not, as when "mean" is a factor's level."""
    positions = np.flatnonzero(is_labelled).tolist()
    is_subtotal = np.zeros(len(values), dtype=bool)
    answers = _summarise_their_groups(values, positions)
    first_ones = list(islice(answers, _LABELS_TRIED))
    if 2 * sum(first_ones) >= len(first_ones):
        is_subtotal[positions] = [*first_ones, *answers]
    return is_subtotal


def _summarise_their_groups(values: np.ndarray, positions: list[int]) -> Iterator[bool]:
    """Whether each of these rows holds the sums or means of the rows between it and the one before."""
    group = values[:0]
    start = 0
    for position in positions:
        if position > start:  # or else it is a second statistic of the same group
            group = values[start:position]
        is_shared = (group == values[position]).all(axis=0)  # as the year of the group is
        row = np.where(is_shared, np.nan, values[position])
        yield _summarises(row, group, _MIN_ROWS_OF_SUBTOTAL, _TOLERANCE_OF_SUBTOTAL)
        start = position + 1


def _without_foot(frame: pd.DataFrame, values: np.ndarray) -> tuple[pd.DataFrame, list[str]]:
    """Cut the table at the first of its last rows that holds the sums or means of all rows above, with a notice."""
    earliest = max(len(frame) - _MAX_FOOTER_ROWS, _MIN_BODY_ROWS)
    for position in range(earliest, len(frame)):
        if _summarises(values[position], values[:position], _MIN_BODY_ROWS, _TOLERANCE):
            lines = _lines(frame.iloc[position:])
            return frame.iloc[:position], [f"Left out as sums or means of the rows above, and what follows: {lines}."]
    return frame, []


def _lines(rows: pd.DataFrame) -> str:
    return f"{rows.index.name} {listing(rows.index)}"


def _summarises(row: np.ndarray, above: np.ndarray, least_rows: int, deviations: float) -> bool:
    """Whether a row holds the sums of at least two and at least half of the numeric columns, or the means of all."""
    comparable = np.isfinite(row) & (np.isfinite(above).sum(axis=0) >= least_rows)
    if comparable.sum() < 2:
        return False
    row = row[comparable]
    body = np.ma.masked_invalid(above[:, comparable])
    with np.errstate(all="ignore"):
        tolerance = deviations * body.std(axis=0)
        is_sum = np.abs(row - body.sum(axis=0)) < tolerance
        is_mean = np.abs(row - body.mean(axis=0)) < tolerance
    # The centre point of a design is the mean of its inputs, and also their sum if they are centred on 0.
    # So a sum counts only where it is no mean, and a mean must match in every column.
    holds_sums = np.sum(is_sum & ~is_mean) >= max(2, len(row) / 2)
    return bool(holds_sums or is_mean.all())
