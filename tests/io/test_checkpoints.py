"""Checkpoints of several outputs, failed runs, random models and adaptive plans."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from pme_nb import Gaussian, PMEError, estimate
from pme_nb.estimators.sampling.adaptive import AdaptivePlan
from pme_nb.estimators.sampling.analysis import analyse
from pme_nb.estimators.sampling.methods import Choice
from pme_nb.estimators.sampling.pick_freeze import PickFreeze

LAW = Gaussian(["a", "b"], corr=0.5)

pytestmark = pytest.mark.filterwarnings("ignore:The failed runs cluster")


@pytest.fixture
def options(tmp_path):
    return {"budget": 256, "seed": 0, "vectorized": False, "batch_size": 4, "checkpoint": tmp_path / "c"}


class Simulator:
    """Counts its calls where no fingerprint sees them."""

    __slots__ = ("calls", "fails", "function", "stop")

    def __init__(self, function=lambda row: {"u": row[0], "v": row[0] * row[1]}, fails=lambda row: False, stop=None):
        self.calls, self.function, self.fails, self.stop = 0, function, fails, stop

    def __call__(self, row):
        if self.calls == self.stop:
            raise KeyboardInterrupt
        self.calls += 1
        if self.fails(row):
            raise RuntimeError("diverged")
        return self.function(row)


def is_high(row):
    return row[0] > 1.3


def test_several_outputs_and_failures_resume(options):
    options |= {"on_failure": "skip"}
    with pytest.raises(KeyboardInterrupt):
        estimate(Simulator(fails=is_high, stop=100), LAW, **options | {"batch_size": 1})
    second = Simulator(fails=is_high)
    resumed = estimate(second, LAW, **options | {"batch_size": 7})
    whole = estimate(Simulator(fails=is_high), LAW, **options | {"checkpoint": None})
    assert second.calls == 156 + 1
    assert resumed.to_frame().equals(whole.to_frame())
    assert resumed.notes == whole.notes


def test_a_mended_model_makes_only_the_failed_runs(options):
    failed = estimate(Simulator(fails=is_high), LAW, on_failure="skip", **options).diagnostics["failed"]
    whole = estimate(Simulator(), LAW, **options | {"checkpoint": None})
    for calls in (failed + 1, 1):
        mended = Simulator()
        assert estimate(mended, LAW, **options).to_frame().equals(whole.to_frame())
        assert mended.calls == calls


def test_failures_are_forgotten_if_no_run_succeeded(options):
    with pytest.raises(PMEError, match="diverged"):
        estimate(Simulator(fails=lambda row: True), LAW, on_failure="skip", **options)
    assert estimate(Simulator(), LAW, on_failure="skip", **options).diagnostics["failed"] == 0


def test_a_code_may_be_named_afterwards(options):
    model = Simulator(lambda row: -999 if is_high(row) else row[0] + row[1])
    with pytest.warns(UserWarning, match="-999"):
        estimate(model, LAW, **options)
    result = estimate(model, LAW, missing=-999, on_failure="skip", **options)
    assert model.calls == 256 + 1
    assert result.diagnostics["failed"] > 0


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda row: {"u": row[0], "v": 2 * row[0] * row[1]}, "model has changed"),
        (lambda row: {"u": row[0], "w": row[0] * row[1]}, r"holds 2 outputs \(u, v\)"),
        (lambda row: row[0], "gives one output"),
    ],
)
def test_other_outputs_are_refused(options, other, message):
    options |= {"batch_size": 256}
    estimate(Simulator(), LAW, **options)
    with pytest.raises(PMEError, match=f"another study.*{message}"):
        estimate(Simulator(other), LAW, **options)


def test_an_old_file_that_takes_failures_gets_the_new_version(options):
    shutil.copyfile(Path(__file__).parents[1] / "formats/v2/checkpoint-pick-freeze.sqlite", options["checkpoint"])
    model = Simulator(lambda row: row[0] * row[1] + row[0], fails=lambda row: 1.3 < row[1] < 1.6)
    result = estimate(model, LAW, on_failure="skip", **options | {"budget": 192, "seed": None})
    with closing(sqlite3.connect(options["checkpoint"])) as database:
        [(record,)] = database.execute("SELECT record FROM study")
        [(failed,)] = database.execute("SELECT count(*) FROM runs WHERE typeof(y) = 'text'")
    assert json.loads(record)["version"] == 3
    assert failed == result.diagnostics["failed"] > 0


def test_a_random_model_resumes_but_another_is_refused(options):
    rng = np.random.default_rng(0)
    options |= {"budget": 1_024, "noise": True, "batch_size": 256}
    first = estimate(Simulator(lambda row: row[0] + 0.1 * rng.normal()), LAW, **options)
    second = Simulator(lambda row: row[0] + 0.1 * rng.normal())
    assert estimate(second, LAW, **options).to_frame().equals(first.to_frame())
    assert second.calls <= 18
    with pytest.raises(PMEError, match="model has changed"):
        estimate(Simulator(lambda row: row[0] + 2 + 0.1 * rng.normal()), LAW, **options)
    with pytest.raises(PMEError, match=r"differs in.*noise"):
        estimate(second, LAW, **options | {"noise": False})


@dataclass(frozen=True)
class TwoStages(AdaptivePlan):
    """The outputs of some first rows choose the seed of the others."""

    method = "two-stages"

    def estimate(self, law, run, level):
        first = np.vstack([chunk.values for chunk in run([law.sample(np.full((20, 2), 0.7))])])
        plan = PickFreeze.from_budget(self.runs - 20, law, self.players, int(1e3 * abs(first.sum())))
        return analyse(plan, run(plan.batches(law)), level, str)


def test_an_adaptive_plan_resumes(options, monkeypatch):
    def choose(method, budget, law, players, seed, **options):
        return Choice((TwoStages(players, seed, budget),))

    monkeypatch.setattr(import_module("pme_nb.api.estimate"), "choose_plans", choose)
    options |= {"budget": 276}
    with pytest.raises(KeyboardInterrupt):
        estimate(Simulator(stop=100), LAW, **options)
    with pytest.raises(PMEError, match="another input law"):
        estimate(Simulator(), Gaussian(["a", "b"], corr=0.6), **options)
    second = Simulator()
    resumed = estimate(second, LAW, **options)
    assert (second.calls, resumed.method) == (176 + 1, "two-stages")
    assert resumed.to_frame().equals(estimate(Simulator(), LAW, **options | {"checkpoint": None}).to_frame())
