import warnings
from functools import cache

import numpy as np
import pytest

from pme_nb import Gaussian, PMEError, estimate, exact
from pme_nb.estimators.sampling.analysis import analyse
from pme_nb.estimators.sampling.methods import PLANS
from pme_nb.estimators.sampling.repeats import with_repeats
from pme_nb.games.effects import INDICES
from pme_nb.models.outputs import Outputs
from pme_nb.models.study import numeric_study
from tests.oracles import floats, names

METHODS = ["pick-freeze", "double-mc", "knn"]
FORMULA = "x1 + x1*x3 + x4"


def law_of(inputs):
    return Gaussian(names(inputs), corr={("x1", "x2"): 0.7})


@cache
def truth_of(inputs):
    return exact(FORMULA, law_of(inputs))


def mean(x):
    return x[:, 0] + x[:, 0] * x[:, 2] + x[:, 3]


def failing(share, seed):
    rng = np.random.default_rng(seed)
    return lambda x: np.where(rng.random(len(x)) < share, np.nan, mean(x))


def noisy(seed):
    """The noise has a variance of 1, which is a quarter of the output's. Its size depends on an unused input."""
    rng = np.random.default_rng(seed)
    return lambda x: mean(x) + x[:, 1] * rng.normal(size=len(x))


def analysed(model, inputs, method, budget, seed, **options):
    """The effects that the estimator gives, with no test of where the runs fail."""
    study = numeric_study(FORMULA, law_of(inputs), None, None)
    plan = with_repeats(PLANS[method].from_budget(budget, study.law, study.players, seed, **options), budget)
    return analyse(plan, (Outputs.of(model(batch)) for batch in plan.batches(study.law)), 0.95, str)


def assert_unbiased_and_covering(results, truth, indices=INDICES):
    for index in INDICES:
        true = floats(getattr(truth, index))
        low, high = np.moveaxis([effects.intervals[index] for effects in results], 2, 0)
        assert ((low <= true + 1e-12) & (true <= high + 1e-12))[:, :4].mean() > 0.9
        if index in indices:
            errors = np.array([effects.indices[index] for effects in results]) - true
            assert (np.abs(errors.mean(axis=0)) <= 4 * errors.std(axis=0) / np.sqrt(len(results)) + 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "inputs", "budget", "seeds"),
    [("pick-freeze", 4, 2**13, 100), ("pick-freeze", 10, 2**18, 40), ("double-mc", 4, 2**15, 100)],
)
def test_failures_at_random_add_no_bias(method, inputs, budget, seeds):
    results = [analysed(failing(0.1, 1_000 + seed), inputs, method, budget, seed) for seed in range(seeds)]
    assert_unbiased_and_covering(results, truth_of(inputs))
    assert {effects.exogenous for effects in results} == {truth_of(inputs).exogenous}


@pytest.mark.parametrize("method", METHODS)
def test_the_first_runs_may_fail(method):
    def model(x):
        y = 1e9 + mean(x)
        y[:3] = np.nan
        return y

    effects, whole = (analysed(function, 4, method, 2**13, 0) for function in (model, mean))
    np.testing.assert_allclose(effects.indices["pme"], whole.indices["pme"], atol=0.02)
    assert effects.exogenous == whole.exogenous


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("share", [0.997, 1])
def test_too_few_survivors(method, share):
    with pytest.raises(PMEError, match="Too few runs succeeded"):
        analysed(failing(share, 0), 4, method, 1_024, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "budget"), [("pick-freeze", 2**14), ("double-mc", 2**16)])
def test_noise_is_taken_off(method, budget):
    results = [analysed(noisy(1_000 + seed), 4, method, budget, seed, noise=True) for seed in range(100)]
    assert_unbiased_and_covering(results, truth_of(4), ["shapley", "total", "first_order"])
    pme = np.array([effects.indices["pme"] for effects in results])
    np.testing.assert_allclose(pme.mean(axis=0), floats(truth_of(4).pme), atol=0.01)
    assert np.mean(pme[:, 1] == 0) > 0.9
    assert np.mean(["of x2 cannot be told from 0" in " ".join(effects.notes) for effects in results]) > 0.95
    assert np.mean([effects.diagnostics["unexplained"] for effects in results]) == pytest.approx(0.25, abs=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("method", "budget", "error"), [(METHODS[0], 2**16, 0.03), (METHODS[1], 2**18, 0.03), ("knn", 10_000, 0.08)]
)
def test_the_indices_of_each_outputs_mean(method, budget, error):
    model = noisy(0)
    result = estimate(
        lambda x: {"random": model(x), "plain": x[:, 3], "fixed": np.ones(len(x))},
        law_of(4),
        method=method,
        budget=budget,
        noise=True,
        seed=0,
    )
    own = result.outputs["random"]
    assert result.evaluations <= budget
    assert own.pme.sum() == pytest.approx(1) == result.shapley.sum()
    np.testing.assert_allclose(own.pme, floats(truth_of(4).pme), atol=error)
    assert (own.variance, result.variance) == pytest.approx((3, 4), rel=0.1)
    shares = [effects.diagnostics["unexplained"] for effects in (result, *result.outputs.values())]
    assert shares == pytest.approx([0.2, 0.25, 0, 0], abs=0.03)
    assert "E[Y | X]" in own.notes[0]
    if method != "knn":
        assert result.outputs["plain"].exogenous == ("x1", "x2", "x3")


@pytest.mark.parametrize("method", METHODS[:2])
def test_noise_with_failures(method):
    model, failures = noisy(1), failing(0.1, 2)
    effects = analysed(lambda x: model(x) + 0 * failures(x), 4, method, 2**18, 0, noise=True)
    np.testing.assert_allclose(effects.indices["pme"], floats(truth_of(4).pme), atol=0.04)


@pytest.mark.parametrize("method", METHODS[:2])
def test_noise_alone_never_passes_for_effects(method):
    rng = np.random.default_rng(0)
    for seed in range(10):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            with pytest.raises((PMEError, UserWarning), match=r"cannot be told from 0|Noise swamps"):
                estimate(
                    lambda x: rng.normal(size=len(x)), law_of(3), method=method, budget=4_096, noise=True, seed=seed
                )


@pytest.mark.parametrize("method", ["pick-freeze", "knn"])
def test_a_model_that_seeds_itself_hides_its_noise(method):
    effects = analysed(lambda x: noisy(0)(x), 4, method, 2_000, 0, noise=True)
    assert "The same batch gave the same outputs twice" in effects.notes[0]
