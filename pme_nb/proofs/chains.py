"""Read and decide claims that are typed whole, such as 0 <= x <= 1, link by link."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from pme_nb.parsing.keys import with_plain_keys
from pme_nb.parsing.latex.names import Numbering
from pme_nb.parsing.latex.parser import looks_like_latex
from pme_nb.proofs.claim_text import TypedClaim
from pme_nb.proofs.deciding import decide
from pme_nb.proofs.region import Region
from pme_nb.proofs.sides import Side, is_bare_latex, may_be_latex, read_sides, verbatim_names
from pme_nb.proofs.verdict import Report, Verdict
from pme_nb.proofs.where import WhereLike, read_region
from pme_nb.support.errors import PMEError, TooLarge, prefixing_errors, shorten
from pme_nb.support.types import Name
from pme_nb.symbolic.names import loose_name

# A claim that has been read, and is decided when called. So a slip in the last claim shows before any long proof.
Pending = Callable[[], Verdict]

# A star, a backtick or a name such as rho12 marks a side as plain text, even if another side is LaTeX.
_PLAIN_TEXT = re.compile(r"[*`]|[A-Za-z][0-9]")

# The names that can hardly be anything but the indices of a result. S_1 could be.
_INDEX = re.compile(r"(?<![A-Za-z_`])(Sh|Shapley|PME)\}?(?:_\{?(\w+)\}?|([0-9]+)\b|\[(\w+)\])")


def decide_sides(left: Side, right: Side, relation: str, region: Region) -> Verdict:
    """Decide a relation between two sides that have been read. The verdict shows them."""
    positive = [
        symbol
        for symbol, (low, _) in region.box.items()
        if low.is_positive or (low.is_zero and low not in region.closed_ends.get(symbol, ()))
    ]
    verdict = decide(left.without_known_signs(positive), right.without_known_signs(positive), relation, region)
    return replace(verdict, left=left.formula, right=right.formula, relation=relation)


def read_links(
    claim: TypedClaim, ranged: Collection[Name], numbering: Numbering | None = None
) -> list[tuple[Side, Side]]:
    """The two sides of each relation in a claim. `ranged` are the names that are surely parameters."""
    return [
        _read_link(left.strip(), right.strip(), claim.is_latex, ranged, numbering)
        for left, right in pairwise(claim.sides)
    ]


def _read_link(
    left: str, right: str, is_latex: bool, ranged: Collection[Name], numbering: Numbering | None
) -> tuple[Side, Side]:
    """In LaTeX, a side such as xy is a product although it has no command. Failing that, it may be plain text."""
    sides = (left, right)
    if is_latex:
        likeliest = tuple(side if _PLAIN_TEXT.search(side) else _as_latex(side) for side in sides)
        readings: Iterable[tuple[str, ...]] = dict.fromkeys([likeliest, sides, tuple(map(_as_latex, sides))])
    else:
        readings = _readings_of_text(sides, [str(name) for name in ranged])
    errors = []
    for first, second in readings:
        try:
            return read_sides(first, second, ranged, numbering)
        except TooLarge:
            raise
        except PMEError as error:
            errors.append(error)
    raise errors[0]


def _readings_of_text(sides: tuple[str, ...], names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Plain text, and then LaTeX if a side such as 2ab cannot be text."""
    yield sides
    bare = [side for side in sides if is_bare_latex(side, names)]
    if bare:
        either = [side for side in sides if may_be_latex(side) and not _PLAIN_TEXT.search(side)]
        for in_latex in (bare + either, bare):
            yield tuple(_as_latex(side) if side in in_latex else side for side in sides)


def _as_latex(side: str) -> str:
    return side if looks_like_latex(side) else f"${side}$"


def read_claim(claim: TypedClaim, where: WhereLike | None) -> Pending:
    """Read a claim about free parameters, which range over `where`."""
    where = with_plain_keys(where, verbatim_names(claim.sides))
    ranged = {loose_name(name) for name in where or ()}
    for index in _INDEX.finditer(claim.label):
        if loose_name("".join(index.groups(""))) not in ranged:
            raise PMEError(
                f"{index[1]} names an index, which needs a model. Use Result.verify, or --model on the command line. "
                "For a free parameter of that name, give it a range in where."
            )
    links = read_links(claim, list(where or ()))
    if claim.shares_a_row and any(side.formula.is_Symbol for link in links for side in link):
        raise may_be_a_condition()
    pending: list[Pending] = []
    for (left, right), relation in zip(links, claim.relations, strict=True):
        region = read_region([*left.expressions, *right.expressions], where)
        pending.append(partial(decide_sides, left, right, relation, region))
    return partial(decide_chain, pending)


def may_be_a_condition() -> PMEError:
    """The error for text such as the x > 0 of "a = b, x > 0"."""
    return PMEError(
        "This may be a condition on the claim before it. Give a range in where, write an abbreviation out in full, or "
        "give a claim its own line."
    )


def decide_chain(pending: Sequence[Pending]) -> Verdict:
    """A chain holds if every link does. Its verdict is that of its first refuted link, or else undecided link."""
    links = tuple(link() for link in pending)
    for status in ("refuted", "undecided"):
        for link in links:
            if link.status == status:
                return replace(link, links=links)
    if len(links) == 1:
        return replace(links[0], links=links)
    reasons = " ".join(dict.fromkeys(link.reason for link in links))
    return replace(links[0], reason=f"Every link holds. {reasons}", links=links)


def report_on(claims: Sequence[TypedClaim], read: Callable[[TypedClaim], Pending]) -> Report:
    """Read all the claims, and then decide them. Each is labelled by its own text, and numbered if it is repeated."""
    pending: dict[str, Pending] = {}
    for number, claim in enumerate(claims, start=1):
        label = f"{claim.label} (claim {number})" if claim.label in pending else claim.label
        with prefixing_errors(f"Claim {shorten(label)}"):
            pending[label] = read(claim)
    verdicts = {}
    for label, verdict_of in pending.items():
        with prefixing_errors(f"Claim {shorten(label)}"):
            verdicts[label] = verdict_of()
    return Report(verdicts)
