"""Regions of failure are found and named, and failures at random raise no alarm."""

import re

import numpy as np
import pytest
from scipy.stats import hypergeom

from pme_nb import Discrete, Gaussian, Joint, estimate
from pme_nb.estimators.sampling.pick_freeze import PickFreeze
from pme_nb.execution import failure_regions as regions
from pme_nb.execution.row_sample import Rows, RowSample
from pme_nb.models.input_types import InputTypes
from pme_nb.models.players import players_of

LAW = Joint(
    Gaussian(["a", "b"], corr=0.9), Gaussian(["c"]), Gaussian(["d"]), Discrete("soil", {"clay": 0.2, "sand": 0.8})
)


def rows_of(budget, seed):
    return np.vstack(list(PickFreeze.from_budget(budget, LAW, players_of(LAW.names, None), seed).batches(LAW)))


def found(x, failed):
    sample = RowSample()
    sample.add(0, x, failed)
    return [
        regions.describe_region(each, InputTypes.of(LAW)) for each in regions.failure_regions(sample.unrelated_rows())
    ]


@pytest.mark.parametrize(
    ("fails", "pattern"),
    [
        (lambda a, b, c, d, soil: a > 2, r"a > (1\.9|2)[\d.]*"),
        (lambda a, b, c, d, soil: abs(c) > 2, r"c is outside -(1\.9|2)[\d.]* to (1\.9|2)[\d.]*"),
        (lambda a, b, c, d, soil: abs(d - 1) < 0.1, r"d is from 0\.(89|9)\d* to 1\.(09|1)\d*"),
        (lambda a, b, c, d, soil: (c > 1) & (d < -1), r"(?=.*c > (0\.9|1))(?=.*d < -(0\.9|1)).* and [^,]*"),
        (lambda a, b, c, d, soil: c * d > 0, r"[cd] .* and [cd] .*, [cd] .* and [cd] .*"),
        (lambda a, b, c, d, soil: (soil == 0) & (c > 0), r"soil is 'clay' and c > \S*"),
    ],
)
def test_regions_are_named(fails, pattern):
    x = rows_of(2**16, 0)
    text = ", ".join(found(x, fails(*x.T)))
    assert re.fullmatch(pattern, text), text


@pytest.mark.parametrize("seed", range(4))
def test_random_failures_raise_no_alarm(seed):
    x = rows_of(2**12, seed)
    assert found(x, np.random.default_rng(seed).random(len(x)) < 0.1) == []
    # Whether a run fails depends on a alone, so all the runs that share an unlucky draw fail.
    assert found(x, (x[:, 0] * 1e6) % 1 < 0.1) == []


def test_a_hundred_runs_can_show_a_region():
    x = LAW.sample(np.random.default_rng(0).random((100, 5)))
    [text] = found(x, x[:, 2] > 1.3)
    assert text.startswith("c > 1.")


def test_the_p_value_is_hypergeometric():
    rows = Rows(np.zeros((200, 1)), np.arange(200) < 30, np.ones(200))
    index, log_p = regions._most_surprising(np.array([100, 40]), np.array([16, 20]), rows)
    assert index == 1
    assert log_p == pytest.approx(hypergeom.logsf(19, 200, 30, 40))


def test_the_sample_is_bounded_and_does_not_depend_on_the_tasks():
    x = np.arange(50_000.0)[:, None]
    whole, pieces = RowSample(), RowSample()
    whole.add(0, x, x[:, 0] % 3 == 0)
    for start in range(0, len(x), 700):
        pieces.add(start, x[start : start + 700], x[start : start + 700, 0] % 3 == 0)
    np.testing.assert_array_equal(whole.rows().x, pieces.rows().x)
    assert len(whole.rows().x) == 2 * 4_096
    assert whole.rows().weights.sum() == pytest.approx(len(x))


def test_a_cluster_is_a_warning():
    with pytest.warns(UserWarning, match=r"cluster where c > 1\.[45].*About 100% of the runs there failed"):
        estimate(lambda x: np.where(x[:, 2] > 1.5, np.nan, x.sum(axis=1)), LAW, budget=2**14, seed=0, on_failure="skip")
