"""The surrogate and nearest neighbours on fresh samples of models whose indices are known."""

import time
import warnings
from collections.abc import Iterator
from math import pi
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measure import Figure, names
from pme_nb import Gaussian, Independent, Result, cases, exact, from_data
from tests.oracles import reference

SAMPLES = 20
NEIGHBOUR_SAMPLES = 3
UNIFORM = Independent(dict.fromkeys(names(4), stats.uniform(-pi, 2 * pi)))
G_FUNCTION = "*".join(f"(abs(4*x{i + 1} - 2) + {a})/(1 + {a})" for i, a in enumerate((0, 1, 4.5, 9)))

# Each with its rows, and the share of the output's variance that is noise.
MODELS = [
    (
        cases.Case(
            "Linear, correlation 0.95",
            "x1 + 2*x2 + x3",
            Gaussian(names(4), corr={("x2", "x3"): 0.95, ("x1", "x4"): 0.8}),
        ),
        500,
        0.1,
    ),
    (cases.Case("Interaction, correlation 0.8", "x1 + x2/2 + x1*x2", Gaussian(names(3), corr=0.8)), 1_000, 0.2),
    (cases.Case("Lognormal, correlation 0.6", "exp(x1 + x2/2)", Gaussian(names(3), corr=0.6)), 2_000, 0.05),
    (cases.Case("Uniform Ishigami", cases.ishigami.model, UNIFORM), 500, 0.0),
    (cases.Case("g-function", G_FUNCTION, Independent(dict.fromkeys(names(5), stats.uniform()))), 5_000, 0.1),
    (
        cases.Case(
            "Gaussian Ishigami, correlation 0.9",
            cases.ishigami.model,
            Gaussian(names(4), std="pi/3", corr={("x1", "x4"): 0.9}),
        ),
        20_000,
        0.05,
    ),
    (cases.Case("Weak inputs in strong noise", "x1 + x2/5 + x3/5", Gaussian(names(3), corr=0.9)), 500, 0.5),
]


def sample(case: cases.Case, rows: int, noise: float, seed: int) -> pd.DataFrame:
    table = case.sample(rows, seed=seed)
    table["Y"] += table["Y"].std() * np.sqrt(noise / (1 - noise)) * np.random.default_rng([seed, 1]).normal(size=rows)
    return table


def analysed(table: pd.DataFrame, seed: int, **options: Any) -> tuple[Result, float]:
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # some tables are too noisy for a full answer, and say so
        result = from_data(table, "Y", seed=seed, progress=False, **options)
    return result, time.perf_counter() - start


def score(result: Result, truth: pd.DataFrame) -> dict[str, float]:
    """Shares are taken of the explained variance, which is what the truth shares out."""
    found = result.to_frame() / result.pme.sum()
    null = set(truth.index[truth["pme"] == 0])
    real = set(truth.index[truth["pme"] > 0.02])
    hits = [truth[i].between(found[f"{i}_low"], found[f"{i}_high"])[truth[i] > 0] for i in ("shapley", "pme")]
    return {
        "error": (found["pme"] - truth["pme"]).abs().max(),
        "found": null <= set(result.exogenous),
        "dropped": len(real & set(result.exogenous)),
        "real": len(real),
        "covered": pd.concat(hits).mean(),
    }


def trial(
    case: cases.Case, rows: int, noise: float, truth: pd.DataFrame, samples: int, /, **options: Any
) -> pd.DataFrame:
    scores = []
    for seed in range(samples):
        result, _ = analysed(sample(case, rows, noise, seed), seed, **options)
        scores.append(score(result, truth))
    return pd.DataFrame(scores)


def summary(case: cases.Case, rows: int, noise: float, truth: pd.DataFrame, ours: pd.DataFrame) -> Figure:
    theirs = trial(case, rows, noise, truth, NEIGHBOUR_SAMPLES, method="knn", noise=noise > 0)
    found = f", exogenous found {ours['found'].sum()}/{len(ours)}" if (truth["pme"] == 0).any() else ""
    error = f"error {ours['error'].median():.3f} (kNN {theirs['error'].median():.3f})"
    coverage = ours["covered"].mean()
    covered = f"coverage {coverage:.0%} (kNN {theirs['covered'].mean():.0%})"
    measured = f"{error}, {covered}{found}"
    return Figure(f"{case.title}, {rows:,} rows, {noise:.0%} noise", measured, "coverage 88%", coverage >= 0.88)


def arm_truth() -> pd.DataFrame:
    known = reference("robot_arm.json")
    return pd.DataFrame({index: known["true"][index] for index in ("shapley", "pme")}, known["inputs"])


def run() -> Iterator[Figure]:
    truth = arm_truth()
    arm = trial(cases.robot_arm, 2_000, 0, truth, SAMPLES)
    error, found = arm["error"].median(), arm["found"].sum()
    yield Figure("Robot arm, 20 samples: median of the largest PME error", f"{error:.4f}", "0.011", error <= 0.011)
    yield Figure("A1 found exogenous", f"{found} of 20", "18", found >= 18)
    yield summary(cases.robot_arm, 2_000, 0, truth, arm)

    trials = [arm]
    for case, rows, noise in MODELS:
        truth = exact(*case).to_frame().map(float)
        trials.append(trial(case, rows, noise, truth, SAMPLES, method="surrogate"))
        yield summary(case, rows, noise, truth, trials[-1])
    dropped, real = pd.concat(trials)[["dropped", "real"]].sum()
    yield Figure(
        "Inputs with a PME over 0.02 that are called exogenous", f"{dropped} of {real}", "2%", dropped <= 0.02 * real
    )
