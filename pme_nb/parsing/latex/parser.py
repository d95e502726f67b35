"""LaTeX, as pasted from a paper, to SymPy. What has two plausible readings is refused."""

import re
from collections.abc import Sequence

import sympy as sp

from pme_nb.parsing import operations
from pme_nb.parsing.latex.cases import CasesParser
from pme_nb.parsing.latex.names import GREEK_WORDS, SHORTEST_BARE_WORD, SHOWN_LENGTH, Context, stem_of
from pme_nb.parsing.latex.sums import SumParser
from pme_nb.parsing.latex.tokens import BRACKETS, EQUATION_NUMBER, GAP, THIN_SPACE
from pme_nb.parsing.parser import FROM_SUPERSCRIPT, Reading, Token
from pme_nb.symbolic.functions import BY_TYPED_NAME, RESERVED_NAMES
from pme_nb.symbolic.names import loose_name

# The kinds of token with which a value can start.
_VALUE_KINDS = ("number", "letter", "word", "command", "opening_bar", "indicator")

_CALL_BRACKETS = ("(", "[", r"\{")
_ROUNDINGS = {r"\lfloor": "floor", r"\lceil": "ceiling"}
_GREEK_FUNCTIONS = ("Phi", "Gamma")
_UPRIGHT_FUNCTIONS = {"B": "beta"}

# Before a sum in brackets, these are taken for factors. Other names, such as f, F and phi, may be functions.
_USUAL_FACTORS = {*"abcdejklmnpqrstxyz", "alpha", "beta", "lambda", "rho", "varrho"}
# These are factors before a sum with a number in it, as in sigma(1 - rho), but sigma(x + y) may be a call.
_FREQUENT_FACTORS = {word for word in GREEK_WORDS if word.islower()} - {"phi", "varphi", "psi", "chi", "zeta"}
# In a claim these, too, need a number in the bracket, since rho(s - t) and k(x - y) are usual names of kernels.
_KERNELS = {*"ckpqr", "rho", "varrho"}

# These commands end the numerator, or the upper entry, that began with their group.
_INFIXES = (r"\over", r"\choose")

_WIDE_SPACE = re.compile(r"(?:(?:~|\\[,;: ])\s*){2}")
_SCIENTIFIC_NOTATION = re.compile(r"[eE][-+]?[0-9]")
_NUMERIC_FRACTION = re.compile(
    r"\\(?:[dtcs]|nice)?frac\s*(?:\{\s*[0-9]+\s*\}|[0-9])\s*(?:\{\s*[0-9]+\s*\}|[0-9])"
    r"|\{\s*[0-9]+\s*\\over\s*[0-9]+\s*\}"
)
_THOUSANDS = re.compile(r"[0-9]{3}(?:\.[0-9]+)?")
_DERIVATIVE = re.compile(
    r"\\[dtc]?frac\s*\{\s*d(?:[^{}]|\{[^{}]*\})*\}\s*\{\s*d(?:\s|\\,)*(?!\\cdot|\\times)[A-Za-z\\]"
)
_BRACKETED_LABEL = re.compile(
    r"""
    \{ \s* (?:\\left|\\[bB]igg?l?)? \(
    \s* \\?\w+ (?:\{\w+\})? (?:\s*[-+]\s*[0-9]+)? \s*  # a number or a name, as in x^{(2)} and x^{(k+1)}
    (?:\\right|\\[bB]igg?r?)? \) \s* \}
    """,
    re.VERBOSE,
)
_CAPITAL_LABEL = re.compile(r"([A-Z])|\{\s*([A-Z])\s*\}")


def looks_like_latex(text: str) -> bool:
    """Whether `text` has a backslash, a brace or a dollar sign outside the names that it quotes in backticks."""
    unquoted = re.sub(r"`[^`]*`", "", text)
    return bool(re.search(r"[\\{$]", unquoted))


def parse_latex(text: str) -> sp.Expr:
    r"""Read a formula by the rules of TeX alone. `read_latex` is the reader for claims.

    >>> parse_latex(r"\frac12 \beta(1 - \rho^2)")
    beta*(1 - rho**2)/2
    """
    return _LatexParser(text, Context()).parse()


def read_latex(text: str, context: Context) -> Reading:
    """Read one side of a claim, with the domain of the text as it was typed."""
    return _LatexParser(text, context).read()


def names_in_latex(text: str, context: Context) -> tuple[frozenset[str], frozenset[str]]:
    """All the names in a formula, and those among them that it plainly uses as values."""
    parser = _LatexParser(text, context)
    parser.parse()
    return frozenset(parser.names), frozenset(parser.used)


