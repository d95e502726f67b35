"""A table as the law of the inputs, against the laws that the tables were drawn from."""

import datetime
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from pme_nb import Gaussian, PMEError, cases, estimate, exact, from_data
from pme_nb.api.input_laws import read_law
from pme_nb.laws.draws import redraw, uniforms
from pme_nb.support.doubts import Doubt
from pme_nb.surrogates.dependence import missed_pair
from pme_nb.surrogates.law_checks import drawn_rows
from pme_nb.surrogates.margins import with_smooth_tails
from pme_nb.surrogates.mixture import Mixture
from pme_nb.surrogates.ties import HashedUniforms, with_drawn_scores
from tests.frames import typed_frame
from tests.oracles import floats

SHIFTS = {"a": 0.0, "b": 3.0, "c": -3.0, "d": 1.5, "e": -1.5}  # in no order, and with no trend


def houses(rows, seed=0):
    rng = np.random.default_rng(seed)
    z = rng.multivariate_normal(np.zeros(3), 0.8 + 0.2 * np.eye(3), rows)
    town = rng.choice(list(SHIFTS), rows, p=[0.3, 0.2, 0.2, 0.2, 0.1])
    columns = {
        "town": town,
        "area": np.exp(z[:, 0] / 2),
        "garden": z[:, 0] + rng.normal(size=rows) > 0.5,
        "rooms": np.digitize(z[:, 1], [-0.5, 0.8]) + 1,
        "height": pd.Series(town).map(SHIFTS) + rng.normal(size=rows),
        "debt": np.maximum(z[:, 2], 0),
        "spare": rng.random(rows),
    }
    return pd.DataFrame(columns)


@pytest.fixture(scope="module")
def law():
    return read_law(houses(2_000))


def correlations(frame):
    return np.corrcoef(pd.get_dummies(frame).to_numpy(dtype=float).T)


def draws(law, rows, seed=1):
    return law.sample(uniforms(np.random.default_rng(seed), rows, len(law.names)))


def test_the_law_has_the_tables_margins_and_dependence(law):
    table, drawn = houses(2_000), typed_frame(draws(law, 40_000), law)
    assert drawn.dtypes.equals(table.dtypes)
    assert (law.labels, law.integer_inputs) == ({"town": tuple("abcde")}, ("garden", "rooms"))
    assert [list(positions) for positions, _ in law.components] == [[0, 4], [1, 2, 3, 5], [6]]
    # Two standard errors of a correlation from 2,000 rows are 0.045, and these are the largest of many errors.
    np.testing.assert_allclose(correlations(drawn), correlations(houses(200_000, seed=2)), atol=0.07)
    np.testing.assert_allclose(pd.get_dummies(drawn).mean(), pd.get_dummies(table).mean(), atol=0.02)
    assert (drawn["debt"] == 0).mean() == pytest.approx((table["debt"] == 0).mean(), abs=0.01)
    assert drawn.groupby("town")["height"].mean().to_dict() == pytest.approx(SHIFTS, abs=0.2)
    assert not any(isinstance(note, Doubt) for note in law.notes)


@pytest.mark.parametrize("given", [[0], [4], [2], [3], [3, 5], [1, 2], [2, 3, 5], [1, 3, 5]])
def test_redrawing_keeps_the_law(law, given):
    x = draws(law, 40_000)
    redrawn = ~np.isin(range(7), given)
    new = redraw(law, x, redrawn, uniforms(np.random.default_rng(2), 40_000, 7))
    np.testing.assert_allclose(correlations(typed_frame(new, law)), correlations(typed_frame(x, law)), atol=0.025)
    np.testing.assert_allclose(new.std(axis=0), x.std(axis=0), rtol=0.025)


@pytest.mark.parametrize("tied", [[0], [0, 1, 2]])
def test_scores_in_intervals_against_rejection(tied):
    covariances = np.array([0.9 + 0.1 * np.eye(3), np.diag([0.3, 1, 2])])
    mixture = Mixture("abc", np.array([0.7, 0.3]), np.array([[0.0, 0, 0], [1, -1, 0]]), covariances)
    ends = np.array([[0, np.inf], [-np.inf, 0.5], [-1, 1]])[tied]
    z = draws(mixture, 200_000)[:, tied]
    accepted = z[((ends[:, 0] < z) & (z < ends[:, 1])).all(axis=1)]

    intervals = {i: np.repeat(own[:, None], 30_000, axis=1) for i, own in zip(tied, ends, strict=True)}
    streams = HashedUniforms(np.arange(30_000))
    drawn = with_drawn_scores(mixture, np.isin(range(3), tied), np.zeros((30_000, 3)), intervals, streams)[:, tied]
    np.testing.assert_allclose(drawn.mean(axis=0), accepted.mean(axis=0), atol=0.02)
    np.testing.assert_allclose(np.cov(drawn.T), np.cov(accepted.T), atol=0.02)


def test_draws_depend_on_neither_the_order_of_rows_nor_the_batch():
    table = houses(200)
    first, second = read_law(table), read_law(table[::-1])
    x, u = draws(first, 100), uniforms(np.random.default_rng(2), 100, 7)
    redrawn = ~np.isin(range(7), [3, 5])
    np.testing.assert_array_equal(draws(second, 100), x)
    np.testing.assert_allclose(redraw(second, x[:7], redrawn, u[:7]), redraw(first, x, redrawn, u)[:7], rtol=1e-12)


def test_extreme_uniforms_stay_within_the_table(law):
    u = np.array(list(product([1e-300, 1 - 2**-53], repeat=7)))
    x = law.sample(u)
    table = houses(2_000).select_dtypes("number")
    for rows in (x, redraw(law, x, np.arange(7) % 2 == 0, u[::-1]), redraw(law, x, np.arange(7) % 2 == 1, u[::-1])):
        drawn = typed_frame(rows, law)[table.columns]
        assert ((table.min() <= drawn) & (drawn <= table.max())).all(axis=None)


