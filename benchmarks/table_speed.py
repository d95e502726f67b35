"""The default call on a table: against the first release, between seeds, with many columns, and with many rows."""

from collections.abc import Iterator
from math import pi

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.given_data import MODELS, analysed, sample
from benchmarks.measure import Figure, ishigami, names, peak_megabytes, speedup, within
from benchmarks.released import CHECKOUT, Call, default_call, first_release
from pme_nb import Gaussian, Independent, cases, exact

THIRTEEN = cases.Case(
    "13 inputs, correlation 0.88",
    "sin(x1 - x2 + x3) + (x4 - x5)^2 + x6*x7/2 + exp(x8/2 - x9/3) + cos(x10) + x11/2",
    Gaussian(names(13), corr=0.88),
)


def against_first_release() -> Iterator[Figure]:
    arm, thirteen = cases.robot_arm.sample(2_000, seed=0), THIRTEEN.sample(1_000, seed=0)
    with first_release() as folder:
        old_arm, old = default_call(folder, arm, 0), default_call(folder, thirteen, 0)
    yield speedup("Robot arm, 2,000 rows", default_call(CHECKOUT, arm, 0).seconds, old_arm.seconds, 3)

    calls = [default_call(CHECKOUT, thirteen, seed) for seed in range(3)]
    yield speedup("1,000 × 13, correlation 0.88", calls[0].seconds, old.seconds, 5)
    truth = exact(*THIRTEEN, arithmetic="float").to_frame()[["shapley", "pme"]]

    def error(call: Call) -> float:
        return float((call.indices - truth).abs().max(axis=None))

    ours = max(map(error, calls))
    yield Figure("Its largest error", f"{ours:.2g} against {error(old):.2g}", "no larger", ours <= error(old))
    moved = np.ptp([call.indices for call in calls], axis=0).max()
    yield Figure("The most that an index moves over 3 seeds", f"{moved:.2g}", "0.01", moved <= 0.01)


def among_fifty_columns() -> Iterator[Figure]:
    x = np.random.default_rng(0).uniform(-pi, pi, (2_000, 50))
    result, elapsed = analysed(pd.DataFrame(x, columns=names(50)).assign(Y=ishigami(x)), 0)
    truth = exact(cases.ishigami.model, Independent(dict.fromkeys(names(3), stats.uniform(-pi, 2 * pi)))).shapley
    error = np.abs(result.shapley - truth.astype(float).reindex(names(50), fill_value=0)).max()
    measured = f"{error:.2g}, with {len(result.exogenous)} of 47 found exogenous"
    yield Figure("Ishigami among 50 columns, 2,000 rows: Shapley error", measured, "0.03", error <= 0.03)
    yield within("Its time", elapsed, 30)


def at_ten_times_the_rows() -> Iterator[Figure]:
    """The noisy Gaussian Ishigami table. Memory is the growth of a fresh process's peak, after a small call."""
    case, _, noise = MODELS[5]
    small, large = (analysed(sample(case, rows, noise, 0), 0)[1] for rows in (20_000, 200_000))
    yield Figure(
        "200,000 rows against 20,000: time", f"{large / small:.1f}× ({large:.0f} s)", "12×", large <= 12 * small
    )
    growths = []
    for rows in (20_000, 200_000):
        setup = (
            "from benchmarks.given_data import MODELS, analysed, sample\n"
            f"table = sample(MODELS[5][0], {rows}, {noise}, 0)\n"
            "analysed(table[:300], 0)"
        )
        before, after = peak_megabytes(setup, "analysed(table, 0)")
        growths.append(after - before)
    small, large = growths
    yield Figure(
        "Its memory", f"{large / small:.1f}× (+{large:.0f} MB against +{small:.0f} MB)", "12×", large <= 12 * small
    )


def run() -> Iterator[Figure]:
    yield from against_first_release()
    yield from among_fifty_columns()
    yield from at_ten_times_the_rows()
