"""How a result with several outputs is read, shown, stored, drawn and compared."""

import json
import pickle
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from pme_nb import Gaussian, PMEError, compare, convergence, estimate, exact, load
from tests.oracles import floats, names

LAW = Gaussian(names(2))
HOSTILE = "=<b>$a_1$&</b>"


@cache
def named():
    return exact({"mass": "x1 + 2*x2", HOSTILE: "2*x1", "start": 0}, LAW)


@cache
def series():
    """Y(t) = t x1 + t^2 x2, so the share of x1 is 1 / (1 + t^2). The times are out of order."""
    return estimate({t: f"{t}*x1 + {t}^2*x2" for t in (2.0, 0.0, 0.5, 1.0)}, LAW, budget=4_096, seed=0)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_outputs_are_a_read_only_mapping():
    outputs = named().outputs
    assert list(outputs) == ["mass", HOSTILE, "start"]
    assert outputs["mass"] is outputs["mass"]
    assert dict(outputs["mass"].outputs) == {"mass": outputs["mass"]}
    assert outputs.get("other") is None
    assert [] not in outputs
    with pytest.raises(PMEError, match=r"no output 'mas'.*'mass'"):
        outputs["mas"]
    with pytest.raises(TypeError):
        outputs["mass"] = None


def test_an_output_of_an_estimate_says_how_it_was_made():
    output = series().outputs[1]
    assert (output.method, output.seed, output.level, output.evaluations) == ("pick-freeze", 0, 0.95, 4_096)
    assert "for the output 1.0" in repr(output)


def test_displays_say_what_they_show():
    result = named()
    for shown in (repr(result), result._repr_html_(), result.to_latex().lower(), repr(result.to_frame())):
        assert "sum over 3 outputs" in shown
    assert ".outputs['mass']" in repr(result)
    for html in (result._repr_html_(), result.outputs[HOSTILE]._repr_html_()):
        assert "<b>$" not in html
        assert "&lt;b&gt;" in html
    assert r"\$a\_1\$\&" in result.outputs[HOSTILE].to_latex()


def test_tables_hold_each_output(tmp_path):
    named().to_csv(tmp_path / "r.csv")
    table = pd.read_csv(tmp_path / "r.csv")
    assert list(table["output"][::2]) == ["sum over 3 outputs", "mass", f"'{HOSTILE}", "start"]
    np.testing.assert_allclose(table["pme"], [5 / 9, 4 / 9, 0.2, 0.8, 1, 0, 0, 0])
    assert list(table["variance"][::2]) == [9, 5, 4, 0]
    frame = named().outputs.to_frame()
    assert frame.index.names == ["output", "input"]
    np.testing.assert_allclose(frame.map(float), table.iloc[2:, 2:])


@pytest.mark.parametrize(
    ("model", "is_noted"),
    [
        ({"mass": "1000*x1", "cost": "x2"}, True),
        (["x1", "10*x2"], True),
        (["x1"] * 9 + ["1000*x2"], True),
        ({"mass": "2*x1", "cost": "x2"}, False),
        ({"mass": "x1", "start": 0}, False),
        ({"mass": "1000*x1", "cost": "a*x2"}, False),
        ([f"{10**step}*x1" for step in range(6)], False),
    ],
)
def test_the_note_on_units(model, is_noted):
    assert any("dominates" in note and "units" in note for note in exact(model, LAW).notes) == is_noted


def symbolic():
    return exact({"a": "x1 + beta*x2", 1: "alpha*x2", 2.5: 1}, Gaussian(names(2), corr="rho"))


@pytest.mark.parametrize(
    "make",
    [series, symbolic, lambda: symbolic().limit("alpha", "beta"), lambda: symbolic().limit("beta", 2).outputs[1]],
    ids=["estimate", "formulas", "limit", "one output"],
)
def test_every_output_is_stored(make, tmp_path):
    result = make()
    result.save(tmp_path / "r.json")
    point = dict.fromkeys(result.parameters, "1/4")
    for restored in (load(tmp_path / "r.json"), pickle.loads(pickle.dumps(result))):  # noqa: S301
        assert restored.to_text() == result.to_text()
        assert list(map(repr, restored.outputs)) == list(map(repr, result.outputs))
        for label, output in result.outputs.items():
            assert restored.outputs[label].to_text() == output.to_text()
            if output.variance != 0:
                assert list(restored.outputs[label].game.values) == list(output.game.values)
        assert restored.subs(point).outputs.to_frame().equals(result.subs(point).outputs.to_frame())


