"""Each argument of each public call, in turn, gets values of the wrong type. The call works or raises a `PMEError`."""

import inspect
import io
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pme_nb
from pme_nb import Game, Gaussian, PMEError, cases
from tests.release.surface import surface

WRONG_VALUES = [None, 3, -2.5, float("nan"), "text", [1, 2], [None], [[1], [2]], {"k": 1}, {1: None}, object()]

LAW = Gaussian(["a", "b"], corr=0.5)
FREE_LAW = Gaussian(["a", "b"], corr="rho")
MARGINALS = {"a": stats.uniform(), "b": stats.norm()}
GAME = Game({"a": 1, "b": 2, ("a", "b"): 6})
TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=["a", "b", "y"])
TABLE["y"] = TABLE["a"] + 2 * TABLE["b"] + TABLE["y"] / 10


@cache
def result(model="a + 2*b", law=LAW):
    return pme_nb.exact(model, law)


def finished_design():
    pme_nb.write_design("design.csv", LAW, budget=256, seed=0, overwrite=True)
    return {"design": "design.csv", "outputs": pd.read_csv("design.csv")[["run_id", "a"]].rename(columns={"a": "y"})}


def table_file():
    TABLE.to_csv("table.csv", index=False)
    return "table.csv"


def quick_convergence():
    return {"model": "a", "inputs": LAW, "budgets": [256], "methods": ["pick-freeze"], "repeats": 1, "progress": False}


# For each call, a function that gives it with valid arguments.
CALLS = {
    "Dirichlet": lambda: (pme_nb.Dirichlet, {"alphas": {"a": 1, "b": 2}}),
    "Discrete": lambda: (pme_nb.Discrete, {"names": "a", "table": {0: 0.5, 1: 0.5}}),
    "Game": lambda: (Game, {"values": [0, 1, 2, 6]}),
    "Gaussian": lambda: (Gaussian, {"names": ["a", "b"]}),
    "Density": lambda: (pme_nb.Density, {"density": "x1 + x2", "support": {"x1": (0, 1), "x2": (0, 1)}}),
    "GaussianCopula": lambda: (pme_nb.GaussianCopula, {"laws": MARGINALS, "corr": 0.5}),
    "Independent": lambda: (pme_nb.Independent, {"laws": MARGINALS}),
    "Joint": lambda: (lambda laws: pme_nb.Joint(LAW, laws), {"laws": Gaussian(["c"])}),
    "compare": lambda: (
        lambda reference, others, labels=None: pme_nb.compare(reference, others, labels=labels),
        {"reference": result(), "others": result()},
    ),
    "convergence": lambda: (pme_nb.convergence, quick_convergence()),
    "estimate": lambda: (pme_nb.estimate, {"model": "a + b", "inputs": LAW, "budget": 256, "progress": False}),
    "exact": lambda: (pme_nb.exact, {"model": "a + b", "inputs": LAW}),
    "explore": lambda: (pme_nb.explore, {"model": "a", "inputs": FREE_LAW}),
    "explore_data": lambda: (pme_nb.explore_data, {"path": table_file()}),
    "from_data": lambda: (pme_nb.from_data, {"data": table_file(), "target": "y", "method": "linear"}),
    "harsanyi_dividends": lambda: (pme_nb.harsanyi_dividends, {"game": GAME}),
    "load": lambda: (result().save("r.json") or pme_nb.load, {"path": "r.json"}),
    "proportional_values": lambda: (pme_nb.proportional_values, {"game": GAME}),
    "random_order_values": lambda: (pme_nb.random_order_values, {"game": GAME, "weights": {("a", "b"): 1}}),
    "read_outputs": lambda: (pme_nb.read_outputs, finished_design()),
    "shapley_interactions": lambda: (pme_nb.shapley_interactions, {"game": GAME}),
    "shapley_values": lambda: (pme_nb.shapley_values, {"game": GAME}),
    "verify": lambda: (pme_nb.verify, {"left": "x", "right": "x"}),
    "verify_all": lambda: (pme_nb.verify_all, {"claims": [("x", "x")]}),
    "weighted_shapley_values": lambda: (pme_nb.weighted_shapley_values, {"game": GAME, "weights": [1, 2]}),
    "workbench": lambda: (pme_nb.workbench, {"model": "a", "names": ["a", "b"], "corr": 0}),
    "write_design": lambda: (pme_nb.write_design, {"path": "d.csv", "inputs": LAW, "budget": 256, "overwrite": True}),
    "Case": lambda: (cases.Case, {"title": "A case", "model": "a", "inputs": LAW}),
    "check_preprint": lambda: (cases.check_preprint, {"place": "Example 1"}),
    "plot_ishigami": lambda: (cases.plot_ishigami, {"rhos": [0.0], "repeats": 1, "budget": 1024}),
    "plot_orderings": lambda: (cases.plot_orderings, {"result": result()}),
    "plot_pairs": lambda: (cases.plot_pairs, {"table": TABLE[["a", "y"]]}),
    "Case.sample": lambda: (cases.shapley_joke.sample, {"rows": 4, "params": {"rho": 0.5}}),
    "Convergence.plot": lambda: (pme_nb.convergence(**quick_convergence()).plot, {}),
    "Explorer.save_figure": lambda: (pme_nb.explore("a", LAW).save_figure, {"path": io.BytesIO()}),
    "Explorer.save_html": lambda: (pme_nb.explore("a", LAW).save_html, {"path": "page.html"}),
    "Game.__getitem__": lambda: (GAME.__getitem__, {"coalition": "a"}),
    "Game.entry": lambda: (GAME.entry, {"mask": 1}),
    "Game.of_table": lambda: (Game.of_table, {"table": np.array([0.0, 1.0]), "names": ["a"]}),
    "Result.interval": lambda: (result().interval, {}),
    "Result.limit": lambda: (result(law=FREE_LAW).limit, {"name": "rho", "value": 1}),
    "Result.plot": lambda: (result().plot, {}),
    "Result.plot_curves": lambda: (result(law=FREE_LAW).plot_curves, {"name": "rho"}),
    "Result.plot_maps": lambda: (result("a + k*b", FREE_LAW).plot_maps, {"x": "rho", "y": "k"}),
    "Result.save": lambda: (result().save, {"path": "r.json"}),
    "Result.steps": lambda: (result().steps, {"subset": "a"}),
    "Result.subs": lambda: (result(law=FREE_LAW).subs, {"values": {"rho": 0}}),
    "Result.to_csv": lambda: (result().to_csv, {"path": "r.csv"}),
    "Result.to_function": lambda: (result().to_function, {}),
    "Result.to_function()": lambda: (lambda rho: result(law=FREE_LAW).to_function()(rho=rho), {"rho": 0.5}),
    "Result.verify": lambda: (result(law=FREE_LAW).verify, {"claims": "Sh_1 = 1/2"}),
    "Result.to_latex": lambda: (result().to_latex, {}),
}

