import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression, LogisticRegression

from pme_nb import Gaussian, Independent, PMEError, cases, exact, from_data
from pme_nb.laws.draws import redraw
from pme_nb.surrogates.covariance import Covariance
from pme_nb.surrogates.mixture import Mixture
from pme_nb.surrogates.tuning import with_missed_effects
from tests import oracles
from tests.oracles import floats, names

CASE = cases.Case("", "x1 + sin(2*x2) + x1*x2", Gaussian(names(3), corr={("x1", "x3"): 0.9}))


def assert_covered(result, truth):
    """Twice a 95% margin is over four standard errors."""
    for index in ("shapley", "pme"):
        value, ends = getattr(result, index), result.interval(index)
        margin = np.maximum(ends["high"] - value, value - ends["low"])
        assert (abs(value - floats(getattr(truth, index))) <= 2 * margin + 1e-12).all()
        assert margin.max() < 0.15


def test_redrawing_keeps_a_mixture():
    covariances = np.array([[[1, 0.8], [0.8, 1]], [[0.2, -0.1], [-0.1, 0.3]]])
    law, rng = Mixture("ab", np.array([0.3, 0.7]), np.array([[0.0, 0], [1, 2]]), covariances), np.random.default_rng(0)
    x = law.sample(rng.random((40_000, 2)))
    new = redraw(law, x, np.array([False, True]), rng.random((40_000, 2)))
    second_moments = 0.3 * covariances[0] + 0.7 * (covariances[1] + [[1, 2], [2, 4]])
    np.testing.assert_allclose(new.T @ new / 40_000, second_moments, atol=0.05)


@pytest.mark.slow
def test_against_exact_with_noise():
    table = CASE.sample(600, seed=0)
    table["Y"] += 0.3 * np.random.default_rng(0).normal(size=600)
    result = from_data(table, "Y", seed=0)
    assert (result.method, result.exogenous) == ("surrogate", ("x3",))
    assert "Chose surrogate" in result.notes[0]
    assert result.diagnostics["unexplained"] == pytest.approx(0.09 / table["Y"].var(), rel=0.4)
    assert_covered(result, exact(*CASE))


@pytest.mark.slow
def test_the_robot_arm():
    truth = oracles.reference("robot_arm.json")["true"]
    result = from_data(oracles.REFERENCE / "robot_arm.csv", "Y", method="surrogate", resamples=0, seed=0)
    assert result.exogenous == ("A1",)
    assert result.diagnostics["law"] == "a Gaussian-mixture copula"
    np.testing.assert_allclose(result.pme, truth["pme"], atol=0.025)


def test_a_regressor_and_a_law_of_ones_own():
    law = Gaussian(["x3", "x1", "x2"], corr=0.5)
    table = cases.Case("", "x1 + 2*x2", law).sample(50, seed=0)[[*names(3), "Y"]]
    regressor = LinearRegression()
    result = from_data(table, "Y", method="surrogate", regressor=regressor, inputs=law, seed=0)
    np.testing.assert_allclose(result.shapley, floats(exact("x1 + 2*x2", law).shapley[names(3)]), atol=0.002)
    assert not hasattr(regressor, "coef_")


def test_a_wrong_law_is_reported():
    law = Independent(dict.fromkeys(names(3), stats.norm()))
    with pytest.warns(UserWarning, match="fits poorly"):
        result = from_data(CASE.sample(300, seed=0), "Y", method="surrogate", inputs=law, resamples=0, seed=0)
    assert any("fits poorly" in note for note in result.notes)


def test_a_categorical_input():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"kind": rng.choice(list("abc"), 400), "dose": rng.normal(size=400), "spare": rng.random(400)})
    table["y"] = table["kind"].map({"a": 0, "b": 3, "c": 0}) + table["dose"]
    result = from_data(table, "y", method="surrogate", resamples=0, seed=0)
    np.testing.assert_allclose(result.pme, [2 / 3, 1 / 3, 0], atol=0.06)


@pytest.mark.slow
def test_auto_keeps_a_linear_fit_and_warns_of_noise():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(250, 2))
    assert from_data(x, x @ [1, 2] + rng.normal(size=250), seed=0).method == "linear"
    with pytest.warns(UserWarning, match="cannot support"):
        result = from_data(x, rng.normal(size=250), seed=0)
    assert "cannot support" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regressor": LogisticRegression()}, "regressor"),
        ({"inputs": Gaussian(["a"])}, "must be the table's"),
        ({"resamples": 1}, "at least 2"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(PMEError, match=message):
        from_data(CASE.sample(30, seed=0), "Y", method="surrogate", **options)


@pytest.mark.slow
def test_a_weak_effect_with_no_trend_is_revived():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1.7, 1.7, size=(1_000, 3))
    y = 2 * np.sin(3 * x[:, 0]) + 0.4 * (np.abs(x[:, 1]) - 0.85) + 0.2 * rng.normal(size=1_000)
    rates = with_missed_effects(Covariance(np.array([1, 1e-4, 1e-4]), 0.01), x, y).rates
    assert rates[1] > 0.01 > rates[2]


def test_copied_rows_do_not_pass_for_a_good_fit():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)), columns=list("aby"))
    with pytest.warns(UserWarning, match="cannot support"):
        result = from_data(pd.concat([noise] * 3), "y", seed=0)
    assert "100 rows are exact copies" in result.notes[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The data cannot support")
def test_weak_inputs_in_strong_noise_stay_in_the_fit():
    case = cases.Case("", "x1 + x2/5 + x3/5", Gaussian(names(3), corr=0.9))
    truth = floats(exact(*case).pme)
    for seed in range(3):
        table = case.sample(500, seed=seed)
        table["Y"] += table["Y"].std() * np.random.default_rng(seed).normal(size=500)
        result = from_data(table, "Y", method="surrogate", seed=seed)
        assert result.exogenous == ()
        assert (result.interval("pme")["high"] >= truth).all()


@pytest.mark.slow
def test_a_wide_nonlinear_table_gets_both_indices():
    x = np.random.default_rng(0).normal(size=(500, 25))
    result = from_data(x, x[:, 3] * x[:, 20] + x[:, 3] + np.sin(2 * x[:, 9]), seed=0)
    truth = exact("x4*x21 + x4 + sin(2*x10)", Gaussian(names(25)))
    assert (result.method, result.exogenous) == ("surrogate", truth.exogenous)
    assert_covered(result, truth)


def test_the_draws_of_a_mixture_move_little_with_their_uniforms():
    covariances = np.array([[[1, 0.8], [0.8, 1]], [[0.2, -0.1], [-0.1, 0.3]]])
    law = Mixture("ab", np.array([0.3, 0.7]), np.array([[0.0, 0], [1, 2]]), covariances)
    u = np.column_stack([np.linspace(0.001, 0.999, 999), np.full(999, 0.5)])
    x = law.sample(u)
    below = 0.3 * stats.norm.cdf(x[:, 0]) + 0.7 * stats.norm.cdf(x[:, 0], 1, np.sqrt(0.2))
    np.testing.assert_allclose(below, u[:, 0], atol=1e-9)
    assert np.abs(np.diff(x, axis=0)).max() < 0.3
