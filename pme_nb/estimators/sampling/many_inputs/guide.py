"""A cheap game that resembles the model's, and guides where runs are spent. No estimate assumes that it is right.

With the inputs' precision matrix P and the mean outer product M of the model's slopes, a coalition A has the value
q(A) = trace(inverse(P[A, A]) M[A, A]). That is its total variance if the model is linear and the inputs Gaussian. If
the model is any function of one linear form, the total variance is a function of q(A). So the guide is a fitted link
of q, with a free factor for each size of coalition.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.sampling.many_inputs.sampler import Design, Sampler, mean_of, runs_per_row

# The link adds to log q a function that is linear between these values of log q, and constant beyond them.
KNOTS = np.log([1e-4, 1e-3, 0.005, 0.02, 0.06, 0.15, 0.3, 0.55, 1])

# No input starts with less than this share of the mean total variance, since few rows may have missed its effect.
_LEAST_SHARE_OF_MEAN = 1e-6

# Gauss-Newton steps, with ridge penalties that count as this many observations. The link bends more freely than the
# factors by size, since it also describes the differences among the coalitions of one size. These are heuristics.
_FITTING_STEPS = 10
_PENALTY = 0.05
_PENALTY_ON_BENDS = 0.1
_PENALTY_ON_SIZES = 1.0
_LONGEST_STEP = 0.5

# A relative misfit counts as no larger than this, so that a few noisy totals cannot rule the fit.
_LARGEST_MISFIT = 3.0

# Sweeps of the Gibbs sampler before its first ordering. A sweep moves every player once.
_BURN_IN_SWEEPS = 32


class Chain(NamedTuple):
    """Some orderings, and the mean and variance of each player's gain over the whole chain that they came from."""

    orders: np.ndarray
    mean_gains: np.ndarray
    gain_variances: np.ndarray


