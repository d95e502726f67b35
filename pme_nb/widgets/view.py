"""The kernel's half of the view: the sliders, pictures and table that `browser/static/view.js` draws."""

from collections.abc import Mapping, Sequence
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from pme_nb.browser.assets import script, style_sheet
from pme_nb.browser.content import outcomes_at, programs_of, view_labels, views_of
from pme_nb.results.plot_ranges import Span
from pme_nb.results.result import Result
from pme_nb.support.doubts import collecting_warnings
from pme_nb.symbolic import typeset
from pme_nb.symbolic.ranges import ValidRange
from pme_nb.widgets.parts import describe

# A larger program would not keep up with a drag, and more time for special cases would delay the widget. The kernel
# stands in for what is left out. A saved page has no kernel, so it gets more of both.
_MOST_STEPS = 20_000
_SECONDS = 1.5
_MOST_STEPS_OF_PAGE = 200_000
_SECONDS_OF_PAGE = 20

# A slider's value is rounded to this many digits, which turns 0.30000000000000004 into the 0.3 that it shows.
_SIGNIFICANT_DIGITS = 12

_BOUNDS = ("lowest", "highest")


class View(anywidget.AnyWidget):
    """It mirrors `controls`, which are sliders by name that need not be on show, in both directions.

    Attributes
    ----------
    study
        The `names` of the players, the labels of any `outputs`, whether it `hasExact` values, and their `validity`.
    programs
        The program of the whole result and then of each output, where there is one.
    sliders, point
        The ends and the valid bounds of each parameter, and its value.
    view
        The user's choices: the `panel` beside the bars, the positions of its parameters `x` and `y`, of its `input`
        and of the `output`, and whether to show the `sobol` indices.
    estimates
        What each of the `estimators` found, for one `point` and `output`.
    """

    _esm = f"{script()}\nexport default {{ render }};\n"
    _css = style_sheet()

    study = traitlets.Dict().tag(sync=True)
    programs: Any = traitlets.List().tag(sync=True)
    sliders: Any = traitlets.List().tag(sync=True)
    point: Any = traitlets.List().tag(sync=True)
    view = traitlets.Dict().tag(sync=True)
    estimates = traitlets.Dict({"point": [], "output": 0, "estimators": []}).tag(sync=True)

    def __init__(
        self,
        names: Sequence[str],
        truth: Result | None,
        valid_range: ValidRange,
        controls: Mapping[str, widgets.FloatSlider],
    ) -> None:
        self._truth = truth
        self._valid_range = valid_range
        self._controls = controls
        self._is_following_browser = False
        self._is_following_controls = False
        self.obstacle = ""
        programs: list[Any] = []
        validity = ""
        if truth is not None:
            with collecting_warnings():
                programs, self.obstacle = programs_of(truth, self.spans, _MOST_STEPS, _SECONDS)
            needs = ", ".join(valid_range.describe(typeset.text, "≤")).replace("**", "^")
            validity = f"It needs {needs}." if needs else ""
        super().__init__(
            study={"names": names, "outputs": view_labels(truth), "hasExact": truth is not None, "validity": validity},
            programs=programs,
            sliders=self._slider_settings(),
            point=list(self.values.values()),
            view=self._first_choices(),
            layout={"width": "100%"},
        )
        for control in controls.values():
            control.observe(self._follow_controls, ["value", "min", "max", "step", "description"])
        self.observe(self._follow_browser, ["sliders", "point"])
        self.on_msg(self._answer)

    @property
    def values(self) -> dict[str, float]:
        return {name: float(f"{own.value:.{_SIGNIFICANT_DIGITS}g}") for name, own in self._controls.items()}

    @property
    def spans(self) -> dict[str, Span]:
        return {name: (control.min, control.max) for name, control in self._controls.items()}

    def state(self, *, for_page: bool = False) -> tuple[dict[str, Any], str]:
        """All that the script needs to show this view without a kernel, and why it could not, if so."""
        state = {name: getattr(self, name) for name in ("study", "programs", "sliders", "point", "view", "estimates")}
        if self.view["panel"] == "errors":
            state["view"] = self.view | {"panel": self._first_choices()["panel"]}
        if not for_page or self._truth is None:
            return state, self.obstacle
        with collecting_warnings():
            programs, obstacle = programs_of(self._truth, self.spans, _MOST_STEPS_OF_PAGE, _SECONDS_OF_PAGE)
        return state | {"programs": programs}, obstacle

    def _slider_settings(self) -> list[dict[str, Any]]:
        return [
            {"name": name, "label": own.description, "min": own.min, "max": own.max, "step": own.step}
            | {
                key: float(end) if end.is_finite else None
                for key, end in zip(_BOUNDS, self._valid_range[name], strict=True)
            }
            for name, own in self._controls.items()
        ]

    def _first_choices(self) -> dict[str, Any]:
        choices = {"panel": "none", "x": 0, "y": 1, "input": 0, "output": 0, "sobol": False}
        if self._truth is None or not self._controls:
            return choices
        # The curves of a bounded parameter cover its whole valid range.
        is_bounded = [all(end.is_finite for end in self._valid_range[name]) for name in self._controls]
        x = is_bounded.index(True) if any(is_bounded) else 0
        return choices | {"panel": "curves", "x": x, "y": 1 if x == 0 else 0}

    def _follow_controls(self, _change: object) -> None:
        if self._is_following_browser:
            return
        self._is_following_controls = True
        try:
            self.sliders = self._slider_settings()
            self.point = list(self.values.values())
        finally:
            self._is_following_controls = False

    def _follow_browser(self, _change: object) -> None:
        """Nothing is sent back, which would pull a slider back in the middle of a drag."""
        if self._is_following_controls:
            return
        self._is_following_browser = True
        try:
            for control, settings, value in zip(self._controls.values(), self.sliders, self.point, strict=True):
                control.min = min(control.min, settings["min"])  # a typed value may have widened the slider
                control.max = max(control.max, settings["max"])
                control.value = value
        finally:
            self._is_following_browser = False
        self._follow_controls(None)  # a user's own observer may have moved another slider

    def _answer(self, _widget: object, request: Mapping[str, Any], _buffers: object) -> None:
        assert self._truth is not None
        points = [dict(zip(self._controls, point, strict=True)) for point in request["points"]]
        try:
            with collecting_warnings():
                outcomes = outcomes_at(views_of(self._truth)[request["output"]], points)
        except Exception as error:  # the browser asks nothing more until it has an answer
            outcomes = [{"refusal": describe(error)}] * len(points)
        self.send({"id": request["id"], "outcomes": outcomes})
