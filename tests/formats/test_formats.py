import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy as sp

from pme_nb import Gaussian, estimate, load, read_outputs

V1 = Path(__file__).parent / "v1"
EXPECTED = json.loads((V1 / "expected.json").read_text())


def assert_as_saved(frame, name):
    expected = pd.DataFrame(EXPECTED[name])
    np.testing.assert_allclose(frame.loc[expected.index, expected.columns].map(float), expected, atol=1e-12)


@pytest.mark.parametrize("path", sorted(V1.glob("result-*.json")), ids=lambda path: path.stem)
def test_results(path):
    result = load(path)
    point = dict.fromkeys(result.parameters, sp.Rational(1, 4))
    assert_as_saved(result.to_frame().map(lambda value: sp.S(value).subs(point)), path.stem)
    assert_as_saved(result.subs(point).to_frame(), path.stem)


@pytest.mark.parametrize("method", ["pick-freeze", "double-mc", "orderings"])
def test_designs(method):
    assert_as_saved(read_outputs(V1 / f"design-{method}.csv", V1 / f"outputs-{method}.csv").to_frame(), method)


@pytest.mark.parametrize("method", ["pick-freeze", "double-mc", "orderings"])
def test_checkpoints(method, tmp_path):
    """Each holds the first 100 runs."""
    calls = []

    def model(row):
        calls.append(row)
        return row[0] * row[1] + row[0]

    path, law = shutil.copyfile(V1 / f"checkpoint-{method}.sqlite", tmp_path / "c"), Gaussian(["a", "b"], corr=0.5)
    result = estimate(model, law, method=method, budget=192, vectorized=False, checkpoint=path)
    assert len(calls) == result.evaluations - 100 + 1
    assert_as_saved(result.to_frame(), method)
