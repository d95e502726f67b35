import itertools
import re

import numpy as np
import pytest
from scipy import stats

from pme_nb import Gaussian, PMEError, estimate, exact
from tests.oracles import floats, names

pytestmark = pytest.mark.filterwarnings("error")

LAW = Gaussian(names(3), corr={("x1", "x2"): 0.5})
THRESHOLD = 2 * stats.norm.isf(0.01)  # the sum of the inputs has a variance of 4
MODELS = {
    "indicator": lambda x: x.sum(axis=1) > THRESHOLD,
    "survival": lambda x: 3 + 2 * (x.sum(axis=1) < THRESHOLD) + x[:, 0] - x[:, 0],
    "excess": lambda x: np.maximum(x.sum(axis=1) - THRESHOLD, 0),
}


@pytest.mark.parametrize(("method", "budget"), [("pick-freeze", 4_096), ("double-mc", 16_384), ("knn", 1_500)])
@pytest.mark.parametrize("name", MODELS)
def test_the_count_is_right_and_the_advised_budget_does(method, budget, name):
    outputs = []

    def model(x):
        outputs.extend(x.sum(axis=1) > THRESHOLD)
        return MODELS[name](x)

    with pytest.warns(UserWarning, match=r"rare event|far above 1") as caught:
        estimate(model, LAW, method=method, budget=budget, seed=0)
    found = re.search(r"only (\S+) of (\S+) runs.* budget of (\S+) ", str(caught[0].message))
    hits, runs, advised = (int(number.replace(",", "")) for number in found.groups())
    assert hits == sum(outputs[:runs])
    estimate(model, LAW, method=method, budget=advised, seed=1)


@pytest.mark.slow
def test_intervals_cover_just_past_the_warning():
    true = floats(exact(f"(x1 + x2 + x3 > {THRESHOLD})", LAW).pme)
    ends = [estimate(MODELS["indicator"], LAW, budget=20_480, seed=seed).interval("pme") for seed in range(100)]
    low, high = np.moveaxis(ends, 2, 0)
    assert ((low <= true) & (true <= high)).mean() > 0.9


@pytest.mark.parametrize("method", ["pick-freeze", "double-mc", "orderings", "knn"])
def test_an_event_that_no_run_hits(method):
    with pytest.raises(PMEError, match=r"constant in all runs.* too rare"):
        estimate(lambda x: x[:, 0] > 7, LAW, method=method, budget=2_048, seed=0)


def test_hits_in_one_block_are_an_error_alone_and_a_doubt_among_others():
    def one_hit():
        numbers = itertools.count()
        return lambda x: np.array([next(numbers) == 500 for _ in x])

    law = Gaussian(names(2))
    with pytest.raises(PMEError, match=r"varies in too few runs.* rare event: only 1 of"):
        estimate(one_hit(), law, budget=1_100, seed=0)
    hit = one_hit()
    with pytest.warns(UserWarning, match="Output 'hit'"):
        result = estimate(lambda x: {"hit": hit(x), "y": x[:, 0]}, law, budget=1_100, seed=0)
    assert result.outputs["hit"].interval("pme").to_numpy().tolist() == [[0, 1], [0, 1]]
    assert result.outputs["y"].pme.tolist() == [1, 0]
