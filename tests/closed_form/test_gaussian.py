import numpy as np
import pytest
import sympy as sp

from pme_nb import Gaussian, PMEError, exact, proportional_values, shapley_values
from tests import oracles
from tests.oracles import floats, formula, names, same


@pytest.mark.slow
@pytest.mark.parametrize("case", oracles.reference("closed_forms.json"), ids=lambda case: case["name"])
def test_reference_closed_forms(case):
    result = exact(case["model"], Gaussian(case["inputs"], mean=case["mean"], cov=case["cov"]))
    found = [result.variance, *result.shapley, *result.pme]
    if "points" not in case:
        expected = [case["variance"], *case["shapley"], *case["pme"]]
        assert all(same(a, b) for a, b in zip(found, expected, strict=True))
    for point in case.get("points", ()):
        expected = [point["variance"], *point["shapley"], *point["pme"]]
        at = result.subs(point["at"])
        assert not any(value.has(sp.I) for value in found)
        assert floats([at.variance, *at.shapley, *at.pme]) == pytest.approx(expected, abs=1e-13)
        assert floats(value.subs(point["at"]) for value in found) == pytest.approx(expected, abs=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_linear_models_against_the_definitions(seed):
    rng = np.random.default_rng(seed)
    d = int(rng.integers(2, 5))
    cov = oracles.random_covariance(rng, d, rank=d - 1 if seed % 2 else None)
    beta = rng.integers(-2, 3, size=d)
    beta[cov.diagonal().argmax()] = 7
    closed = oracles.linear_closed_variances(beta.tolist(), cov.tolist())
    shares = [value / closed[-1] for value in closed]
    law = Gaussian(names(d), cov=cov)
    result, rounded = exact(beta, law), exact(beta.astype(float), law)
    assert result.variance == closed[-1] == pytest.approx(rounded.variance)
    assert list(result.game.values) == shares
    assert list(result.shapley) == oracles.shapley(shares)
    assert list(result.pme) == oracles.proportional(oracles.dual(shares))
    assert rounded.pme.dtype == float
    assert rounded.exogenous == result.exogenous
    np.testing.assert_allclose(rounded.to_frame(), result.to_frame().map(float), atol=1e-12)


def random_polynomial(rng, symbols):
    return sum(int(rng.integers(1, 4)) * sp.prod(rng.choice(symbols, rng.integers(1, 4))) for _ in range(3))


@pytest.mark.parametrize("seed", range(10))
def test_polynomials_against_quadrature(seed):
    rng = np.random.default_rng(seed)
    symbols, mean, cov = sp.symbols(names(3)), rng.integers(-1, 2, size=3), oracles.random_covariance(rng, 3)
    model = random_polynomial(rng, symbols[: 2 + seed % 2])
    result = exact(model, Gaussian(symbols, mean=mean, cov=cov))
    expected = oracles.quadrature_closed_variances(sp.lambdify(symbols, model), mean, cov, nodes=5)
    np.testing.assert_allclose(floats(result.game.values), expected / expected[-1], atol=1e-10)
    assert result.shapley.sum() == result.pme.sum() == 1
    unused = tuple(s.name for s in symbols if not model.has(s))
    assert result.exogenous == unused == tuple(result.pme.index[result.pme == 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", ["x1*exp(x2/2) + x3", "sin(x1 + x2/2 + 1)*x3", "cosh(x1/2)*cos(x2)^2 + sinh(x3/3)", "2^x1*x2^2/exp(x3/4)"]
)
def test_exponentials_against_quadrature(model):
    mean, cov = np.array([0.5, 0, -1]), np.array([[1, 0.5, 0.25], [0.5, 1, 0], [0.25, 0, 0.5]])
    result = exact(model, Gaussian(names(3), mean=mean, cov=cov))
    expected = oracles.quadrature_closed_variances(sp.lambdify(names(3), formula(model)), mean, cov, nodes=40)
    totals = oracles.dual(expected / expected[-1])
    assert not any(value.has(sp.I) for value in result.to_frame().to_numpy().flat)
    assert float(result.variance) == pytest.approx(expected[-1])
    np.testing.assert_allclose(floats(result.pme), oracles.proportional(totals), atol=1e-9)
    np.testing.assert_allclose(floats(result.shapley), oracles.shapley(totals), atol=1e-9)


def test_an_input_that_cancels_is_exogenous():
    law = Gaussian(names(2), mean=1, corr="rho")
    assert exact("sin(x1 + x2)*cos(x2) - cos(x1 + x2)*sin(x2)", law).exogenous == ("x2",)
    assert exact("(x1 + x2)^2 - x2*(2*x1 + x2)", law).exogenous == ("x2",)


@pytest.mark.parametrize("factor", [1e8, 1e-8])
@pytest.mark.parametrize("rank", [None, 3])
def test_units_change_nothing(factor, rank):
    rng = np.random.default_rng(3)
    cov, beta = oracles.random_covariance(rng, 5, rank), np.array([1.0, -2, 0, 3, 0.5])
    units = np.array([factor, 1, factor, 1 / factor, 1])
    before = exact(beta, Gaussian(names(5), cov=cov))
    after = exact(beta / units, Gaussian(names(5), cov=cov * np.outer(units, units)))
    np.testing.assert_allclose(after.to_frame(), before.to_frame(), atol=1e-12)
    assert after.exogenous == before.exogenous


@pytest.mark.parametrize("rho", [0.5, 1 - 1e-9])
def test_floats_tell_weak_from_exogenous(rho):
    result = exact([1.0, 1e-12, 0.0], Gaussian(names(3), corr=rho))
    truth = exact("x1 + 1e-12*x2", Gaussian(names(3), corr=rho))
    assert result.exogenous == ("x3",)
    np.testing.assert_allclose(result.pme, floats(truth.pme), rtol=1e-5, atol=0)


@pytest.mark.parametrize("model", ["x1 + 2*x2 + 3*x3 - x4", [1.0, 2.0, 3.0, -1.0], "x1*x4 + x2^2 + x3"])
def test_a_group_is_one_player(model):
    law = Gaussian(names(4), corr={("x1", "x2"): 0.5, ("x3", "x4"): -0.25})
    alone, grouped = exact(model, law), exact(model, law, groups={"g": ["x4", "x2"]})
    assert list(grouped.pme.index) == ["x1", "g", "x3"]
    for coalition, inputs in ((["g"], ["x2", "x4"]), (["g", "x3"], ["x2", "x3", "x4"]), (["x1"], ["x1"])):
        assert float(grouped.game[coalition]) == pytest.approx(float(alone.game[inputs]))


@pytest.mark.parametrize("number", [int, float])
def test_independent_blocks_are_solved_alone(number):
    pairs = {(f"x{i}", f"x{i + 30}"): "1/2" for i in range(1, 31)}
    result = exact([number(1)] * 30 + [number(0)] * 30, Gaussian(names(60), corr=pairs))
    np.testing.assert_allclose(floats(result.pme), [1 / 30] * 30 + [0] * 30)
    np.testing.assert_allclose(floats(result.shapley), [7 / 8 / 30] * 30 + [1 / 8 / 30] * 30)
    np.testing.assert_allclose(floats(proportional_values(result.game.dual())), floats(result.pme))
    np.testing.assert_allclose(floats(shapley_values(result.game)), floats(result.shapley))
    assert float(result.game["x1", "x32"]) == pytest.approx(1.25 / 30)
    with pytest.raises(PMEError, match="too large to list"):
        _ = result.game.values


def test_symbols_are_matched_by_name():
    rho = sp.Symbol("rho", real=True)
    result = exact("ρ*x1 + x2", Gaussian(names(2), corr=rho))
    assert result.parameters == (rho,)
    assert result.pme["x1"].free_symbols == {rho}
    assert result.subs({sp.Symbol("rho"): 0}).exogenous == ("x1",)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("3", "constant"),
        ("x1 - x1 + a", "constant"),
        ([0.0, 0.0], "constant"),
        ("X1 + x2", "X1 is not an input, but x1 is"),
        ("x_1 + x1 + x2", "x_1 is one of two spellings of x1"),
        ("log(x1) + x2", r"no closed form.*log\(x1\).*estimate"),
        ("exp(x1*x2)", "no closed form"),
        ("x2 + 1/x1", "infinite variance"),
        ("(x1 + x2)^500", "degree"),
        (np.sum, "estimate"),
        ([1, 2, 3], "wrong size"),
        ([1, float("nan")], "NaN"),
        (None, "A model is"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises(PMEError, match=message):
        exact(model, Gaussian(names(2), corr="1/2"))


@pytest.mark.parametrize("number", [int, float])
def test_too_many_inputs(number):
    with pytest.raises(PMEError, match=r"Too many inputs: 60.*orderings"):
        exact([number(1)] * 60, Gaussian(names(60), corr="1/2"))


def test_a_likely_input_taken_as_a_parameter_warns():
    with pytest.warns(UserWarning, match="x3"):
        exact("x1 + x3*x2", Gaussian(names(2)))


@pytest.mark.parametrize(
    ("groups", "message"),
    [({"g": ["x1", "y"]}, "Unknown"), ({"g": ["x1"], "h": ["x1"]}, "overlap"), ({"x2": ["x1"]}, "Duplicate")],
)
def test_bad_groups(groups, message):
    with pytest.raises(PMEError, match=message):
        exact("x1", Gaussian(names(2)), groups=groups)


@pytest.mark.parametrize("model", ["x1", [1, 0]])
@pytest.mark.parametrize("rho", [0.99, 1])
def test_an_unused_input_with_a_pme_is_explained(model, rho):
    result = exact(model, Gaussian(names(2), corr="rho")).subs({"rho": rho})
    assert any("does not use x2" in note for note in result.notes) == (result.pme["x2"] != 0) == (rho == 1)
