import multiprocessing
import os
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, nullcontext

import pytest

from pme_nb import Gaussian, PMEError, estimate

LAW = Gaussian(["a", "b"], corr=0.5)
OPTIONS = {"budget": 256, "seed": 0, "vectorized": False}


def simulator(row):
    return row[0] * row[1] + row[0]


class Counting:
    """The simulator, which raises `failure` on its hundredth call."""

    def __init__(self, failure=None):
        self.calls, self.finished, self.failure, self.lock = 0, 0, failure, threading.Lock()

    def __call__(self, row):
        with self.lock:
            self.calls += 1
            if self.failure and self.calls == 100:
                raise self.failure
            self.finished += 1
        return simulator(row)


@pytest.fixture(scope="module")
def expected():
    return estimate(simulator, LAW, **OPTIONS).to_frame()


@pytest.mark.parametrize("method", ["pick-freeze", "double-mc", "orderings"])
@pytest.mark.parametrize("workers", [1, 5])
def test_threads_give_the_serial_result(method, workers):
    with ThreadPoolExecutor(workers) as executor:
        parallel = estimate(simulator, LAW, method=method, executor=executor, **OPTIONS)
    assert parallel.to_frame().equals(estimate(simulator, LAW, method=method, **OPTIONS).to_frame())


@pytest.mark.slow
def test_processes_take_a_lambda(expected):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert estimate(lambda r: r[0] * r[1] + r[0], LAW, executor=executor, **OPTIONS).to_frame().equals(expected)
        with pytest.raises(PMEError, match=r"ZeroDivisionError.*on the row"):
            estimate(lambda r: 1 / 0, LAW, executor=executor, **OPTIONS)


@pytest.mark.parametrize(
    ("failure", "raised", "workers"),
    [(OSError, PMEError, 0), (KeyboardInterrupt, KeyboardInterrupt, 0), (OSError, PMEError, 3)],
)
def test_finished_runs_survive(tmp_path, expected, failure, raised, workers):
    first, second = Counting(failure), Counting()
    with ThreadPoolExecutor(workers) if workers else nullcontext() as executor, pytest.raises(raised):
        estimate(first, LAW, checkpoint=tmp_path / "c", executor=executor, **OPTIONS)
    resumed = estimate(second, LAW, checkpoint=tmp_path / "c", batch_size=7, **{**OPTIONS, "seed": None})
    assert resumed.to_frame().equals(expected)
    assert first.finished + second.finished == 256 + 1  # one run is repeated, to recognise the model


@pytest.mark.slow
def test_finished_runs_survive_a_killed_process(tmp_path, expected):
    script = f"""
import itertools, os
from pme_nb import Gaussian, estimate
calls = itertools.count()
def dying(r):
    return os.kill(os.getpid(), 9) if next(calls) == 100 else r[0] * r[1] + r[0]
estimate(dying, Gaussian(["a", "b"], corr=0.5), checkpoint="c", **{OPTIONS})
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode != 0
    second = Counting()
    assert estimate(second, LAW, checkpoint=tmp_path / "c", **OPTIONS).to_frame().equals(expected)
    assert second.calls == 156 + 16  # the code differs, so several runs are repeated


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "differs in seed"),
        ({"budget": 512}, "differs in runs"),
        ({"inputs": Gaussian(["a", "b"], corr=0.51)}, "another input law"),
        ({"model": "a*b + max(a - 9, 0)"}, "differs in formula"),
        ({"model": lambda x: x.sum(axis=1)}, "model has changed"),
    ],
)
def test_another_study_is_refused(tmp_path, change, message):
    call = {"model": "a*b", "inputs": LAW, "budget": 256, "seed": 0, "batch_size": 64, "checkpoint": tmp_path / "c"}
    estimate(**call)
    before = (tmp_path / "c").read_bytes()
    with pytest.raises(PMEError, match=f"another study.*{message}"):
        estimate(**call | change)
    assert (tmp_path / "c").read_bytes() == before


def test_a_file_of_another_kind_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("my notes")
    with closing(sqlite3.connect(tmp_path / "other")) as other:
        other.execute("CREATE TABLE mine (x)")
    for path in (tmp_path / "notes", tmp_path / "other"):
        before = path.read_bytes()
        with pytest.raises(PMEError, match="Cannot use"):
            estimate("a", LAW, checkpoint=path)
        assert path.read_bytes() == before


@pytest.mark.slow
def test_dask_with_a_worker_killed_in_mid_run(tmp_path, expected):
    from distributed import Client, LocalCluster

    marker = tmp_path / "killed"

    def dying(r):
        if r[0] > 1.5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), 9)
        return r[0] * r[1] + r[0]

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        result = estimate(dying, LAW, executor=client, checkpoint=tmp_path / "c", batch_size=8, **OPTIONS)
    assert marker.exists()
    assert result.to_frame().equals(expected)


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("frame", [True, False])
def test_the_advice_for_an_argument_for_each_input_works(vectorized, frame):
    def model(a, b, scale=1):
        return scale * a

    options = {"budget": 256, "seed": 0, "vectorized": vectorized, "frame": frame}
    with pytest.raises(PMEError, match=r"It needs 2 arguments.* a, b, in this order") as caught:
        estimate(model, LAW, **options)
    advised = eval(str(caught.value).split("pass ")[-1].removesuffix("."), {"model": model})  # noqa: S307 (our own text)
    assert estimate(advised, LAW, **options).exogenous == ("b",)
