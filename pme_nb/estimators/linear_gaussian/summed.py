"""The PME of a sum of linear games, from the Gibbs sampler of `chain`. Importing this module loads Numba."""

from collections.abc import Sequence

import numpy as np

from pme_nb.estimators.linear_gaussian.chain import advance
from pme_nb.estimators.linear_gaussian.orderings import burn_in_sweeps
from pme_nb.support.threads import thread_map

_WORK_PER_CALL = 2**24  # in operations, which bounds the wait for Ctrl-C


def summed_pme(
    betas: np.ndarray,
    corr: np.ndarray,
    players: Sequence[Sequence[int]],
    sweeps: int,
    streams: Sequence[np.random.Generator],
) -> np.ndarray:
    """The PME of the sum of the games of the rows of `betas`, in units of variance, from a chain for each stream."""
    pme = np.zeros((len(streams), len(players)))
    # Exogenous players come first in every ordering that has weight, so PME are those of the others alone.
    active = [player for player, own in enumerate(players) if betas[:, list(own)].any()]
    if not active:
        return pme
    inputs = [position for player in active for position in players[player]]
    sizes = np.array([len(players[player]) for player in active], dtype=np.int64)
    corr = np.where(np.eye(len(corr), dtype=bool), 1, corr)[np.ix_(inputs, inputs)]
    # Only the products of the coefficients matter, so no more games are needed than there are inputs.
    betas = np.linalg.qr(betas[:, inputs]).R
    # QR finds the Cholesky factor of the precision matrix without squaring the condition.
    upper = np.linalg.qr(np.linalg.inv(np.linalg.cholesky(corr))).R
    start = np.hstack([upper, np.linalg.solve(upper.T, betas.T)])
    sweeps_per_call = max(1, _WORK_PER_CALL // len(inputs) ** 3)

    def run(stream: np.random.Generator) -> np.ndarray:
        state = (np.array(start, order="C"), np.arange(len(inputs)), np.arange(len(active)), sizes)
        for count in (burn_in_sweeps(sweeps), sweeps):
            sums = np.zeros(len(active))
            for done in range(0, count, sweeps_per_call):
                sums += advance(*state, stream.random((min(sweeps_per_call, count - done), len(active))))
        return sums

    sums = np.array(list(thread_map(run, streams)))
    # The chain averages each player's gain at a different moment, so the means need not sum to the variance.
    pme[:, active] = sums / sums.sum(axis=1, keepdims=True) * np.einsum("gi,ij,gj->", betas, corr, betas)
    return pme
