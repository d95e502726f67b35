"""What is shown for a long formula is read back, and must have the result's values."""

import csv
import re
from functools import cache
from itertools import combinations
from math import comb

import pytest
import sympy as sp

from pme_nb import Gaussian, cases, exact, load
from pme_nb.parsing.values import to_formula
from pme_nb.support import limits
from pme_nb.symbolic.shared import SharedFormula

HEADINGS = {"Shapley": "shapley", "PME": "pme"}


def inputs(count, corr="rho"):
    return Gaussian([f"x{number}" for number in range(1, count + 1)], corr=corr)


def chain(count):
    return inputs(count, {(f"x{number}", f"x{number + 1}"): "rho" for number in range(1, count)})


def point_of(result):
    return {symbol: sp.Rational(place + 2, 17) for place, symbol in enumerate(result.parameters)}


class Reader:
    """Evaluates shown text at a point, from the lines of its "where" list alone."""

    def __init__(self, lines, point):
        self.lines = [line.strip() for line in "\n".join(lines).replace("\n      ", " ").splitlines()]
        self.point = {symbol.name: value for symbol, value in point.items()}
        equations = [re.fullmatch(r"((?:\w+ = )+)(.*)", line) for line in self.lines]
        pairs = [(name, found[2]) for found in equations if found for name in found[1].split(" = ")[:-1]]
        self.definitions = dict(pairs)
        assert len(self.definitions) == len(pairs)
        assert not set(self.definitions) & set(self.point)
        self.name = cache(self._name)

    def value(self, text):
        formula = to_formula(text, "a shown formula")
        return formula.xreplace({symbol: self.name(symbol.name) for symbol in formula.free_symbols}).evalf(30)

    def _name(self, name):
        if name in self.point:
            return self.point[name]
        if name in self.definitions:
            return self.value(self.definitions[name])
        stem, player = name.split("_")
        rule = self.definitions[f"{stem}_i"]
        everyone = frozenset(re.search(r"D = \{(.*?)\}", rule)[1].split(", "))
        others = everyone - {player}
        if rule.startswith("the sum"):
            d = len(everyone)
            assert f"(T_(A with i) - T_A)/({d}*binomial({d - 1}, |A|))" in rule
            subsets = [set(subset) for size in range(d) for subset in combinations(others, size)]
            return sum((self.total(A | {player}) - self.total(A)) / (d * comb(d - 1, len(A))) for A in subsets)
        (recursion,) = [line for line in self.lines if line.startswith(f"{rule[0]}(A) = (the sum of")]
        starts = [frozenset(re.findall(r"\d+", start)) for start in re.findall(r"\(\{(.*?)\}\)", recursion)]

        @cache
        def potential(subset):
            if subset in starts or not any(start <= subset for start in starts):
                return int(subset in starts)
            return sum(potential(subset - {j}) for j in subset) / self.total(subset)

        return potential(others) / potential(everyone)

    def total(self, subset):
        return self.name("T_" + "".join(sorted(subset))) if subset else 0


def shown_cells(lines):
    if lines[1].startswith("Input"):
        header, *rows = (re.split(r"  +", line) for line in lines[1:])
        return [(heading, row[0], row[column]) for row in rows for column, heading in enumerate(header) if column]
    return [re.fullmatch(r"(\w+)\[(\w+)\] = (.*)", line).groups() for line in lines[1:]]


def assert_text_is_true(result):
    lines = result.to_text().splitlines()
    start = lines.index("where")
    point = point_of(result)
    reader = Reader([line for line in lines[start:] if line.startswith("  ")], point)
    cells = shown_cells(lines[: start - 1])
    assert len(cells) == 2 * len(result.pme)
    expected = [(text, getattr(result, HEADINGS[heading])[name]) for heading, name, text in cells]
    for text, formula in [*expected, (lines[start - 1].removeprefix("Variance: "), result.variance)]:
        shown = reader.value(text.split(" = ")[0])
        assert float(shown) == pytest.approx(float(formula.xreplace(point)), rel=1e-12, abs=1e-25), text


@pytest.fixture
def small_budget(monkeypatch):
    """Makes shared formulas of small ones."""
    monkeypatch.setattr(limits, "COMPACT_SIZE", 3)


@pytest.mark.parametrize(
    ("model", "law"),
    [
        ("max(x1, 0) + abs(x2)", inputs(2)),
        ("(x1 + 2*x2 + 3*x3 > t)", inputs(3)),
        ("(x1 + x2 + x3 > t)", inputs(3, {("x2", "x3"): "rho"})),
        ("max(x1 - t, 0) + x2", inputs(2)),
        ("T_1*x1 + V*x2 + Q*x3 + h_1*x1*x2", inputs(3)),
    ],
)
def test_the_text_of_long_formulas_is_true(model, law):
    assert_text_is_true(exact(model, law))


