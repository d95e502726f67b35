"""Users' text made safe for HTML, LaTeX and CSV, and the plain tables built from it."""

import html
import re
import unicodedata
from collections.abc import Iterable, Sequence
from xml.etree import ElementTree

from pme_nb.support.front_end import typesets_latex_in_html

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_CELL_STYLE = "text-align:left;padding:3px 12px;line-height:1.5;max-width:none"


def _spelling(letter: str) -> str:
    # Unicode's names run like "GREEK SMALL LETTER ALPHA", and spell lambda without its b.
    word = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return word.title() if letter.isupper() else word.lower()


# The Greek letters that have a LaTeX command, each with its name. The others look like Latin letters.
GREEK_COMMANDS = {letter: _spelling(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}


def _latex_replacements() -> dict[str, str]:
    """What to write for each character that LaTeX would misread, or might be unable to typeset."""
    replacements = {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "-": "{-}",  # two hyphens would join into a dash
        "−": "$-$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
    }
    for special in "&%$#_{}":
        replacements[special] = "\\" + special
    for character in "[]*":  # at the start of a table's row, these would be read as options of the line break before
        replacements[character] = "{" + character + "}"
    for subscript, plain in zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True):
        replacements[subscript] = r"\textsubscript{" + plain + "}"
    for superscript, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True):
        replacements[superscript] = r"\textsuperscript{" + plain + "}"
    for letter, command in GREEK_COMMANDS.items():
        replacements[letter] = "$\\" + command + "$"
    return replacements


_LATEX_REPLACEMENTS = _latex_replacements()

# The way back: what `latex_text` writes for a character, and a `\text{...}` that holds its output.
_CHARACTER_OF_ESCAPE = {escape: character for character, escape in _LATEX_REPLACEMENTS.items()}
_ESCAPE = re.compile("|".join(map(re.escape, _CHARACTER_OF_ESCAPE)))
_TEXT_COMMAND = re.compile(rf"\\text\{{((?:{_ESCAPE.pattern}|[^{{}}])*+)\}}")


def latex_text(text: object) -> str:
    r"""Escape `text` for LaTeX's text mode. Characters that cannot be printed become spaces.

    >>> print(latex_text("a_b & 5%"))
    a\_b \& 5\%
    """
    composed = unicodedata.normalize("NFC", str(text))  # a letter and its accent become one character
    printable = (character if character.isprintable() else " " for character in composed)
    return "".join(_LATEX_REPLACEMENTS.get(character, character) for character in printable)


def html_text(text: object) -> str:
    r"""Escape `text` for HTML in Jupyter, where `$` and `\(` would otherwise start mathematics.

    >>> html_text("a < $5")
    'a &lt; <span>$</span>5'
    """
    escaped = html.escape(str(text))
    for delimiter in ("$", "\\"):
        # MathJax pairs delimiters only within a run of text, so an element of its own disarms one.
        escaped = escaped.replace(delimiter, f"<span>{delimiter}</span>")
    return escaped


def csv_text(text: object) -> str:
    """Escape `text` for a CSV cell. A leading apostrophe keeps a spreadsheet from running it as a formula.

    >>> print(csv_text("=1+1"))
    '=1+1
    """
    cell = str(text)
    if cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell


def html_math(latex: str) -> str:
    """A formula as HTML: LaTeX for MathJax where the front end runs it on HTML, and otherwise MathML.

    It must be LaTeX that this package wrote, and not a user's text.
    """
    if typesets_latex_in_html():
        return rf"\(\displaystyle {html.escape(latex)}\)"
    return mathml(latex)


def mathml(latex: str) -> str:
    r"""Convert LaTeX that this package wrote to MathML, which browsers typeset by themselves.

    >>> print(mathml(r"\text{a\textless{}b}^{2}"))
    <math ...><mrow><msup><mtext>a&lt;b</mtext>...<mn>2</mn>...</math>
    """
    from latex2mathml.converter import convert_to_element

    # The converter ends a `\text` at its first brace, so a number stands in for each text until it is done.
    texts: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        texts.append(_ESCAPE.sub(lambda escape: _CHARACTER_OF_ESCAPE[escape[0]], match[1]))
        return rf"\text{{{len(texts) - 1}}}"

    math = convert_to_element(_TEXT_COMMAND.sub(set_aside, latex))
    math.set("displaystyle", "true")
    for element in math.iter():
        if element.tag == "mtext" and element.text and element.text.isdecimal():
            element.text = texts[int(element.text)].replace(" ", "\N{NO-BREAK SPACE}")  # MathML trims plain spaces
        elif element.text:
            element.text = html.unescape(element.text)  # the converter writes characters as entities
    return ElementTree.tostring(math, encoding="unicode", short_empty_elements=False)


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Build a table that scrolls sideways if it is wide. The cells must be HTML already, as they are not escaped."""
    body = "".join(_html_row("td", row) for row in rows)
    return (
        '<div style="overflow-x:auto"><table style="table-layout:auto;border-collapse:collapse;margin:4px 0">'
        f"<thead>{_html_row('th', header)}</thead><tbody>{body}</tbody></table></div>"
    )


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="{_CELL_STYLE}">{cell}</{tag}>' for cell in cells) + "</tr>"


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Build a table for a terminal, in columns that are aligned on the left."""
    all_rows = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*all_rows, strict=True)]
    lines = []
    for row in all_rows:
        padded = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)
