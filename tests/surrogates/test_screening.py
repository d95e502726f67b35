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
