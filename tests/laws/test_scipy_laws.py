"""Every kind of SciPy law gives right moments and draws, or a clear refusal."""

from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete

from pme_nb import GaussianCopula, Independent, PMEError, exact

# SciPy takes minutes over the moments or the quantiles of these, so there is nothing to compare with.
TOO_SLOW = {"levy_stable", "studentized_range", "kstwo", "ksone"}
FAMILIES = [(name, shapes) for name, shapes in distcont + distdiscrete if isinstance(name, str)]
U = (np.arange(10) + 0.37) / 10
NEEDS_DISCRETE_CLASSES = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy 1.15 has none")


def variance(law, model="x"):
    return exact(model, Independent({"x": law})).variance


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:::scipy")
@pytest.mark.parametrize(("name", "shapes"), [family for family in FAMILIES if family[0] not in TOO_SLOW])
def test_each_family(name, shapes):
    law = getattr(stats, name)(*shapes)
    np.testing.assert_allclose(Independent({"x": law}).sample(U[:, None])[:, 0], law.ppf(U), rtol=1e-6, atol=1e-8)
    if name == "vonmises":
        expected = stats.vonmises_line(*shapes).var()
    elif (name, tuple(shapes)) == ("kappa4", (-0.1, 0.1)):  # SciPy's `var` is NaN, though the tail's index is 100
        expected = law.expect(lambda x: x**2) - law.expect() ** 2
    else:
        expected = law.var()
    if np.isfinite(expected):
        assert float(variance(law)) == pytest.approx(expected, rel=1e-6)
    else:
        with pytest.raises(PMEError, match="infinite"):
            variance(law)


@pytest.mark.slow
def test_a_slow_family_is_refused():
    with pytest.raises(PMEError, match=r"estimate|infinite"):
        variance(stats.levy_stable(1.8, -0.5))


def test_von_mises():
    k = np.arange(1, 60)  # the Fourier series of x^2
    expected = np.pi**2 / 3 + 4 * np.sum((-1.0) ** k * special.iv(k, 2) / k**2) / special.iv(0, 2)
    assert float(variance(stats.vonmises(2, loc=1))) == pytest.approx(expected, rel=1e-9)


def test_poisson_binomial():
    assert variance(stats.poisson_binom([0.1, 0.5, 0.8], loc=3)) == sp.Rational(1, 2)
    p = np.linspace(0.1, 0.9, 40)
    assert float(variance(stats.poisson_binom(p))) == pytest.approx(np.sum(p * (1 - p)))


def test_histograms_are_exact():
    assert variance(stats.rv_histogram(([1, 3], [0, 1, 4]), density=False)(5, 2)) == sp.Rational(16, 3)
    assert variance(stats.rv_histogram(([1, 1], [0, 1, 4]), density=True), "abs(x - 2)") == sp.Rational(1, 3)
    counts, edges = np.histogram(np.random.default_rng(0).normal(1e6, 1, 1_000), 50)
    result = exact("x", Independent({"x": stats.rv_histogram((counts, edges), density=False)}))
    middles = (edges[:-1] + edges[1:]) / 2 - 1e6
    expected = np.cov(middles, fweights=counts, ddof=0) + (edges[1] - edges[0]) ** 2 / 12
    assert float(result.variance) == pytest.approx(expected)
    assert result.notes == ()


