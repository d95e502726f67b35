"""The method "surrogate": a space-filling design, and the indices of a fit to its runs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pme_nb.estimators.checks import check_budget, least_surrogate_runs
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import MethodPlan
from pme_nb.games.effects import Effects
from pme_nb.laws.draws import space_filling
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.support import limits
from pme_nb.support.errors import TooLarge

# The default is twice the usual rule of ten runs an input, since the intervals need runs to be checked against.
_DEFAULT_RUNS_PER_INPUT = 20
_LEAST_DEFAULT_RUNS = 100


@dataclass(frozen=True)
class SurrogateDesign(MethodPlan):
    """The rows `x`, which fill a region a little wider than `law`. With `noise`, the simulator is random."""

    method = "surrogate"
    lists_coalitions = False
    extendable = True
    needs_law = True

    x: np.ndarray = field(repr=False)
    law: InputLaw = field(repr=False)
    noise: bool = False

    @classmethod
    def from_budget(
        cls, budget: int | None, law: InputLaw, players: Players, seed: int, *, noise: bool = False
    ) -> Self:
        """Draw one row for each run of the budget."""
        inputs = len(law.names)
        if inputs > limits.SURROGATE_INPUTS:
            raise TooLarge(
                f"Too many inputs: {inputs} are past the limit of {limits.SURROGATE_INPUTS} for a surrogate. "
                "Fix some of them, or give the default method a far larger budget."
            )
        if budget is None:
            budget = max(_DEFAULT_RUNS_PER_INPUT * inputs, _LEAST_DEFAULT_RUNS)
        check_budget(budget, least_surrogate_runs(inputs), cls.method)
        return cls(players, seed, space_filling(law, min(budget, limits.SURROGATE_RUNS), seed), law, noise)

    def shortened(self, runs: int) -> Self:
        return replace(self, x=self.x[: self.runs - runs])

    @property
    def runs(self) -> int:
        return len(self.x)

    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        yield self.x

    def effects(self, outputs: OutputStream, level: float) -> Effects:
        from pme_nb.estimators.sampling.surrogate_effects import effects_of_runs  # it loads Numba

        effects = effects_of_runs(self.x, outputs, self.law, self.players, level, self.seed, noise=self.noise)
        return replace(effects, evaluations=self.runs)
