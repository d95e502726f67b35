"""Every form of a function's answer gives the same outputs, and a function may take its inputs by name."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from pme_nb import Discrete, Gaussian, Joint, PMEError, estimate
from pme_nb.execution.runner import Runner
from pme_nb.execution.tasks import Execution
from pme_nb.models.input_types import InputTypes
from pme_nb.models.model import FunctionModel

LAW = Gaussian(["a", "b"], corr=0.5)
X = np.random.default_rng(0).normal(size=(300, 2))
EXPECTED = np.column_stack([X[:, 0], X[:, 0] * X[:, 1], np.zeros(300)])


def execution_of(function, batch_size=300, executor=None, vectorized=True):
    runner = Runner(FunctionModel(function), InputTypes(["a", "b"]), vectorized)
    return Execution(runner, batch_size, executor, None, lambda count: None)


@pytest.mark.parametrize(
    ("function", "vectorized", "labels"),
    [
        (lambda x: np.column_stack([x[:, 0], x.prod(axis=1), 0 * x[:, 0]]).squeeze(), True, (0, 1, 2)),
        (lambda x: {"u": x[:, 0], "v": x.prod(axis=1), "w": 0}, True, ("u", "v", "w")),
        (lambda x: pd.DataFrame({0.5: x[:, 0], 1.0: x.prod(axis=1), 2.0: 0.0}), True, (0.5, 1.0, 2.0)),
        (lambda row: [row[0], row.prod(), 0], False, (0, 1, 2)),
        (lambda row: {"u": row[0], "v": row.prod(), "w": 0}, False, ("u", "v", "w")),
        (lambda row: pd.Series([row[0], row.prod(), 0], index=[10, 20, 30]), False, (10, 20, 30)),
    ],
)
def test_forms_of_answers(function, vectorized, labels):
    chunks = list(execution_of(function, 15, vectorized=vectorized).outputs([X]))
    assert {chunk.labels for chunk in chunks} == {labels}
    np.testing.assert_array_equal(np.vstack([chunk.values for chunk in chunks]), EXPECTED)


def test_a_dict_may_change_its_order():
    def function(row):
        return {"u": row[0], "v": row[1]} if row[0] > 0 else {"v": row[1], "u": row[0]}

    chunks = list(execution_of(function, 7, vectorized=False).outputs([X]))
    frame = pd.concat([pd.DataFrame(chunk.values, columns=chunk.labels) for chunk in chunks])
    np.testing.assert_array_equal(frame[["u", "v"]], X)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: [x[:, 0], x[:, 1], x[:, 0]], {}, "Transpose it"),
        (lambda x: np.tile(x[:, 0], (16, 1)), {}, "Transpose it"),
        (lambda x: np.ones((len(x), 2, 2)), {}, "returned shape"),
        (lambda x: {"u": x}, {}, "output 'u'"),
        (lambda x: {"u": x.sum()}, {}, "single numbers"),
        (lambda x: {}, {}, "no outputs"),
        (lambda x: pd.DataFrame(x, columns=["u", "u"]), {}, "distinct names"),
        (lambda x: {f"n{len(x)}": x[:, 0]}, {}, "same outputs"),
        (lambda row: row[: 1 + (row[0] > 0)], {"vectorized": False}, "same outputs"),
        (lambda x: x, {"frame": "no"}, "True or False"),
    ],
)
def test_bad_answers(function, options, message):
    with pytest.raises(PMEError, match=message):
        estimate(function, LAW, budget=1_024, seed=0, **options)


@pytest.mark.parametrize("workers", [0, 2])
def test_memory_does_not_grow_with_the_runs(workers):
    rows = np.zeros((2**16, 2))
    with ThreadPoolExecutor(2) as pool:
        execution = execution_of(lambda x: np.zeros((len(x), 1_000)), 2**16, pool if workers else None)
        tracemalloc.start()
        count = sum(len(chunk.values) for chunk in execution.outputs([rows]))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert count == len(rows)
    assert peak < 8 * 1_000 * len(rows) / 4


MIXED = Joint(Gaussian(["a"]), Discrete("soil", {"clay": 0.3, "sand": 0.7}), Discrete("n", {1: 0.5, 4: 0.5}))


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_frame_has_labels_and_integers(vectorized):
    def by_name(x):
        assert pd.api.types.is_integer_dtype(x["n"]) if vectorized else type(x["n"]) is int
        return x["a"] * x["n"] + 3 * (x["soil"] == "sand")

    options = {"budget": 512, "seed": 0}
    named = estimate(by_name, MIXED, frame=True, vectorized=vectorized, **options)
    assert named.to_frame().equals(estimate(lambda x: x[:, 0] * x[:, 2] + 3 * x[:, 1], MIXED, **options).to_frame())


def test_an_error_shows_labels():
    with pytest.raises(PMEError, match=r"soil = 'clay', n = [14]\. "):
        estimate(lambda x: np.where(x["soil"] == "clay", np.nan, 1), MIXED, frame=True)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_frame_keeps_the_types_of_a_table(vectorized):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.normal(size=60), "wet": rng.random(60) < 0.5})

    def model(x):
        assert x["wet"].dtype == bool if vectorized else type(x["wet"]) is bool
        return 2.0 * x["wet"]

    assert estimate(model, table, frame=True, vectorized=vectorized, budget=256, seed=0).exogenous == ("a",)
