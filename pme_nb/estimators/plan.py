"""Sampling is apart from analysis: a plan says which rows to run, and what their outputs mean."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pme_nb import limits
from pme_nb.errors import PMEError, TooLarge
from pme_nb.games.effects import Effects
from pme_nb.inputs.law import InputLaw
from pme_nb.inputs.players import Players

BATCH_ROWS = 1 << 16


@dataclass(frozen=True)
class Plan(ABC):
    """Plain data, so that the outputs can be analysed in another process, without the law or the model."""

    method: ClassVar[str]
    players: Players
    seed: int

    @property
    @abstractmethod
    def runs(self) -> int:
        """How many rows `batches` yields in all."""

    @abstractmethod
    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        """The rows to run. They depend on the seed alone."""

    @abstractmethod
    def effects(self, outputs: "Outputs", level: float) -> Effects:
        """The estimate, from the outputs in the order of the rows."""


class Outputs:
    """A stream of outputs, handed out in pieces of any size, and centred so that an offset costs no digits."""

    def __init__(self, chunks: Iterator[np.ndarray]) -> None:
        self._chunks, self._rest = chunks, np.empty(0)
        self.centre: float | None = None
        self.epsilon = 0.0

    def take(self, count: int) -> np.ndarray:
        pieces, have = [self._rest], len(self._rest)
        while have < count:
            chunk = next(self._chunks)
            self.centre = float(chunk[0]) if self.centre is None else self.centre
            self.epsilon = max(self.epsilon, float(np.finfo(chunk.dtype).eps))
            pieces.append(np.subtract(chunk, self.centre, dtype=float))
            have += len(chunk)
        whole = pieces[-1] if len(pieces[-1]) == have else np.concatenate(pieces)
        self._rest = whole[count:]
        return whole[:count]

    def rounding(self, variance: float) -> float:
        """The largest total variance that the model's own rounding could cause."""
        return 4 * self.epsilon**2 * ((self.centre or 0) ** 2 + variance) + 1e-22 * variance


def uniforms(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Independent uniforms that are never 0, where a quantile would be infinite."""
    return np.maximum(rng.random((rows, columns)), 2.0**-54)


def redraw(law: InputLaw, x: np.ndarray, redrawn: np.ndarray, u: np.ndarray) -> np.ndarray:
    """`x` with the flagged columns drawn again given the others, which are copied bit for bit."""
    new = x.copy(order="K")
    if redrawn.any():
        new[:, redrawn] = law.sample_given(~redrawn, x[:, ~redrawn], u[:, redrawn])
    return new


def check_players(players: Players) -> int:
    """The number of coalitions, unless there are too many to estimate."""
    if len(players.names) > limits.ESTIMATED_PLAYERS:
        raise TooLarge(
            f"Too many inputs: {len(players.names)} are past the limit of {limits.ESTIMATED_PLAYERS} for estimating "
            'every subset. Use groups, or method="orderings".'
        )
    return 1 << len(players.names)


def check_budget(budget: int, least: int, method: str) -> None:
    if budget < least:
        raise PMEError(f"budget={budget} is too small for {method} here. The least that would do is {least}.")


def whole_number(value: Any, name: str, least: int) -> int:
    """A user's count, which may be written as 1e6."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer | np.floating)
        or value % 1
        or not value >= least
    ):
        raise PMEError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def checked_resamples(resamples: Any) -> int:
    return 0 if resamples == 0 else whole_number(resamples, "resamples, unless 0,", 2)
