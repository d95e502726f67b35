"""Rows that come in sets, as repeated measurements of one specimen do, but whose inputs are not all equal."""

import numpy as np

from pme_nb.models.dataset import Dataset
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing

_LEAST_SETS = 8  # fewer are more likely the levels of a factor

# A column describes the sets if it is constant in each, and has a value of its own for this share of them.
_DISTINCT_SHARE = 0.6


def doubts_about_clusters(data: Dataset) -> list[Doubt]:
    """A doubt if the value of one column fixes that of other measured ones, in sets of several rows."""
    for key in np.argsort(~data.categorical, kind="stable"):
        _, first_rows, set_of_row = np.unique(data.x[:, key], return_index=True, return_inverse=True)
        sets = len(first_rows)
        if not _LEAST_SETS <= sets <= len(data.x) / 2:
            continue
        by_set = data.x[first_rows]
        is_shared = (data.x == by_set[set_of_row]).all(axis=0)
        measured = [i for i in np.flatnonzero(is_shared & ~data.categorical) if _describes_sets(by_set[:, i])]
        if not measured or (is_shared.all() and not data.categorical[key]):  # plain replicates are allowed for
            continue
        names = np.array(data.names)
        advice = "Average each set first."
        if data.categorical[key]:
            advice += f" Leave out {names[key]} if it only names the sets, since it takes the others' shares."
        return [
            Doubt(
                f"The rows come in {sets:,} sets that share their {listing(names[is_shared])}, as repeated "
                "measurements of one specimen would. If a set also shares an error, any input can seem to matter, "
                f"Q² is too high, and the intervals are too narrow. {advice}"
            )
        ]
    return []


def _describes_sets(values: np.ndarray) -> bool:
    """`values` are in the order of the key. If they only rise or fall, they are the key itself on another scale."""
    steps = np.diff(values)
    return len(np.unique(values)) > _DISTINCT_SHARE * len(values) and steps.min() < 0 < steps.max()
