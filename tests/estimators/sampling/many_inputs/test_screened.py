"""Screening, additive blocks and sampled PME, through `estimate`, against closed forms."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from scipy import stats

from pme_nb import Dirichlet, Gaussian, GaussianCopula, Independent, Joint, PMEError, estimate, exact
from pme_nb.estimators.sampling.many_inputs import schedule
from tests.oracles import floats, names

INDICES = ("shapley", "pme", "first_order", "total")


def chain(d, rho):
    return Gaussian(names(d), corr=rho ** np.abs(np.subtract.outer(range(d), range(d))))


def black_box(formula, law):
    function = sp.lambdify(sp.symbols(law.names), sp.sympify(formula))
    return lambda x: function(*x.T)


def run(model, law, budget, **options):
    if isinstance(model, str):
        model = black_box(model, law)
    result = estimate(model, law, budget=budget, seed=0, progress=False, **options)
    assert result.evaluations <= budget
    return result


def assert_agrees(result, truth, largest_error, indices=INDICES):
    """Each index is within five standard errors, which are small."""
    for index in indices:
        value, ends = getattr(result, index), result.interval(index)
        error = np.maximum(ends["high"] - value, value - ends["low"]) / 2.1
        assert (np.abs(value - floats(getattr(truth, index))) <= 5 * error + 1e-9).all(), index
        assert error.max() < largest_error, index


def says(result, words):
    return any(words in note for note in result.notes)


@pytest.fixture
def sampled_pme(monkeypatch):
    """Make `method="orderings"` sample PME even for a few players, whose closed forms are quick."""
    monkeypatch.setattr(schedule, "_CHEAPER_THAN_ORDERINGS", 0)


class OwnLaw:
    """Hides that a law is Gaussian."""

    def __init__(self, law):
        self.names, self.sample, self.sample_given = law.names, law.sample, law.sample_given


def test_a_few_active_inputs_among_many():
    law, formula = Gaussian(names(40), corr={("x3", "x7"): 0.6, ("x7", "x9"): 0.3}), "x3*x20 + sin(x9) + x31**2"
    rows = []
    model = black_box(formula, law)
    result = run(lambda x: rows.append(len(x)) or model(x), law, 2**17)
    truth = exact(formula, law, arithmetic="float")
    assert_agrees(result, truth, 0.015)
    assert result.exogenous == truth.exogenous
    assert result.pme["x7"] == 0 < result.shapley["x7"]
    assert result.shapley["x1"] == result.first_order["x1"] == 0
    assert result.game["x3", "x20", "x1"] == pytest.approx(truth.game["x3", "x20", "x1"], abs=0.02)
    assert result.variance == pytest.approx(truth.variance, rel=0.03)
    assert result.evaluations == sum(rows)
    assert says(result, "first screened")


def test_additive_blocks_are_found_with_groups():
    law = Independent({name: stats.uniform(-1, 3) for name in names(24)})
    formula = " + ".join(f"{i}*x{i}*x{i + 6}*x{i + 12} + x{i + 18}*x{i}" for i in range(1, 7))
    groups = {"across": ["x1", "x2"]}
    result = run(formula, law, 2**18, groups=groups, method="pick-freeze")
    assert_agrees(result, exact(formula, law, groups=groups), 0.02)
    assert (result.diagnostics["blocks"], result.diagnostics["largest_block"]) == (5, 7)


def test_effects_and_interactions_in_a_tail_are_found():
    def model(x):
        return x[:, 0] + x[:, 1] + x[:, 2] + 2 * (x[:, 50] > 2.9) + 10 * (x[:, 1] > 2.3) * x[:, 2]

    result = run(model, Gaussian(names(60)), 2**18)
    assert set(names(60)) - set(result.exogenous) == {"x1", "x2", "x3", "x51"}
    assert (result.diagnostics["blocks"], result.diagnostics["largest_block"]) == (3, 2)


def test_a_rare_event_shows_its_inputs_and_their_interaction():
    with pytest.warns(UserWarning):
        result = run(lambda x: 1.0 * (x[:, 0] + x[:, 1] > 4.8), Gaussian(names(20)), 2**16)
    assert says(result, "rare event")
    assert (result.diagnostics["blocks"], result.diagnostics["largest_block"]) == (1, 2)


@pytest.mark.slow
@pytest.mark.parametrize("hide", [False, True])
def test_exogenous_inputs_that_are_tied_to_active_ones(hide):
    law, formula = chain(17, 0.7), "x2 + x3*x9 + sin(x14)"
    result = run(formula, OwnLaw(law) if hide else law, 2**18)
    truth = exact(formula, law, arithmetic="float")
    assert_agrees(result, truth, 0.04)
    assert result.exogenous == truth.exogenous == tuple(result.pme.index[result.pme == 0])


@pytest.mark.slow
def test_pme_of_many_tied_inputs():
    law = chain(18, 0.5)
    formula = "exp((" + " + ".join(f"{1 + i % 5}*x{i}" for i in range(1, 19)) + ")/40)"
    result = run(formula, law, 2**20)
    assert_agrees(result, exact(formula, law, arithmetic="float"), 0.02)
    assert result.pme.sum() == pytest.approx(1)


@pytest.mark.slow
def test_orderings_of_groups_under_a_copula(sampled_pme):
    law = Joint(GaussianCopula({name: stats.lognorm(0.4) for name in names(5)}, 0.5), Gaussian(["z"]))
    formula, groups = "x1*x2 + 2*x3 + z*x4", {"pair": ["x2", "z"]}
    result = run(formula, law, 2**18, method="orderings", groups=groups)
    assert_agrees(result, exact(formula, law, groups=groups), 0.025)
    assert result.exogenous == ("x5",)


@pytest.mark.parametrize("budget", [48 * 21, 256 * 21, 20_000])
def test_a_budget_too_small_for_pme_says_so(budget):
    result = run(lambda x: x.sum(axis=1), chain(20, 0.5), budget, method="orderings")
    assert result.shapley.sum() == pytest.approx(1)
    assert says(result, "There are no PME here")
    with pytest.raises(PMEError, match="PME"):
        _ = result.pme


@pytest.mark.slow
def test_pme_from_few_orderings_are_doubted():
    with pytest.warns(UserWarning, match="too small to trust the PME"):
        run(lambda x: x.sum(axis=1) ** 2, chain(20, 0.5), 80_000)


def test_inputs_that_others_determine_are_not_taken_for_exogenous():
    law = Joint(Dirichlet({"a": 1, "b": 2, "c": 3}), Gaussian(names(16)))
    result = run("6*a + x1", law, 2**16)
    truth = exact("6*a + x1", law)
    assert_agrees(result, truth, 0.02)
    assert result.exogenous == truth.exogenous


@pytest.mark.parametrize(
    ("method", "budget", "indices"),
    [
        (None, 2**16, INDICES),
        ("orderings", 4_000, ["shapley"]),
        pytest.param("orderings", 2**21, INDICES, marks=pytest.mark.slow),
    ],
)
def test_several_outputs(method, budget, indices, sampled_pme):
    law = Gaussian(names(18), corr={("x1", "x2"): 0.5})
    formulas = {"a": "x1 + x3*x4", "b": "x2 + 2*x4"}
    a, b = (black_box(formula, law) for formula in formulas.values())
    result = run(lambda x: {"a": a(x), "b": b(x), "c": np.ones(len(x))}, law, budget, method=method)
    truth = exact(formulas, law)
    largest_error = 0.15 if budget < 2**16 else 0.02
    assert_agrees(result, truth, largest_error, indices)
    for label in formulas:
        assert_agrees(result.outputs[label], truth.outputs[label], largest_error, indices)
        assert result.outputs[label].exogenous == truth.outputs[label].exogenous
    assert result.outputs["c"].variance == 0


def test_many_outputs_get_sampled_pme_for_their_sum_alone(sampled_pme):
    weights = np.arange(1, 31).reshape(3, 10)
    result = run(lambda x: x @ weights, chain(3, 0.5), 2**16, method="orderings")
    assert result.pme.sum() == pytest.approx(1)
    assert says(result, "for the sum of the outputs only")


@pytest.mark.parametrize(("method", "budget"), [(None, 2**17), ("orderings", 2**19), ("orderings", 4_000)])
def test_failed_runs_are_left_out(method, budget, sampled_pme):
    law, formula = Gaussian(names(18), corr={("x1", "x2"): 0.5}), "x1 + x2*x3 + x4"
    model = black_box(formula, law)

    def failing(x):
        return np.where(np.sin(1e6 * x.sum(axis=1)) > 0.95, np.nan, model(x))

    result = run(failing, law, budget, method=method, on_failure="skip")
    truth = exact(formula, law)
    is_small = budget < 2**16
    assert_agrees(result, truth, 0.15 if is_small else 0.03, ["shapley"] if is_small else INDICES)
    assert result.exogenous == truth.exogenous
    assert result.variance == pytest.approx(float(truth.variance), rel=0.4 if is_small else 0.05)


@pytest.mark.parametrize(("method", "budget"), [(None, 2**17), ("orderings", 2**19), ("orderings", 4_800)])
def test_a_random_model_gives_the_indices_of_its_mean(method, budget, sampled_pme):
    law, formula = Gaussian(names(18), corr={("x1", "x2"): 0.5}), "x1 + x2*x3 + x4"
    model, rng = black_box(formula, law), np.random.default_rng(0)
    result = run(lambda x: model(x) + rng.normal(size=len(x)), law, budget, method=method, noise=True)
    is_small = budget < 2**16
    assert_agrees(result, exact(formula, law), 0.2 if is_small else 0.03, ["shapley"] if is_small else INDICES)
    assert result.diagnostics["unexplained"] == pytest.approx(1 / 4, abs=0.2 if is_small else 0.04)


def test_undeclared_noise_is_doubted():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="The model is random"):
        result = run(lambda x: x[:, 0] + 0.1 * rng.normal(size=len(x)), Gaussian(names(30)), 2**16)
    assert result.pme["x1"] > 0.95


def test_a_constant_output_is_refused():
    with pytest.raises(PMEError, match="constant"):
        run(lambda x: np.ones(len(x)), Gaussian(names(20)), 2**14)


@pytest.mark.slow
def test_an_executor_and_a_checkpoint_change_nothing(tmp_path, sampled_pme):
    law, model = chain(4, 0.5), lambda x: x[:, 0] * x[:, 1] + x[:, 2]
    options = {"method": "orderings", "checkpoint": tmp_path / "runs.sqlite"}
    plain = run(model, law, 50_000, method="orderings")
    with ThreadPoolExecutor(2) as executor:
        parallel = run(model, law, 50_000, executor=executor, **options)
    resumed = run(model, law, 50_000, **options)
    assert plain.pme.tolist() == parallel.pme.tolist() == resumed.pme.tolist()
