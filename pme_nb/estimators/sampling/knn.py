"""The nearest-neighbour estimator on a fresh sample of a model, to compare with the other estimators."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT, check_budget, check_players
from pme_nb.estimators.neighbours.effects import knn_effects
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import MethodPlan
from pme_nb.games.effects import Effects
from pme_nb.laws.draws import uniforms
from pme_nb.laws.law import InputLaw
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.support.errors import PMEError

# Far fewer runs than other plans take, since every row is searched for neighbours once for each coalition.
_DEFAULT_RUNS = 2_000

# The estimator needs twice as many rows as its default of six neighbours.
_LEAST_RUNS = 12


@dataclass(frozen=True)
class SampledNeighbours(MethodPlan):
    """Independent rows `x` from the law. The analysis needs the rows themselves, so the plan is not portable."""

    method = "knn"
    portable = False

    x: np.ndarray = field(repr=False)

    @classmethod
    def from_budget(cls, budget: int | None, law: InputLaw, players: Players, seed: int) -> Self:
        """Draw one row for each run of the budget."""
        check_players(players)
        if budget is None:
            budget = _DEFAULT_RUNS
        check_budget(budget, _LEAST_RUNS, cls.method)
        rng = np.random.default_rng(seed)
        return cls(players, seed, law.sample(uniforms(rng, budget, len(law.names))))

    def shortened(self, runs: int) -> Self:
        return replace(self, x=self.x[: max(self.runs - runs, _LEAST_RUNS)])

    @property
    def runs(self) -> int:
        return len(self.x)

    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        yield self.x

    def effects(self, outputs: OutputStream, level: float) -> Effects:
        y = outputs.take(self.runs)[:, 0]
        if not y.any():  # the stream subtracts the first output, so a constant comes out as zeros
            raise PMEError(CONSTANT_OUTPUT)
        columns = self.x.shape[1]
        categorical = np.zeros(columns, dtype=bool)
        data = Dataset.of([""] * columns, self.x, categorical, y)
        effects = knn_effects(data, self.players, level, self.seed, progress=False)
        return replace(effects, evaluations=self.runs)
