import warnings

import numpy as np
import pytest
from scipy import stats

from pme_nb import Dirichlet, Discrete, Gaussian, GaussianCopula, Independent, Joint, PMEError, estimate, exact
from pme_nb.laws.draws import space_filling
from tests.oracles import floats, names

pytestmark = pytest.mark.filterwarnings("error")

LAW = Gaussian(["a", "b", "c"], corr={("a", "c"): 0.8})


def surrogate(model, law=LAW, **options):
    return estimate(model, law, **{"method": "surrogate", "seed": 0, "progress": False} | options)


def assert_close(result, truth, tolerance):
    """The errors are within the tolerance, and within twice the 95% margins."""
    for index in ("shapley", "pme", "first_order", "total"):
        value, ends, true = getattr(result, index), result.interval(index), floats(getattr(truth, index))
        margin = np.maximum(ends["high"] - value, value - ends["low"])
        np.testing.assert_allclose(value, true, atol=tolerance)
        assert (abs(value - true) <= 2 * margin + 1e-9).all()


def test_a_smooth_model_and_its_exogenous_input():
    model = "a + sin(b) + a*b/2"
    result, truth = surrogate(model, budget=60), exact(model, LAW)
    assert_close(result, truth, 0.003)
    assert (result.method, result.evaluations, result.exogenous) == ("surrogate", 60, ("c",))
    assert result.variance == pytest.approx(float(truth.variance), rel=0.01)
    assert result.pme["c"] == 0 < result.interval("pme").loc["c", "high"] < 0.01
    assert result.to_frame().equals(surrogate(model, budget=60).to_frame())


@pytest.mark.slow
def test_a_product_of_lognormals_needs_five_runs_an_input():
    marginals = {name: stats.lognorm(0.1 * (i + 1)) for i, name in enumerate(names(5))}
    law = GaussianCopula(marginals, {("x1", "x5"): 0.6})
    model = "-x1*x2^2*x3*x5/x4"
    result = surrogate(model, law, budget=25)
    assert_close(result, exact(model, law, arithmetic="float"), 0.002)
    assert "logarithm" in result.diagnostics["regressor"]


@pytest.mark.slow
def test_a_ridge_is_found():
    law = Gaussian(names(6), corr={("x1", "x6"): 0.5})
    model = "sin(x1 - x2 + x3 - x4) + x5/3"
    assert_close(surrogate(model, law, budget=100), exact(model, law, arithmetic="float"), 0.01)


def test_a_larger_design_begins_with_the_smaller_and_is_wider_than_the_law():
    rows = space_filling(LAW, 300, 1)
    np.testing.assert_allclose(rows[:70], space_filling(LAW, 70, 1), rtol=1e-13)
    assert (rows.std(axis=0) > 1.2).all()
    assert np.corrcoef(rows.T)[0, 2] == pytest.approx(0.8, abs=0.03)


def test_a_small_budget_picks_the_surrogate():
    result = estimate("a + 2*b", LAW, budget=20, seed=0)
    assert result.method == "surrogate"
    assert any("too few for pick-freeze" in note for note in result.notes)


def test_too_few_runs_are_doubted_or_refused():
    with pytest.warns(UserWarning) as warned:
        surrogate("sin(4*a)*cos(5*b) + c/10", budget=20)
    assert any("20 runs are too few" in str(warning.message) for warning in warned)
    with pytest.raises(PMEError, match="least that would do is 8"):
        surrogate("a", budget=7)
    with pytest.raises(PMEError, match="constant"):
        surrogate(lambda x: np.ones(len(x)), budget=20)


@pytest.mark.slow
def test_a_random_simulator():
    rng = np.random.default_rng(0)

    def model(x):
        return x[:, 0] + np.sin(x[:, 1]) + 0.5 * rng.normal(size=len(x))

    truth = exact("a + sin(b)", LAW)
    result = surrogate(model, budget=300, noise=True)
    assert_close(result, truth, 0.08)
    assert result.diagnostics["unexplained"] == pytest.approx(0.25 / (0.25 + float(truth.variance)), abs=0.04)
    with pytest.warns(UserWarning, match="needs noise=True"):
        surrogate(model, budget=300)


def test_failed_runs_are_left_out():
    rng = np.random.default_rng(0)

    def model(x, chance):
        return np.where(rng.random(len(x)) < chance, np.nan, x[:, 0] + x[:, 1] ** 2)

    result = surrogate(lambda x: model(x, 0.2), budget=50, on_failure="skip")
    assert_close(result, exact("a + b^2", LAW), 0.002)
    assert result.diagnostics["failed"] > 0
    with pytest.raises(PMEError, match="succeeded"):
        surrogate(lambda x: model(x, 0.6), budget=8, on_failure="skip")


@pytest.mark.slow
def test_named_outputs_each_have_their_own_zeros():
    model = {"first": "a + b^2", "second": "3*c", "flat": "1"}
    result, truth = surrogate(model, budget=40), exact(model, LAW)
    assert_close(result, truth, 0.002)
    for label in ("first", "second"):
        assert_close(result.outputs[label], truth.outputs[label], 0.002)
        assert result.outputs[label].exogenous == truth.outputs[label].exogenous
    assert result.outputs["flat"].variance == 0


