"""Sampling is apart from analysis: a plan says which rows to run, and what their outputs mean."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.games.effects import Effects
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players

# Plans aim at batches of this many rows, which trades memory against the overhead of a call. The rows that a seed
# gives depend on it, so a change would invalidate stored checkpoints.
BATCH_ROWS = 2**16


@dataclass(frozen=True)
class Plan(ABC):
    """A sampling estimator, with all its sample sizes fixed.

    A plan is plain data, so that its outputs can be analysed in another process, without the law or the model.
    The fields that a subclass adds are stored under their names in checkpoints and design files, except for those
    declared with `repr=False` and those that have their default.

    Attributes
    ----------
    method : str
        The name by which a user asks for this estimator.
    portable : bool
        Whether the stored fields suffice to analyse the outputs, so that the plan can be written to a design file.
    lists_coalitions : bool
        Whether the plan estimates every coalition, which limits the number of players.
    extendable : bool
        Whether the rows are the first of those of the same plan with a larger budget, so that a checkpoint may grow.
    needs_law : bool
        Whether the analysis needs the law and the rows. They are the fields `law` and `x`, which a design file stores.
    """

    method: ClassVar[str]
    portable: ClassVar[bool] = True
    lists_coalitions: ClassVar[bool] = True
    extendable: ClassVar[bool] = False
    needs_law: ClassVar[bool] = False

    players: Players
    seed: int

    @property
    @abstractmethod
    def runs(self) -> int:
        """How many rows `batches` yields in all."""

    @property
    def independent_runs(self) -> int:
        """How many mutually independent runs an index rests on. It tells how rare an event the plan can resolve."""
        return self.runs

    @property
    def allows_noise(self) -> bool:
        """Whether the plan is for a random model. A subclass says so by a field `noise`."""
        return bool(getattr(self, "noise", False))

    @abstractmethod
    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        """Yield the rows to run. Every call yields the same rows."""

    @abstractmethod
    def effects(self, outputs: OutputStream, level: float) -> Effects:
        """Estimate the effects, with intervals at `level`, from the outputs in the order of the rows."""

    def row(self, law: InputLaw, number: int) -> np.ndarray:
        """Draw the rows again, up to that of the run with this number, and return it."""
        for batch in self.batches(law):
            if number < len(batch):
                return batch[number]
            number -= len(batch)
        raise IndexError("The plan has no such run.")


class MethodPlan(Plan):
    """The plan of a method that a user can ask for."""

    @classmethod
    @abstractmethod
    def from_budget(cls, budget: int | None, law: InputLaw, players: Players, seed: int) -> Self:
        """Choose sample sizes that take at most `budget` runs, or the method's default if it is `None`.

        A subclass may add keyword-only arguments, which are the options of its method.
        """

    @abstractmethod
    def shortened(self, runs: int) -> Self:
        """Give up the fewest draws that free this small number of runs, if possible. The other rows stay the same."""
