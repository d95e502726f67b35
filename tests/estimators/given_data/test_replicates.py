"""Forty specimens, each measured three times: the rows of one share nearly all their error."""

import numpy as np
import pytest

from pme_nb import from_data

RNG = np.random.default_rng(0)
X = RNG.normal(size=(40, 3))
Y = X[:, 0] + RNG.normal(size=40)
THRICE = (X.repeat(3, axis=0), Y.repeat(3) + 0.05 * RNG.normal(size=120))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "surrogate"])
def test_no_replicate_is_predicted_from_another(method):
    once, thrice = (from_data(x, y, method=method, seed=0) for x, y in ((X, Y), THRICE))
    assert thrice.method == once.method
    assert thrice.diagnostics["q2"] == pytest.approx(once.diagnostics["q2"], abs=0.1)
    np.testing.assert_allclose(thrice.pme, once.pme, atol=0.05)


def test_replicates_do_not_narrow_the_intervals():
    frames = [from_data(x, y, method="linear", seed=0).to_frame() for x, y in ((X, Y), THRICE)]
    once, thrice = (frame.at["x1", "pme_high"] - frame.at["x1", "pme_low"] for frame in frames)
    assert thrice == pytest.approx(once, rel=0.2)


def test_neighbours_warn_of_replicates():
    with pytest.warns(UserWarning, match="each other's neighbours"):
        from_data(*THRICE, method="knn", resamples=0)
