"""`exact` with several outputs, against games that are summed and allocated by their definitions."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import sympy as sp

from pme_nb import Discrete, Gaussian, NoClosedForm, PMEError, TooLarge, exact
from pme_nb.models.model import to_model
from tests import oracles
from tests.oracles import floats, names

X1, X2, X3 = sp.symbols("x1 x2 x3")
LAW = Gaussian(names(3), corr={("x1", "x2"): "rho"})
MODEL = {"mass": "x1 + beta*x2", "cost": "alpha*x3", "start": 2}
POINT = {"alpha": 3, "beta": 2, "rho": sp.Rational(1, 2)}


def summed_totals(rows, cov):
    """The total variances of the linear outputs with these rows of coefficients, added up."""
    games = [oracles.dual(oracles.linear_closed_variances(row, cov)) for row in rows]
    return [sum(values) for values in zip(*games, strict=True)]


def assert_allocates(result, totals):
    assert result.variance == totals[-1]
    shares = [total / totals[-1] for total in totals]
    assert list(result.game.dual().values) == shares
    assert list(result.shapley) == oracles.shapley(shares)
    assert list(result.pme) == oracles.proportional(shares)


@pytest.mark.parametrize("seed", range(3))
def test_linear_outputs_by_the_definition(seed):
    rng = np.random.default_rng(seed)
    cov = oracles.random_covariance(rng, 4)
    rows = [[*rng.integers(1, 4, size=2).tolist(), int(rng.integers(-1, 2)), 0] for _ in range(3)]
    result = exact(sp.Matrix(rows) * sp.Matrix(sp.symbols(names(4))), Gaussian(names(4), cov=cov))
    assert_allocates(result, summed_totals(rows, cov))
    assert "x4" in result.exogenous
    for position, row in enumerate(rows):
        assert_allocates(result.outputs[position], summed_totals([row], cov))


@pytest.mark.parametrize("arithmetic", ["exact", "float"])
def test_outputs_whose_blocks_overlap(arithmetic):
    cov = np.eye(4)
    cov[0, 2] = cov[2, 0] = 0.5
    mean = np.array([1, 0, 0, 2])
    functions = [lambda a, b, c, d: a * c + b**2 + d, lambda a, b, c, d: b * d + np.exp(a / 2)]
    games = [oracles.quadrature_closed_variances(function, mean, cov, nodes=10) for function in functions]
    totals = oracles.dual(list(sum(games) / sum(games)[-1]))

    law = Gaussian(names(4), mean=[1, 0, 0, 2], corr={("x1", "x3"): "1/2"})
    result = exact(["x1*x3 + x2^2 + x4", "x2*x4 + exp(x1/2)"], law, arithmetic=arithmetic)
    assert isinstance(result.variance, float) == (arithmetic == "float")
    assert [list(players) for players, _ in result.game.parts] == [[0, 2], [1, 3]]
    np.testing.assert_allclose(floats(result.game.dual().values), totals, atol=1e-8)
    np.testing.assert_allclose(floats(result.pme), oracles.proportional(totals), atol=1e-8)


def test_shapley_effects_are_the_weighted_mean_and_pme_are_not():
    result = exact(["x1", "x1 + 2*x2"], Gaussian(names(2), corr="1/2"))
    weights = [output.variance / result.variance for output in result.outputs.values()]
    for index, is_the_mean in (("shapley", True), ("pme", False)):
        own = [getattr(output, index)["x1"] for output in result.outputs.values()]
        assert (getattr(result, index)["x1"] == np.dot(weights, own)) == is_the_mean


def test_coefficients_stay_one_linear_model():
    law = Gaussian(names(2))
    for model in ([1, 2], ["1", "a"], sp.Matrix([1, sp.Symbol("a")]), np.array([1, 2]), pd.Series({"x2": 2, "x1": 1})):
        result = exact(model, law)
        assert dict(result.outputs) == {0: result}
        assert list(result.subs(dict.fromkeys(result.parameters, 2)).pme) == [sp.Rational(1, 5), sp.Rational(4, 5)]


@pytest.mark.parametrize(
    ("model", "labels"),
    [
        (["x1", r"Y = 2 X_2"], [0, 1]),
        (sp.ImmutableMatrix([[X1, 2 * X2]]), [0, 1]),
        (pd.Series({"a": "x1", "b": "2*x2"}), ["a", "b"]),
        ({np.float64(0.5): X1, np.int64(2): [0, 2]}, [0.5, 2]),
    ],
)
def test_ways_to_give_outputs(model, labels):
    result = exact(model, Gaussian(names(2)))
    assert [(label, type(label)) for label in result.outputs] == [(label, type(label)) for label in labels]
    assert [output.variance for output in result.outputs.values()] == [1, 4]


def test_one_named_output_is_its_own_sum():
    result = exact({"mass": "x1 + a*x2"}, Gaussian(names(2))).subs({"a": 2})
    assert dict(result.outputs) == {"mass": result}
    assert result.steps("x2").conditional_mean == 2 * X2


def test_the_model_gives_a_column_for_each_output():
    columns = to_model({"sum": "x1 + x2", "one": 1}, names(2))(np.array([[1.0, 2.0], [3.0, 4.0]]))
    assert {label: list(column) for label, column in columns.items()} == {"sum": [3, 7], "one": [1, 1]}


def test_parameters_take_their_values_in_any_order_of_steps():
    cov = sp.Matrix([[1, POINT["rho"], 0], [POINT["rho"], 1, 0], [0, 0, 1]])
    totals = summed_totals([[1, 2, 0], [0, 0, 3]], cov)
    result = exact(MODEL, LAW)
    assert_allocates(result.subs(POINT), totals)
    assert_allocates(exact(MODEL, LAW, params=POINT), totals)
    expected = floats(oracles.proportional(totals)) / float(totals[-1])
    np.testing.assert_allclose(floats(value.subs(POINT) for value in result.pme), expected)
    np.testing.assert_allclose(result.to_function()(3, 2, 0.5), expected)

    mass = result.outputs["mass"]
    assert [parameter.name for parameter in mass.parameters] == ["beta", "rho"]
    assert_allocates(mass.subs(POINT), summed_totals([[1, 2, 0]], cov))
    np.testing.assert_allclose(mass.to_function()(alpha=3, beta=2, rho=0.5), [0.2, 0.8, 0])
    with pytest.raises(PMEError, match="gamma"):
        mass.subs({"gamma": 1})


def test_an_output_that_is_constant_at_a_point():
    result = exact(MODEL, LAW)
    point = POINT | {"alpha": 0}
    at_point = result.subs(point)
    assert list(at_point.pme) == [sp.Rational(1, 5), sp.Rational(4, 5), 0]
    assert "'cost', 'start'" in at_point.notes[0]
    for cost in (at_point.outputs["cost"], result.outputs["cost"].subs(point)):
        assert (cost.variance, list(cost.shapley), cost.exogenous) == (0, [0, 0, 0], ("x1", "x2", "x3"))
        with pytest.raises(PMEError, match="'cost' is constant"):
            cost.game  # noqa: B018
    assert result.outputs["cost"].to_function()(alpha=[0, 1], rho=0).tolist() == [[0, 0, 0], [0, 0, 1]]
    np.testing.assert_array_equal(result.outputs["start"].to_function()([0, 2]), [[0] * 3, [np.nan] * 3])


def test_limits_reach_each_output():
    result = exact(MODEL, LAW).limit("rho", 1).limit("alpha", "beta")
    assert list(result.outputs["mass"].subs({"beta": 2}).pme) == [sp.Rational(1, 5), sp.Rational(4, 5), 0]
    assert result.outputs["cost"].subs({"beta": 2}).variance == 4
    assert list(result.subs({"beta": 2}).pme) == [sp.Rational(9, 65), sp.Rational(36, 65), sp.Rational(4, 13)]


def test_steps_and_claims():
    result = exact({"a": "x1", "b": "2*x2"}, Gaussian(names(2), corr="rho"))
    rho = sp.Symbol("rho")
    steps = result.steps("x1")
    assert list(steps.conditional_mean) == [X1, 2 * rho * X1]
    assert oracles.same(steps.variance, 1 + 4 * rho**2)
    assert "of 'b'" in repr(steps)
    assert "sum over 2 outputs" in steps._repr_html_()
    assert result.verify(["PME_1 = 1/5", "Var(Y) = 5"])
    assert result.outputs["a"].verify("Sh_2 = rho^2/2")


def test_groups():
    result = exact(["x1*x2", "x2 + 2*x3"], Gaussian(names(3)), groups={"g": ["x1", "x2"]})
    assert result.pme.to_dict() == {"g": sp.Rational(1, 3), "x3": sp.Rational(2, 3)}


def test_floats_wait_for_the_last_parameter_of_any_output():
    result = exact(["x1", "a*x2"], Gaussian(names(2)), arithmetic="float")
    assert oracles.same(result.pme["x1"], "1/(1 + a**2)")
    assert result.subs({"a": 2}).pme.tolist() == pytest.approx([0.2, 0.8])
    assert isinstance(result.subs({"a": 0}).outputs[1].variance, float)


def test_every_output_must_be_defined():
    result = exact(["sqrt(a)*x1", "sqrt(1 - a)*x2"], Gaussian(names(2)))
    assert result.valid_range["a"] == (0, 1)
    assert np.isnan(result.to_function()(2)).all()


@pytest.mark.slow
def test_a_sum_that_ties_too_many_inputs_turns_to_floats():
    inputs = names(17)
    chain = [f"{a}*{b}" for a, b in pairwise(inputs)]
    result = exact(chain, Gaussian(inputs))
    assert "floats" in result.notes[0]
    np.testing.assert_allclose(result.shapley, np.array([1, *[2] * 15, 1]) / 32)
    with pytest.raises(TooLarge, match="together tie 17"):
        exact(chain, Gaussian(inputs), arithmetic="exact")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({}, "no outputs"),
        ({"a": 1, "b": 2}, "Every output is constant"),
        ({"x1": 1, "x2": 2}, "coefficients of a linear model"),
        ({"a": "x1", "b": "tan(x2)"}, "output 'b': There is no closed form"),
        (["x1", "x2 +"], "output 1: .*ends too early"),
        ({None: "x1"}, "label must be"),
        ({"x1": "x1", X1: "x2"}, "Two outputs"),
        ({"a": len}, "one function that returns a dict"),
        (sp.Matrix([[X1, X2], [X2, X1]]), "not a matrix"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises(PMEError, match=message):
        exact(model, LAW)


def test_labelled_inputs_are_checked_in_each_output():
    with pytest.raises(PMEError, match="are labels"):
        exact({"a": "(soil == 1)", "b": "2*soil"}, Discrete("soil", {"clay": 0.3, "sand": 0.7}))


@pytest.mark.slow
def test_a_data_frame_as_the_law_has_no_closed_form():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2)), columns=names(2))
    with pytest.raises(NoClosedForm, match=r"fitted to a data frame.*estimate"):
        exact("x1 + x2", table)
