"""Tables in memory: row labels, index levels, and the frames of other libraries."""

import datetime
import decimal
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pme_nb import PMEError, from_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(60, 2)), columns=["a", "b"])
Y = (3 * X["a"] + X["b"] + RNG.normal(size=60)).rename("y")
TABLE = X.assign(y=Y)
NAMES = [f"run{i}" for i in range(60)]


def analyse(data, target="y", **options):
    return from_data(data, target, method="linear", resamples=0, **options)


def assert_same(result, expected):
    pd.testing.assert_frame_equal(result.to_frame(), expected.to_frame())
    assert result.evaluations == expected.evaluations


@pytest.mark.parametrize(
    ("x", "y", "lost"),
    [
        (X.drop(3), Y.drop(50), [3, 50]),
        (X.drop(3), Y.drop(50).to_frame(), [3, 50]),
        (X.drop(3), Y.drop(50).to_dict(), [3, 50]),
        (X, Y.drop([4, 9]), [4, 9]),
        (X.drop([4, 9]), Y, [4, 9]),
        (TABLE.drop(3), Y.drop(50), [3, 50]),
        (X.set_axis(NAMES), Y.set_axis(NAMES).sort_values(), []),
    ],
)
def test_a_target_is_matched_by_label(x, y, lost):
    result = analyse(x, y)
    assert_same(result, analyse(TABLE.drop(lost)))
    assert "by row label" in result.notes[0]


def test_the_levels_of_a_target_are_matched_by_name():
    labels = pd.MultiIndex.from_product([range(6), range(10)], names=["u", "v"])
    assert_same(analyse(X.set_axis(labels), Y.set_axis(labels).swaplevel(), columns=["a", "b"]), analyse(TABLE))


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        (X.drop(3).reset_index(drop=True), Y.drop(3), "only counts"),
        (X.drop(3), Y.drop(50).reset_index(drop=True), "only counts"),
        (X, Y.drop(3).reset_index(drop=True), "only counts"),
        (X, Y.sort_values(), "only counts"),
        (X.set_axis(NAMES), Y, "only counts"),
        (X.set_axis([*range(30)] * 2), Y.set_axis([*range(30)] * 2).sort_values(), "repeat"),
        (X.set_axis(NAMES), Y.set_axis(range(100, 160)), "none in common"),
        (X.drop(3).rename_axis("run"), Y.drop(4).rename_axis("day"), "same kind"),
        (X.to_numpy(), Y.sort_values(), "another order"),
        (X.to_numpy(), Y.drop(3), "has 60 rows"),
        (X, np.zeros((60, 2, 2)), "one column for each output"),
        (X, [[1, 2], [3]], "not a vector"),
        ({"a": X["a"].drop(3), "y": Y.drop(3).reset_index(drop=True)}, "y", "only counts"),
        ({"a": X["a"].drop(3), "b": X["b"].to_numpy(), "y": Y.drop(4)}, "y", "other columns have none"),
    ],
)
def test_a_doubtful_match_is_refused(x, y, cause):
    with pytest.raises(PMEError, match=cause):
        analyse(x, y)


def test_rows_that_surely_belong_together():
    twice = [*range(30)] * 2
    assert_same(analyse(X.set_axis(twice), Y.set_axis(twice)), analyse(TABLE))
    assert_same(analyse(X.drop(3).to_dict("list"), Y.drop(3)), analyse(TABLE.drop(3)))
    assert_same(analyse({"a": X["a"].drop(3), "b": X["b"], "y": Y.drop(50)}), analyse(TABLE.drop([3, 50])))
    assert_same(analyse(X, np.ma.masked_where(X.index == 3, Y)), analyse(TABLE.drop(3)))


def test_named_index_levels():
    result = analyse(TABLE.set_index(["a", "b"]))
    assert_same(result, analyse(TABLE))
    assert "from the index: a, b" in result.notes[0]
    assert "Left out as the index: a" in analyse(TABLE.set_index("a")).notes[0]
    assert_same(analyse(TABLE.set_index("a"), columns=["a", "b"]), analyse(TABLE))
    assert_same(analyse(TABLE.set_index("y")), analyse(TABLE))
    assert_same(analyse(TABLE.set_index("a", drop=False)), analyse(TABLE))


