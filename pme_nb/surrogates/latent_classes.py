"""Fit a mixture to normal scores and nominal columns together, by expectation-maximization.

Within a component, each nominal column is independent of all else. So the components carry its dependence, and the
order of its levels plays no part. A table `z` holds the scores first, and then the levels 0, 1, ... of those columns.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pme_nb.surrogates.mixture import COMPONENT_RIDGE, HOLD_OUT_EVERY, MOST_ROWS, Mixture

# These heuristics trade the quality of the fit for time, in fitting and in drawing.
_MOST_COMPONENTS = 48
_MOST_SPLITS = 8
_TRIAL_STEPS = 6
_FINAL_STEPS = 25

_LEAST_COMPONENT_ROWS = 2  # a smaller component is dropped

# A component's covariance is shrunk towards the pooled one, as if by this many rows for each dimension. That lets a
# rare level have a mean of its own.
_POOLED_ROWS_PER_DIMENSION = 10

# A component's levels are shrunk towards those of the table by this many rows. No combination is then impossible, yet
# one that never occurs, such as two indicators of one category, stays very rare.
_PRIOR_ROWS = 0.5


def selected_classes(names: Sequence[str], z: np.ndarray, level_counts: Sequence[int]) -> Mixture:
    """The mixture that comes of splitting the components for as long as held-out rows become likelier."""
    frequencies = _frequencies(z, level_counts)
    z = z[:MOST_ROWS]
    is_held_out = np.arange(len(z)) % HOLD_OUT_EVERY == 0
    training, held_out = z[~is_held_out], z[is_held_out]

    best = _maximized(names, training, np.ones((len(training), 1)), frequencies)
    for _ in range(_MOST_SPLITS):
        trials = []
        for parts in _splits(best, training):
            start = _maximized(names, training, _memberships(parts), frequencies)
            trials.append(improved(start, training, _TRIAL_STEPS))
        winner = max([best, *trials], key=lambda mixture: mixture.log_density(held_out).mean())
        if winner is best:
            break
        best = winner
    return improved(best, z, _FINAL_STEPS)


def improved(mixture: Mixture, z: np.ndarray, steps: int) -> Mixture:
    """The mixture after some steps of expectation-maximization on the rows `z`."""
    all_inputs = np.ones(len(mixture.names), dtype=bool)
    frequencies = [mixture.weights @ chances for chances in mixture.chances]
    for _ in range(steps):
        mixture = _maximized(mixture.names, z, mixture.responsibilities(all_inputs, z), frequencies)
    return mixture


def with_frequencies_of(mixture: Mixture, z: np.ndarray) -> Mixture:
    """The mixture with each level about as frequent as in `z`, of which a fit may have seen only a part."""
    fitted = []
    wanted = _frequencies(z, [chances.shape[1] for chances in mixture.chances])
    for chances, frequencies in zip(mixture.chances, wanted, strict=True):
        for _ in range(_FINAL_STEPS):  # iterative proportional fitting
            chances = chances * frequencies / (mixture.weights @ chances)
            chances /= chances.sum(axis=1, keepdims=True)
        fitted.append(chances)
    return Mixture(mixture.names, mixture.weights, mixture.means, mixture.covariances, fitted)


def _frequencies(z: np.ndarray, level_counts: Sequence[int]) -> list[np.ndarray]:
    """The share of the rows at each level of each nominal column. None is quite 0."""
    nominal = z[:, z.shape[1] - len(level_counts) :].astype(int)
    columns = zip(nominal.T, level_counts, strict=True)
    counts = [np.bincount(levels, minlength=count) + _PRIOR_ROWS / count for levels, count in columns]
    return [own / own.sum() for own in counts]


def _splits(mixture: Mixture, z: np.ndarray) -> Iterator[np.ndarray]:
    """Ways to split the components, each as a part for every row: by a nominal column, or across the widest axis."""
    components = mixture.responsibilities(np.ones(z.shape[1], dtype=bool), z).argmax(axis=1)
    for levels in z[:, mixture.scores :].T.astype(int):
        yield components + len(mixture.weights) * levels
    if mixture.scores:
        widest_axes = np.linalg.eigh(mixture.covariances)[1][:, :, -1]
        centred = z[:, : mixture.scores] - mixture.means[components]
        yield 2 * components + (np.einsum("nc,nc->n", centred, widest_axes[components]) > 0)


def _memberships(parts: np.ndarray) -> np.ndarray:
    """An indicator column for each of the largest parts. The other rows find a component in the next step."""
    distinct, sizes = np.unique(parts, return_counts=True)
    largest = distinct[np.argsort(-sizes, kind="stable")[:_MOST_COMPONENTS]]
    return (parts[:, None] == largest).astype(float)


def _maximized(
    names: Sequence[str], z: np.ndarray, responsibilities: np.ndarray, frequencies: Sequence[np.ndarray]
) -> Mixture:
    """The likeliest mixture, given each row's share in each component."""
    sizes = responsibilities.sum(axis=0)
    is_kept = sizes >= min(_LEAST_COMPONENT_ROWS, sizes.max())
    shares, sizes = np.ascontiguousarray(responsibilities.T[is_kept]), sizes[is_kept]

    dimensions = z.shape[1] - len(frequencies)
    scores = z[:, :dimensions]
    means = shares @ scores / sizes[:, None]
    scatters = np.array([(scores - mean).T * own @ (scores - mean) for mean, own in zip(means, shares, strict=True)])
    pooled_rows = _POOLED_ROWS_PER_DIMENSION * dimensions
    covariances = (scatters + pooled_rows * scatters.sum(axis=0) / sizes.sum()) / (sizes + pooled_rows)[:, None, None]

    chances = []
    for levels, prior in zip(z[:, dimensions:].T.astype(int), frequencies, strict=True):
        counts = np.array([np.bincount(levels, own, len(prior)) for own in shares])
        chances.append((counts + _PRIOR_ROWS * prior) / (sizes[:, None] + _PRIOR_ROWS))
    return Mixture(names, sizes / sizes.sum(), means, covariances + COMPONENT_RIDGE * np.eye(dimensions), chances)
