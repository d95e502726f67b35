r"""Indicators in LaTeX, such as \mathbf{1}\{X > t\} and \mathbb{I}_{X > t}."""

from collections.abc import Sequence

import sympy as sp

from pme_nb.parsing import operations
from pme_nb.parsing.latex.names import NameParser
from pme_nb.parsing.latex.tokens import BRACKETS, CONDITION_BRACKETS
from pme_nb.parsing.parser import Token

_NEEDS_COMPARISON = r"An indicator needs a comparison in brackets, as in \mathbf{1}\{x > 0\}"
_COMPARISONS = (*operations.COMPARISONS, "=")
_MEMBERSHIP = r"\in"

# A left side, one of `operations.COMPARISONS`, and a right side.
Comparison = tuple[sp.Expr, str, sp.Expr]


class IndicatorParser(NameParser):
    """The part of the LaTeX parser that reads indicators."""

    def starts_indicator(self) -> bool:
        """Whether the next token is the sign of an indicator. A plain 1 or I is one only before a comparison."""
        token = self.next
        if token.kind == "indicator":
            return True
        if token.text not in ("1", "I") or token.text in self.stems:
            return False
        after = self.index + 1
        if self.tokens[after].text == "_" and self.holds_interval(after + 1):
            return True
        return self.holds_comparison(after + 1 if self.tokens[after].text == "_" else after)

    def holds_comparison(self, index: int) -> bool:
        """Whether a bracket opens at `index` that holds a comparison, perhaps in further brackets."""
        while self.tokens[index].text in CONDITION_BRACKETS:
            inside = self.outermost(index + 1, self.index_after(index) - 1)
            if len(inside) != 1:
                return any(token.text in (*_COMPARISONS, _MEMBERSHIP) for token in inside)
            index += 1
        return False

    def holds_interval(self, index: int) -> bool:
        """Whether the group at `index` is just an interval, and has a bracket after it, as in {[0, 1)}(x)."""
        if self.tokens[index].text != "{" or self.tokens[index + 1].text not in ("(", "["):
            return False
        end = self.index_after(index)
        texts = [token.text for token in self.outermost(index + 2, end - 2)]
        is_pair = texts.count(",") == 1 and not self.holds_comparison(index)
        return is_pair and self.index_after(index + 1) == end - 1 and self.tokens[end].text == "("

    def interval(self) -> list[tuple[str, sp.Expr]]:
        """How a member of the interval compares with each of its finite ends."""
        opening = self.accept("(", "[")
        if opening is None:
            raise self.error("Write an interval such as [0, 1) here", self.next)
        with self.nested():
            low = None if self.accept_script("-", [r"\infty"]) else self.sum()
            self.close(opening, ",")
            high = None if self.accept(r"\infty") or self.accept_script("+", [r"\infty"]) else self.sum()
        closing = self.accept(")", "]")
        if closing is None:
            raise self.unexpected()
        ends = [(">=" if opening.text == "[" else ">", low), ("<=" if closing.text == "]" else "<", high)]
        return [(sign, end) for sign, end in ends if end is not None]

    def indicator_of(self, token: Token, comparisons: Sequence[Comparison]) -> sp.Expr:
        """The indicator that all of `comparisons` hold."""
        return sp.Mul(*(self.build(token, operations.compare, *comparison) for comparison in comparisons))

    def indicator(self, sign: Token) -> sp.Expr:
        """The indicator of the condition that follows its sign."""
        is_subscript = self.accept("_")
        if is_subscript and self.holds_interval(self.index):
            brace = self.take()
            ends = self.interval()
            self.close(brace, "}")
            member = self.enclosed(self.take(), ")")
            return self.indicator_of(sign, [(member, comparison, end) for comparison, end in ends])
        if not self.holds_comparison(self.index):
            raise self.error(_NEEDS_COMPARISON, sign)
        with self.inside_bracket():
            value = self.condition()
        if is_subscript and self.next.text == "(":
            inside = self.outermost(self.index + 1, self.index_after(self.index) - 1)
            if not any(token.text in ("+", "-") for token in inside):
                self.doubt(r"This may be the indicator's argument; remove it, or write \cdot", self.next)
        return value

    def condition(self) -> sp.Expr:
        """Comparisons in a bracket, all of which must hold."""
        opening = self.take()
        closing = BRACKETS[opening.text]
        with self.nested():
            if self.next.text in CONDITION_BRACKETS and self.tokens[self.index_after(self.index)].text == closing:
                value = self.condition()
            else:
                value, last = self.comparisons()
                while joint := self.accept(",", r"\land"):
                    before = last
                    more, last = self.comparisons()
                    if joint.text == "," and not before.is_number and before != last:
                        self.doubt(r"As in 0 < x, y < 1, this comma has two readings; write \land", joint)
                    value *= more
        self.close(opening, closing)
        return value

    def comparisons(self) -> tuple[sp.Expr, sp.Expr]:
        """The indicator of a chain such as 0 < x <= 1, and the chain's last member."""
        start = self.next
        links = self.chain_of_comparisons()
        return self.indicator_of(start, links), links[-1][-1] if links else sp.S.Zero

    def chain_of_comparisons(self) -> list[Comparison]:
        """The links of a chain, or the comparisons that membership of an interval comes to."""
        left = self.sum()
        if self.accept(_MEMBERSHIP):
            return [(left, comparison, end) for comparison, end in self.interval()]
        if self.next.text not in _COMPARISONS:
            raise self.error(_NEEDS_COMPARISON, self.next)
        links = []
        while sign := self.accept(*_COMPARISONS):
            right = self.sum()
            links.append((left, "==" if sign.text == "=" else sign.text, right))
            left = right
        return links