@pytest.mark.slow
def test_a_series_goes_through_its_principal_components():
    times = np.linspace(0, 2, 101)
    result = surrogate(lambda x: np.sin(np.outer(x[:, 0], times)) + np.outer(x[:, 1], times**2), budget=80)
    assert result.outputs[0].variance == 0
    for step in (1, 50, 100):
        assert_close(result.outputs[step], exact(f"sin({step}*a/50) + ({step}/50)^2*b", LAW), 0.005)


@pytest.mark.slow
def test_labels_integers_and_groups():
    soil = Discrete("soil", {"clay": 0.3, "sand": 0.6, "rock": 0.1})
    law = Joint(soil, Independent({"n": stats.binom(6, 0.5), "a": stats.norm(), "b": stats.norm()}))

    def model(frame):
        return frame["soil"].map({"clay": 1, "sand": 3, "rock": 2}).astype(float) * frame["n"] + frame["a"]

    formula = "((soil == 0) + 3*(soil == 1) + 2*(soil == 2))*n + a"
    groups = {"normals": ["a", "b"]}
    assert_close(surrogate(model, law, frame=True, budget=60, groups=groups), exact(formula, law, groups=groups), 0.01)


def test_a_label_that_no_run_had_is_doubted():
    law = Joint(Discrete("soil", {"clay": 0.995, "rock": 0.005}), Gaussian(["a"]))
    with pytest.warns(UserWarning, match="soil = 'rock'"):
        surrogate(lambda x: x[:, 1] + 50 * x[:, 0], law, budget=16)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "law"), [("a*b + c^2", Dirichlet({"a": 2, "b": 3, "c": 1})), ("max(a + b, 0)", LAW)])
def test_determined_inputs_and_plateaus(model, law):
    assert_close(surrogate(model, law, budget=80), exact(model, law, arithmetic="float"), 0.01)


@pytest.mark.slow
def test_an_indicator_is_doubted_and_covered():
    with pytest.warns(UserWarning):
        result = surrogate("(a + b > 1)", budget=150)
    assert_close(result, exact("(a + b > 1)", LAW, arithmetic="float"), 0.15)


@pytest.mark.slow
@pytest.mark.parametrize("corr", [0, 0.4])
def test_many_inputs_of_which_few_are_active(corr):
    law = Gaussian(names(20), corr=corr ** abs(np.subtract.outer(range(20), range(20))))
    coefficients = np.zeros(20)
    coefficients[[0, 7, 8]] = 1, 2, -1.5
    result, truth = surrogate(lambda x: x @ coefficients, law, budget=100), exact(coefficients, law)
    assert_close(result, truth, 0.015)
    assert result.exogenous == truth.exogenous


@pytest.mark.slow
def test_many_active_inputs():
    law = Gaussian(names(18), corr=0.3)
    coefficients = np.linspace(0.5, 2, 18)
    assert_close(surrogate(lambda x: x @ coefficients, law, budget=90), exact(coefficients, law), 0.015)


@pytest.mark.slow
def test_weak_inputs_in_noise_are_not_called_exogenous():
    warnings.filterwarnings("ignore", ".*runs are too few")
    law, rng = Gaussian(["a", "b", "c"], corr=0.8), np.random.default_rng(0)
    for seed in range(3):
        result = surrogate(
            lambda x: x @ [1, 0.2, 0.2] + 1.3 * rng.normal(size=len(x)), law, budget=150, noise=True, seed=seed
        )
        assert result.exogenous == ()
        assert_close(result, exact([1, 0.2, 0.2], law), 0.3)


@pytest.mark.slow
def test_a_heavy_tail_is_followed_beyond_the_runs():
    law = Independent({"a": stats.lognorm(1), "b": stats.norm()})
    assert_close(surrogate("a + 2*b", law, budget=60), exact("a + 2*b", law), 0.002)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "marginal", "doubt"),
    [
        ("a + 50*b", stats.lognorm(2), "values of a beyond those that were run"),
        ("a + b", stats.pareto(2.5), "values of a beyond those that were run"),
        ("exp(1.5*a) + 9*b", stats.norm(), "values of a beyond those that were run"),
        ("a + 10*b", stats.pareto(1.5), "The variance of a is infinite"),
    ],
)
def test_variance_from_beyond_the_runs_is_doubted(model, marginal, doubt):
    with pytest.warns(UserWarning) as warned:
        surrogate(model, Independent({"a": marginal, "b": stats.norm()}), budget=60)
    assert any(doubt in str(warning.message) for warning in warned)


def test_inputs_with_a_pair_of_levels_that_no_run_had_are_not_exogenous():
    flag = {0: 0.95, 1: 0.05}
    law = Joint(Gaussian(["a"]), Discrete("j", flag), Discrete("k", flag))
    with pytest.warns(UserWarning, match="j = 1 with k = 1"):
        assert surrogate("a + 20*j*k", law, budget=20).exogenous == ()


@pytest.mark.slow
@pytest.mark.parametrize("noise", [False, True])
def test_a_fit_that_has_found_nothing_calls_nothing_exogenous(noise):
    rng = np.random.default_rng(2)
    model = (lambda x: rng.normal(size=len(x))) if noise else "(a + b > 4)"
    with pytest.warns(UserWarning):
        assert surrogate(model, budget=90, noise=noise).exogenous == ()
