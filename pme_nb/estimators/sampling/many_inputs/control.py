"""A control variate: a polynomial in the normal scores of the active inputs, whose total variances have a closed form.

A statistic of the model, less the same statistic of the polynomial, plus its known mean, is unbiased whatever the
polynomial is. The better that fits, the less noise is left.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

# The degree is the highest within these bounds, which keep the fit and the closed forms to about a second. A tensor has
# an entry for each sequence of inputs and each output.
_HIGHEST_DEGREE = 6
_MOST_TERMS = 500
_LARGEST_TENSOR = 4_096
_ROWS_PER_TERM = 16

# A polynomial is used only if it leaves less than this share of the variance of a statistic, on rows held out.
_USEFUL_SHARE = 0.7
_SHARE_HELD_OUT = 0.25

# A polynomial may soar beyond the rows that it was fitted to. So it is refused if its fourth moment, over this many
# draws that cost no runs, is so many times the model's.
_ROWS_FOR_TAIL = 2**15
_HEAVIER_TAIL = 2

# The terms of this many rows are computed at once, so that they stay in the cache.
_ROWS_AT_ONCE = 2**8


@dataclass(frozen=True)
class Control:
    """A sum of orthonormal Hermite polynomials of the whitened scores of `inputs`, by term and output.

    `whitening` turns those scores into independent ones, and `precision` is that of the scores of all inputs.
    """

    inputs: np.ndarray
    whitening: np.ndarray
    precision: np.ndarray
    degree: int
    coefficients: np.ndarray

    def __call__(self, states: np.ndarray) -> np.ndarray:
        scores = states[..., self.inputs].reshape(-1, len(self.inputs)) @ self.whitening.T
        return self.of_whitened(scores).reshape(*states.shape[:-1], -1)

    def of_whitened(self, scores: np.ndarray) -> np.ndarray:
        """The value for each row of whitened scores, and each output."""
        pieces = np.array_split(scores, len(scores) // _ROWS_AT_ONCE + 1)
        return np.vstack([_hermite_terms(piece, self._recurrence)[:, 1:] @ self.coefficients for piece in pieces])

    def total_variances(self, coalitions: np.ndarray) -> np.ndarray:
        """The total variance of each row of flags, for each output.

        Let K be the covariance of the whitened scores before and after a redraw. By Mehler's formula, the part of each
        degree, as a symmetric tensor T, has the covariance <T, T'>, where T' is T with K applied along every axis.
        """
        count = len(self.inputs)
        totals = np.tile((self.coefficients**2).sum(axis=0), (len(coalitions), 1))
        for total, flags in zip(totals, coalitions, strict=True):
            redrawn = np.flatnonzero(flags)
            if not flags[self.inputs].any():
                total[:] = 0
                continue
            selection = self.whitening @ (self.inputs[:, None] == redrawn)
            kept = np.eye(count) - selection @ np.linalg.solve(self.precision[redrawn[:, None], redrawn], selection.T)
            for degree, tensor in enumerate(self._tensors, 1):
                moved = tensor
                for _ in range(degree):
                    moved = moved.reshape(count, -1).T @ kept  # this also turns the first axis into the last
                total -= (moved.reshape(tensor.shape[1], -1) * tensor.T).sum(axis=1)
        return totals

    @cached_property
    def _recurrence(self) -> np.ndarray:
        return _recurrence(len(self.inputs), self.degree)

    @cached_property
    def _tensors(self) -> list[np.ndarray]:
        """For each degree, the coefficients spread over all sequences of inputs, so that their norm stays the same."""
        number_of = {term: number for number, term in enumerate(_terms(len(self.inputs), self.degree))}
        tensors = []
        for degree in range(1, self.degree + 1):
            numbers = np.array([number_of[tuple(sorted(own))] for own in np.ndindex((len(self.inputs),) * degree)])
            tensors.append(self.coefficients[numbers] / np.sqrt(np.bincount(numbers)[numbers])[:, None])
        return tensors


def highest_degree(inputs: int, outputs: int, rows: int) -> int:
    """The highest degree that is affordable, which may be 0."""
    for degree in range(_HIGHEST_DEGREE, 0, -1):
        terms = math.comb(inputs + degree, degree)
        if terms <= min(_MOST_TERMS, rows // _ROWS_PER_TERM) and inputs**degree * outputs <= _LARGEST_TENSOR:
            return degree
    return 0


def fit_control(
    states: np.ndarray, y: np.ndarray, importance: np.ndarray, inputs: np.ndarray, precision: np.ndarray
) -> Control | None:
    """Fit each degree to plain runs by least squares, and return the one that leaves the least noise, if any."""
    corr = np.linalg.inv(precision)[np.ix_(inputs, inputs)]
    whitening = np.linalg.inv(np.linalg.cholesky(corr))
    highest = highest_degree(len(inputs), y.shape[1], len(y))
    terms = _hermite_terms(states[:, inputs] @ whitening.T, _recurrence(len(inputs), highest))
    held = int(len(y) * _SHARE_HELD_OUT)
    gram = terms[held:].T @ terms[held:]
    moments = terms[held:].T @ (y[held:] - y.mean(axis=0))

    def statistic(values: np.ndarray) -> np.ndarray:
        """That of pick-freeze for all inputs, on neighbouring rows."""
        return np.asarray((np.diff(values, axis=0) ** 2).sum(axis=1) / (importance[1:held] + importance[: held - 1]))

    of_model = statistic(y[:held])
    unseen = np.random.default_rng(0).standard_normal((_ROWS_FOR_TAIL, len(inputs)))
    heaviest_tail = _HEAVIER_TAIL * _fourth_moment(y)
    best = None
    least_variance = _USEFUL_SHARE * of_model.var()
    for degree in range(1, highest + 1):
        count = math.comb(len(inputs) + degree, degree)
        coefficients = np.linalg.solve(gram[:count, :count], moments[:count])
        variance = (of_model - statistic(terms[:held, :count] @ coefficients)).var()
        control = Control(inputs, whitening, precision, degree, coefficients[1:])
        if variance < least_variance and _fourth_moment(control.of_whitened(unseen)) <= heaviest_tail:
            best = control
            least_variance = variance
    return best


def _fourth_moment(values: np.ndarray) -> float:
    return float(np.mean(((values - values.mean(axis=0)) ** 2).sum(axis=1) ** 2))


def _terms(inputs: int, degree: int) -> list[tuple[int, ...]]:
    """Each term but the constant, by rising degree, as the sorted inputs of a monomial."""
    return [term for size in range(1, degree + 1) for term in combinations_with_replacement(range(inputs), size)]


def _recurrence(inputs: int, degree: int) -> np.ndarray:
    """How `hermite_terms` gets each of `_terms` from earlier ones. The constant has the number 0."""
    terms = _terms(inputs, degree)
    number_of = {term: number for number, term in enumerate([(), *terms])}
    return np.array([(term[-1], term.count(term[-1]), number_of[term[:-1]], number_of[term[:-2]]) for term in terms])


def _hermite_terms(scores: np.ndarray, recurrence: np.ndarray) -> np.ndarray:
    """The constant and each term, in a row for each row of scores."""
    from pme_nb.estimators.sampling.many_inputs.hermite import hermite_terms

    return hermite_terms(np.ascontiguousarray(scores.T), recurrence).T
