"""Names in LaTeX, and whether a letter is surely a parameter rather than a function, a label or part of a word."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from pme_nb.parsing.latex.tokens import BRACKETS, SYNONYMS, TOKEN, as_displayed, without_surroundings
from pme_nb.parsing.parser import Parser, Token
from pme_nb.parsing.printed import Spelling
from pme_nb.symbolic.functions import BY_TYPED_NAME
from pme_nb.symbolic.names import GREEK, GREEK_VARIANTS, canonical_name, loose_name

GREEK_WORDS = {*GREEK.values(), *GREEK_VARIANTS, "ell"}

# Each mark becomes the suffix by which SymPy typesets it, so \hat{x} is xhat.
_ACCENTS = ("hat", "bar", "tilde", "check", "dot", "ddot", "breve", "acute", "grave")
MARKS = {rf"\{accent}": accent for accent in _ACCENTS} | {r"\mathcal": "cal", r"\mathscr": "scr"}
_RAISED_MARKS = {"*": "star", r"\star": "star", r"\prime": "prime", r"\dagger": "dagger"}

# Words such as "sin" and "rho" are read as commands even without a backslash. Two letters could as well be a product.
SHORTEST_BARE_WORD = 3
_SHORT_WORDS = {"an", "as", "at", "by", "if", "in", "is", "of", "on", "or", "so", "to", "ln", "pi", "mu", "nu", "xi"}

# Set upright, these are words or operators, even if the other side has a name that is spelt like one.
_NEVER_UPRIGHT_NAMES = _SHORT_WORDS | {"and", "for", "where", "when", "with", "otherwise", "const", "d", "i"}
_NEVER_UPRIGHT_NAMES |= {"E", "P", "V", "Pr", "Var", "var", "Cov", "cov", "Corr", "corr", "sd", "tr", "Tr", "det"}

# Two capitals side by side are often an abbreviation, such as TP, and a doubled letter nearly always is one.
_CAPITALS = re.compile("[A-Z]{2}")
_DOUBLED_LETTER = re.compile(r"(.)\1")

# How much of a word or a command a message repeats, so that the message stays short.
SHOWN_LENGTH = 30


@dataclass(frozen=True)
class Numbering:
    """There are `size` inputs, which are written as `stem` with a subscript from 1 to `size`."""

    size: int
    stem: str


@dataclass(frozen=True)
class Context:
    """What the rest of a claim says about the names in one side.

    Attributes
    ----------
    declared : frozenset of str
        The names that are certainly parameters: those of a side that is not LaTeX, and those with a range.
    used : frozenset of str
        The names that either side's LaTeX uses as plain values.
    opposite : frozenset of str
        The names in the other side's LaTeX.
    spellings : sequence of (str, sympy.Expr)
        How the unusual parts of the other side are printed.
    radicands : frozenset of str
        What the other side raises to fractional powers, as text. The claim is not about negative values of these.
    is_claim : bool
        Whether to read with the care that a verdict needs. Otherwise doubtful text is read by the rules of TeX.
    is_model : bool
        Whether the text is a model, which has no other side, and whose capitals are inputs like any other.
    numbering : Numbering, optional
        The inputs, if they are numbered, and so can give a sum its bounds.
    """

    declared: frozenset[str] = frozenset()
    used: frozenset[str] = frozenset()
    opposite: frozenset[str] = frozenset()
    spellings: Sequence[Spelling] = ()
    radicands: frozenset[str] = frozenset()
    is_claim: bool = False
    is_model: bool = False
    numbering: Numbering | None = None


@dataclass
class Index:
    """The value that the index of a sum has in one term, and the last position in the text at which it was used."""

    value: int
    last_use: int = -1


class NameParser(Parser):
    """The part of the LaTeX parser that reads names."""

    def __init__(self, text: str, context: Context) -> None:
        super().__init__(without_surroundings(unicodedata.normalize("NFC", text)), TOKEN, SYNONYMS, context.spellings)
        self.tokens = as_displayed(self.tokens)
        self.context = context
        self.declared = {loose_name(name) for name in context.declared}
        self.parameters = self.declared | {loose_name(name) for name in context.used}
        self.opposite = self.declared | {loose_name(name) for name in context.opposite}
        self.stems = {stem_of(canonical_name(name)) for name in context.declared}
        # Every name that has been read, and those among them that were plainly used as values.
        self.names: set[str] = set()
        self.used: set[str] = set()
        # Where the letters stand that prove nothing about a name, as they may belong to a word or a label.
        self.unsure_positions: set[int] = set()
        # Whether the innermost open bracket is a plain bar, in which case the next one closes it.
        self.in_bars = False
        # The indices of the sums that are open, those of the sums that have ended, and the terms of them all.
        self.indices: dict[str, Index] = {}
        self.past_indices: set[str] = set()
        self.term_count = 0
        # Each letter that has stood for the number of inputs in a bound.
        self.size_letters: list[Token] = []

    def doubt(self, problem: str, token: Token) -> None:
        """Refuse text with two plausible readings, unless this is a first look at its names."""
        if self.context.is_claim:
            raise self.error(problem, token)

    @contextmanager
    def inside_bracket(self, is_bar: bool = False) -> Iterator[None]:
        """Note whether the bracket whose content is read in the block is a plain bar."""
        was_in_bars = self.in_bars
        self.in_bars = is_bar
        yield
        self.in_bars = was_in_bars

    def index_after(self, index: int) -> int:
        """The index after the token at `index`, or after the whole bracket that it opens."""
        depth = 0
        while self.tokens[index].kind != "end":
            depth += (self.tokens[index].text in BRACKETS) - (self.tokens[index].text in BRACKETS.values())
            index += 1
            if depth <= 0:
                break
        return index

    def outermost(self, start: int, end: int) -> list[Token]:
        """The tokens between two indices, with each bracket among them shown by its opening alone."""
        tokens = []
        while start < end:
            tokens.append(self.tokens[start])
            start = self.index_after(start)
        return tokens

    def accept_script(self, sign: str, marks: Collection[str]) -> Token | None:
        """Take a script that is just one of `marks`, as in ^* or _{+}, and give the mark."""
        texts = [token.text for token in self.tokens[self.index : self.index + 4]]
        for mark in marks:
            for form in ([sign, mark], [sign, "{", mark, "}"]):
                if texts[: len(form)] == form:
                    token = self.tokens[self.index + form.index(mark)]
                    self.index += len(form)
                    return token
        return None

    def name_of(self, token: Token) -> str:
        """The name that a letter, a word or a command spells."""
        return canonical_name(token.text.lstrip("\\"))

    def index_value(self, name: str, token: Token) -> int | None:
        """The value of `name`, if it is the index of an open sum."""
        if name in self.indices:
            self.indices[name].last_use = token.position
            return self.indices[name].value
        if name in self.past_indices and name not in self.declared:
            self.doubt(f"The index {name} stands outside its sum; put the sum's terms in brackets", token)
        return None

    def split_next(self, kind: str) -> None:
        """Split the next token into its characters, each a token of the given kind."""
        token = self.next
        self.tokens[self.index : self.index + 1] = [
            Token(kind, character, position, position + 1)
            for position, character in enumerate(token.text, start=token.position)
        ]

    def split_word(self, is_argument: bool) -> None:
        """Split the next run of letters into factors, unless it may be a word or a longer name."""
        token = self.next
        letters = token.text
        is_abbreviation = _DOUBLED_LETTER.search(letters) or (is_argument and _CAPITALS.match(letters))
        is_word = len(letters) >= SHORTEST_BARE_WORD or letters in _SHORT_WORDS or letters.istitle()
        if is_abbreviation or is_word or _CAPITALS.search(letters):
            self.unsure_positions.update(range(token.position, token.end))
            known = {"e", *self.indices} | {stem_of(name) for name in self.parameters} | self.parameters
            if is_abbreviation or not known.issuperset(letters):
                shown = letters[:SHOWN_LENGTH]
                self.doubt(f"{shown} may be a word; remove it, or put spaces between its letters for a product", token)
        self.split_next("letter")

    def stem(self) -> str:
        """A letter, a Greek letter, or one of these with a mark."""
        token = self.take()
        if token.text in MARKS:
            return with_suffix(self.marked_name(), MARKS[token.text])
        name = self.name_of(token)
        if token.kind == "command" and name not in GREEK_WORDS:
            raise self.error(f"Unknown command {token.text[:SHOWN_LENGTH]}", token)
        is_letter = unicodedata.category(token.text[-1]) in ("Ll", "Lu", "Lo")  # unlike ½ or a raised T
        if token.kind not in ("letter", "word", "command") or not is_letter:
            raise self.error(f"Unexpected {token.text[:SHOWN_LENGTH]!r}", token)
        return name

    def marked_name(self) -> str:
        """The single name under a mark."""
        with self.nested():
            opening = self.accept("{")
            if self.next.kind == "word" and self.next.text not in self.stems:
                self.split_next("letter")
            name = self.stem()
            if opening:
                name = self.with_scripts(name)
                self.close(opening, "}")
            return name

    def upright_name(self, token: Token, name: str) -> str:
        """Upright text is a name only if the other side has it too. Otherwise it may be a word or a unit."""
        is_shared = any(other.startswith(loose_name(name)) and stem_of(other) == name for other in self.opposite)
        is_shared = (is_shared or loose_name(name) in self.opposite) and name not in _NEVER_UPRIGHT_NAMES
        if not (is_shared or name in ("e", "pi") or name in self.stems or loose_name(name) in self.declared):
            self.doubt(f"{name[:SHOWN_LENGTH]} is neither a known function nor a name on the other side", token)
        self.unsure_positions.add(token.position)
        return name

    def with_scripts(self, name: str) -> str:
        """`name` with the digits, subscript and primes that follow it."""
        name = self.with_primes(name)
        if self.next.kind == "subscript":
            name += "_" + canonical_name(self.take().text)
        elif self.next.position == self.previous.end and self.next.kind == "number" and self.next.text.isdigit():
            name += self.take().text  # nobody writes x1 for x times 1
        elif self.next.text == "_":
            name = self.with_subscript(name)
        return self.with_primes(name)

    def with_primes(self, name: str) -> str:
        while self.accept("'"):
            name = with_suffix(name, "prime")
        if mark := self.accept_script("^", _RAISED_MARKS):
            name = with_suffix(name, _RAISED_MARKS[mark.text])
        return name

    def with_subscript(self, name: str) -> str:
        underscore = self.take()
        if "_" in name:
            raise self.error("A name has two subscripts", underscore)
        token = self.next
        is_long = token.kind in ("number", "word") and len(token.text) > 1 and token.text not in GREEK_WORDS
        if is_long and token.text[0] in self.indices and token.text[1] not in self.indices:
            self.split_next("letter")
        elif is_long and loose_name(name + token.text) not in self.declared:
            is_product = len(token.text) == 2 and token.kind == "word" and token.text[1] in self.stems
            if not is_product:
                self.doubt("Without braces, a subscript is one character; add braces", token)
            self.split_next("letter" if token.kind == "word" else "number")
        return f"{name}_{self.label()}"

    def label(self, is_upright: bool = False) -> str:
        """The letters and digits of a subscript or an upright name. A comma becomes _, so x_{1,2} is x_1_2."""
        with self.nested():
            if opening := self.accept("{"):
                parts = [self.label_part(is_upright)]
                while self.accept(","):
                    parts.append(self.label_part(is_upright))
                self.close(opening, "}")
                return "_".join(parts)
            if self.accept(r"\mathrm"):
                return self.label(is_upright=True)
            if self.next.text in MARKS:
                return self.stem()
            word = self.next.text.lstrip("\\")
            is_known_command = word in GREEK_WORDS or word in BY_TYPED_NAME
            if self.next.kind not in ("number", "letter", "word") and not is_known_command:
                raise self.unexpected()
            token = self.take()
            return canonical_name(word) if is_upright else self.with_index_values(token)

    def label_part(self, is_upright: bool) -> str:
        """A label up to a comma or its end. A subscript in it joins the rest, so sigma_{X_1} is sigma_X1."""
        end = self.index
        while self.tokens[end].text not in (",", "}", ""):
            end = self.index_after(end)
        tokens = self.outermost(self.index, end)
        if self.indices and not is_upright:
            if any(token.text in ("+", "-", "*") for token in tokens):
                return self.computed_label(tokens)
            self.check_adjacent_indices(tokens)
        pieces = [self.label(is_upright)]
        while self.next.text not in (",", "}", ""):
            if self.accept(r"\_") or (self.accept("_") and is_upright):
                pieces.append("_")
            pieces.append(self.label(is_upright))
        return "".join(pieces)

    def computed_label(self, tokens: Sequence[Token]) -> str:
        """A subscript such as i + 1."""
        value = self.sum()
        if not value.is_Integer or value < 0 or any(token.kind == "word" for token in tokens):
            raise self.error("A subscript must come to a whole number of 0 or more", tokens[0])
        return str(value)

    def check_adjacent_indices(self, tokens: Sequence[Token]) -> None:
        """Refuse the subscript 2i, which may be a product, and ij where its digits would run together."""
        for token, after in pairwise(tokens):
            if token.kind == "number" and token.text not in ("0", "1") and after.text[0] in self.indices:
                self.doubt(r"This subscript may be a product or a pair; write \cdot or a comma", token)
        characters = "".join(token.text for token in tokens)
        values = [self.indices[letter].value for letter in characters if letter in self.indices]
        is_run = len(characters) > 1 and all(letter.isdigit() or letter in self.indices for letter in characters)
        if is_run and any(len(str(value)) > 1 for value in values):
            self.doubt("Past 9, the digits of this subscript run together; put a comma between its parts", tokens[0])

    def with_index_values(self, token: Token) -> str:
        """A letter or word of a subscript, with each index of an open sum replaced by its value."""
        name = self.name_of(token)
        letters = list(name) if token.kind == "word" and name not in GREEK_WORDS else [name]
        if len(letters) > 1 and not set(letters) <= self.indices.keys() | self.past_indices:
            if self.indices.keys() & letters:
                self.doubt(r"This subscript may hold an index; part it with commas, or use \mathrm for a word", token)
            return name
        values = [self.index_value(letter, token) for letter in letters]
        if any(value is not None and value < 0 for value in values):
            raise self.error("A subscript must come to a whole number of 0 or more", token)
        return "".join(letter if value is None else str(value) for letter, value in zip(letters, values, strict=True))

    def symbol(self, name: str) -> sp.Symbol:
        self.names.add(name)
        return sp.Symbol(name, real=True)


def stem_of(name: str) -> str:
    """A name without its subscript or digits."""
    return re.split(r"[_0-9]", name, maxsplit=1)[0]


def with_suffix(name: str, suffix: str) -> str:
    """The suffix goes before any subscript, so that a mark means the same over x and over x_1."""
    stem = stem_of(name)
    return stem + suffix + name[len(stem) :]
