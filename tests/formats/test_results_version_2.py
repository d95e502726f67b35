"""Saved results with several outputs."""

import json
from pathlib import Path

import numpy as np
import pytest

from pme_nb import load

V2 = Path(__file__).parent / "v2"
EXPECTED = json.loads((V2 / "expected-results.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_results(name):
    result = load(V2 / f"{name}.json")
    result = result.subs(dict.fromkeys(result.parameters, "1/4"))
    expected = EXPECTED[name]
    assert list(result.outputs) == expected["labels"]
    np.testing.assert_allclose(result.to_frame().map(float), expected["sum"], atol=1e-12)
    np.testing.assert_allclose(result.outputs.to_frame().map(float), expected["outputs"], atol=1e-12)


def test_evidence():
    predictions, law = load(V2 / "result-evidence.json").plot_diagnostics().axes
    observed, _ = predictions.lines[1].get_data()
    a, b = law.lines[1].get_data()
    np.testing.assert_allclose(observed, a * b)
