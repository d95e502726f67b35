"""Where a model is defined: for every value that its inputs take, and for which values of its parameters.

Exact arithmetic goes on past the edge of a domain without a sign of it, since sqrt(a)**2 is a for a negative a too.
So the conditions are read off the model itself, before anything cancels.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import sympy as sp

from pme_nb.closed_form.supports import Point, Supports, as_real
from pme_nb.closed_form.untying import untied
from pme_nb.models.model import FunctionModel, LinearModel, VectorModel
from pme_nb.models.study import Study
from pme_nb.moments.exponentials import is_natural_power
from pme_nb.moments.monomials import powers_of
from pme_nb.moments.refusals import infinite_variance
from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm, PMEError, listing, shorten
from pme_nb.symbolic.numeric import evaluate
from pme_nb.symbolic.ranges import ValidRange
from pme_nb.symbolic.typeset import quoted

# A value this small beside the largest is a rounded zero, as of 1 - cos(x) near 0.
_ROUNDING = 1e-12


class Domain(NamedTuple):
    """Conditions on the parameters: formulas that must be at least 0, and formulas that must not be 0.

    The variance is finite where each of `margins` is positive.
    """

    nonnegative: tuple[sp.Expr, ...] = ()
    nonzero: tuple[sp.Expr, ...] = ()
    margins: tuple[sp.Expr, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What a result says of them. Poles go unmentioned, like all single points at which formulas degenerate."""
        notes = []
        signs = [f"{shorten(formula)} {'>' if formula in self.nonzero else '>='} 0" for formula in self.nonnegative]
        if signs:
            notes.append(f"The model is defined only where {listing(signs)}, and the formulas hold only there.")
        if self.margins:
            bounds = listing(f"{shorten(margin)} > 0" for margin in self.margins)
            notes.append(f"The variance is finite where {bounds}, and the formulas hold only there.")
        return tuple(notes)

    def contains(self, point: Mapping[sp.Symbol, np.ndarray], size: int) -> np.ndarray:
        """Whether the model is defined at each of `size` points."""
        inside = np.ones(size, dtype=bool)
        for formula in self.nonnegative:
            terms = [evaluate(term, point) for term in sp.Add.make_args(formula)]
            inside &= sum(terms) >= -_ROUNDING * sum(map(np.abs, terms))
        for formula in self.nonzero:
            inside &= evaluate(formula, point) != 0
        for formula in self.margins:
            inside &= evaluate(formula, point) > 0
        return inside


def valid_range_of(study: Study) -> ValidRange:
    """The values of the parameters for which the law exists and the model is defined."""
    of_law = study.valid_range
    domain = known_domain_of(study)
    of_model = [*domain.nonnegative, *domain.margins]
    return ValidRange(of_law.parameters, [*of_law.conditions, *of_model]) if of_model else of_law


def known_domain_of(study: Study) -> Domain:
    """As `domain_of`, but with no conditions for a model that only estimates can take, or a law that was not saved."""
    try:
        return domain_of(study)
    except PMEError:
        return Domain()


def domain_of(study: Study) -> Domain:
    """The domain of the model. It raises `NoClosedForm` if a term is undefined for some values of an input."""
    model = study.model
    if isinstance(model, FunctionModel) or (isinstance(model, LinearModel) and not model.parameters):
        return Domain()
    if isinstance(model, VectorModel):
        return _intersection([domain_of(study.of_output(label)) for label in model.outputs])
    components = study.law.components
    symbols = [model.symbols[i] for positions, _ in components for i in positions]
    supports = Supports([law for _, law in components], symbols)
    nonnegative: list[sp.Expr] = []
    nonzero: list[sp.Expr] = []
    for term in sp.ordered(model.formula.atoms(sp.Pow, sp.Function)):
        if not (_nonnegative_arguments(term) or _nonzero_arguments(term)):
            continue
        # With more points than this, the term has no closed form anyway.
        for point in supports.points(supports.finite_inputs(term), limits.JOINED_OUTCOMES) or ():
            case = _at_point(term, point)
            nonzero += [formula for formula in _nonzero_arguments(case) if not supports.inputs(formula)]
            for argument in _nonnegative_arguments(case):
                conditions = supports.conditions(argument)
                if any(as_real(condition).is_negative for condition in conditions):
                    raise _undefined(term, supports.inputs(term))
                nonnegative += conditions

    known = set(study.valid_range.conditions)
    open_conditions = [formula for formula in nonnegative if formula not in known]
    margins = _finite_variance_margins(model.formula, supports) if study.parameters else ()
    if margins:
        ValidRange(study.parameters.values(), [*known, *margins]).check()
    return Domain(_undecided(open_conditions, "is_nonnegative"), _undecided(nonzero, "is_nonzero"), margins)


