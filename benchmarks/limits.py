"""How soon a call past a limit is refused, under a 2 GB cap on memory, and how soon Ctrl-C stops long work."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.measure import Figure

SETUP = """
import os, resource, signal, threading, time
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # Arrow's own allocator reserves 1 GB of addresses at once
import numpy as np
from pme_nb import *
from pme_nb import cases
x = lambda d: [f"x{i + 1}" for i in range(d)]
quadratic = lambda d: "+".join(f"{i + 2 * j}*x{i}*x{j}" for j in range(1, d + 1) for i in range(1, j + 1))
pair = Gaussian(x(2), corr="rho")
"""
REFUSED = {
    "`9^9^9^9`": 'exact("9^9^9^9 * x1", pair)',
    "`(x1+x2)^100000`": 'exact("(x1+x2)^100000", pair)',
    "10,000 nested brackets": 'exact("(" * 10_000 + "x1" + ")" * 10_000, pair)',
    "A million characters": 'verify("a+" * 500_000 + "a", 1)',
    "Degree 101": 'exact("(x1+x2)^101", pair)',
    "60 dense inputs, symbolic": 'exact("+".join(x(60)), Gaussian(x(60), corr="rho"))',
    "60 dense inputs, floats": "exact(np.ones(60), Gaussian(x(60), corr=0.5))",
    "60 dense inputs, by double Monte Carlo": 'estimate(np.sum, Gaussian(x(60), corr=0.5), method="double-mc")',
    "Degree 12 in 6 inputs, past the work limit": 'exact(f"({chr(43).join(x(6))})^12", Gaussian(x(6), corr="rho"))',
    "8 inputs, all symbolic, past the work limit": (
        'exact(list("abcdefgh"), Gaussian(x(8), corr={(a, b): a + b for a in x(8) for b in x(8) if a < b}))'
    ),
    "A dense quadratic in 10 inputs, past the work limit": 'exact(quadratic(10), Gaussian(x(10), corr="rho"))',
    "`sin(x1+x2+x3)^50`, past the work limit": 'exact("sin(x1+x2+x3)^50", Gaussian(x(3), corr="rho"))',
}
INTERRUPTED = {
    "pick-freeze": "estimate(*cases.robot_arm, budget=1 << 30, progress=False)",
    "nearest neighbours": 'from_data(cases.robot_arm.sample(200_000), "Y", method="knn", progress=False)',
    "the surrogate": 'from_data(cases.robot_arm.sample(2_000), "Y", method="surrogate", progress=False)',
    "orderings": 'estimate(np.ones(99), Gaussian(x(99), corr=0.5), method="orderings", budget=10**8, progress=False)',
    "exact arithmetic": 'while True: exact(list(range(14)), Gaussian(x(14), corr="1/3"))',
}


def seconds_until(call: str, error: str, before: str) -> float:
    code = f"{SETUP}\n{before}\ntry:\n    {call}\nexcept {error}:\n    print(time.perf_counter() - start)"
    return float(subprocess.check_output([sys.executable, "-c", code]))


def run() -> Iterator[Figure]:
    for work, call in REFUSED.items():
        took = seconds_until(call, "PMEError", "start = time.perf_counter()")
        yield Figure(f"Refusal: {work}", f"{took:.2f} s", "2 s", took <= 2)
    press = (
        "signal.signal(signal.SIGINT, signal.default_int_handler); "  # a shell's background job starts out ignoring it
        "start = time.perf_counter() + 5; threading.Timer(5, os.kill, (os.getpid(), signal.SIGINT)).start()"
    )
    for work, call in INTERRUPTED.items():
        took = seconds_until(call, "KeyboardInterrupt", press)
        yield Figure(f"Ctrl-C during {work}", f"{took:.2f} s", "1 s", took <= 1)
