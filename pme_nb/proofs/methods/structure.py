"""The sign of a shared formula, read from its program without writing it out.

The PME are sums, products and quotients of total indices, and a Shapley effect is a sum of differences of two. So it is
enough to prove the signs of those leaves and differences, which are small.
"""

from functools import cache

import sympy as sp

from pme_nb.proofs.context import Context
from pme_nb.symbolic.factored import unfactored
from pme_nb.symbolic.rational import RationalFunction
from pme_nb.symbolic.shared import SharedFormula
from pme_nb.symbolic.tape import OPERATIONS


def weak_sign_by_structure(formula: sp.Expr, context: Context) -> int | None:
    """1 if a formula is proved never to be negative, and -1 if never positive."""
    if isinstance(formula, SharedFormula):
        return _sign_of_program(formula, context)
    if not formula.has(SharedFormula):
        proved = context.sign(formula)
        return None if proved is None else proved.sign
    if formula.is_Pow and formula.exp.is_Integer:
        return 1 if formula.exp.is_even else weak_sign_by_structure(formula.base, context)
    if not (formula.is_Add or formula.is_Mul):
        return None
    operation = "+" if formula.is_Add else "*"
    # The other terms are the cheaper ones, and most often the ones that spoil a proof.
    first, *others = sorted(formula.args, key=lambda part: part.has(SharedFormula))
    sign = weak_sign_by_structure(first, context)
    for part in others:
        sign = sign and _combined(operation, sign, weak_sign_by_structure(part, context))
    return sign


def _combined(operation: str, left: int | None, right: int | None) -> int | None:
    if left is None or right is None:
        return None
    if operation in "*/":
        return left * right
    return left if left == (right if operation == "+" else -right) else None


def _sign_of_program(formula: SharedFormula, context: Context) -> int | None:
    program = formula.program
    leaves = program.leaves
    point = dict(zip(program.parameters, formula.args, strict=True))

    @cache
    def sign_of(value: RationalFunction) -> int | None:
        proved = context.sign(unfactored(value).xreplace(point))
        return None if proved is None else proved.sign

    def operands(slot: int) -> tuple[int, ...]:
        """The slots whose signs this one's follows from. A difference of two leaves is taken whole."""
        if slot < len(leaves):
            return ()
        operation, left, right = program.steps[slot - len(leaves)]
        return () if operation == "-" and max(left, right) < len(leaves) else (left, right)

    output = program.outputs[formula.output]
    needed = {output}
    for slot in range(output, -1, -1):
        if slot in needed:
            needed.update(operands(slot))

    signs: dict[int, int | None] = {}
    for slot in sorted(needed):
        if slot < len(leaves):
            signs[slot] = sign_of(leaves[slot])
        else:
            operation, left, right = program.steps[slot - len(leaves)]
            if operands(slot):
                signs[slot] = _combined(operation, signs[left], signs[right])
            else:
                with program.field.budget():
                    difference = OPERATIONS[operation](leaves[left], leaves[right])
                signs[slot] = sign_of(difference)
        if signs[slot] is None:
            return None
    return signs[output]
