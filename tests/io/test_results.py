import json
import os
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

from pme_nb import Gaussian, Independent, PMEError, exact, load
from tests.oracles import names
from tests.results.samples import RESULTS

LONG = {"long fractions": lambda: exact(list(range(1, 11)), Gaussian(names(10), corr="0.3712345"))}


@pytest.mark.slow
@pytest.mark.parametrize("kind", RESULTS | LONG)
def test_everything_comes_back(kind, tmp_path):
    result = (RESULTS | LONG)[kind]()
    result.save(tmp_path / "r.json")
    loaded = load(tmp_path / "r.json")
    assert loaded.to_frame().equals(result.to_frame())
    assert loaded.to_text() == result.to_text()
    for name in (
        "method",
        "seed",
        "level",
        "variance",
        "exogenous",
        "evaluations",
        "notes",
        "diagnostics",
        "parameters",
    ):
        assert getattr(loaded, name) == getattr(result, name)
    if kind != "orderings":
        assert list(loaded.game.dual().values) == list(result.game.dual().values)
    point = {parameter: sp.Rational(1, 4) for parameter in result.parameters}
    assert loaded.subs(point).to_frame().equals(result.subs(point).to_frame())
    assert pickle.loads(pickle.dumps(result)).to_text() == result.to_text()  # noqa: S301


def test_a_law_that_is_an_object_keeps_its_values(tmp_path):
    law = Independent({"x": stats.rv_histogram(([1, 2], [0, 1, 2])), "y": stats.norm()})
    result = exact("x + a*y", law)
    result.save(tmp_path / "r.json")
    loaded = load(tmp_path / "r.json")
    np.testing.assert_allclose(loaded.to_function()(2), result.to_function()(2))
    with pytest.raises(PMEError, match="was not saved"):
        loaded.subs({"a": 2})


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "r.json"
    path.write_text("old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(PMEError, match="No space left"):
        RESULTS["floats"]().save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "version 3.*Upgrade"),
        (lambda text: "[1, 2]", "not a pme_nb result"),
        (lambda text: text.replace('"Add"', '"sympify"'), "damaged"),
        (
            lambda text: json.dumps(json.loads(text) | {"nodes": [["pi"], *(["Add", n, n] for n in range(99))]}),
            "too large",
        ),
    ],
)
def test_bad_files(tmp_path, change, message):
    path = tmp_path / "r.json"
    RESULTS["formulas"]().save(path)
    path.write_text(change(path.read_text()))
    with pytest.raises(PMEError, match=message):
        load(path)
