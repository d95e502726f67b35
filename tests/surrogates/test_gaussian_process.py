from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from pme_nb.surrogates.covariance import Covariance, Warps
from pme_nb.surrogates.gaussian_process import posterior

RATES = np.array([0.5, 2, 1])


def sample(rows=60):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, 3))
    return x, np.sin(x.sum(axis=1)) + 0.1 * rng.normal(size=rows), 2 * rng.normal(size=(40, 3))


def full(x, smooth):
    warps = Warps(np.array([0.2, 0, -0.3]), np.zeros(3), np.array([True, False, True]), x.min(axis=0), x.max(axis=0))
    return Covariance(RATES, 0.1, smooth, 0.7, warps, np.array([[0.3, -1], [0.5, 0.2], [-0.4, 0.1]]))


@pytest.mark.parametrize("smooth", [False, True])
def test_the_process_against_scikit_learn(smooth):
    x, y, new = sample()
    ours = posterior(Covariance(RATES, 0.1, smooth), x, y)
    kernel = RBF(np.sqrt(3) / RATES) if smooth else Matern(np.sqrt(5) / RATES, nu=2.5)
    theirs = GaussianProcessRegressor(kernel, alpha=0.1, optimizer=None)
    np.testing.assert_allclose(ours.mean(new), theirs.fit(x, y).predict(new), atol=1e-10)

    errors, variances = ours.leave_one_out()
    mean, std = theirs.fit(x[1:], y[1:]).predict(x[:1], return_std=True)
    assert errors[0] == pytest.approx(y[0] - mean[0])
    assert variances[0] == pytest.approx(ours.signal_variance * (std[0] ** 2 + 0.1))


def test_draws_have_the_posterior_mean_and_covariance():
    x, y, new = sample()
    ours = posterior(Covariance(RATES, 0.1), x, y)
    theirs = GaussianProcessRegressor(Matern(np.sqrt(5) / RATES, nu=2.5), alpha=0.1, optimizer=None).fit(x, y)
    mean, cov = theirs.predict(new, return_cov=True)
    draws = ours.draws(40_000, 2.0, new, np.random.default_rng(0))(new)
    np.testing.assert_allclose(draws.mean(axis=1), mean, atol=1e-8)
    np.testing.assert_allclose(np.cov(draws) / (4 * ours.signal_variance), cov, atol=0.05)


@pytest.mark.parametrize("form", ["plain", "rough", "smooth"])
def test_the_gradient_against_finite_differences(form):
    x, y, _ = sample()
    covariance = Covariance(RATES, 0.1) if form == "plain" else full(x, form == "smooth")
    vector, bounds = covariance.parameters()
    expected = optimize.approx_fprime(vector, lambda trial: covariance.with_parameters(trial).loss(x, y)[0])
    assert len(bounds) == len(vector)
    np.testing.assert_allclose(covariance.loss(x, y)[1], expected, atol=1e-5)


def test_the_compiled_mean_is_the_plain_one():
    x, y, new = sample()
    covariance = full(x, smooth=True)
    z = covariance.features(x)
    weights = np.linalg.solve(covariance.between(z, z) + 0.1 * np.eye(len(y)), y)
    expected = covariance.between(covariance.features(new), z) @ weights
    np.testing.assert_allclose(posterior(covariance, x, y).mean(new), expected, atol=1e-9)


def test_a_warp_is_a_box_cox_transform_and_then_a_line():
    warps = Warps(np.array([0.5]), np.zeros(1), np.array([True]), np.log([1.0]), np.log([9.0]))
    bent = warps(np.log([[4.0], [9.0], [9 * np.e]]))
    np.testing.assert_allclose(bent.ravel(), [2, 4, 4 + 3])


def test_the_most_promising_direction_is_that_of_a_ridge():
    x = np.random.default_rng(0).normal(size=(150, 3))
    covariance = Covariance(np.full(3, 0.5), 0.1, smooth=True)
    direction = covariance.promising_directions(x, np.sin(2 * (x[:, 0] - x[:, 1])))[:, 0]
    assert abs(direction @ [1, -1, 0]) / np.sqrt(2) > 0.95


def test_a_restricted_covariance_is_the_whole_one_on_equal_other_columns():
    x, _, _ = sample()
    whole = replace(full(x, smooth=True), trend=0.0)
    part = whole.restricted([0, 2])
    z, own = whole.features(x * [1, 0, 1]), part.features(x[:, [0, 2]])
    np.testing.assert_allclose(part.between(own, own), whole.between(z, z))


@pytest.mark.slow
def test_large_samples_leave_one_out_as_a_refit_would():
    x, y, new = sample(3_000)
    covariance = Covariance(np.ones(3), 0.05)
    fit = posterior(covariance, x, y)
    errors, variances = fit.leave_one_out()
    assert errors[-1] == pytest.approx(y[-1] - posterior(covariance, x[:-1], y[:-1]).mean(x[-1:])[0], abs=1e-6)
    assert errors.std() < 0.12
    assert np.mean(errors**2 / variances) == pytest.approx(1, abs=0.25)
    np.testing.assert_allclose(
        fit.draws(20, 1.0, new, np.random.default_rng(0))(new).mean(axis=1), fit.mean(new), atol=1e-6
    )
