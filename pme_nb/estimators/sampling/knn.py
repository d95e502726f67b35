"""The nearest-neighbour estimator on a fresh sample of a model, to compare with the other estimators."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT, check_budget, check_players
from pme_nb.estimators.neighbours.effects import knn_effects
from pme_nb.estimators.output_notes import doubts_on_outputs
from pme_nb.estimators.sampling.jackknife import TOO_FEW_SURVIVORS
from pme_nb.estimators.sampling.noise import ONLY_NOISE, with_shares_of_noise
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import MethodPlan
from pme_nb.games.effects import Effects
from pme_nb.games.game import Game
from pme_nb.games.outputs import constant_effects, with_outputs
from pme_nb.laws.draws import uniforms
from pme_nb.laws.law import InputLaw
from pme_nb.models.dataset import Dataset
from pme_nb.models.outputs import each_output
from pme_nb.models.players import Players
from pme_nb.support.errors import PMEError

# Far fewer runs than other plans take, since every row is searched for neighbours once for each coalition.
_DEFAULT_RUNS = 2_000

# The estimator needs twice as many rows as its default of six neighbours.
_LEAST_RUNS = 12

# With noise, one run in so many repeats a row. At the default budget, that measures the noise's variance to about 7%.
_RUNS_PER_REPLICATE = 5


@dataclass(frozen=True)
class SampledNeighbours(MethodPlan):
    """Independent rows `x` from the law. The analysis needs the rows themselves, so the plan is not portable.

    For a random model, the first `replicates` rows are run again. Neighbours alone would overrate the noise, since they
    differ in their inputs too.
    """

    method = "knn"
    portable = False

    x: np.ndarray = field(repr=False)
    replicates: int = 0

    @classmethod
    def from_budget(
        cls, budget: int | None, law: InputLaw, players: Players, seed: int, *, noise: bool = False
    ) -> Self:
        """Draw one row for each run of the budget that is not a replicate."""
        check_players(players)
        if budget is None:
            budget = _DEFAULT_RUNS
        least_replicates = _LEAST_RUNS // (_RUNS_PER_REPLICATE - 1) if noise else 0
        check_budget(budget, _LEAST_RUNS + least_replicates, cls.method)
        replicates = budget // _RUNS_PER_REPLICATE if noise else 0
        rng = np.random.default_rng(seed)
        return cls(players, seed, law.sample(uniforms(rng, budget - replicates, len(law.names))), replicates)

    def shortened(self, runs: int) -> Self:
        return replace(self, x=self.x[: max(len(self.x) - runs, _LEAST_RUNS)])

    @property
    def runs(self) -> int:
        return len(self.x) + self.replicates

    @property
    def independent_runs(self) -> int:
        return len(self.x)

    @property
    def allows_noise(self) -> bool:
        return self.replicates > 0

    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        yield self.x
        if self.replicates:
            yield self.x[: self.replicates]

    def effects(self, outputs: OutputStream, level: float) -> Effects:
        y = outputs.take(len(self.x))
        gaps = outputs.take(self.replicates) - y[: self.replicates]
        gaps = gaps[~np.isnan(gaps[:, 0])]
        survived = ~np.isnan(y[:, 0])
        if survived.sum() < _LEAST_RUNS or (self.replicates and len(gaps) == 0):
            raise PMEError(TOO_FEW_SURVIVORS)
        x, y = self.x[survived], y[survived]

        variances = y.var(axis=0, ddof=1)
        is_constant = outputs.is_constant(variances)
        if is_constant.all():
            raise PMEError(CONSTANT_OUTPUT)
        noise_variances = np.where(is_constant, 0, (gaps**2).sum(axis=0) / (2 * max(len(gaps), 1)))
        variances_of_means = np.where(is_constant, 0, variances - noise_variances)
        varying = np.flatnonzero(variances_of_means > 0).tolist()
        if not varying:
            raise PMEError(ONLY_NOISE)

        labels = [outputs.labels[output] for output in varying]
        categorical = np.zeros(x.shape[1], dtype=bool)
        data = Dataset.of([""] * x.shape[1], x, categorical, y[:, varying], labels)
        summed = knn_effects(data, self.players, level, self.seed, progress=False, noise=self.allows_noise)
        found = each_output(summed)
        if self.allows_noise:
            found = list(map(_of_the_mean, found, variances_of_means[varying]))
            summed = _of_the_mean(summed, variances_of_means[varying].sum())

        by_output = dict.fromkeys(outputs.labels, constant_effects(self.players.names, with_intervals=True))
        by_output.update(zip(labels, found, strict=True))
        summed = with_outputs(replace(summed, notes=(*summed.notes, *doubts_on_outputs(by_output))), by_output)
        if self.allows_noise:
            summed = with_shares_of_noise(summed, noise_variances)
        return replace(summed, evaluations=self.runs)


def _of_the_mean(effects: Effects, variance: float) -> Effects:
    """Turn shares of the output's variance, in which no player gets the noise, into shares of the mean's."""
    explained = 1 - effects.diagnostics["unexplained"]
    indices = {index: np.asarray(values) / explained for index, values in effects.indices.items()}
    intervals = {
        index: np.minimum(ends / explained, np.maximum(indices[index], 1)[:, None])
        for index, ends in effects.intervals.items()
    }
    game = effects.game
    if game is not None:
        game = Game.of_table(np.asarray(game.dual().table) / explained, effects.names).dual()
    return replace(effects, indices=indices, intervals=intervals, variance=float(variance), game=game)
