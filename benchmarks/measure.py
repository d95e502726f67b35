"""What the benchmarks share: timers, and one line of the report."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Figure(NamedTuple):
    """`met` is `None` for a figure that has no target."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The best of a few runs. SymPy's cache is emptied before each, so that no run helps the next."""
    from sympy.core.cache import clear_cache

    times = []
    for _ in range(repeats):
        clear_cache()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def speedup(work: str, ours: float, baseline: float, target: float) -> Figure:
    ratio = baseline / ours
    return Figure(work, f"{ratio:,.1f}× ({ours:.3g} s against {baseline:.3g} s)", f"{target:g}×", ratio >= target)


def within(work: str, ours: float, target: float) -> Figure:
    return Figure(work, f"{ours:.3g} s", f"{target:g} s", ours <= target)


def names(d: int) -> list[str]:
    return [f"x{i + 1}" for i in range(d)]


def ishigami(x: np.ndarray) -> np.ndarray:
    return np.sin(x[:, 0]) + 7 * np.sin(x[:, 1]) ** 2 + 0.1 * x[:, 2] ** 4 * np.sin(x[:, 0])


def peak_megabytes(setup: str, work: str) -> tuple[float, float]:
    """The resident memory of a fresh process after `setup`, and its peak during `work`. Linux with glibc only.

    In between, freed memory goes back to the system and the peak is reset, so that the set-up hides none of the work.
    """
    reset = (
        "import ctypes, gc; gc.collect(); ctypes.CDLL('libc.so.6').malloc_trim(0)\n"
        "with open('/proc/self/clear_refs', 'w') as peak_file: peak_file.write('5')"
    )
    peak = "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    program = "\n".join([setup, reset, peak, work, peak])
    before, after = subprocess.check_output([sys.executable, "-c", program]).split()
    return int(before) * 1.024e-3, int(after) * 1.024e-3
