"""The controls that choose the explorer's estimators, their budget and their seed."""

from collections.abc import Callable, Mapping

import ipywidgets as widgets

from pme_nb.trials.own_estimators import Method
from pme_nb.widgets.parts import labelled, row, tick_box

_TITLES: dict[Method, str] = {
    "pick-freeze": "pick-freeze",
    "double-mc": "double Monte Carlo",
    "knn": "nearest neighbours",
    "surrogate": "surrogate",
}
_BUDGET_CHOICES = [4**power for power in range(4, 11)]  # 256 to 1,048,576 runs

# The budget that is chosen at first. A larger one gives narrower intervals, and a smaller one follows a slider sooner.
_DEFAULT_RUNS_PER_COALITION = 256
_MIN_DEFAULT_BUDGET = 4_096


class EstimatorMenu:
    """A menu for the first estimator, and a box to tick for each further one. Those `given` start out chosen."""

    def __init__(self, given: Mapping[str, Method], players: int) -> None:
        self._methods: dict[str, Method] = {str(method): method for method in _TITLES} | dict(given)
        self.titles = {
            label: _TITLES.get(method, label) if label == method else label for label, method in self._methods.items()
        }
        options = [("(none)", ""), *((title, label) for label, title in self.titles.items())]
        first, *others = given or [""]
        self.method = labelled(widgets.Dropdown, "Estimator", width=230, options=options, value=first)
        self.budget = _budget_dropdown(players)
        self.usual_budget = self.budget.value
        self.seed = labelled(widgets.BoundedIntText, "Seed", width=110, value=0, min=0, max=2**31)
        self.also = {label: tick_box(title, label in others) for label, title in self.titles.items()}
        self.also_row = row(widgets.Label("Also", layout={"margin": "0 12px 0 2px"}), *self.also.values())
        self.method.observe(self._show_further_choices, "value")
        self._show_further_choices()

    @property
    def chosen(self) -> dict[str, Method]:
        """The chosen methods by label, with that of the menu first."""
        if not self.method.value:
            return {}
        labels = [self.method.value, *(label for label, box in self.also.items() if box.value)]
        return {label: self._methods[label] for label in labels}

    def observe(self, callback: Callable[[object], None]) -> None:
        for control in (self.method, self.budget, self.seed, *self.also.values()):
            control.observe(callback, "value")

    def _show_further_choices(self, _change: object = None) -> None:
        self.also_row.layout.display = None if self.method.value else "none"
        for label, box in self.also.items():
            box.layout.display = "none" if label == self.method.value else None


def _budget_dropdown(players: int) -> widgets.Dropdown:
    wanted = max(_DEFAULT_RUNS_PER_COALITION * 2**players, _MIN_DEFAULT_BUDGET)
    default = min((budget for budget in _BUDGET_CHOICES if budget >= wanted), default=_BUDGET_CHOICES[-1])
    choices = [(f"{budget:,}", budget) for budget in _BUDGET_CHOICES]
    return labelled(widgets.Dropdown, "Runs", width=140, options=choices, value=default)
