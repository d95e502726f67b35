from fractions import Fraction
from itertools import accumulate
from math import prod

import numpy as np
import pytest
import sympy as sp

from pme_nb import (
    Game,
    PMEError,
    harsanyi_dividends,
    proportional_values,
    random_order_values,
    shapley_values,
    weighted_shapley_values,
)
from tests import oracles


@pytest.mark.parametrize("case", oracles.reference("games.json"), ids=lambda case: case["name"])
@pytest.mark.parametrize("number", [Fraction, str, float])
def test_reference_games(case, number):
    game = Game([number(value) for value in case["values"]])
    found = {
        "shapley": shapley_values(game),
        "proportional": proportional_values(game),
        "proportional_of_dual": proportional_values(game.dual()),
    }
    for name, values in found.items():
        expected = [Fraction(value) for value in case[name]]
        assert list(values) == (pytest.approx(expected, rel=1e-13, abs=0) if number is float else expected)


@pytest.mark.parametrize("seed", range(20))
def test_recursions_equal_the_sums_over_orderings(seed):
    rng = np.random.default_rng(seed)
    v = oracles.random_monotone_game(rng, int(rng.integers(1, 6)), zeros=0.6 * (seed % 2))
    assert list(shapley_values(Game(v))) == list(shapley_values(Game(v).dual())) == oracles.shapley(v)
    assert list(proportional_values(Game(v))) == oracles.proportional(v)


@pytest.mark.parametrize("seed", range(4))
def test_kernels_agree_with_fractions_beyond_one_tile(seed):
    v = oracles.random_monotone_game(np.random.default_rng(seed), 8, zeros=0.8 * (seed % 2))
    for allocate in (shapley_values, proportional_values):
        expected = oracles.floats(allocate(Game(v)))
        np.testing.assert_allclose(allocate(Game([float(x) for x in v])), expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_equal_proportional_gains(seed):
    v = oracles.random_monotone_game(np.random.default_rng(seed), 4)
    everyone = proportional_values(Game(v))
    without_0 = proportional_values(Game([v[m] for m in range(16) if not m & 1], [1, 2, 3]))
    without_1 = proportional_values(Game([v[m] for m in range(16) if not m & 2], [0, 2, 3]))
    assert everyone[0] / everyone[1] == without_1[0] / without_0[1]


def test_floats_of_extreme_size_stay_in_range():
    worth = np.logspace(-290, 0, 10)
    v = [sum(w for i, w in enumerate(worth) if mask >> i & 1) for mask in range(1 << 10)]
    np.testing.assert_allclose(proportional_values(Game(v)), worth, rtol=1e-12)
    tiny = [0, 1e-150, 1e-300, 1, 1e-150, 1e-150, 1, 1, 1e-150, 1e-150, 1, 1, 1e-150, 1e-150, 1, 1]
    expected = oracles.floats(oracles.proportional([Fraction(x) for x in tiny]))
    np.testing.assert_allclose(proportional_values(Game(tiny)), expected, rtol=1e-12, atol=1e-250)


def test_formulas():
    game = Game({"p": "a", "q": sp.Symbol("b", positive=True), ("q", "p"): "a + b + c"})
    b = sp.Symbol("b", positive=True)
    assert oracles.same(proportional_values(game)["p"].subs(b, "b"), "a + a*c/(a + b)")
    assert oracles.same(shapley_values(game)["q"].subs(b, "b"), "b + c/2")


def test_dividends_add_up_to_each_coalition():
    v = oracles.random_monotone_game(np.random.default_rng(0), 4)
    game = Game(v, "abcd")
    dividends = harsanyi_dividends(game)
    assert sum(d for members, d in dividends.items() if set(members) <= set("acd")) == game[list("acd")]


@pytest.mark.parametrize("number", [Fraction, float])
def test_weighted_shapley_is_a_random_order_value(number):
    v, weights = oracles.random_monotone_game(np.random.default_rng(1), 4), [1, 2, 3, 5]

    def chance(ordering):
        own = [weights[i] for i in ordering]
        return prod(Fraction(w, total) for w, total in zip(own, accumulate(own), strict=True))

    game = Game(map(number, v))
    expected = oracles.floats(random_order_values(game, chance))
    np.testing.assert_allclose(oracles.floats(weighted_shapley_values(game, weights)), expected, rtol=1e-12)
    np.testing.assert_allclose(
        oracles.floats(random_order_values(game, lambda _: 1)), oracles.floats(oracles.shapley(v))
    )


@pytest.mark.parametrize("number", [int, float])
@pytest.mark.parametrize(
    ("values", "message"), [([0, -1, 2, 3], r"not negative.*\{a\}"), ([0, 1, 5, 3], r"monotone.*\{a, b\}.*\{b\}")]
)
def test_only_shapley_values_take_any_game(values, message, number):
    game = Game(map(number, values), "ab")
    assert shapley_values(game).sum() == 3
    with pytest.raises(PMEError, match=message):
        proportional_values(game)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Game([0, 1, 2]), "2\\^d values"),
        (lambda: Game([1, 1]), "empty coalition"),
        (lambda: Game([0, float("nan")]), "NaN"),
        (lambda: Game([0, 1, 1, 2], "aa"), "Duplicate"),
        (lambda: Game({"a": 1, ("a", "b"): 2}), r"\{b\} has no value"),
        (lambda: Game([0, 1], ["a"])["b"], "Unknown name"),
        (lambda: shapley_values([0, 1]), "Game"),
        (lambda: weighted_shapley_values(Game([0, 1, 1, 2]), [1, 0]), "positive"),
        (lambda: random_order_values(Game([0, 1, 1, 2]), {(0, 0): 1}), "each player once"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(PMEError, match=message):
        call()
