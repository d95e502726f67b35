import threading
from contextvars import ContextVar

import ipywidgets
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from pme_nb import Gaussian, PMEError, cases, exact, explore, explore_data, workbench
from pme_nb.widgets import view
from tests.oracles import REFERENCE, floats, names


def text_of(widget):
    own = widget.value if isinstance(widget, ipywidgets.HTML | ipywidgets.HTMLMath) else ""
    return own + "".join(text_of(child) for child in getattr(widget, "children", ()))


def bars_of(explorer):
    return [bar.get_height() for bar in explorer.figure.axes[0].patches]


@pytest.mark.parametrize("point", [{"beta": 2, "rho": 0.3}, {"beta": 2, "rho": 1}, {"beta": 0, "rho": -0.5}])
def test_the_picture_and_the_result_follow_the_sliders(point):
    explorer = explore(*cases.unbalanced)
    for name, value in point.items():
        explorer.sliders[name].value = value
    truth = exact(*cases.unbalanced).subs(point)
    assert explorer.result.pme.equals(truth.pme)
    assert bars_of(explorer) == pytest.approx(floats([*truth.shapley, *truth.pme]))
    assert explorer.to_latex() == truth.to_latex()
    assert plt.get_fignums() == []


def test_sliders_keep_to_the_valid_range():
    assert explore("x1", Gaussian(names(3), corr="r")).sliders["r"].min == -0.5
    assert explore(*cases.ishigami).sliders["rho"].max == 1.09


def test_an_invalid_combination_gets_an_error_and_no_numbers():
    explorer = explore("x1 + x2", Gaussian(names(3), corr={("x1", "x2"): "a", ("x1", "x3"): "b"}))
    explorer.sliders["a"].value = explorer.sliders["b"].value = 0.9
    with pytest.raises(PMEError, match="outside the valid range"):
        _ = explorer.result
    assert not any(bars_of(explorer))
    explorer.sliders["b"].value = 0
    assert any(bars_of(explorer))


def test_an_estimate_never_blocks_or_shows_against_a_newer_point():
    started, release = threading.Event(), threading.Event()

    def model(x):
        started.set()
        release.wait(60)
        return x[:, 0]

    explorer = explore(model, Gaussian(names(2), corr="rho"), params={"rho": 0.9})
    assert started.wait(60)
    explorer.sliders["rho"].value = 0
    assert explorer._view.estimates["estimators"] == [{"label": "pick-freeze"}]
    release.set()
    assert explorer.result.shapley["x2"] == 0
    assert bars_of(explorer) == pytest.approx([1, 0, 1, 0])


@pytest.mark.slow
def test_a_failing_model_is_reported_in_place():
    explorer = explore("log(x1) + x2", Gaussian(names(2)))
    with pytest.raises(PMEError, match="no estimate"):
        _ = explorer.result
    assert "returned NaN on the row" in text_of(explorer)
    assert "on_failure" not in text_of(explorer)


def test_a_choice_of_view_lets_the_running_estimate_go_on():
    started, release = threading.Event(), threading.Event()
    rows = []

    def model(x):
        started.set()
        release.wait(60)
        rows.append(len(x))
        return x[:, 0]

    explorer = explore(model, Gaussian(names(2)))
    assert started.wait(60)
    explorer._view.view = explorer._view.view | {"sobol": True}
    release.set()
    assert explorer.result.evaluations == sum(rows)


def test_the_saved_figure_has_its_bars(tmp_path):
    explore(*cases.shapley_joke).save_figure(tmp_path / "f.png")
    left = plt.imread(tmp_path / "f.png")[:, :400, :3]
    assert (abs(left - [0, 0x72 / 255, 0xB2 / 255]).max(axis=2) < 0.01).mean() > 0.03


def test_the_workbench_keeps_the_last_good_view():
    bench = workbench()
    bench.model.value = "x1 + 2*x2"
    good = bench.explorer
    for field, mistake, message in (
        (bench.model, "x1 +* x2", "Unexpected"),
        (bench.correlations["x1", "x2"], "1.5", "outside"),
        (bench.names, "x1, x1", "Duplicate"),
    ):
        before, field.value = field.value, mistake
        assert message in text_of(bench)
        assert bench.explorer is good
        field.value = before
        assert message not in text_of(bench)
        good = bench.explorer
    bench.claim.value = r"\frac{1}{5}"
    assert "proved" in text_of(bench)


def test_a_small_start_sets_the_sliders_scale():
    slider = explore("x1 + k*x2", Gaussian(names(2)), params={"k": 2e-5}).sliders["k"]
    assert (slider.min, slider.max, slider.step) == pytest.approx((0, 4e-5, 1e-7))


