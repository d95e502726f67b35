import numpy as np
import pytest

from pme_nb import cases, exact, workbench
from pme_nb.widgets.typed_law import FAMILIES, TypedInput, TypedLaw
from tests.oracles import floats
from tests.widgets.test_explorer import text_of


def reproduced(bench):
    namespace = {}
    exec(bench.to_python(), namespace)  # noqa: S102
    return namespace["explorer"]


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_has_the_mean_and_deviation_that_were_typed(family):
    law = TypedLaw({"x": TypedInput(family, "3", "1/2")}, {}).build()
    x = law.sample((np.arange(100_000)[:, None] + 0.5) / 100_000)
    assert (x.mean(), x.std()) == pytest.approx((3, 0.5), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", cases.atlas)
def test_a_case_fills_the_fields_and_its_python_gives_the_same(name):
    bench, case = workbench(), cases.atlas[name]
    bench.explorer.method.value = ""
    bench.case.value = name
    expected = floats(exact(*case).subs(case.params).pme)
    assert floats(bench.result.pme) == pytest.approx(expected)
    assert floats(reproduced(bench).result.pme) == pytest.approx(expected)


@pytest.mark.slow
def test_laws_of_ones_own_and_their_python():
    bench = workbench("a*x1 + x2", ["x1", "x2"], corr=0)
    (family_1, _, deviation_1), (family_2, mean_2, _) = bench._law_fields.rows.values()
    family_1.value, deviation_1.value, family_2.value = "uniform", "s/3", "lognormal"
    assert mean_2.value == "1"
    bench.explorer.sliders["a"].value, bench.explorer.sliders["s"].value = 0.05, 3
    assert bench.result.pme["x1"] == pytest.approx(0.0025 / 1.0025)
    again = reproduced(bench)
    assert again.result.pme.equals(bench.result.pme)
    assert (again.sliders["a"].min, again.sliders["a"].max) == (-3, 3)
    assert again.estimate.pme.equals(bench.explorer.estimate.pme)

    mean_2.value = "-1"
    assert "needs a positive mean" in text_of(bench)


def test_an_edit_makes_a_case_ones_own():
    bench = workbench()
    bench.case.value = "shapley_joke"
    bench.correlations["x1", "x2"].value = "1/2"
    assert (bench.case.value, bench.model.value, float(bench.result.shapley["x2"])) == ("", "x1", 0.125)


def test_an_estimator_is_on_and_the_steps_follow_the_model():
    bench = workbench("x1", ["x1", "x2"])
    assert bench.explorer.estimate.method == "pick-freeze"
    bench._steps.ticks["x2"].value = True
    bench.model.value = "3*x1"
    assert bench.explorer.truth.steps("x2")._repr_html_() in text_of(bench)


def test_text_stays_text_in_the_python():
    bench = workbench("x1", ["x1", "b'\")#"], corr="rho")
    assert list(reproduced(bench).result.pme.index) == ["x1", "b'\")#"]
