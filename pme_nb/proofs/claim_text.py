"""Cut pasted text into claims, and each claim into its sides and relations. No formula is read here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pme_nb.parsing.latex.parser import looks_like_latex
from pme_nb.parsing.latex.tokens import EQUATION_NUMBER
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge, shorten

_RELATIONS = {
    **dict.fromkeys(("=", "=="), "=="),
    **dict.fromkeys(("<", r"\lt"), "<"),
    **dict.fromkeys((">", r"\gt"), ">"),
    **dict.fromkeys(("<=", "≤", "⩽", "≦", r"\le", r"\leq", r"\leqq", r"\leqslant"), "<="),
    **dict.fromkeys((">=", "≥", "⩾", "≧", r"\ge", r"\geq", r"\geqq", r"\geqslant"), ">="),
}
_NOT_EQUAL = "Claim < or > instead, or check the equality: its counterexample is a point at which the sides differ."
_APPROXIMATE = "It does not say how close the sides are. Claim a bound instead, such as abs(a - b) < 0.01."
_LIMIT = "Take the limit with Result.limit, and claim an equality."
_OTHER = "Write one of =, <, <=, > and >=, and give any range in where."
_ADVICE_BY_REFUSED_SIGN = {
    **dict.fromkeys(("!=", "<>", "≠", r"\ne", r"\neq"), _NOT_EQUAL),
    **dict.fromkeys(("≈", "≃", "≅", "~=", r"\approx", r"\simeq", r"\sim", r"\cong", r"\ll", r"\gg"), _APPROXIMATE),
    "±": "Claim a bound instead, such as abs(a - b) < 0.01, or each sign by itself.",
    **dict.fromkeys(("->", "→", r"\to", r"\rightarrow", r"\longrightarrow", r"\xrightarrow"), _LIMIT),
    **dict.fromkeys((":=", "=>", "=<", "≡", "∈", r"\equiv", r"\propto", r"\in", r"\forall", r"\not"), _OTHER),
    **dict.fromkeys((r"\implies", r"\iff", r"\Rightarrow", r"\Leftrightarrow", r"\nleq", r"\ngeq"), _OTHER),
}

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_ENVIRONMENT = r"(?:equation|align|aligned|flalign|gather|gathered|multline|split|eqnarray|displaymath|subequations)"
_ENVIRONMENT_WITH_ARGUMENT = r"(?:tabular|array|alignat|alignedat)"
_TOKEN = re.compile(
    rf"""
    (?P<dropped>
        \\(?:label|tag|caption)\*?\s*{_GROUP} | \\(?:begin|end)\{{(?:table\*?|center)\}}(?:\[[htbpH!]+\])?
        | \\(?:nonumber|notag|toprule|midrule|bottomrule|hline|centering|displaystyle)(?![A-Za-z])
    )
    | (?P<stop>
        \\(?:begin|end)\{{{_ENVIRONMENT}\*?\}} | \\end\{{{_ENVIRONMENT_WITH_ARGUMENT}\*?\}}
        | \\begin\{{{_ENVIRONMENT_WITH_ARGUMENT}\*?\}}(?:\[[tbc]\])?\s*{_GROUP}
        | \$ | \\[()\[\]] | ; | (?<![0-9]), | ,(?![0-9])
        | \.(?=\s*(?:\Z|\n|[$&]|\\(?:[\\\])]|q?quad|end|label|tag|no)))
        | \\(?:text|textrm|mbox)\{{\s*(?:and|[.,;])\s*\}}
    )
    | (?P<row>\\\\\*?(?:\[-?[0-9.]+(?:pt|mm|cm|em|ex)\])?)
    | (?P<line>\n)
    | (?P<column>&)
    | (?P<gap>\\(?:q?quad|hfill)(?![A-Za-z]) | \\hspace\*?\{{[^{{}}]*\}})
    | (?P<space>[^\S\n]+ | ~(?!=) | \\[,;:!\ ] | \{{\}})
    | (?P<opening>\\begin\{{[a-zA-Z*]+\}} | \\?\{{ | [(\[] | \\lbrace | \\lbrack)
    | (?P<closing>\\end\{{[a-zA-Z*]+\}} | \\?\}} | [)\]] | \\rbrace | \\rbrack)
    | (?P<other>`[^`]*` | \\(?:left|right)\. | \\[A-Za-z]+ | \\. | [<>=!:~]= | =[<>] | <> | -> | .)
    """,
    re.VERBOSE,
)
_REMARK = re.compile(
    r"\\(?:text|textrm|textit|mathrm|mbox)\{\s*((?:for|if|where|when|whenever|with|provided)(?![\w\\])[^{}]*)\}\Z"
)
_MEMBERSHIPS = (r"\in", "∈")
_INTERVAL = re.compile(r"\s*(?:\\left)?([(\[])([^,]+),([^,]+?)(?:\\right)?([)\]])\s*")
_INFINITY = re.compile(r"\s*([-+]?)\s*(?:\\infty|∞|oo|inf)\s*")
_BOX = re.compile(rf"\\boxed\s*({_GROUP})")
_SEPARATORS = ("stop", "row", "line", "column", "gap")
_OPERATORS = ("+", "-", "−", "*", "/", "^", "×", "·", r"\times", r"\cdot")

# A percent sign straight after a digit is more likely a percentage, which the reader of formulas refuses.
_COMMENT = re.compile(r"(?:(?<![0-9\\])|(?<=\\\\))%.*")
_WHOLE_LINE_COMMENT = re.compile(r"^[ \t]*[%#].*", re.MULTILINE)

# Where one of these shows, the text is laid out by TeX, for which the end of a line is only a space.
_TEX_LAYOUT = re.compile(r"\\\\|\\begin|\\\[|\$")


@dataclass(frozen=True)
class TypedClaim:
    """A claim as it was typed, with one more side than it has relations.

    Attributes
    ----------
    sides : tuple of str
        The formulas, still as text.
    relations : tuple of str
        What stands between them, each "==", "<", "<=", ">" or ">=".
    label : str
        The claim on one line, without its layout.
    is_latex : bool
        Whether it comes from LaTeX, which a side such as ``2ab`` does not show by itself.
    shares_a_row : bool
        Whether it follows another claim in its row, where a condition on that claim could stand too.
    """

    sides: tuple[str, ...]
    relations: tuple[str, ...]
    label: str
    is_latex: bool
    shares_a_row: bool


@dataclass(frozen=True)
class _Piece:
    """A run of tokens, in which a whole bracket is one token, and the kinds of separator before it."""

    tokens: tuple[str, ...]
    separators: tuple[str, ...]

    @property
    def text(self) -> str:
        return "".join(self.tokens)

    @property
    def has_relation(self) -> bool:
        return any(token in _RELATIONS or token in _MEMBERSHIPS for token in self.tokens)


def split_claims(text: str, reads_intervals: bool = False) -> list[TypedClaim]:
    r"""The claims in a line, several lines, or a LaTeX environment. There is at least one.

    With `reads_intervals`, x \in [0, 1] is the chain 0 <= x <= 1. Among free parameters it is more likely a range.

    >>> [claim.label for claim in split_claims(r"a &= b \\ &\quad + c, & 0 &\le x < 1. \label{last}")]
    ['a = b + c', '0 \\le x < 1']
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise TooLarge(f"The claims are past the limit of {limits.FORMULA_LENGTH:,} characters. Give fewer at a time.")
    text = _WHOLE_LINE_COMMENT.sub("", text)
    is_latex = looks_like_latex(text) or "&" in text
    if is_latex:
        text = _BOX.sub(_unboxed, _COMMENT.sub("", text))
    has_layout = bool(_TEX_LAYOUT.search(text))

    pieces = _without_equation_numbers(list(_pieces(text, reads_intervals)))
    joined: list[_Piece] = []
    for piece, following in zip(pieces, [*pieces[1:], None], strict=False):
        if joined and _continues(joined[-1], piece, following, has_layout):
            joined[-1] = replace(joined[-1], tokens=(*joined[-1].tokens, " ", *piece.tokens))
        else:
            joined.append(piece)
    if not joined:
        raise PMEError('There is no claim in the text. Write one such as "a = b".')
    claims = [_as_claim(piece, is_latex and (has_layout or _shows_latex(piece))) for piece in joined]
    return [replace(claims[0], shares_a_row=False), *claims[1:]]


def _unboxed(box: re.Match[str]) -> str:
    """A box around a whole claim is only layout. Around a part of a formula, it also groups."""
    inside = box[1][1:-1]
    return inside if any(token in _RELATIONS for _, token in _outer_tokens(inside)) else box[0]


def _shows_latex(piece: _Piece) -> bool:
    return looks_like_latex(piece.text) or "column" in piece.separators


def _outer_tokens(text: str) -> Iterator[tuple[str, str]]:
    """The kind and text of each token outside brackets. A bracket, with all that it holds, is one token."""
    openings = []
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "opening":
            openings.append(match.start())
        elif match.lastgroup == "closing" and openings:
            start = openings.pop()
            if not openings:
                yield "other", text[start : match.end()]
        elif not openings:
            yield str(match.lastgroup), match[0]
    if openings:
        raise PMEError(f"A bracket is not closed: {shorten(text[openings[0] :])}")


def _pieces(text: str, reads_intervals: bool) -> Iterator[_Piece]:
    tokens: list[str] = []
    separators: list[str] = []
    for kind, token in [*_outer_tokens(text), ("stop", "")]:
        if tokens and (remark := _REMARK.match(tokens[-1] + token)):
            raise PMEError(
                f'The remark "{shorten(remark[1].strip())}" leaves the claim unclear. Leave out remarks: give a '
                "range in where, fix a value with result.subs, and write an abbreviation out in full."
            )
        if token in _ADVICE_BY_REFUSED_SIGN and not (reads_intervals and token in _MEMBERSHIPS):
            raise PMEError(f"A claim with {token} cannot be checked. {_ADVICE_BY_REFUSED_SIGN[token]}")
        if kind in _SEPARATORS:
            if tokens:
                while _is_space(tokens[-1]):
                    tokens.pop()
                yield _Piece(tuple(tokens), tuple(separators))
                tokens = []
                separators = []
            separators.append(kind)
        elif kind in ("other", "closing"):
            tokens.append(token)
        elif tokens:
            tokens.append(token if kind == "space" and token != "{}" else " ")


def _is_space(token: str) -> bool:
    match = _TOKEN.fullmatch(token)
    return match is not None and match.lastgroup == "space"


def _links_on(token: str) -> bool:
    """Whether a token needs something on each side."""
    return token in _RELATIONS or token in _OPERATORS


def _without_equation_numbers(pieces: list[_Piece]) -> list[_Piece]:
    """Drop each piece such as (3) that is set apart in its row, and that no sign ties to a neighbour."""
    kept: list[_Piece] = []
    for piece, following in zip(pieces, [*pieces[1:], None], strict=False):
        is_tied = (kept and _links_on(kept[-1].tokens[-1])) or (following and _is_tied_back(following))
        is_apart = not kept or set(piece.separators) != {"line"}
        if is_tied or not is_apart or not EQUATION_NUMBER.fullmatch(piece.text):
            kept.append(piece)
    return kept


def _is_tied_back(piece: _Piece) -> bool:
    return _links_on(piece.tokens[0]) and "row" not in piece.separators


def _continues(claim: _Piece, piece: _Piece, following: _Piece | None, has_layout: bool) -> bool:
    """Whether `piece` goes on with `claim`, or starts the next one. Where it could do either, it is refused."""
    first = piece.tokens[0]
    if first in _RELATIONS:
        return True
    if "stop" in piece.separators:
        return False
    if _links_on(claim.tokens[-1]):
        if claim.tokens[-1] in _OPERATORS and first in _OPERATORS:
            raise PMEError(f"A sign may be repeated across the break before {shorten(piece.text)}. Write it once.")
        return True

    is_left_side = following is not None and following.tokens[0] in _RELATIONS and following.separators == ("column",)
    is_whole = claim.has_relation and (piece.has_relation or is_left_side)
    is_only_a_line_break = set(piece.separators) == {"line"}
    starts_row = "row" in piece.separators or "line" in piece.separators
    is_indented = starts_row and piece.separators[-1] in ("column", "gap")
    if first in _OPERATORS and not (is_whole and first in ("-", "−")):
        if starts_row or "gap" not in piece.separators:
            return True
    elif is_whole:
        may_go_on = (has_layout and is_only_a_line_break) or (is_indented and first in _OPERATORS)
        if not may_go_on:
            return False
    elif has_layout and is_only_a_line_break:
        return True
    elif not claim.has_relation:
        return False
    raise PMEError(
        f"It is unclear whether {shorten(piece.text)} goes on with the claim before it. Join them on one line, or part "
        "two claims with a comma. Leave out remarks, and give any range in where."
    )


def _with_interval_as_chain(tokens: tuple[str, ...], label: str) -> tuple[str, ...]:
    """The tokens of low <= x < high for those that say that x is in [low, high)."""
    position = next((i for i, token in enumerate(tokens) if token in _MEMBERSHIPS), None)
    if position is None:
        return tokens
    chain = tokens[:position]
    interval = _INTERVAL.fullmatch("".join(tokens[position + 1 :]))
    if interval is None or any(token in _RELATIONS for token in chain):
        raise PMEError(f"{shorten(label)} cannot be checked. Write one formula and an interval, such as [0, 1].")
    opening, low, high, closing = interval.groups()
    if not ((infinity := _INFINITY.fullmatch(low)) and infinity[1] == "-"):
        chain = (low, "<=" if opening == "[" else "<", *chain)
    if not ((infinity := _INFINITY.fullmatch(high)) and infinity[1] != "-"):
        chain = (*chain, "<=" if closing == "]" else "<", high)
    return chain


def _as_claim(piece: _Piece, is_latex: bool) -> TypedClaim:
    label = " ".join(piece.text.split())
    sides = [""]
    relations = []
    for token in _with_interval_as_chain(piece.tokens, label):
        if token in _RELATIONS:
            relations.append(_RELATIONS[token])
            sides.append("")
        else:
            sides[-1] += token
    if not relations:
        raise PMEError(f"{shorten(label)} is no claim: it has none of =, <, <=, > and >= outside brackets.")
    if not all(side.strip() for side in sides):
        raise PMEError(f"A side is missing in {shorten(label)}.")
    shares_a_row = not {"row", "line"} & set(piece.separators)
    return TypedClaim(tuple(sides), tuple(relations), label, is_latex, shares_a_row)
