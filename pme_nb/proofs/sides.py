"""Read the two sides of a claim, so that LaTeX and plain text agree on the names in them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from pme_nb.parsing.characters import with_plain_letters
from pme_nb.parsing.domain import DomainCondition, domain_of
from pme_nb.parsing.doubtful_names import check_e_in_latex, check_names_in_text, check_spelling_in_text
from pme_nb.parsing.latex.names import Context, Numbering
from pme_nb.parsing.latex.parser import looks_like_latex, names_in_latex, read_latex
from pme_nb.parsing.parser import check_length
from pme_nb.parsing.printed import latex_spellings, text_spellings
from pme_nb.parsing.text import parameters_in_text, read_text
from pme_nb.parsing.values import rounding_of, to_formula
from pme_nb.support.errors import PMEError, prefixing_errors
from pme_nb.support.types import FormulaLike, Name
from pme_nb.symbolic.functions import BY_TYPED_NAME, RESERVED_NAMES
from pme_nb.symbolic.names import (
    GREEK_VARIANTS,
    canonical_name,
    loose_name,
    substitute,
    symbols_of,
    without_underscores,
)

_OTHER_SIDE = {"left": "right", "right": "left"}

# The two forms of a Greek letter in Unicode, and LaTeX's name for the second.
_TWIN_LETTERS = (("ϕ", "φ", "varphi"), ("ϵ", "ε", "varepsilon"), ("θ", "ϑ", "vartheta"), ("ρ", "ϱ", "varrho"))

_CALLED_NAME = re.compile(r"([A-Za-z]+)\s*\(")
# TeX ends the exponent of e^2x after one character, which someone who types plain text may not intend.
_LOOSE_EXPONENT = re.compile(r"\^(?:[0-9.]+|[A-Za-z])[^\W_]")
_BARE_PI = re.compile(r"(?<![A-Za-z`])(?:pi|π)(?![\w`])")


@dataclass(frozen=True)
class Side:
    """One side of a claim.

    Attributes
    ----------
    formula : sympy.Expr
        Its exact value.
    domain : tuple of DomainCondition
        What it needs in order to be defined as it was typed, before anything cancelled.
    rounding : float
        The machine epsilon of the coarsest float in it, or 0 if it was given exactly.
    is_rounded_result : bool
        Whether it is a NumPy float, which a computation gives and nobody types, and is not exactly its decimal.
    """

    formula: sp.Expr
    domain: tuple[DomainCondition, ...] = ()
    rounding: float = 0.0
    is_rounded_result: bool = False

    @property
    def expressions(self) -> list[sp.Expr]:
        """The formula and the expressions of its domain, which may hold parameters that the formula has lost."""
        return [self.formula, *(condition.expression for condition in self.domain)]

    def without_known_signs(self, positive: Iterable[sp.Symbol]) -> "Side":
        """The side with sign(x)*|x|^(1/3), the real cube root, written as x^(1/3) if x is among `positive`."""
        if not self.formula.has(sp.sign):
            return self
        stand_ins = {symbol: sp.Dummy(positive=True) for symbol in positive}
        formula = substitute(self.formula, {canonical_name(symbol): dummy for symbol, dummy in stand_ins.items()})
        return replace(self, formula=formula.xreplace({dummy: symbol for symbol, dummy in stand_ins.items()}))

    def renamed(self, meanings: Mapping[str, sp.Expr]) -> "Side":
        """The side with each name in `meanings` replaced."""
        domain = tuple(DomainCondition(substitute(expression, meanings), kind) for expression, kind in self.domain)
        return replace(self, formula=substitute(self.formula, meanings), domain=domain)


def read_sides(
    left: FormulaLike, right: FormulaLike, ranged: Iterable[Name] = (), numbering: Numbering | None = None
) -> tuple[Side, Side]:
    r"""Read both sides. `ranged` are the names that have a range, and so are surely parameters.

    Text is read after a SymPy expression, and LaTeX last, because each borrows names from what is surer.
    `numbering` gives the bounds of a sum that leaves them out.

    >>> [side.formula for side in read_sides(r"\rho_{12}", "2*rho12")]
    [rho12, 2*rho12]
    """
    given = {"left": left, "right": right}
    ranged = [str(name) for name in ranged]
    declared = {canonical_name(name) for name in ranged}
    sides = {which: _read_value(side, which) for which, side in given.items() if not isinstance(side, str)}
    expressions = [side.formula for side in sides.values()]
    names = [*ranged, *(symbol.name for expression in expressions for symbol in expression.free_symbols)]

    typed = {which: side for which, side in given.items() if isinstance(side, str)}
    for which, text in typed.items():
        with _naming(which):
            check_length(text)
    latex_sides = {which for which, text in typed.items() if looks_like_latex(text)}
    if latex_sides:
        latex_sides |= {which for which in typed.keys() - latex_sides if is_bare_latex(typed[which], names)}
    texts = _in_plain_letters(typed, names, latex_sides)
    in_latex = {which: text for which, text in texts.items() if which in latex_sides}
    in_text = {which: text for which, text in texts.items() if which not in latex_sides}

    if in_text:
        sides |= _read_texts(in_text, expressions, declared)
    if in_latex:
        sides |= _read_latex(in_latex, list(sides.values()), declared, numbering)
        _check_printed_alike(expressions, in_latex)
    for which, text in texts.items():
        own = sides[which].expressions
        other = sides[_OTHER_SIDE[which]].expressions
        with _naming(which):
            if which in in_latex:
                check_e_in_latex(text, own, other, declared)
            if not looks_like_latex(typed[which]):
                check_names_in_text(text, own, other, declared)
            if "pi" in declared or "pi" in symbols_of(own):
                _check_for_two_pis(text, other)
    return sides["left"], sides["right"]


def verbatim_names(sides: Iterable[FormulaLike]) -> list[str]:
    """The names that may hold any character: those of SymPy symbols, and those in backticks."""
    names: list[str] = []
    for side in sides:
        names += re.findall("`([^`]*)`", side) if isinstance(side, str) else list(symbols_of([side]))
    return names


def _naming(which: str) -> AbstractContextManager[None]:
    """Say in any error which side it is about."""
    return prefixing_errors(f"In the {which} side")


def _symbols(sides: Iterable[Side]) -> dict[str, sp.Symbol]:
    return symbols_of(expression for side in sides for expression in side.expressions)


def may_be_latex(text: str) -> bool:
    """Whether a side without a command is free of what LaTeX would read otherwise than its author may mean."""
    # LaTeX would take gamma(1 + x) for a product. Text refuses it only if it may as well be a call.
    calls = set(_CALLED_NAME.findall(text)) & (BY_TYPED_NAME.keys() - RESERVED_NAMES - {"beta", "Phi", "Gamma"})
    return not (calls or "`" in text or "**" in text or _LOOSE_EXPONENT.search(text))


def is_bare_latex(text: str, names: Sequence[str]) -> bool:
    """Whether a side such as 2x or p(1-p) fails as text, and may be LaTeX that happens to need no command."""
    if not may_be_latex(text):
        return False
    try:
        read_text(with_plain_letters(text, names, is_latex=False), [canonical_name(name) for name in names])
    except PMEError:
        return True
    return False


def _in_plain_letters(typed: Mapping[str, str], names: Sequence[str], latex_sides: set[str]) -> dict[str, str]:
    """The texts without Unicode's styles. If the claim has both forms of a Greek letter, the second is spelt out."""
    texts = {}
    for which, text in typed.items():
        with _naming(which):
            texts[which] = with_plain_letters(text, names, is_latex=which in latex_sides)
    claim = "".join(texts.values())
    for usual, variant, name in _TWIN_LETTERS:
        if usual in claim and variant in claim:
            texts = {
                which: text.replace(variant, rf"\{name} " if which in latex_sides else name)
                for which, text in texts.items()
            }
    return texts


