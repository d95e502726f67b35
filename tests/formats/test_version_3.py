"""A checkpoint with several outputs and failed runs, and a design with labels and integers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pme_nb import Gaussian, GaussianCopula, PMEError, estimate, read_outputs

V3 = Path(__file__).parent / "v3"
EXPECTED = json.loads((V3 / "expected.json").read_text())

LAW = Gaussian(["a", "b"], corr=0.5)
OPTIONS = {"budget": 192, "vectorized": False, "batch_size": 64}

# The checkpoint holds the first 100 runs, of which these raised or gave NaN.
FAILED = EXPECTED["failed"]


class Model:
    """It counts its calls where no fingerprint sees them."""

    __slots__ = ("calls",)

    def __init__(self):
        self.calls = 0

    def __call__(self, row):
        self.calls += 1
        return {"u": row[0] * row[1] + row[0], "v": row[1]}


def assert_as_saved(result, name):
    assert list(result.outputs) == ["u", "v"]
    expected = pd.DataFrame(EXPECTED[name])
    np.testing.assert_allclose(result.to_frame().loc[expected.index, expected.columns], expected, atol=1e-12)


@pytest.fixture
def checkpoint(tmp_path):
    return shutil.copyfile(V3 / "checkpoint-outputs.sqlite", tmp_path / "c")


def test_a_mended_model_makes_the_failed_runs_again(checkpoint):
    model = Model()
    assert_as_saved(estimate(model, LAW, checkpoint=checkpoint, **OPTIONS), "checkpoint")
    assert model.calls == 92 + FAILED + 16  # the code differs, so several runs are repeated


@pytest.mark.filterwarnings("ignore:The failed runs cluster")
def test_skipped_runs_stay_failed(checkpoint):
    model = Model()
    result = estimate(model, LAW, checkpoint=checkpoint, on_failure="skip", **OPTIONS)
    assert (model.calls, result.diagnostics["failed"]) == (92 + 16, FAILED)
    assert "raised an exception" in result.notes[0]
    assert "gave NaN" in result.notes[0]


def test_design():
    assert_as_saved(read_outputs(V3 / "design-labels.csv", V3 / "outputs-labels.csv", column=["u", "v"]), "design")
    with pytest.raises(PMEError, match="other inputs than the design"):
        read_outputs(V3 / "design-labels.csv", pd.read_csv(V3 / "outputs-labels.csv").assign(soil="clay"), column="u")


def test_a_surrogate_grows_from_its_checkpoint_and_reads_its_design(tmp_path):
    law = GaussianCopula({"a": stats.lognorm(0.3), "b": stats.uniform()}, 0.5)
    truth = estimate("a*b", law, seed=0).pme
    rows = []

    def model(x):
        rows.extend(x)
        return x[:, 0] * x[:, 1]

    checkpoint = shutil.copyfile(V3 / "checkpoint-surrogate.sqlite", tmp_path / "c")
    np.testing.assert_allclose(estimate(model, law, budget=30, checkpoint=checkpoint).pme, truth, atol=0.005)
    assert len(rows) == 10 + 2  # the code differs, so two runs are repeated
    np.testing.assert_allclose(
        read_outputs(V3 / "design-surrogate.csv", V3 / "outputs-surrogate.csv").pme, truth, atol=0.005
    )
