"""Write a formula as an exponential polynomial: a sum of polynomials times exponentials of linear forms.

By Euler's formula, sin, cos, sinh and cosh of a linear form belong to this class too, with complex coefficients.
The class is closed under sums and products, and Gaussian expectations of its members have closed forms.

A `Field` must know its atoms in advance, so a formula is read twice: `ingredients` lists what the field needs,
and `expand` then does the arithmetic in it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import sympy as sp

from pme_nb.moments.refusals import degree_too_high
from pme_nb.support import limits
from pme_nb.support.errors import NoClosedForm
from pme_nb.symbolic.rational import Field, RationalFunction
from pme_nb.symbolic.typeset import quoted

# The sum of polynomial * exp(exponent), as a dict from each exponent to its polynomial.
Terms: TypeAlias = dict[RationalFunction, RationalFunction]


class _EulerForm(NamedTuple):
    """The function z -> plus * exp(rate * z) + minus * exp(-rate * z)."""

    rate: sp.Expr
    plus: sp.Expr
    minus: sp.Expr


_HALF = sp.S.Half
_EULER_FORMS = {
    sp.exp: _EulerForm(sp.S.One, sp.S.One, sp.S.Zero),
    sp.cosh: _EulerForm(sp.S.One, _HALF, _HALF),
    sp.sinh: _EulerForm(sp.S.One, _HALF, -_HALF),
    sp.cos: _EulerForm(sp.I, _HALF, _HALF),
    sp.sin: _EulerForm(sp.I, -sp.I / 2, sp.I / 2),
}


def ingredients(formula: sp.Expr, inputs: set[sp.Symbol]) -> Iterator[sp.Expr]:
    """The formulas that a field needs in order to `expand` this one.

    It raises `NoClosedForm` if `formula` is not an exponential polynomial in `inputs`.
    """
    if degree(formula, inputs) is not None:
        yield formula
    elif is_ring_operation(formula):
        if formula.is_Pow and formula.exp > limits.DEGREE:
            raise degree_too_high(formula)
        for argument in formula.args:
            yield from ingredients(argument, inputs)
    else:
        form, argument = _euler_form(formula, inputs)
        yield argument
        yield from form


def expand(formula: sp.Expr, inputs: set[sp.Symbol], field: Field) -> Terms:
    """The polynomial that multiplies each exponential in `formula`. `field` must hold its `ingredients`."""
    if degree(formula, inputs) is not None:
        return collect([(field.zero, field(formula))])
    if formula.is_Add:
        return collect(term for argument in formula.args for term in expand(argument, inputs, field).items())
    if formula.is_Mul:
        return _expand_product(formula.args, inputs, field)
    if is_natural_power(formula):
        return _expand_product([formula.base] * int(formula.exp), inputs, field)
    form, argument = _euler_form(formula, inputs)
    rate, plus, minus = map(field, form)
    return collect([(rate * field(argument), plus), (-rate * field(argument), minus)])


def collect(terms: Iterable[tuple[RationalFunction, RationalFunction]]) -> Terms:
    """Add up the pairs (exponent, polynomial) that share an exponent, and drop those that cancel."""
    sums: Terms = {}
    for exponent, polynomial in terms:
        sums[exponent] = polynomial + sums.get(exponent, 0)
    return {exponent: polynomial for exponent, polynomial in sums.items() if polynomial}


def degree(formula: sp.Expr, inputs: set[sp.Symbol]) -> int | None:
    """An upper bound on the degree in `inputs`, found without expanding, or `None` if this is not a polynomial.

    It raises `TooLarge` if the bound is past the limit.

    >>> x, a = sp.symbols("x a")
    >>> degree(sp.sin(a) * (x + 1) ** 3, {x}), degree(sp.sin(x), {x})
    (3, None)
    """
    if inputs.isdisjoint(formula.free_symbols):
        return 0
    if formula in inputs:
        return 1
    if not is_ring_operation(formula):
        return None
    of_arguments = [degree(argument, inputs) for argument in formula.args]
    degrees = [found for found in of_arguments if found is not None]
    if len(degrees) < len(of_arguments):
        return None
    if formula.is_Add:
        bound = max(degrees)
    elif formula.is_Mul:
        bound = sum(degrees)
    else:
        bound = degrees[0] * int(formula.exp)
    if bound > limits.DEGREE:
        raise degree_too_high(formula)
    return bound


def is_natural_power(formula: sp.Expr) -> bool:
    """Whether `formula` is a power with a positive integer exponent."""
    return bool(formula.is_Pow and formula.exp.is_Integer and formula.exp > 0)


def is_ring_operation(formula: sp.Expr) -> bool:
    """Whether `formula` only adds or multiplies its arguments."""
    return formula.is_Add or formula.is_Mul or is_natural_power(formula)


def _expand_product(factors: Iterable[sp.Expr], inputs: set[sp.Symbol], field: Field) -> Terms:
    product = {field.zero: field.one}
    for factor in factors:
        terms = expand(factor, inputs, field)
        # p exp(a) * q exp(b) = pq exp(a + b)
        product = collect((a + b, p * q) for a, p in product.items() for b, q in terms.items())
    return product


def _euler_form(formula: sp.Expr, inputs: set[sp.Symbol]) -> tuple[_EulerForm, sp.Expr]:
    """`formula` as a function from the table, and the linear form that it is applied to."""
    function, argument = formula.func, formula.args[0]
    if formula.is_Pow:
        base = formula.base
        if isinstance(base, sp.exp):
            function, argument = sp.exp, formula.exp * base.exp
        elif base.is_positive and not base.has(*inputs):
            function, argument = sp.exp, formula.exp * sp.log(base)
    if function not in _EULER_FORMS or degree(argument, inputs) != 1:
        raise _no_closed_form(formula, inputs)
    return _EULER_FORMS[function], argument


def _no_closed_form(formula: sp.Expr, inputs: set[sp.Symbol]) -> NoClosedForm:
    """The error for a term outside the class, with the most specific cause that applies."""
    # |z|^p is square-integrable near 0 only if p > -1/2.
    if formula.is_Pow and degree(formula.base, inputs) == 1 and (formula.exp <= -_HALF) is sp.true:
        return NoClosedForm(f"{quoted(formula)} has infinite variance for Gaussian inputs, which come near its pole.")
    if formula.is_Pow and str(formula.base) in ("e", "E"):
        return NoClosedForm(f"In {quoted(formula)}, {formula.base} is an ordinary name. Write exp(...).")
    return NoClosedForm(
        f"There is no closed form here for the term {quoted(formula)}. For Gaussian inputs, exact() takes "
        "polynomials times exp, sin, cos, sinh and cosh of linear forms. Call estimate() for other models."
    )
