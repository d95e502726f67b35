"""The explorer in a real browser, and the cost of the notebooks."""

import gc
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.measure import Figure
from benchmarks.released import first_release
from pme_nb import cases, explore
from pme_nb.cli import lab
from tests.browser import chromium, jupyterlab

EXPLORER = "from pme_nb import cases, explore\ndisplay(explore(*cases.unbalanced))"
BUSY_LOOP = "\nwhile True: pass"
MOVES = 40

# Both run from a step of the slider of beta, which changes every curve, to the end of the frame that shows it. A
# message that is posted from within a frame's callback arrives after that frame has been painted.
AFTER_PAINT = """
const afterPaint = (callback) => requestAnimationFrame(() => {
    const channel = new MessageChannel();
    channel.port1.onmessage = callback;
    channel.port2.postMessage(0);
});"""
MOVE = f"""() => new Promise((resolve, reject) => {{ {AFTER_PAINT}
    const numbers = () => document.querySelector(".pme-numbers").textContent;
    const [slider, before, start] = [document.querySelector("[type=range]"), numbers(), performance.now()];
    slider.stepDown();
    slider.dispatchEvent(new Event("input"));
    afterPaint(() => numbers() === before ? reject("Nothing was drawn.") : resolve(performance.now() - start));
}})"""
RELEASED_MOVE = f"""() => new Promise((resolve) => {{ {AFTER_PAINT}
    const start = performance.now();
    document.addEventListener("load", () => afterPaint(() => resolve(performance.now() - start)),
        {{capture: true, once: true}});
    document.querySelector(".noUi-handle").dispatchEvent(new KeyboardEvent("keydown", {{key: "ArrowLeft"}}));
}})"""


def median_delay(page: Any, move: str) -> float:
    """In milliseconds. The pauses vary, so that the moves fall anywhere between two frames."""
    delays = []
    for pause in np.random.default_rng(0).uniform(300, 400, MOVES):
        page.wait_for_timeout(pause)
        delays.append(page.evaluate(move))
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.close()
    return float(np.median(delays))


def growth(moves: int = 1_000) -> float:
    """Megabytes of resident memory gained, after as many moves to warm up."""
    explorer, sizes = explore(*cases.unbalanced), []
    for start in (0, 1e-3):
        for beta in np.linspace(0.5, 2.5, moves):
            explorer.sliders["beta"].value = beta + start
        gc.collect()
        sizes.append(psutil.Process().memory_info().rss)
    return (sizes[1] - sizes[0]) / 1e6


def notebook_cost(path: Path) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of its kernel."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([Path(sys.executable).with_name("jupyter-execute"), path], stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(child.memory_info().rss for child in process.children(recursive=True)))
        time.sleep(0.02)
    assert process.wait() == 0, path
    return time.perf_counter() - start, peak / 1e9


def moves(folder: Path) -> Iterator[Figure]:
    with first_release() as released, chromium() as browser, jupyterlab(folder, browser) as server:
        old_explorer = f"import sys; sys.path.insert(0, {str(released)!r})\n{EXPLORER}"
        old = median_delay(server.run(old_explorer, "img.pme-picture"), RELEASED_MOVE)
        for state, code in (("idle", EXPLORER), ("in a busy loop", EXPLORER + BUSY_LOOP)):
            ours = median_delay(server.run(code), MOVE)
            yield Figure(f"A move is drawn, with the kernel {state}", f"{ours:.1f} ms", "20 ms", ours <= 20)
            yield Figure("Against the first release", f"{old / ours:.1f}× ({old:.0f} ms)", "4×", old >= 4 * ours)


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield from moves(Path(folder))
        explore(*cases.unbalanced).save_html(Path(folder, "page.html"))
        size = Path(folder, "page.html").stat().st_size / 1_000
        yield Figure("The saved page for Table 3", f"{size:.0f} kB", "300 kB", size < 300)
        grown = growth()
        yield Figure("Memory that the kernel gains over 1,000 moves", f"{grown:.1f} MB", "under 1 MB", grown < 1)
        for path in lab.copy_notebooks(Path(folder) / "work"):
            took, peak = notebook_cost(path)
            yield Figure(f"`{path.name}`", f"{took:.0f} s, {peak:.2f} GB", "20 s, 1 GB", took < 20 and peak < 1)
