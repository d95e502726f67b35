"""The way in, which loads the compiled kernels and scikit-learn only when it is taken."""

from typing import Any

from pme_nb.estimators.dataset import Dataset
from pme_nb.estimators.plan import checked_resamples
from pme_nb.games.effects import Effects
from pme_nb.inputs.players import Players


def surrogate_effects(
    data: Dataset,
    players: Players,
    level: float,
    seed: int,
    progress: bool,
    *,
    regressor: Any = None,
    inputs: Any = None,
    resamples: int = 8,
) -> Effects:
    """`regressor` is any scikit-learn regressor, and `inputs` a known law of the table's columns."""
    from pme_nb.surrogate.effects import Surrogate, one_thread_each
    from pme_nb.surrogate.law import GivenLaw

    resamples, law = checked_resamples(resamples), None if inputs is None else GivenLaw(data, inputs)
    with one_thread_each():
        return Surrogate(data, players, seed, regressor).effects(level, progress, law, resamples=resamples)
