"""Claims that name the indices of an exact result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from pme_nb.games.effects import Effects
from pme_nb.parsing.domain import domain_of
from pme_nb.parsing.keys import with_plain_keys
from pme_nb.parsing.latex.names import Numbering
from pme_nb.parsing.values import is_float, to_formula
from pme_nb.proofs.chains import Pending, decide_chain, decide_sides, may_be_a_condition, read_links, report_on
from pme_nb.proofs.claim_text import TypedClaim, split_claims
from pme_nb.proofs.points import is_undefined
from pme_nb.proofs.region import Region
from pme_nb.proofs.sides import Side
from pme_nb.proofs.verdict import Report, Verdict
from pme_nb.proofs.where import WhereLike
from pme_nb.results.claims.conditional import with_indices_for_moments
from pme_nb.results.claims.notation import STAND_IN_STEM, Index, Notation
from pme_nb.results.claims.ranges import check_where, region_of
from pme_nb.results.claims.rounding import Rounded, decide_rounded
from pme_nb.results.claims.subscripts import Subscripts
from pme_nb.support.errors import PMEError, unknown_name, wrong_type
from pme_nb.symbolic.names import canonical_name, loose_name, symbols_of
from pme_nb.symbolic.ranges import ValidRange

# The error that is allowed to an index, as a share of the variance. Floats lose digits in sums over all coalitions.
_FLOAT_ERROR = sp.Rational(1, 10**9)
# Half a unit in the fifth digit, which is what is promised of SciPy's moments.
_SCIPY_ERROR = sp.Rational(5, 10**5)
# The note is what remains of such moments in a result whose law was not saved.
_SCIPY_NOTE = "come from SciPy in floats"

# What papers call the variance of the output, or its root.
_NAMES_FOR_VARIANCE = ("V", "D", "V_Y", "sigma_Y", "sigma_y")


def verify_claims(
    claims: str | Iterable[str], where: WhereLike | None, effects: Effects, valid_range: ValidRange, is_grouped: bool
) -> Verdict | Report:
    """The verdict on a text with one claim, or else a report."""
    if isinstance(claims, Mapping) or not isinstance(claims, Iterable):
        raise wrong_type("claims", claims, 'text such as "Sh_1 >= S_1", or a list of texts')
    texts = [claims] if isinstance(claims, str) else list(claims)
    for text in texts:
        if not isinstance(text, str):
            raise wrong_type("each claim", text, 'text such as "Sh_1 >= S_1"')
    where = with_plain_keys(where, valid_range.parameters)
    check_where(where, valid_range)
    reader = _ClaimReader(effects, valid_range, where, Subscripts(effects.names, is_grouped))
    typed = [claim for text in texts for claim in split_claims(text, reads_intervals=True)]
    if isinstance(claims, str) and len(typed) == 1:
        return reader.read(typed[0])()
    return report_on(typed, reader.read)


@dataclass(frozen=True)
class _ClaimReader:
    effects: Effects
    valid_range: ValidRange
    where: WhereLike | None
    subscripts: Subscripts

    def read(self, claim: TypedClaim) -> Pending:
        """Read the claim with stand-ins for its indices, whose formulas are put in afterwards."""
        parameters = self.valid_range.parameters
        notation = Notation(claim.label, self.subscripts, parameters)
        sides = tuple(notation.replaced(with_indices_for_moments(side, notation.variables)) for side in claim.sides)
        if claim.shares_a_row and not notation.stand_ins:
            raise may_be_a_condition()
        try:
            numbering = Numbering(len(self.effects.names), STAND_IN_STEM)
            links = read_links(replace(claim, sides=sides), [*parameters, *notation.stand_ins], numbering)
            pending = [self._link(*pair, notation) for pair in zip(links, claim.relations, strict=True)]
        except PMEError as error:
            raise type(error)(notation.restored(str(error))) from None
        return partial(decide_chain, pending)

    def _link(self, sides: tuple[Side, Side], relation: str, notation: Notation) -> Pending:
        meanings: dict[str, sp.Expr] = {}
        indices = {}
        for name in symbols_of(expression for side in sides for expression in side.expressions):
            index = notation.index_of(name)
            if index is None:
                meanings[name] = self._parameter(name, taken=meanings.values())
            else:
                meanings[name] = index.symbol(self.effects.names)
                indices[canonical_name(meanings[name])] = index
        left, right = (side.renamed(meanings) for side in sides)
        values = {name: self._value(index) for name, index in indices.items()}
        region = region_of([*meanings.values(), *values.values()], self.valid_range, self.where)
        return partial(self._decide, left, right, relation, region, indices, values)

    def _decide(
        self,
        left: Side,
        right: Side,
        relation: str,
        region: Region,
        indices: Mapping[str, Index],
        values: Mapping[str, sp.Expr],
    ) -> Verdict:
        """Decide a link whose sides hold a symbol for each of `indices`, and show it with those symbols."""
        domain = tuple(condition for value in values.values() for condition in domain_of(value))
        sides = (replace(left, domain=left.domain + domain), right)
        filled = [side.renamed(values) for side in sides]
        rounded = {
            name: Rounded(values[name], error, is_relative=index.kind == "variance")
            for name, index in indices.items()
            if (error := self._error(index))
        }
        if any(is_undefined(expression) for side in filled for expression in side.expressions):
            verdict = Verdict(
                "undecided", "The claim is defined nowhere for these indices, so it says nothing.", sp.nan
            )
        elif rounded:
            exact = {name: value for name, value in values.items() if name not in rounded}
            verdict = decide_rounded(sides[0].renamed(exact), sides[1].renamed(exact), relation, region, rounded)
        else:
            verdict = decide_sides(filled[0], filled[1], relation, region)
        reason = verdict.reason
        if verdict and relation in ("<", ">") and region.box and self.valid_range.conditions:
            reason += " The boundary of the valid range is left out."
        return replace(verdict, reason=reason, left=left.formula, right=right.formula, relation=relation)

    def _parameter(self, name: str, taken: Iterable[sp.Expr]) -> sp.Symbol:
        """The result's parameter that `name` spells."""
        parameters = self.valid_range.parameters
        matches = [parameter for parameter in parameters if canonical_name(parameter) == name]
        matches = matches or [parameter for parameter in parameters if loose_name(parameter) == loose_name(name)]
        if not matches and loose_name(name) in map(loose_name, _NAMES_FOR_VARIANCE):
            raise PMEError(f"There is no parameter {name}. For the variance of the output, write Var(Y).")
        if len(matches) != 1:
            raise unknown_name("parameter or index", name, [*parameters, *_usual_names(name, self.effects.names)])
        if matches[0] in taken:
            raise PMEError(f"{name} is one of two spellings of {matches[0]}. Spell them alike.")
        return matches[0]

    def _value(self, index: Index) -> sp.Expr:
        if index.kind == "variance":
            value = self.effects.variance
        elif len(index.positions) == 1:
            value = self.effects.indices[index.kind][index.positions[0]]
        elif self.effects.game is None:
            raise PMEError("This result has no indices of sets of inputs.")
        else:
            game = self.effects.game.dual() if index.kind == "total" else self.effects.game
            value = game[[self.effects.names[i] for i in index.positions]]
        if isinstance(value, sp.Expr) and not value.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.Float):
            return value
        return to_formula(value, str(index.symbol(self.effects.names)))

    def _error(self, index: Index) -> sp.Rational:
        """How far an index may lie from its true value."""
        if index.kind == "pme" and self.effects.names[index.positions[0]] in self.effects.exogenous:
            return sp.S.Zero
        if any(_SCIPY_NOTE in note for note in self.effects.notes):
            return _SCIPY_ERROR
        return _FLOAT_ERROR if is_float(self.effects.variance) else sp.S.Zero


def _usual_names(misspelt: str, inputs: Sequence[str]) -> list[str]:
    """The indices to suggest in place of an unknown name, for the input whose name or number it ends in."""
    script = misspelt.rpartition("_")[2]
    if script not in inputs:
        last = misspelt[-1]
        script = last if last in "123456789" and int(last) <= len(inputs) else "1"
    return [f"Sh_{script}", f"PME_{script}", f"S_{script}", f"ST_{script}", "Var(Y)"]
