"""The workbench's two ways to check a result: a claim about it, and the steps that lead to it."""

from collections.abc import Sequence

import ipywidgets as widgets

from pme_nb.api.verify import verify
from pme_nb.games.effects import INDICES
from pme_nb.proofs.deciding import ALLOWED_SIGNS
from pme_nb.results.result import Result
from pme_nb.support.errors import PMEError
from pme_nb.widgets.parts import Message, close_tree, labelled, row, text_field, tick_box


class ClaimPanel:
    """The `controls` for an index, an input, a relation and a formula, and their verdict, in a `box`."""

    def __init__(self) -> None:
        self._truth: Result | None = None
        indices = [(label, index) for index, label in INDICES.items()]
        self.controls = (
            labelled(widgets.Dropdown, "Claim", width=160, options=indices, value="pme"),
            labelled(widgets.Dropdown, "of", width=100),
            labelled(widgets.Dropdown, "", width=60, options=list(ALLOWED_SIGNS)),
            text_field("", "", width=300, css_class="pme-claim"),
        )
        self.controls[-1].placeholder = "a formula, as text or LaTeX"
        self._message = Message()
        self._verdict = widgets.HTMLMath(layout={"overflow": "auto"}).add_class("pme-verdict")
        self.box = widgets.VBox([row(*self.controls), self._message, self._verdict], layout={"margin": "8px 0 0"})
        for control in self.controls:
            control.observe(self._check, "value")

    def set_result(self, truth: Result | None, names: Sequence[str]) -> None:
        self._truth = truth
        menu = self.controls[1]
        chosen = menu.value
        menu.options = names
        menu.value = chosen if chosen in names else names[0]
        self._check()

    def _check(self, _change: object = None) -> None:
        index, name, relation, claim = (control.value for control in self.controls)
        self._verdict.value = ""
        self._message.say("")
        if not claim.strip() or not name:
            return
        with self._message.catching():
            if self._truth is None:
                raise PMEError("This model has no closed form to check a claim against.")
            verdict = verify(getattr(self._truth, index)[name], claim, relation=relation, where=self._truth.valid_range)
            self._verdict.value = verdict._repr_html_()


class StepsPanel:
    """A box to tick for each input, and the steps for the ticked subset, in a `box`."""

    def __init__(self) -> None:
        self._truth: Result | None = None
        self.ticks: dict[str, widgets.Checkbox] = {}
        self._label = widgets.Label("Steps for the subset", layout={"margin": "0 12px 0 2px"})
        self._row = row()
        self._message = Message()
        self._steps = widgets.HTMLMath(layout={"overflow": "auto"}).add_class("pme-steps")
        self.box = widgets.VBox([self._row, self._message, self._steps])

    def set_result(self, truth: Result | None, names: Sequence[str]) -> None:
        self._truth = truth
        old_ticks, subset = self.ticks, self._subset
        self.ticks = {name: tick_box(name, name in subset) for name in names}
        self._row.children = [self._label, *self.ticks.values()]
        for tick in self.ticks.values():
            tick.observe(self._show, "value")
        for tick in old_ticks.values():
            close_tree(tick)
        self._show()

    @property
    def _subset(self) -> list[str]:
        return [name for name, tick in self.ticks.items() if tick.value]

    def _show(self, _change: object = None) -> None:
        self._steps.value = ""
        self._message.say("")
        if not self._subset:
            return
        with self._message.catching():
            if self._truth is None:
                raise PMEError("This model has no closed form, so there are no steps to show.")
            self._steps.value = self._truth.steps(self._subset)._repr_html_()
