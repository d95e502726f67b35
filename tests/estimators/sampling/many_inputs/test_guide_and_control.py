"""The compiled parts against their plain definitions."""

from itertools import permutations

import numpy as np
import pytest
from scipy.special import eval_hermitenorm, factorial

from pme_nb import Gaussian, exact
from pme_nb.estimators.sampling.many_inputs.control import _hermite_terms, _recurrence, _terms, fit_control
from pme_nb.estimators.sampling.many_inputs.guide import KNOTS, Guide
from tests.oracles import names

CORR = 0.6 ** np.abs(np.subtract.outer(range(5), range(5)))


def test_hermite_terms_against_scipy():
    scores = np.random.default_rng(0).normal(size=(7, 3))
    powers = np.array([np.bincount(term, minlength=3) for term in _terms(3, 4)])
    expected = (eval_hermitenorm(powers, scores[:, None]) / np.sqrt(factorial(powers))).prod(axis=2)
    np.testing.assert_allclose(_hermite_terms(scores, _recurrence(3, 4))[:, 1:], expected, atol=1e-12)


def test_the_control_of_a_polynomial_has_its_total_variances():
    x = np.random.default_rng(0).multivariate_normal(np.zeros(5), CORR, 2_000)
    y = (x[:, 0] ** 2 * x[:, 3] + x[:, 2] * x[:, 3] + x[:, 0])[:, None]
    control = fit_control(x, y, np.ones(len(x)), np.array([0, 2, 3]), np.linalg.inv(CORR))
    truth = exact("x1^2*x4 + x3*x4 + x1", Gaussian(names(5), corr=CORR), arithmetic="float")
    coalitions = (np.arange(32)[:, None] >> np.arange(5) & 1).astype(bool)
    expected = truth.game.dual().table * truth.variance
    np.testing.assert_allclose(control.total_variances(coalitions)[:, 0], expected, atol=1e-8)


@pytest.mark.slow
def test_the_chain_of_a_guide_against_all_orderings():
    rng = np.random.default_rng(0)
    owner, precision = np.array([0, 1, 2, 1, 3]), np.linalg.inv(CORR)
    slopes, corr = np.array([1, 2, 0.5, 1, 3]), 0.5 + 0.5 * np.eye(5)
    guide = Guide(owner, precision, slopes, corr, -0.3 * KNOTS, rng.normal(size=4) / 10)

    def q(players):
        own = np.ix_(*[np.isin(owner, players)] * 2)
        return np.trace(np.linalg.solve(precision[own], (corr * np.outer(slopes, slopes))[own]))

    orders = np.array(list(permutations(range(4))))
    totals = np.array([[(q(order[:size]) / q(order)) ** 0.7 for size in range(1, 5)] for order in orders])
    totals *= np.exp(guide.by_size)
    np.testing.assert_allclose(guide.totals(orders), totals)
    gains = np.take_along_axis(np.diff(totals / totals[:, -1:], prepend=0), np.argsort(orders), axis=1)
    pme = np.average(gains, axis=0, weights=1 / totals.prod(axis=1))
    np.testing.assert_allclose(guide.sample(1, 20_000, rng).mean_gains, pme, atol=0.005)
