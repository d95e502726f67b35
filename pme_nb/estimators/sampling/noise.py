"""Games of a random simulator's mean, whose totals are differences: a measured total variance, less that of the noise.

The total of an unused input then scatters around 0. PME divide by totals, so they would magnify that scatter.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pme_nb.estimators.output_notes import percent
from pme_nb.estimators.repair import largest_over_subsets, repaired_pme
from pme_nb.games.effects import Effects
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing

ONLY_NOISE = (
    "With noise=True, these runs show no effect of the inputs: the variance of the output's mean cannot be told from "
    "0. Raise the budget, if the inputs should matter."
)

# A total is told from 0 by a one-sided Student test, which an unused input passes with this chance.
_CHANCE_OF_FALSE_EFFECT = 0.01

# A larger total keeps its estimate even if it fails the test, since 0 would be the worse guess.
_LARGEST_TOTAL_TAKEN_FOR_ZERO = 0.05

# If the variance that is shared has a larger relative standard error, shares of it are mostly noise.
LARGEST_ERROR_OF_VARIANCE = 0.25

# Noise adds about its share of the variance to each total index. Less than this changes no index in its third
# decimal, and is far more than rounding or the jitter of a solver.
NOTABLE_SHARE_OF_NOISE = 1e-4


class NoisyGames:
    """Total indices by replicate, game and coalition, with their standard `errors` by game and coalition."""

    def __init__(self, totals: np.ndarray, errors: np.ndarray, freedom: int) -> None:
        from scipy.special import stdtrit

        self._totals = totals
        self._errors = errors
        self._is_doubtful = totals[0] <= stdtrit(freedom, 1 - _CHANCE_OF_FALSE_EFFECT) * errors
        counts = ~self._is_doubtful | (totals[0] > _LARGEST_TOTAL_TAKEN_FOR_ZERO)
        self._is_null = _without_any(counts)

    def without_noise(self) -> np.ndarray:
        """Return the totals, with 0 for a coalition if neither its total nor any subset's can be told from 0."""
        return np.where(self._is_null, 0, self._totals)

    def pme_intervals(self, interval: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return intervals that hold whether the totals taken for 0 are 0 or merely small.

        They span the intervals of three games, which `interval` makes from replicates: that without noise, that in
        which even large doubtful totals are 0, and that in which each total is at least its standard error.
        """
        raised = self._totals + np.maximum(self._errors - self._totals[0], 0)
        lowered = np.where(_without_any(~self._is_doubtful), 0, self._totals)
        ends = np.array([interval(repaired_pme(totals)) for totals in (self.without_noise(), lowered, raised)])
        return np.stack([ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)], axis=-1)

    def notes(self, names: Sequence[str], errors_of_variance: np.ndarray) -> list[tuple[str, ...]]:
        """Return the notes on each game, given the relative standard error of its variance."""
        alone = 1 << np.arange(len(names))
        notes_by_game = []
        for game, error in enumerate(errors_of_variance):
            notes: list[str] = []
            if error > LARGEST_ERROR_OF_VARIANCE:
                notes.append(
                    Doubt(
                        f"Noise swamps the inputs' effects: the variance of the mean has a standard error of "
                        f"{error:.0%}. Do not trust its shares; add runs."
                    )
                )
            doubtful = [names[player] for player in np.flatnonzero(self._is_doubtful[game, alone]).tolist()]
            null = [names[player] for player in np.flatnonzero(self._is_null[game, alone]).tolist()]
            if doubtful:
                note = f"In this noise, the total index of {listing(doubtful)} cannot be told from 0."
                if null:
                    note += f" For PME, that of {listing(null)} was taken for 0; the intervals allow for a small one."
                notes.append(note)
            notes_by_game.append(tuple(notes))
        return notes_by_game


def _without_any(counts: np.ndarray) -> np.ndarray:
    """Whether a coalition has no subset whose total `counts`. That of all players always does, being the unit."""
    is_null = ~largest_over_subsets(counts)
    is_null[..., -1] = False
    return is_null


def with_shares_of_noise(effects: Effects, noise_variances: np.ndarray) -> Effects:
    """Add the share of noise to the effects of a mean and to those of each output, given each one's noise variance."""
    by_output = {
        label: _with_share_of_noise(own, noise_variance)
        for (label, own), noise_variance in zip(effects.outputs.items(), noise_variances, strict=False)
    }
    return replace(_with_share_of_noise(effects, noise_variances.sum()), outputs=by_output)


def _with_share_of_noise(effects: Effects, noise_variance: float) -> Effects:
    share = float(noise_variance / (noise_variance + effects.variance)) if noise_variance > 0 else 0.0
    if share == 0:
        note = (
            "Repeated rows gave the same output, so no noise was taken off. A model that seeds itself in each call "
            "hides its noise in this way, and must draw fresh random numbers for every run."
        )
    elif effects.variance == 0:
        note = "This output is noise alone: as far as these runs show, its mean is constant."
    else:
        note = (
            f"These are shares of the variance of the model's mean, E[Y | X]. Noise makes up {share:.1%} of the "
            "variance of the output itself."
        )
    return replace(effects, notes=(note, *effects.notes), diagnostics={**effects.diagnostics, "unexplained": share})


def describe_changes(first: np.ndarray, second: np.ndarray) -> str:
    """Say how one output changed between the `first` and the `second` runs of some rows."""
    gaps = np.abs(first - second)
    widest = gaps.argmax()
    return (
        f"{np.count_nonzero(gaps)} of {len(gaps)} repeated runs changed, one from {first[widest]:.9g} to "
        f"{second[widest]:.9g}"
    )


def describe_randomness(first: np.ndarray, second: np.ndarray, share_of_noise: float) -> str:
    """Begin a doubt about a model that was not declared random, given two runs of some rows for one output."""
    return (
        f"The model is random, or depends on the other rows of its batch: {describe_changes(first, second)}. By these "
        f"few runs, noise is about {percent(share_of_noise)} of the variance."
    )