@pytest.mark.parametrize(
    "damage",
    [
        lambda record: record["outputs"].pop(),
        lambda record: record.pop("outputs"),
        lambda record: record["outputs"][1].update(label="mass"),
        lambda record: record["outputs"][1].update(label=None),
        lambda record: record["outputs"][0]["indices"]["pme"].pop(),
    ],
)
def test_damaged_outputs(damage, tmp_path):
    path = tmp_path / "r.json"
    named().save(path)
    record = json.loads(path.read_text())
    damage(record)
    path.write_text(json.dumps(record))
    with pytest.raises(PMEError, match="damaged"):
        load(path)


def test_a_series_is_drawn_along_time():
    _, ax = plt.subplots()
    assert series().plot(ax) is ax
    curves = {line.get_label(): line for line in ax.lines}
    for index in ("Shapley", "PME"):
        times, shares = curves[f"{index} of x1"].get_data()
        assert list(times) == [0, 0.5, 1, 2]
        np.testing.assert_allclose(shares, [np.nan, 0.8, 0.5, 0.2], atol=0.02)
    assert len(ax.collections) == 4
    assert [text.get_text() for text in ax.get_legend().texts] == ["x1", "x2", "", "Shapley", "PME"]


def test_named_outputs_are_a_heat_map():
    ax = named().plot()
    by_output, summed = (image.get_array().filled(np.nan) for image in ax.images[:2])
    np.testing.assert_allclose(by_output, [[0.2, 1, np.nan], [0.8, 0, np.nan]])
    np.testing.assert_allclose(summed, [[5 / 9], [4 / 9]])
    assert [label.get_text() for label in ax.get_xticklabels()[:4]] == ["mass", r"=<b>\$a_1\$&</b>", "start", "Sum"]
    assert len(named().outputs["start"].plot().patches) == 4
    with pytest.raises(PMEError, match="value first"):
        symbolic().plot()


def test_curves_of_the_sum_and_of_an_output():
    result = exact(["x1", "a*x2"], LAW)
    a, shares = result.plot_curves("a", ranges={"a": (0, 2)}).axes[0].lines[0].get_data()
    np.testing.assert_allclose(shares, 1 / (1 + a**2))
    assert set(result.outputs[1].plot_curves("a", ranges={"a": (1, 2)}).axes[1].lines[0].get_ydata()) == {1}


def test_a_comparison_shows_errors_that_cancel_in_the_sum():
    comparison = compare(exact({"a": "x1", "b": "x2"}, LAW), exact({"b": "x1", "a": "x2"}, LAW))
    assert comparison.errors["largest"].item() == 0
    assert comparison.outputs["a"].errors["largest"].item() == 1
    assert "largest error in any output 1, in 'a'" in repr(comparison)
    assert pickle.loads(pickle.dumps(comparison)).errors.equals(comparison.errors)  # noqa: S301


def test_positions_are_compared_in_order():
    comparison = compare(exact({"a": "x1", "b": "x2"}, LAW), exact(["x1", "x1 + x2"], LAW))
    assert list(floats(comparison.outputs["b"].to_frame()["error"])) == [0.5, -0.5, 0.5, -0.5]
    assert "matched in order" in repr(comparison)


@pytest.mark.parametrize("other", ["x1", {"a": "x1", "c": "x2"}, ["x1", "x2", "x1"]])
def test_different_outputs_are_not_compared(other):
    with pytest.raises(PMEError, match="different outputs: 'a', 'b'; and"):
        compare(exact({"a": "x1", "b": "x2"}, LAW), exact(other, LAW))


def test_convergence_of_the_sum():
    errors = convergence(["x1", "x1*x2"], LAW, budgets=[256, 16_384], methods="pick-freeze", repeats=3, seed=0)
    coarse, fine = errors.to_frame()["rmse"]
    assert fine < coarse / 4
