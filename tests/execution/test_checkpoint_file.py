"""A checkpoint among other studies, readers, and a file system that fails."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial

import numpy as np
import pytest

from pme_nb import Gaussian, PMEError, estimate
from pme_nb.io import checkpoint_file
from pme_nb.io.fingerprints import fingerprint

LAW = Gaussian(["a", "b"], corr=0.5)
OPTIONS = {"budget": 256, "seed": 0, "batch_size": 16}

pytestmark = pytest.mark.filterwarnings("error")


def first(x):
    return x[:, 0] + 2 * x[:, 1]


def second(x):
    return 3 * x[:, 0] + x[:, 1]


def with_event(call, event):
    """The first model, which calls `event` before its task number `call`."""
    calls = iter(range(10**6))

    def model(x):
        if next(calls) == call:
            event()
        return first(x)

    return model


def stored(path):
    """The number of runs in a copy of the file alone, all of which must be the first model's."""
    with closing(sqlite3.connect(shutil.copyfile(path, f"{path}.copy"))) as database:
        runs = database.execute("SELECT x, y FROM runs").fetchall()
    os.remove(f"{path}.copy")
    assert all(first(np.frombuffer(x)[None])[0] == y for x, y in runs)
    return len(runs)


def start_reading(path):
    reader = sqlite3.connect(path, check_same_thread=False)
    reader.execute("BEGIN")
    reader.execute("SELECT count(*) FROM runs").fetchall()
    return reader


def fail():
    raise OSError("crash")


def interrupted_study(path):
    with pytest.raises(PMEError, match="crash"):
        estimate(with_event(4, fail), LAW, checkpoint=path, **OPTIONS)


@pytest.mark.slow
@pytest.mark.parametrize("call", [0, 3])
def test_a_second_study_is_refused_while_the_first_runs(tmp_path, call):
    (tmp_path / "link").symlink_to(tmp_path / "c")
    refusals = []

    def intrude():
        with pytest.raises(PMEError, match="in use by another study") as refusal:
            estimate(second, LAW, checkpoint=tmp_path / "link", **OPTIONS)
        refusals.append(refusal)

    result = estimate(with_event(call, intrude), LAW, checkpoint=tmp_path / "c", **OPTIONS)
    assert len(refusals) == 1
    assert stored(tmp_path / "c") == result.evaluations
    assert sorted(os.listdir(tmp_path)) == ["c", "link"]


