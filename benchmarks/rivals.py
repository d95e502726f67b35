"""The error of Shapley effects at equal model runs, against other Python packages."""

from collections.abc import Callable, Iterator
from math import pi

import numpy as np
from SALib.analyze import shapley as salib_analysis
from SALib.sample import shapley as salib_design
from scipy import stats
from shapleyx.utilities.mc_shapley import MultivariateNormal, shapley_effects

from benchmarks.measure import Figure, ishigami, names
from pme_nb import Gaussian, Independent, cases, estimate, exact

RUNS = 1 << 16
SEEDS = 50


def salib(seed: int) -> np.ndarray:
    problem = {"num_vars": 3, "names": names(3), "bounds": [[-pi, pi]] * 3}
    x = salib_design.sample(problem, RUNS // 4, seed=seed)
    return salib_analysis.analyze(problem, x, ishigami(x))["shapley_normalized"]


def shapleyx(model: Callable[[np.ndarray], np.ndarray], law: Gaussian) -> Callable[[int], np.ndarray]:
    d = len(law.names)
    joint = MultivariateNormal(np.zeros(d), np.array(law.cov, dtype=float))
    size = -(-RUNS // (1 + 2 * (2**d - 2)))
    return lambda seed: shapley_effects(
        lambda row: model(row[None])[0], joint, size, random_state=seed, predict_batch=model
    )[0]


def duel(work: str, formula: str, law: object, rival: Callable[[int], np.ndarray]) -> Figure:
    truth = exact(formula, law).shapley.to_numpy(dtype=float)

    def rmse(shares: Callable[[int], np.ndarray]) -> float:
        return float(np.sqrt(np.mean([(np.asarray(shares(seed)) - truth) ** 2 for seed in range(SEEDS)])))

    ours, theirs = rmse(lambda seed: estimate(formula, law, budget=RUNS, seed=seed).shapley), rmse(rival)
    return Figure(
        f"{work}, {RUNS:,} runs, {SEEDS} seeds", f"RMSE {ours:.2g} against {theirs:.2g}", "lower", ours < theirs
    )


def run() -> Iterator[Figure]:
    uniform = Independent(dict.fromkeys(names(3), stats.uniform(-pi, 2 * pi)))
    yield duel("Uniform Ishigami against SALib", cases.ishigami.model, uniform, salib)
    tied = Gaussian(names(4), std="pi/3", corr={("x1", "x4"): 0.9 / (pi / 3) ** 2})
    yield duel("Gaussian Ishigami, ρ = 0.9, against shapleyx", cases.ishigami.model, tied, shapleyx(ishigami, tied))
    pair = Gaussian(names(3), corr={("x2", "x3"): 0.8})
    yield duel(
        "Table 3, β = 2, ρ = 0.8, against shapleyx", "x1 + 2*x2 + x3", pair, shapleyx(lambda x: x @ [1, 2, 1], pair)
    )
