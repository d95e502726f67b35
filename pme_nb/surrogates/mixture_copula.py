"""The law of some dependent columns of a table, in their own units."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import ndtri

from pme_nb.laws.law import Copula, InputLaw
from pme_nb.laws.matrices import float_covariance
from pme_nb.surrogates.latent_classes import improved, selected_classes, with_frequencies_of
from pme_nb.surrogates.margins import Margin, is_coarse, nearest_positions
from pme_nb.surrogates.mixture import MOST_ROWS, Mixture
from pme_nb.surrogates.ties import HashedUniforms, after_gibbs_sweep, with_drawn_scores

# The steps of stochastic expectation-maximization. Each wins back a part of the correlation that ties hide.
_IMPUTATION_STEPS = 30
_REFIT_STEPS = 10

_BATCH_ROWS = 2**12  # bounds the memory of a draw, which holds a number for each row, component and input


class MixtureCopula(InputLaw):
    """The empirical marginals of the columns `x`, joined by a mixture.

    The ordered columns come first, and each is a rising function of one of the mixture's scores. The nominal ones
    follow, and `levels` holds their sorted values.
    """

    def __init__(self, mixture: Mixture, x: np.ndarray, levels: Sequence[np.ndarray] = ()) -> None:
        self.names = mixture.names
        self._mixture = mixture
        self._levels = levels
        ordered = x[:, : mixture.scores].T
        self._margins = [Margin.of(column, partial(mixture.quantiles, i)) for i, column in enumerate(ordered)]
        self._coarse = [i for i, column in enumerate(ordered) if is_coarse(column)]

    @property
    def copula(self) -> Copula | None:
        if not self._mixture.is_gaussian or self._levels or self._coarse:
            return None
        deviations, corr = float_covariance.standardize(self._mixture.covariances[0])

        def from_scores(standard: np.ndarray) -> np.ndarray:
            scores = self._mixture.means[0] + deviations * standard
            return np.column_stack([margin.to_values(own) for margin, own in zip(self._margins, scores.T, strict=True)])

        return Copula(corr, from_scores)

    def sample(self, u: np.ndarray) -> np.ndarray:
        return self.sample_given(np.zeros(len(self.names), dtype=bool), u[:, :0], u)

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        draws = np.empty(u.shape)
        if draws.size:
            for start in range(0, len(u), _BATCH_ROWS):
                rows = slice(start, start + _BATCH_ROWS)
                draws[rows] = self._sample_batch(frozen, x[rows], u[rows])
        return draws

    def _sample_batch(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        scores = len(self._margins)
        z = np.zeros((len(u), len(self.names)))
        intervals = {}
        for i, values in zip(np.flatnonzero(frozen).tolist(), x.T, strict=True):
            if i >= scores:
                z[:, i] = nearest_positions(self._levels[i - scores], values)
            elif i in self._coarse:
                intervals[i] = self._margins[i].to_intervals(values)
            else:
                z[:, i] = self._margins[i].to_scores(values)
        if intervals:
            z = with_drawn_scores(self._mixture, frozen, z, intervals, HashedUniforms(u[:, 0]))

        draws = self._mixture.sample_given(frozen, z[:, frozen], u)
        for i, column in zip(np.flatnonzero(~frozen).tolist(), draws.T, strict=True):
            if i >= scores:
                column[:] = self._levels[i - scores][column.astype(int)]
            else:
                column[:] = self._margins[i].to_values(column)
        return draws


class EmpiricalMarginal(InputLaw):
    """The law of one column that is independent of all others."""

    def __init__(self, name: str, column: np.ndarray) -> None:
        self.names = (name,)
        self._margin = Margin.of(column)
        self._is_coarse = is_coarse(column)

    @property
    def copula(self) -> Copula | None:
        return None if self._is_coarse else Copula(np.ones((1, 1)), self._margin.to_values)

    def sample(self, u: np.ndarray) -> np.ndarray:
        return self._margin.to_values(ndtri(u))

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self.sample(u)


class TiedFit:
    """The fit of a `MixtureCopula` to columns of which some are coarse or nominal.

    `scores` holds the normal scores of the ordered columns, which come first in `x`, with ties broken at random. That
    weakens their dependence. So the scores of coarse columns are drawn again under the fit, in turn with refitting it.
    """

    def __init__(self, names: Sequence[str], x: np.ndarray, scores: np.ndarray) -> None:
        count = scores.shape[1]
        nominal = [np.unique(column, return_inverse=True) for column in x.T[count:]]
        self._x = x
        self._levels = [levels for levels, _ in nominal]
        self._z = np.column_stack([scores, *(positions for _, positions in nominal)])
        self._coarse = [i for i in range(count) if is_coarse(x[:, i])]

        z = self._z[:MOST_ROWS]
        if self._coarse and count > 1:
            gaussian = Mixture.gaussian(names[:count], z[:, :count])
            _, z[:, :count] = self._imputed(gaussian, z[:, :count])
        if self._levels:
            self.mixture = selected_classes(names, self._z, [len(levels) for levels in self._levels])
        else:
            self.mixture = Mixture.selected(names, z)
        if self._coarse:
            self.mixture, z[:] = self._imputed(self.mixture, z)

    def law(self) -> MixtureCopula:
        """The law of all the rows."""
        return MixtureCopula(with_frequencies_of(self.mixture, self._z), self._x, self._levels)

    def refitted(self, rows: np.ndarray) -> MixtureCopula:
        """The same components, moved to fit some of the rows."""
        mixture = improved(self.mixture, self._z[rows[rows < MOST_ROWS]], _REFIT_STEPS)
        return MixtureCopula(with_frequencies_of(mixture, self._z[rows]), self._x[rows], self._levels)

    def _imputed(self, mixture: Mixture, z: np.ndarray) -> tuple[Mixture, np.ndarray]:
        """The mixture, and the scores of the first rows, after stochastic expectation-maximization."""
        intervals = {i: Margin.of(self._x[:, i]).to_intervals(self._x[: len(z), i]) for i in self._coarse}
        all_inputs = np.ones(z.shape[1], dtype=bool)
        uniforms = HashedUniforms(np.arange(len(z)))
        for _ in range(_IMPUTATION_STEPS):
            z = after_gibbs_sweep(mixture, all_inputs, z, intervals, uniforms)
            mixture = improved(mixture, z, 1)
        return mixture, z
