from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from pme_nb import Game, PMEError, from_data, proportional_values, shapley_values

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def sample(rows, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(rows, 2)) @ [[1, 0.6], [0, 0.8]], columns=["a", "b"])
    table["soil"] = rng.choice(["clay", "rock", "sand"], rows)
    chances = special.expit(1.2 * table["a"] - 0.5 * table["b"] + (table["soil"] == "rock"))
    return table.assign(y=np.where(rng.random(rows) < chances, "Yes", "No"))


def test_against_all_subsets_in_scikit_learn():
    table = sample(400, 0)
    y = table["y"] == "Yes"
    r2 = {(): 0.0}
    for size in (1, 2, 3):
        for subset in combinations(["a", "b", "soil"], size):
            x = pd.get_dummies(table[list(subset)], drop_first=True)
            chances = LogisticRegression(C=1e12, tol=1e-10, max_iter=1_000).fit(x, y).predict_proba(x)
            r2[subset] = 1 - log_loss(y, chances) / log_loss(y, np.full(len(y), y.mean()))
    game = Game(r2)
    result = from_data(table, "y", method="logistic", seed=0)
    np.testing.assert_allclose(result.shapley, shapley_values(game).astype(float), atol=1e-6)
    np.testing.assert_allclose(result.pme, proportional_values(game.dual()).astype(float), atol=1e-6)
    assert result.diagnostics["r2"] == pytest.approx(r2["a", "b", "soil"], abs=1e-6)
    assert any("'Yes' counts as 1" in note for note in result.notes)


@pytest.mark.slow
def test_the_intervals_cover():
    truth = from_data(sample(100_000, 99), "y", method="logistic", resamples=0)
    hits = []
    for seed in range(40):
        result = from_data(sample(600, seed), "y", method="logistic", seed=seed)
        hits += [getattr(truth, index).between(*result.interval(index).T.values) for index in ("shapley", "pme")]
    assert 0.88 <= np.mean(hits) <= 0.995


def test_separation_is_doubted_and_collinearity_is_not():
    table = sample(200, 0)
    with pytest.warns(UserWarning, match="separate"):
        from_data(table.assign(y=table["a"] + table["b"] > 0), "y", method="logistic")
    with pytest.warns(UserWarning, match="separate"):
        from_data(table.assign(y=table["y"].where(table["soil"] != "rock", "Yes")), "y", method="logistic")
    twins = from_data(table.assign(c=2 * table["a"]), "y", method="logistic", groups=[["a", "c"]], resamples=0)
    np.testing.assert_allclose(twins.pme, from_data(table, "y", method="logistic", resamples=0).pme, atol=1e-6)


def test_two_words_are_one_and_zero_for_every_method():
    table = sample(100, 0)
    expected = from_data(table.assign(y=(table["y"] == "Yes").astype(int)), "y", method="linear", resamples=0)
    for y in (
        table["y"],
        table["y"].astype("category"),
        table["y"].where(table.index % 2 == 0, table["y"].str.upper() + " "),
    ):
        result = from_data(table.assign(y=y), "y", method="linear", resamples=0)
        pd.testing.assert_frame_equal(result.to_frame(), expected.to_frame())


@pytest.mark.parametrize(
    ("target", "message"),
    [("a", "two values, but this one has 50"), ("soil", "Yes and No"), (["y", "a"], "one target")],
)
def test_other_targets_are_refused(target, message):
    with pytest.raises(PMEError, match=message):
        from_data(sample(50, 0), target, method="logistic")


def test_separation_bounds_nothing():
    x = np.random.default_rng(3).normal(size=(60, 3))
    with pytest.warns(UserWarning, match="separate the target"):
        result = from_data(x, x[:, 0] + x[:, 1] / 4 > 0, method="logistic", seed=0)
    assert result.exogenous == ()
    assert "pme_low" not in result.to_frame()
