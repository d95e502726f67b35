"""Prove or refute formulas."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from pme_nb.parsing.keys import with_plain_keys
from pme_nb.proofs.chains import decide_sides, read_claim
from pme_nb.proofs.claim_text import split_claims
from pme_nb.proofs.deciding import ALLOWED_SIGNS, Relation
from pme_nb.proofs.sides import read_sides, verbatim_names
from pme_nb.proofs.verdict import Report, Verdict
from pme_nb.proofs.where import WhereLike, read_region
from pme_nb.support.errors import PMEError, prefixing_errors, shorten, unknown_name
from pme_nb.support.types import FormulaLike

# (left, right) for an equality, or (left, relation, right).
ClaimLike = Sequence[FormulaLike]


def verify(
    left: FormulaLike, right: FormulaLike | None = None, *, relation: Relation = "==", where: WhereLike | None = None
) -> Verdict:
    r"""Prove or refute an equality or an inequality between two formulas.

    The claim is that ``left relation right`` holds at every point of the range at which both sides are defined.

    Parameters
    ----------
    left, right : str, number or sympy.Expr
        The two sides. Text may be a plain formula, such as ``"1 - rho^2"``, or LaTeX. Text that has two plausible
        readings, such as ``f(x)``, is refused. Without `right`, `left` is a whole claim, such as ``"a = b"`` or
        ``r"0 \le x \le 1"``. A chain holds if every link does.
    relation : {"==", "<", "<=", ">", ">="}, default "=="
        How the left side is claimed to compare with the right. A whole claim has its own.
    where : dict, optional
        An open interval ``(low, high)`` for each parameter, by name, with `None` for an end that is unbounded.
        A `sympy.Interval` keeps its closed ends.
        A result's `valid_range` also serves, and brings along its conditions on several parameters at once.
        Parameters that are left out range over all real numbers that their SymPy assumptions allow.

    Returns
    -------
    Verdict
        Its `status` is "proved", "refuted" or "undecided", and it is true only if the claim is proved.
        It shows how each side was read, and a refutation comes with a counterexample.

    Raises
    ------
    PMEError
        If a side cannot be read, the relation is unknown, an interval is empty, or a name in `where` looks like a
        misspelt parameter.

    See Also
    --------
    verify_all : Check several claims at once.
    Result.verify : Check claims that name the indices of a result.

    Notes
    -----
    A proof rests on exact algebra or on rigorous interval arithmetic, never on sampled points. A refutation rests on
    a point at which the claim certainly fails. If neither is found within the limits on size and time, the claim is
    undecided, which says nothing of its truth.

    Examples
    --------
    >>> verify(r"\frac{1 - \rho^2}{1 - \rho}", "1 + rho").status
    'proved'

    An inequality may hold in one range and fail in a wider one.

    >>> verify("rho^2", "rho", relation="<", where={"rho": (0, 1)}).status
    'proved'
    >>> verify("rho^2", "rho", relation="<", where={"rho": (0, 2)}).counterexample
    {'rho': 1}
    >>> verify(r"0 \le \rho^2 < 1", where={"rho": (-1, 1)}).status
    'proved'
    """
    if not isinstance(relation, str) or relation not in ALLOWED_SIGNS:
        raise unknown_name("relation", relation, ALLOWED_SIGNS)
    if where is not None and not isinstance(where, Mapping):
        raise PMEError('Give where as a dict of open intervals, such as {"rho": (-1, 1)}.')
    if right is None:
        return _verify_whole(left, relation, where)
    where = with_plain_keys(where, verbatim_names([left, right]))
    sides = read_sides(left, right, where or ())
    region = read_region([expression for side in sides for expression in side.expressions], where)
    verdict = decide_sides(*sides, relation, region)
    return replace(verdict, _was_typed=isinstance(left, str) or isinstance(right, str))


def _verify_whole(text: FormulaLike, relation: Relation, where: WhereLike | None) -> Verdict:
    """Verify a claim that is typed with its relation."""
    if not isinstance(text, str):
        raise PMEError('Give two sides, or a whole claim as text, such as "a = b".')
    if relation != "==":
        raise PMEError("relation goes with two sides. A whole claim has its own relation.")
    first, *others = split_claims(text)
    if others:
        raise PMEError(
            f"The text goes on after its first claim, with {shorten(others[0].label)}. "
            "Give one claim at a time, and any range in where."
        )
    return read_claim(first, where)()


def verify_all(claims: Mapping[Any, ClaimLike] | Iterable[ClaimLike], *, where: WhereLike | None = None) -> Report:
    """Prove or refute each of several claims.

    Parameters
    ----------
    claims : dict or list
        The claims, each ``(left, right)`` for an equality or ``(left, relation, right)``, with sides and relations
        as in `verify`. The keys of a dict label its claims. Those of a list are numbered from 1.
    where : dict, optional
        The range of the parameters, as in `verify`. It applies to every claim.

    Returns
    -------
    Report
        A mapping from each label to its `Verdict`, which displays as a table. It is true only if there are claims
        and every one is proved.

    Raises
    ------
    PMEError
        If a claim is malformed. The message starts with its label.

    See Also
    --------
    verify : Check one claim.

    Examples
    --------
    >>> report = verify_all({"square": ("(a + 1)^2", "a^2 + 2*a + 1"), "sign": ("a^2 + 1", ">", 0)})
    >>> report
    Verdict  Claim
    proved   square
    proved   sign
    2 proved
    >>> report["sign"].status
    'proved'
    """
    if isinstance(claims, str) or not isinstance(claims, Iterable):
        raise PMEError("Give the claims as a dict from labels, or as a list.")
    labelled = claims.items() if isinstance(claims, Mapping) else enumerate(claims, start=1)
    return Report({label: _verify_labelled(label, claim, where) for label, claim in labelled})


def _verify_labelled(label: Hashable, claim: ClaimLike, where: WhereLike | None) -> Verdict:
    """Verify one claim of several, and put its label in any error."""
    if not isinstance(claim, tuple | list) or len(claim) not in (2, 3):
        raise PMEError(f"Claim {label} must be (left, right) or (left, relation, right).")
    relation: Relation = cast(Relation, claim[1]) if len(claim) == 3 else "=="
    with prefixing_errors(f"Claim {label}"):
        return verify(claim[0], claim[-1], relation=relation, where=where)
