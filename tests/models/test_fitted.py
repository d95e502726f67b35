"""Fitted estimators as models, with their training table as the law."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeClassifier

from pme_nb import Discrete, Gaussian, Joint, PMEError, estimate
from pme_nb.api.input_laws import read_law, with_notes_of_law
from pme_nb.games.outputs import constant_effects
from pme_nb.laws.draws import uniforms
from pme_nb.models.study import Study
from tests.frames import typed_frame

RNG = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "soil": RNG.choice(["sand", "clay", "loam"], 600),
        "grade": pd.Categorical(RNG.choice([30, 10], 600), [30, 10]),
        "wet": RNG.random(600) < 0.4,
        "floors": RNG.integers(1, 5, 600),
        "load": RNG.normal(size=600),
    }
)
X["proxy"] = X["load"] + 0.5 * RNG.normal(size=600)
TERMS = pd.DataFrame({"soil": 2.0 * (X["soil"] == "loam"), "grade": 1.0 * (X["grade"] == 10)}).join(
    X[["wet", "floors", "load"]].astype(float)
)
Y = TERMS.sum(axis=1)
WORDS = np.array(["low", "mid", "high"])[np.digitize(Y, [3, 5])]


@pytest.fixture(scope="module")
def law():
    return read_law(X)


def pipeline(last):
    encoder = (OneHotEncoder(), ["soil", "grade", "wet", "floors"])
    return make_pipeline(make_column_transformer(encoder, ("passthrough", ["load"])), last)


def outputs_and_rows(model, law):
    x = law.sample(uniforms(np.random.default_rng(1), 50, len(law.names)))
    return Study.of(model, law).model(x), typed_frame(x, law)


def notes(model, law):
    effects = constant_effects(law.names, with_intervals=False)
    return " ".join(with_notes_of_law(effects, law, Study.of(model, law).model).notes)


@pytest.mark.parametrize("frame", [False, True])
def test_a_pipeline_shows_the_features_that_it_uses(frame):
    fitted = pipeline(LinearRegression()).fit(X, Y)
    result = estimate(fitted, X[X.columns[::-1]], budget=2**15, seed=0, frame=frame)
    assert result.exogenous == ("proxy",)
    assert result.pme["proxy"] == 0 < 0.05 < result.shapley["proxy"]
    np.testing.assert_allclose(result.pme[TERMS.columns], TERMS.var() / TERMS.var().sum(), atol=0.02)


def test_each_output_of_a_regressor_has_its_own_features():
    fitted = pipeline(LinearRegression()).fit(X, TERMS[["soil", "load"]])
    result = estimate(fitted, X, budget=2**12, seed=0)
    assert (result.outputs[0].pme["soil"], result.outputs[1].pme["load"]) == pytest.approx((1, 1))
    assert result.pme["proxy"] == 0


def test_boosted_trees_get_their_categories():
    table = X[["grade", "soil", "load"]].astype({"soil": "category"})
    fitted = HistGradientBoostingRegressor(max_iter=5, max_depth=1).fit(table, TERMS["soil"])
    assert estimate(fitted, table, budget=1_024, seed=0).exogenous == ("grade", "load")


def test_an_estimator_without_names_gets_its_columns_by_position():
    for table in (X.set_axis(range(6), axis="columns"), X):
        steps = make_column_transformer((OneHotEncoder(), [0, 1]), ("passthrough", [4]))
        training = X.to_numpy() if table is X else table
        fitted = make_pipeline(steps, LinearRegression()).fit(training, Y)
        outputs, rows = outputs_and_rows(fitted, read_law(table))
        np.testing.assert_array_equal(outputs, fitted.predict(rows.to_numpy() if table is X else rows))
    with pytest.raises(PMEError, match="6 columns without names, but the law has 7"):
        estimate(fitted, X.assign(y=Y))


def test_the_labels_of_any_law_reach_a_pipeline():
    steps = make_column_transformer((OneHotEncoder(), ["soil"]), ("passthrough", ["load"]))
    fitted = make_pipeline(steps, LinearRegression()).fit(X[["soil", "load"]], TERMS["soil"] + X["load"])
    law = Joint(Gaussian(["load"]), Discrete("soil", {"loam": 0.5, "clay": 0.5}))
    np.testing.assert_allclose(estimate(fitted, law, budget=4_096, seed=0).pme, [0.5, 0.5], atol=0.01)


def test_a_column_that_the_estimator_never_saw_is_noted():
    assert "not fitted to these columns: y" in notes(pipeline(LinearRegression()).fit(X, Y), read_law(X.assign(y=Y)))


@pytest.mark.parametrize("classes", [WORDS, np.digitize(Y, [3, 5]), np.where(Y > 4, "yes", "no")])
def test_a_classifier_gives_its_probabilities(law, classes):
    fitted = pipeline(LogisticRegression()).fit(X, classes)
    outputs, rows = outputs_and_rows(fitted, law)
    expected = pd.DataFrame(fitted.predict_proba(rows), columns=fitted.classes_.astype(str))
    assert outputs.to_dict("list") == expected.drop(columns="no", errors="ignore").to_dict("list")
    assert "through its probabilities" in notes(fitted, law)
    np.testing.assert_array_equal(outputs_and_rows(fitted.predict_proba, law)[0], expected)


def test_predicted_numbers_stay_and_predicted_words_become_indicators(law):
    binary = pipeline(LogisticRegression()).fit(X, (Y > 4).astype(int))
    ordinal = pipeline(LogisticRegression()).fit(X, np.digitize(Y, [3, 5]))
    for model, fitted in ((binary, binary), (ordinal.predict, ordinal)):
        outputs, rows = outputs_and_rows(model, law)
        np.testing.assert_array_equal(outputs, fitted.predict(rows))
    worded = pipeline(RidgeClassifier()).fit(X, WORDS)
    for model in (worded, worded.predict):
        outputs, rows = outputs_and_rows(model, law)
        assert outputs.idxmax(axis=1).tolist() == worded.predict(rows).tolist()


def test_a_classifier_of_several_targets(law):
    targets = np.column_stack([WORDS, np.where(X["wet"], "yes", "no")])
    fitted = pipeline(DecisionTreeClassifier(max_depth=3, random_state=0)).fit(X, targets)
    outputs, rows = outputs_and_rows(fitted, law)
    assert list(outputs) == ["0: high", "0: low", "0: mid", "1: yes"]
    np.testing.assert_array_equal(outputs["1: yes"], fitted.predict_proba(rows)[1][:, 1])