# The methods of a law and of a verdict are there for the package's own code, and check nothing.
UNCHECKED_CLASSES = ("Gaussian.", "Verdict.")


def raw_exceptions(call, valid, arguments):
    """For each of `arguments`, the first wrong value that raises anything but a `PMEError`."""
    raw = {}
    for argument in arguments:
        for value in WRONG_VALUES:
            try:
                call(**{**valid, argument: value})
            except PMEError:
                pass
            except Exception as error:
                raw.setdefault(argument, f"{value!r}: {error!r}")
            plt.close("all")
    return raw


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CALLS)
def test_no_argument_gives_a_raw_exception(name):
    call, valid = CALLS[name]()
    call(**valid)
    arguments = []
    for argument, parameter in inspect.signature(call).parameters.items():
        goes_to_estimate = name == "plot_ishigami" and parameter.kind is parameter.KEYWORD_ONLY
        if not (goes_to_estimate or parameter.kind is parameter.VAR_KEYWORD):
            arguments.append(argument)
    assert not raw_exceptions(call, valid, arguments)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("estimate", "double-mc", ["n_v", "n_o", "n_i"]),
        ("from_data", "surrogate", ["regressor", "inputs"]),
        ("from_data", "knn", ["k", "scale", "noise", "resamples"]),
    ],
)
def test_no_option_of_a_method_gives_a_raw_exception(name, method, options):
    call, valid = CALLS[name]()
    valid["method"] = method
    call(**valid)
    assert not raw_exceptions(call, valid, options)


@pytest.mark.slow
def test_every_public_call_is_swept():
    with_arguments = {
        name for name, parameters in surface().items() if parameters and not name.startswith(UNCHECKED_CLASSES)
    }
    assert {name.removeprefix("pme_nb.").removeprefix("cases.") for name in with_arguments} <= set(CALLS)


@pytest.mark.parametrize(
    ("name", "argument", "value"),
    [
        ("weighted_shapley_values", "weights", 2),
        ("weighted_shapley_values", "weights", "12"),
        ("weighted_shapley_values", "weights", {1, 2}),
        ("weighted_shapley_values", "weights", {"a": 1, "b": 1, ("a", "b"): 5}),
        ("random_order_values", "weights", [1, 2]),
        ("Game", "names", 3),
        ("Game", "names", [["a"], ["b"]]),
        ("Game.entry", "mask", -1),
        ("Game.of_table", "table", None),
        ("compare", "labels", ["a", "b", "b"]),
        ("compare", "labels", 3),
        ("workbench", "names", 3),
        ("explore", "params", 0),
        ("explore", "ranges", [0, 1]),
        ("check_preprint", "place", None),
        ("plot_ishigami", "rhos", 0.5),
        ("plot_ishigami", "rhos", []),
        ("plot_ishigami", "repeats", 0),
        ("plot_orderings", "result", GAME),
        ("plot_pairs", "table", np.ones((3, 2))),
        ("plot_pairs", "table", TABLE.assign(kind="text")),
        ("Result.limit", "name", ["rho"]),
        ("Result.plot", "ax", 3),
        ("Result.plot_maps", "y", ["k"]),
        ("Result.interval", "index", ["pme"]),
    ],
)
def test_the_error_names_the_argument(name, argument, value):
    call, valid = CALLS[name]()
    with pytest.raises(PMEError, match=rf"\b{argument}\b"):
        call(**{**valid, argument: value})
