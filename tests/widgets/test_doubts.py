"""A widget shows its doubts itself, and leaks no warning to the notebook."""

import pytest

from pme_nb import Gaussian, estimate, explore, explore_data, from_data, workbench
from pme_nb.support.doubts import warn
from pme_nb.trials import own_estimators
from pme_nb.widgets import upload as upload_module
from tests.oracles import REFERENCE
from tests.widgets.test_explorer import text_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LAW = Gaussian(["x1", "x2"], corr="rho")


def doubting(call):
    def doubting_call(*arguments, **options):
        warn("A <doubt>.")
        return call(*arguments, **options)

    return doubting_call


def test_a_doubt_of_an_estimate_stays_as_long_as_the_estimate(monkeypatch):
    monkeypatch.setattr(own_estimators, "estimate", doubting(estimate))
    explorer = explore("x1 + x2", LAW)
    explorer.method.value = "pick-freeze"
    assert explorer.estimate is not None
    assert "⚠ A &lt;doubt&gt;." in text_of(explorer)
    explorer.method.value = ""
    assert "⚠" not in text_of(explorer)


def test_a_doubt_of_an_analysis_is_shown(monkeypatch):
    monkeypatch.setattr(upload_module, "from_data", doubting(from_data))
    upload = explore_data(REFERENCE / "swiss.csv", "Fertility")
    upload.method.value = "linear"
    upload.analyse.click()
    assert upload.result.evaluations == 47
    assert "⚠ A &lt;doubt&gt;." in text_of(upload)


def test_a_doubt_of_the_model_is_shown_once():
    assert text_of(explore("x1 + x3", LAW)).count("⚠") == 1
    bench = workbench("x1 + x3", ["x1", "x2"])
    assert text_of(bench).count("⚠") == 1
    bench.model.value = "x1 + x2"
    assert "⚠" not in text_of(bench)
    bench.model.value = "x4 + x2"
    assert text_of(bench).count("⚠") == 1
