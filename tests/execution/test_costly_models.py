"""A surrogate's runs are never made twice, and its design can be read in another place."""

import json

import numpy as np
import pandas as pd
import pytest

from pme_nb import Gaussian, PMEError, estimate, read_outputs, write_design

LAW = Gaussian(["a", "b"], corr=0.5)

pytestmark = pytest.mark.slow


class Simulator:
    """It counts its runs where no fingerprint sees them."""

    __slots__ = ("runs",)

    def __init__(self):
        self.runs = 0

    def __call__(self, x):
        self.runs += len(x)
        return np.sin(x[:, 0]) + x[:, 1]


class Triangle:
    names = ("a", "b")

    def sample(self, u):
        a = np.sqrt(u[:, 0])
        return np.column_stack([a, a * u[:, 1]])

    def sample_given(self, frozen, x, u):
        return x * u if frozen[0] else x + (1 - x) * u


def test_a_checkpoint_grows_and_is_read_in_part(tmp_path):
    def resume(budget, **options):
        model = Simulator()
        return estimate(model, LAW, budget=budget, checkpoint=tmp_path / "c", **options), model.runs

    first, runs = resume(30, seed=0)
    assert (first.method, runs) == ("surrogate", 30)
    grown, runs = resume(130)  # pick-freeze could run on this budget
    assert (grown.method, runs) == ("surrogate", 100 + 1)
    assert grown.to_frame().equals(estimate(Simulator(), LAW, method="surrogate", budget=130, seed=0).to_frame())
    again, runs = resume(30)
    assert runs == 1
    assert again.to_frame().equals(first.to_frame())
    with pytest.raises(PMEError, match="another input law"):
        estimate(Simulator(), Gaussian(["a", "b"]), budget=140, checkpoint=tmp_path / "c")


def test_exceptions_cost_no_runs_beyond_the_budget():
    model = Simulator()

    def fragile(x):
        y = model(x)
        if (y * 1e6 % 1 < 0.1).any():
            raise RuntimeError
        return y

    result = estimate(fragile, LAW, budget=60, seed=0, on_failure="skip")
    assert model.runs == 60
    assert result.diagnostics["failed"] > 0


def outputs_of(path):
    rows = pd.read_csv(path, index_col="run_id", dtype=str).map(float)
    return pd.Series(Simulator()(rows.to_numpy()), rows.index)


@pytest.mark.parametrize("noise", [False, True])
def test_a_design_stores_its_law_and_rows(tmp_path, noise):
    assert write_design(tmp_path / "d.csv", LAW, budget=30, seed=0, noise=noise) == 30
    outputs = outputs_of(tmp_path / "d.csv")
    (tmp_path / "d.csv").unlink()
    result = read_outputs(tmp_path / "d.csv", outputs)
    expected = estimate(Simulator(), LAW, budget=30, seed=0, noise=noise)
    np.testing.assert_allclose(result.to_frame(), expected.to_frame(), atol=1e-6)
    assert (result.method, result.notes[0]) == ("surrogate", expected.notes[0])

    plan = tmp_path / "d.csv.plan.json"
    plan.write_text(json.dumps(json.loads(plan.read_text()) | {"rows": [[0.0, 1.0]]}))
    with pytest.raises(PMEError, match="damaged"):
        read_outputs(plan, outputs)


def test_a_law_that_cannot_be_stored_is_passed_again(tmp_path):
    write_design(tmp_path / "d.csv", Triangle(), method="surrogate", budget=30, seed=0)
    outputs = outputs_of(tmp_path / "d.csv")
    for inputs, message in ((None, "inputs=law"), (LAW, "not the law"), (Gaussian(["c"]), "has the inputs a, b")):
        with pytest.raises(PMEError, match=message):
            read_outputs(tmp_path / "d.csv", outputs, inputs=inputs)
    result = read_outputs(tmp_path / "d.csv", outputs, inputs=Triangle())
    expected = estimate(Simulator(), Triangle(), budget=30, seed=0)
    np.testing.assert_allclose(result.to_frame(), expected.to_frame(), atol=1e-6)
