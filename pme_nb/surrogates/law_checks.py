"""How well a law fits a table, judged by telling its draws from the rows."""

import numpy as np

from pme_nb.laws.draws import uniforms
from pme_nb.laws.law import InputLaw
from pme_nb.models.dataset import Dataset
from pme_nb.support.doubts import Doubt

_MOST_CLASSIFIED_ROWS = 5_000  # more rows would cost time, and hardly change the AUC
_POOR_LAW_AUC = 0.62  # a heuristic: a lower value would flag more laws that are good enough

# Rows below this quantile of the weights are thinned out in proportion to their weight, down to so many rows.
_SHARE_THINNED = 0.98
_LEAST_TYPICAL_ROWS = 20


def drawn_rows(law: InputLaw, count: int, seed: int) -> np.ndarray:
    """Independent draws from the law.

    They come from a child of the seed's stream. A table is often simulated with the same seed, and each draw would
    then be the twin of a row.
    """
    (rng,) = np.random.default_rng(seed).spawn(1)
    return law.sample(uniforms(rng, count, len(law.names)))


def typical_rows(data: Dataset) -> np.ndarray:
    """The numbers of distinct rows that follow the table's law. Light rows are thinned out, and heavy ones all kept."""
    if data.weights is None:
        return np.arange(len(data.x))
    chances = data.weights / np.quantile(data.weights, _SHARE_THINNED)
    draws = np.random.default_rng(0).random(len(chances))
    return np.sort(np.argsort(draws / chances)[: max(int((draws < chances).sum()), _LEAST_TYPICAL_ROWS)])


def two_sample_auc(law: InputLaw, x: np.ndarray, seed: int) -> float:
    """A classifier two-sample test: the cross-validated AUC for telling the rows `x` from drawn ones.

    An AUC of 0.5 means that the classifier cannot tell them apart, and 1 that it always can. A good fit often scores a
    little under 0.5, because the law has seen the rows of both folds: what one fold has too much of, the other lacks.
    """
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.model_selection import cross_val_score

    real = x[:_MOST_CLASSIFIED_ROWS]
    drawn = drawn_rows(law, len(real), seed)
    is_drawn = np.repeat([0, 1], len(real))
    # A small model and two folds keep this check quick.
    classifier = HistGradientBoostingClassifier(max_iter=60, learning_rate=0.15, max_leaf_nodes=15, random_state=0)
    return float(cross_val_score(classifier, np.vstack([real, drawn]), is_drawn, scoring="roc_auc", cv=2).mean())


def note_on_auc(auc: float) -> str:
    """What `two_sample_auc` says of a law. It is a `Doubt` if the law fits poorly."""
    score = f"the table's rows from that law's draws (AUC {auc:.2f}, where guessing gives 0.5)"
    if auc > _POOR_LAW_AUC:
        return Doubt(f"A classifier can tell {score}. The law fits poorly, so the indices may be biased.")
    return f"A classifier can hardly tell {score}."
