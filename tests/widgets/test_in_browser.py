import hashlib
import re
import sys
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy import special

from pme_nb import cases, exact
from tests.browser import jupyterlab, row, slider
from tests.oracles import REFERENCE

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    with jupyterlab(tmp_path_factory.mktemp("lab"), browser) as running:
        yield running


def test_the_start_notebook_opens_first_and_its_slider_works_before_any_run(lab):
    page = lab.open("/")
    expect(page.get_by_role("heading", name="Shapley's joke")).to_be_visible()
    view = page.locator(".pme-view").first
    expect(view).to_contain_text("largest error")
    slider(view, "rho").fill("0.6")
    expect(row(view, "x2")).to_have_text(["x2", "0.1800", "–", "0.0000", "–"])
    page.close()


def test_moving_a_slider_and_running_estimators(lab):
    page = lab.run("from pme_nb import cases, explore\nexplore(*cases.shapley_joke, params={'rho': 0.8})")
    expect(row(page, "x2")).to_have_text(["x2", "0.3200", "0.0000"])
    track = slider(page, "rho").bounding_box()
    page.mouse.move(track["x"] + 0.9 * track["width"], track["y"] + 10)
    page.mouse.down()
    page.mouse.move(0, track["y"] + 10, steps=40)
    page.mouse.up()
    expect(row(page, "x2")).to_have_text(["x2", "0.5000", "0.5000"])  # at rho = -1 the inputs are one
    slider(page, "rho").click()
    page.keyboard.press("ArrowUp")
    expect(slider(page, "rho")).to_have_value("0.01", timeout=10_000)

    page.get_by_title("The value of rho").fill("0.6")
    page.keyboard.press("Enter")
    page.get_by_label("Estimator").select_option(label="pick-freeze")
    expect(page.get_by_text("largest error")).to_be_visible()
    _, shapley, estimated, pme, estimated_pme = row(page, "x2").all_inner_texts()
    value, margin = map(float, estimated.split("±"))
    assert (shapley, pme, estimated_pme) == ("0.1800", "0.0000", "0.0000")
    assert abs(value - 0.18) <= 2.5 * margin < 0.1

    page.get_by_role("checkbox", name="double Monte Carlo").check()
    page.get_by_label("Show", exact=True).select_option(label="error against runs")
    expect(page.locator(".pme-picture polyline")).to_have_count(2)
    expect(page.locator(".pme-picture polyline").last).to_have_attribute("points", re.compile(r"\S+ \S+ \S+"))
    page.close()


def test_a_typed_value_widens_its_slider_as_far_as_it_is_valid(lab):
    page = lab.run("from pme_nb import workbench\nworkbench('x1 + b*x2', ['x1', 'x2'])")
    page.get_by_role("button", name="Show the Python").click()
    for name, typed in (("b", "10"), ("rho", "-2")):
        page.get_by_title(f"The value of {name}").fill(typed)
        page.keyboard.press("Enter")
        expect(slider(page, name)).to_have_value("10" if name == "b" else "-1", timeout=10_000)
    expect(page.get_by_text("is outside the valid range, so it is set to −1")).to_be_visible()
    expect(page.locator(".jp-OutputArea pre")).to_contain_text("params={'b': 10.0, 'rho': -1.0}", timeout=20_000)
    page.close()


def test_a_drag_is_drawn_while_the_kernel_is_busy_and_reaches_it_afterwards(lab):
    code = """
import pathlib, pme_nb, ipywidgets
explorer, label = pme_nb.explore("x1", pme_nb.Gaussian(["x1", "x2"], corr="rho")), ipywidgets.Label()
explorer.sliders["rho"].observe(lambda change: setattr(label, "value", f"The kernel has {change.new}"), "value")
display(explorer, label)
while not pathlib.Path("go-on").exists():
    pass
"""
    page = lab.run(code)
    for value, shapley in (("0.2", "0.0200"), ("1", "0.5000"), ("0.4", "0.0800")):
        slider(page, "rho").fill(value)
        expect(row(page, "x2").nth(1)).to_have_text(shapley)
    (lab.folder / "go-on").touch()
    expect(page.get_by_text("The kernel has 0.4")).to_be_visible()
    expect(slider(page, "rho")).to_have_value("0.4")
    page.close()


