"""The method "surrogate": the effects of a fitted model under a fitted or given law.

The work is in `fitted_surrogate`, which is imported on use because it loads Numba.
"""

from pme_nb.games.effects import Effects
from pme_nb.laws.law import LawLike
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.support.arguments import checked_resamples
from pme_nb.support.progress import Stages
from pme_nb.surrogates.protocols import ScikitRegressor
from pme_nb.surrogates.thread_pools import single_threaded_pools

DEFAULT_REFITS = 8  # few, because each resample costs a fit and an integration


def surrogate_effects(
    data: Dataset,
    players: Players,
    level: float,
    seed: int,
    progress: bool,
    *,
    regressor: ScikitRegressor | None = None,
    inputs: LawLike | None = None,
    resamples: int = DEFAULT_REFITS,
) -> Effects:
    """The effects of `regressor`, fitted to the table, under the law `inputs`. Both are chosen if not given."""
    from pme_nb.estimators.given_data.fitted_surrogate import STAGES, Surrogate
    from pme_nb.surrogates.fitted_law import GivenLaw

    resamples = checked_resamples(resamples)
    given_law = None if inputs is None else GivenLaw(data, inputs)
    with single_threaded_pools(), Stages(STAGES, progress) as stages:
        return Surrogate(data, players, seed, stages, regressor).effects(level, given_law, resamples)
