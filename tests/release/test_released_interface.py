"""A program written against a release keeps working. Each JSON file here holds the surface of the commit it names."""

import json
import pickle
from pathlib import Path

import pytest
import sympy as sp

from pme_nb import Gaussian, estimate, write_design
from tests.oracles import names
from tests.release.surface import surface

FOLDER = Path(__file__).parent

# What the first release took through **options.
OPTIONS = {
    "pme_nb.estimate": ["n_v", "n_o", "n_i"],
    "pme_nb.write_design": ["n_v", "n_o", "n_i"],
    "pme_nb.from_data": ["k", "scale", "noise", "resamples", "regressor", "inputs"],
    "pme_nb.cases.plot_ishigami": ["method", "budget", "level", "n_v", "n_o", "n_i", "executor", "batch_size"],
}

# With no method, these calls still take pick-freeze wherever it ran. A test below holds them to that.
METHOD_IS_CHOSEN = ("pme_nb.estimate", "pme_nb.write_design")


@pytest.fixture(scope="module")
def today():
    return surface()


def breaks(released, current):
    """The ways in which a call with the `released` parameters could fail or differ under the `current` ones."""
    found = []
    by_name = {name: rest for name, *rest in current}
    for position, (name, kind, *default) in enumerate(released):
        if kind == "VAR_KEYWORD":
            continue
        if name not in by_name:
            found.append(f"{name} is gone")
            continue
        new_kind, *new_default = by_name[name]
        if kind != "KEYWORD_ONLY" and (new_kind != kind or current[position][0] != name):
            found.append(f"{name} has moved")
        if default and new_default != default:
            found.append(f"{name} has another default")
    old_names = {name for name, *_ in released}
    for name, kind, *default in current:
        if name not in old_names and not default and not kind.startswith("VAR"):
            found.append(f"{name} is new, and has no default")
    return found


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_no_name_flag_or_parameter_is_lost(path, today):
    released = json.loads(path.read_text())
    assert [name for name in released if name not in today] == []
    faults = {name: breaks(listed, today[name]) for name, listed in released.items() if listed is not None}
    expected = {call: ["method has another default"] for call in METHOD_IS_CHOSEN}
    assert {name: found for name, found in faults.items() if found} == expected


@pytest.mark.parametrize("inputs", [1, 3, 7])
def test_the_default_is_pick_freeze_from_its_least_released_budget(inputs, tmp_path):
    law, budget = Gaussian(names(inputs)), 32 * 2**inputs
    assert estimate(lambda x: x.sum(axis=1), law, budget=budget, seed=0).method == "pick-freeze"
    write_design(tmp_path / "design.csv", law, budget=budget)
    assert json.loads((tmp_path / "design.csv.plan.json").read_text())["method"] == "pick-freeze"


@pytest.mark.parametrize("call", OPTIONS)
def test_released_options_are_named_keywords(call, today):
    assert set(OPTIONS[call]) <= {name for name, *_ in today[call]}


def test_the_guard_sees_each_kind_of_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert breaks([a, b], [a, b, ["c", "KEYWORD_ONLY", "None"]]) == []
    assert breaks([a, b], [a]) == ["b is gone"]
    assert breaks([a, b], [a, ["b", "KEYWORD_ONLY", "1"]]) == ["b has moved"]
    assert breaks([a, b], [a, ["b", "POSITIONAL_OR_KEYWORD", "2"]]) == ["b has another default"]
    assert breaks([a], [a, ["c", "KEYWORD_ONLY"]]) == ["c is new, and has no default"]


def test_pickled_results_still_load():
    """The file holds the exact result of `cases.unbalanced`, and an estimate, as that release pickled them."""
    derived, estimated = pickle.loads((FOLDER / "130d4a7-results.pickle").read_bytes())  # noqa: S301
    assert derived.subs({"beta": 2, "rho": 0}).pme["x2"] == sp.Rational(2, 3)
    assert estimated.pme.to_dict() == {"a": 0.6524692320066345, "b": 0.34753076799336546}
