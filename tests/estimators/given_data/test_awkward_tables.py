"""Nearly collinear columns, dropped inputs, and analyses that overlap."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from threadpoolctl import threadpool_info, threadpool_limits

from pme_nb import PMEError, from_data
from pme_nb.surrogates.thread_pools import single_threaded_pools

pytestmark = pytest.mark.filterwarnings("ignore:.*function", "ignore:.*fits poorly")


def with_twins(inputs, gap, noise=0.0):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, inputs))
    x[:, [1, 3]] = x[:, [0, 2]] + gap * x[:, [1, 3]]
    return x, x.sum(axis=1) + noise * rng.normal(size=300)


@pytest.mark.slow
def test_auto_lists_the_subsets_of_nearly_collinear_columns():
    x, y = with_twins(19, 1e-5)
    assert from_data(x, y, resamples=0).to_frame().equals(from_data(x, y, method="linear", resamples=0).to_frame())


@pytest.mark.slow
@pytest.mark.parametrize("gap", [1e-4, 1e-5, 1e-6])
def test_orderings_of_nearly_collinear_columns(gap):
    x, y = with_twins(6, gap)
    with pytest.warns(UserWarning, match="cannot be trusted for the PME of x1, x2, x3, x4,"):
        result = from_data(x, y, method="orderings", resamples=2, seed=0)
    np.testing.assert_allclose(result.shapley, from_data(x, y, method="linear", resamples=0).shapley, atol=0.005)

    options = {"groups": [["x1", "x2"], ["x3", "x4"]], "resamples": 0, "seed": 0}
    grouped = from_data(x, y, method="orderings", **options)
    np.testing.assert_allclose(grouped.to_frame(), from_data(x, y, method="linear", **options).to_frame(), atol=0.005)
    assert not any("cannot be trusted" in note for note in grouped.notes)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "surrogate", "linear", "knn"])
@pytest.mark.parametrize("gap", [1e-6, 1e-8, 0])
def test_every_method_takes_nearly_collinear_columns(method, gap):
    x, y = with_twins(4, gap, noise=0.1)
    assert from_data(x[:80], y[:80], method=method, resamples=0, seed=0).pme.sum() == pytest.approx(1, abs=0.01)


class RoundsByPosition(LinearRegression):
    """Its last digit depends on a row's place in the batch, as that of a vectorized kernel does."""

    def predict(self, x):
        return super().predict(x) * (1 + 2e-16 * np.random.default_rng(0).integers(2, size=len(x)))


@pytest.mark.slow
@pytest.mark.parametrize("regressor", [None, RoundsByPosition()])
def test_a_dropped_input_is_exogenous(regressor):
    x = np.random.default_rng(0).normal(size=(150, 4))
    x[:, 3] += x[:, 0]
    result = from_data(x, x[:, 0] + 2 * x[:, 1], method="surrogate", regressor=regressor, resamples=2, seed=0)
    assert any("no effect of x3, x4," in note for note in result.notes)
    assert result.exogenous == ("x3", "x4")
    assert list(result.pme[["x3", "x4"]]) == [0, 0]


@pytest.mark.parametrize("noise", ["no", "False", 0.1, [False]])
def test_noise_is_true_or_false(noise):
    with pytest.raises(PMEError, match="noise must be True or False"):
        from_data(*with_twins(4, 1), method="knn", noise=noise)


def test_overlapping_analyses_give_blas_its_threads_back():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        first, second = single_threaded_pools(), single_threaded_pools()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {2}
