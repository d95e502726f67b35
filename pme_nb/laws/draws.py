"""Random draws from a law."""

import numpy as np

from pme_nb.laws.law import InputLaw

# Half the spacing of NumPy's uniforms. It replaces a 0, at which a quantile would be infinite.
_SMALLEST_UNIFORM = 2.0**-54

# SciPy's Sobol' points are multiples of 2^-30. Adding half of that avoids 0, where a quantile may be infinite.
HALF_SOBOL_SPACING = 2.0**-31

# A design's normal scores are stretched by this factor, and then bent to stay within a bound, since a simulator may
# fail far out. Stored checkpoints depend on both.
_STRETCH = 1.45
_FURTHEST_SCORE = 5.0

_FAR_SCORES = (-4.5, 4.5)


def uniforms(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Independent uniforms, strictly between 0 and 1."""
    return np.maximum(rng.random((rows, columns)), _SMALLEST_UNIFORM)


def space_filling(law: InputLaw, rows: int, seed: int | np.random.Generator) -> np.ndarray:
    """Rows that fill a region a little wider than the law. More rows from the same seed begin with the same ones.

    They are scrambled Sobol' points whose normal scores are stretched, since much of a variance comes from the tails,
    where a fit must not have to extrapolate. Labels have no tails, and keep their chances.
    """
    from scipy.special import ndtr, ndtri
    from scipy.stats import qmc

    points = qmc.Sobol(len(law.names), rng=seed).random_base2((rows - 1).bit_length())[:rows] + HALF_SOBOL_SPACING
    stretched = ndtr(_FURTHEST_SCORE * np.tanh(_STRETCH * ndtri(points) / _FURTHEST_SCORE))
    x = np.empty_like(points)
    for positions, component in law.components:
        own = list(positions)
        x[:, own] = component.sample((points if component.labels else stretched)[:, own])
    return x


def far_rows(law: InputLaw) -> np.ndarray:
    """For each input, rows that lie far out in its two tails, beyond any design."""
    from scipy.special import ndtr

    one_at_a_time = np.eye(len(law.names))
    return law.sample(ndtr(np.vstack([score * one_at_a_time for score in _FAR_SCORES])))


def redraw(law: InputLaw, x: np.ndarray, redrawn: np.ndarray, u: np.ndarray) -> np.ndarray:
    """`x` with the columns flagged in `redrawn` drawn again given the others, which are copied bit for bit."""
    new = x.copy(order="K")
    if redrawn.any():
        new[:, redrawn] = law.sample_given(~redrawn, x[:, ~redrawn], u[:, redrawn])
    return new
