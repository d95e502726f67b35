"""Type a model, set the law of its inputs, and check a formula against it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from pme_nb.cases.catalogue import atlas
from pme_nb.laws.gaussian import Gaussian
from pme_nb.laws.law import InputLaw, checked_names
from pme_nb.laws.user import to_law
from pme_nb.models.model import FormulaModel
from pme_nb.models.study import Study
from pme_nb.results.result import Result
from pme_nb.support.doubts import collecting_warnings
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.types import ParameterValues
from pme_nb.trials.own_estimators import MethodsLike
from pme_nb.widgets.checks import ClaimPanel, StepsPanel
from pme_nb.widgets.explorer import Explorer
from pme_nb.widgets.law_fields import LawFields
from pme_nb.widgets.parts import MAX_WIDTH, Message, close_tree, code_block, labelled, row, text_field
from pme_nb.widgets.sliders import unusual_ranges
from pme_nb.widgets.typed_law import TypedLaw

if TYPE_CHECKING:
    from pme_nb.laws.gaussian import MatrixLike

# With more inputs, the grid of correlations would be far wider than the widget.
_MAX_INPUTS = 10


class Workbench(widgets.VBox):
    """The widget that `workbench` returns: fields for a model and its law, an `Explorer`, and a claim.

    Parameters
    ----------
    model : str
        The formula to start with.
    names : str
        The names of the inputs, with commas between them.
    corr : number, str, dict or matrix
        The correlations to start with, as for `Gaussian`.

    Attributes
    ----------
    case : ipywidgets.Dropdown
        The name of the case of `cases.atlas` that fills the other fields, or "" for none.
    model : ipywidgets.Text
        The model's formula, as text or LaTeX. Set the ``value`` of this or any other field to change it from code.
    names : ipywidgets.Text
        The names of the inputs, with commas or blanks between them.
    correlations : dict of (str, str) to ipywidgets.Text
        The correlation of each pair of inputs, as a number or a formula. A key has its names in the order of `names`.
        Unless both are normal, it is the correlation of their normal scores.
    index : ipywidgets.Dropdown
        The index that the claim is about: "shapley", "pme", "first_order" or "total".
    input : ipywidgets.Dropdown
        The input that the claim is about.
    relation : ipywidgets.Dropdown
        The relation between that index and the claimed formula, such as "==" or "<".
    claim : ipywidgets.Text
        The claimed formula, as text or LaTeX. The verdict of `verify` appears under it.

    Examples
    --------
    >>> from pme_nb import workbench
    >>> bench = workbench("x1", ["x1", "x2"])
    >>> bench.correlations["x1", "x2"].value = "1/2"
    >>> bench.result.shapley.to_dict()
    {'x1': 7/8, 'x2': 1/8}
    """

    def __init__(self, model: str, names: str, corr: MatrixLike) -> None:
        cases = [("(your own)", ""), *((name, name) for name in atlas)]
        self.case = labelled(widgets.Dropdown, "Case", width=290, options=cases)
        self.names = text_field("Inputs", names, width=290, css_class="pme-inputs")
        self.model = text_field("Model Y =", model, width=594, css_class="pme-model")
        for first_in_row in (self.case, self.model):
            first_in_row.style.description_width = "76px"
        self._law_fields = LawFields(self._on_edit)
        self._claim = ClaimPanel()
        self.index, self.input, self.relation, self.claim = self._claim.controls
        self._steps = StepsPanel()
        python_button = widgets.Button(description="Show the Python", icon="code", layout={"width": "150px"})

        self._law_of_case: InputLaw | None = None  # if the fields cannot hold it
        self._is_filling = False
        self._about_case = Message()
        self._names_message = Message()
        self._model_message = Message()
        self._law_message = Message()
        self._python = Message(max_height="30em")
        self._title_box = widgets.Box(layout={"flex": "none"})
        self._explorer_box = widgets.VBox(layout={"flex": "none"})
        children = [
            row(self.case, self.names),
            self._about_case,
            self._names_message,
            self.model,
            self._model_message,
            self._title_box,
            self._law_fields.grid,
            self._law_message,
            self._explorer_box,
            self._claim.box,
            self._steps.box,
            python_button,
            self._python,
        ]
        super().__init__(children, layout={"max_width": MAX_WIDTH})

        self._law_fields.show(TypedLaw.of(Gaussian(self._read_names(), corr=corr)))
        self._replace_explorer(self._law_fields.law.build(), None)
        self.case.observe(self._on_case, "value")
        for field in (self.model, self.names):
            field.observe(self._on_edit, "value")
        python_button.on_click(self._show_python)

    @property
    def correlations(self) -> dict[tuple[str, str], widgets.Text]:
        """The field of each pair of inputs."""
        return self._law_fields.correlations

    @property
    def explorer(self) -> Explorer:
        """The `Explorer` of the last model and law that were free of mistakes. Each valid edit makes a new one."""
        return self._explorer_box.children[0]

    @property
    def result(self) -> Result:
        """The `Result` of `explorer` at its sliders' current point."""
        return self.explorer.result

    def to_python(self) -> str:
        """Write a program that makes the explorer which is on show, at its current point.

        Returns
        -------
        str
            Python code. Its last line displays the widget in a notebook, and `explorer` names it.

        Examples
        --------
        >>> from pme_nb import workbench
        >>> print(workbench("a + 2*b", ["a", "b"]).to_python())
        from pme_nb import Gaussian, explore
        <BLANKLINE>
        model = 'a + 2*b'
        inputs = Gaussian(['a', 'b'], corr={('a', 'b'): 'rho'})
        explorer = explore(model, inputs, params={'rho': 0.5}, methods=['pick-freeze'])
        explorer.budget.value = 4096
        explorer.seed.value = 0
        explorer
        """
        explorer = self.explorer
        model, law = self._on_show
        if isinstance(law, TypedLaw):
            imports, inputs = law.code()
        else:
            imports, inputs = ["from pme_nb import cases"], f"cases.atlas[{law!r}].inputs"
        options = f"params={explorer.point!r}, " if explorer.sliders else ""
        if ranges := unusual_ranges(explorer._study, explorer.sliders, explorer.point):
            options += f"ranges={ranges!r}, "
        lines = [
            *imports[:-1],
            f"{imports[-1]}, explore",
            "",
            f"model = {model!r}",
            f"inputs = {inputs}",
            f"explorer = explore(model, inputs, {options}methods={list(explorer._menu.chosen)!r})",
            f"explorer.budget.value = {explorer.budget.value}",
            f"explorer.seed.value = {explorer.seed.value}",
            "explorer",
        ]
        return "\n".join(lines)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Add the explorer's own display data, for readers of a notebook who have no kernel."""
        return {**self.explorer._repr_mimebundle_(), **super()._repr_mimebundle_(**options), "text/plain": "Workbench"}

    def _read_names(self) -> tuple[str, ...]:
        text = self.names.value
        pieces = text.split(",") if "," in text else text.split()
        names = checked_names([piece.strip() for piece in pieces if piece.strip()])
        if len(names) > _MAX_INPUTS:
            raise PMEError(f"The workbench takes up to {_MAX_INPUTS} inputs. Call explore() for more.")
        return names

    def _on_case(self, _change: object) -> None:
        """Fill the fields from the chosen case. A law that they cannot hold takes their place."""
        self._law_of_case = None
        about = ""
        start = None
        if self.case.value:
            case = atlas[self.case.value]
            law = to_law(case.inputs)
            about = f"{case.title}. Source: {case.source}."
            start = case.params
            self._is_filling = True
            self.model.value = case.model
            self.names.value = ", ".join(law.names)
            self._is_filling = False
            if isinstance(law, Gaussian) and len(law.names) <= _MAX_INPUTS:
                self._law_fields.show(TypedLaw.of(law))
            else:
                self._law_of_case = law
                self._law_fields.show(TypedLaw({}, {}))
                about = " ".join([about, *law.description, "To set the law yourself, choose (your own)."])
        self._about_case.say(about)
        self.names.disabled = self._law_of_case is not None
        self._law_fields.grid.layout.display = None if self._law_of_case is None else "none"
        self._update(start)

    def _on_edit(self, _change: object) -> None:
        if self._is_filling:
            return
        if self.case.value and self._law_of_case is None:
            self.case.value = ""  # it is the user's own from now on, and this updates the view
        else:
            self._update(None)

    def _update(self, start: ParameterValues | None) -> None:
        """Each stage reports under its own field. A mistake skips the rest, so the last good explorer stays."""
        for message in (self._names_message, self._model_message, self._law_message, self._python):
            message.say("")
        fields = self._law_fields
        with self._names_message.catching():
            if self._law_of_case is None and (names := self._read_names()) != tuple(fields.rows):
                fields.show(fields.law.with_names(names))
            with self._law_message.catching():
                law = self._law_of_case or fields.law.build()
                with self._model_message.catching():
                    self._replace_explorer(law, start)

    def _replace_explorer(self, law: InputLaw, start: ParameterValues | None) -> None:
        """Show an explorer of the typed model, with the settings of the previous one as far as they apply."""
        previous = self.explorer if self._explorer_box.children else None
        with collecting_warnings():  # the explorer makes the same study, and shows its doubts
            study = Study.of(self.model.value, law)
        if isinstance(study.model, FormulaModel) and not study.model.formula.has(*study.model.symbols):
            raise PMEError(f"The model uses none of the inputs {listing(law.names)}, so it is constant.")
        if start is None and previous is not None:
            start = _carried_over(previous.point, study)
        methods: MethodsLike = "pick-freeze" if previous is None else previous._menu.chosen
        explorer = Explorer(self.model.value, law, start, methods=methods)
        if previous is not None:
            if previous.budget.value != previous._menu.usual_budget:  # or else it follows the number of inputs
                explorer.budget.value = previous.budget.value
            explorer.seed.value = previous.seed.value

        # The model as it was read goes right under its field.
        title, *others = explorer.children
        explorer.children = others
        old_parts = (*self._title_box.children, *self._explorer_box.children)
        self._title_box.children = [title]
        self._explorer_box.children = [explorer]
        for part in old_parts:
            close_tree(part)

        self._on_show = (self.model.value, self._law_fields.law if self._law_of_case is None else self.case.value)
        explorer._menu.observe(self._refresh_python)
        for slider in explorer.sliders.values():
            slider.observe(self._refresh_python, "value")
        self._claim.set_result(explorer.truth, law.names)
        self._steps.set_result(explorer.truth, law.names)

    def _refresh_python(self, _change: object) -> None:
        if self._python.value:
            self._show_python(None)

    def _show_python(self, _button: object) -> None:
        with self._python.catching():
            self._python.value = code_block(self.to_python())


def _carried_over(point: dict[str, float], study: Study) -> dict[str, float]:
    """The values of the parameters that the new study also has, or none of them if they are invalid there."""
    try:
        shared = {name: value for name, value in point.items() if name in study.valid_range}
        study.at(shared)
    except PMEError:
        return {}
    return shared
