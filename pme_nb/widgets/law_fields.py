"""The workbench's table for the law: a row for each input, with its family, mean, deviation and correlations."""

from collections.abc import Callable, Mapping
from itertools import combinations

import ipywidgets as widgets

from pme_nb.support.markup import html_text
from pme_nb.widgets.parts import close_tree
from pme_nb.widgets.typed_law import FAMILIES, TypedInput, TypedLaw

_COLUMN_WIDTHS = "minmax(34px, max-content) 104px 78px 78px"
_CORRELATION_WIDTH = " 78px"


class LawFields:
    """The fields in `grid`. Each edit calls `on_edit`."""

    def __init__(self, on_edit: Callable[[object], None]) -> None:
        self._on_edit = on_edit
        self.grid = widgets.GridBox(layout={"overflow": "auto hidden", "flex": "none", "margin": "4px 0"})
        self.rows: dict[str, tuple[widgets.Dropdown, widgets.Text, widgets.Text]] = {}
        self.correlations: dict[tuple[str, str], widgets.Text] = {}

    @property
    def law(self) -> TypedLaw:
        """What the fields hold now. An empty one stands for its default."""
        inputs = {
            name: TypedInput(family.value, mean.value.strip() or "0", deviation.value.strip() or "1")
            for name, (family, mean, deviation) in self.rows.items()
        }
        return TypedLaw(inputs, {pair: field.value.strip() or "0" for pair, field in self.correlations.items()})

    def show(self, law: TypedLaw) -> None:
        """Lay the fields out anew. Those of the correlations stand below the diagonal."""
        old_cells = self.grid.children
        names = list(law.inputs)
        self.rows = {name: self._row(name, own) for name, own in law.inputs.items()}
        self.correlations = {
            pair: self._field(law.correlation(*pair), "pme-corr", f"The correlation of {pair[0]} and {pair[1]}")
            for pair in combinations(names, 2)
        }
        cells = [_heading(title) for title in ("", "Law", "Mean", "Deviation", *(f"Corr. {own}" for own in names[:-1]))]
        for name, fields in self.rows.items():
            cells += [_heading(name), *fields]
            cells += [self.correlations.get((other, name)) or widgets.HTML() for other in names[:-1]]
        self.grid.layout.grid_template_columns = _COLUMN_WIDTHS + _CORRELATION_WIDTH * (len(names) - 1)
        self.grid.children = cells
        for cell in old_cells:
            close_tree(cell)

    def _row(self, name: str, typed: TypedInput) -> tuple[widgets.Dropdown, widgets.Text, widgets.Text]:
        family = widgets.Dropdown(
            options=list(FAMILIES), value=typed.family, tooltip=f"The law of {name}", layout={"width": "98px"}
        ).add_class("pme-family")
        mean = self._field(typed.mean, "pme-mean", f"The mean of {name}")

        def on_choice(change: Mapping[str, str]) -> None:
            if FAMILIES[change["new"]].is_positive and mean.value.strip() in ("", "0"):
                mean.value = "1"  # which counts as the edit
            else:
                self._on_edit(change)

        family.observe(on_choice, "value")
        return family, mean, self._field(typed.deviation, "pme-deviation", f"The standard deviation of {name}")

    def _field(self, text: str, css_class: str, tooltip: str) -> widgets.Text:
        field = widgets.Text(text, continuous_update=False, tooltip=tooltip, layout={"width": "72px"})
        field.observe(self._on_edit, "value")
        return field.add_class(css_class)


def _heading(text: str) -> widgets.HTML:
    style = "overflow:hidden;text-overflow:ellipsis;white-space:nowrap;padding:0 2px"
    return widgets.HTML(f'<div style="{style}">{html_text(text)}</div>', layout={"overflow": "hidden"})
