import json
import pickle

import numpy as np
import pytest

from pme_nb import Gaussian, PMEError, estimate, exact, from_data, load

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 3))
Y = X[:, 0] + 2 * X[:, 1] + RNG.normal(size=60)


def points(ax):
    return np.array(ax.lines[1].get_data()).T


def test_the_predictions_are_out_of_sample():
    (ax,) = from_data(X, Y, method="linear", resamples=0).plot_diagnostics().axes
    design = np.column_stack([np.ones(60), X])
    left_out = [design[i] @ np.linalg.lstsq(np.delete(design, i, 0), np.delete(Y, i))[0] for i in range(60)]
    shown = points(ax)
    np.testing.assert_allclose(shown[np.argsort(shown[:, 0])], np.column_stack([Y, left_out])[np.argsort(Y)])


@pytest.mark.parametrize("method", ["linear", "orderings", "knn", pytest.param("surrogate", marks=pytest.mark.slow)])
def test_the_evidence_is_saved(tmp_path, method):
    targets = {"flat": np.ones(60), "y": Y, "$z$": X[:, 2] + Y}
    result = from_data(X, targets, method=method, resamples=0, seed=0)
    result.save(tmp_path / "r")
    figure = result.plot_diagnostics()
    assert len(figure.axes) == (5 if method == "surrogate" else 2)
    assert figure.axes[1].get_title().startswith(r"\$z\$: Q² = ")
    for restored in (load(tmp_path / "r"), pickle.loads(pickle.dumps(result))):  # noqa: S301 (made just here)
        for ours, theirs in zip(restored.plot_diagnostics().axes, figure.axes, strict=True):
            np.testing.assert_array_equal(points(ours), points(theirs))
    np.testing.assert_array_equal(points(result.outputs["$z$"].plot_diagnostics().axes[0]), points(figure.axes[1]))


def test_damaged_evidence_is_reported(tmp_path):
    from_data(X, Y, method="linear", resamples=0).save(tmp_path / "r")
    record = json.loads((tmp_path / "r").read_text())
    record["evidence"][0]["names"].pop()
    (tmp_path / "r").write_text(json.dumps(record))
    with pytest.raises(PMEError, match="damaged"):
        load(tmp_path / "r")


def test_other_results_have_none():
    with pytest.raises(PMEError, match="from_data"):
        exact("a", Gaussian(["a"])).plot_diagnostics()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["a + sin(b)", {"flat": "1", "y": "a + sin(b)"}])
def test_a_simulators_surrogate_shows_its_runs(tmp_path, model):
    estimate(model, Gaussian(["a", "b"]), method="surrogate", budget=30, seed=0).save(tmp_path / "r")
    result = load(tmp_path / "r")
    (ax,) = result.plot_diagnostics().axes
    observed, predicted = points(ax).T
    assert len(observed) == 30
    assert np.mean((observed - predicted) ** 2) / observed.var() == pytest.approx(1 - result.diagnostics["q2"])