@pytest.mark.slow
def test_one_of_several_studies_that_start_together_wins(tmp_path):
    def study(path, barrier, factor):
        barrier.wait()
        with suppress(PMEError):
            return factor, estimate(lambda x: x[:, 0] + factor * x[:, 1], LAW, checkpoint=path, **OPTIONS)

    for trial in range(5):
        with ThreadPoolExecutor(4) as pool:
            outcomes = pool.map(partial(study, tmp_path / str(trial), threading.Barrier(4)), [1, 2, 3, 4])
        [(factor, result)] = filter(None, outcomes)
        alone = estimate(lambda x, factor=factor: x[:, 0] + factor * x[:, 1], LAW, **OPTIONS)
        assert result.to_frame().equals(alone.to_frame())


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_the_lock_holds_between_processes_and_dies_with_its_own(tmp_path):
    script = f"""
import os, sys
from pme_nb import Gaussian, estimate
def model(x):
    if os.fork() == 0:  # a worker that outlives the study
        print("running", flush=True)
    sys.stdin.read()
    os._exit(0)
estimate(model, Gaussian(["a", "b"], corr=0.5), checkpoint={str(tmp_path / "c")!r}, **{OPTIONS})
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"running"
        with pytest.raises(PMEError, match="in use by another study"):
            estimate(first, LAW, checkpoint=tmp_path / "c", **OPTIONS)
        process.kill()
        process.wait()
        result = estimate(first, LAW, checkpoint=tmp_path / "c", **OPTIONS)
    assert stored(tmp_path / "c") == result.evaluations
    assert os.listdir(tmp_path) == ["c"]


@pytest.mark.parametrize("seconds", [0.5, pytest.param(12, marks=pytest.mark.slow)])
def test_the_study_goes_on_under_a_reader(tmp_path, seconds):
    def read():
        threading.Timer(seconds, start_reading(tmp_path / "c").close).start()

    result = estimate(with_event(2, read), LAW, checkpoint=tmp_path / "c", **OPTIONS)
    assert result.to_frame().equals(estimate(first, LAW, **OPTIONS).to_frame())
    assert os.listdir(tmp_path) == ["c"]
    assert stored(tmp_path / "c") == result.evaluations


@pytest.mark.parametrize("deleted", [False, True])
def test_runs_wait_on_disk_for_a_reader_that_outlasts_the_study(tmp_path, monkeypatch, deleted):
    monkeypatch.setattr(checkpoint_file, "_PATIENCE_SECONDS", 0)
    interrupted_study(tmp_path / "c")
    with closing(start_reading(tmp_path / "c")), pytest.warns(UserWarning, match="runs are kept in .*c-lock"):
        result = estimate(first, LAW, checkpoint=tmp_path / "c", **OPTIONS)
    if deleted:  # then the runs that wait are no part of the next study
        (tmp_path / "c").unlink()
        other = estimate(second, LAW, checkpoint=tmp_path / "c", **OPTIONS)
        assert other.to_frame().equals(estimate(second, LAW, **OPTIONS).to_frame())
    else:
        resumed = estimate(with_event(1, fail), LAW, checkpoint=tmp_path / "c", **OPTIONS)
        assert resumed.to_frame().equals(result.to_frame())
        assert stored(tmp_path / "c") == result.evaluations
    assert os.listdir(tmp_path) == ["c"]


@pytest.mark.skipif(os.name == "nt", reason="Windows removes no open file")
@pytest.mark.parametrize("put_back", [False, True])
def test_a_deleted_file_is_written_again(tmp_path, put_back):
    def delete():
        shutil.copyfile(tmp_path / "c", tmp_path / "copy")
        (tmp_path / "c").unlink()
        if put_back:
            (tmp_path / "copy").rename(tmp_path / "c")

    result = estimate(with_event(4, delete), LAW, checkpoint=tmp_path / "c", **OPTIONS)
    assert stored(tmp_path / "c") == result.evaluations


@pytest.mark.skipif(os.name == "nt", reason="Windows removes no open file")
@pytest.mark.parametrize("replace", [os.replace, shutil.copyfile])
def test_another_file_in_its_place_is_left_alone(tmp_path, replace):
    estimate(second, LAW, checkpoint=tmp_path / "other", **OPTIONS)
    before = (tmp_path / "other").read_bytes()
    sizes = []

    def model(x):
        sizes.append(len(x))
        if len(sizes) == 5:
            replace(tmp_path / "other", tmp_path / "c")
        return first(x)

    with pytest.raises(PMEError, match="while the study ran") as error:
        estimate(model, LAW, checkpoint=tmp_path / "c", **OPTIONS)
    assert (tmp_path / "c").read_bytes() == before
    if replace is os.replace:
        assert stored(re.search(r"are in (.*)\. Pass", str(error.value))[1]) == sum(sizes)


def test_a_full_disk_stops_the_study_and_keeps_its_runs(tmp_path, monkeypatch):
    connect = sqlite3.connect

    def connect_with_little_room(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA max_page_count = 3")
        return database

    with monkeypatch.context() as patch, pytest.raises(PMEError, match=r"disk is full.*same call resumes"):
        patch.setattr(sqlite3, "connect", connect_with_little_room)
        estimate(first, LAW, checkpoint=tmp_path / "c", **OPTIONS)
    assert stored(tmp_path / "c") > 0
    result = estimate(first, LAW, checkpoint=tmp_path / "c", **OPTIONS)
    assert stored(tmp_path / "c") == result.evaluations


def test_a_read_only_file_serves_only_if_it_is_complete(tmp_path, monkeypatch):
    interrupted_study(tmp_path / "part")
    result = estimate(first, LAW, checkpoint=tmp_path / "all", **OPTIONS)
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # permissions do not bind an administrator
    assert estimate(first, LAW, checkpoint=tmp_path / "all", **OPTIONS).to_frame().equals(result.to_frame())
    with pytest.raises(PMEError, match="read-only"):
        estimate(with_event(0, fail), LAW, checkpoint=tmp_path / "part", **OPTIONS)


def test_ctrl_c_inside_a_save_keeps_the_runs(tmp_path, monkeypatch):
    write = checkpoint_file.CheckpointFile._write

    def interrupted_write(self, runs):
        if runs:
            raise KeyboardInterrupt
        write(self, runs)

    monkeypatch.setattr(checkpoint_file.CheckpointFile, "_write", interrupted_write)
    with pytest.raises(KeyboardInterrupt):
        estimate(first, LAW, checkpoint=tmp_path / "c", **OPTIONS)
    assert stored(tmp_path / "c") == 16
    assert os.listdir(tmp_path) == ["c"]


def bounded(low):
    return lambda x: np.maximum(first(x), low)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (first, lambda x: np.where(np.abs(first(x)) < 1, 0, first(x))),
        (first, lambda x: np.minimum(first(x), 4)),
        (bounded(-1.0), bounded(0.0)),
        (bounded(3.0), lambda x: np.maximum(2 * first(x) - 3, 3)),
    ],
)
def test_a_change_to_some_of_the_outputs_is_noticed(tmp_path, old, new):
    warnings.filterwarnings("ignore", "Too few runs hit a rare event")  # the last model is nearly always 3
    estimate(old, LAW, checkpoint=tmp_path / "c", **OPTIONS)
    with pytest.raises(PMEError, match="model has changed"):
        estimate(new, LAW, checkpoint=tmp_path / "c", **OPTIONS)


def test_a_fingerprint_sees_what_a_function_holds():
    class Scaled:
        def __init__(self, factor):
            self.factor = factor
            self.itself = self

        def predict(self, x):
            return self.factor * x

    for make in (bounded, lambda v: bounded(np.array([v])), lambda v: partial(max, v), lambda v: Scaled(v).predict):
        assert fingerprint(make(1.0)) == fingerprint(make(1.0)) != fingerprint(make(2.0))
