"""Shapley effects and PME of a linear Gaussian model from sampled orderings, where subsets are too many to list.

A player's *gain* in an ordering is the rise in total variance when it joins those ahead of it. Its Shapley effect is
its mean gain over uniform orderings. Its PME is its mean gain when an ordering weighs the inverse of the product of
the total variances along it; `chain.py` samples that law with a Markov chain.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from pme_nb.games.effects import Effects
from pme_nb.laws.matrices import float_covariance
from pme_nb.support import limits
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError, TooLarge, listing
from pme_nb.support.progress import progress_bar
from pme_nb.support.threads import thread_map

# Independent chains, whose spread gives the intervals. More would give more degrees of freedom, but each has a burn-in.
CHAINS = 16
LEAST_ORDERINGS = 8 * CHAINS

# Work is counted as in `_work_of_an_ordering`. The default takes a few seconds, and less for a small model.
_DEFAULT_WORK = 2e10
_MOST_DEFAULT_ORDERINGS = 2**15

# The work between two fresh Cholesky factors. It bounds memory, rounding drift and the wait for Ctrl-C.
_WORK_PER_CALL = 2**22

# A chain first discards an eighth as many sweeps as it keeps. This is a heuristic, which trades bias against time.
_KEPT_PER_BURN_IN_SWEEP = 8
_LEAST_BURN_IN_SWEEPS = 8

# A player is nearly collinear with the others if its variance inflation factor is above this. The orderings of high
# weight then fall into sets, and a chain takes about that factor in sweeps to pass from one set to another.
_NEARLY_COLLINEAR = 100
_STUCK_SPREAD = 0.01  # a standard deviation of PME between chains, as a share of the variance, that shows this

# Above this condition number, a Cholesky factor of the inverse has too few digits, and may not exist in floats.
_WELL_CONDITIONED = 1e6

# Keeps a divisor or a pivot positive when all the coefficients are 0.
_TINY = 1e-300


def default_orderings(sizes: Sequence[int]) -> int:
    """Return as many orderings as take a few seconds, for blocks with these numbers of inputs."""
    work = sum(_work_of_an_ordering(size) for size in sizes)
    return int(np.clip(_DEFAULT_WORK / work, LEAST_ORDERINGS, _MOST_DEFAULT_ORDERINGS))


def burn_in_sweeps(kept: int) -> int:
    """Return how many sweeps a chain discards before those that it keeps."""
    return max(kept // _KEPT_PER_BURN_IN_SWEEP, _LEAST_BURN_IN_SWEEPS)


def effects_of_chains(names: Sequence[str], by_chain: dict[str, np.ndarray], variance: float) -> Effects:
    """Average the chains. `by_chain` holds each index as shares of the variance, with a row for each chain."""
    indices = {index: values.mean(axis=0) for index, values in by_chain.items()}
    exogenous = tuple(name for name, total in zip(names, indices["total"], strict=True) if total == 0)
    return Effects(tuple(names), indices, float(variance), exogenous, None)


def is_nearly_singular(corr: np.ndarray) -> bool:
    """Whether the other inputs all but determine some input. `corr` must be invertible, but for constant inputs."""
    variance_inflation = np.diag(np.linalg.inv(_with_unit_diagonal(corr)))
    return bool(np.abs(variance_inflation).max() > _NEARLY_COLLINEAR)


def doubts_about_mixing(
    names: Sequence[str],
    by_chain: dict[str, np.ndarray],
    corr: np.ndarray,
    players: Sequence[Sequence[int]],
    orderings: int,
) -> list[Doubt]:
    """A doubt if nearly collinear players hold the chains of `sample_orderings` near where they started.

    That chains agree proves nothing if they are too short, because the first sweep leads most into the same set.
    """
    active = np.flatnonzero(by_chain["total"][0])
    if len(active) < 2:
        return []
    inflation = _variance_inflation(_with_unit_diagonal(corr), [players[player] for player in active.tolist()])
    variance = by_chain["shapley"][0].sum()
    disagree = by_chain["pme"][:, active].std(axis=0) > _STUCK_SPREAD * variance
    is_collinear = inflation > _NEARLY_COLLINEAR
    # It takes two players to compete for the first place, so the second largest factor counts.
    are_too_short = np.sort(inflation)[-2] > orderings / CHAINS
    if is_collinear.sum() < 2 or not (are_too_short or disagree[is_collinear].any()):
        return []
    collinear = listing(names[player] for player in active[is_collinear].tolist())
    return [
        Doubt(
            f"Sampled orderings cannot be trusted for the PME of {collinear}, which are nearly collinear. "
            "Group such inputs, or use a method that lists all subsets."
        )
    ]


def _variance_inflation(corr: np.ndarray, players: Sequence[Sequence[int]]) -> np.ndarray:
    """For each player, 1 / (1 - r²), where r is its largest canonical correlation with the other players."""
    inputs = [position for own in players for position in own]
    root = np.linalg.cholesky(corr[np.ix_(inputs, inputs)])
    ends = np.cumsum([len(own) for own in players])[:-1]
    blocks = zip(np.split(root, ends), np.split(np.linalg.inv(root).T, ends), strict=True)
    products = [_triangular_root(of_corr).T @ _triangular_root(of_precision) for of_corr, of_precision in blocks]
    return np.array([np.linalg.norm(product, 2) ** 2 for product in products])


def sample_orderings(
    beta: np.ndarray,
    corr: np.ndarray,
    players: Sequence[Sequence[int]],
    orderings: int,
    rng: np.random.Generator,
    progress: bool = False,
    chains: int = CHAINS,
) -> dict[str, np.ndarray]:
    """Return each index in units of variance, with a row for each independent chain.

    `beta` holds the standardized coefficients, `corr` the correlation matrix, and `players` the positions of each
    player's inputs. The chains share the `orderings` equally. First-order and total indices are exact.
    """
    if len(beta) > limits.ORDERED_BLOCK:
        raise TooLarge(
            f"Too many inputs: {len(beta)} are tied, past the limit of {limits.ORDERED_BLOCK}. Split the study."
        )
    corr = _with_unit_diagonal(corr)
    rank = float_covariance.square_root(corr).shape[1]
    if rank < len(corr):
        raise PMEError("Sampled orderings need an invertible covariance. Leave out inputs that the others determine.")

    covariance_with_output = corr @ beta
    variance = beta @ covariance_with_output
    root = np.linalg.cholesky(corr)
    first_order = _inverse_quadratic_forms(root, covariance_with_output, players)
    total = _inverse_quadratic_forms(np.linalg.inv(root).T, beta, players)

    # Exogenous players come first in every ordering that has weight, so PME are those of the others alone.
    active = [player for player, value in enumerate(total) if value != 0]
    sampler = _Chains(beta, corr, players, active, rng.spawn(chains), orderings // chains)
    sampler.run(progress)

    # The chain averages each player's gain at a different moment, so the means need not sum to the variance.
    pme = sampler.pme * (variance / np.maximum(sampler.pme.sum(axis=1, keepdims=True), _TINY))
    return {
        "shapley": sampler.shapley,
        "pme": pme,
        "first_order": np.tile(first_order, (chains, 1)),
        "total": np.tile(total, (chains, 1)),
    }


def _work_of_an_ordering(inputs: int) -> int:
    """A rough count of operations: the cubic term rules for many inputs, and the quadratic overhead for few."""
    return inputs**3 + 100 * inputs**2


def _with_unit_diagonal(corr: np.ndarray) -> np.ndarray:
    """A constant input has the coefficient 0, so it may as well have variance 1."""
    return np.where(np.eye(len(corr), dtype=bool), 1, corr)


def _triangular_root(root: np.ndarray) -> np.ndarray:
    """The Cholesky factor of root rootᵀ, for one matrix or a stack. QR finds it without squaring the condition."""
    upper = np.asarray(np.linalg.qr(root.swapaxes(-1, -2), mode="r"))
    signs = np.where(upper.diagonal(axis1=-2, axis2=-1) < 0, -1, 1)
    return (upper * signs[..., None]).swapaxes(-1, -2)


def _inverse_quadratic_forms(root: np.ndarray, vector: np.ndarray, players: Sequence[Sequence[int]]) -> list[float]:
    """v_Aᵀ (M_AA)⁻¹ v_A for M = root rootᵀ, and the inputs A of each player."""
    forms = []
    for player in players:
        own = list(player)
        whitened = np.linalg.solve(_triangular_root(root[own]), vector[own])
        forms.append(float(whitened @ whitened))
    return forms


class _Chains:
    """Independent chains that keep `length` orderings each. `run` fills a row of `shapley` and `pme` for each."""

    def __init__(
        self,
        beta: np.ndarray,
        corr: np.ndarray,
        players: Sequence[Sequence[int]],
        active: list[int],
        streams: Sequence[np.random.Generator],
        length: int,
    ) -> None:
        self._of_all_players = _Orderings(beta, corr, players)
        self._of_active_players = _Orderings(beta, corr, [players[player] for player in active])
        self._active = active
        self._streams = streams
        self._length = length
        self._sweeps_per_call = max(1, _WORK_PER_CALL // _work_of_an_ordering(len(beta)))
        self._states = [stream.permutation(len(active)) for stream in streams]
        self.shapley = np.zeros((len(streams), len(players)))
        self.pme = np.zeros((len(streams), len(players)))

    def run(self, progress: bool) -> None:
        chains = range(len(self._streams))
        burn_in = burn_in_sweeps(self._length)
        with progress_bar((burn_in + self._length) * len(chains), "orderings", progress) as bar:
            for length, step in ((burn_in, self._burn_in), (self._length, self._record)):
                for sweeps in self._split_into_calls(length):
                    for _ in thread_map(partial(step, sweeps=sweeps), chains):
                        bar.update(sweeps)

    def _split_into_calls(self, sweeps: int) -> Iterator[int]:
        for start in range(0, sweeps, self._sweeps_per_call):
            yield min(self._sweeps_per_call, sweeps - start)

    def _burn_in(self, chain: int, sweeps: int) -> None:
        self._of_active_players.advance(self._states[chain], sweeps, self._streams[chain])

    def _record(self, chain: int, sweeps: int) -> None:
        gains = self._of_active_players.advance(self._states[chain], sweeps, self._streams[chain])
        self.pme[chain, self._active] += gains * sweeps / self._length
        self.shapley[chain] += self._of_all_players.mean_gains(sweeps, self._streams[chain]) * sweeps / self._length


class _Orderings:
    """Orderings of some players, under the marginal law of their inputs.

    The total variance of a coalition A is β_Aᵀ (P_AA)⁻¹ β_A, where P is the precision matrix. So if P is bordered
    with β and put in the order of an ordering, the last row of its Cholesky factor holds the square root of what
    each input adds to the total variance.
    """

    def __init__(self, beta: np.ndarray, corr: np.ndarray, players: Sequence[Sequence[int]]) -> None:
        inputs = [position for own in players for position in own]
        beta = beta[inputs]
        corr = corr[np.ix_(inputs, inputs)]
        self._sizes = np.array([len(own) for own in players], dtype=np.int64)
        self._player_of_input = np.repeat(np.arange(len(players)), self._sizes)
        # Any corner above the variance makes the bordered matrix positive definite.
        corner = 2 * beta @ corr @ beta + _TINY
        self._bordered = np.block([[np.linalg.inv(corr), beta[:, None]], [beta, corner]])
        self._bordered_root = None
        if len(corr) and np.linalg.cond(corr) > _WELL_CONDITIONED:
            root = np.linalg.cholesky(corr)
            last_row = beta @ root
            rest_of_corner = np.sqrt(last_row @ last_row + _TINY)
            self._bordered_root = np.block(
                [[np.linalg.inv(root).T, np.zeros((len(corr), 1))], [last_row, rest_of_corner]]
            )

    def mean_gains(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Each player's mean gain over `count` uniform orderings, in antithetic pairs: one and its reverse."""
        pairs = (count + 1) // 2
        drawn = rng.permuted(np.tile(np.arange(len(self._sizes)), (pairs, 1)), axis=1)
        permutations, factors = self._cholesky_factors(np.vstack([drawn, drawn[:, ::-1]])[:count])
        owners = self._player_of_input[permutations[:, :-1]]
        gains = factors[:, -1, :-1].ravel() ** 2
        return np.bincount(owners.ravel(), gains) / count

    def advance(self, order: np.ndarray, sweeps: int, rng: np.random.Generator) -> np.ndarray:
        """Run the Markov chain of PME on from `order`, which changes in place, and return the mean gains."""
        from pme_nb.estimators.linear_gaussian import chain

        if len(order) == 0:
            return np.zeros(0)
        permutations, factors = self._cholesky_factors(order[None])
        permutation, lower = permutations[0], factors[0]
        # The kernel takes a row for each column of the factor, with the inputs back in their own order.
        factor = np.ascontiguousarray(lower[np.argsort(permutation), :-1].T)
        uniforms = rng.random((sweeps, len(order)))
        return chain.advance(factor, permutation[:-1].copy(), order, self._sizes, uniforms) / sweeps

    def _cholesky_factors(self, orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each ordering of the players, the permutation of the bordered matrix and its Cholesky factor."""
        rank_of_player = np.argsort(orders, axis=1)
        ordered_inputs = np.argsort(rank_of_player[:, self._player_of_input], axis=1, kind="stable")
        border = np.full(len(orders), len(self._player_of_input))
        permutations = np.column_stack([ordered_inputs, border])
        if self._bordered_root is not None:
            return permutations, _triangular_root(self._bordered_root[permutations])
        permuted = self._bordered[permutations[:, :, None], permutations[:, None]]
        return permutations, np.linalg.cholesky(permuted)
