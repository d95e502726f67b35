"""The answer to a claim, and a report on several."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import flint
import pandas as pd
import sympy as sp

from pme_nb.support.errors import shorten
from pme_nb.support.markup import html_math, html_table, html_text, text_table
from pme_nb.symbolic import typeset
from pme_nb.symbolic.balls import ball
from pme_nb.symbolic.parts import is_long
from pme_nb.symbolic.shared import SharedFormula

Status = Literal["proved", "refuted", "undecided"]

# The mark and the background colour of each status in HTML.
_BADGES = {"proved": ("✓", "#00704F"), "refuted": ("✗", "#B04A00"), "undecided": ("?", "#666666")}

# These keep a verdict to a few lines. Its attributes hold the exact values in full.
_LONGEST_FORMULA = 400  # characters, past which a formula is cut short
_LONGEST_EXACT_NUMBER = 40  # characters, past which a number is rounded
_ROUNDED_DIGITS = 12

# The sides at a counterexample get the first of these numbers of digits that tells them apart.
_DECIMAL_DIGITS = (6, 12, 20, 40)
_DECIMAL_PRECISION = 4096  # bits, which leaves those digits after much cancellation
_LARGEST_SIMPLE_DENOMINATOR = 100  # such a fraction is as easy to read as its decimal
_LEAST_PLACES_OF_ROUNDING = 2  # with fewer, a near miss is more likely chance

_RELATION_SIGNS = {"==": "=", "<=": "≤", ">=": "≥"}

# The symbol of an index, such as Sh[x1], is read back without the backticks that other unusual names need.
_QUOTED_INDEX = re.compile(r"`((?:Sh|PME|S|ST|Sclos)\[[^`]*\]|Var\(Y\))`")
_INDEX = re.compile(r"(Sh|PME|S|ST|Sclos)\[(.+)\]")


class _IndexPrinter(typeset.MathPrinter):
    """Typesets a symbol such as Sh[x2] with its inputs as a subscript."""

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        index = _INDEX.fullmatch(expr.name)
        if index is None:
            return super()._print_Symbol(expr, style)
        subscript = ",".join(typeset.latex(sp.Symbol(name)) for name in index[2].split(","))
        return rf"\mathrm{{{index[1]}}}_{{{subscript}}}"


@dataclass(frozen=True, repr=False)
class Verdict:
    """The answer of `verify` to one claim. It is true only if the claim is proved.

    Parameters
    ----------
    status, reason, difference, counterexample, values, left, right, relation, links
        The attributes below. `verify` fills them in.

    Attributes
    ----------
    status : {"proved", "refuted", "undecided"}
        "undecided" means that neither a proof nor a counterexample was found.
    reason : str
        A sentence on how the status was reached.
    difference : sympy.Expr
        The left side minus the right side, factored unless it is too large.
    counterexample : dict or None
        For a refuted claim, an exact value of each parameter, by name, at which the claim fails.
    values : tuple of sympy.Expr, or None
        For a refuted claim, the left and the right side at the counterexample.
    left, right : sympy.Expr
        The two sides, as they were read. An index that `Result.verify` found in them is a symbol, such as ``Sh[x1]``.
    relation : str
        How they were claimed to compare.
    links : tuple of Verdict
        For a claim that was typed whole, the verdict on each of its relations. The other attributes are those of the
        first link that is refuted, or else undecided, or else of the first.

    Examples
    --------
    >>> from pme_nb import verify
    >>> verdict = verify("x^2", "x")
    >>> bool(verdict), verdict.status
    (False, 'refuted')
    >>> verdict.counterexample, verdict.values
    ({'x': -1}, (1, -1))
    """

    status: Status
    reason: str
    difference: sp.Expr
    counterexample: Mapping[str, sp.Expr] | None = None
    values: tuple[sp.Expr, sp.Expr] | None = None
    left: sp.Expr | None = None
    right: sp.Expr | None = None
    relation: str = "=="
    links: tuple["Verdict", ...] = ()
    _was_typed: bool = field(default=True, compare=False)  # false if no side was text, so that nothing could be misread

    def __bool__(self) -> bool:
        """True only for a proof."""
        return self.status == "proved"

    def evidence(self, write: Callable[[sp.Expr], str] | None = None, words: Callable[[str], str] = str) -> list[str]:
        """Explain the verdict in a line or two.

        Parameters
        ----------
        write : callable, optional
            Turns a formula into text, as `sympy.latex` does. The default writes plain text, and cuts it short if it is
            long.
        words : callable, default `str`
            Is applied to the `reason`, for example to escape it.

        Returns
        -------
        list of str
            The counterexample if there is one, and otherwise the reason. Unless the claim is proved or the difference
            is a constant or too long to read, a second line gives the difference.

        Examples
        --------
        >>> from pme_nb import verify
        >>> verify("x^2", "x").evidence()[0]
        'At x = -1, the left side is 1 and the right side is -1.'
        """
        if write is None:
            write = _as_text
        if self.counterexample is None or self.values is None:
            lines = [words(self.reason)]
        else:
            lines = [_describe_counterexample(self.counterexample, self.values, write)]
        if self.status != "proved" and self.difference.free_symbols and _is_readable(self.difference):
            lines.append(f"left - right = {write(self.difference)}")
        return lines

    def __repr__(self) -> str:
        reading = _reading(self, _as_text, str) if self._was_typed else []
        return f"{self.status}: " + "\n  ".join([*self.evidence(), *reading])

    def _repr_html_(self) -> str:
        evidence = "<br>".join([*self.evidence(_as_html, html_text), *_reading_in_html(self)])
        return f'<div style="line-height:2">{_badge(self.status)} {evidence}</div>'


class Report(Mapping[Any, Verdict]):
    """The answer to several claims: a read-only mapping from the label of each claim to its `Verdict`.

    It displays as a table, with the evidence for each claim that is not proved. It is true only if there are
    claims and every one is proved.

    Parameters
    ----------
    verdicts : dict
        The verdict for each label, in the order in which to show them.

    Examples
    --------
    >>> from pme_nb import verify_all
    >>> report = verify_all({"double": ("x + x", "2*x"), "square": ("x^2", "x")})
    >>> bool(report)
    False
    >>> [label for label, verdict in report.items() if not verdict]
    ['square']
    """

    def __init__(self, verdicts: Mapping[Any, Verdict]) -> None:
        self._verdicts = dict(verdicts)

    def __getitem__(self, label: Hashable) -> Verdict:
        return self._verdicts[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __bool__(self) -> bool:
        """True only if there are claims, and every one is proved."""
        return len(self) > 0 and all(self.values())

    def to_frame(self) -> pd.DataFrame:
        """Give the verdicts as a data frame.

        Returns
        -------
        pandas.DataFrame
            A row for each label, with the columns "status", "reason", "counterexample" and "difference".

        Examples
        --------
        >>> from pme_nb import verify_all
        >>> report = verify_all({"double": ("x + x", "2*x"), "square": ("x^2", "x")})
        >>> report.to_frame()[["status", "counterexample"]]
                 status counterexample
        double   proved           None
        square  refuted      {'x': -1}
        """
        rows = [
            [verdict.status, verdict.reason, verdict.counterexample, verdict.difference] for verdict in self.values()
        ]
        return pd.DataFrame(rows, index=list(self), columns=["status", "reason", "counterexample", "difference"])

    def _summary(self) -> str:
        counts = Counter(verdict.status for verdict in self.values())
        return ", ".join(f"{count} {status}" for status, count in counts.items()) or "no claims"

    def __repr__(self) -> str:
        rows = []
        for label, verdict in self.items():
            rows.append([verdict.status, str(label)])
            if verdict.status != "proved":
                rows += [["", f"  {line}"] for line in verdict.evidence()]
            if verdict.links:
                rows += [["", f"  {line}"] for line in _reading(verdict, _as_text, str)]
        return f"{text_table(['Verdict', 'Claim'], rows)}\n{self._summary()}"

    def _repr_html_(self) -> str:
        rows = []
        for label, verdict in self.items():
            # The link at fault comes last, next to the evidence that speaks of its two sides.
            lines = [f"<b>{html_text(label)}</b>", *reversed(_reading_in_html(verdict))]
            if verdict.status != "proved":
                lines += verdict.evidence(_as_html, html_text)
            rows.append([_badge(verdict.status), "<br>".join(lines)])
        return f"{html_table(['Verdict', 'Claim'], rows)}<div>{self._summary()}</div>"


def _describe_counterexample(
    point: Mapping[str, sp.Expr], values: tuple[sp.Expr, sp.Expr], write: Callable[[sp.Expr], str]
) -> str:
    coordinates = ", ".join(f"{write(sp.Symbol(name))} = {write(value)}" for name, value in point.items())
    opening = f"At {coordinates}, the" if point else "The"
    decimals = _decimals(values)
    places = 0 if point else _places_of_rounding(values)
    if not places:
        decimals = [None if _is_simple(value) else own for value, own in zip(values, decimals, strict=True)]
    left, right = (_as_number(*pair, write) for pair in zip(values, decimals, strict=True))
    agreement = f" They agree to {places} decimals, but are not equal." if places else ""
    return f"{opening} left side is {left} and the right side is {right}.{agreement}"


def _places_of_rounding(values: tuple[sp.Expr, sp.Expr]) -> int:
    """The decimal places of one value, if it is the other one rounded to them. Otherwise 0.

    >>> _places_of_rounding((sp.Rational(4, 13), sp.Rational("0.3077")))
    4
    """
    gap = _decimal(values[0] - values[1], _DECIMAL_DIGITS[0])
    if gap in (None, "0"):
        return 0
    for value in values:
        places = next((places for places in range(_ROUNDED_DIGITS) if (value * 10**places).is_Integer), 0)
        if places >= _LEAST_PLACES_OF_ROUNDING and abs(sp.Float(gap)) <= 10**-places / 2:
            return places
    return 0


def _is_simple(value: sp.Expr) -> bool:
    return bool(value.is_Rational and value.q <= _LARGEST_SIMPLE_DENOMINATOR and not _is_long_number(value))


def _decimals(values: tuple[sp.Expr, sp.Expr]) -> list[str | None]:
    """Both values as decimals, with enough digits to tell them apart if a few more can."""
    for digits in _DECIMAL_DIGITS:
        decimals = [_decimal(value, digits) for value in values]
        if decimals[0] != decimals[1]:
            return decimals
    return [_decimal(value, _DECIMAL_DIGITS[0]) for value in values]


def _decimal(value: sp.Expr, digits: int) -> str | None:
    with flint.ctx.workprec(_DECIMAL_PRECISION):
        enclosure = ball(value, {})
        if enclosure.is_finite():
            return "0" if enclosure.contains(0) else str(enclosure.str(digits, radius=False))
    rounded = value.evalf(digits)
    return str(rounded) if rounded.is_Float else None


def _as_number(value: sp.Expr, decimal: str | None, write: Callable[[sp.Expr], str]) -> str:
    """An exact value with its decimal, if it has one. A long value shows nothing else."""
    if decimal is None:
        return write(value)
    if value.has(SharedFormula, sp.Float) or _is_long_number(value):
        return f"about {decimal}"
    return f"{write(value)} (about {decimal})"


def _reading(verdict: Verdict, write: Callable[[sp.Expr], str], sign: Callable[[str], str]) -> list[str]:
    """The line that shows how the claim was read, if the verdict has its sides, and any link of a chain at fault."""
    if verdict.left is None or verdict.right is None:
        return []
    own = f"{write(verdict.left)} {sign(verdict.relation)} {write(verdict.right)}"
    if len(verdict.links) <= 1:
        return [f"read as: {own}"]
    links = [f"{write(link.left)} {sign(link.relation)} {write(link.right)}" for link in verdict.links]
    chain = f"read as: {', and '.join(links)}"
    return [chain] if verdict else [f"in the link: {own}", chain]


def _reading_in_html(verdict: Verdict) -> list[str]:
    return _reading(verdict, _as_html, lambda relation: html_text(_RELATION_SIGNS.get(relation, relation)))


def _badge(status: Status) -> str:
    mark, colour = _BADGES[status]
    style = f"background:{colour};color:white;padding:2px 8px;border-radius:4px;white-space:nowrap"
    return f'<span style="{style}">{mark} {status}</span>'


def _is_readable(formula: sp.Expr) -> bool:
    # Counting nodes first saves printing a huge formula only to measure it.
    return not is_long(formula, _LONGEST_FORMULA) and len(typeset.text(formula)) <= _LONGEST_FORMULA


def _is_long_number(value: sp.Expr) -> bool:
    return bool(value.is_number and len(str(value)) > _LONGEST_EXACT_NUMBER)


def _as_text(value: sp.Expr) -> str:
    if _is_long_number(value):
        return f"about {value.evalf(_ROUNDED_DIGITS)}"
    return shorten(_QUOTED_INDEX.sub(r"\1", typeset.text(value)), _LONGEST_FORMULA)


def _as_html(value: sp.Expr) -> str:
    """A formula typeset for MathJax. A fraction, and anything that is rounded or cut short, stays plain text."""
    if value.is_Rational:
        return _as_text(value)
    if _is_long_number(value) or len(str(value)) > _LONGEST_FORMULA:
        return html_text(_as_text(value))
    return html_math(_IndexPrinter().doprint(value))
