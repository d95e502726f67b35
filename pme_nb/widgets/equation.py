"""A model as an equation, with its terms and factors in the order in which they were typed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import sympy as sp

from pme_nb.models.model import FormulaModel, LinearModel, VectorModel
from pme_nb.parsing.model_text import read_model
from pme_nb.support.errors import PMEError
from pme_nb.support.markup import html_math, html_text
from pme_nb.symbolic.names import canonical_name, loose_name
from pme_nb.symbolic.typeset import MathPrinter

# Each term is parsed again to find its place. Past this many characters, the order of the names alone is used.
_LONGEST_TEXT_TO_SPLIT = 3_000

# A sign after one of these belongs to a factor or a number, as in a*-b or 1e-3, and starts no term.
_BEFORE_A_UNARY_SIGN = re.compile(r"([*/^]|\d[eE])\s*$")

# The equations of more outputs would push the picture off the screen.
_MOST_EQUATIONS = 4


def heading(
    model: FormulaModel | LinearModel | VectorModel, typed: object, names: Sequence[str], beside_e: bool
) -> str:
    """The equation of a model as HTML, or a line for each of its first few outputs."""
    if not isinstance(model, VectorModel):
        return html_math(equation(model.formula, typed, names, beside_e))
    texts = list(typed.values()) if isinstance(typed, Mapping) else typed if isinstance(typed, list | tuple) else []
    lines = []
    for position, (label, output) in enumerate(islice(model.outputs.items(), _MOST_EQUATIONS)):
        text = texts[position] if texts else None
        lines.append(f"{html_text(label)}: {html_math(equation(output.formula, text, names, beside_e))}")
    if len(model.outputs) > _MOST_EQUATIONS:
        lines.append(f"and {len(model.outputs) - _MOST_EQUATIONS:,} more")
    return "<br>".join(lines)


def equation(formula: sp.Expr, typed: object, names: Sequence[str], beside_e: bool = False) -> str:
    r"""`Y = formula` in LaTeX. `typed` is the model as the user gave it, and `names` are those of the inputs.

    What is printed is always `formula` itself. The text only decides the order.

    >>> text = "x2*b + a*x1"
    >>> equation(read_model(text, ["x1", "x2"]), text, ["x1", "x2"])
    'Y = x_{2} b + a x_{1}'
    """
    printer = _InTypedOrder(typed if isinstance(typed, str) else "", names)
    printer.beside_e = beside_e
    return f"Y = {printer.doprint(formula)}"


class _InTypedOrder(MathPrinter):
    """Orders by `text`. Where that says nothing, terms follow the order of the inputs `names`."""

    def __init__(self, text: str, names: Sequence[str]) -> None:
        super().__init__()
        self._text = text
        self._input_places = {canonical_name(name): place for place, name in enumerate(names)}
        self._negative_openers: set[sp.Expr] = set()
        self._term_texts: dict[sp.Expr, str] = {}
        self._term_orders: dict[frozenset[sp.Expr], list[sp.Expr]] = {}
        if len(text) <= _LONGEST_TEXT_TO_SPLIT:
            for term_texts in _sums_in(re.sub(r"^[^=<>(]*=(?!=)", "", text)):
                self._note_sum(term_texts, names)

    def _note_sum(self, term_texts: Sequence[str], names: Sequence[str]) -> None:
        order: list[sp.Expr] = []
        for text in term_texts:
            try:
                parsed = read_model(text, names)
            except PMEError:
                continue  # a piece of LaTeX may mean nothing by itself
            for term in sp.Add.make_args(parsed):
                if not order and term.could_extract_minus_sign():
                    self._negative_openers.add(term)
                order.append(_shape(term))
                self._term_texts.setdefault(_shape(term), text)
        self._term_orders.setdefault(frozenset(order), order)

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = list(super()._as_ordered_terms(expr, order))
        shapes = frozenset(map(_shape, terms))
        typed = self._term_orders.get(shapes)
        if typed is None:
            typed = next((found for known, found in self._term_orders.items() if shapes <= known), None)
        if typed is not None:
            in_order = sorted(terms, key=lambda term: typed.index(_shape(term)))
            # SymPy may have turned the sum around, as it writes sin(y - x) as -sin(x - y).
            is_turned = in_order[0].could_extract_minus_sign() and in_order[0] not in self._negative_openers
            return terms if is_turned else in_order
        if self._text:
            return sorted(terms, key=lambda term: _places(term, self._text)[::-1] or [len(self._text)])
        return sorted(terms, key=self._inputs_in)

    def _inputs_in(self, term: sp.Expr) -> list[int]:
        names = map(canonical_name, term.free_symbols)
        return sorted(self._input_places[name] for name in names if name in self._input_places)

    def _print_Relational(self, expr: sp.Rel) -> str:
        left, right = (_places(side, self._text)[:1] or [len(self._text)] for side in expr.args)
        return str(super()._print_Relational(expr.reversed if right < left else expr))

    def _print_Max(self, expr: sp.Expr, exp: str | None = None) -> str:
        arguments = sorted(sp.ordered(expr.args), key=lambda part: _places(part, self._text)[:1] or [len(self._text)])
        call = rf"\{expr.func.__name__.lower()}\left({', '.join(map(self._print, arguments))}\right)"
        return str(self._do_exponent(call, exp))

    _print_Min = _print_Max

    def _print_Mul(self, expr: sp.Expr) -> str:
        coefficient, shape = expr.as_coeff_Mul(rational=True)
        text = self._term_texts.get(_shape(expr), self._text)
        factors = sorted(shape.as_ordered_factors(), key=lambda factor: _places(factor, text)[:1])
        above = [factor for factor in factors if not _is_reciprocal(factor)]
        below = [1 / factor for factor in factors if _is_reciprocal(factor)]
        sign = "- " if coefficient < 0 else ""
        if not below and coefficient.q == 1:
            return sign + self._side(abs(coefficient.p), above, is_alone=False)
        return rf"{sign}\frac{{{self._side(abs(coefficient.p), above)}}}{{{self._side(coefficient.q, below)}}}"

    def _side(self, number: int, factors: list[sp.Expr], is_alone: bool = True) -> str:
        """A product with no division in it. One factor that `is_alone` above or below a line needs no brackets."""
        if number != 1 or not factors:
            factors = [sp.Integer(number), *factors]
        if is_alone and len(factors) == 1:
            return str(self._print(factors[0]))
        first, *others = (
            rf"\left({self._print(factor)}\right)" if self._needs_mul_brackets(factor) else self._print(factor)
            for factor in factors
        )
        space = self.space_between(factors)
        return str(first) + "".join((r" \cdot " if other[0].isdigit() else space) + other for other in others)


def _shape(term: sp.Expr) -> sp.Expr:
    """A term without its numeric coefficient, which SymPy may have merged with another."""
    return term.as_coeff_Mul()[1]


def _is_reciprocal(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def _places(formula: sp.Expr, text: str) -> list[int]:
    """Where each name in `formula` first stands among the words of `text`, in ascending order."""
    joined = re.sub(r"_\{(\w+)\}", r"\1", canonical_name(text))
    words = [loose_name(word) for word in re.findall(r"[^\W\d]\w*", joined)]
    names = map(loose_name, formula.free_symbols)
    return sorted(words.index(name) for name in names if name in words)


def _sums_in(text: str) -> Iterator[list[str]]:
    """The texts of the terms of each sum in `text`, at any depth of brackets."""
    open_sums = [[0]]  # for each open bracket, where its terms start
    for place, character in enumerate(text + ")"):
        if character in "([{":
            open_sums.append([place + 1])
        elif character in "+-" and open_sums and not _BEFORE_A_UNARY_SIGN.search(text[:place]):
            open_sums[-1].append(place)
        elif character in ")]},<>" and open_sums:
            starts = open_sums.pop()
            terms = [text[start:end] for start, end in zip(starts, [*starts[1:], place], strict=True)]
            yield [term.strip().removesuffix(r"\right") for term in terms if term.strip()]
            if character in ",<>":
                open_sums.append([place + 1])
