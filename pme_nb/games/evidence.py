"""What lets a user judge a fit to a table, or to a simulator's runs, by eye."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Evidence:
    """A sample of a table's rows, with what a fit makes of them.

    Attributes
    ----------
    observed, predicted
        The output of each row, and its prediction by a fit that did not see that row.
    names, categorical
        The name of each input column, and whether its numbers are codes of categories.
    rows
        The inputs of each row.
    drawn
        As many draws from the fitted or given law, or `None` if there is no law to judge.
    """

    observed: np.ndarray
    predicted: np.ndarray
    names: tuple[str, ...]
    categorical: np.ndarray
    rows: np.ndarray
    drawn: np.ndarray | None = None
