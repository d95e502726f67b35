import numpy as np
import pytest
from scipy import stats

from pme_nb import Gaussian, GaussianCopula, Independent, Joint, PMEError, cases, compare, convergence, estimate, exact
from pme_nb.estimators.repair import estimated_effects
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.pick_freeze import PickFreeze
from pme_nb.models.outputs import Outputs
from pme_nb.models.study import numeric_study
from tests import oracles
from tests.oracles import floats, names

METHODS = ["pick-freeze", "double-mc"]
PAIR = Gaussian(names(2), corr=0.5)
MIXED = Joint(PAIR, Independent({"u": stats.uniform(1, 2), "b": stats.bernoulli(0.25)}))
STUDIES = {
    "linear": ("x1 + 2*x2 + x3", Gaussian(names(3), mean=3, std=[1, 2, 3], corr={("x2", "x3"): -0.6}), None),
    "singular": ("x1 + 2*x2", Gaussian(names(3), cov=[[1, 0, 1], [0, 1, 1], [1, 1, 2]]), None),
    "mixed": ("x1*u + sin(x2) + b*u^2", MIXED, None),
    "groups": ("x1*u + sin(x2) + b*u^2", MIXED, {"g": ["x1", "b"]}),
    "whole group": ("x1*u + sin(x2)", MIXED, {"g": ["x1", "x2"]}),
    "one input": ("x1^2", Gaussian(["x1"]), None),
}


def assert_within_five_standard_errors(result, truth):
    """A 95% interval reaches a little over two standard errors to each side."""
    for index in ("shapley", "pme", "first_order", "total"):
        value, ends = getattr(result, index), result.interval(index)
        error = np.maximum(ends["high"] - value, value - ends["low"]) / 2.1
        assert (np.abs(value - floats(getattr(truth, index))) <= 5 * error + 1e-12).all()
        assert error.max() < 0.02


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("study", STUDIES)
def test_against_exact(method, study):
    model, law, groups = STUDIES[study]
    result, truth = (
        estimate(model, law, method=method, groups=groups, budget=400_000, seed=0),
        exact(model, law, groups=groups),
    )
    assert_within_five_standard_errors(result, truth)
    assert result.exogenous == truth.exogenous
    assert result.variance == pytest.approx(float(truth.variance), rel=0.05)
    assert result.pme.sum() == pytest.approx(1) == result.shapley.sum()


@pytest.mark.parametrize("method", METHODS)
def test_a_copula_against_the_gaussian_behind_it(method):
    law = GaussianCopula({"x1": stats.lognorm(0.5), "x2": stats.norm(1, 2), "x3": stats.uniform()}, {("x1", "x2"): "r"})
    result = estimate("log(x1)*x2 + x2", law, params={"r": 0.8}, method=method, budget=400_000, seed=0)
    truth = exact("x1*x2 + x2", Gaussian(names(3), mean=[0, 1, 0], std=[0.5, 2, 1], corr={("x1", "x2"): 0.8}))
    assert_within_five_standard_errors(result, truth)


def test_the_walsh_transform_sums_all_pairs():
    study = numeric_study("x1*u + sin(x2)*b", MIXED, None, None)
    plan = PickFreeze.from_budget(512, study.law, study.players, 0)
    y = np.array([study.model(batch) for batch in plan.batches(study.law)]).reshape(4, 4, -1)
    sums, counts = plan.pair_sums(OutputStream(iter([Outputs.of(y.ravel())])))
    found = (sums[..., 0] / counts).mean(axis=0)
    for mask in range(16):
        pairs = [(y[0, z] - y[mask & 3, z ^ mask >> 2]) ** 2 / 2 for z in range(4)]
        assert found[mask] == pytest.approx(np.mean(pairs))


@pytest.mark.slow
def test_the_robot_arm():
    truth = oracles.reference("robot_arm.json")["true"]
    result = estimate(*cases.robot_arm, seed=0)
    np.testing.assert_allclose(result.pme, truth["pme"], atol=0.005)
    np.testing.assert_allclose(result.shapley, truth["shapley"], atol=0.005)
    assert result.exogenous == ("A1",)
    assert result.pme["A1"] == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("offset", [0, 1e9])
