import math
import re
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pme_nb import Gaussian, Independent, PMEError, cases, convergence, estimate, read_outputs, write_design
from pme_nb.estimators.sampling.extremes import doubts_of_extremes
from pme_nb.estimators.sampling.methods import PLANS
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.summary import OutputSummary
from pme_nb.models.outputs import Outputs
from pme_nb.models.study import numeric_study

pytestmark = pytest.mark.filterwarnings("error")

PORTABLE = ["pick-freeze", "double-mc", "orderings"]
METHODS = [*PORTABLE, "knn"]
CUBE = Independent(dict.fromkeys("abc", stats.uniform()))
TIED = Gaussian(["a", "b", "c"], corr={("a", "b"): 0.5})


def linear(x):
    return x[:, 0] + 2 * x[:, 1]


def noisy(deviation):
    rng = np.random.default_rng(0)
    return lambda x: linear(x) + rng.normal(0, deviation, len(x))


class Recording:
    """The linear model, which keeps its rows, and returns `faults[number]` for the runs of those numbers."""

    def __init__(self, faults=None):
        self.rows, self.faults = [], faults or {}

    def __call__(self, x):
        start = len(self.rows)
        self.rows.extend(x)
        return [self.faults.get(number, y) for number, y in enumerate(linear(x), start)]


