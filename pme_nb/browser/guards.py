"""Guards: formulas in the parameters, at whose zeros the generic totals may be wrong or undefined.

Totals that merely reach 0 need no guard, since the browser finds the null coalitions of each point by itself.
"""

from collections.abc import Iterable, Sequence

import sympy as sp

from pme_nb.closed_form.domain import valid_range_of
from pme_nb.laws.law import InputLaw
from pme_nb.models.model import FormulaModel, VectorModel
from pme_nb.models.study import Study
from pme_nb.symbolic.factored import expanded, factorization, in_one_field
from pme_nb.symbolic.rational import RationalFunction

_MOST_INPUTS_FOR_MINORS = 5  # past it, the minors of a symbolic matrix are slow to expand

_JUMPS_AND_KINKS = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Heaviside, sp.Piecewise, sp.floor, sp.ceiling)


def guards_of(study: Study, totals: Sequence[RationalFunction]) -> list[sp.Expr]:
    """The irreducible guards of a study whose generic `totals` these are."""
    guards = irreducible_factors([*valid_range_of(study).conditions, *study.law.degeneracies])
    guards = _without_harmless_determinants(guards, study.law)

    atoms = {atom for total in totals for atom in total.field.atoms}
    atoms = {atom for atom in atoms if atom.free_symbols and atom.free_symbols <= set(study.parameters.values())}
    if any(not atom.is_Symbol for atom in atoms) or _has_jumps_or_kinks(study):
        # A coefficient of 0 can turn a kink or a threshold into a constant, and a root into 0/0.
        guards += sp.ordered(study.model.parameters)
        inner = sp.Tuple(*atoms).atoms(sp.Abs, sp.sign, sp.Pow)
        arguments = [part.args[0] for part in sp.ordered(inner) if not (part.is_Pow and part.exp.is_Integer)]
        guards += [factor for factor in irreducible_factors(arguments) if solved(factor)]
    return list(dict.fromkeys(guards))


def irreducible_factors(formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The distinct factors of the numerators and denominators that hold a parameter."""
    found = []
    for ratio in in_one_field([formula for formula in formulas if formula.free_symbols]):
        for polynomial in (ratio.num, ratio.den):
            if not polynomial.is_constant():
                found += [expanded(factor, ratio.field) for factor, _ in factorization(polynomial, ratio.field)[1]]
    return [factor for factor in dict.fromkeys(found) if factor.free_symbols]


def solved(guard: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """A parameter and its value where the guard is 0, if the guard is linear in one.

    >>> solved(sp.sympify("2*p + q**2 - 1"))
    (p, 1/2 - q**2/2)
    """
    for parameter in sp.ordered(guard.free_symbols):
        rest, term = guard.as_independent(parameter, as_Add=True)
        slope = term / parameter
        if slope.is_number:
            return parameter, -rest / slope
    return None


def _has_jumps_or_kinks(study: Study) -> bool:
    return isinstance(study.model, FormulaModel | VectorModel) and study.model.formula.has(*_JUMPS_AND_KINKS)


def _without_harmless_determinants(guards: list[sp.Expr], law: InputLaw) -> list[sp.Expr]:
    """Replace each determinant that cannot be `solved` by the principal minors of the next order.

    While those are positive, no proper subset of the inputs is degenerate, and so every total is continuous.
    """
    if all(map(solved, guards)):
        return guards
    harmless: set[sp.Expr] = set()
    needed = list(law.degeneracies)
    for _, component in law.components:
        scores = component.normal_scores
        size = len(component.names)
        if scores is None or not 1 < size <= _MOST_INPUTS_FOR_MINORS:
            needed += component.conditions
            continue
        cov = scores.scores.cov
        needed += [cov.minor(i, i, method="berkowitz") for i in range(size)]
        harmless.update(factor for factor in irreducible_factors([cov.det(method="berkowitz")]) if not solved(factor))
    return [guard for guard in guards if guard not in harmless] + irreducible_factors(needed)
