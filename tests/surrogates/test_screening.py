import numpy as np
import pytest

from pme_nb.models.dataset import Dataset
from pme_nb.models.players import players_of
from pme_nb.surrogates.screening import active_players
from tests.oracles import names

pytestmark = pytest.mark.slow


def screened(x, y, categorical=()):
    columns = names(x.shape[1])
    data = Dataset.of(columns, x, np.isin(range(x.shape[1]), categorical), y)
    return active_players(data, data.y, players_of(columns, None), 13, 0)


def test_effects_without_a_trend_and_interactions_are_found():
    rng = np.random.default_rng(0)
    x = rng.uniform(-np.pi, np.pi, (1_000, 25))
    x[:, 9] = rng.integers(3, size=1_000)
    y = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2 + 0.2 * x[:, 7] + (x[:, 9] == 1)
    clear, possible = screened(x, y + rng.normal(size=1_000), [9])
    assert {0, 1, 9} <= set(clear) <= {0, 1, 2, 7, 9} <= set(possible)


def test_a_true_input_comes_before_its_correlates():
    rng = np.random.default_rng(0)
    x = 3 * rng.normal(size=(500, 1)) + rng.normal(size=(500, 20))
    assert screened(x, x[:, 4] + 0.3 * rng.normal(size=500)).clear == [4]


def test_noise_gives_no_clear_input_and_few_possible_ones():
    rng = np.random.default_rng(0)
    clear, possible = screened(rng.normal(size=(300, 30)), rng.normal(size=300))
    assert clear == []
    assert 1 <= len(possible) <= 5


def found(x, y, categorical=(), groups=None, most=13):
    columns = names(x.shape[1])
    data = Dataset.of(columns, x, np.isin(range(x.shape[1]), categorical), y)
    return active_players(data, data.y, players_of(columns, groups), most, 0).possible


def uniform(rows, columns):
    return np.random.default_rng(0).uniform(-np.pi, np.pi, (rows, columns))


def noise(rows):
    return np.random.default_rng(1).normal(size=rows)


@pytest.mark.parametrize("noise_share", [0, 0.1])
def test_the_inputs_of_ishigami_come_first(noise_share):
    x = uniform(2_000, 50)
    y = np.sin(x[:, 10]) * (1 + 0.1 * x[:, 30] ** 4) + 7 * np.sin(x[:, 20]) ** 2
    assert set(found(x, y + np.sqrt(noise_share * y.var()) * noise(2_000))[:3]) == {10, 20, 30}


def test_a_weak_product_is_found_beside_a_strong_one():
    x = uniform(1_000, 200)
    kept = found(x, x[:, 5] * x[:, 150] + 0.1 * x[:, 7] * x[:, 90])
    assert set(kept[:2]) == {5, 150}
    assert set(kept[2:4]) == {7, 90}


def test_a_weak_term_is_found_behind_an_interaction_with_a_category():
    x = uniform(1_500, 20)
    x[:, 5] = np.random.default_rng(2).integers(6, size=1_500)
    assert {1, 5, 9} <= set(found(x, (2 * (x[:, 5] % 2) - 1) * x[:, 1] + 0.05 * x[:, 9], [5]))


def test_the_factors_of_a_product_come_before_their_decoys():
    x = np.random.default_rng(0).normal(size=(1_000, 30))
    x[:, :20] = 0.9 * np.tile(x[:, 28:], 10) + np.sqrt(1 - 0.9**2) * x[:, :20]
    assert set(found(x, x[:, 28] * x[:, 29] + 0.3 * noise(1_000))[:2]) == {28, 29}


def test_noise_gives_few_of_hundreds_of_columns():
    assert len(found(uniform(500, 300), noise(500))) <= 5


def test_twenty_rows_are_enough_for_strong_effects():
    x = uniform(20, 30)
    assert found(x, 3 * x[:, 8] + x[:, 4] + 0.1 * noise(20))[:2] == [8, 4]


def test_only_the_most_important_are_kept():
    x = uniform(300, 20)
    assert found(x, x[:, :6] @ 2.0 ** np.arange(6), most=3) == [5, 4, 3]


def test_a_group_is_one_player():
    x = uniform(300, 20)
    columns = names(20)
    assert found(x, x[:, 5] * x[:, 19], groups=[columns[3:6]])[:2] in ([3, 17], [17, 3])


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_and_a_constant_column_do_not_matter(unit):
    x = uniform(300, 20)
    x[:, 0] = 1
    assert set(found(unit * x, unit * x[:, 3] * x[:, 4])[:2]) == {3, 4}


def test_a_constant_output_has_no_clear_input():
    assert screened(uniform(20, 17), np.ones(20)).clear == []
