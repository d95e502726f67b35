"""Forty specimens, each measured three times: the rows of one share nearly all their error."""

import numpy as np
import pandas as pd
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
    assert thrice.diagnostics["q2"] == pytest.approx(once.diagnostics["q2"], abs=0.1)
    np.testing.assert_allclose(thrice.pme / thrice.pme.sum(), once.pme / once.pme.sum(), atol=0.05)


def test_replicates_do_not_narrow_the_intervals():
    frames = [from_data(x, y, method="linear", seed=0).to_frame() for x, y in ((X, Y), THRICE)]
    once, thrice = (frame.at["x1", "pme_high"] - frame.at["x1", "pme_low"] for frame in frames)
    assert thrice == pytest.approx(once, rel=0.2)


def test_neighbours_warn_of_replicates():
    with pytest.warns(UserWarning, match="each other's neighbours"):
        from_data(*THRICE, method="knn", resamples=0)


def test_q2_leaves_out_whole_specimens():
    x, y = THRICE
    design, specimen = np.column_stack([np.ones(120), x]), np.arange(40).repeat(3)
    fits = [np.linalg.lstsq(design[specimen != own], y[specimen != own])[0] for own in specimen]
    expected = 1 - np.mean((y - (design * fits).sum(axis=1)) ** 2) / y.var()
    assert from_data(x, y, method="linear", resamples=0).diagnostics["q2"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (np.tile([1.0, 2, 3], 40), "40 sets that share their a, b, c, as"),
        (RNG.normal(size=120), "40 sets that share their a, b, c, as"),
        (np.array([f"S{number}" for number in range(40)]).repeat(3), "Leave out d if it only names the sets"),
    ],
)
def test_a_further_column_does_not_hide_the_specimens(column, message):
    table = pd.DataFrame(THRICE[0], columns=list("abc")).assign(d=column)
    with pytest.warns(UserWarning, match=message):
        from_data(table, THRICE[1], method="linear", resamples=0)


@pytest.mark.filterwarnings("error")
def test_a_grid_has_no_specimens():
    x = np.array([(a, b) for a in RNG.normal(size=10) for b in RNG.normal(size=12)])
    from_data(x, x @ [1, 2] + RNG.normal(size=120), method="linear", resamples=0)


def test_labels_that_differ_by_case_are_doubted():
    with pytest.warns(UserWarning, match="count as different levels"):
        from_data({"maker": ["Acme", "acme", "Birk", "Birk"] * 10, "x": X[:, 0]}, Y, method="linear", resamples=0)
