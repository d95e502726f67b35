"""Small pieces that the widgets share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import ipywidgets as widgets

from pme_nb.support.doubts import collecting_warnings
from pme_nb.support.errors import PMEError
from pme_nb.support.markup import html_text

Control = TypeVar("Control", bound=widgets.Widget)

MAX_WIDTH = "860px"

# The colours of the JupyterLab theme, with a fallback for other front ends.
_ERROR_COLOUR = "var(--jp-error-color1, #C62828)"
_WARNING_COLOUR = "var(--jp-warn-color0, #B45309)"
_STATUS_COLOUR = "var(--jp-content-font-color2, #666)"

_LINE_STYLE = "line-height:1.35;padding:3px 0;overflow-wrap:anywhere"


class Message(widgets.HTML):
    """Lines for errors, warnings and status. A long text scrolls."""

    def __init__(self, **layout: str) -> None:
        super().__init__(layout={"margin": "0 2px", "max_height": "12em", "overflow": "auto", "flex": "none", **layout})
        self.add_class("pme-message")

    def say(self, text: str, error: bool = False) -> None:
        """Show plain text, in red if it is an `error`. Empty text clears the line."""
        if not text:
            self.value = ""
            return
        colour = _ERROR_COLOUR if error else _STATUS_COLOUR
        # An error of several lines points at a place in a formula, so its characters must line up.
        font = "font-family:monospace;white-space:pre-wrap;" if "\n" in text else ""
        self.value = f'<div style="color:{colour};{font}{_LINE_STYLE}">{html_text(text)}</div>'

    def warn(self, doubts: Iterable[str]) -> None:
        """Add a line for each doubt that is not on show yet."""
        self.value += "".join(line for line in _lines_of(doubts) if line not in self.value)

    def show_errors(self, errors: Iterable[str]) -> None:
        """Show each on a line of its own, and nothing else."""
        self.value = "".join(
            f'<div style="color:{_ERROR_COLOUR};{_LINE_STYLE}">{html_text(own)}</div>' for own in errors
        )

    def show_doubts(self, doubts: Iterable[str]) -> None:
        """Show these doubts, and nothing else."""
        self.value = "".join(_lines_of(doubts))

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Show any error or doubt of the block here. In a callback it would otherwise reach only the log."""
        try:
            with collecting_warnings() as doubts:
                yield
        except Exception as error:
            self.say(describe(error), error=True)
        else:
            self.warn(doubts)


def _lines_of(doubts: Iterable[str]) -> list[str]:
    style = f"color:{_WARNING_COLOUR};{_LINE_STYLE}"
    return [f'<div style="{style}">⚠ {html_text(doubt)}</div>' for doubt in dict.fromkeys(doubts)]


def code_block(code: str) -> str:
    """Text to copy, as HTML. A click selects all of it."""
    style = "line-height:1.35;padding:8px;overflow:auto;white-space:pre;user-select:all;background:#8882"
    return f'<pre style="{style}">{html_text(code)}</pre>'


def describe(error: Exception) -> str:
    """The text of an error. A `PMEError` explains itself, and any other needs its type."""
    return str(error) if isinstance(error, PMEError) else f"{type(error).__name__}: {error}"


def row(*children: widgets.Widget) -> widgets.HBox:
    """Place widgets side by side, and wrap them on a narrow page."""
    return widgets.HBox(children, layout={"flex_flow": "row wrap", "align_items": "flex-start", "overflow": "visible"})


def labelled(kind: type[Control], description: str, *, width: int, **traits: object) -> Control:
    """Make a control of `width` pixels, whose label is as wide as its text."""
    layout = {"width": f"{width}px", "max_width": "calc(100% - 14px)", "margin": "2px 12px 2px 2px"}
    return kind(description=description, layout=layout, style={"description_width": "initial"}, **traits)


def text_field(description: str, text: str, *, width: int, css_class: str) -> widgets.Text:
    """A field that takes effect on Enter, or when the cursor leaves it."""
    return labelled(widgets.Text, description, width=width, value=text, continuous_update=False).add_class(css_class)


def tick_box(text: str, is_ticked: bool) -> widgets.Checkbox:
    """A checkbox as wide as its label, which may be a user's text."""
    return widgets.Checkbox(
        is_ticked,
        description=html_text(text),  # as plain text, MathJax would typeset it
        description_allow_html=True,
        indent=False,
        layout={"width": "auto", "margin": "0 14px 0 2px"},
    )


def close_tree(widget: widgets.Widget) -> None:
    """Free a widget that has left the page. ipywidgets would keep it, and its children, for ever."""
    owned = [*getattr(widget, "children", ()), getattr(widget, "layout", None), getattr(widget, "style", None)]
    for part in owned:
        if isinstance(part, widgets.Widget):
            close_tree(part)
    widget.close()
