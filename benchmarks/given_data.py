"""The surrogate and nearest neighbours on fresh samples of models whose indices are known."""

import time
from collections.abc import Iterator
from math import pi

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measure import Figure, names
from pme_nb import Gaussian, Independent, Result, cases, exact, from_data
from tests.oracles import reference

SAMPLES = 5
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


def score(result: Result, truth: pd.DataFrame) -> dict[str, float]:
    """Shares are taken of the explained variance, which is what the truth shares out."""
    found = result.to_frame() / result.pme.sum()
    null = set(truth.index[truth["pme"] == 0])
    hits = [truth[i].between(found[f"{i}_low"], found[f"{i}_high"])[truth[i] > 0] for i in ("shapley", "pme")]
    return {
        "error": (found["pme"] - truth["pme"]).abs().max(),
        "found": null <= set(result.exogenous),
        "dropped": bool(set(result.exogenous) - null),
        "covered": pd.concat(hits).mean(),
    }


def trial(
    case: cases.Case, rows: int, noise: float, truth: pd.DataFrame, samples: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    surrogate, neighbours = [], []
    for seed in range(samples):
        table = case.sample(rows, seed=seed)
        table["Y"] += (
            table["Y"].std() * np.sqrt(noise / (1 - noise)) * np.random.default_rng([seed, 1]).normal(size=rows)
        )
        start = time.perf_counter()
        result = from_data(table, "Y", method="surrogate", seed=seed, progress=False)
        surrogate.append({"seconds": time.perf_counter() - start} | score(result, truth))
        neighbours.append(score(from_data(table, "Y", method="knn", noise=noise > 0, seed=seed, progress=False), truth))
    return pd.DataFrame(surrogate), pd.DataFrame(neighbours)


def summary(work: str, ours: pd.DataFrame, theirs: pd.DataFrame, has_null: bool) -> Figure:
    found = f"exogenous found {ours['found'].sum()}/{len(ours)}, " * has_null
    error = f"error {ours['error'].median():.3f} (kNN {theirs['error'].median():.3f})"
    coverage = f"coverage {ours['covered'].mean():.0%} (kNN {theirs['covered'].mean():.0%})"
    dropped = f"real input dropped {ours['dropped'].sum()}/{len(ours)}"
    return Figure(work, f"{error}, {coverage}, {found}{dropped}, {ours['seconds'].max():.0f} s")


def run() -> Iterator[Figure]:
    known = reference("robot_arm.json")
    truth = pd.DataFrame({index: known["true"][index] for index in ("shapley", "pme")}, known["inputs"])
    ours, theirs = trial(cases.robot_arm, 2_000, 0, truth, 20)
    error, found, dropped, slowest = (
        ours["error"].median(),
        ours["found"].sum(),
        ours["dropped"].sum(),
        ours["seconds"].max(),
    )
    yield Figure("Robot arm, 20 samples: median of the largest PME error", f"{error:.4f}", "0.025", error <= 0.025)
    yield Figure("A1 found exogenous", f"{found} of 20", "18", found >= 18)
    yield Figure("A real input dropped", f"{dropped} of 20", "2", dropped <= 2)
    yield Figure("Slowest sample", f"{slowest:.0f} s", "30 s", slowest < 30)
    yield summary("Robot arm, 2,000 rows, no noise", ours, theirs, True)
    for case, rows, noise in MODELS:
        truth = exact(*case).to_frame().map(float)
        work = f"{case.title}, {rows:,} rows, {noise:.0%} noise"
        yield summary(work, *trial(case, rows, noise, truth, SAMPLES), bool((truth["pme"] == 0).any()))