def _read_value(value: FormulaLike, which: str) -> Side:
    formula = to_formula(value, f"the {which} side")
    is_rounded_result = isinstance(value, np.floating) and formula != sp.Rational(*value.as_integer_ratio())
    return Side(formula, domain_of(formula), rounding_of(value), is_rounded_result)


def _read_texts(texts: Mapping[str, str], expressions: Sequence[sp.Expr], declared: set[str]) -> dict[str, Side]:
    spellings = [spelling for expression in expressions for spelling in text_spellings(expression)]
    parameters = declared | set(symbols_of(expressions))
    for text in texts.values():
        parameters |= parameters_in_text(text)
    sides = {}
    for which, text in texts.items():
        with _naming(which):
            has_own_pi = "pi" in declared and "`pi`" not in text
            sides[which] = Side(*read_text(text, parameters, spellings, has_own_pi))
            check_spelling_in_text(text, declared | set(symbols_of(expressions)))
    return sides


def _read_latex(
    texts: Mapping[str, str], others: Sequence[Side], declared: set[str], numbering: Numbering | None
) -> dict[str, Side]:
    """Read each text twice: first for how it uses its names, and then in the light of the whole claim."""
    symbols = _symbols(others)
    spellings = [spelling for other in others for spelling in latex_spellings(other.formula)]
    powers = [power for other in others for power in other.formula.atoms(sp.Pow)]
    radicands = frozenset(str(power.base) for power in powers if power.exp.is_Rational and not power.exp.is_Integer)
    context = Context(
        declared=frozenset(declared | set(symbols)), spellings=spellings, radicands=radicands, numbering=numbering
    )
    names = {}
    for which, text in texts.items():
        with _naming(which):
            names[which], used = names_in_latex(text, replace(context, used=frozenset()))
        context = replace(context, used=context.used | used)

    sides = {}
    for which, text in texts.items():
        opposite = names.get(_OTHER_SIDE[which], frozenset())
        with _naming(which):
            sides[which] = Side(*read_latex(text, replace(context, opposite=opposite, is_claim=True)))
    meanings = _meanings(set(_symbols(sides.values())), symbols, declared)
    return {which: side.renamed(meanings) for which, side in sides.items()}


