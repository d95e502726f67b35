"""The method "orderings": LMG and PMVD from sampled orderings, for more players than "linear" can take."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pme_nb.estimators.given_data.regression import Fit, Regression
from pme_nb.estimators.intervals import Replicate, with_percentiles
from pme_nb.estimators.linear_gaussian.orderings import (
    CHAINS,
    default_orderings,
    doubts_about_mixing,
    effects_of_chains,
    sample_orderings,
)
from pme_nb.games.effects import Effects
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.models.targets import gathered, weights_of, with_summed_variance
from pme_nb.support.arguments import checked_resamples

# A bootstrap sample gets this many times fewer orderings than the estimate, down to a floor. Shorter chains are
# quicker, and their noise widens the intervals.
_BOOTSTRAP_SHORTENING = 128
_LEAST_BOOTSTRAP_ORDERINGS = 16

_RIDGE = 1e-9  # keeps the correlation matrix invertible when a bootstrap sample loses a category, or some rank


def ordered_effects(
    data: Dataset,
    players: Players,
    level: float,
    seed: int,
    progress: bool,
    ignored: np.ndarray | None = None,
    *,
    resamples: int = 100,
) -> Effects:
    """LMG and PMVD from sampled orderings, with percentile intervals over `resamples` bootstrap samples.

    `ignored` may flag, for each target, the players that its fit leaves out.
    """
    resamples = checked_resamples(resamples)
    regression = Regression(data, players, ignored)
    rng = np.random.default_rng(seed)

    fit = regression.fit()
    orderings = default_orderings([len(fit.corr)])
    stack = []
    all_chains = _chains(fit, regression.columns, orderings, CHAINS, rng, progress)
    for by_chain, variance in zip(all_chains, with_summed_variance(fit.variances), strict=True):
        doubts = doubts_about_mixing(players.names, by_chain, fit.corr, regression.columns, orderings)
        stack.append(replace(effects_of_chains(players.names, by_chain, variance), notes=tuple(doubts)))
    stack = regression.with_quality_of_fit(stack)

    bootstrap_orderings = max(orderings // _BOOTSTRAP_SHORTENING, _LEAST_BOOTSTRAP_ORDERINGS)
    replicates: list[list[Replicate]] = [[] for _ in stack]
    for fit in regression.bootstrap(resamples, seed, progress):
        invertible = fit._replace(corr=(fit.corr + _RIDGE * np.eye(len(fit.corr))) / (1 + _RIDGE))
        all_chains = _chains(invertible, regression.columns, bootstrap_orderings, 1, rng, progress=False)
        for own, by_chain in zip(replicates, all_chains, strict=True):
            own.append({index: values[0] for index, values in by_chain.items()})
    stack = [with_percentiles(effects, own, level) for effects, own in zip(stack, replicates, strict=True)]
    return gathered(data.labels, [regression.with_honest_zeros(effects) for effects in stack])


def _chains(
    fit: Fit, columns: Sequence[Sequence[int]], orderings: int, chains: int, rng: np.random.Generator, progress: bool
) -> list[dict[str, np.ndarray]]:
    """For each target and for their sum, each index with a row for each chain."""
    stack = [sample_orderings(beta, fit.corr, columns, orderings, rng, progress, chains) for beta in fit.betas]
    if len(stack) == 1:
        return stack
    from pme_nb.estimators.linear_gaussian.summed import summed_pme

    # All indices but the PME are linear in the game.
    weights = weights_of(fit.variances)
    summed = {index: np.tensordot(weights, [own[index] for own in stack], axes=1) for index in stack[0]}
    betas = fit.betas * np.sqrt(weights)[:, None]
    summed["pme"] = summed_pme(betas, fit.corr, columns, orderings // chains, rng.spawn(chains))
    return [*stack, summed]
