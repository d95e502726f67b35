from itertools import permutations

import numpy as np
import pytest
from numpy.polynomial import hermite_e
from scipy import stats

from pme_nb import Dirichlet, Discrete, Gaussian, GaussianCopula, Independent, Joint, exact
from pme_nb.estimators.repair import allocate
from pme_nb.models.study import Study
from pme_nb.surrogates.chaos import HermiteBasis
from pme_nb.surrogates.integration import total_covariances
from pme_nb.surrogates.schedule import chances_for_pme
from tests.oracles import names


def gauss_hermite(dimension):
    nodes, weights = hermite_e.hermegauss(6)
    grid = np.indices((6,) * dimension).reshape(dimension, -1).T
    return nodes[grid], (weights / weights.sum())[grid].prod(axis=1)


def test_the_polynomials_are_orthonormal():
    basis = HermiteBasis(3, 4)
    points, weights = gauss_hermite(3)
    values = basis.values(points)
    np.testing.assert_allclose(values * weights @ values.T, np.eye(35), atol=1e-10)


def test_conditioning_against_quadrature():
    rng = np.random.default_rng(0)
    basis = HermiteBasis(3, 4)
    coefficients = rng.normal(size=(basis.size, 2))
    axes = np.linalg.qr(rng.normal(size=(3, 2))).Q
    projection = axes @ axes.T
    point = rng.normal(size=3)
    others, weights = gauss_hermite(3)
    expected = weights @ basis.combinations(coefficients, point @ projection + others @ (np.eye(3) - projection))
    conditioned = basis.conditioned(coefficients, projection[None])[0]
    np.testing.assert_allclose(conditioned @ basis.values(point[None])[:, 0], expected, atol=1e-9)


COPULA = GaussianCopula({"a": stats.lognorm(0.5), "b": stats.lognorm(0.7), "c": stats.norm()}, corr=0.5)


@pytest.mark.parametrize(
    ("formula", "law", "groups", "tolerance"),
    [
        ("a*b + c^2", Gaussian(["a", "b", "c"], corr=0.6), None, 1e-4),
        ("a*b + c", COPULA, None, 1e-3),
        ("a*b + c", COPULA, {"ends": ["a", "c"]}, 1e-3),
        ("a*b + c", Gaussian(["a", "b", "c"], corr={("a", "b"): 1}), None, 1e-4),
        ("a*exp(b)", Independent({"a": stats.gamma(2), "b": stats.uniform()}), None, 1e-3),
        ("a*b + c^2", Dirichlet({"a": 2, "b": 3, "c": 1}), None, 5e-3),
        ("a*b + c", Joint(Discrete("a", {1: 0.3, 4: 0.7}), Gaussian(["b", "c"], corr=0.5)), None, 5e-3),
    ],
)
def test_total_variances_against_closed_forms(formula, law, groups, tolerance):
    study = Study.of(formula, law, groups)
    truth = exact(formula, law, groups=groups, arithmetic="float")
    expected = np.array(truth.game.dual().table, dtype=float)

    def predict(x):
        return study.model(x)[:, None]

    def draws(x):
        return 1.1 * predict(x)[:, None]

    integrals = total_covariances(predict, draws, law, study.players, np.random.default_rng(0))
    totals = integrals.replicates[:, :, 0, 0].mean(axis=0)
    np.testing.assert_allclose(totals / truth.variance, expected, atol=10 * tolerance)
    np.testing.assert_allclose(totals / totals[-1], expected, atol=tolerance)
    assert (integrals.is_null[0] == (expected < 1e-12)).all()
    np.testing.assert_allclose(integrals.of_draws[0, :, 0, 0] / truth.variance, 0.21 * expected, atol=0.03)


def test_total_covariances_give_those_of_any_combination():
    law = Gaussian(["a", "b", "c"], corr=0.4)

    def predict(x):
        return np.column_stack([x[:, 0] * x[:, 1], np.exp(x[:, 2] / 2)])

    integrals = total_covariances(predict, None, law, Study.of("a", law).players, np.random.default_rng(0))
    totals = np.einsum("cab,a,b->c", integrals.replicates.mean(axis=0), [2, -3], [2, -3])
    truth = exact("2*a*b - 3*exp(c/2)", law, arithmetic="float")
    np.testing.assert_allclose(totals / truth.variance, truth.game.dual().table, atol=1e-3)


def test_the_chances_of_coalitions_against_all_orderings():
    totals = np.append(0, np.random.default_rng(0).random(15))
    expected = np.zeros(16)
    for ordering in permutations(range(4)):
        chain = np.cumsum(1 << np.array(ordering))
        expected[[0, *chain]] += 1 / totals[chain].prod()
    np.testing.assert_allclose(chances_for_pme(totals), expected / expected[0])


@pytest.mark.slow
def test_uneven_pairs_for_many_coalitions():
    law = Gaussian(names(11), corr=0.7)
    formula = "exp(x1/2 - x2/3) + x3*x4 + sin(x5 + x6) + x7/2"
    study = Study.of(formula, law)
    integrals = total_covariances(lambda x: study.model(x)[:, None], None, law, study.players, np.random.default_rng(0))
    totals = integrals.replicates[:, :, 0, 0].mean(axis=0)
    found, truth = (
        allocate(np.maximum(totals / totals[-1], 1e-20) * (np.arange(2**11) > 0)),
        exact(formula, law, arithmetic="float"),
    )
    for index in ("shapley", "pme"):
        np.testing.assert_allclose(found[index], getattr(truth, index), atol=0.005)
