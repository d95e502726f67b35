import inspect
import json
from typing import get_args

import pytest

from pme_nb import Gaussian, PMEError, estimate, read_outputs, write_design
from pme_nb.estimators.sampling.methods import PLANS, SamplingMethod, choose_plans
from pme_nb.io import designs
from pme_nb.models.players import players_of
from tests.oracles import names

LAW = Gaussian(["a", "b"], corr=0.5)


def test_the_type_of_a_method_lists_the_table():
    assert get_args(SamplingMethod) == tuple(PLANS)


@pytest.mark.parametrize("call", [estimate, write_design])
def test_every_option_of_a_method_is_a_named_keyword(call):
    options = set()
    for plan in PLANS.values():
        options.update(inspect.getfullargspec(plan.from_budget).kwonlyargs)
    assert options >= {"n_v", "n_o", "n_i"}
    assert options <= set(inspect.signature(call).parameters)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"n_i": 5}, 'method="pick-freeze" has no option n_i'), ({"inner": 5}, r"\(\) has no option inner")],
)
def test_a_keyword_that_does_not_apply_is_refused(tmp_path, keywords, message):
    with pytest.raises(PMEError, match=message):
        estimate("a", LAW, **keywords)
    with pytest.raises(PMEError, match=message):
        write_design(tmp_path / "d.csv", LAW, budget=1_024, **keywords)


def test_a_design_takes_the_sizes_of_double_monte_carlo(tmp_path):
    runs = write_design(tmp_path / "d.csv", LAW, budget=1_024, method="double-mc", n_v=50, n_o=30, n_i=4)
    assert runs == 50 + 2 * 30 * 4 + 32  # the last are repeats


def test_a_plan_that_needs_its_rows_has_no_design(tmp_path):
    with pytest.raises(PMEError, match=r"The choices are: pick-freeze, double-mc, orderings, surrogate\."):
        write_design(tmp_path / "d.csv", LAW, budget=1_024, method="knn")


def test_only_a_stored_plan_that_lists_coalitions_is_limited_in_players(tmp_path):
    path = tmp_path / "d.csv"
    runs = write_design(path, Gaussian(names(20)), budget=1_024, method="orderings", seed=0)
    assert designs.read(path).plan.runs == runs

    record = json.loads(designs.plan_path(path).read_text())
    designs.plan_path(path).write_text(json.dumps(record | {"method": "pick-freeze"}))
    with pytest.raises(PMEError, match="Too many inputs"):
        read_outputs(path, {})


def _choice(method, budget, inputs, **options):
    law = Gaussian([f"x{i}" for i in range(inputs)])
    return choose_plans(method, budget, law, players_of(law.names, None), 0, **options)


def test_the_default_is_pick_freeze_wherever_it_runs():
    for budget, inputs in [(None, 16), (32 * 2**5, 5)]:
        choice = _choice(None, budget, inputs, noise=False, n_v=None)
        assert choice == _choice("pick-freeze", budget, inputs)
        assert [type(plan) for plan in choice.plans] == [PLANS["pick-freeze"]]
        assert choice.notes == ()


def test_a_design_file_of_many_inputs_gets_orderings_and_a_note():
    choice = _choice(None, 100_000, 30, portable=True)
    assert [type(plan) for plan in choice.plans] == [PLANS["orderings"]]
    assert "30 inputs are too many" in choice.notes[0]
