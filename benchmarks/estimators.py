"""Accuracy and coverage of the estimators that run a model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Figure
from pme_nb import cases, compare, estimate, exact

POINT = {"rho": 0.9}


def ishigami(seeds: int, **options: Any) -> tuple[pd.DataFrame, int]:
    results = [estimate(*cases.ishigami, params=POINT, seed=s, progress=False, **options) for s in range(seeds)]
    return compare(exact(*cases.ishigami).subs(POINT), *results).to_frame(), results[0].evaluations


def rmse(table: pd.DataFrame) -> float:
    return float(np.sqrt((table["error"] ** 2).mean()))


def run() -> Iterator[Figure]:
    paper, runs = ishigami(100, method="double-mc", n_v=100_000, n_o=2_000, n_i=300)
    yield Figure(f"Ishigami, ρ = 0.9: RMSE of the paper's setting, {runs:,} runs, 100 seeds", f"{rmse(paper):.4f}")
    ours, runs = ishigami(1_000, budget=170_000)
    target = min(0.0064, rmse(paper))
    yield Figure(
        f"RMSE of pick-freeze, {runs:,} runs, 1,000 seeds", f"{rmse(ours):.4f}", f"{target:.4f}", rmse(ours) <= target
    )
    covered = ours[ours["reference"] > 0].groupby(["index", "input"])["covered"].mean()
    measured = f"{covered.min():.1%} to {covered.max():.1%}"
    yield Figure(
        "Coverage of its 95% intervals, by non-zero index", measured, "90% to 99%", covered.between(0.9, 0.99).all()
    )