def mixture(*parts, weights=None):
    return stats.Mixture([stats.Normal(mu=mean, sigma=std) for mean, std in parts], weights=weights)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: stats.gumbel_r(1e12), np.pi**2 / 6),
        (lambda: stats.nbinom(1e7, 0.5), 2e7),
        (lambda: stats.randint(10**9, 10**9 + 5_000), (5_000**2 - 1) / 12),
        (lambda: stats.randint(0, 10**9), (10**18 - 1) / 12),
        (lambda: stats.norm(0, 1e-30), 1e-60),
        (lambda: stats.ncx2(3, 1e6), 2 * (3 + 2e6)),
        (lambda: stats.lomax(2.2), 2.2 / (1.2**2 * 0.2)),
        (lambda: stats.arcsine(), 1 / 8),
        (lambda: stats.rdist(0.2), 1 / 1.2),
        (lambda: stats.zipf(4), special.zeta(2) / special.zeta(4) - (special.zeta(3) / special.zeta(4)) ** 2),
        (lambda: 2 * stats.Normal() + 1e8, 4),
        (lambda: -3 * stats.Uniform(a=0, b=2) + 1e7, 3),
        (lambda: stats.truncate(stats.Normal(), 0), 1 - 2 / np.pi),
        (lambda: stats.exp(stats.Normal()), (np.e - 1) * np.e),
        (lambda: stats.abs(stats.Normal()), 1 - 2 / np.pi),
        (lambda: stats.order_statistic(stats.Uniform(a=0, b=1), r=1, n=2), 1 / 18),
        (lambda: stats.make_distribution(stats.gamma)(a=0.3), 0.3),
        (lambda: mixture((1e7, 1), (1e7 + 20, 1)), 101),
        (lambda: mixture((0, 1), (1e4, 0.01), weights=[0.999, 0.001]), 0.999 + 1e-7 + 0.999e5),
        (lambda: stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=9, b=10)]), 1 / 12 + 4.5**2),
        (lambda: SimpleNamespace(ppf=lambda u: -np.log1p(-u)), 1),
        (lambda: SimpleNamespace(ppf=lambda u: np.maximum(2 * u - 1, 0)), 1 / 6 - 1 / 16),
        (lambda: SimpleNamespace(ppf=lambda u: 1.0 * (u > 0.7)), 0.21),
        pytest.param(lambda: stats.Binomial(n=10, p=0.3), 2.1, marks=NEEDS_DISCRETE_CLASSES),
        pytest.param(lambda: stats.make_distribution(stats.poisson)(mu=3), 3, marks=NEEDS_DISCRETE_CLASSES),
    ],
)
def test_variances_keep_their_digits(make, expected):
    assert float(variance(make())) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_high_power_keeps_its_digits():
    assert float(variance(stats.powerlaw(5), "x^20")) == pytest.approx(5 / 45 - (5 / 25) ** 2, rel=1e-6)
    assert float(variance(stats.gibrat(), "x^3")) == pytest.approx(np.exp(18) - np.exp(9), rel=1e-6)


@pytest.mark.parametrize(
    ("law", "model"), [(stats.lomax(2), "x"), (stats.lomax(4), "x^2"), (stats.fisk(20), "x^10"), (stats.zipf(3), "x")]
)
def test_an_infinite_variance_is_refused(law, model):
    with pytest.raises(PMEError, match="infinite"):
        variance(law, model)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: stats.Binomial(n=1, p=0.5), marks=NEEDS_DISCRETE_CLASSES),
        pytest.param(lambda: stats.make_distribution(stats.poisson)(mu=1e6), marks=NEEDS_DISCRETE_CLASSES),
        lambda: stats.binom(1, 0.5),
        lambda: SimpleNamespace(ppf=stats.poisson(2).ppf, cdf=stats.poisson(2).cdf),
        lambda: SimpleNamespace(ppf=lambda u: np.maximum(u, 0.02), cdf=lambda x: x),
        lambda: SimpleNamespace(ppf=np.ones_like, cdf=np.ones_like),
    ],
)
def test_a_copula_refuses_atoms(make):
    with pytest.raises(PMEError, match="the law of a is discrete"):
        GaussianCopula({"a": make(), "b": stats.norm()}, 0.5)


def test_a_copula_takes_continuous_laws_of_any_class():
    laws = {
        "a": mixture((0, 1), (50, 1)),
        "b": stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3])),
        "c": stats.make_distribution(stats.beta)(a=0.5, b=0.5),
    }
    assert GaussianCopula(laws, 0.5).names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.norm(1, 0), "invalid parameters"),
        (stats.vonmises(1, scale=0), "invalid parameters"),
        (stats.poisson_binom([0.5, 2]), "invalid parameters"),
        (2 * stats.Normal(mu=[0, 1, 2]), "arrays"),
        (SimpleNamespace(ppf=lambda u: -u), "decreases"),
        (SimpleNamespace(ppf=float), "fails on an array"),
        (SimpleNamespace(ppf=np.sqrt), "no cdf"),
    ],
)
def test_refusals(law, message):
    with pytest.raises(PMEError, match=message):
        GaussianCopula({"a": law, "b": stats.norm()}, 0.5)


@pytest.mark.parametrize("length", ["L", sp.Symbol("L")])
def test_a_parameter_in_a_scipy_law_points_to_sympy(length):
    with pytest.raises(PMEError, match=r"use sympy\.stats"):
        Independent({"w": stats.uniform(0, length)})
