"""Emulators for all the outputs of a model: one for each of a few outputs, or else one for each principal component."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pme_nb.surrogates.protocols import Fit, Predictor

# Up to this many outputs each get an emulator, with a scale and exogenous inputs of their own.
_MOST_SEPARATE_OUTPUTS = 8

# Components are added until, in every output, what they leave out is negligible or is small beside their own errors.
_MOST_COMPONENTS = 16
_NEGLIGIBLE_SHARE = 1e-5
_SHARE_OF_ERROR = 0.25


@dataclass(frozen=True, eq=False)
class OutputFit:
    """Each output is a constant, plus the `emulators` weighted by its column of `loadings`.

    `residuals` holds each output's errors out of sample, and `left_out` the variance in it that no emulator fits.
    `constants` gives some inputs a value at which `predict` holds them.
    """

    emulators: Sequence[Fit]
    loadings: np.ndarray
    residuals: np.ndarray
    left_out: np.ndarray
    constants: Mapping[int, float] = field(default_factory=dict)
    _needs: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """A column for each emulator."""
        x = self.held(x)
        return np.column_stack([emulator.predict(x) for emulator in self.emulators])

    def held(self, x: np.ndarray) -> np.ndarray:
        """The rows with the `constants` put in."""
        if self.constants:
            x = x.copy()
            x[:, list(self.constants)] = list(self.constants.values())
        return x

    def refitted(self, rows: np.ndarray) -> Predictor:
        """The same columns, from fits to the rows with these numbers."""
        functions = [emulator.refitted(rows) for emulator in self.emulators]
        return lambda x: np.column_stack([function(x) for function in functions])

    def draws(self, count: int, support: np.ndarray, rng: np.random.Generator) -> Predictor:
        """Random functions that fit about as well. The axes of their values are the row, the draw and the emulator."""
        functions = [emulator.draws(count, support, rng) for emulator in self.emulators]
        return lambda x: np.stack([function(x) for function in functions], axis=2)

    def needs(self, inputs: Sequence[int]) -> np.ndarray:
        """For each output, whether the runs show that it depends on some of these inputs."""
        key = tuple(inputs)
        if key not in self._needs:
            by_emulator = np.array([emulator.needs(inputs) for emulator in self.emulators])
            self._needs[key] = (self.loadings[by_emulator] != 0).any(axis=0)
        return self._needs[key]

    @property
    def noise_variances(self) -> np.ndarray:
        """The variance of each output that no function of the fit describes."""
        return np.array([emulator.noise_variance for emulator in self.emulators]) @ self.loadings**2 + self.left_out

    def describe(self, output: int | None = None) -> str:
        """The form of the fit, for a note on one `output` or on their sum."""
        names = " or ".join(dict.fromkeys(emulator.name for emulator in self.emulators))
        if self.loadings.shape[1] > _MOST_SEPARATE_OUTPUTS:
            return f"{names} for each of {len(self.emulators)} principal components"
        if output is not None:
            return self.emulators[output].name
        return names if len(self.emulators) == 1 else f"{names} for each output"


def fit_outputs(y: np.ndarray, fit: Callable[[np.ndarray], Fit]) -> OutputFit:
    """Fit the columns of `y`, which all vary. `fit` makes the emulator of one column."""
    outputs = y.shape[1]
    if outputs <= _MOST_SEPARATE_OUTPUTS:
        emulators = [fit(values) for values in y.T]
        residuals = np.column_stack([emulator.residuals for emulator in emulators])
        return OutputFit(emulators, np.eye(outputs), residuals, np.zeros(outputs))

    # Standardizing lets an output of small variance, such as an early step of a series, count like the others.
    std = y.std(axis=0)
    rest = (y - y.mean(axis=0)) / std
    scores, singular_values, axes = np.linalg.svd(rest, full_matrices=False)
    errors = np.zeros_like(rest)
    emulators = []
    for score, axis in zip((scores * singular_values).T[:_MOST_COMPONENTS], axes, strict=False):
        emulators.append(fit(score))
        rest -= np.outer(score, axis)
        errors += np.outer(emulators[-1].residuals, axis)
        if (rest.var(axis=0) <= _NEGLIGIBLE_SHARE + _SHARE_OF_ERROR * errors.var(axis=0)).all():
            break
    return OutputFit(emulators, axes[: len(emulators)] * std, (errors + rest) * std, rest.var(axis=0) * std**2)
