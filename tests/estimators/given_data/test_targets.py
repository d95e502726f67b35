"""Several targets in one table, and codes for missing values."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LinearRegression

from pme_nb import Game, Gaussian, PMEError, from_data, proportional_values, shapley_values
from pme_nb.estimators.neighbours import effects as knn

NAMES = ["a", "b", "c", "d"]
CORR = 0.6 + 0.4 * np.eye(4)
BETAS = np.array([[1.0, 2, 0, 0], [0, -2, 4, 0]])


def table_of(rows, noise=0.5, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.multivariate_normal(np.zeros(4), CORR, rows)
    y = x @ BETAS.T + noise * rng.normal(size=(rows, 2))
    return pd.DataFrame(np.hstack([x, y]), columns=[*NAMES, "y", "z"])


TABLE = table_of(200)
QUICK = {"method": "linear", "resamples": 0}


def summed_game(cov):
    """The total indices of the summed least-squares fits of the last two variables to the first four."""

    def explained(mask):
        known = [i for i in range(4) if mask >> i & 1]
        return np.trace(cov[4:, known] @ np.linalg.solve(cov[np.ix_(known, known)], cov[known, 4:]))

    return Game([max(explained(15) - explained(15 ^ mask), 0) / np.trace(cov[4:, 4:]) for mask in range(16)], NAMES)


def true_game(noise):
    loadings = np.vstack([np.eye(4), BETAS])
    return summed_game(loadings @ CORR @ loadings.T + np.diag([0, 0, 0, 0, noise**2, noise**2]))


@pytest.mark.parametrize(("method", "error"), [("linear", 1e-10), ("orderings", 0.003)])
def test_a_linear_sum_against_least_squares_on_every_subset(method, error):
    result = from_data(TABLE, ["y", "z"], method=method, resamples=4, seed=0)
    game = summed_game(TABLE.cov().to_numpy())
    np.testing.assert_allclose(result.shapley, shapley_values(game), atol=error)
    np.testing.assert_allclose(result.pme, proportional_values(game), atol=error)
    assert result.variance == pytest.approx(TABLE[["y", "z"]].var().sum())
    assert result.diagnostics["r2"] == pytest.approx(game.values[-1])
    for name, own in result.outputs.items():
        np.testing.assert_allclose(own.pme, from_data(TABLE[NAMES], TABLE[name], **QUICK).pme, atol=error)


def test_summed_orderings_with_a_group_and_an_exogenous_input():
    table, options = table_of(50, noise=0).assign(e=TABLE["y"]), {"groups": [["a", "e"]], "resamples": 0, "seed": 0}
    result = from_data(table, ["y", "z"], method="orderings", **options)
    np.testing.assert_allclose(result.pme, from_data(table, ["y", "z"], method="linear", **options).pme, atol=0.003)
    assert (result.exogenous, result.pme["d"]) == (("d",), 0)


def test_neighbours_sum_the_games_of_single_calls(monkeypatch):
    options = {"method": "knn", "noise": True, "resamples": 5, "seed": 0}
    singles = [from_data(TABLE[NAMES], TABLE[name], **options) for name in "yz"]
    games = [single.game.dual().values for single in singles]
    result = from_data(TABLE, ["y", "z"], **options)
    np.testing.assert_allclose(result.game.dual().values, np.average(games, 0, TABLE[["y", "z"]].var()), atol=1e-12)
    np.testing.assert_allclose(result.outputs["z"].pme, singles[1].pme, atol=1e-12)
    monkeypatch.setattr(knn, "_MOST_SUMS", 1)
    assert from_data(TABLE, ["y", "z"], **options).to_frame().equals(result.to_frame())


@pytest.mark.parametrize("method", ["linear", "knn"])
def test_a_target_twice_is_no_surer_than_once(method):
    once = from_data(TABLE[NAMES], TABLE["y"], method=method, resamples=20, seed=0)
    twice = from_data(TABLE[NAMES], np.outer(TABLE["y"], [1, 2]), method=method, resamples=20, seed=0)
    np.testing.assert_allclose(twice.interval("pme"), once.interval("pme"), atol=1e-10)


@pytest.mark.slow
def test_intervals_of_the_sum_cover():
    truth = shapley_values(true_game(0.5))
    covered = []
    for seed in range(30):
        ends = from_data(table_of(200, seed=seed), ["y", "z"], method="linear", resamples=100, seed=0).interval(
            "shapley"
        )
        covered.append((ends["low"] <= truth) & (truth <= ends["high"]))
    assert np.mean(covered) > 0.85


@pytest.mark.slow
def test_summed_surrogates_against_the_true_game():
    options = {"regressor": LinearRegression(), "inputs": Gaussian(NAMES, corr=0.6), "resamples": 2, "seed": 0}
    result = from_data(table_of(200, noise=0), ["y", "z"], method="surrogate", **options)
    np.testing.assert_allclose(result.shapley, shapley_values(true_game(0)), atol=0.003)
    np.testing.assert_allclose(result.pme, proportional_values(true_game(0)), atol=0.003)
    assert (result.exogenous, result.outputs["y"].exogenous) == (("d",), ("c", "d"))


@pytest.mark.slow
def test_auto_serves_a_small_curved_target_and_doubts_a_noisy_one():
    table = TABLE[["a", "b", "y"]].assign(small=TABLE["a"] ** 2 / 100, noise=np.random.default_rng(1).normal(size=200))
    with pytest.warns(UserWarning, match="For 'noise'"):
        result = from_data(table, ["y", "small", "noise"], resamples=2, seed=0)
    assert result.method == "surrogate"
    assert result.outputs["small"].pme["a"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("targets", [["start", "y"], ["y", "start", "z"]])
def test_a_constant_target_adds_nothing(targets):
    result = from_data(TABLE.assign(start=3.0), targets, columns=NAMES, **QUICK)
    without = from_data(TABLE, [name for name in targets if name != "start"], columns=NAMES, **QUICK)
    assert list(result.outputs) == targets
    assert result.pme.equals(without.pme)
    assert not result.outputs["start"].shapley.any()


@pytest.mark.parametrize(
    ("data", "target", "labels"),
    [
        (TABLE, ("Y", "z"), ["y", "z"]),
        (TABLE, TABLE.columns[4:], ["y", "z"]),
        (TABLE, TABLE[["y", "z"]], ["y", "z"]),
        (TABLE[NAMES], pl.DataFrame(TABLE[["y", "z"]].to_dict("list")), ["y", "z"]),
        (TABLE[NAMES], TABLE[["y", "z"]].to_numpy(), [0, 1]),
        (TABLE[NAMES], TABLE[["y", "z"]].to_numpy().tolist(), [0, 1]),
        (TABLE[NAMES], TABLE[["y", "z"]].set_axis([0.5, 1.5], axis="columns"), [0.5, 1.5]),
        (TABLE.set_axis(range(6), axis="columns"), [4, 5], [4, 5]),
    ],
)
def test_ways_to_give_several_targets(data, target, labels):
    result = from_data(data, target, **QUICK)
    assert list(result.outputs) == labels
    np.testing.assert_allclose(result.pme, proportional_values(summed_game(TABLE.cov().to_numpy())), atol=1e-10)


@pytest.mark.parametrize(("target", "label"), [("y", "y"), (["y"], "y"), (TABLE["y"], "y"), (list(TABLE["y"]), 0)])
def test_a_single_target_has_its_name(target, label):
    assert list(from_data(TABLE, target, columns=NAMES, **QUICK).outputs) == [label]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (["y", "w"], "w"),
        (["y", "y"], "y"),
        ([], "empty"),
        (np.zeros((200, 2)), "Every target is constant"),
        (np.ones((2, 200)), r"shape \(2, 200\)"),
        ({"u": TABLE["y"], "v": ["yes", "no", "maybe", "no"] * 50}, "the target 'v' holds text"),
    ],
)
def test_bad_targets(target, message):
    with pytest.raises(PMEError, match=message):
        from_data(TABLE, target, **QUICK)


def test_codes_count_as_missing_values(tmp_path):
    table = TABLE.assign(kind=pd.Categorical([1, 2] * 100, [1, 2, -999]), c=TABLE["c"].astype(np.float32))
    table.loc[:4, "a"] = table.loc[10:14, "z"] = table.loc[20, "kind"] = -999
    table.loc[30, "c"] = np.float32(-99.9)
    expected = from_data(table.drop([*range(5), *range(10, 15), 20, 30]), ["y", "z"], **QUICK)
    table.to_csv(tmp_path / "runs.csv", index=False)
    for data in (table, tmp_path / "runs.csv"):
        result = from_data(data, ["y", "z"], missing=[-999, -99.9], categorical=["kind"], **QUICK)
        np.testing.assert_allclose(result.pme, expected.pme, atol=1e-6)
        assert "5 in z, 5 in a, 1 in c, 1 in kind" in result.notes[0]
        assert result.outputs["y"].evaluations == 188
    with pytest.warns(UserWarning, match=r"the target 'z'.*missing=\[-999\]"):
        from_data(table.drop(30), ["y", "z"], **QUICK)
    with pytest.raises(PMEError, match="missing"):
        from_data(table, "y", missing="none")
