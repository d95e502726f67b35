"""The `cases` environment, as a sum of values times indicators. The first case that holds gives the value."""

from collections.abc import Sequence

import sympy as sp

from pme_nb.parsing import operations
from pme_nb.parsing.domain import domain_of_steps
from pme_nb.parsing.latex.indicators import Comparison, IndicatorParser
from pme_nb.parsing.parser import Token

_ENVIRONMENTS = ("cases", "dcases")
_ROW = "\\\\"
_END = r"\end{cases}"
_WORDS = {
    **dict.fromkeys(("if", "for", "when"), "if"),
    **dict.fromkeys(("otherwise", "else", "elsewhere"), "otherwise"),
    "and": r"\land",
}


class CasesParser(IndicatorParser):
    """The part of the LaTeX parser that reads definitions by cases."""

    def starts_cases(self) -> bool:
        """Whether the environment opens at the next token."""
        return self.next.text == r"\begin" and self.is_environment(self.index)

    def is_environment(self, index: int) -> bool:
        """Whether the command at `index` has the environment's name for its argument."""
        texts = [token.text for token in self.tokens[index + 1 : index + 4]]
        return any(texts == ["{", name, "}"] for name in _ENVIRONMENTS)

    def cases(self) -> sp.Expr:
        """The value of the environment."""
        begin = self.next
        self.index += len([r"\begin", "{", "cases", "}"])
        self.mark_layout(begin)
        step_count = len(self.steps)
        rows: list[tuple[sp.Expr, list[Comparison]]] = []
        with self.inside_bracket(), self.nested():
            while not rows or not self.accept(_END):
                rows.append(self.row())

        # Zero times an undefined value is undefined, so such a value would spoil the other cases.
        if domain_of_steps(self.steps[step_count:]):
            raise self.error("Each case must be defined everywhere; guard a root or a logarithm with max", begin)
        if not _cover_everything([condition for _, condition in rows]):
            raise self.error(r"These cases may leave something out; end them with \text{otherwise}", begin)
        total = rows[-1][0]
        for value, condition in reversed(rows[:-1]):
            holds = self.indicator_of(begin, condition)
            taken = self.build(begin, operations.product, [holds, value])
            passed = self.build(begin, operations.product, [1 - holds, total])
            total = self.build(begin, operations.total, [taken, passed])
        return total

    def row(self) -> tuple[sp.Expr, list[Comparison]]:
        """A value and its condition, which is empty for "otherwise"."""
        value = self.sum()
        self.accept(",", ";")
        if not self.accept("&"):
            raise self.error("A case is a value, then &, then a condition", self.next)
        condition = []
        if not self.accept("otherwise"):
            self.accept("if")
            condition = self.chain_of_comparisons()
            while self.accept(r"\land"):
                condition += self.chain_of_comparisons()
        self.accept(",", ";", ".")
        self.accept(_ROW)
        if self.next.text != _END and (self.previous.text != _ROW or not condition):
            raise self.unexpected()
        return value, condition

    def mark_layout(self, begin: Token) -> None:
        """Give a token each to the environment's columns, rows, words and end. Elsewhere, layout is only space."""
        index = self.index
        while self.tokens[index - 1].text != _END:
            token = self.tokens[index]
            if token.kind == "end" or token.text == r"\begin":
                raise self.error("These cases are never closed, or hold another environment", begin)
            gap_start = self.tokens[index - 1].end
            gap = self.text[gap_start : token.position]
            if _ROW in gap or "&" in gap:
                self.tokens.insert(index, Token("other", _ROW if _ROW in gap else "&", gap_start, token.position))
            elif token.text == r"\end" and self.is_environment(index):
                self.merge(index, self.index_after(index + 1), _END)
            elif token.text == r"\mathrm":
                end = self.index_after(index + 1)
                word = "".join(part.text for part in self.tokens[index + 2 : end - 1]).rstrip(".,;")
                if word in _WORDS:
                    self.merge(index, end, _WORDS[word])
            elif token.text in _WORDS:
                self.merge(index, index + 1, _WORDS[token.text])
            index += 1

    def merge(self, start: int, end: int, text: str) -> None:
        """Put one token in place of those between two indices."""
        self.tokens[start:end] = [Token("other", text, self.tokens[start].position, self.tokens[end - 1].end)]


def _cover_everything(conditions: Sequence[Sequence[Comparison]]) -> bool:
    """Whether one of the conditions surely holds."""
    events = [
        sp.And(*(operations.COMPARISONS[sign](left, right) for left, sign, right in condition))
        for condition in conditions
    ]
    union = sp.Or(*events)
    if union is sp.true or any(~event in events for event in events):
        return True
    differences = [left - right for condition in conditions for left, _, right in condition]
    is_solvable = len(union.free_symbols) == 1 and all(difference.is_polynomial() for difference in differences)
    return is_solvable and bool(sp.Reals.is_subset(union.as_set()))
