"""The surrogate on a hundred runs of engineering functions, and on the paper's Ishigami case."""

import warnings
from collections.abc import Callable, Iterator
from math import pi

import numpy as np
import openturns as ot
from scipy import stats

from benchmarks.engineering import SIMULATORS, Simulator
from benchmarks.measure import Figure, ishigami, names, seconds, within
from pme_nb import Gaussian, Result, cases, estimate, exact
from pme_nb.estimators.repair import allocate
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import players_of
from pme_nb.surrogates.integration import total_covariances

RUNS = 100
SEEDS = 10
CHAOS_SEEDS = 5
REFERENCE_REPEATS = 12
CHAOS_DEGREES = (2, 3, 4, 5)

Function = Callable[[np.ndarray], np.ndarray]


def reference(function: Function, law: InputLaw) -> np.ndarray:
    """Both indices of the function itself, integrated as a fit is. `run` checks them against plain pick-freeze."""

    def column(x: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # a borehole's radius is negative once in 10^9 draws
            return np.nan_to_num(function(x))[:, None]

    players = players_of(law.names, None)
    rngs = np.random.default_rng(0).spawn(REFERENCE_REPEATS)
    replicates = np.concatenate([total_covariances(column, None, law, players, rng).replicates for rng in rngs])
    totals = replicates[:, :, 0, 0].mean(axis=0) / replicates[:, -1, 0, 0].mean()
    indices = allocate(np.where(totals < 1e-15, 0, totals))
    return np.concatenate([indices["shapley"], indices["pme"]])


def surrogate(function: Function, law: InputLaw, seed: int, runs: int = RUNS) -> Result:
    with warnings.catch_warnings(action="ignore"):  # some results say that the runs are too few
        return estimate(function, law, method="surrogate", budget=runs, seed=seed, progress=False)


def both_indices(result: Result) -> np.ndarray:
    return np.concatenate([result.shapley, result.pme]).astype(float)


def covered(result: Result, truth: np.ndarray) -> np.ndarray:
    """For each true value above 0, whether its interval holds it."""
    low, high = np.vstack([result.interval("shapley"), result.interval("pme")]).T
    return ((low <= truth) & (truth <= high))[truth > 1e-12]


def sparse_chaos_shapley(x: np.ndarray, y: np.ndarray, simulator: Simulator) -> np.ndarray:
    """The Shapley effects of OpenTURNS' expansion by least angle regression, at the degree with the least LOO error.

    Each input is first mapped to a standard variable: a uniform one if it is bounded, and otherwise a normal one.
    """
    columns, marginals = [], []
    for values, marginal in zip(x.T, simulator.marginals.values(), strict=True):
        is_bounded = np.isfinite(marginal.support()).all()
        columns.append(marginal.cdf(values) if is_bounded else stats.norm.ppf(marginal.cdf(values)))
        marginals.append(ot.Uniform(0, 1) if is_bounded else ot.Normal())
    factories = [
        ot.LegendreFactory() if isinstance(marginal, ot.Uniform) else ot.HermiteFactory() for marginal in marginals
    ]
    enumeration = ot.LinearEnumerateFunction(len(marginals))
    basis = ot.OrthogonalProductPolynomialFactory(factories, enumeration)
    fits = []
    for degree in CHAOS_DEGREES:
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        algorithm = ot.FunctionalChaosAlgorithm(
            np.column_stack(columns),
            y[:, None],
            ot.JointDistribution(marginals),
            ot.FixedStrategy(basis, enumeration.getBasisSizeFromTotalDegree(degree)),
            ot.LeastSquaresStrategy(selection),
        )
        algorithm.run()
        fits.append(algorithm.getResult())
    best = min(fits, key=lambda fit: min(fit.getErrorHistory()))

    # Each term's variance is shared equally among the inputs that it holds.
    shares = np.zeros(len(marginals))
    for term, coefficient in zip(best.getIndices(), np.ravel(best.getCoefficients()), strict=True):
        holds = np.array(enumeration(term)) > 0
        shares += coefficient**2 * holds / max(holds.sum(), 1)
    return shares / shares.sum()


def against_chaos(simulator: Simulator) -> tuple[float, float]:
    """The median over seeds of the largest error in a Shapley effect: ours, and that of the chaos on the same runs."""
    law = simulator.independent()
    truth = reference(simulator.function, law)[: len(law.names)]
    errors = []
    for seed in range(CHAOS_SEEDS):
        batches = []

        def recorded(x: np.ndarray, batches: list[np.ndarray] = batches) -> np.ndarray:
            batches.append(x)
            return simulator.function(x)

        ours = surrogate(recorded, law, seed).shapley
        x = np.vstack(batches)
        theirs = sparse_chaos_shapley(x, simulator.function(x), simulator)
        errors.append([np.abs(ours - truth).max(), np.abs(theirs - truth).max()])
    ours, theirs = np.median(errors, axis=0)
    return ours, theirs


def run() -> Iterator[Figure]:
    ot.Log.Show(ot.Log.NONE)
    borehole = SIMULATORS["borehole"]
    elapsed = seconds(lambda: surrogate(borehole.function, borehole.correlated(), 0))
    yield within(f"Analysis of {RUNS} runs of the borehole's 8 inputs, with intervals", elapsed, 3)

    errors, hits, gaps = {}, [], []
    for name, simulator in SIMULATORS.items():
        law = simulator.correlated()
        truth = reference(simulator.function, law)
        plain = estimate(simulator.function, law, budget=2 ** (len(law.names) + 14), seed=0, progress=False)
        gaps.append(np.abs(both_indices(plain) - truth).max())
        results = [surrogate(simulator.function, law, seed) for seed in range(SEEDS)]
        errors[name] = np.median([np.abs(both_indices(result) - truth).max() for result in results])
        hits.append(np.concatenate([covered(result, truth) for result in results]))
        yield Figure(
            f"{name.capitalize()}, {len(law.names)} inputs", f"{errors[name]:.2g}, coverage {hits[-1].mean():.0%}"
        )
    yield Figure("Largest gap between the references and plain pick-freeze", f"{max(gaps):.2g}")
    median = np.median(list(errors.values()))
    worst = max(errors, key=errors.__getitem__)
    coverage = np.concatenate(hits).mean()
    yield Figure("Median over the functions", f"{median:.2g}", "0.003", median <= 0.003)
    yield Figure(f"Worst function: {worst}", f"{errors[worst]:.2g}", "0.04", errors[worst] <= 0.04)
    yield Figure("Coverage of the 95% intervals", f"{coverage:.1%}", "90% to 99%", 0.9 <= coverage <= 0.99)

    ours, theirs = np.array([against_chaos(simulator) for simulator in SIMULATORS.values()]).T
    ratio = np.median(ours / theirs)
    yield Figure(
        "Independent inputs: Shapley error over that of OpenTURNS' sparse chaos, median",
        f"{ratio:.2g} (median errors {np.median(ours):.2g} and {np.median(theirs):.2g})",
        "1/3",
        ratio <= 1 / 3,
    )

    law = Gaussian(names(4), std="pi/3", corr={("x1", "x4"): 0.9 / (pi / 3) ** 2})
    truth = both_indices(exact(cases.ishigami.model, law))
    rmse = np.sqrt(np.mean([(both_indices(surrogate(ishigami, law, seed, 500)) - truth) ** 2 for seed in range(SEEDS)]))
    yield Figure("Ishigami, ρ = 0.9, 500 runs: RMSE", f"{rmse:.2g}", "0.003", rmse <= 0.003)
