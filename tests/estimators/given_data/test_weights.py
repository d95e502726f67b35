import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pme_nb import Gaussian, PMEError, exact, from_data
from tests.oracles import floats

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(80, 3)), columns=list("abc"))
TABLE["y"] = TABLE @ [1, 2, 0.5] + RNG.normal(size=80)
COUNTS = RNG.integers(1, 6, 80) + 10 * (TABLE["a"].abs() > 1).to_numpy()
REPEATED = TABLE.loc[TABLE.index.repeat(COUNTS)].reset_index(drop=True)


def indices(table, method="linear", **options):
    return from_data(table, "y", method=method, resamples=0, seed=0, **options).to_frame()


@pytest.mark.parametrize(("method", "tolerance"), [("linear", 1e-10), ("orderings", 1e-10), ("logistic", 1e-6)])
def test_whole_weights_are_repeated_rows(method, tolerance):
    def prepared(table):
        return table.assign(y=table["y"] > 0) if method == "logistic" else table

    expected = indices(prepared(REPEATED), method)
    assert (expected - indices(prepared(TABLE), method)).abs().max(axis=None) > 0.03
    for weights in (COUNTS, COUNTS / 7, pd.Series(COUNTS)):
        np.testing.assert_allclose(indices(prepared(TABLE), method, weights=weights), expected, atol=tolerance)
    np.testing.assert_allclose(indices(prepared(TABLE).assign(n=COUNTS), method, weights="n"), expected, atol=tolerance)


@pytest.mark.slow
def test_copies_count_as_frequencies_under_auto():
    result = from_data(REPEATED, "y", resamples=0, seed=0)
    assert result.method == "linear"
    np.testing.assert_allclose(result.to_frame(), indices(REPEATED), atol=1e-10)
    assert any("count as frequencies" in note for note in result.notes)


def test_a_table_of_counts_is_its_runs():
    cells = pd.DataFrame([(a, b, y) for a in "pq" for b in "rst" for y in ("no", "yes")], columns=["a", "b", "y"])
    counts = np.array([30, 5, 20, 9, 12, 12, 10, 20, 6, 25, 3, 40])
    weighted = from_data(cells, "y", weights=counts, method="logistic", seed=0)
    repeated = from_data(cells.loc[cells.index.repeat(counts)], "y", method="logistic", seed=0)
    pd.testing.assert_frame_equal(weighted.to_frame(), repeated.to_frame())


@pytest.mark.slow
@pytest.mark.parametrize(("method", "tolerance"), [("surrogate", 0.04), ("knn", 0.06)])
def test_weights_turn_one_law_into_another(method, tolerance):
    x = 1.2 * np.random.default_rng(0).normal(size=(3_000, 2))
    cov = [[0.5, 0.3], [0.3, 1]]
    weights = stats.multivariate_normal(cov=cov).pdf(x) / stats.norm(0, 1.2).pdf(x).prod(axis=1)
    result = from_data(x, x[:, 0] ** 2 + x[:, 1], weights=weights, method=method, resamples=0, seed=0)
    truth = exact("x1^2 + x2", Gaussian(["x1", "x2"], cov=cov))
    np.testing.assert_allclose(result.shapley, floats(truth.shapley), atol=tolerance)
    assert result.variance == pytest.approx(float(truth.variance), rel=0.1)


def test_a_weight_column_that_is_passed_as_a_series_is_no_input():
    table = TABLE.assign(n=COUNTS)
    assert list(indices(table, weights=table["n"]).index) == ["a", "b", "c"]


def test_rows_of_no_weight_are_left_out():
    weights = np.r_[0, np.nan, np.ones(78)]
    result = from_data(TABLE, "y", method="linear", weights=weights, resamples=0)
    pd.testing.assert_frame_equal(result.to_frame(), indices(TABLE[2:]))
    assert any("1 rows of weight 0" in note for note in result.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": -COUNTS}, "cannot be negative"),
        ({"weights": COUNTS[1:]}, "one number for each of 80 rows"),
        ({"weights": ["heavy", "light"] * 40}, "must be numbers"),
        ({"weights": np.r_[np.inf, COUNTS[1:]]}, "not finite"),
        ({"weights": np.zeros(80)}, "Too few rows"),
        ({"weights": "mass"}, "Unknown column"),
        ({"exclude": ["d"]}, "Unknown column"),
        ({"exclude": ["a", "b", "c"]}, "No input is left"),
    ],
)
def test_bad_weights_and_exclusions(options, message):
    with pytest.raises(PMEError, match=message):
        indices(TABLE, **options)


def test_exclude():
    for exclude in ("c", ["C"]):
        pd.testing.assert_frame_equal(indices(TABLE, exclude=exclude), indices(TABLE, columns=["a", "b"]))


def test_a_few_heavy_rows_are_doubted():
    with pytest.warns(UserWarning, match="a few heavy rows decide"):
        indices(TABLE, weights=np.r_[[1e6] * 3, np.ones(77)])


def test_neighbours_take_copies_as_weights():
    pd.testing.assert_frame_equal(indices(REPEATED, "knn"), indices(TABLE, "knn", weights=COUNTS))