def _meanings(names: set[str], symbols: Mapping[str, sp.Symbol], declared: set[str]) -> dict[str, sp.Symbol]:
    r"""The symbols that names in LaTeX stand for, as x_{12} for the other side's x12, and \varphi for phi.

    Two names in LaTeX never come to stand for one symbol.
    """
    meanings = {}
    for name in sorted(names - symbols.keys()):
        twins = [other for other in names if loose_name(other) == loose_name(name)]
        candidates = [other for other in symbols if loose_name(other) == loose_name(name) and other not in names]
        rivals = [other for other in twins if other not in symbols]
        if candidates and (len(candidates) > 1 or len(rivals) > 1):
            raise PMEError(
                f"It is unclear how {', '.join(sorted(rivals))} in LaTeX and {', '.join(candidates)} on the other side "
                "match. Spell them alike."
            )
        has_own_range = without_underscores(name) in map(without_underscores, declared)
        if candidates:
            meanings[name] = symbols[candidates[0]]
        elif name.startswith(tuple(GREEK_VARIANTS)) and len(twins) == 1 and not has_own_range:
            meanings[name] = sp.Symbol(name.removeprefix("var"))
    return meanings


def _check_printed_alike(expressions: Sequence[sp.Expr], in_latex: Mapping[str, str]) -> None:
    """Refuse LaTeX with a name that SymPy prints for two symbols of an expression, such as x1 and x_1."""
    latex = "".join(in_latex.values()).replace(" ", "")
    first_printed_as: dict[str, str] = {}
    for name in symbols_of(expressions):
        printed = sp.latex(sp.Symbol(name)).replace(" ", "")
        first = first_printed_as.setdefault(printed, name)
        if first != name and printed in latex:
            raise PMEError(f"{first} and {name} look the same in LaTeX. Rename one, or give both sides as text.")


def _check_for_two_pis(text: str, other: Sequence[sp.Expr]) -> None:
    """Refuse a bare pi in a claim with a parameter pi, if the other side holds the number."""
    is_bare = _BARE_PI.search(text) and "`pi`" not in text
    if is_bare and any(expression.has(sp.pi) for expression in other):
        raise PMEError("pi may be the number or a parameter. Rename the parameter, or write it as `pi` in plain text.")