def doubts_of(call, *arguments, **options):
    """The warnings of a call, joined. Each must be a note too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    texts = [str(warning.message) for warning in caught]
    assert set(texts) <= set(result.notes)
    return " ".join(texts)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "model",
    [
        noisy(0.5),
        lambda x: linear(x) + np.random.default_rng(1).normal(0, 0.5, len(x)),
        lambda x: linear(x) - linear(x).mean(),
    ],
    ids=["random", "seeded in each call", "centred"],
)
def test_a_model_that_is_no_function_of_its_row(method, model):
    assert "model is random" in doubts_of(estimate, model, CUBE, method=method, budget=1_024, seed=0)


def test_the_share_of_noise_is_measured():
    model = noisy(0.5)
    texts = [doubts_of(estimate, model, CUBE, budget=1_100, seed=seed) for seed in range(20)]
    shares = [float(re.search(r"about (\S+)%", text)[1]) for text in texts]
    # The mean of 640 squared normals has a standard error of 5.6%.
    assert np.mean(shares) == pytest.approx(100 * 0.25 / (0.25 + 5 / 12), rel=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_jitter_and_single_precision_are_no_noise(method):
    for model in (noisy(1e-4), lambda x: (x + 100).astype(np.float32) @ np.float32([1, 2, 3])):
        assert not doubts_of(estimate, model, CUBE, method=method, budget=1_024, seed=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("inputs", [1, 2, 4])
def test_the_least_budgets_run_and_are_kept(method, inputs):
    law = Gaussian(list("abcd"[:inputs]), corr=0.3 if inputs > 1 else None)
    with pytest.raises(PMEError) as refusal:
        estimate("a^2", law, method=method, budget=2)
    least = int(re.search(r"would do is (\d+)", str(refusal.value))[1])
    for budget in range(least, least + 4):
        rows = []

        def model(x, rows=rows):
            rows.extend(x)
            return x.sum(axis=1, keepdims=True).squeeze()

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A total index")
            result = estimate(model, law, method=method, budget=budget, seed=0)
        assert result.evaluations == len(rows) <= budget
        assert result.shapley.sum() == pytest.approx(1)


@pytest.mark.parametrize(("method", "budget"), [("pick-freeze", 1_100), ("orderings", 1_100), ("double-mc", None)])
def test_spare_runs_leave_the_numbers_alone(method, budget):
    function, formula = (estimate(model, CUBE, method=method, budget=budget, seed=0) for model in (linear, "a + 2*b"))
    assert function.to_frame().equals(formula.to_frame())
    assert formula.evaluations < function.evaluations


@pytest.mark.parametrize("method", METHODS)
def test_a_tight_budget_gives_up_a_few_rows_and_keeps_the_others(method):
    study, model = numeric_study("a", TIED, None, None), Recording()
    whole = np.vstack(list(PLANS[method].from_budget(1_024, study.law, study.players, 0).batches(study.law)))
    estimate(model, TIED, method=method, budget=1_024, seed=0)
    planned, run = ({tuple(row.round(9)) for row in rows} for rows in (whole, np.array(model.rows)))
    assert run < planned
    assert len(planned - run) <= 8


@pytest.mark.parametrize("budget", [128, 1_024])
def test_a_shortened_pick_freeze_is_the_mean_over_its_points(budget):
    study = numeric_study("a*b + a", Gaussian(["a", "b"], corr=0.5), None, None)
    plan = PLANS["pick-freeze"].from_budget(budget, study.law, study.players, 0).shortened(4)
    y = np.array([study.model(batch) for batch in plan.batches(study.law)])
    totals = ((y - y[0]) ** 2).mean(axis=1) / 2
    effects = plan.effects(OutputStream(map(Outputs.of, y)), 0.95)
    assert effects.variance == pytest.approx(totals[3])
    assert effects.indices["total"] == pytest.approx(totals[1:3] / totals[3])


@pytest.mark.parametrize("budget", [96, 2_048])
def test_shortened_orderings_are_the_mean_over_their_rows(budget):
    study = numeric_study("a", Gaussian(["a"]), None, None)
    plan = PLANS["orderings"].from_budget(budget, study.law, study.players, 0).shortened(4)
    y = [study.model(batch) for batch in plan.batches(study.law)]
    pairs = np.hstack([batch.reshape(2, -1) for batch in y if len(batch) <= 2 * plan.rows])
    variance = np.mean((pairs[0] - pairs[1]) ** 2) / 2
    assert plan.effects(OutputStream(map(Outputs.of, y)), 0.95).variance == pytest.approx(variance)


def test_a_checkpoint_keeps_its_plan_whatever_the_form_of_the_model(tmp_path):
    for name, models in (("one", [linear, "a + 2*b"]), ("other", ["a + 2*b", linear])):
        options = {"budget": 256, "seed": 0, "batch_size": 256, "checkpoint": tmp_path / name}
        first, second = (estimate(model, TIED, **options) for model in models)
        assert first.to_frame().equals(second.to_frame())
        with pytest.raises(PMEError, match="model has changed"):
            estimate(lambda x: x[:, 2], TIED, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [-9999.0, 1e30, 123.5])
def test_one_dominant_run_is_named(method, value):
    model = Recording({700: value})
    text = doubts_of(estimate, model, CUBE, method=method, budget=4_096, seed=0, batch_size=300)
    assert f"{value:g} in run 700 (a = {float(model.rows[700][0])!r}, b = " in text


def test_a_huge_first_run_is_named_in_the_error():
    with pytest.raises(PMEError, match=r"1e\+30 in run 0 "):
        estimate(Recording({0: 1e30}), CUBE, budget=4_096, seed=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("code", "share"), [(-9999, 0.01), (-999, 0.6), (-1, 0.1), (1e6, 0.2)])
def test_a_repeated_code_is_named(method, code, share):
    def model(x):
        return np.where(x[:, 2] < share, code, 500 + linear(x))

    text = doubts_of(estimate, model, CUBE, method=method, budget=2_048, seed=0)
    assert re.search(rf"output {code:.0f} in [\d,]+ runs, the first being run", text)


@pytest.mark.parametrize("chunk", [999, 200_000])
def test_extremes_against_the_whole_sample(chunk):
    y = np.random.default_rng(0).normal(0, 10, 200_000)
    y[[70_000, 150_000]], y[199_999] = -9999, 9999
    summary = OutputSummary(1)
    for start in range(0, len(y), chunk):
        summary.add(y[start : start + chunk, None])
    summary.finish()
    rest = y[np.abs(y) != 9999]
    (doubt,) = doubts_of_extremes(summary, str).values()
    assert doubt.startswith(f"{1 - rest.var() * len(rest) / (y.var() * len(y)):.0%} of the variance")
    assert "-9999 in 2 runs, the first being 70000, and 9999 in 199999" in doubt


HEALTHY = {
    "lognormal": (lambda x: np.exp(x[:, 0]) + x[:, 1], TIED),
    "lognormal of one input": (lambda x: np.exp(x[:, 2]), TIED),
    "indicator": (lambda x: x[:, 0] + x[:, 1] > 3, TIED),
    "steps": (lambda x: np.floor(3 * x[:, 0]) + 50 * (x[:, 1] > 0.9), CUBE),
    "plateau": (lambda x: np.where(x[:, 0] > 0.9, 20, x[:, 1]), CUBE),
    "mostly zero": (lambda x: np.maximum(x[:, 0] - 1, 0), TIED),
    "rounded indicator": (lambda x: (x[:, 0] > 1) * 1.0 + x[:, 1] - x[:, 1], TIED),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", PORTABLE)
@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_models_warn_of_nothing(method, name):
    for seed in range(5):
        assert not doubts_of(estimate, *HEALTHY[name], method=method, budget=32_768, seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("method", PORTABLE)
def test_the_papers_cases_warn_of_nothing(method):
    assert not doubts_of(estimate, *cases.ishigami, params={"rho": 0.5}, method=method, budget=8_192, seed=0)
    assert not doubts_of(estimate, *cases.robot_arm, method=method, budget=65_536, seed=0)


@pytest.mark.parametrize("method", PORTABLE)
def test_a_design_is_checked_like_a_function(method, tmp_path):
    path = tmp_path / "design.csv"
    options = {"method": method, "n_v": 304, "n_o": 40} if method == "double-mc" else {"method": method}
    assert write_design(path, CUBE, budget=1_056, seed=0, **options) <= 1_056
    rows = pd.read_csv(path, dtype=str).map(float).astype({"run_id": int}).set_index("run_id")
    y = pd.Series(linear(rows.to_numpy()), rows.index)
    assert read_outputs(path, y).to_frame().equals(estimate(linear, CUBE, budget=1_056, seed=0, **options).to_frame())
    assert "is random" in doubts_of(read_outputs, path, pd.Series(noisy(0.5)(rows.to_numpy()), rows.index))

    run_id = rows.index[700]
    failed = y.mask(y.index == run_id, -9999)
    assert f"-9999 in run_id {run_id} (a = {float(rows['a'][run_id])!r}," in doubts_of(read_outputs, path, failed)
    path.unlink()
    assert f"-9999 in run_id {run_id}, far" in doubts_of(read_outputs, path, failed)
    with pytest.raises(PMEError, match=f"{run_id} is too large"):
        read_outputs(path, y.mask(y.index == run_id, 1e308))


def test_convergence_warns_once():
    reference = estimate(linear, CUBE, budget=1_024, seed=0)
    with pytest.warns(UserWarning, match="12 of 12 estimates are in doubt.*is random") as caught:
        convergence(noisy(0.5), CUBE, budgets=[512, 1_024], repeats=3, reference=reference, seed=0)
    assert len(caught) == 1


@pytest.mark.parametrize("form", ["predict", "estimator", "pipeline", "partial", "one row at a time"])
def test_an_estimators_columns_are_matched_by_name(form):
    from sklearn.linear_model import LinearRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    frame = pd.DataFrame(np.random.default_rng(0).random((50, 2)), columns=["temp", "load"])
    fitted = make_pipeline(StandardScaler(), LinearRegression()) if form == "pipeline" else LinearRegression()
    fitted.fit(frame, 3 * frame["temp"] + frame["load"])
    model = {"estimator": fitted, "partial": partial(fitted.predict)}.get(form, fitted.predict)
    law = Independent(dict.fromkeys(["load", "unused", "temp"], stats.uniform()))
    result = estimate(model, law, budget=1_024, seed=0, vectorized=form != "one row at a time")
    assert result.pme.to_dict() == pytest.approx({"temp": 0.9, "load": 0.1, "unused": 0}, abs=0.02)
    with pytest.raises(PMEError, match="no input named temp: its inputs are load, heat"):
        estimate(model, Gaussian(["load", "heat"]))


def diverges(x):
    raise RuntimeError("diverged")


@pytest.mark.parametrize(
    ("model", "helps"),
    [
        (lambda row: math.sin(row[0]), True),
        (lambda row: row[0] if row[1] > 0 else 0, True),
        (lambda row: row.sum(), True),
        (diverges, False),
        (lambda x: x[:, 7], False),
        (lambda x: x[:, 0].mean(), False),
    ],
)
def test_one_row_at_a_time_is_advised_only_where_it_works(model, helps):
    with pytest.raises(PMEError) as error:
        estimate(model, TIED, budget=256, seed=0)
    assert ("vectorized=False" in str(error.value)) is helps


def test_unused_arguments_are_noted(tmp_path):
    options = {"method": "orderings", "budget": 2_000, "seed": 0}
    notes = estimate([1, 2, 3], TIED, checkpoint=tmp_path / "c", batch_size=5, **options).notes
    assert notes[:-1] == estimate([1, 2, 3], TIED, **options).notes
    assert notes[-1].endswith("not used: checkpoint, batch_size.")


@pytest.mark.parametrize("method", PORTABLE)
def test_rounding_that_hides_effects_is_reported(method):
    def pressure(offset, scale):
        return lambda x: (offset + scale * linear(x)).astype(np.float32)

    options = {"method": method, "budget": 4_096, "seed": 0}
    assert "rounded coarsely" in doubts_of(estimate, pressure(101_325, 0.02), TIED, **options)
    assert not doubts_of(estimate, pressure(101_325, 20), TIED, **options)
    with pytest.raises(PMEError, match="no more than its own rounding"):
        estimate(pressure(3e7, 1), TIED, **options)


@pytest.mark.parametrize(
    ("model", "law", "heavy"),
    [
        ("a + b", stats.t(2), True),
        ("a + b", stats.pareto(1.5), True),
        ("1/(a - 0.5) + b", stats.uniform(), True),
        ("atan(a) + b", stats.cauchy(), False),
        ("a + b", stats.t(5), False),
        ("a*exp(b)", stats.lognorm(1), False),
        ("max(a - 3, 0)", stats.norm(), False),
    ],
)
def test_an_infinite_variance_is_reported(model, law, heavy):
    inputs = Independent({"a": law, "b": stats.norm()})
    assert bool(doubts_of(estimate, model, inputs, budget=2**16, seed=0)) == heavy


@pytest.mark.parametrize("code", [-999.25, -888])
def test_other_customary_codes(code):
    found = doubts_of(estimate, lambda x: np.where(x[:, 0] > 2, code, linear(x)), TIED, budget=4_096, seed=0)
    assert f"output {code} in" in found


def test_a_renamed_input_is_not_taken_for_the_output(tmp_path):
    write_design(tmp_path / "d.csv", TIED, budget=1_024, seed=0)
    rows = pd.read_csv(tmp_path / "d.csv")
    with pytest.raises(PMEError, match="only ids and inputs"):
        read_outputs(tmp_path / "d.csv", rows)
    renamed = rows.rename(columns={"a": "a_in"})
    with pytest.raises(PMEError, match="a_in repeats the input a"):
        read_outputs(tmp_path / "d.csv", renamed)
    assert read_outputs(tmp_path / "d.csv", renamed, column="a_in").exogenous == ("b", "c")


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_model_of_named_inputs_is_told_of_frames(vectorized):
    with pytest.raises(PMEError, match=r"try frame=True\.$"):
        estimate(lambda row: row["a"] + row["b"], Gaussian(["a", "b"]), budget=256, vectorized=vectorized)


def test_a_tiny_output_is_to_be_rescaled():
    with pytest.raises(PMEError, match="too small to be squared"):
        estimate("1e-170*(a + 2*b)", Gaussian(["a", "b"]), budget=256, seed=0)


def test_an_event_that_hardly_any_run_hits_is_not_called_constant():
    with pytest.raises(PMEError, match=r"^The output varies in too few runs.*rare event"):
        estimate("(a + b > 6)", Gaussian(["a", "b", "c"], corr=0.5), budget=20_000, seed=0)
