import tempfile
import tracemalloc

import numpy as np
import pytest

from pme_nb import Gaussian, PMEError, estimate
from pme_nb.estimators.sampling import kept_batch
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.pick_freeze import PickFreeze
from pme_nb.models.outputs import Outputs
from pme_nb.models.players import players_of
from tests.oracles import names


def plain_pair_sums(plan, y):
    """Every pair, one at a time. The free players come last."""
    players = len(plan.players.names)
    tied, free = 2 ** (players - len(plan.free)), 2 ** len(plan.free)
    sums, pairs = np.zeros((plan.blocks, 2**players, y.shape[1])), np.zeros((plan.blocks, 2**players))
    points = plan.blocks * plan.rows - plan.dropped
    for start in range(0, points, plan.step):
        count = min(plan.step, points - start)
        step, y = np.split(y, [(tied + plan.noise) * free * count])
        step = step.reshape(tied + plan.noise, free, count, -1)
        for t, a, z, point in np.ndindex(tied, free, free, count):
            gap = step[0, z, point] - step[t + plan.noise, z ^ a, point]
            if not np.isnan(gap[0]):
                sums[(start + point) // plan.rows, t + tied * a] += gap**2 / 2
                pairs[(start + point) // plan.rows, t + tied * a] += 1
    return sums, pairs


@pytest.mark.parametrize("free", [(), (2,), (1, 2), (0, 1, 2)])
@pytest.mark.parametrize(("width", "step", "noise"), [(1, 32, False), (3, 2, True), (1_100, 8, False)])
@pytest.mark.parametrize("failing", [0, 0.1])
@pytest.mark.parametrize("in_file", [False, True])
def test_against_every_pair(free, width, step, noise, failing, in_file, monkeypatch):
    if in_file:
        monkeypatch.setattr(kept_batch, "_MOST_VALUES_IN_MEMORY", 3 * width)
    plan = PickFreeze(players_of(names(3), None), 0, free, blocks=9, rows=4, step=step, dropped=1, noise=noise)
    rng = np.random.default_rng(0)
    y = 1e6 + rng.normal(size=(plan.runs, width))
    y[rng.random(plan.runs) < failing] = np.nan
    if failing:
        y[:40] = np.nan
    sums, pairs = plan.pair_sums(OutputStream(map(Outputs.of, np.array_split(y, 11))))
    expected_sums, expected_pairs = plain_pair_sums(plan, y)
    np.testing.assert_array_equal(pairs, expected_pairs)
    np.testing.assert_allclose(sums, expected_sums, atol=1e-11)
    np.testing.assert_array_equal(sums == 0, expected_sums == 0)


def series(x):
    return x @ np.linspace(1, 2, 6 * 300).reshape(6, 300)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "corr", "budget"),
    [("pick-freeze", None, 2**14), ("pick-freeze", 0.5, 2**17), ("double-mc", None, 2**15)],
)
def test_memory_does_not_grow_with_the_runs(method, corr, budget):
    """At the smaller budget, the tasks have reached their full size."""
    law = Gaussian(names(6), corr=corr)
    estimate(series, law, method=method, budget=2**13, seed=0)  # loads the compiled code
    peaks = []
    for runs in (budget, 4 * budget):
        tracemalloc.start()
        estimate(series, law, method=method, budget=runs, seed=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    added_outputs = 3 * budget * 300 * 8
    assert peaks[1] - peaks[0] < added_outputs / 20


def test_a_file_that_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(PMEError, match=r"temporary file.*TMPDIR"):
        estimate(series, Gaussian(names(6)), budget=2**15, seed=0)