def test_weak_is_not_exogenous_and_an_offset_costs_nothing(method, offset):
    def run(shift):
        def model(x):
            return (shift + x[:, 0] + x[:, 2]) - x[:, 2] + 1e-4 * x[:, 1]

        return estimate(model, Gaussian(names(3), corr=0.3), method=method, budget=20_000, seed=1)

    result = run(offset)
    assert result.exogenous == ("x3",)
    assert 0 < result.total["x2"] < 2e-8
    np.testing.assert_allclose(result.to_frame(), run(0).to_frame(), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_runs_are_counted_and_seeds_repeat(method):
    rows = []

    def model(x):
        rows.append(len(x))
        return x[:, :1] * x[:, 1:]

    first = estimate(model, PAIR, method=method, budget=5_000)
    assert 4_000 < first.evaluations == sum(rows) <= 5_000
    assert first.to_frame().equals(estimate(model, PAIR, method=method, budget=5_000, seed=first.seed).to_frame())
    assert not first.to_frame().equals(estimate(model, PAIR, method=method, budget=5_000).to_frame())


def test_the_papers_sizes():
    result = estimate(*cases.ishigami, params={"rho": 0}, method="double-mc", n_v=1_000, n_o=50, n_i=30, seed=0)
    assert result.evaluations == 1_000 + 14 * 50 * 30


@pytest.mark.parametrize("method", METHODS)
def test_every_form_of_a_model_gives_the_same_result(method):
    def destructive(x):
        x[:, 0] += 2 * x[:, 1]
        x[:, 1] = 0
        return x[:, 0]

    # These sizes leave room for a function's repeated runs.
    sizes = {"n_v": 100, "n_o": 140} if method == "double-mc" else {}
    options = {"method": method, "budget": 1_000, "seed": 0, **sizes}
    expected = estimate("x1 + 2*x2", PAIR, **options).to_frame()
    for model, vectorized in ((destructive, True), ([1, 2], True), (lambda row: row[0] + 2 * row[1], False)):
        np.testing.assert_allclose(estimate(model, PAIR, vectorized=vectorized, **options).to_frame(), expected)


def fails_above_two(x):
    if (x[:, 0] > 2).any():
        raise RuntimeError("diverged")
    return x[:, 0]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (fails_above_two, {}, r"RuntimeError \(diverged\) on the row x1 = [2-9]\."),
        (lambda x: np.where(x[:, 0] > 2, np.nan, 1), {}, r"NaN on the row x1 = [2-9]\."),
        (lambda x: np.where(x[:, 0] > 2, np.inf, 1), {}, "infinity on the row"),
        ("log(x1)", {}, "NaN on the row x1 = -"),
        (lambda x: x.T, {}, "returned shape"),
        (lambda x: x[0] + x[1], {}, "vectorized=False"),
        (lambda x: x[:, 0] * 1j, {}, "real numbers"),
        (lambda row: None, {"vectorized": False}, "on the row"),
        (lambda x: np.ones(len(x)), {}, "constant"),
        ("x1", {"budget": 10, "method": "pick-freeze"}, "least that would do is 128"),
        ("x1", {"budget": 10, "method": "double-mc"}, "least that would do is 160"),
        ("a*x1", {}, "No value for a"),
        ("x1", {"params": {"a": 1}}, "Unknown parameter"),
        ("x1", {"method": "pick_freeze"}, "Did you mean 'pick-freeze'"),
        ("x1", {"n_i": 5}, "no option n_i"),
        ("x1", {"level": 95}, "between 0 and 1"),
        ("x1", {"seed": -1}, "seed"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(PMEError, match=message):
        estimate(model, PAIR, **{"budget": 4_096, "seed": 0, **options})


def test_a_faulty_law_of_ones_own_is_named():
    class Faulty:
        names = ("a", "b")

        def sample(self, u):
            return u

        def sample_given(self, frozen, x, u):
            return np.hstack([x, u])

    with pytest.raises(PMEError, match=r"Faulty.sample_given returned shape"):
        estimate("a", Faulty())


@pytest.mark.parametrize("noisy", [-0.002, 0.0, 1e-9])
def test_noise_never_zeroes_an_important_input(noisy):
    totals = np.array([0, 0.3, 0.3, noisy, 0.4, 0.7, 0.7, 1])
    effects = estimated_effects("abc", totals, 1.0)
    assert min(effects.indices["pme"]) > 0.1
    assert effects.exogenous == ()
    assert "1 of its 7 total indices were raised" in effects.notes[0]


@pytest.mark.parametrize("method", METHODS)
def test_shares_sum_to_one_under_heavy_tails(method):
    with pytest.warns(UserWarning) as caught:
        results = [estimate("exp(3*x1) + x2", PAIR, method=method, budget=1_024, seed=seed) for seed in range(30)]
    assert any("extreme runs dominate" in str(warning.message) for warning in caught)
    assert [result.pme.sum() for result in results] == pytest.approx([1] * 30)
    assert any("extreme runs dominate" in note for result in results for note in result.notes)


@pytest.mark.parametrize("shown", [True, False])
def test_long_work_shows_progress(shown, monkeypatch, capsys):
    monkeypatch.setattr("pme_nb.support.progress._DELAY_SECONDS", 0)
    estimate("x1", PAIR, budget=1_024, progress=shown)
    assert ("runs" in capsys.readouterr().err) is shown


def test_compare():
    truth = exact("x1", PAIR)
    first, second = (estimate("x1", PAIR, budget=1_024, seed=seed) for seed in (0, 1))
    comparison = compare(truth, first, second)
    row = comparison.to_frame().loc["pick-freeze 2", "shapley", "x2"]
    assert row["error"] == second.shapley["x2"] - 0.125
    assert (row["low"], row["high"]) == tuple(second.interval("shapley").loc["x2"])
    assert comparison.errors.loc["pick-freeze", "largest"] == pytest.approx(abs(first.shapley["x2"] - 0.125))
    assert len(comparison.plot().axes) == 2
    with pytest.raises(PMEError, match="rho a value"):
        compare(exact(*cases.shapley_joke), first)
    with pytest.raises(PMEError, match="different inputs"):
        compare(exact("a", Gaussian(["a"])), first)


def test_errors_fall_with_the_budget():
    study = convergence(*cases.unbalanced, params={"beta": 2, "rho": 0.5}, budgets=[1_024, 65_536], repeats=4, seed=0)
    errors = study.to_frame().set_index(["method", "runs"])["rmse"]
    assert errors["pick-freeze", 65_536] < errors["double-mc", 65_536] < errors["double-mc", 1_024]
    assert study.plot().get_yscale() == "log"
