"""Failed runs are counted and left out, and a bug in the model is not taken for them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pme_nb import Gaussian, PMEError, estimate

LAW = Gaussian(["a", "b", "c"], corr={("a", "b"): 0.5})
SKIP = {"budget": 4_096, "seed": 0, "on_failure": "skip"}

pytestmark = pytest.mark.filterwarnings("error")


def output(x):
    return x[..., 0] + x[..., 1] * x[..., 2]


def is_unlucky(x):
    """A twentieth of the rows, in no region."""
    return (x.sum(axis=-1) * 1e6) % 1 < 0.05


def giving(value):
    return lambda x: np.where(is_unlucky(x), value, output(x))


def raising(x):
    if is_unlucky(x).any():
        raise RuntimeError("diverged")
    return output(x)


@pytest.fixture(scope="module")
def expected():
    rows = []
    result = estimate(lambda x: rows.append(x) or giving(np.nan)(x), LAW, **SKIP)
    assert result.diagnostics["failed"] == is_unlucky(np.vstack(rows)).sum() > 0
    return result


@pytest.mark.parametrize(
    ("model", "options", "kind"),
    [
        (giving(-np.inf), {}, "gave infinity"),
        (giving(-999), {"missing": -999}, "gave a missing code"),
        (giving(1e300), {"missing": [-1, 1e300]}, "gave a missing code"),
        (raising, {}, r"raised an exception. First, the model raised RuntimeError (diverged) on the row a = "),
        (raising, {"vectorized": False}, "raised an exception"),
        (lambda row: None if is_unlucky(row) else output(row), {"vectorized": False}, "gave NaN"),
    ],
)
def test_every_kind_of_failure_is_left_out_alike(expected, model, options, kind):
    result = estimate(model, LAW, **SKIP, **options)
    np.testing.assert_allclose(result.to_frame(), expected.to_frame(), atol=1e-12)
    assert result.diagnostics["failed"] == expected.diagnostics["failed"]
    assert f"{expected.diagnostics['failed']} {kind}" in result.notes[0]
    with pytest.raises(PMEError, match=r'on the row a = .*on_failure="skip"'):
        estimate(model, LAW, budget=4_096, seed=0, **options)


def test_workers_change_nothing(expected):
    with ThreadPoolExecutor(3) as pool:
        result = estimate(raising, LAW, executor=pool, **SKIP)
    np.testing.assert_allclose(result.to_frame(), expected.to_frame(), atol=1e-12)
    assert result.diagnostics["failed"] == expected.diagnostics["failed"]


def test_extra_runs_are_counted_and_few():
    sizes = []
    result = estimate(lambda x: sizes.append(len(x)) or raising(x), LAW, **SKIP)
    assert sum(sizes) == result.evaluations + result.diagnostics["extra_runs"]
    assert result.diagnostics["extra_runs"] < 2.5 * result.evaluations


def test_a_small_study_stays_within_its_budget():
    sizes = []
    result = estimate(lambda x: sizes.append(len(x)) or raising(x), LAW, **SKIP | {"budget": 512})
    assert sum(sizes) == 512
    assert result.diagnostics["failed"] > 0


def test_one_code_may_stand_for_all_outputs(expected):
    def model(row):
        return -999 if is_unlucky(row) else {"u": output(row), "v": 2 * output(row)}

    result = estimate(model, LAW, vectorized=False, missing=-999, **SKIP)
    np.testing.assert_allclose(result.shapley, expected.shapley, atol=1e-9)


def test_a_code_in_single_precision_is_found(expected):
    result = estimate(lambda x: giving(-999.9)(x).astype(np.float32), LAW, missing=-999.9, **SKIP)
    assert result.diagnostics["failed"] == expected.diagnostics["failed"]


@pytest.mark.parametrize(
    ("bug", "vectorized", "message"),
    [
        (lambda x: x[:, 7], True, "runs failed.*IndexError"),
        (lambda row: row[7], False, "runs failed.*IndexError"),
        (lambda x: np.column_stack([x[:, 0], x[:, 0] * np.nan]), True, "runs failed.*NaN for the output 1"),
        (lambda x: x[:, 0] if x[:, 0] > 0 else x[:, 1], True, "ValueError.*on every batch"),
    ],
)
def test_a_bug_stops_the_study_early(bug, vectorized, message):
    calls = []
    with pytest.raises(PMEError, match=message):
        estimate(lambda x: calls.append(1) or bug(x), LAW, on_failure="skip", vectorized=vectorized, seed=0)
    assert len(calls) < 300


def test_ctrl_c_is_no_failure():
    def model(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        estimate(model, LAW, **SKIP)


def test_no_failure_leaves_no_note():
    result = estimate(output, LAW, **SKIP)
    assert result.diagnostics["failed"] == 0
    assert result.notes == estimate(output, LAW, budget=4_096, seed=0).notes


@pytest.mark.parametrize("options", [{"on_failure": "ignore"}, {"missing": "NA"}, {"missing": [True]}])
def test_bad_options(options):
    with pytest.raises(PMEError, match=next(iter(options))):
        estimate(output, LAW, **options)
