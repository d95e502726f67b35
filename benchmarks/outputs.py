"""A model with many outputs: one call for all, against a call for each, and the memory that this takes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measure import Figure, names, peak_megabytes, seconds, speedup
from pme_nb import Gaussian, estimate

TIMES = np.linspace(0.01, 10, 1_000)
LAWS = {
    "independent": Gaussian(names(6)),
    "a correlated pair": Gaussian(names(6), corr={("x1", "x2"): 0.7}),
    "all correlated": Gaussian(names(6), corr=0.5),
}

# The calls for single outputs all cost the same, so only one in so many is timed.
OUTPUTS_PER_TIMED_CALL = 20

# A peak within this factor counts as the same. The outputs of the larger budget would take eight times the room.
SAME_MEMORY = 1.25


def response(x: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A series with a column for each of `times`. It is cheap, so that the timings are those of the analysis."""
    amplitudes = np.column_stack([x[:, 0], x[:, 1] * x[:, 2], x[:, 3] ** 2, x[:, 4] * x[:, 0], x[:, 5]])
    modes = np.stack([np.exp(-times), np.sin(times), np.cos(times), times / 10, np.tanh(times)])
    return amplitudes @ modes


def analyse(law: str, budget: int, times: np.ndarray = TIMES) -> None:
    estimate(partial(response, times=times), LAWS[law], method="pick-freeze", budget=budget, seed=0, progress=False)


def analyse_each(law: str, budget: int) -> None:
    for time in TIMES[::OUTPUTS_PER_TIMED_CALL]:
        analyse(law, budget, np.array([time]))


def run() -> Iterator[Figure]:
    for law in LAWS:
        for budget in (2**13, 2**16, 2**18):
            together = seconds(partial(analyse, law, budget))
            apart = seconds(partial(analyse_each, law, budget)) * OUTPUTS_PER_TIMED_CALL
            work = f"1,000 outputs of 6 inputs, {law}, {budget:,} runs, against a call for each output"
            yield speedup(work, together, apart, 10)
    for law in LAWS:
        setup = f"from benchmarks.outputs import analyse; analyse({law!r}, 2**13)"
        small, large = (peak_megabytes(setup, f"analyse({law!r}, {budget})")[1] for budget in (2**16, 2**19))
        work = f"Peak memory, {law}, at 65,536 and 524,288 runs"
        yield Figure(work, f"{small:.0f} and {large:.0f} MB", "no growth", large <= SAME_MEMORY * small)