@pytest.mark.parametrize(
    ("model", "law"),
    [
        ("a*x1 + (a + b)*x2", inputs(2)),
        ("a*x1 + x2 + 2*x4", inputs(4)),
        ("a*x1 + x2 + 3*x3 + x4 + 2*x5", chain(5)),
        ("a*x1 + x2 + 2*x5", chain(5)),
        ("a*x1 + x2 + x3 + b*x4 + x5", inputs(5, {("x1", "x3"): "rho", ("x2", "x4"): "r"})),
    ],
)
def test_the_text_of_shared_formulas_is_true(small_budget, model, law):
    result = exact(model, law)
    assert isinstance(result.pme["x1"], SharedFormula)
    assert_text_is_true(result)
    for shown in (repr(result), result._repr_html_(), result.to_latex()):
        assert "where" in shown
        assert not re.search(r"PME_|PME}|long formula", shown)


def test_a_limit_and_a_loaded_result_are_true(small_budget, tmp_path):
    result = exact("a*x1 + b*x2 + x3", inputs(3))
    result.save(tmp_path / "result.json")
    assert load(tmp_path / "result.json").to_text() == result.to_text()
    assert_text_is_true(result.limit("b", 2))


def test_a_csv_file_defines_its_parts(small_budget, tmp_path):
    result = exact("a*x1 + b*x2 + x3", inputs(3))
    result.to_csv(tmp_path / "result.csv")
    header, *rows = csv.reader((tmp_path / "result.csv").read_text(encoding="utf-8-sig").splitlines())
    lines = [f"{row[0].removeprefix('where ')} = {row[1].lstrip(chr(39))}" for row in rows if "where " in row[0]]
    point = point_of(result)
    reader = Reader(lines, point)
    for name, *cells in rows[:3]:
        for index, cell in zip(header[1:], cells, strict=True):
            expected = getattr(result, index)[name].xreplace(point)
            assert float(reader.value(cell.lstrip("'"))) == pytest.approx(float(expected), rel=1e-12)


def test_a_shared_formula_shows_its_parts(small_budget):
    result = exact("a*x1 + u_1*x2 + x3", inputs(3))
    formula = result.pme["x1"]
    first, where, *lines = repr(formula).splitlines()
    assert where == "where"
    point = point_of(result)
    shown = Reader(lines, point).value(first.split(" = ")[1])
    assert float(shown) == pytest.approx(float(formula.xreplace(point)), rel=1e-12)
    assert "repr()" in repr(result.pme)
    assert "where" in formula._repr_latex_()


def test_long_steps_have_named_parts():
    result = exact("max(x1 - t, 0) + x2", inputs(2))
    steps = result.steps(["x1"])
    lines = repr(steps).splitlines()
    reader = Reader(lines[lines.index("where") + 1 :], point_of(result))
    for line, formula in zip(lines[2:5], [steps.variance, steps.closed_index, steps.total_index], strict=True):
        shown = reader.value(re.split(r"  +", line)[1])
        assert float(shown) == pytest.approx(float(formula.xreplace(point_of(result))), rel=1e-12)


def test_equal_parts_are_collected_and_functions_are_explained():
    result = exact(*cases.atlas["failure_exogenous"])
    assert_text_is_true(result)
    shown = repr(result)
    assert "T_13" not in shown
    assert "1 - Phi" not in shown
    assert "Phi is the" in shown
    assert "OwenT(h, a) is" in shown
    assert "Phi2" not in shown


def test_the_list_is_wrapped_and_has_no_part_that_only_scales_another():
    shown = repr(exact("max(x1 - t, 0) + x2", inputs(2)))
    assert max(map(len, shown.splitlines())) <= 100
    assert "h_1" not in shown


def test_a_difference_of_squares_is_joined_in_the_display_alone():
    result = exact(*cases.atlas["iooss_prieur_interaction"])
    assert "1/(4 - rho**2)" in repr(result)
    assert "4 - rho**2" not in str(result.pme["x2"])


def test_a_range_is_shown_with_advice_on_its_ends_and_a_number_with_its_closed_form():
    shown = repr(exact("exp(x1)", inputs(2)))
    assert "Valid for: -1 <= rho <= 1 (at an end, use subs()" in shown
    closed_form, decimal = re.search(r"Variance: (.*) = (.*)", shown).groups()
    assert sp.expand(to_formula(closed_form, "the variance")) == sp.E**2 - sp.E
    assert decimal == "4.6708"


def test_a_verdict_has_subscripts_and_leaves_out_a_long_difference():
    verdict = exact("x1 + 2*x2 + 3*x3 + x3*x4", inputs(4)).verify("PME[x1] >= Sh[x2] + PME[x3]^3")
    assert verdict.status == "refuted"
    assert len(str(verdict.difference)) > 400
    assert "left - right" not in repr(verdict)
    assert r"\mathrm{Sh}_{x_{2}}" in verdict._repr_html_()


def test_a_display_is_cut_and_says_so(small_budget):
    result = exact(" + ".join(f"{number}*x{number}" for number in range(1, 8)), chain(7))
    assert len(repr(result).splitlines()) < 70
    assert "left out" in repr(result)
    assert "left out" in result._repr_html_()
    assert "left out" not in result.to_text()


def test_a_part_is_no_mere_alias():
    law = Gaussian(["P", "E", "S"], mean=[8, 3, 0], std=[2, "sd", 1], corr={("P", "E"): "rho"})
    lines = exact("P - k*E + c*P*S", law).to_text().splitlines()
    assert "  V = 68*c**2 + k**2*sd**2 - 4*k*rho*sd + 4" in lines
    assert not any("h_1" in line for line in lines)