def test_the_upload_widget_recovers_from_a_wrong_target():
    upload = explore_data(REFERENCE / "swiss.csv", "typo")
    assert "Unknown column" in text_of(upload)
    upload.target.value, upload.method.value = "Fertility", "linear"
    assert not upload.analyse.disabled
    upload.analyse.click()
    assert upload.result.pme["Education"] == pytest.approx(0.3798187697949)


def test_a_fitted_estimator_is_matched_by_name():
    frame = pd.DataFrame({"temp": [0.0, 1, 0, 2], "load": [0.0, 0, 1, 3]})
    fitted = LinearRegression().fit(frame, 3 * frame["temp"] + frame["load"])
    explorer = explore(fitted.predict, Gaussian(["load", "temp"]))
    assert explorer.result.pme["temp"] == pytest.approx(0.9, abs=0.05)


def test_chances_start_inside_their_valid_range():
    point = explore(*cases.atlas["three_points"]).point
    assert 0 < point["p"] + point["q"] < 1


def test_several_outputs_show_their_sum():
    explorer = explore({"<i>mass": "x1", "cost": "a*x2"}, Gaussian(names(2)), params={"a": 2})
    assert bars_of(explorer) == pytest.approx([0.2, 0.8, 0.2, 0.8])
    assert explorer._view.study["outputs"] == ["sum over 2 outputs", "<i>mass", "cost"]
    assert "&lt;i&gt;mass" in text_of(explorer)
    explorer.method.value = "pick-freeze"
    assert list(explorer.estimate.outputs) == ["<i>mass", "cost"]
    explorer._view.view = explorer._view.view | {"output": 2}
    assert bars_of(explorer) == pytest.approx([0, 1, 0, 1])
    assert explorer._view.estimates["estimators"][0]["estimate"]["indices"]["pme"]["value"] == [0, 1]


def test_a_function_with_several_outputs():
    explorer = explore(lambda x: x * [1, 2], Gaussian(names(2)))
    assert list(explorer.result.pme) == pytest.approx([0.2, 0.8], abs=0.02)
    assert explorer._view.study["outputs"] == ["sum over 2 outputs", "0", "1"]


def test_changes_to_the_figure_last_while_sliders_move():
    explorer = explore(*cases.shapley_joke)
    explorer.figure.suptitle("Mine")
    explorer.sliders["rho"].value = 0.1
    assert explorer.figure.get_suptitle() == "Mine"


def test_several_estimators_at_once_of_which_one_fails():
    def equal(model, inputs, budget, seed):
        return {"pme": [0.5, 0.5]}

    def broken(model, inputs, budget, seed):
        return 1 / 0

    explorer = explore(*cases.shapley_joke, methods=[equal, broken, "double-mc"])
    assert explorer.estimate.method == "equal"
    shown = {own["label"]: "estimate" in own for own in explorer._view.estimates["estimators"]}
    assert shown == {"equal": True, "broken": False, "double Monte Carlo": True}
    assert "&#x27;broken&#x27; raised ZeroDivisionError" in text_of(explorer)
    explorer._menu.also["broken"].value = False
    assert "ZeroDivisionError" not in text_of(explorer)


@pytest.mark.parametrize(
    ("model", "law", "message"),
    [
        (lambda x: x[:, 0], Gaussian(names(2)), "needs a closed form"),
        ("x1 + besselj(0, a)*x2", Gaussian(names(2)), "besselj, which the browser lacks"),
    ],
)
def test_save_html_says_what_it_cannot_do(model, law, message, tmp_path):
    with pytest.raises(PMEError, match=message):
        explore(model, law).save_html(tmp_path / "page.html")
    assert list(tmp_path.iterdir()) == []


def test_a_program_that_is_too_large_is_left_to_the_kernel(monkeypatch, tmp_path):
    monkeypatch.setattr(view, "_MOST_STEPS", 10)
    monkeypatch.setattr(view, "_MOST_STEPS_OF_PAGE", 20)
    explorer = explore(*cases.unbalanced)
    assert explorer._view.programs == [None]
    assert "The kernel evaluates this result" in text_of(explorer)
    with pytest.raises(PMEError, match="over 20 steps"):
        explorer.save_html(tmp_path / "page.html")


def test_an_estimate_is_shown_in_the_context_of_its_cell():
    """ipykernel 7.0 looks up the cell in a context variable whenever a widget changes."""
    cell, seen = ContextVar("cell", default=None), set()
    cell.set("this one")
    explorer = explore(*cases.shapley_joke)
    explorer._view.observe(lambda _: seen.add((threading.current_thread(), cell.get())), "estimates")
    explorer.method.value = "pick-freeze"
    assert explorer.estimate is not None
    assert [own for _, own in seen] == ["this one", "this one"]
