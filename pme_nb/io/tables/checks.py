"""The reasons to doubt a clean dataset, whichever method is to analyse it."""

from dataclasses import replace

import numpy as np

from pme_nb.io.tables.clusters import doubts_about_clusters
from pme_nb.io.tables.codes import doubts_about_codes
from pme_nb.io.tables.derived_columns import doubts_about_derived_columns
from pme_nb.io.tables.outliers import doubts_about_outliers
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.support.doubts import Doubt


def doubts_about(data: Dataset, players: Players) -> list[Doubt]:
    """Doubts about codes such as -999, outliers, rows in sets, and inputs that are functions of other columns."""
    doubts, coded_rows = doubts_about_codes(data)
    about_clusters = doubts_about_clusters(data)
    if coded_rows.any():
        # Codes look like outliers, hide a true relation between columns, and make up one where they share their rows.
        x, y = data.x[~coded_rows], data.y[~coded_rows]
        if len(y) == 0 or not np.ptp(x, axis=0).all():
            return doubts + about_clusters
        data = replace(data, x=x, y=y, weights=None)
    # What the rows of a set share would also look like functions of each other.
    return doubts + doubts_about_outliers(data) + (about_clusters or doubts_about_derived_columns(data, players))
