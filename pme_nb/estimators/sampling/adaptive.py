"""Estimators whose later rows depend on the outputs of earlier ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from pme_nb.games.effects import Effects
from pme_nb.laws.law import InputLaw
from pme_nb.models.outputs import Outputs
from pme_nb.models.players import Players

# Runs batches of rows, and yields their outputs in order, in chunks of any size. It may be called many times, each
# time after the outputs of the last call are used up. The runs of all calls are numbered as one sequence.
RunBatches: TypeAlias = Callable[[Iterable[np.ndarray]], Iterator[Outputs]]


@dataclass(frozen=True)
class AdaptivePlan(ABC):
    """An estimator that makes at most `runs` runs, in stages. It cannot be written to a design file.

    The same outputs always lead to the same rows, so a checkpoint can resume it. Fields that a subclass adds are stored
    as those of a `Plan` are.
    """

    method: ClassVar[str]

    players: Players
    seed: int
    runs: int

    @abstractmethod
    def estimate(self, law: InputLaw, run: RunBatches, level: float) -> Effects:
        """Choose rows, have them `run`, and return the effects with intervals at `level`."""