def test_the_users_frame_is_not_changed():
    frame = TABLE.set_index(["a", "b"])
    analyse(frame)
    assert list(frame.columns) == ["y"]


MIXED = {
    "a": [None, *X["a"][1:]],
    "count": [1, None, *RNG.integers(9, size=58).tolist()],
    "flag": [True, False, None, *(RNG.random(57) < 0.5).tolist()],
    "kind": ["p", "q", "p", None, *RNG.choice(["p", "q", "r"], 56).tolist()],
    "price": [decimal.Decimal(f"{value:.2f}") for value in X["b"][:-1]] + [None],
    "wait": [datetime.timedelta(seconds=round(value)) for value in 100 * RNG.random(60)],
    "day": [datetime.date(2024, 1, 1 + i % 28) for i in range(60)],
    "stamp": [datetime.datetime(2024, 1, 1, i % 24) for i in range(60)],
    "nothing": [None] * 60,
    "list": [[i, i] for i in range(60)],
    "y": Y.tolist(),
}
OTHER_FRAMES = {
    "polars": lambda: pl.DataFrame(MIXED),
    "lazy": lambda: pl.LazyFrame(MIXED),
    "categorical": lambda: pl.DataFrame(MIXED).cast({"kind": pl.Categorical}),
    "enum": lambda: pl.DataFrame(MIXED).cast({"kind": pl.Enum(["r", "q", "p", "unused"])}),
    "arrow": lambda: pa.table(MIXED),
    "dictionary": lambda: pa.table({**MIXED, "kind": pa.array(MIXED["kind"]).dictionary_encode()}),
    "record batch": lambda: pa.record_batch(MIXED),
    "dict of series": lambda: pl.DataFrame(MIXED).to_dict(),
    "pandas on arrow": lambda: pa.table(MIXED).to_pandas(types_mapper=pd.ArrowDtype),
}


@pytest.mark.parametrize("library", OTHER_FRAMES)
def test_other_frames_give_what_pandas_gives(library):
    result = analyse(OTHER_FRAMES[library]())
    assert_same(result, analyse(pd.DataFrame(MIXED)))
    assert (result.evaluations, list(result.pme.index)) == (55, list(MIXED)[:6])


def test_other_series_as_the_target():
    table = pl.DataFrame(TABLE.to_dict("list"))
    for target in (table["y"], table.select("y"), table.lazy().select("y"), Y):
        assert_same(analyse(table, target), analyse(TABLE))
    with_null = [None, *Y[1:]]
    for target in (pl.Series(with_null), pa.array(with_null), pa.chunked_array([with_null])):
        assert_same(analyse(X.set_axis(NAMES), target), analyse(TABLE.drop(0)))


def test_a_lazy_frame_that_fails():
    with pytest.raises(PMEError, match="could not be computed"):
        analyse(pl.LazyFrame({"y": ["a"]}).cast({"y": pl.Float64}))


@pytest.mark.slow
def test_polars_needs_no_pyarrow():
    program = """
import sys
sys.modules["pyarrow"] = None
import polars as pl
from pme_nb import from_data
table = pl.DataFrame({"a": [1, 5, None, 2, 7, 3, 4], "k": list("pqpqppq"), "y": [1.0, 4, 2, 2, 8, 3, 3]})
assert from_data(table.cast({"k": pl.Categorical}), table["y"], method="linear", resamples=0).evaluations == 6
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_categorical_target_without_any_value_is_refused():
    frame = pd.DataFrame({"a": np.linspace(0, 1, 20), "y": pd.Categorical([None] * 20, categories=["no", "yes"])})
    with pytest.raises(PMEError, match=r"Too few rows are left.*missing values in y"):
        from_data(frame, "y")