def test_the_kernel_stands_in_for_a_function_that_the_browser_lacks_and_moves_a_slider(lab):
    code = """
import contextvars, pme_nb, threading
name = "<img src=x onerror=document.title='broken'>$y$"
explorer = pme_nb.explore([1, "besselj(0, a)"], pme_nb.Gaussian(["x1", name]))
threading.Timer(1, contextvars.copy_context().run, (setattr, explorer.sliders["a"], "value", 1)).start()
explorer
"""
    page = lab.run(code)
    for value in (1, 2):
        share = f"{1 / (1 + special.j0(value) ** 2):.4f}"
        expect(row(page, "x1")).to_have_text(["x1", share, share])
        slider(page, "a").fill("2")
    expect(page.locator(".pme-curve").first).to_have_attribute("d", re.compile("L"))
    expect(row(page, "img").first).to_have_text("<img src=x onerror=document.title='broken'>$y$")
    expect(page.locator(".jp-OutputArea img")).to_have_count(0)
    page.close()


def test_typing_a_model_and_a_claim(lab):
    page = lab.run("from pme_nb import workbench\nworkbench()")

    def enter(field, text):
        page.locator(f".pme-{field} input").fill(text)
        page.keyboard.press("Enter")

    enter("model", r"Y = X_1 + \frac{4}{2} X_2")
    expect(row(page, "x2")).to_contain_text(["x2", "0.7000", "±", "0.8000", "±"])
    enter("claim", r"\frac{1}{5}")
    expect(page.locator(".pme-verdict")).to_contain_text("proved")
    enter("model", "x1 + 2x2 + " + "x3 + " * 60)
    message = page.get_by_text("An operator is missing")
    expect(message).to_be_visible()
    box = message.bounding_box()
    assert box["y"] + box["height"] <= page.locator(".pme-family").first.bounding_box()["y"]
    expect(row(page, "x2").nth(1)).to_have_text("0.7000")
    page.close()


def test_uploading_a_table(lab):
    page = lab.run("from pme_nb import explore_data\nexplore_data()", ready=".widget-upload")
    with page.expect_file_chooser() as chooser:
        page.locator(".widget-upload").click()
    chooser.value.set_files(REFERENCE / "swiss.csv")
    expect(page.get_by_text("47 rows")).to_be_visible()
    page.get_by_label("Output", exact=True).select_option(label="Fertility")
    page.get_by_label("Method").select_option(label="linear")
    expect(page.get_by_label("Inputs").locator("option", has_text="Infant")).to_have_count(1)
    page.get_by_role("button", name="Analyse").click()
    expect(row(page, "Education")).to_contain_text(["Education", "0.2601", "0.3798"])
    page.close()


def test_a_large_upload_arrives_whole_and_one_past_the_limit_is_refused(lab, tmp_path):
    large, too_large = tmp_path / "large.csv", tmp_path / "too_large.csv"
    pd.DataFrame(np.random.default_rng(0).normal(size=(80_000, 10))).add_prefix("x").to_csv(large, index=False)
    assert large.stat().st_size > 15e6  # the server keeps its default, and takes messages of 10 MiB
    with too_large.open("wb") as file:
        file.truncate(110 * 2**20)
    code = """
import hashlib, ipywidgets, pme_nb
upload, digest = pme_nb.explore_data(), ipywidgets.Label()
def show_digest(change):
    digest.value = "".join(hashlib.sha256(file.content).hexdigest() for file in change.new)
upload.file.observe(show_digest, "value")
ipywidgets.VBox([upload, digest])
"""
    page = lab.run(code, ready=".widget-upload")

    def choose(path):
        with page.expect_file_chooser() as chooser:
            page.locator(".widget-upload").click()
        chooser.value.set_files(path)

    choose(REFERENCE / "swiss.csv")
    expect(page.get_by_text("47 rows")).to_be_visible()
    choose(large)
    expect(page.get_by_text("large.csv: 80,000 rows, 10 columns")).to_be_visible()
    expect(page.get_by_text(hashlib.sha256(large.read_bytes()).hexdigest())).to_be_visible()
    choose(too_large)
    expect(page.get_by_text("too_large.csv is past the limit of 100 MB")).to_be_visible()
    expect(page.get_by_role("button", name="Analyse")).to_be_disabled()
    expect(page.get_by_label("Inputs").locator("option")).to_have_count(0)
    page.close()


def test_formulas_are_typeset_without_mathjax(lab, monkeypatch):
    monkeypatch.setitem(sys.modules, "google.colab", ModuleType("google.colab"))
    page = lab.browser.new_page()
    result = exact(*cases.unbalanced)
    page.set_content(result._repr_html_())
    numerator, denominator = page.locator("mfrac").first.locator("> *").all()
    assert numerator.bounding_box()["y"] < denominator.bounding_box()["y"]
    assert "\\" not in page.inner_text("body")
    page.close()
