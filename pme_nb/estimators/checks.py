"""Checks on the size of a problem, shared by several estimators."""

from pme_nb.models.players import Players
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge

CONSTANT_OUTPUT = "The output is constant in all runs, so there is no variance to share."


def check_players(players: Players, instead: str = 'method="orderings"') -> int:
    """Return the number of coalitions, or raise `TooLarge` if there are too many to estimate each one."""
    count = len(players.names)
    if count > limits.ESTIMATED_PLAYERS:
        raise TooLarge(
            f"Too many inputs: {count} are past the limit of {limits.ESTIMATED_PLAYERS} for estimating "
            f"every subset. Use groups, or {instead}."
        )
    return 2**count


def check_outputs(players: Players, outputs: int) -> None:
    """Raise `TooLarge` if a total for each coalition and output would take too much memory."""
    totals = 2 ** len(players.names) * outputs
    if totals > limits.ESTIMATED_TOTALS:
        raise TooLarge(
            f"Too many outputs: {outputs:,} of them, for each subset of {len(players.names)} inputs, make {totals:,} "
            f"total indices, past the limit of {limits.ESTIMATED_TOTALS:,}. Use groups, or return fewer outputs."
        )


def check_budget(budget: int, least: int, method: str) -> None:
    """Refuse a budget below `least`, the smallest that `method` can work with."""
    if budget < least:
        raise PMEError(f"budget={budget} is too small for {method} here. The least that would do is {least}.")


def least_surrogate_runs(inputs: int) -> int:
    """The fewest runs that can pin a plane and check it. A surrogate's answers are of use from about 5 an input."""
    return max(2 * inputs, 8)
