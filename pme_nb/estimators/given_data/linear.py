"""The method "linear": LMG and PMVD, the Shapley effects and PME of a least-squares fit, which sum to R²."""

import numpy as np

from pme_nb.closed_form.linear_float import total_variances
from pme_nb.estimators.given_data.regression import ZERO_COEFFICIENT, Fit, Regression
from pme_nb.estimators.intervals import with_percentiles
from pme_nb.games.effects import Effects, effects_of, indices_of
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.models.targets import gathered, with_summed_shares, with_summed_variance
from pme_nb.support import limits
from pme_nb.support.arguments import checked_resamples
from pme_nb.support.errors import TooLarge


def linear_effects(
    data: Dataset,
    players: Players,
    level: float,
    seed: int,
    progress: bool,
    ignored: np.ndarray | None = None,
    *,
    resamples: int = 400,
) -> Effects:
    """LMG and PMVD from all subsets of the players, with percentile intervals over `resamples` bootstrap samples.

    `ignored` may flag, for each target, the players that its fit leaves out.
    """
    resamples = checked_resamples(resamples)
    regression = Regression(data, players, ignored)
    if len(players.names) > limits.FLOAT_BLOCK:
        raise TooLarge(
            f"Too many inputs: {len(players.names)} are past the limit of {limits.FLOAT_BLOCK} for listing all "
            'their subsets. Use groups, or method="orderings".'
        )

    def games(fit: Fit) -> np.ndarray:
        totals = np.array([total_variances(beta, fit.corr, regression.columns) for beta in fit.betas])
        totals[totals < ZERO_COEFFICIENT**2] = 0
        return with_summed_shares(totals, fit.variances)

    fit = regression.fit()
    stack = []
    for totals, variance in zip(games(fit), with_summed_variance(fit.variances), strict=True):
        single_block = (range(len(players.names)), totals)
        stack.append(effects_of([single_block], players.names, float(variance)))
    stack = regression.with_quality_of_fit(stack)

    replicates = [list(map(indices_of, games(fit))) for fit in regression.bootstrap(resamples, seed, progress)]
    stack = [with_percentiles(effects, [own[game] for own in replicates], level) for game, effects in enumerate(stack)]
    return gathered(data.labels, [regression.with_honest_zeros(effects) for effects in stack])
