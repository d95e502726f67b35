"""A model as it is typed in a paper: text or LaTeX, perhaps after `Y =`, with its own spelling of the inputs."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import sympy as sp

from pme_nb.parsing.characters import with_plain_letters
from pme_nb.parsing.latex.names import Context, Numbering, stem_of
from pme_nb.parsing.latex.parser import looks_like_latex, names_in_latex, read_latex
from pme_nb.parsing.latex.tokens import BLANK
from pme_nb.parsing.printed import name_spellings
from pme_nb.parsing.text import parse
from pme_nb.support.errors import PMEError, listing, prefixing_errors
from pme_nb.symbolic.names import canonical_name, loose_name, without_underscores

# The left side of the equation, such as "Y =", "\hat{y} :=" or "Y = f(X_1, X_2) =".
_OUTPUT = re.compile(
    rf"""
    (?P<name> \\(?:hat|widehat|tilde|mathcal|mathrm|text)\s*(?:\{{\w+\}}|\w) | \\?[^\W\d]\w*+ (?:\{{\w+\}})? )
    (?: \s*(?:\\left)?\( (?P<arguments>[^()=+*/^<>-]*) \) )?
    {BLANK}*+ (?: :?=(?!=) | \\coloneqq )
    """,
    re.VERBOSE,
)
_BLANKS = re.compile(rf"{BLANK}*+", re.VERBOSE)
_SUBSCRIPTED_LETTER = re.compile(r"[A-Za-z]_[0-9]+")
_SUBSCRIPT = re.compile(r"(?<![A-Za-z])[A-Za-z]_[0-9]")


def read_model(text: str, input_names: Collection[str], parameter_names: Collection[str] = ()) -> sp.Expr:
    r"""Read a model, in the names of its inputs and of the law's parameters.

    >>> read_model(r"Y = X_1 + \rho_{12} e^{X_2}", ["X1", "X2"], ["rho12"])
    X1 + rho12*exp(X2)
    >>> read_model("f(X_1, X_2) = a*X_1*X_2", ["x1", "x2"])
    a*x1*x2
    """
    with prefixing_errors("In the model"):
        body, outputs = _without_output(text)
        formula = _read(body, list(input_names), list(parameter_names), has_output=bool(outputs))
        names = {loose_name(name) for name in (*formula.free_symbols, *input_names)}
        if repeated := sorted(outputs & names):
            raise PMEError(f"{listing(repeated)} stands for the output, so it cannot be an input or a parameter too.")
    return formula


def is_typed_as_in_a_paper(text: str) -> bool:
    """Whether a model is LaTeX, or names its output."""
    return looks_like_latex(text) or bool(_without_output(text)[1])


def _without_output(text: str) -> tuple[str, set[str]]:
    """`text` with blanks for its left sides, so that errors point at the right place, and the names of these."""
    outputs = set()
    position = 0
    while (blanks := _BLANKS.match(text, position)) and (output := _OUTPUT.match(text, blanks.end())):
        name = loose_name(re.sub(r"[\\{}\s]", "", output["name"]))
        outputs.add(name if output["arguments"] is None else f"{name}()")
        position = output.end()
        text = text[: output.start()] + " " * len(output[0]) + text[position:]
    return text, outputs


def _read(text: str, inputs: list[str], parameters: list[str], has_output: bool) -> sp.Expr:
    if looks_like_latex(text):
        return _read_latex(text, inputs, parameters)
    try:
        formula = parse(
            with_plain_letters(text, [*inputs, *parameters], is_latex=False) if has_output else text, inputs
        )
    except PMEError as error:
        # "Y = X_1 + 2 X_2" is LaTeX without a command. Elsewhere, a missing operator is more likely a slip.
        if "*" in text or "`" in text or not (has_output or _SUBSCRIPT.search(text)):
            raise
        try:
            return _read_latex(text, inputs, parameters)
        except PMEError:
            raise error from None
    names = {symbol.name for symbol in formula.free_symbols} - set(parameters)
    matches = _matches(names, inputs, [], without_underscores)
    if not has_output:
        if _has_only_implicit_products(text, names, inputs):
            return _read_latex(text, inputs, parameters)
        return _renamed(formula, matches)

    own_spellings = {canonical_name(name): name for name in (*inputs, *parameters)}
    matches |= {name: own_spellings[canonical_name(name)] for name in names if canonical_name(name) in own_spellings}
    unknown = sorted(name for name in names - matches.keys() if f"`{name}`" not in text)
    if "e" in unknown and any(power.base == sp.Symbol("e") for power in formula.atoms(sp.Pow)):
        raise PMEError("e may be Euler's number or a parameter. Write exp(x), or `e` in backticks for a parameter.")
    if "*" not in text and any(_ends_with_input(name, inputs) for name in unknown):
        return _read_latex(text, inputs, parameters)
    numbered = [name for name in inputs if canonical_name(name)[-1:].isdigit()]
    if products := [name for name in unknown if _ends_with_input(name, numbered)]:
        raise PMEError(f"{listing(products)} may be a product. Write * in a product, or put a name in backticks.")
    return _renamed(formula, matches)


def _has_only_implicit_products(text: str, names: set[str], inputs: list[str]) -> bool:
    """Whether text without a * has X_1X_2, or has aX_1 and would otherwise hold no input at all."""
    if "*" in text or "`" in text:
        return False
    known = {without_underscores(name).casefold() for name in inputs}
    others = [name for name in names if without_underscores(name).casefold() not in known]
    for name in others:
        factors = _SUBSCRIPTED_LETTER.findall(name)
        if not factors or not known.issuperset(without_underscores(factor).casefold() for factor in factors):
            continue
        if "".join(factors) == name or (len(others) == len(names) and name[1:] == "".join(factors)):
            return True
    return False


def _numbering(inputs: list[str]) -> Numbering | None:
    """The numbering of inputs that are one stem with the numbers 1 to d."""
    names = {without_underscores(name) for name in inputs}
    stem = stem_of(min(names, default=""))
    if not inputs or names != {f"{stem}{number}" for number in range(1, len(inputs) + 1)}:
        return None
    return Numbering(len(inputs), stem)


def _ends_with_input(name: str, inputs: list[str]) -> bool:
    """Whether `name` looks like a factor before an input, as aX_1 does, but not b_X1."""
    joined = re.sub("_(?=[0-9])", "", canonical_name(name)).casefold()
    endings = [without_underscores(other).casefold() for other in inputs]
    return any(joined != end and joined.endswith(end) and not joined.endswith(f"_{end}") for end in endings)


def _read_latex(text: str, inputs: list[str], parameters: list[str]) -> sp.Expr:
    known = [*inputs, *parameters]
    text = with_plain_letters(text, known, is_latex=True)
    declared = {canonical_name(name) for name in known}
    context = Context(
        declared=frozenset(declared), spellings=name_spellings(map(sp.Symbol, known)), numbering=_numbering(inputs)
    )
    names, used = names_in_latex(text, context)
    declared |= _matches(names, inputs, parameters, loose_name).keys()
    context = replace(context, declared=frozenset(declared), used=used, is_claim=True, is_model=True)
    formula = read_latex(text, context).formula
    names = frozenset(symbol.name for symbol in formula.free_symbols)
    stems = {stem_of(loose_name(name)) for name in inputs}
    for name in names - declared:
        if name.endswith("bar") and name.removesuffix("bar") in stems - declared:
            raise PMEError(rf"\bar{{{name.removesuffix('bar')}}} may be the mean of the inputs. Write it out as a sum.")
    own_spellings = {canonical_name(name): name for name in known}
    return _renamed(formula, own_spellings | _matches(names, inputs, parameters, loose_name))


def _matches(
    names: Collection[str], inputs: list[str], parameters: list[str], key: Callable[[str], str]
) -> dict[str, str]:
    """The input or parameter for each of `names` that spells it another way.

    A subscript may differ in case, and so may the one letter before it in the name of an input.
    """
    typed = {canonical_name(name) for name in names}
    exact = set()
    by_spelling: dict[str, list[str]] = {}
    for name in dict.fromkeys([*inputs, *parameters]):
        exact.add(canonical_name(name))
        by_spelling.setdefault(key(name).casefold(), []).append(name)

    matches: dict[str, str] = {}
    for name in sorted(names):
        if canonical_name(name) in exact:
            continue
        similar = by_spelling.get(key(name).casefold(), [])
        candidates = [other for other in similar if key(other) == key(name)]
        stem, _, subscript = canonical_name(name).partition("_")
        if subscript and not candidates:
            candidates = [
                other for other in similar if key(other).startswith(stem) or (len(stem) == 1 and other in inputs)
            ]
        if not candidates:
            continue
        if len(candidates) > 1:
            raise PMEError(f"{name} may stand for any of {listing(candidates)}. Spell it as one of them.")
        if canonical_name(candidates[0]) in typed or candidates[0] in matches.values():
            raise PMEError(f"{name} is one of two spellings of {candidates[0]}. Spell them alike, or rename one.")
        matches[name] = candidates[0]
    return matches


def _renamed(formula: sp.Expr, names: dict[str, str]) -> sp.Expr:
    return formula.xreplace({sp.Symbol(typed): sp.Symbol(name) for typed, name in names.items() if typed != name})