def _intersection(domains: Sequence[Domain]) -> Domain:
    """The conditions of all the domains, each once."""
    by_kind = zip(*domains, strict=True)
    return Domain(*(tuple(dict.fromkeys(chain.from_iterable(conditions))) for conditions in by_kind))


def _finite_variance_margins(formula: sp.Expr, supports: Supports) -> tuple[sp.Expr, ...]:
    """Formulas in the parameters that are positive where each power of an input in the model has finite variance."""
    if all(map(is_natural_power, formula.atoms(sp.Pow))):
        return ()
    formula = untied(formula, supports)
    margins: list[sp.Expr] = []
    for symbol in supports.inputs(formula):
        for power in sp.ordered(powers_of(formula, symbol)):
            for margin in supports.moment_margins(symbol, 2 * power):
                if not margin.free_symbols:
                    continue  # the derivation decides
                sign = supports.parameter_signs.sign(margin)
                if sign in (0, -1):
                    raise infinite_variance(shorten(symbol**power), [symbol])
                if sign is None:
                    margins.append(margin)

    # Of margins that differ by a number, the least implies the others.
    distinct = dict.fromkeys(margins)
    return tuple(own for own in distinct if not any((own - other).is_positive for other in distinct))


def _undecided(formulas: Sequence[sp.Expr], fact: str) -> tuple[sp.Expr, ...]:
    """The distinct formulas with parameters, except those for which SymPy knows `fact` to hold."""
    distinct = dict.fromkeys(formulas)
    return tuple(formula for formula in distinct if formula.free_symbols and not getattr(as_real(formula), fact))


def _nonnegative_arguments(term: sp.Expr) -> list[sp.Expr]:
    """The formulas that must be at least 0 for the outermost operation of `term` to be real."""
    if term.is_Pow and not term.exp.is_integer:
        return [term.exp if term.base == 0 else term.base]
    if isinstance(term, sp.log):
        return [term.args[0]]
    if isinstance(term, sp.asin | sp.acos | sp.atanh):
        return [1 + term.args[0], 1 - term.args[0]]
    if isinstance(term, sp.acosh):
        return [term.args[0] - 1]
    return []


def _nonzero_arguments(term: sp.Expr) -> list[sp.Expr]:
    """The formulas that must not be 0 for the outermost operation of `term` to be finite."""
    if isinstance(term, sp.log) or (term.is_Pow and term.exp.is_negative):
        return [term.args[0]]
    return []


def _at_point(term: sp.Expr, point: Point) -> sp.Expr:
    """`term` at values of its inputs, with its outermost operation left undone so that it can be examined."""
    return term.func(*(argument.xreplace(point) for argument in term.args), evaluate=False)


def _undefined(term: sp.Expr, inputs: Sequence[sp.Symbol]) -> NoClosedForm:
    if not inputs:
        return NoClosedForm(f"The term {quoted(term)} is not a real number.")
    if len(inputs) > 1:
        return NoClosedForm(
            f"There is no closed form for the term {quoted(term)}, which is undefined for some values that "
            f"{listing(inputs)} take. Change the term or their laws."
        )
    return NoClosedForm(
        f"There is no closed form for the term {quoted(term)}, which is undefined for some values that {inputs[0]} "
        f"takes. Change the term or the law of {inputs[0]}. estimate() serves only if those values are never drawn."
    )
