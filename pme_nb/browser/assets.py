"""The script and the style sheet of the view, from the folder `static`."""

import re
from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).with_name("static")

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


@cache
def script(entry: str = "view.js") -> str:
    """A module and all that it imports, as one plain script. Their top-level names share its scope."""
    texts: dict[str, str] = {}

    def add(name: str) -> None:
        text = (_FOLDER / name).read_text(encoding="utf-8")
        for imported in _IMPORT.findall(text):
            if imported not in texts:
                add(imported)
        texts[name] = _EXPORT.sub("", _IMPORT.sub("", text))

    add(entry)
    return "\n".join(texts.values())


@cache
def style_sheet(name: str = "view.css") -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")