def test_indicators_of_one_category_exclude_each_other():
    law = read_law(pd.get_dummies(houses(1_000)[["town", "height"]]))
    assert (draws(law, 10_000)[:, 1:].sum(axis=1) == 1).mean() > 0.99


def test_a_table_gives_the_indices_of_its_law():
    truth = Gaussian(["a", "b", "c"], corr={("a", "c"): 0.8})
    table = pl.DataFrame(draws(truth, 4_000), schema=["a", "b", "c"], orient="row")
    result = estimate("a + b**2", table, budget=2**16, seed=0)
    np.testing.assert_allclose(result.shapley, floats(exact("a + b**2", truth).shapley), atol=0.04)
    assert result.exogenous == ("c",)
    assert result.diagnostics["law"] == "a Gaussian copula"
    assert result.diagnostics["law_auc"] == pytest.approx(0.5, abs=0.04)


@pytest.mark.slow
def test_a_label_shares_the_effect_of_what_it_shifts():
    table = houses(3_000)[["town", "height"]]
    explained = table["town"].map(SHIFTS).var() / table["height"].var()
    expected = [explained / 2, 1 - explained / 2]
    np.testing.assert_allclose(estimate("height", table, budget=2**15, seed=0).shapley, expected, atol=0.02)
    with pytest.warns(UserWarning, match="exactly with the target"):
        result = from_data(table[:800], table["height"][:800].to_numpy(), method="surrogate", resamples=2, seed=0)
    np.testing.assert_allclose(result.shapley, expected, atol=0.03)


def test_a_poor_fit_is_doubted():
    bits = np.random.default_rng(0).integers(2, size=(1_000, 2))
    table = pd.DataFrame({"a": bits[:, 0], "b": bits[:, 1], "c": bits[:, 0] ^ bits[:, 1]})  # independent in pairs
    with pytest.warns(UserWarning, match="fits poorly"):
        estimate("a + c", table, budget=1_024, seed=0)


def test_a_missed_dependence_is_found(law):
    x, other = draws(law, 300), draws(law, 5_000, seed=2)
    nominal = np.arange(7) == 0
    assert missed_pair(x, other, nominal) is None
    other[:, 0] = other[::-1, 0].copy()
    assert missed_pair(x, other, nominal) == (0, 4)


def test_every_column_comes_back_as_it_was():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            0: rng.normal(size=60),
            "id": [f"row {i}" for i in range(60)],
            "same": 2.5,
            "text": rng.choice([" NA", "1.5", "b "], 60),
            "grade": pd.Categorical(rng.choice([30, 10], 60), [30, 20, 10], ordered=True),
            "count": pd.array(rng.integers(4, size=60), dtype="Int8"),
            "flag": pd.array(rng.random(60) < 0.5, dtype="boolean"),
            "mixed": pd.Series([1, "one", 2.5] * 20, dtype=object),
            "hash": rng.choice([2**60, 2**60 + 1], 60),
            "when": pd.Timestamp("2020-01-01", tz="Europe/Paris") + pd.to_timedelta(rng.random(60), unit="D"),
            "day": [datetime.date(2020, 1, day) for day in rng.integers(1, 9, 60)],
            "wait": pd.to_timedelta(rng.integers(99, size=60), unit="s"),
        }
    )
    table.loc[0, "count"] = pd.NA
    law = read_law(table)
    drawn = typed_frame(draws(law, 2_000), law)
    assert law.names[:2] == ("0", "id")
    assert drawn.dtypes.equals(table.dtypes)
    for name in table.columns[1:]:
        assert set(drawn[name]) == set(table[name][1:])
    notes = " ".join(law.notes)
    assert all(part in notes for part in ("1 of 60 rows", "stay so: same", "others: id", "seconds: when, day, wait"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[:5], "at least 10 complete rows"),
        (lambda table: table.assign(b=np.nan), "missing values in b"),
        (lambda table: table.assign(b=np.inf), "b holds an infinity"),
        (lambda table: table.assign(b=1j), "b holds complex"),
        (lambda table: table.assign(b=[[1]] * 50), "b holds lists"),
        (lambda table: table.assign(a=1), "all constants"),
        (lambda table: table[["a", "a"]], "a"),
        (lambda table: table.to_numpy(), "Expected a law"),
    ],
)
def test_bad_tables(change, message):
    with pytest.raises(PMEError, match=message):
        read_law(change(pd.DataFrame({"a": stats.norm.rvs(size=50, random_state=0)})))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[:20], "20 rows are few"),
        (lambda table: table.mask(table > 1), "may not stand for them"),
        (lambda table: table.mask(table > 1, -999), "looks like a code"),
    ],
)
def test_doubtful_tables(change, message):
    law = read_law(change(pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2)))))
    assert any(isinstance(note, Doubt) and message in note for note in law.notes)


def test_smooth_tails_restore_the_extremes_that_a_sample_lacks():
    normal = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    order = np.random.default_rng(0).permutation(10_000)
    short = np.where(np.abs(normal) > 2.5, np.sign(normal) * 2.5 + normal / 1e6, normal)
    np.testing.assert_allclose(with_smooth_tails(short[order]), normal[order], atol=1e-9)
    counts = np.round(3 * normal)
    assert with_smooth_tails(counts) is counts


def test_draws_are_no_twins_of_a_table_simulated_with_the_same_seed():
    case = cases.Case("", "a", Gaussian(["a", "b"]))
    rows = case.sample(500, seed=0)
    assert abs(np.corrcoef(rows["a"], drawn_rows(case.inputs, 500, 0)[:, 0])[0, 1]) < 0.2
