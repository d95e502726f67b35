import numpy as np
import pandas as pd
import pytest

from pme_nb import Game, Gaussian, PMEError, cases, compare, convergence, estimate, exact, from_data

LAW = Gaussian(["a", "b"], corr=0.5)
MODEL = "a + 2*b"
TRUTH = exact(MODEL, LAW)
CLOSED = [0, 4 / 7, 6.25 / 7, 1]


def trial(estimator, model=MODEL, **options):
    return convergence(model, LAW, methods={"mine": estimator}, **{"budgets": 100, "repeats": 2, "seed": 0, **options})


@pytest.mark.parametrize(
    "answer",
    [
        Game(CLOSED),
        Game({"b": CLOSED[2], "a": CLOSED[1], ("a", "b"): 1}),
        TRUTH.game,
        TRUTH.to_frame()[::-1],
        {"pme": [0.2, 0.8]},
        {"pme": {"b": 0.8, "a": 0.2}, "shapley": TRUTH.shapley},
        exact("x1 + 2*x2", Gaussian(["x1", "x2"], corr=0.5)),
    ],
)
def test_every_form_of_a_right_answer_has_no_error(answer):
    assert trial(lambda *_: answer).to_frame()["rmse"][0] < 1e-15
    if not hasattr(answer, "method"):
        comparison = compare(TRUTH, answer)
        assert comparison.errors["largest"].item() < 1e-15
        assert "PME" in repr(comparison)


def test_runs_bias_error_and_coverage_by_their_definitions():
    shifts = iter([0.1, 0.3, -0.1, 0.1])

    def shifted(model, inputs, budget, seed):
        assert model(np.ones((30, 2))).tolist() == [3] * 30
        model(np.ones((7, 2)))
        pme = np.array([0.2, 0.8]) + next(shifts) * np.array([1, -1])
        return {"pme": pme, "pme_low": pme - 0.2, "pme_high": pme + 0.2}

    ((_, found),) = trial(shifted, repeats=4).to_frame().iterrows()
    assert found.to_dict() == pytest.approx(
        {"method": "mine", "runs": 37, "rmse": 0.03**0.5, "bias": 0.1, "coverage": 0.75}
    )


def test_a_wrapper_of_a_built_in_method_matches_it():
    def wrapper(model, inputs, budget, seed):
        return estimate(model, inputs, method="knn", budget=budget, seed=seed)

    frame = convergence(
        lambda x: x @ [1, 2], LAW, methods=[wrapper, "knn"], budgets=300, repeats=2, reference=TRUTH
    ).to_frame()
    assert frame["rmse"][0] == frame["rmse"][1]


def test_an_answer_from_an_array_several_outputs_and_groups():
    def regression(model, inputs, budget, seed):
        x = inputs.sample(np.random.default_rng(seed).random((budget, 2)))
        return from_data(x, model(x), method="linear", resamples=0)

    assert trial(regression, {"u": "a + b", "v": "3*b - a"}, budgets=2_000).to_frame()["rmse"][0] < 0.03
    assert trial(lambda *_: Game(CLOSED), groups={"both": ["a", "b"]}).to_frame()["rmse"][0] == 0


def hiding(model, inputs, budget, seed):
    try:
        model(np.ones((budget + 1, 2)))
    finally:
        return Game(CLOSED)  # noqa: B012


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (lambda *_: 1 / 0, "'mine' raised ZeroDivisionError"),
        (lambda model: None, "raised TypeError"),
        (lambda model, *_: [model(np.ones((60, 2))) for _ in range(2)], "made 60, and asked for 60 more"),
        (hiding, "overspent its budget of 100"),
        (lambda model, *_: model(np.ones(2)), r"not one of shape \(2,\)"),
        (lambda *_: None, "Expected a Result"),
        (lambda *_: {"a": 0.2, "b": 0.8}, 'needs the key "shapley" or "pme"'),
        (lambda *_: {"pme": [1]}, "a number for each of a, b"),
        (lambda *_: {"pme": {"a": 0.2, "c": 0.8}}, "is for a, c"),
        (lambda *_: {"pme": [np.nan, 1]}, "not finite for a"),
        (lambda *_: {"pme": [0, 1], "pme_low": [0, 0]}, "An interval needs"),
        (lambda *_: Game([0, "c", 1, 1]), "holds parameters"),
    ],
)
def test_a_faulty_estimator_is_named(estimator, message):
    with pytest.raises(PMEError, match=message):
        trial(estimator)


def test_variances_in_place_of_indices_are_doubted():
    with pytest.warns(UserWarning, match="Divide variances"):
        compare(TRUTH, Game([0, 4, 6.25, 7]))


def test_several_cases_are_each_their_own_study():
    options = {"budgets": {"pick-freeze": [512, 1024]}, "methods": "pick-freeze", "repeats": 2, "seed": 0}
    both = convergence(["shapley_joke", cases.atlas["unbalanced"]], params={"beta": 3}, **options)
    alone = convergence(*cases.unbalanced, params={"beta": 3, "rho": 0.5}, **options).to_frame()
    pd.testing.assert_frame_equal(both.to_frame().set_index("case").loc["unbalanced"].reset_index(drop=True), alone)
    assert [ax.get_title() for ax in both.plot().figure.axes] == ["shapley_joke", "unbalanced"]
    with pytest.raises(PMEError, match="No case has the parameter beta"):
        convergence(["shapley_joke"], params={"beta": 3})
    with pytest.raises(PMEError, match="needs its inputs"):
        convergence(MODEL)
