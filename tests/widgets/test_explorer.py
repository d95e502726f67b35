import threading

import ipywidgets
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from pme_nb import Gaussian, PMEError, cases, exact, explore, explore_data, workbench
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


def test_an_invalid_combination_gets_a_message_and_no_numbers():
    explorer = explore("x1 + x2", Gaussian(names(3), corr={("x1", "x2"): "a", ("x1", "x3"): "b"}))
    explorer.sliders["a"].value = explorer.sliders["b"].value = 0.9
    assert "outside the valid range" in text_of(explorer)
    assert not any(bars_of(explorer))
    explorer.sliders["b"].value = 0
    assert "outside the valid range" not in text_of(explorer)


def test_an_estimate_never_blocks_or_shows_against_a_newer_point():
    started, release = threading.Event(), threading.Event()

    def model(x):
        started.set()
        release.wait(60)
        return x[:, 0]

    explorer = explore(model, Gaussian(names(2), corr="rho"), params={"rho": 0.9})
    assert started.wait(60)
    explorer.sliders["rho"].value = 0
    assert "Estimating" in text_of(explorer)
    release.set()
    assert explorer.result.shapley["x2"] == 0
    assert bars_of(explorer) == pytest.approx([1, 0, 1, 0])


@pytest.mark.slow
def test_a_failing_model_is_reported_in_place():
    explorer = explore("log(x1) + x2", Gaussian(names(2)))
    with pytest.raises(PMEError, match="no estimate"):
        _ = explorer.result
    assert "returned NaN on the row" in text_of(explorer)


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
    assert "sum over 2 outputs" in text_of(explorer)
    assert "&lt;i&gt;mass" in text_of(explorer)
    explorer.method.value = "pick-freeze"
    assert list(explorer.estimate.outputs) == ["<i>mass", "cost"]


def test_a_function_with_several_outputs():
    explorer = explore(lambda x: x * [1, 2], Gaussian(names(2)))
    assert list(explorer.result.pme) == pytest.approx([0.2, 0.8], abs=0.02)
    assert "sum over 2 outputs" in text_of(explorer)
