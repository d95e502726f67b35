import queue
import threading
import time
from contextvars import ContextVar

import pytest

from pme_nb.support import progress


@pytest.fixture
def no_delay(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS_IN_LOG", 0.01)


def wait_for(text, capsys):
    seen = ""
    for _ in range(3_000):
        seen += capsys.readouterr().err
        if text in seen:
            return
        time.sleep(0.01)
    pytest.fail(f"{text!r} is not in {seen!r}")


def test_a_stage_is_shown_without_any_update(no_delay, capsys):
    with progress.Stages(4, shown=True) as stages:
        stages.begin("Fitting the model")
        wait_for("Fitting the model: stage 1 of 4", capsys)
        stages.begin("Fitting the law")
        wait_for("Fitting the law: stage 2 of 4", capsys)
    assert not any("tick" in thread.name for thread in threading.enumerate())


def test_counts_are_whole(no_delay, capsys):
    with progress.progress_bar(9, "fits", shown=True) as bar:
        bar.update()
        wait_for(" 1/9 ", capsys)


def test_quick_or_silent_work_shows_nothing(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 3_600)
    for shown in (True, False):
        with progress.Stages(2, shown) as stages:
            stages.begin("Fitting")
    assert capsys.readouterr().err == ""


def test_a_log_is_not_flooded(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS_IN_LOG", 3_600)
    with progress.progress_bar(50, "fits", shown=True) as bar:
        for _ in range(50):
            bar.update()
    assert capsys.readouterr().err.count("/50") == 1


def test_the_clock_ticks_in_the_context_of_its_cell(no_delay):
    cell, seen = ContextVar("cell", default=None), queue.SimpleQueue()
    cell.set("this one")
    with progress.progress_bar(1, "fits", shown=True) as bar:
        bar.update = lambda _: seen.put(cell.get())
        assert seen.get(timeout=60) == "this one"
