"""Inputs that are simple functions of Gaussian variables, their normal scores.

A normal input is linear in its score, a lognormal one is the exponential of that, and a uniform one is Phi of it.
To condition on an input is to condition on its score, so a model of such inputs is a model of Gaussian ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from pme_nb.moments.gaussian.vector import GaussianVector
from pme_nb.moments.parameter_signs import ParameterSigns, UnknownSign
from pme_nb.moments.protocol import Moments, PairTable
from pme_nb.support.errors import NoClosedForm, listing
from pme_nb.symbolic.names import Z
from pme_nb.symbolic.typeset import quoted


class Link(NamedTuple):
    """An input as a formula in its score `Z`, and the score as a formula in the input `Z`."""

    to_input: sp.Expr
    to_score: sp.Expr


IDENTITY = Link(Z, Z)


class NormalScores(NamedTuple):
    """The law of the scores, and a link for each input."""

    scores: GaussianVector
    links: tuple[Link, ...]

    @classmethod
    def stacked(cls, parts: Sequence[NormalScores]) -> NormalScores:
        """Independent parts, end to end."""
        scores = GaussianVector.stacked([part.scores for part in parts])
        return cls(scores, tuple(link for part in parts for link in part.links))

    def moments(self, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Moments:
        """As `InputLaw.moments`."""
        if all(link == IDENTITY for link in self.links):
            return self.scores.moments(functions, symbols)
        return _LinkedMoments(self, functions, symbols)


class _LinkedMoments:
    """The `Moments` of functions of the inputs, taken in their scores."""

    def __init__(self, law: NormalScores, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> None:
        scores = [sp.Dummy(f"z_{symbol.name}", real=True) for symbol in symbols]
        triples = list(zip(symbols, scores, law.links, strict=True))
        inputs = {symbol: link.to_input.xreplace({Z: score}) for symbol, score, link in triples}
        self._scores = {score: link.to_score.xreplace({Z: symbol}) for symbol, score, link in triples}

        signs = ParameterSigns(law.scores.conditions)
        of_scores = [_in_scores(function, inputs, set(scores), signs) for function in functions]
        try:
            self._moments = law.scores.moments(of_scores, scores)
        except UnknownSign:
            raise
        except NoClosedForm:
            raise _refusal(law, dict(zip(functions, of_scores, strict=True)), symbols, scores) from None

    def conditional_means(self, given: Sequence[int]) -> list[sp.Expr]:
        return [mean.xreplace(self._scores) for mean in self._moments.conditional_means(given)]

    def products(self, players: Sequence[Sequence[int]]) -> list[PairTable]:
        return self._moments.products(players)


def _in_scores(
    function: sp.Expr, inputs: dict[sp.Symbol, sp.Expr], scores: set[sp.Symbol], signs: ParameterSigns
) -> sp.Expr:
    """`function` of the scores, with powers and logarithms of positive products taken apart.

    SymPy takes them apart only where it knows the signs, so meanwhile the parameters carry what is known of theirs.
    """
    formula = function.xreplace(inputs)
    stand_ins = {parameter: signs.with_assumptions(parameter) for parameter in formula.free_symbols - scores}
    formula = sp.expand_log(sp.expand_power_base(formula.xreplace(stand_ins)))
    return formula.xreplace({stand_in: parameter for parameter, stand_in in stand_ins.items()})


def _refusal(
    law: NormalScores, of_scores: dict[sp.Expr, sp.Expr], symbols: Sequence[sp.Symbol], scores: Sequence[sp.Symbol]
) -> NoClosedForm:
    """An error in terms of the user's inputs, for the first term that fails on its own."""
    culprit = sp.Add(*of_scores)
    for function, rewritten in of_scores.items():
        try:
            law.scores.moments([rewritten], scores)
        except NoClosedForm:
            culprit = function
            break
    return NoClosedForm(
        f"There is no closed form here for {quoted(culprit)} under the law of {listing(symbols)}. With "
        "each input written through its normal score, every term must be a polynomial, times the exponential of a "
        "linear form, times at most one threshold or uniform input. Call estimate()."
    )