@dataclass(frozen=True)
class Guide:
    """A game whose inputs each have an `owner`. M has the diagonal `slopes`² and the correlations `corr`."""

    owner: np.ndarray
    precision: np.ndarray
    slopes: np.ndarray
    corr: np.ndarray
    link: np.ndarray
    by_size: np.ndarray

    @property
    def players(self) -> int:
        return len(self.by_size)

    @property
    def _outer_product(self) -> np.ndarray:
        """M, scaled so that all players together have q = 1."""
        product = self.corr * np.outer(self.slopes, self.slopes)
        return np.asarray(product / np.trace(np.linalg.solve(self.precision, product)))

    def totals(self, orders: np.ndarray) -> np.ndarray:
        """The value of the first 1, 2, ... players of each ordering, up to a common factor."""
        product = self._outer_product
        values = [self._quadratic_forms(*self._innovations(order), product) for order in orders]
        return np.exp(self._linked(np.log(np.maximum(values, np.finfo(float).tiny))))

    def sample(self, count: int, spacing: int, rng: np.random.Generator) -> Chain:
        """Orderings of one Markov chain on the law of PME, `spacing` sweeps apart."""
        from pme_nb.estimators.sampling.many_inputs.guide_chain import sample_orderings

        order = rng.permutation(self.players)
        eigenvalues, eigenvectors = np.linalg.eigh(self.corr)
        root = self.slopes[:, None] * (eigenvectors * np.sqrt(eigenvalues.clip(0)))
        inputs = self._inputs_in_order(order)
        lower = np.linalg.cholesky(self.precision[np.ix_(inputs, inputs)])
        border = np.linalg.solve(lower, root[inputs])
        factor = np.hstack([lower[np.argsort(inputs)].T, border / np.linalg.norm(border)])
        draws = rng.random((_BURN_IN_SWEEPS + count * spacing, self.players))
        sizes = np.bincount(self.owner)
        by_size = self.by_size - self.by_size[-1] - self.link[-1]  # so that the gains sum to 1
        by_sweep = sample_orderings(
            np.ascontiguousarray(factor), inputs, order, sizes, KNOTS, self.link, by_size, draws
        )
        orders, means, squares = (part[_BURN_IN_SWEEPS:] for part in by_sweep)
        return Chain(orders[::spacing], means.mean(axis=0), squares.mean(axis=0) - means.mean(axis=0) ** 2)

    def fitted(self, orders: np.ndarray, totals: np.ndarray) -> "Guide":
        """The guide that fits the total indices measured along `orders`, with errors in proportion to their size."""
        innovations = [self._innovations(order) for order in orders]
        inputs = len(self.owner)
        bends = np.diff(np.eye(len(KNOTS)), axis=0)
        penalty = np.diag(np.repeat([_PENALTY, 0, _PENALTY_ON_SIZES], [inputs + 1, len(KNOTS), self.players]))
        of_link = slice(inputs + 1, inputs + 1 + len(KNOTS))
        penalty[of_link, of_link] = _PENALTY_ON_BENDS * bends.T @ bends
        guide = self
        for _ in range(_FITTING_STEPS):
            parts = [guide._log_totals_and_derivatives(*pair) for pair in innovations]
            predicted, derivatives = (np.concatenate(part) for part in zip(*parts, strict=True))
            misfit = np.clip(totals.ravel() / np.exp(predicted) - 1, -_LARGEST_MISFIT, _LARGEST_MISFIT)
            penalized = np.concatenate([np.log(guide.slopes / self.slopes), [0], guide.link, guide.by_size])
            step = np.linalg.solve(derivatives.T @ derivatives + penalty, derivatives.T @ misfit - penalty @ penalized)
            guide = guide._moved(step.clip(-_LONGEST_STEP, _LONGEST_STEP))
        return guide

    def _moved(self, step: np.ndarray) -> "Guide":
        """The parameters are the log of each slope, the log of a factor on the correlations, `link` and `by_size`."""
        of_slopes, of_corr, of_link, of_size = np.split(step, np.cumsum([len(self.owner), 1, len(KNOTS)]))
        corr = _nearest_correlation(self.corr * np.exp(of_corr))
        slopes = self.slopes * np.exp(of_slopes)
        return replace(self, slopes=slopes, corr=corr, link=self.link + of_link, by_size=self.by_size + of_size)

    def _log_totals_and_derivatives(self, innovations: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        product = self._outer_product
        by_input = np.cumsum(innovations * (innovations @ product), axis=0)[ends]
        q = np.maximum(by_input.sum(axis=1), np.finfo(float).tiny)
        of_diagonal = np.cumsum(innovations**2 @ np.diag(product))[ends]
        of_log_q = np.column_stack([2 * by_input, q - of_diagonal]) / q[:, None]
        of_log_q -= of_log_q[-1]  # q is scaled to end at 1
        log_q = np.log(q)
        slopes_of_link = np.concatenate([[0], np.diff(self.link) / np.diff(KNOTS), [0]])
        slope = 1 + slopes_of_link[np.searchsorted(KNOTS, log_q)]
        of_link = np.column_stack([np.interp(log_q, KNOTS, unit) for unit in np.eye(len(KNOTS))])
        return self._linked(log_q), np.hstack([slope[:, None] * of_log_q, of_link, np.eye(self.players)])

    def _linked(self, log_q: np.ndarray) -> np.ndarray:
        return np.asarray(log_q + np.interp(log_q, KNOTS, self.link) + self.by_size)

    def _inputs_in_order(self, order: np.ndarray) -> np.ndarray:
        return np.argsort(np.argsort(order)[self.owner], kind="stable")

    def _innovations(self, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A row for each input in order, with how its innovation moves the inputs; and each player's last row."""
        from scipy.linalg.lapack import dtrtri

        inputs = self._inputs_in_order(order)
        inverse, _ = dtrtri(np.linalg.cholesky(self.precision[inputs[:, None], inputs]), lower=True)
        return inverse[:, np.argsort(inputs)], np.cumsum(np.bincount(self.owner)[order]) - 1

    @staticmethod
    def _quadratic_forms(innovations: np.ndarray, ends: np.ndarray, product: np.ndarray) -> np.ndarray:
        return np.cumsum((innovations * (innovations @ product)).sum(axis=1))[ends]


def least_runs(inputs: int) -> int:
    """What `measure_guide` takes for one base row, with this many active inputs."""
    return runs_per_row(inputs)


def measure_guide(sampler: Sampler, players: np.ndarray, active: np.ndarray, outputs: np.ndarray, budget: int) -> Guide:
    """A first guide to the sum of some `outputs`, from redraws of each input of the active players alone.

    Other inputs than those of `players`, which are rows of flags, are taken to be redrawn in every coalition.
    """
    coupling = sampler.coupling
    inputs = np.flatnonzero(players.any(axis=0))
    owner = players[:, inputs].argmax(axis=0)
    is_moved = active[owner]
    moved = inputs[is_moved]
    corr = coupling.correlation()
    totals, slope_corr = _totals_and_slope_correlations(sampler, moved, outputs, budget)

    slopes = np.zeros(len(inputs))
    slopes[is_moved] = np.sqrt(totals * np.diag(np.linalg.inv(corr))[moved])
    all_corr = np.eye(len(inputs))
    all_corr[np.ix_(is_moved, is_moved)] = slope_corr
    precision = np.linalg.inv(corr[np.ix_(inputs, inputs)])
    return Guide(owner, precision, slopes, all_corr, np.zeros(len(KNOTS)), np.zeros(len(players)))


def _totals_and_slope_correlations(
    sampler: Sampler, moved: np.ndarray, outputs: np.ndarray, budget: int
) -> tuple[np.ndarray, np.ndarray]:
    """A slope is a change of the output over a move of the input. It weighs the square of that move."""
    coupling = sampler.coupling
    each_alone = np.eye(coupling.inputs, dtype=bool)[moved]
    design = Design(len(moved), partial(coupling.redrawn, coalitions=each_alone))
    rows = budget // design.runs_per_row
    mean_terms = np.zeros((len(moved), sampler.outputs + 1))
    products = np.zeros((len(moved), len(moved)))
    weights = np.zeros_like(products)
    for _, base, y, _ in sampler.measure([design], rows):
        importance = sampler.importance(y)
        mean_terms += base.terms((y - base.y) ** 2 / 2, (importance + base.importance) / 2).sum(axis=1) / rows
        states = coupling.redrawn(base.states, base.fresh, each_alone)
        moves = (states[np.arange(len(moved)), :, moved] - base.states[:, moved].T) * ~np.isnan(importance)
        scale = np.sqrt(np.nan_to_num(1 / np.fmax(base.importance, np.fmax.reduce(importance))))
        weighted = np.nan_to_num(y - base.y)[..., outputs] * (moves * scale)[..., None]
        products += np.tensordot(weighted, weighted, axes=([1, 2], [1, 2]))
        weights += (moves**2) @ (moves**2).T

    with_noise = mean_of(mean_terms)[:, outputs].sum(axis=1)
    # Under noise, a total is known to no better than the standard error of the noise that is taken from it.
    noise = sampler.noise[outputs].sum()
    totals = np.maximum(with_noise - noise, noise / np.sqrt(rows))
    totals = np.maximum(totals, _LEAST_SHARE_OF_MEAN * totals.mean()) if totals.any() else np.ones(len(moved))
    mean_products = products / np.where(weights > 0, weights, 1)
    sizes = np.sqrt(np.diag(mean_products))
    sizes[sizes == 0] = 1
    return totals, _nearest_correlation(mean_products / np.outer(sizes, sizes))


def _nearest_correlation(matrix: np.ndarray) -> np.ndarray:
    """Set the diagonal to 1, drop the negative eigenvalues, and scale back to a unit diagonal."""
    eigenvalues, eigenvectors = np.linalg.eigh(np.where(np.eye(len(matrix), dtype=bool), 1, matrix))
    positive = eigenvectors * eigenvalues.clip(0) @ eigenvectors.T
    sizes = np.sqrt(np.diag(positive))
    return np.asarray(positive / np.outer(sizes, sizes))
