"""The checks, the valid range and the draws of a `Density`."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

from pme_nb import Density, PMEError, exact
from pme_nb.models.study import Study

SQUARE = {"x1": (0, 1), "x2": (0, 1)}
ORDERED = {"x1": (0, "oo"), "x2": ("x1", "oo")}
TRIANGLE = {"x1": (0, 1), "x2": (0, "1 - x1")}
U = np.concatenate([[1e-6, 1 - 1e-6], np.linspace(0.01, 0.99, 99)])[:, None]


@pytest.mark.parametrize(
    ("density", "bounds", "law"),
    [
        ("x^2*(1 - x)^4", (0, 1), stats.beta(3, 5)),
        ("x^19*(1 - x)^19", (0, 1), stats.beta(20, 20)),
        ("(x - 1e6)^2", (1e6, 1e6 + 1), stats.beta(3, 1, loc=1e6)),
        ("x^3*exp(-1e6*x)", (0, "oo"), stats.gamma(4, scale=1e-6)),
        ("exp(-x)", (1000, "oo"), stats.expon(1000)),
        ("exp(-x)", (0, 5000), stats.expon()),
        ("exp(x)", ("-oo", 0), stats.weibull_max(1)),
        ("exp(-abs(x - 1))", ("-oo", "oo"), stats.laplace(1)),
    ],
)
def test_quantiles(density, bounds, law):
    np.testing.assert_allclose(law.cdf(Density(density, {"x": bounds}).sample(U)), U, atol=1e-9, rtol=0)


def test_conditional_quantiles_against_the_order_of_the_support():
    law = Density("1", {"x1": (0, 1), "x2": ("x1", 1), "x3": ("x2", 1)})
    drawn = law.sample_given(np.array([False, False, True]), np.full(U.shape, 0.5), np.hstack([U, U]))
    # Given x3, the other two are the order statistics of two uniforms below it.
    first = 0.5 * stats.beta(1, 2).ppf(U)
    np.testing.assert_allclose(drawn, np.hstack([first, first + U * (0.5 - first)]), atol=1e-11)


def test_given_values_on_and_past_the_boundary():
    law = Density("1", TRIANGLE)
    frozen, u = np.array([True, False]), np.full((2, 1), 0.5)
    np.testing.assert_allclose(law.sample_given(frozen, np.array([[0.0], [1.0]]), u), [[0.5], [0]], atol=1e-9)
    with pytest.raises(PMEError, match="outside the support"):
        law.sample_given(frozen, np.array([[0.5], [1.5]]), u)


def test_a_pickled_law_draws_alike():
    law = Density("x1 + x2", TRIANGLE)
    u = np.random.default_rng(0).random((50, 2))
    np.testing.assert_array_equal(law.sample(u), pickle.loads(pickle.dumps(law)).sample(u))  # noqa: S301


def test_draws_that_floats_cannot_give_are_refused():
    with pytest.raises(PMEError, match="cancel in floats"):
        Density("x^5*exp(-x/10000)", {"x": (0, 1)}).sample(U)


@pytest.mark.parametrize(
    ("density", "support", "bounds"),
    [
        ("1 + t*(1 - 2*x1)*(1 - 2*x2)", SQUARE, (-1, 1)),
        ("exp(-x1 - x2)*(1 + t*(2*exp(-x1) - 1)*(2*exp(-x2) - 1))", {"x1": (0, "oo"), "x2": (0, "oo")}, (-1, 1)),
        ("1 + t*x1*(1 - x1)", SQUARE, (-4, sp.oo)),
        ("x1*(1 + t*x2)", TRIANGLE, (-1, sp.oo)),
        ("exp(-t*x2)", ORDERED, (0, sp.oo)),
        ("exp(-x2/t)/t", ORDERED, (0, sp.oo)),
        ("1", {"x1": (0, "t"), "x2": (0, "1 - x1")}, (0, 1)),
    ],
)
def test_valid_range(density, support, bounds):
    assert Study.of("x1", Density(density, support)).valid_range["t"] == bounds


def test_values_outside_the_valid_range():
    result = exact("x1", Density("1 + t*(1 - 2*x1)*(1 - 2*x2)", SQUARE))
    with pytest.raises(PMEError, match=r"outside the valid range.*negative"):
        result.subs({"t": 1.000001})


@pytest.mark.parametrize(
    ("density", "support", "message"),
    [
        ("x1 - x2", SQUARE, "negative"),
        ("-1", SQUARE, "negative"),
        ("(x1 - 0.3)^2 + (x2 - 0.6)^2 - 1e-7", SQUARE, "negative"),
        ("(1000 - x2)*exp(-x2)", ORDERED, "negative"),
        ("0", SQUARE, "is 0 on its whole support"),
        ("1", ORDERED, "infinite mass"),
        ("exp(-x1)", ORDERED, "infinite mass"),
        ("1", {"x1": (1, 0)}, "is empty"),
        ("1", {"x1": ("oo", "oo")}, "is empty"),
        ("1", {"x1": (0, 1), "x2": ("x1", "x1")}, "is empty"),
        ("1", {"x1": (0, 2), "x2": (0, "1 - x1")}, "empty for some values of x1"),
        ("1", {"x1": (0, "x2"), "x2": (0, 1)}, "the later input x2.*reorder"),
        ("1", {"x1": (0, "x1 + 1")}, "x1 itself.*circular"),
        ("1", {"x1": (0, 1), "x2": (0, "x1^2")}, "not linear"),
        ("sqrt(x1) + x2", SQUARE, r"does not take the term sqrt\(x1\)"),
        ("1", [("x1", 0, 1)], "a dict of bounds"),
        ("1", {"x1": "01"}, "a pair"),
        ("1", {}, "at least one input"),
    ],
)
def test_bad_input(density, support, message):
    with pytest.raises(PMEError, match=message):
        Density(density, support)
