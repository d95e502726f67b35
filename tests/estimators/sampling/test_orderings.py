import numpy as np
import pytest
from scipy import stats

from pme_nb import Gaussian, Independent, Joint, PMEError, estimate, exact, from_data
from tests import oracles
from tests.oracles import floats, names


def assert_within_five_standard_errors(result, truth, indices):
    for index in indices:
        value, ends = getattr(result, index), result.interval(index)
        error = np.maximum(ends["high"] - value, value - ends["low"]) / 2.1
        assert (np.abs(value - floats(getattr(truth, index))) <= 5 * error + 1e-10).all()
        assert error.max() < 0.02


@pytest.mark.parametrize("groups", [None, {"g": ["x1", "x5", "x9"], "h": ["x2", "x3"]}])
@pytest.mark.parametrize("seed", range(3))
def test_linear_models_against_exact(seed, groups):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(12, 13))
    law, beta = Joint(Gaussian(names(12), cov=root @ root.T), Gaussian(["a", "b"])), rng.normal(size=14)
    beta[[2, 6, 13]] = 0
    result, truth = (
        estimate(beta, law, method="orderings", budget=4_096, groups=groups, seed=0),
        exact(beta, law, groups=groups),
    )
    assert_within_five_standard_errors(result, truth, ["shapley", "pme", "first_order", "total"])
    assert result.exogenous == truth.exogenous == tuple(result.pme.index[result.pme == 0])
    assert result.variance == pytest.approx(truth.variance)


@pytest.mark.slow
def test_a_black_box_with_many_inputs():
    law = Joint(Gaussian(names(24), corr={("x1", "x2"): 0.8, ("x2", "x3"): 0.4}), Independent({"u": stats.uniform()}))
    model = "3*x1 + x3*x4 + x5^2 + 4*u"
    result = estimate(model, law, method="orderings", budget=400_000, seed=0)
    assert_within_five_standard_errors(result, exact(model, law), ["shapley", "pme", "total"])
    assert result.exogenous == exact(model, law).exogenous
    assert result.shapley["x9"] == 0
    assert 350_000 < result.evaluations <= 400_000


def test_regression_against_r():
    expected = oracles.reference("swiss.json")
    result = from_data(oracles.REFERENCE / "swiss.csv", "Fertility", method="orderings", resamples=10, seed=0)
    # A gain is at most R², so five standard errors of 32,768 orderings are under 0.01.
    np.testing.assert_allclose(result.shapley, expected["lmg"], atol=0.01)
    np.testing.assert_allclose(result.pme, expected["pmvd"], atol=0.01)


def test_auto_samples_orderings_of_a_wide_table():
    x = np.random.default_rng(0).normal(size=(400, 30))
    result = from_data(x, x[:, :3].sum(axis=1), resamples=0, seed=0)
    assert result.exogenous == tuple(names(30)[3:])
    assert result.pme.sum() == pytest.approx(1)


def test_a_singular_covariance_is_refused():
    with pytest.raises(PMEError, match="invertible"):
        estimate([1.0, 2.0], Gaussian(names(2), corr=1), method="orderings")
