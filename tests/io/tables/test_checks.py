"""Codes and derived columns are pointed out, and healthy tables are left in peace."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pme_nb import from_data
from pme_nb.io.tables.codes import find_codes
from pme_nb.io.tables.outliers import _far_rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

REFERENCE = Path(__file__).parents[2] / "reference"
RNG = np.random.default_rng(0)
N = 300
X = pd.DataFrame(RNG.random((N, 3)), columns=["a", "b", "c"])
A, B, C = X["a"], X["b"], X["c"]
Z = RNG.normal(size=N)
FIFTH = np.arange(N) % 5 == 0
KIND = RNG.choice(["p", "q", "r"], N)
Y = A + 2 * B


def analyse(data, target="y", **options):
    return from_data(data, target, method="linear", resamples=0, **options)


def only_doubt(data):
    with pytest.warns(UserWarning) as caught:
        result = analyse(data)
    (warning,) = caught
    assert str(warning.message) in result.notes
    return str(warning.message)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (X.assign(y=Y, r=Y + 0.3 * A), "r is itself a linear function of a, b,"),
        (X.assign(y=Y, r=Y + 0.3 * A).round(2), "r is itself a linear function of a, b,"),
        (X.assign(y=Y, r=1e9 + 1e3 * C), "r is itself a linear function of c,"),
        (X.assign(y=Y, k=KIND, r=A + (KIND == "q")), "r is itself a linear function of a, k,"),
        (X.assign(y=Y, r=np.log(C)), "r is itself a monotone function of c,"),
        (X.assign(y=Y, r=A * C), "r is itself a function of a, c,"),
        (X.assign(y=np.sin(3 * A) + B**2, r=np.sin(3 * A) + B**2 + 0.3 * C), "r is itself a function of a, b, c,"),
        (X.assign(y=Y + Z, r=np.exp(Y + Z)), "r rises exactly with the target"),
        (X.assign(y=Y + Z, r=np.exp(-Y - Z).round(2)), "r falls exactly with the target"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_derived_column_is_pointed_out(table, words):
    assert words in only_doubt(table)


def test_a_relation_inside_a_group_is_the_users_choice():
    result = analyse(X.assign(y=Y + C, r=A - B), groups={"g": ["a", "b", "r"]})
    assert set(result.pme.index) == {"g", "c"}


@pytest.mark.parametrize("code", [-999, 9999, 1e30, -99.9, -1e6, 999_999_999, -(2**31)])
@pytest.mark.parametrize(("column", "place"), [("y", "the target"), ("c", "the column c")])
def test_a_code_is_named(code, column, place):
    table = X.assign(y=Y)
    table.loc[FIFTH, column] = code
    assert f"{code:.10g} in {place} (60 of 300 rows)" in only_doubt(table)


def test_a_code_in_whole_rows_is_one_doubt():
    table = X.assign(y=Y)
    table.loc[FIFTH] = 1e30
    assert "1e+30 in the target" in only_doubt(table)


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        (np.where(FIFTH, -999, 2_000 * Z), [-999]),
        (np.where(FIFTH, -999, 50_000 * A), [-999]),
        (np.where(FIFTH, -1, 20 + Z), [-1]),
        (np.where(FIFTH, 99, np.ceil(5 * A)), [99]),
        (np.where(FIFTH, np.float32(9.96921e36), Z), [float(np.float32(9.96921e36))]),
        (np.append(Z, [-999, -999, -998, -998, 9999, 9999]), [-999, -998, 9999]),
        (np.append(Z, -9999), [-9999]),
    ],
)
def test_less_plain_codes(column, codes):
    assert find_codes(column) == codes


HEALTHY_COLUMNS = {
    "zero-inflated": np.where(FIFTH, 0, 1_000 + Z),
    "censored at 999": np.minimum(900 + 100 * Z, 999),
    "censored at -1": np.maximum(Z, -1),
    "censored long tail": np.minimum(np.exp(7 + 2 * Z), 9_999),
    "binary": np.where(FIFTH, 999, 0),
    "signs": np.sign(Z),
    "three levels": RNG.choice([-1, 0, 1], N),
    "decades": RNG.choice([1, 10, 100, 1e4, 1e6], N),
    "large levels": RNG.choice([1e3, 1e6, 1e9, 1e12], N),
    "counts": RNG.poisson(90, N),
    "rare": np.arange(N) == 7,
    "heavy tail": RNG.standard_cauchy(N),
    "very wide": np.exp(12 * Z),
    "correlated": A + 0.003 * Z,
    "curved": (A - 0.5) ** 2 + 0.01 * Z,
    "strong factor": 100.0 * FIFTH,
}


@pytest.mark.parametrize("name", HEALTHY_COLUMNS)
def test_an_unusual_column_is_no_cause_for_alarm(name):
    column = HEALTHY_COLUMNS[name]
    # These are no codes, but one or two rows do dominate a target made of them. Any other warning still fails.
    is_dominated = name in ("rare", "very wide")
    with pytest.warns(UserWarning, match="of the variance of the target") if is_dominated else nullcontext():
        assert analyse(X.assign(r=column, y=Y + column / column.std())).evaluations == N
    if name != "correlated":
        with pytest.warns(UserWarning, match="of the variance of the target") if name == "very wide" else nullcontext():
            assert analyse(X.assign(y=column)).evaluations == N


def test_random_correlated_tables_warn_of_nothing():
    rng = np.random.default_rng(1)
    for _ in range(60):
        rows, inputs, rho = rng.choice([14, 40, 400]), rng.integers(2, 7), rng.choice([0, 0.9, 0.99])
        z = np.sqrt(rho) * rng.normal(size=(rows, 1)) * (rows > 14) + np.sqrt(1 - rho) * rng.normal(size=(rows, inputs))
        x = np.exp(2 * z) if rng.random() < 0.5 else z.round(2)
        assert analyse(x, z.sum(axis=1) + rng.normal(size=rows)).evaluations == rows


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "target"),
    [
        (REFERENCE / "swiss.csv", "Fertility"),
        (REFERENCE / "robot_arm.csv", "Y"),
        (X.assign(y=Y), "y"),
        (X.assign(k=KIND, y=Y + (KIND == "p") + 0.1 * Z), "y"),
    ],
    ids=["swiss", "robot arm", "linear", "categorical"],
)
def test_an_ordinary_table_warns_of_nothing(data, target):
    assert from_data(data, target, resamples=0, seed=0).pme.sum() > 0.5


def test_a_target_among_columns_with_two_levels():
    x = np.random.default_rng(0).normal(size=(50, 2))
    frame = pd.DataFrame({("in", "a"): x[:, 0], ("in", "b"): x[:, 1], ("out", "y"): x @ [2, 1]})
    found, expected = from_data(frame, ("out", "y"), seed=0), from_data(x, x @ [2, 1], seed=0)
    assert list(found.pme) == pytest.approx(list(expected.pme))


def test_a_column_that_costs_many_rows_is_named():
    table = X.assign(y=(A + B + Z).mask(np.arange(N) < 10), remark=np.resize(["ok", "retest", "ok", None, None], N))
    with pytest.warns(UserWarning, match="Left out 126 of 300 rows.* Exclude remark to win back 116"):
        from_data(table, "y", method="linear", resamples=0)
    assert from_data(table, "y", exclude="remark", method="linear", resamples=0).evaluations == 174 + 116


@pytest.mark.parametrize("code", [-99, -99.9])
@pytest.mark.parametrize("values", [2_000 * A, 10 + 8 * Z], ids=["positive", "of both signs"])
def test_a_single_code_of_two_nines(code, values):
    assert find_codes(np.append(values, code)) == [code]


@pytest.mark.parametrize(("count", "who"), [(1, "One row carries"), (2, "2 rows carry")])
def test_rows_that_dominate_the_target(count, who):
    table = X.assign(y=A + B + Z / 10)
    totals = pd.DataFrame([table[start::count].sum() for start in range(count)])
    with pytest.warns(UserWarning) as caught:
        from_data(pd.concat([table, totals], ignore_index=True), "y", method="linear", resamples=0)
    assert str(caught[0].message).startswith(who)


def test_a_lognormal_target_seldom_has_outliers():
    rng = np.random.default_rng(0)
    alarms = [len(_far_rows(np.exp(rng.normal(size=rows)))) > 0 for rows in (30, 300, 3_000) for _ in range(200)]
    assert np.mean(alarms) < 0.02


def test_a_code_in_an_input_does_not_hide_an_outlier():
    table = X.assign(y=A + B + Z / 10)
    table.loc[3, "c"] = -999
    table.loc[7, "y"] = 250.5
    with pytest.warns(UserWarning) as caught:
        from_data(table, "y", method="linear", resamples=0)
    code, outlier = (str(warning.message) for warning in caught[:2])
    assert code.startswith("The value -999 in the column c") and outlier.startswith("One row carries")