class _LatexParser(SumParser, CasesParser):
    def whole(self) -> sp.Expr:
        r"""The content of a group: a sum, or two sums with \over or \choose between them."""
        start = self.next
        upper = self.sum()
        command = self.accept(*_INFIXES)
        if command is None:
            return upper
        if start.text.startswith("d") and self.next.text.startswith("d") and "d" not in self.declared:
            self.doubt(r"This may be a derivative; use \frac, with d \cdot x for a product", command)
        lower = self.sum()
        if command.text == r"\choose":
            return self.apply(command, "binomial", [upper, lower])
        return self.build(command, operations.product, [upper, self.reciprocal(command, lower)])

    def product(self) -> sp.Expr:
        start = self.next
        if self.index == 0:
            self.check_for_equation_number()
        return self.build(start, operations.product, [factor for _, factor in self.factors()])

    def factors(self) -> list[tuple[Token, sp.Expr]]:
        factors = [(self.next, self.factor())]
        while True:
            if self.accept("*"):
                factors.append((self.next, self.factor()))
            elif self.starts_factor():
                self.check_juxtaposition()
                factors.append((self.next, self.factor()))
            elif slash := self.accept("/"):
                factors.append((self.next, self.reciprocal(slash, self.factor())))
                if self.starts_factor():
                    raise self.error(r"a/bc can be read in two ways; use \frac or brackets", self.next)
            else:
                self.check_for_remark()
                return factors

    def starts_factor(self) -> bool:
        """Whether the next token goes on with a product that has no multiplication sign."""
        if self.next.text == "|":
            return not self.in_bars
        if self.next.text in (*_INFIXES, r"\in"):
            return False
        return self.next.text in (*BRACKETS, "√") or self.next.kind in _VALUE_KINDS

    @property
    def space_before_next(self) -> str:
        return self.text[self.previous.end : self.next.position]

    def check_juxtaposition(self) -> None:
        """Refuse what follows a factor without a sign, if it may be something other than the next factor."""
        token = self.next
        if GAP.search(self.space_before_next) or _WIDE_SPACE.search(self.space_before_next):
            raise self.error(r"This stands apart from the formula; remove it, or write \cdot for a product", token)
        self.check_for_equation_number()
        self.check_for_hidden_sum()
        self.check_for_side_condition()
        if self.previous.kind != "number" or self.tokens[self.index - 2].text in ("^", "_"):
            return
        if token.kind == "number":
            raise self.error("Two numbers stand side by side", token)
        if _NUMERIC_FRACTION.match(self.text, token.position):
            self.doubt(r"This may be a mixed number; write + or \cdot before the fraction", token)
        if _SCIENTIFIC_NOTATION.match(self.text, self.previous.end):
            self.doubt(r"1e-3 can be read in two ways in LaTeX; write 10^{-3}, or put a space before e", token)

    def check_for_hidden_sum(self) -> None:
        r"""Refuse a sum in braces, as in a {\color{red} + b}, which shows no bracket."""
        if self.next.text != "{":
            return
        texts = {token.text for token in self.outermost(self.index + 1, self.index_after(self.index) - 1)}
        if texts & {"+", "-"} and texts.isdisjoint(_INFIXES):
            self.doubt("Braces show no bracket; remove them, or use round brackets", self.next)

    def check_for_side_condition(self) -> None:
        """Refuse a final (x > 0), which may be a factor or the range on which the formula holds."""
        if self.next.text not in ("(", "[") or self.tokens[self.index_after(self.index)].kind != "end":
            return
        is_apart = not self.context.is_model or THIN_SPACE.search(self.space_before_next)
        has_cases = self.tokens[self.index + 1].text == r"\begin"
        if is_apart and not has_cases and self.holds_comparison(self.index):
            self.doubt(r"This may be a remark; remove it, or write \mathbf{1} before it for an indicator", self.next)

    def check_for_remark(self) -> None:
        """Refuse a sign after a wide gap, unless a sum goes on there from the line above."""
        space = self.space_before_next
        if self.next.text in ("+", "-") and "quad" in space and "\\\\" not in space:
            self.doubt("This stands apart from the formula; remove it, or close the gap", self.next)

    def check_for_equation_number(self) -> None:
        """Refuse a bracket such as (3) that stands first or last, and could be a factor or an equation's number."""
        number = EQUATION_NUMBER.match(self.text, self.next.position)
        if number is None:
            return
        following = next(token for token in self.tokens[self.index :] if token.position >= number.end())
        if self.index == 0:
            stands_alone = following.kind != "end" and following.position > number.end()
        else:
            stands_alone = following.kind == "end"
        letters = re.findall("[A-Za-z]", number[0])
        if stands_alone and not (letters and self.opposite.issuperset(letters)):
            self.doubt(rf"{number[0]} may be the number of an equation; remove it, or write \cdot", self.next)

    def factor(self) -> sp.Expr:
        """An atom, with any signs before it, and any factorial sign and exponent after it."""
        with self.nested():
            if self.previous.text == "-" and self.next.text in ("+", "-") and "\\\\" in self.space_before_next:
                self.doubt("This sign may repeat the one before the line break; remove one", self.next)
            if sign := self.accept("+", "-"):
                return self.factor() if sign.text == "+" else -self.factor()
            start = self.next
            base = self.atom()
            if start.text in _CALL_BRACKETS and (self.accept_script("_", "+") or self.accept_script("^", "+")):
                base = self.apply(start, "max", [base, sp.S.Zero])
            elif start.text in ("[", r"\{") and base.is_Symbol:
                self.doubt(r"This may be an integer or a fractional part; use \lfloor or round brackets", start)
            if mark := self.accept("!"):
                base = self.apply(mark, "factorial", [base])
            return self.raised(base)

    def raised(self, base: sp.Expr) -> sp.Expr:
        """`base` to any power that follows."""
        token = self.next
        if not base.is_number:
            self.check_for_bracketed_label()
        exponent = self.exponent()
        return base if exponent is None else self.power(token, base, exponent)

    def exponent(self) -> sp.Expr | None:
        if self.next.kind == "superscript":
            token = self.take()
            return self.build(token, operations.number, token.text.translate(FROM_SUPERSCRIPT))
        return self.script() if self.accept("^") else None

    def script(self) -> sp.Expr:
        """An argument after which a second digit would be a slip, as in x^10."""
        if self.next.kind == "number" and len(self.next.text) > 1 and self.next.text.isdigit():
            self.doubt("Without braces, TeX takes only the first digit; add braces", self.next)
        return self.argument()

    def argument(self) -> sp.Expr:
        r"""A group in braces, or one character, as in \frac12."""
        token = self.next
        if token.kind == "number" and len(token.text) > 1 and token.text.isdigit():
            digit = Token("digit", token.text[0], token.position, token.position + 1)
            rest = Token("number", token.text[1:], digit.end, token.end)
            self.tokens[self.index : self.index + 1] = [digit, rest]
            return sp.Integer(self.take().text)
        with self.nested():
            return self.bracket() if token.text == "{" else self.atom(is_argument=True)

    def atom(self, is_argument: bool = False) -> sp.Expr:
        """A bracket, number, fraction, root, call or name. As an argument, a name takes no scripts."""
        printed = self.printed_part()
        if printed is not None:
            return printed
        token = self.next
        if token.text in BRACKETS or token.text == "|" or token.kind == "opening_bar":
            return self.bracket()
        if self.starts_cases():
            return self.cases()
        if token.text == "√":
            return self.radical(self.take())
        if token.kind not in _VALUE_KINDS or token.text in _INFIXES:
            raise self.unexpected()
        if token.kind == "indicator" or (not is_argument and self.starts_indicator()):
            return self.indicator(self.take())
        if token.kind == "number":
            return self.build(token, operations.number, self.take().text if is_argument else self.digits())
        if token.text in (r"\sum", r"\prod"):
            return self.iterated(self.take())
        if token.text == r"\frac":
            return self.fraction(self.take())
        if token.text == r"\sqrt":
            return self.root(self.take())
        if token.text == r"\binom":
            return self.apply(self.take(), "binomial", [self.argument(), self.argument()])
        return self.named(is_argument)

    def digits(self) -> str:
        r"""A number, whose thousands may be parted by thin spaces, as in 10\,000."""
        digits = self.take().text
        if len(digits) <= 3 and not digits.startswith("0"):
            while digits.isdigit() and self.space_before_next.strip() == r"\," and _THOUSANDS.fullmatch(self.next.text):
                digits += self.take().text
        return digits

    def radical(self, sign: Token) -> sp.Expr:
        """The root after the sign √, which has no bar to show how far it reaches."""
        is_bracketed = self.next.text in BRACKETS
        with self.nested():
            radicand = self.atom()
        is_power = radicand.is_Pow and not is_bracketed
        is_raised = self.next.text == "^" or self.next.kind == "superscript"
        goes_on = not is_bracketed and self.starts_factor() and self.next.text != "√"
        if is_power or is_raised or goes_on:
            self.doubt("It is unclear where the root ends; use brackets", sign)
        return self.power(sign, radicand, sp.S.Half)

    def bracket(self) -> sp.Expr:
        """A sum in brackets, or its absolute value, floor or ceiling, or the indicator of a comparison."""
        opening = self.take()
        with self.inside_bracket(is_bar=opening.text == "|"):
            if opening.text in _CALL_BRACKETS:
                return self.enclosed(opening, BRACKETS[opening.text])
            with self.nested():
                inside = self.whole() if opening.text == "{" else self.sum()
        if opening.text in BRACKETS:
            self.close(opening, BRACKETS[opening.text])
            return self.apply(opening, _ROUNDINGS[opening.text], [inside]) if opening.text in _ROUNDINGS else inside
        if opening.kind == "opening_bar" and self.next.kind == "closing_bar":
            self.take()
        else:
            self.close(opening, "|")
            self.check_for_inner_bars()
        return self.apply(opening, "abs", [inside])

    def check_for_inner_bars(self) -> None:
        """Refuse a plain bar that was taken to close, if it could as well open, as the second in |2|x| - 1|."""
        if self.next.kind not in _VALUE_KINDS and self.next.text not in BRACKETS:
            return
        bars = [index for index in range(self.index, len(self.tokens)) if self.tokens[index].text == "|"]
        if bars and self.tokens[bars[0] - 1].text not in ("+", "-", "*", "/", *BRACKETS):
            self.doubt(r"These bars pair up in two ways; use \left| and \right|", self.previous)

    def fraction(self, command: Token) -> sp.Expr:
        if _DERIVATIVE.match(self.text, command.position) and "d" not in self.declared:
            self.doubt(r"This may be a derivative; write d \cdot x for a product", command)
        numerator = self.argument()
        denominator = self.script()
        return self.build(command, operations.product, [numerator, self.reciprocal(command, denominator)])

    def root(self, command: Token) -> sp.Expr:
        opening = self.accept("[")
        degree = self.enclosed(opening, "]") if opening else sp.Integer(2)
        radicand = self.script()
        exponent = self.reciprocal(command, degree)
        may_be_negative = radicand.is_negative or (self.context.is_claim and not radicand.is_nonnegative)
        if degree.is_odd and may_be_negative and str(radicand) not in self.context.radicands:
            # An odd root of a negative number is negative, while SymPy's fractional power is complex there.
            size = self.power(command, self.apply(command, "abs", [radicand]), exponent)
            return self.build(command, operations.product, [sp.sign(radicand), size])
        return self.power(command, radicand, exponent)

    def named(self, is_argument: bool) -> sp.Expr:
        """The call, constant or symbol that a letter, a word or a command names."""
        token = self.next
        if token.text in (r"\mathrm", r"\operatorname"):
            self.take()
            name = self.label(is_upright=True)
            function = _UPRIGHT_FUNCTIONS.get(name, name)
            is_operator = token.text == r"\operatorname"
            if function in RESERVED_NAMES or (function in BY_TYPED_NAME and (is_operator or self.is_called(name))):
                return self.call(token, function)
            if is_operator and name not in self.stems:
                raise self.error(f"Unknown function {name[:SHOWN_LENGTH]}", token)
            if name == "e" and self.next.text != "_":
                exponent = None if is_argument else self.exponent()
                return self.exponential(token, exponent)
            return self.value_of(token, self.upright_name(token, name), is_argument)

        name = self.name_of(token)
        if self.starts_call():
            return self.call(self.take(), name)
        is_whole = name in self.stems or (name in GREEK_WORDS and len(name) >= SHORTEST_BARE_WORD)
        if token.kind == "word" and not is_whole:
            self.split_word(is_argument)
        if self.tokens[self.index + 1].text != "_" or is_argument:
            value = self.index_value(self.name_of(self.next), self.next)
            if value is not None:
                self.take()
                return sp.Integer(value)
        return self.value_of(token, self.stem(), is_argument)

    def starts_call(self) -> bool:
        """Whether the next token is the name of a known function."""
        token = self.next
        name = self.name_of(token)
        if name in GREEK_WORDS:
            return name in _GREEK_FUNCTIONS and self.is_called(name, ahead=1)
        if name not in BY_TYPED_NAME:
            return False
        if token.kind == "command":
            return True
        if len(name) >= SHORTEST_BARE_WORD and name in RESERVED_NAMES:
            return True
        return (len(name) >= SHORTEST_BARE_WORD or name == "ln") and self.is_called(name, ahead=1)

    def is_called(self, name: str, ahead: int = 0) -> bool:
        """Whether a name that is no parameter has a bracket after it, or after its exponent."""
        index = self.index + ahead
        if self.tokens[index].text == "^":
            index = self.index_after(index + 1)
        return loose_name(name) not in self.parameters and self.call_bracket(index) is not None

    def call_bracket(self, index: int) -> int | None:
        """The index of a visible bracket that opens at `index`, alone or inside braces as SymPy writes it."""
        if self.tokens[index].text == "{":
            index += 1
            if self.tokens[self.index_after(index)].text != "}":
                return None
        return index if self.tokens[index].text in _CALL_BRACKETS else None

    def value_of(self, token: Token, stem: str, is_argument: bool) -> sp.Expr:
        """The constant or symbol with this stem, raised to any power, which may come before its subscript."""
        name = stem if is_argument else self.with_scripts(stem)
        caret = self.next
        exponent = None
        if not is_argument:
            if name not in ("e", "pi"):
                self.check_for_label()
            exponent = self.exponent()
            if exponent is not None and self.next.text == "_":
                name = self.with_subscript(name)
            if exponent is not None and self.next.text in ("^", "!"):
                raise self.unexpected()
        bracket = None if is_argument else self.call_bracket(self.index)

        if name == "e" and "e" not in self.declared:
            if exponent is None and self.context.is_model:
                self.doubt(r"e may be Euler's number or a parameter; write \exp(1), or rename the parameter", token)
            return self.exponential(caret, exponent)
        if name == "e" and self.context.is_model and exponent is not None and not exponent.is_Rational:
            self.doubt(r"e may be Euler's number or your own e; write \exp(x) or (e)^x", token)
        if bracket is not None:
            self.check_for_function(token, name, bracket)
        elif token.position not in self.unsure_positions and not self.may_be_operator(token, name):
            self.used.add(name)
        if name == "i" and "i" not in self.opposite:
            self.doubt("i may be the imaginary unit; for a parameter, give it a range in where", token)
        base = sp.pi if name == "pi" and name not in self.declared else self.symbol(name)
        return base if exponent is None else self.power(caret, base, exponent)

    def exponential(self, token: Token, exponent: sp.Expr | None) -> sp.Expr:
        """Euler's number, to any power."""
        if exponent is None:
            return sp.E
        if exponent.has(sp.Symbol("i", real=True)) and "i" not in self.declared:
            self.doubt("i may be the imaginary unit, but a claim is about real numbers", token)
        return self.apply(token, "exp", [exponent])

    def may_be_operator(self, token: Token, name: str) -> bool:
        r"""Whether a name may act on the next one, as in \Delta x, which is refused."""
        if name not in ("Delta", "Sigma", "Pi") or name in self.declared or not self.starts_factor():
            return False
        self.doubt(rf"\{name} may act on what follows; write \cdot for a product", token)
        return True

    def check_for_label(self) -> None:
        """Refuse a superscript on a name that may be a label, as in x^{(1)} or S^T."""
        if self.next.text != "^":
            return
        self.check_for_bracketed_label()
        if capital := _CAPITAL_LABEL.match(self.text, self.tokens[self.index + 1].position):
            self.unsure_positions.update(range(*capital.span()))
            if (capital[1] or capital[2]) not in self.parameters:
                self.doubt("This may be a label; write a label as a subscript, and a power as (x)^T", self.next)

    def check_for_bracketed_label(self) -> None:
        if self.next.text == "^" and _BRACKETED_LABEL.match(self.text, self.tokens[self.index + 1].position):
            self.doubt("This may be a label or a derivative; for a power, leave out the round brackets", self.next)

    def check_for_function(self, token: Token, name: str, bracket: int) -> None:
        """Refuse a name before a bracket, unless it is surely a factor."""
        end = self.index_after(bracket)
        inside = self.outermost(bracket + 1, end - 1)
        texts = [part.text for part in inside]
        is_sum = "+" in texts[1:] or "-" in texts[1:]
        has_power = self.tokens[end].text in ("^", "!", "_")
        if "," in texts or (self.tokens[bracket].text != "(" and stem_of(name) in ("E", "P", "V")):
            is_factor = False
        elif _is_one_name_or_number(inside) and not has_power:
            is_factor = False  # a factor would need no bracket
        elif name == "pi" or loose_name(name) in self.parameters:
            is_factor = True
        else:
            stem = stem_of(name)
            has_number = any(
                part.kind == "number" and before != "_" for before, part in zip(["", *texts], inside, strict=False)
            )
            is_usual = stem in _USUAL_FACTORS or (has_number and stem in _FREQUENT_FACTORS)
            # Capitals in the bracket are usually random variables, as in \sigma^2(X + Y).
            may_be_call = any(text.isupper() for text in texts) or (stem in _KERNELS and not has_number)
            is_factor = is_usual and is_sum and (self.context.is_model or not may_be_call)
            is_factor = is_factor and not self.holds_comparison(bracket)
        if not is_factor:
            shown = name[:SHOWN_LENGTH]
            self.doubt(rf"Unknown function {shown} (write \cdot before the bracket for a product)", token)

    def call(self, token: Token, name: str) -> sp.Expr:
        r"""The function `name` applied to what follows, and raised to any power between them, as in \sin^2 x."""
        base = self.script() if name == "log" and self.accept("_") else None
        if name == "atan" and self.accept("_"):  # SymPy's spelling of atan2
            if self.argument() != 2:
                raise self.error("Unknown function", token)
            name = "atan2"
        self.check_for_bracketed_label()
        exponent = self.exponent()
        if exponent is not None and exponent.could_extract_minus_sign():
            raise self.error("A negative power of a function can mean its inverse; write it another way", token)
        if name in ("log", "ln", "exp"):
            self.check_for_inner_power(name)
        arguments = self.call_arguments(token, name)
        if base is not None and len(arguments) == 1:
            value = self.logarithm(token, arguments[0], base)
        else:
            value = self.apply(token, name, arguments)
        return value if exponent is None else self.power(token, value, exponent)

    def check_for_inner_power(self, name: str) -> None:
        r"""Refuse \log(1 - p)^n. SymPy's \log{(1 - p)}^n, with its braces, is the power of the logarithm."""
        if self.next.text not in _CALL_BRACKETS:
            return
        end = self.index_after(self.index)
        after = self.tokens[end]
        is_raised = after.text == "^" or after.kind == "superscript"
        if is_raised and not _is_one_name_or_number(self.outermost(self.index + 1, end - 1)):
            self.doubt(f"This may be a power of {name} or of its argument; add brackets", after)

    def call_arguments(self, token: Token, name: str) -> list[sp.Expr]:
        if self.call_bracket(self.index) is not None:
            brace = self.accept("{")
            opening = self.take()
            with self.inside_bracket():
                arguments = self.arguments(opening, BRACKETS[opening.text])
            if brace:
                self.close(brace, "}")
            return arguments
        if self.next.text == "{":
            argument = self.bracket()
            if self.next.text == "^":
                self.doubt(f"{name}{{x}}^2 can be read in two ways; use brackets", self.next)
            return [argument]
        return [self.bare_argument(token, name)]

    def bare_argument(self, token: Token, name: str) -> sp.Expr:
        r"""Without brackets, an argument runs as far as the letters do, as in \sin 2 \pi x."""
        unclear = f"It is unclear where the argument of {name} ends; use brackets"
        starts_simply = self.next.kind == "number" or self.next.text == "-" or self.starts_name()
        factors = [self.factor()]
        while self.starts_factor() and not self.starts_call() and self.next.text != r"\operatorname":
            is_apart = THIN_SPACE.search(self.space_before_next) or self.next.text == "e"
            if is_apart or not starts_simply or not self.starts_name():
                self.doubt(unclear, self.next)
                break
            self.check_juxtaposition()
            start = self.next
            factors.append(self.factor())
            if factors[-1].has(sp.Function):  # a function with a one-letter name
                self.doubt(unclear, start)
        if self.next.text == "/":
            raise self.error(f"{name} a/b can be read in two ways; use brackets", self.next)
        return self.build(token, operations.product, factors)

    def starts_name(self) -> bool:
        return self.next.kind in ("letter", "word") or self.next.text.lstrip("\\") in GREEK_WORDS


def _is_one_name_or_number(tokens: Sequence[Token]) -> bool:
    """Whether the tokens are a name or a number, with at most a sign and a subscript."""
    if tokens and tokens[0].text == "-":
        tokens = tokens[1:]
    if len(tokens) == 3 and tokens[1].text == "_":
        tokens = tokens[:1]
    return len(tokens) == 1 and tokens[0].kind != "word" and tokens[0].text not in BRACKETS
