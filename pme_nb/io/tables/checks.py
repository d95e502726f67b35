"""The reasons to doubt a clean dataset, whichever method is to analyse it."""

from dataclasses import replace

import numpy as np

from pme_nb.io.tables.codes import doubts_about_codes
from pme_nb.io.tables.derived_columns import doubts_about_derived_columns
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.support.doubts import Doubt


def doubts_about(data: Dataset, players: Players) -> list[Doubt]:
    """A doubt for each code such as -999, and for each input that is a function of other columns."""
    doubts, coded_rows = doubts_about_codes(data)
    if coded_rows.any():
        # Codes hide a true relation between columns, and make up a false one where they share their rows.
        x, y = data.x[~coded_rows], data.y[~coded_rows]
        if len(y) == 0 or not np.ptp(x, axis=0).all():
            return doubts
        data = replace(data, x=x, y=y, weights=None)
    return doubts + doubts_about_derived_columns(data, players)
