"""Independent laws as one, with their inputs in any order."""

from collections.abc import Iterable, Sequence

import numpy as np

from pme_nb.laws.law import Copula, InputLaw


class Arranged(InputLaw):
    """The law of the inputs `names`, each of which belongs to one of the independent `parts`."""

    def __init__(self, names: Sequence[str], parts: Iterable[InputLaw]) -> None:
        self.names = tuple(names)
        position_of = {name: position for position, name in enumerate(names)}
        placed = [([position_of[name] for name in part.names], part) for part in parts]
        self._parts = sorted(placed, key=lambda component: min(component[0]))

    @property
    def copula(self) -> Copula | None:
        """That of a single part, in the new order."""
        (positions, part), *others = self._parts
        copula = None if others else part.copula
        if copula is None:
            return None
        order = np.argsort(positions)
        return Copula(copula.corr[np.ix_(order, order)], lambda z: copula.from_scores(z[:, positions])[:, order])

    def sample(self, u: np.ndarray) -> np.ndarray:
        return self.sample_given(np.zeros(len(self.names), dtype=bool), u[:, :0], u)

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        # For each input, its column in `x` if it is frozen, and otherwise in `u`.
        column_of = np.where(frozen, np.cumsum(frozen), np.cumsum(~frozen)) - 1
        draws = np.empty(u.shape)
        for positions, part in self._parts:
            own_frozen = frozen[positions]
            given = column_of[positions][own_frozen]
            drawn = column_of[positions][~own_frozen]
            if len(drawn):
                draws[:, drawn] = part.sample_given(own_frozen, x[:, given], u[:, drawn])
        return draws
