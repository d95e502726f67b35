"""The saved page and its arithmetic, in Chromium with the network off. The oracles are `subs` and SciPy."""

import numpy as np
import pytest
import sympy as sp
from playwright.sync_api import expect
from scipy import special, stats

from pme_nb import Discrete, Gaussian, PMEError, cases, explore
from pme_nb.browser.assets import script
from pme_nb.browser.steps import BROWSER_FUNCTIONS
from pme_nb.cli import main
from pme_nb.symbolic.functions import BY_TYPED_NAME
from pme_nb.symbolic.numeric import evaluate
from tests.browser import row, slider
from tests.oracles import names

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

# Models whose generic formulas are wrong or 0/0 at some points that a slider reaches.
AWKWARD = {
    "deviation": cases.Case("", "x1 + x2", Gaussian(names(3), std=[1, 1, "s"], corr={("x1", "x3"): "rho"})),
    "sign": cases.Case("", "sign(a*x1) + x2", Gaussian(names(2), corr="rho")),
    "kink": cases.Case("", "max(x1, a*x2)", Gaussian(names(2), corr="rho")),
    "equal_correlations": cases.Case("", "x1 - x2 + b*x3", Gaussian(names(5), corr="rho")),
    "pole_and_root": cases.Case("", "x1/a + sqrt(b)*x2", Gaussian(names(2))),
    "pieces": cases.Case("", "x1 + max(a, 1/2)*x2 + (a > b)*x3", Gaussian(names(3), corr=0.5)),
    "meeting_values": cases.Case("", "x2", Discrete(names(2), {(0, 0): 0.5, ("a", 1): 0.3, (1, 3): 0.2})),
    "outputs": cases.Case("", {"u": "a*x1", "v": "x1*x2"}, Gaussian(names(2), corr="rho")),
}


