import numpy as np
import pytest

from pme_nb.estimators.repair import allocate, effects_of_stack, repair_monotonicity
from pme_nb.games import formulas


def plain_repair(totals, floor):
    repaired = totals.copy()
    for mask in range(len(totals) - 1):
        subsets = [totals[subset] for subset in range(mask + 1) if subset & mask == subset]
        if any(subsets):
            raised = max(subsets) if totals[mask] < max(subsets) / 4 else totals[mask]
            repaired[mask] = max(raised, floor, -totals.min())
    return repaired


@pytest.mark.parametrize("players", [1, 3, 7])
def test_a_stack_against_the_formulas(players):
    rng = np.random.default_rng(players)
    masks = np.arange(2**players)
    totals = rng.uniform(-0.05, 1, (2, 3, 2**players))
    totals[..., 0], totals[..., -1] = 0, 1
    totals[1, 1] = totals[1, 1, masks & ~2]  # the second player is unused
    totals[1, 1, -1] = totals[1, 1, masks[-1] & ~2] = 1
    floors = rng.uniform(0, 0.1, (2, 3))
    found = allocate(totals, floors)
    for game in np.ndindex(2, 3):
        repaired = plain_repair(totals[game], floors[game])
        np.testing.assert_array_equal(repair_monotonicity(totals, floors)[game], repaired)
        expected = {
            "shapley": formulas.shapley(totals[game]),
            "first_order": formulas.first_order(totals[game]),
            "total": formulas.total_index(totals[game]),
            "pme": formulas.proportional(repaired, formulas.null_coalitions(repaired <= 0)),
        }
        for index, values in expected.items():
            np.testing.assert_allclose(found[index][game], values, atol=1e-12)
    if players > 1:
        assert found["pme"][1, 1, 1] == 0
        names = list("abcdefg"[:players])
        assert [effects.exogenous for effects in effects_of_stack(names, totals[1], np.ones(3))] == [(), ("b",), ()]


def test_a_game_that_underflows_does_not_disturb_its_stack():
    weights = np.array([np.ones(6), 10.0 ** -np.arange(0, 300, 50)])
    members = (np.arange(64)[:, None] >> np.arange(6)) & 1
    np.testing.assert_allclose(allocate(weights @ members.T)["pme"], weights, rtol=1e-9)
