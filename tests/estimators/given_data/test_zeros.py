"""An input is exogenous only where the rows bound its PME."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from pme_nb import Gaussian, cases, from_data
from tests.oracles import names

pytestmark = pytest.mark.filterwarnings(
    "ignore:The data cannot support", "ignore:These are LMG", "ignore:The fit leaves"
)

L9 = (
    pd.DataFrame([(a, b, (a + b) % 3, (2 * a + b) % 3) for a, b in product(range(3), repeat=2)], columns=list("ABCD"))
    + 1
)
EFFECTS = {"A": [0, 6, 0], "B": [0, 1, 2], "C": [0.5, 0, 0.2], "D": [0, 0, 0]}
Y9 = sum(np.take(effects, L9[name] - 1) for name, effects in EFFECTS.items())
SHARES = np.var(list(EFFECTS.values()), axis=1) / np.var(Y9)  # the percent contributions of an analysis of variance


@pytest.mark.parametrize("columns", ["ABCD", "ABC"])
@pytest.mark.parametrize("as_text", [False, True])
def test_an_orthogonal_array_gives_the_shares_of_its_factors(columns, as_text):
    table = L9[list(columns)]
    result = from_data(table.map(lambda level: "lmh"[level - 1] * 2) if as_text else table, Y9, seed=0)
    np.testing.assert_allclose(result.pme, SHARES[: len(columns)], atol=1e-9)
    np.testing.assert_allclose(result.shapley, SHARES[: len(columns)], atol=1e-9)
    assert result.exogenous == ()


def test_a_saturated_design_is_doubted_and_has_wide_intervals():
    with pytest.warns(UserWarning) as warned:
        result = from_data(L9, Y9, seed=0)
    assert any("as many coefficients as rows" in str(warning.message) for warning in warned)
    assert result.interval("pme").loc["D", "high"] > 0.01


@pytest.mark.parametrize("method", ["linear", "orderings"])
def test_a_slope_of_zero_is_no_finding(method):
    result = from_data(L9, Y9, method=method, seed=0)
    assert (result.pme["A"], result.exogenous) == (0, ())
    assert result.interval("pme").loc["A", "high"] >= SHARES[0]


@pytest.mark.slow
def test_the_intervals_of_a_small_factorial_cover():
    design = np.array(list(product([-1, 1], repeat=4)))
    slopes = np.array([2, 1, 0.5, 0.25])
    hits = []
    for seed in range(40):
        y = design @ slopes + np.random.default_rng(seed).normal(size=16)
        low, high = from_data(design, y, seed=seed, resamples=100).interval("pme").T.values
        truth = slopes**2 / (slopes @ slopes + 1)
        hits.append((low <= truth) & (truth <= high))
    assert np.mean(hits) >= 0.88


@pytest.mark.slow
def test_auto_bounds_an_unused_input_of_a_noisy_linear_table():
    case = cases.Case("", "x1 + 2*x2", Gaussian(names(3), corr=0.5))
    table = case.sample(600, seed=0)
    table["Y"] += 0.5 * np.random.default_rng(1).normal(size=600)
    result = from_data(table, "Y", seed=0)
    assert (result.method, result.exogenous, result.pme["x3"]) == ("linear", ("x3",), 0)
    low, high = result.interval("pme").loc["x3"]
    assert low == 0 < high < 0.01
    assert from_data(table, "Y", method="linear", seed=0).exogenous == ()


def test_neighbours_need_rows_enough_to_bound_a_zero():
    for replicates, exogenous in ((8, ()), (100, ("x2",))):
        x = np.tile(list(product([0, 1], repeat=2)), (replicates, 1))
        result = from_data(x, 2.0 * x[:, 0], method="knn", columns=["x1", "x2"], resamples=0)
        assert (result.pme["x2"], result.exogenous) == (0, exogenous)


@pytest.mark.slow
def test_more_columns_than_rows():
    x = np.random.default_rng(0).normal(size=(40, 60))
    result = from_data(x, 2 * x[:, 7] + x[:, 30], seed=0)
    assert result.method == "surrogate"
    variances = [4, 1] * x[:, [7, 30]].var(axis=0)  # the law has the table's own marginals
    np.testing.assert_allclose(result.pme[["x8", "x31"]], variances / variances.sum(), atol=0.02)
    assert not {"x8", "x31"} & set(result.exogenous)
