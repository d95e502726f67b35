"""A button that offers the explorer's view as files."""

import base64
import mimetypes
from collections.abc import Callable, Mapping

import ipywidgets as widgets

from pme_nb.support.errors import PMEError, listing
from pme_nb.support.markup import html_text
from pme_nb.widgets.parts import Message, code_block


class ExportPanel:
    """A press of `button` fills `links`. `files` gives each file's content by its name, or why there is none."""

    def __init__(
        self, files: Callable[[], Mapping[str, bytes | PMEError]], point: Callable[[], Mapping[str, float]]
    ) -> None:
        self._files = files
        self._point = point
        self.button = widgets.Button(description="Export", icon="download", layout={"width": "100px"})
        self.links = Message(max_height="30em")
        self.button.on_click(self._on_click)

    def _on_click(self, _button: widgets.Button) -> None:
        with self.links.catching():
            files = self._files()
            contents = {name: own for name, own in files.items() if isinstance(own, bytes)}
            caption = "Download the view"
            if point := self._point():
                caption += " at " + listing(f"{name} = {value:g}" for name, value in point.items())
            links = " · ".join(_download_link(name, content) for name, content in contents.items())
            self.links.value = f"{html_text(caption)}: {links}{code_block(contents['pme.tex'].decode())}"
            self.links.warn(str(own) for own in files.values() if isinstance(own, PMEError))


def _download_link(name: str, content: bytes) -> str:
    """A link that carries the file in its address, so that nothing is written on the kernel's machine."""
    media_type = mimetypes.guess_type(name)[0] or "text/plain"
    address = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
    return f'<a download="{name}" href="{address}" style="color:var(--jp-content-link-color)">{name}</a>'
