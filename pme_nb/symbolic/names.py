"""Symbols are matched by name, and a Greek letter is the same name as its spelling."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import sympy as sp

from pme_nb.support.errors import PMEError, unknown_name
from pme_nb.support.markup import GREEK_COMMANDS
from pme_nb.symbolic.functions import RESERVED_NAMES

T = TypeVar("T")

# The standardized input, X = loc + scale * Z, in densities. As a dummy, it cannot clash with a symbol of the user.
Z = sp.Dummy("z", real=True)


_VARIANT_LETTERS = {"ϵ": "epsilon", "ϑ": "theta", "ϕ": "phi", "ϱ": "rho", "µ": "mu"}
GREEK = GREEK_COMMANDS | _VARIANT_LETTERS

# LaTeX's second forms of Greek letters, each with the name of the first form.
GREEK_VARIANTS = {f"var{name}": name for name in ("epsilon", "theta", "phi", "rho", "kappa", "sigma")}

_SUBSCRIPT_DIGITS = dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
_SPELL_OUT = str.maketrans(GREEK | _SUBSCRIPT_DIGITS)


def canonical_name(name: object) -> str:
    """What two spellings of one name have in common.

    >>> canonical_name("ρ₁") == canonical_name(sp.Symbol("rho1", real=True))
    True
    """
    text = name.name if isinstance(name, sp.Symbol) else str(name)
    return unicodedata.normalize("NFC", text).translate(_SPELL_OUT)


def without_underscores(name: object) -> str:
    """The spelling that LaTeX's x_{12} and plain text's x12 have in common."""
    return canonical_name(name).replace("_", "")


def loose_name(name: object) -> str:
    r"""What the spellings have in common that LaTeX may use for a name, such as \varphi_{1,2} for phi12.

    >>> loose_name("varphi_1_2")
    'phi12'
    """
    text = without_underscores(name)
    for variant, usual in GREEK_VARIANTS.items():
        if text.startswith(variant):
            return usual + text.removeprefix(variant)
    return text


def is_reserved(name: str) -> bool:
    """Whether formula text reads `name` as something other than a symbol, unless it stands in backticks."""
    return name in RESERVED_NAMES or name in ("pi", "π") or name.lower() in ("nan", "inf", "oo")


def symbols_of(formulas: Iterable[object]) -> dict[str, sp.Symbol]:
    """One symbol for each canonical name in `formulas`, sorted by name. A symbol with assumptions wins."""
    found: set[sp.Symbol] = set()
    for formula in formulas:
        if isinstance(formula, sp.Basic):
            found |= formula.free_symbols
    chosen: dict[str, sp.Symbol] = {}
    for symbol in sorted(found, key=_by_name_then_assumptions):
        chosen.setdefault(canonical_name(symbol), symbol)
    return chosen


def is_plain(symbol: sp.Symbol) -> bool:
    """Whether `symbol` is what its name alone would make: it has no assumptions and is no dummy."""
    return bool(symbol == sp.Symbol(symbol.name))


def _by_name_then_assumptions(symbol: sp.Symbol) -> tuple[object, ...]:
    return canonical_name(symbol), is_plain(symbol), sp.default_sort_key(symbol)


def substitute(formula: T, values: Mapping[str, sp.Expr | float]) -> T:
    """`formula` with each symbol whose canonical name is in `values` replaced. Plain numbers pass through."""
    if not isinstance(formula, sp.Basic):
        return formula
    names = {symbol: canonical_name(symbol) for symbol in formula.free_symbols}
    return formula.xreplace({symbol: values[name] for symbol, name in names.items() if name in values})


def real_dummies(symbols: set[sp.Symbol]) -> dict[sp.Symbol, sp.Dummy]:
    """A real stand-in for each symbol. SymPy takes a symbol without assumptions to be complex."""
    ordered = sorted(symbols, key=sp.default_sort_key)
    return {symbol: sp.Dummy(symbol.name, **{"real": True, **symbol.assumptions0}) for symbol in ordered}


def contradicts(value: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether `value` is known to break an assumption of `symbol`, such as being positive."""
    for fact, assumed in symbol.assumptions0.items():
        actual = getattr(value, f"is_{fact}")  # None where SymPy cannot tell
        if actual is not None and actual != assumed:
            return True
    return False


def match_parameters(values: Any, parameters: Iterable[sp.Symbol]) -> dict[str, Any]:
    """A user's dict from parameters to values, checked against `parameters` and keyed by canonical name."""
    if not hasattr(values, "items"):
        raise PMEError(f'Give parameters as a dict, such as {{"rho": 0.5}}, not as a {type(values).__name__}.')
    known = {canonical_name(parameter): parameter for parameter in parameters}
    matched: dict[str, Any] = {}
    for name, value in values.items():
        key = canonical_name(name)
        if key not in known:
            raise unknown_name("parameter", str(name), known.values())
        if key in matched:
            raise PMEError(f"The parameter {name} is given twice.")
        matched[key] = value
    return matched
