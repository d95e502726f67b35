"""A law as a function of independent standard normals, as far as its parts have Gaussian copulas.

There, fixing some inputs fixes an orthogonal projection of the normals. Other parts of the law sample as usual.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from pme_nb.laws.draws import redraw
from pme_nb.laws.law import InputLaw
from pme_nb.laws.matrices import float_covariance
from pme_nb.support.compiled import kernel

# Quantile functions are slow, so each is tabulated on this grid of normal scores, and interpolated linearly.
_LARGEST_SCORE = 6.5
_GRID = np.linspace(-_LARGEST_SCORE, _LARGEST_SCORE, 4_097)

_NEGLIGIBLE_STD = 1e-9  # a singular value of a correlation matrix's root that is rounding error


# Redrawn inputs, by the first column of their component and by their flags.
Redraws: TypeAlias = dict[tuple[int, bytes], np.ndarray]


class _Block(NamedTuple):
    """Inputs whose normal scores are `root` times the normals in the slice `normals`."""

    positions: list[int]
    normals: slice
    root: np.ndarray


class ScoreSpace:
    """Draws of `law`, from `dimension` standard normals and `uniforms` uniforms."""

    def __init__(self, law: InputLaw) -> None:
        self.inputs = len(law.names)
        self.dimension = 0
        self._blocks: list[_Block] = []
        self._others: list[tuple[list[int], InputLaw]] = []
        self._quantiles = np.zeros((self.inputs, len(_GRID)))
        for positions, component in law.components:
            copula = component.copula
            if copula is None:
                self._others.append((list(positions), component))
                continue
            corr, to_inputs = copula
            root = float_covariance.square_root(corr)
            self._blocks.append(_Block(list(positions), slice(self.dimension, self.dimension + root.shape[1]), root))
            self._quantiles[list(positions)] = to_inputs(np.repeat(_GRID[:, None], len(root), axis=1)).T
            self.dimension += root.shape[1]

        self._root = np.zeros((self.inputs, self.dimension))
        for block in self._blocks:
            self._root[block.positions, block.normals] = block.root
        self._other_positions = [position for positions, _ in self._others for position in positions]
        self.uniforms = len(self._other_positions)

    def sample_others(self, u: np.ndarray) -> np.ndarray:
        """Draws of the inputs that have no Gaussian copula."""
        draws = np.empty_like(u)
        for columns, (_, component) in zip(self._other_columns(), self._others, strict=True):
            draws[:, columns] = component.sample(u[:, columns])
        return draws

    def redraw_others(self, others: np.ndarray, redrawn: np.ndarray, u: np.ndarray, kept: Redraws | None) -> np.ndarray:
        """For each row of flags in `redrawn`, the draws `others` with the flagged inputs drawn again.

        `kept` remembers them, for later calls with the same first rows.
        """
        kept = {} if kept is None else kept
        draws = np.empty((len(redrawn), *others.shape))
        for columns, (positions, component) in zip(self._other_columns(), self._others, strict=True):
            for row, flags in enumerate(redrawn[:, positions]):
                key = (columns.start, flags.tobytes())
                own = kept.get(key)
                if own is None or len(own) < len(others):
                    own = kept[key] = redraw(component, others[:, columns], flags, u[:, columns])
                draws[row, :, columns] = own[: len(others)]
        return draws

    def projections(self, redrawn: np.ndarray) -> np.ndarray:
        """For each row of flags, the orthogonal projection on the part of the normals that the other inputs fix."""
        projections = np.zeros((len(redrawn), self.dimension, self.dimension))
        for block in self._blocks:
            patterns, pattern_of_row = np.unique(redrawn[:, block.positions], axis=0, return_inverse=True)
            _, singular_values, axes = np.linalg.svd(block.root * ~patterns[:, :, None], full_matrices=False)
            axes *= (singular_values > _NEGLIGIBLE_STD)[:, :, None]
            projections[:, block.normals, block.normals] = (axes.swapaxes(1, 2) @ axes)[pattern_of_row]
        return projections

    def rows(self, normals: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The inputs, from normals and from draws of the other inputs."""
        columns = _interpolated(self._quantiles, self._root @ normals.T)
        columns[self._other_positions] = others.T
        return columns.T

    def _other_columns(self) -> list[slice]:
        ends = np.cumsum([len(positions) for positions, _ in self._others])
        return [slice(end - len(positions), end) for end, (positions, _) in zip(ends, self._others, strict=True)]


@kernel(fastmath=True)
def _interpolated(tables: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Each row of `scores`, looked up in the same row of `tables`."""
    steps = tables.shape[1] - 1
    values = np.empty_like(scores)
    for row in range(len(scores)):
        for i in range(scores.shape[1]):
            place = min(max((scores[row, i] / _LARGEST_SCORE + 1) * (steps / 2), 0.0), float(steps))
            left = min(int(place), steps - 1)
            values[row, i] = tables[row, left] + (place - left) * (tables[row, left + 1] - tables[row, left])
    return values
