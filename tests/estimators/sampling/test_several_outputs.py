import re

import numpy as np
import pytest
from scipy import stats

from pme_nb import Gaussian, Independent, PMEError, TooLarge, estimate, exact
from pme_nb.estimators.sampling.summary import OutputSummary
from pme_nb.games.effects import INDICES
from tests.oracles import floats, names

pytestmark = pytest.mark.filterwarnings("error")

METHODS = ["pick-freeze", "double-mc", "knn"]
LAW = Gaussian(names(3), corr={("x1", "x2"): 0.7})
FORMULAS = {"u": "x1 + x3", "v": "2*x2*x3 + 100", "w": "x1^2"}


@pytest.mark.parametrize("method", METHODS)
def test_each_output_is_as_if_alone(method):
    options = {"method": method, "budget": 2_048, "seed": 0}
    together = estimate({"start": "0*x1 + 5"} | FORMULAS, LAW, **options)
    for label, formula in FORMULAS.items():
        alone, own = estimate(formula, LAW, **options), together.outputs[label]
        for index in INDICES:
            np.testing.assert_allclose(getattr(own, index), getattr(alone, index), atol=1e-6)
            if method != "knn":  # whose subsamples follow an order of the rows that depends on all outputs
                np.testing.assert_allclose(own.interval(index), alone.interval(index), atol=1e-12)
        assert (own.exogenous, own.evaluations) == (alone.exogenous, alone.evaluations)
    assert together.outputs["start"].variance == 0
    assert together.variance == pytest.approx(sum(own.variance for own in together.outputs.values()))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "budget"), [("pick-freeze", 2**13), ("double-mc", 2**16)])
def test_the_intervals_of_the_sum_cover(method, budget):
    truth = exact(FORMULAS, LAW)
    results = [estimate(FORMULAS, LAW, method=method, budget=budget, seed=seed) for seed in range(100)]
    for index in INDICES:
        low, high = np.moveaxis([result.interval(index) for result in results], 2, 0)
        true = floats(getattr(truth, index))
        assert ((low <= true) & (true <= high)).mean() > 0.9
        assert (high - low).mean() < 0.2


@pytest.mark.parametrize("method", METHODS)
def test_a_conserved_quantity_is_constant(method):
    def model(x):
        parts = np.exp(x)
        mass = (parts / parts.sum(axis=1, keepdims=True)).sum(axis=1)
        return {"mass": mass**20, "tiny": 1e-30 * x[:, 0]}

    result = estimate(model, LAW, method=method, budget=2_048, seed=0)
    assert result.outputs["mass"].variance == 0
    assert result.pme.equals(result.outputs["tiny"].pme)
    assert result.variance == pytest.approx(1e-60, rel=0.2, abs=0)


def test_many_doubtful_outputs_give_one_warning():
    def model(x):
        y = x[:, :1] + np.arange(200) * x[:, 2:] / 200
        y[x[:, 1] > 2, 50:] = -9999
        return y

    with pytest.warns(UserWarning, match=r"Output 50: .* -9999 in .* outputs 51, 52, .* and 144 more") as caught:
        result = estimate(model, LAW, budget=4_096, seed=0)
    assert len(caught) == 1
    assert [any("-9999" in note for note in own.notes) for own in result.outputs.values()] == [False] * 50 + [
        True
    ] * 150


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (lambda x: x[:, 0] + np.random.default_rng(len(x)).random(len(x)), "model is random.*noise=True"),
        (lambda x: 1 / (x[:, 0] - 0.5), "heavy tail|far from all others"),
        (lambda x: x[:, 0] < 2e-4, "rare event"),
    ],
)
def test_a_doubt_names_its_output(faulty, message):
    law = Independent(dict.fromkeys("ab", stats.uniform()))
    with pytest.warns(UserWarning, match="Output 'bad'") as caught:
        result = estimate(lambda x: {"good": x[:, 1], "bad": faulty(x)}, law, budget=2**16, seed=0)
    assert any(re.search(message, str(warning.message)) for warning in caught)
    assert not result.outputs["good"].notes


def test_singles_that_vary_by_rounding_alone_are_reported():
    with pytest.warns(UserWarning, match="Output 1: .* no more than its own rounding"):
        estimate(lambda x: (x[:, :2] + [0, 3e7]).astype(np.float32), LAW, budget=2_048, seed=0)


def test_all_outputs_constant():
    with pytest.raises(PMEError, match="constant in all runs"):
        estimate(lambda x: np.ones((len(x), 2)), LAW, budget=2_048, seed=0)


@pytest.mark.parametrize("method", METHODS[:2])
def test_too_many_outputs_for_so_many_subsets(method):
    with pytest.raises(TooLarge, match="Too many outputs: 600"):
        estimate(lambda x: np.tile(x, 50), Gaussian(names(12)), method=method, seed=0)


@pytest.mark.parametrize("chunk", [1, 333, 5_000])
def test_the_summary_against_the_whole_sample(chunk):
    rng = np.random.default_rng(0)
    z = rng.normal(size=5_000)
    y = np.column_stack([1e9 + z, z > 1, np.round(z, 1), np.round(np.exp(z), 3), np.full(len(z), 7)])
    y[rng.random(len(y)) < 0.1] = y[:20] = np.nan
    summary = OutputSummary(5)
    for start in range(0, len(y), chunk):
        summary.add(y[start : start + chunk])
    summary.finish()

    for output, column in enumerate(y.T):
        kept = column[~np.isnan(column)]
        assert summary.count == len(kept)
        assert summary.sums_of_squares[output] == pytest.approx(kept.var() * len(kept))
        for side, sign in enumerate([1, -1]):
            ends = np.unique(sign * kept)[:4]
            assert summary.ends[output, side, : len(ends)].tolist() == ends.tolist()
            for place, value in enumerate(ends):
                (runs,) = np.nonzero(sign * column == value)
                assert summary.end_counts[output, side, place] == len(runs)
                assert summary.end_first_runs[output, side, place] == runs[0]
        sizes = np.unique(np.abs(kept - np.median(kept[:512])))[::-1]
        np.testing.assert_array_equal(summary.tails[output], sizes[:65] if len(sizes) > 512 else np.nan)
