"""Redraws of many coalitions from one base row and one fresh draw.

The less two redraws differ, the less noise there is in the difference of their outputs. So inputs with Gaussian scores
are redrawn by projecting the same fresh draw, which changes one innovation of a Cholesky factor for each input that
joins the coalition. Any other dependent inputs are redrawn by their own law.

A *state* is a row that holds the normal score of each dependent input that has one, and the value of any other.
"""

from collections.abc import Sequence

import numpy as np

from pme_nb.laws.copula import GaussianCopula
from pme_nb.laws.draws import redraw, uniforms
from pme_nb.laws.gaussian import Gaussian
from pme_nb.laws.law import InputLaw

# Above this condition number, the inverse of a correlation matrix has too few digits for the projection.
_WELL_CONDITIONED = 1e8

# The correlations of other laws are measured on this many draws, and shrunk by this share so that they have an inverse.
_DRAWS_FOR_CORRELATION = 2**12
_SHRINKAGE = 1e-3

# Probabilities stay this far from 0 and 1, where quantiles are infinite.
_SMALLEST_TAIL = 2.0**-53


class Coupling:
    """Draws states of `law`, and redraws the inputs that a row of flags marks, given the others.

    The state holds a score for the independent inputs `as_scores` too. That costs their quantiles in every run.
    """

    def __init__(self, law: InputLaw, rng: np.random.Generator, as_scores: Sequence[int] = ()) -> None:
        self.inputs = len(law.names)
        self._rng = rng
        self._single: list[tuple[list[int], InputLaw]] = []
        self._scored: list[tuple[list[int], InputLaw, np.ndarray]] = []
        self._general: list[tuple[list[int], InputLaw]] = []
        self.precision = np.eye(self.inputs)
        for positions, component in law.components:
            self._add(list(positions), component, as_scores)
        self._is_single = self.flags([positions[0] for positions, _ in self._single])
        self._is_scored = self.flags([i for positions, _, _ in self._scored for i in positions])

    def _add(self, positions: list[int], component: InputLaw, as_scores: Sequence[int]) -> None:
        if len(positions) == 1:
            if positions[0] in as_scores:
                self._scored.append((positions, component, np.eye(1)))
            else:
                self._single.append((positions, component))
            return
        if isinstance(component, Gaussian | GaussianCopula):
            scores = component if isinstance(component, Gaussian) else component.scores
            corr = scores.standardized[1]
            if np.linalg.cond(corr) < _WELL_CONDITIONED:
                self._scored.append((positions, component, np.linalg.cholesky(corr)))
                self.precision[np.ix_(positions, positions)] = np.linalg.inv(corr)
                return
        self._general.append((positions, component))

    @property
    def general_components(self) -> list[list[int]]:
        """The dependent inputs without Gaussian scores. A mix of two of their draws may be outside their support."""
        return [positions for positions, _ in self._general]

    def flags(self, positions: Sequence[int]) -> np.ndarray:
        """For each input, whether it is among `positions`."""
        flags = np.zeros(self.inputs, dtype=bool)
        flags[list(positions)] = True
        return flags

    def correlation(self) -> np.ndarray:
        """An invertible correlation matrix of the states. It is only approximate for inputs without Gaussian scores."""
        corr = np.eye(self.inputs)
        for positions, _, root in self._scored:
            corr[np.ix_(positions, positions)] = root @ root.T
        for positions, component in self._general:
            x = component.sample(uniforms(self._rng, _DRAWS_FOR_CORRELATION, len(positions)))
            spread = x.std(axis=0)
            standard = (x - x.mean(axis=0)) / np.where(spread > 0, spread, 1)
            corr[np.ix_(positions, positions)] = (1 - _SHRINKAGE) * standard.T @ standard / len(x)
        np.fill_diagonal(corr, 1)
        return corr

    def base(self, rows: int) -> np.ndarray:
        """Independent states."""
        states = self.fresh(rows)
        for positions, component in self._general:
            states[:, positions] = component.sample(states[:, positions])
        return states

    def fresh(self, rows: int) -> np.ndarray:
        """The randomness of redraws: independent states, but with uniforms for the inputs that their law redraws."""
        draws = np.empty((rows, self.inputs))
        for positions, component in self._single:
            draws[:, positions] = component.sample(uniforms(self._rng, rows, 1))
        for positions, _, root in self._scored:
            draws[:, positions] = self._rng.standard_normal((rows, len(positions))) @ root.T
        for positions, _ in self._general:
            draws[:, positions] = uniforms(self._rng, rows, len(positions))
        return draws

    def from_uniforms(self, u: np.ndarray, leading: np.ndarray, *, is_base: bool) -> np.ndarray:
        """Base states or fresh draws in which the scores flagged as `leading` depend on their own uniforms alone."""
        from scipy.special import ndtri

        draws = u.copy()
        for positions, component in self._single + (self._general if is_base else []):
            draws[:, positions] = component.sample(u[:, positions])
        for positions, _, root in self._scored:
            order = np.argsort(~leading[positions], kind="stable")
            ordered = np.array(positions)[order]
            draws[:, ordered] = ndtri(u[:, ordered]) @ np.linalg.cholesky(root[order] @ root[order].T).T
        return draws

    def values(self, states: np.ndarray) -> np.ndarray:
        """The rows that the model gets for these states."""
        from scipy.special import ndtr

        x = states.copy()
        for positions, component, _ in self._scored:
            columns = _as_slice(positions)
            if isinstance(component, Gaussian):
                x[:, columns] *= component.standardized[0]
                x[:, columns] += component.means.astype(float)
            else:
                marginals = component.marginals if isinstance(component, GaussianCopula) else [component]
                for i, marginal in zip(positions, marginals, strict=True):
                    x[:, [i]] = marginal.sample(ndtr(states[:, [i]]).clip(_SMALLEST_TAIL, 1 - _SMALLEST_TAIL))
        return x

    def redrawn(self, base: np.ndarray, fresh: np.ndarray, coalitions: np.ndarray) -> np.ndarray:
        """The states with each row of flags redrawn, by coalition, row and input. Other inputs keep every bit."""
        states = self._redrawn_but_general(base, fresh, coalitions)
        for positions, component in self._general:
            patterns, pattern_of = np.unique(coalitions[:, positions], axis=0, return_inverse=True)
            draws = [redraw(component, base[:, positions], flags, fresh[:, positions]) for flags in patterns]
            states[:, :, positions] = np.array(draws)[pattern_of]
        return states

    def steps(self, base: np.ndarray, fresh: np.ndarray, coalitions: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The states for each coalition, and then a *lone* state for each step.

        A step is a pair of numbers of coalitions, the first a subset of the second. Its lone state differs from the
        base as the second coalition's state differs from the first's.
        """
        before, after = steps.T
        states = self._redrawn_but_general(base, fresh, coalitions)
        joining = coalitions[after] & ~coalitions[before] & self._is_single
        lone = np.where(joining[:, None], fresh, base)
        if self._scored:
            np.add(lone, states[after] - states[before], out=lone, where=self._is_scored)
        for positions, component in self._general:
            patterns, pattern_of = np.unique(coalitions[:, positions], axis=0, return_inverse=True)
            draws = np.array([self._redraw_anew(component, base[:, positions], flags) for flags in patterns])
            states[:, :, positions] = draws[pattern_of]
            for step, (first, second) in enumerate(pattern_of[steps]):
                if first != second:
                    lone[step][:, positions] = self._redraw_anew(component, draws[second], patterns[first])
        return np.concatenate([states, lone])

    def _redraw_anew(self, component: InputLaw, x: np.ndarray, flags: np.ndarray) -> np.ndarray:
        """The estimate of a step is unbiased only if its redraws are independent given what they keep."""
        return redraw(component, x, flags, uniforms(self._rng, *x.shape))

    def _redrawn_but_general(self, base: np.ndarray, fresh: np.ndarray, coalitions: np.ndarray) -> np.ndarray:
        """With the precision P, redrawing the scores A adds inverse(P[A, A]) (P (fresh - base))[A] to them."""
        states = np.where((coalitions & self._is_single)[:, None], fresh, base)
        if self._scored:
            pull = np.where(self._is_scored, fresh - base, 0) @ self.precision
            for state, flags in zip(states, coalitions & self._is_scored, strict=True):
                moved = np.flatnonzero(flags)
                if len(moved):
                    state[:, moved] += pull[:, moved] @ np.linalg.inv(self.precision[moved[:, None], moved])
        return states


def _as_slice(positions: list[int]) -> slice | list[int]:
    """Adjacent columns are far faster to reach by a slice."""
    if positions == list(range(positions[0], positions[-1] + 1)):
        return slice(positions[0], positions[-1] + 1)
    return positions
