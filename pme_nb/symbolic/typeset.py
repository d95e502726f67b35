"""Formulas as text and as LaTeX, with users' names kept as text."""

import re
from collections.abc import Iterable

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from pme_nb.support.errors import shorten
from pme_nb.support.markup import html_math, latex_text
from pme_nb.symbolic.names import canonical_name, is_reserved

# A name such as beta, x1 or sigma_12, in which LaTeX finds nothing to misread.
ORDINARY_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")

# The start of a typeset name that has several letters. In italics, it would look like a product.
_WORD = re.compile(r"^[A-Za-z][A-Za-z0-9]+")


class MathPrinter(LatexPrinter):
    """Typesets an ordinary name as mathematics, upright if it is a word, and any other as escaped text."""

    beside_e = False  # whether something is named e, so that Euler's number must be written with \exp

    def doprint(self, expr: sp.Basic | float) -> str:
        """`expr` for LaTeX's math mode."""
        if isinstance(expr, sp.Basic) and any(symbol.name == "e" for symbol in expr.atoms(sp.Symbol)):
            self.beside_e = True
        return str(super().doprint(expr))

    def space_between(self, factors: Iterable[sp.Expr]) -> str:
        """What separates `factors`: a dot if several are words, a thin space if one is, and otherwise nothing."""
        bases = (factor.base if factor.is_Pow else factor for factor in factors)
        words = sum(base.is_Symbol and self._print(base).startswith((r"\mathrm", r"\text")) for base in bases)
        if words > 1:
            return r" \cdot "
        return r" \, " if words else " "

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return _positive_first(super()._as_ordered_terms(expr, order))

    def _print_Mul(self, expr: sp.Expr) -> str:
        outer_space = self._settings["mul_symbol_latex"]
        self._settings["mul_symbol_latex"] = self.space_between(expr.args)
        printed = str(super()._print_Mul(expr))
        self._settings["mul_symbol_latex"] = outer_space
        return printed

    def _print(self, expr: object, **options: object) -> str:
        # SymPy's E typesets itself, so it never reaches a method of its own here.
        if expr is sp.E and self.beside_e:
            return r"\exp{\left(1 \right)}"
        return str(super()._print(expr, **options))

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        if not self.beside_e:
            return str(super()._print_ExpBase(expr, exp))
        return str(self._do_exponent(rf"\exp{{\left({self._print(expr.args[0])} \right)}}", exp))

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        if ORDINARY_NAME.fullmatch(canonical_name(expr)):
            name = super()._print_Symbol(sp.Symbol(canonical_name(expr)), style)
            return _WORD.sub(lambda word: rf"\mathrm{{{word[0]}}}", name)
        return rf"\text{{{latex_text(expr.name)}}}"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        if not _is_indicator(expr):
            return str(super()._print_Piecewise(expr))
        return rf"\mathbf{{1}}\left\{{{self._print(expr.args[0].cond)}\right\}}"


class _TextPrinter(StrPrinter):
    """Writes Euler's number as exp(1), because the parser reads `E` as a name, and puts unusual names in backticks."""

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        is_bare = canonical_name(expr).isidentifier() and not is_reserved(expr.name)
        return str(expr.name) if is_bare else f"`{expr.name}`"

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return _positive_first(super()._as_ordered_terms(expr, order))

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        if not _is_indicator(expr):
            return str(self._print_Function(expr))
        comparison = expr.args[0].cond
        return f"({self._print(comparison.lhs)} {comparison.rel_op} {self._print(comparison.rhs)})"


def _positive_first(terms: list[sp.Expr]) -> list[sp.Expr]:
    """The terms of a sum with the first positive one in front, which writes b - a rather than -a + b."""
    if terms[0].could_extract_minus_sign() and terms[-1].is_Number and terms[-1] > 0:
        return terms[::-1]  # rising powers, as in 1 + r - 2*r**2
    for place, term in enumerate(terms):
        if not term.could_extract_minus_sign():
            return [term, *terms[:place], *terms[place + 1 :]]
    return terms


def _is_indicator(formula: sp.Piecewise) -> bool:
    (value, condition), *rest = formula.args
    return bool(value == 1 and condition.is_Relational and rest == [(0, True)])


def text(formula: sp.Basic | float) -> str:
    """`formula` as text that the parser reads back."""
    return str(_TextPrinter().doprint(formula))


def quoted(formula: sp.Basic) -> str:
    """`formula` as text that is short enough for a message."""
    return shorten(text(formula))


def latex(formula: sp.Basic | float, beside_e: bool = False) -> str:
    r"""`formula` for LaTeX's math mode. Euler's number is written with \exp if it holds an e, or is `beside_e`.

    >>> print(latex(sp.Symbol("ρ") + sp.Symbol("5%")))
    \text{5\%} + \rho
    """
    printer = MathPrinter()
    printer.beside_e = beside_e
    return printer.doprint(formula)


def html(formula: sp.Basic | float, beside_e: bool = False) -> str:
    """`formula` for MathJax."""
    return html_math(latex(formula, beside_e))
