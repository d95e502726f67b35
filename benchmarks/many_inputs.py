"""Black boxes with many inputs: a few active ones among 60, additive blocks, and 22 that are all tied."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.measure import Figure, names
from pme_nb import Gaussian, estimate, exact

ACTIVE = [3, 10, 11, 30, 42, 57]
SIX = "x1 + x2*x3 + sin(x4 + x1) + x5^2/2 + 0.7*x6 + 0.4*x1*x5*x6"
SLOPES = np.array([1, -1, 0.5, 2, 1, 0.7])


def six(x: np.ndarray) -> np.ndarray:
    a, b, c, d, e, f = x[:, ACTIVE].T
    return a + b * c + np.sin(d + a) + e**2 / 2 + 0.7 * f + 0.4 * a * e * f


def chain(d: int, rho: float) -> np.ndarray:
    return rho ** np.abs(np.subtract.outer(range(d), range(d)))


def equal(d: int, rho: float) -> np.ndarray:
    return rho + (1 - rho) * np.eye(d)


def among_sixty(values: Any) -> np.ndarray:
    spread = np.zeros(60)
    spread[ACTIVE] = values
    return spread


def against(
    work: str, model: Callable[[np.ndarray], np.ndarray], corr: np.ndarray, budget: int, target: float, **truths: Any
) -> Figure:
    """The largest error in each of `truths`, and how many true PME the intervals hold. Zeros must be exact."""
    start = time.perf_counter()
    result = estimate(model, Gaussian(names(len(corr)), corr=corr), budget=budget, seed=0, progress=False)
    took = time.perf_counter() - start
    errors = {index: np.abs(getattr(result, index).to_numpy() - truth).max() for index, truth in truths.items()}
    pme, ends = np.asarray(truths["pme"]), result.interval("pme").to_numpy()
    covered = ((ends[:, 0] <= pme) & (pme <= ends[:, 1]))[pme > 0]
    has_exact_zeros = np.array_equal(result.pme == 0, pme == 0) or (pme > 0).all()
    measured = ", ".join(f"{index} {error:.4f}" for index, error in errors.items())
    measured += f"; {covered.sum()} of {len(covered)} PME covered; {len(result.exogenous)} exogenous; {took:.0f} s"
    return Figure(work, measured, f"{target:g}", bool(has_exact_zeros and max(errors.values()) <= target))


def few_active() -> Iterator[Figure]:
    truth = exact(SIX, Gaussian(names(6)), arithmetic="float")
    both = {"shapley": among_sixty(truth.shapley), "pme": among_sixty(truth.pme)}
    yield against("60 independent inputs, 6 active, 2^20 runs", six, np.eye(60), 2**20, 0.01, **both)

    # Under these laws only a linear model has Shapley effects to compare with, and they are sampled too.
    beta = among_sixty(SLOPES)
    for label, corr in (("AR(1) correlation 0.8", chain(60, 0.8)), ("equal correlation 0.5", equal(60, 0.5))):
        truth = exact(SIX, Gaussian(names(6), corr=corr[np.ix_(ACTIVE, ACTIVE)]), arithmetic="float")
        yield against(f"The same with {label}", six, corr, 2**20, 0.01, pme=among_sixty(truth.pme))
        linear = estimate(beta, Gaussian(names(60), corr=corr), method="orderings", seed=0, progress=False)
        both = {"shapley": linear.shapley.to_numpy(), "pme": linear.pme.to_numpy()}
        yield against(f"A linear black box with {label}", lambda x: x @ beta, corr, 2**20, 0.01, **both)


def blocks() -> Iterator[Figure]:
    def model(x: np.ndarray) -> np.ndarray:
        a, b, c, d = x.reshape(-1, 4, 10).swapaxes(0, 1)
        return (a * b * c + b + np.arange(1, 11) / 5 * a * d).sum(axis=1)

    formula = " + ".join(f"x{i}*x{i + 10}*x{i + 20} + x{i + 10} + {i}/5*x{i}*x{i + 30}" for i in range(1, 11))
    truth = exact(formula, Gaussian(names(40)), arithmetic="float")
    both = {"shapley": truth.shapley.to_numpy(), "pme": truth.pme.to_numpy()}
    yield against("40 active inputs in additive blocks of 4, 2^20 runs", model, np.eye(40), 2**20, 0.01, **both)


def all_tied() -> Iterator[Figure]:
    direction = np.random.default_rng(0).normal(size=22)
    for label, corr in (("AR(1) correlation 0.7", chain(22, 0.7)), ("equal correlation 0.5", equal(22, 0.5))):
        beta = (direction / np.sqrt(direction @ corr @ direction)).round(3)
        formula = "exp(" + " + ".join(f"({slope})*{name}" for slope, name in zip(beta, names(22), strict=True)) + ")"
        truth = exact(formula, Gaussian(names(22), corr=corr), arithmetic="float")
        both = {"shapley": truth.shapley.to_numpy(), "pme": truth.pme.to_numpy()}
        work = f"`exp` of a linear form of variance 1, 22 inputs, {label}, 2^24 runs"
        yield against(work, lambda x, beta=beta: np.exp(x @ beta), corr, 2**24, 0.015, **both)


def run() -> Iterator[Figure]:
    yield from few_active()
    yield from blocks()
    yield from all_tied()
