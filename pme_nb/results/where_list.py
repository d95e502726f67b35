"""The "where" list under a table of short formulas, as text, as HTML and as LaTeX."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import sympy as sp

from pme_nb.results.formatting import Value
from pme_nb.results.subset_form import Rule
from pme_nb.support.markup import html_math, html_text
from pme_nb.symbolic import typeset
from pme_nb.symbolic.normal import OwenT, Phi, Phi2
from pme_nb.symbolic.parts import Part

# A line of the list is wrapped at this many characters, which fit in a notebook's cell.
_TEXT_WIDTH = 100
_SHORTEST_PIECE = 30  # a break before this column would leave the line all but empty
_HANGING_INDENT = " " * 6

_MEANINGS = {
    Phi: Rule(
        "Phi is the standard normal distribution function", r"\Phi \text{ is the standard normal distribution function}"
    ),
    Phi2: Rule(
        "Phi2(h, k, r) is P(X < h, Z < k) for standard normals X and Z with correlation r",
        r"\operatorname{Phi2}(h, k, r) = P(X < h, Z < k) \text{ for standard normals with correlation } r",
    ),
    OwenT: Rule(
        "OwenT(h, a) is Owen's T: the integral of exp(-h**2*(1 + x**2)/2)/(2*pi*(1 + x**2)) from 0 to a",
        r"\operatorname{OwenT}(h, a) = \frac{1}{2 \pi} \int_0^a \frac{\exp(-h^2 (1 + x^2) / 2)}{1 + x^2} \, dx"
        r"\text{, Owen's T function}",
    ),
}

_LIST_STYLE = "display:grid;gap:8px;justify-items:start;padding:6px 0 8px 1.5em;white-space:nowrap;overflow-x:auto"


@dataclass(frozen=True)
class WhereList:
    """The definitions of the names in some short formulas.

    Attributes
    ----------
    rules, parts
        The lines that define families of names, and those that define one name each.
    is_cut
        Whether some parts are left out.
    beside_e
        Whether the user has named something e, so that Euler's number needs another spelling.
    meanings
        The lines that say what the special functions are.
    """

    rules: Sequence[Rule] = ()
    parts: Sequence[Part] = ()
    is_cut: bool = False
    beside_e: bool = False
    meanings: Sequence[Rule] = ()

    def explaining(self, shown: Iterable[Value]) -> "WhereList":
        """This list with a line for each special function in its parts, or in the values that are `shown`."""
        formulas = [value for value in shown if isinstance(value, sp.Expr)] + [part.formula for part in self.parts]
        meanings = [rule for function, rule in _MEANINGS.items() if any(formula.has(function) for formula in formulas)]
        return replace(self, meanings=meanings)

    def text_lines(self, advice: str) -> list[str]:
        """The list for a terminal. `advice` says where to find what is left out."""
        lines = [rule.as_text for rule in self.rules]
        lines += [" = ".join(map(typeset.text, equals)) for equals in self._equations()]
        lines += [rule.as_text for rule in self.meanings]
        if self.is_cut:
            lines.append(self._remark(advice))
        return ["where", *chain.from_iterable(map(_wrapped, lines))] if lines else []

    def html(self, advice: str) -> str:
        """The list for Jupyter."""
        lines = [html_math(line) for line in self._latex_lines()]
        if self.is_cut:
            lines.append(html_text(self._remark(advice)))
        rows = "".join(f"<div>{line}</div>" for line in lines)
        return f'<div>where</div><div style="{_LIST_STYLE}">{rows}</div>' if lines else ""

    def latex_paragraphs(self) -> list[str]:
        """The list for LaTeX's text mode. Paragraphs, unlike a table's rows, break over lines and pages."""
        lines = [rf"\par\smallskip\noindent\quad $\displaystyle {line}$" for line in self._latex_lines()]
        return [r"\begin{flushleft}", "where", *lines, r"\end{flushleft}"] if lines else []

    def _latex_lines(self) -> list[str]:
        lines = [rule.as_latex for rule in self.rules]
        lines += [" = ".join(typeset.latex(side, self.beside_e) for side in equals) for equals in self._equations()]
        return lines + [rule.as_latex for rule in self.meanings]

    def _equations(self) -> list[list[sp.Expr]]:
        """The sides of each line. Parts that are equal share one, as in T_1 = T_2 = 1 - rho."""
        equations: dict[sp.Expr, list[sp.Expr]] = {}
        for name, formula in self.parts:
            if formula in equations:
                equations[formula].insert(-1, name)
            else:
                equations[name] = [name, formula]
        return list(equations.values())

    def _remark(self, advice: str) -> str:
        return f"The other parts are left out here; {advice}."


def _wrapped(line: str) -> list[str]:
    """One line of the list, indented, in pieces that fit."""
    pieces = []
    rest = f"  {line}"
    while len(rest) > _TEXT_WIDTH:
        place = _best_break(rest)
        if place is None:
            break
        pieces.append(rest[:place])
        rest = _HANGING_INDENT + rest[place + 1 :]
    return [*pieces, rest]


def _best_break(line: str) -> int | None:
    """The last of the spaces that fit and are inside the fewest brackets. A sign stays with the term after it."""
    depth = 0
    breaks = []
    for place, character in enumerate(line[: _TEXT_WIDTH + 1]):
        if character in "({":
            depth += 1
        elif character in ")}":
            depth -= 1
        elif character == " " and place >= _SHORTEST_PIECE and line[place - 1] not in "+-=":
            breaks.append((-depth, place))
    return max(breaks)[1] if breaks else None