@pytest.fixture(scope="module")
def engine(browser):
    page = browser.new_page()
    page.add_script_tag(content=script())
    return page


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a saved page offline, and fails on any error or request."""
    context = browser.new_context(offline=True)
    problems = []

    def open_page(explorer=None, **viewport):
        if explorer is not None:
            explorer.save_html(tmp_path / "page.html")
        page = context.new_page()
        page.set_viewport_size({"width": 900, "height": 900, **viewport})
        page.on("pageerror", problems.append)
        page.on("console", problems.append)
        page.on("request", lambda request: request.url.startswith("file:") or problems.append(request))
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    context.close()
    assert problems == []


def slider_points(sliders, count):
    """Points that the sliders can reach, half of whose values are ends or other likely degeneracies."""
    rng = np.random.default_rng(0)

    def value(own):
        special_values = [x for x in (own.min, own.max, 0, 1, -1, 0.5, 0.6, 0.8, own.step) if own.min <= x <= own.max]
        return round(rng.uniform(own.min, own.max), 2) if rng.random() < 0.5 else float(rng.choice(special_values))

    return list(dict.fromkeys(tuple(map(value, sliders.values())) for _ in range(count)))


@pytest.mark.parametrize("name", [*cases.atlas, *AWKWARD])
def test_the_browser_agrees_with_subs(name, engine):
    explorer = explore(*(AWKWARD.get(name) or cases.atlas[name]))
    state, obstacle = explorer._view.state(for_page=True)
    assert obstacle == ""
    truths = [explorer.truth, *explorer.truth.outputs.values()]
    for program, truth in zip(state["programs"], truths, strict=False):
        points = slider_points(explorer.sliders, 40 if name in AWKWARD else 16)
        outcomes = engine.evaluate(
            "([p, points]) => points.map((x) => evaluate(p, x))", [program, list(map(list, points))]
        )
        assert any("indices" in outcome for outcome in outcomes)
        for point, outcome in zip(points, outcomes, strict=True):
            try:
                expected = truth.subs(dict(zip(explorer.sliders, point, strict=True)))
            except PMEError:
                assert outcome.keys() <= {"invalid", "constant", "refusal"}, point
                continue
            if "constant" in outcome:
                assert expected.variance == 0
                continue
            assert "indices" in outcome, point
            for index, values in expected.to_frame().map(float).items():
                np.testing.assert_allclose(outcome["indices"][index], values, atol=1e-9, rtol=0, err_msg=str(point))


def test_the_functions_of_the_browser_agree_with_scipy(engine):
    assert set(engine.evaluate("Object.keys(FUNCTIONS)")) == {*BROWSER_FUNCTIONS, "pow"}
    rng = np.random.default_rng(0)
    for name in sorted(BROWSER_FUNCTIONS):
        function = BY_TYPED_NAME[name]
        points = rng.normal(size=(300, function.arity)) * rng.choice([0.1, 1, 5], size=(300, 1))
        points[:, 2:] = np.tanh(points[:, 2:] / 3)  # a correlation
        symbols = sp.symbols(f"a:{function.arity}")
        expected = evaluate(function.head(*symbols), dict(zip(symbols, points.T, strict=True)))
        found = engine.evaluate("([f, points]) => points.map((x) => FUNCTIONS[f](...x))", [name, points.tolist()])
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-15 * (name == "Phi2"), err_msg=name)
    assert engine.evaluate("FUNCTIONS.OwenT(7, 0.9)") == pytest.approx(special.owens_t(7, 0.9), rel=1e-13, abs=0)
    assert engine.evaluate("FUNCTIONS.Phi(-20)") == pytest.approx(stats.norm.cdf(-20), rel=1e-12, abs=0)


def test_the_page_of_table_3(opened, tmp_path):
    options = ["--inputs", "x1,x2,x3", "--corr", "x2,x3=rho", "--at", "beta=2", "--html", str(tmp_path / "page.html")]
    assert main(["exact", "x1 + beta*x2 + x3", *options]) == 0
    assert (tmp_path / "page.html").stat().st_size < 300_000
    page = opened()
    expect(row(page, "x2")).to_have_text(["x2", "0.5781", "0.7000"])
    expect(page.locator(".pme-remark")).to_have_count(0)
    slider(page, "rho").press("End")
    expect(row(page, "x2")).to_have_text(["x2", "0.4500", "0.4500"])  # the limit of the PME would be 0.72
    expect(page.locator(".pme-remark")).to_contain_text("The PME jump at this point")
    page.get_by_label("First-order and total indices").check()
    expect(row(page, "x2")).to_have_text(["x2", "0.4500", "0.4500", "0.9000", "0.0000"])
    page.locator(".pme-bar").first.hover()
    expect(page.get_by_role("tooltip")).to_contain_text("Shapley: 0.1000")
    page.get_by_label("Show", exact=True).select_option(label="heat maps")
    expect(page.locator(".pme-maps")).to_contain_text("PME of x1")
    assert page.locator("math mfrac").count() > 0


def test_an_invalid_point_shows_no_numbers(opened):
    law = Gaussian(names(3), corr={("x1", "x2"): "a", ("x1", "x3"): "b"})
    page = opened(explore("x1 + x2", law, params={"a": 0.9, "b": 0}, methods="pick-freeze"))
    expect(row(page, "x1").nth(2)).to_contain_text("±")
    slider(page, "b").fill("0.9")
    expect(page.get_by_role("status")).to_contain_text("outside the valid range")
    expect(row(page, "x1")).to_have_text(["x1", *"––––"])
    expect(page.locator(".pme-bar, .pme-dot, .pme-bars .pme-marker")).to_have_count(0)


def test_the_axis_fits_the_data_and_holds_still_during_a_drag(opened):
    page = opened(explore("+".join(names(8)), Gaussian(names(8), corr={("x1", "x2"): "rho"})))
    bar, ticks = page.locator(".pme-bar").first, page.locator(".pme-bars .pme-tick")
    assert bar.bounding_box()["width"] > 0.6 * page.locator(".pme-bars").bounding_box()["width"]
    page = opened(explore("b*x1 + x2 + x3", Gaussian(names(3), corr="rho"), ranges={"b": (0, 9)}, params={"b": 1}))
    ticks = page.locator(".pme-bars .pme-tick")
    track = slider(page, "b").bounding_box()
    before = ticks.all_text_contents()
    page.mouse.move(track["x"] + 1, track["y"] + 10)
    page.mouse.down()
    for share in (0.3, 0.6, 1):
        page.mouse.move(track["x"] + share * track["width"], track["y"] + 10)
        assert ticks.all_text_contents() == before
    expect(slider(page, "b")).to_have_value("9")


def test_names_stay_text_and_the_page_fits_a_phone(opened):
    hostile = ["</script><img src=x>", "\"'&amp;<!--", "a rather long name of an input " * 3]
    law = Gaussian(hostile, corr=sp.Symbol("<b>r</script>"))
    page = opened(explore({"<i>u": [1, 2, 3], "</style>": [1, 0, 0]}, law), width=360)
    assert page.locator(".pme-numbers td:first-child").all_text_contents() == hostile
    assert page.locator("input[type=range]").get_attribute("aria-label") == "<b>r</script>"
    page.get_by_label("Output").select_option(label="</style>")
    expect(row(page, "img").last).to_have_text("1.0000")
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_an_axis_has_two_ticks_at_least(engine):
    assert engine.evaluate("ticks(-0.8, 0.8, 3)") == [-0.5, 0, 0.5]
