"""Base rows that favour outputs far from the mean, where the variance is.

A row with the output y has the *importance* h = 1 + (y - mean)² / variance. Base rows are drawn from a pool of plain
runs in proportion to h. Every statistic here is symmetric in the runs that it compares, and those runs are
exchangeable. So dividing it by their mean importance, rather than by that of the base row, leaves it unbiased. It also
bounds it, however heavy the output's tail or rare its event.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT
from pme_nb.estimators.sampling.adaptive import RunBatches
from pme_nb.estimators.sampling.many_inputs.control import Control, fit_control, highest_degree
from pme_nb.estimators.sampling.many_inputs.coupling import Coupling
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES
from pme_nb.estimators.sampling.many_inputs.runs import Runs
from pme_nb.estimators.sampling.output_checks import OutputChecks
from pme_nb.estimators.sampling.output_stream import DRIFT_OF_A_CONSTANT
from pme_nb.laws.draws import HALF_SOBOL_SPACING, uniforms
from pme_nb.laws.law import InputLaw
from pme_nb.support.errors import PMEError

# The pool gets one run for each so many runs that are spent on its base rows. This is a heuristic.
_RUNS_PER_CANDIDATE = 8

# Arrays of states or outputs hold about this many numbers, which bounds the memory.
_ARRAY_SIZE = 2**21

# The first sample takes this share of the budget, within bounds. It grows to the larger share while it is constant.
_SHARE_OF_FIRST_SAMPLE = 1 / 128
_LARGEST_SHARE_OF_FIRST_SAMPLE = 1 / 8
_FIRST_SAMPLE_SIZES = (64, 2**13)

# Two outputs count as equal within this many epsilons of their size, or this share of their standard deviation, which
# stands for cancellation inside the model. Larger values would take weak inputs for exogenous ones.
_EPSILONS = 4
_NEGLIGIBLE_SHARE_OF_SPREAD = 1e-10

# Two values of a conserved quantity, as `DRIFT_OF_A_CONSTANT` defines one, are equal within this share of its size.
_WIDEST_DRIFT = 1e-12

# A probe spends this share of its rows on fresh redraws of so many extreme ones. These are heuristics.
_SHARE_AT_EXTREMES = 1 / 8
_EXTREME_ROWS = 4

# A mean over runs that nearly all failed is scaled up by no more than the inverse of this.
_LEAST_SHARE_OF_SUCCESS = 0.05

# The control variate is fitted to this share of the runs, up to so many. These are heuristics.
_SHARE_FOR_CONTROL = 1 / 32
_MOST_ROWS_FOR_CONTROL = 2**15


class Design(NamedTuple):
    """`cost` runs for each base row. `states` makes them from base states and fresh draws, by run, row and input.

    Any `control` is evaluated on the same states.
    """

    cost: int
    states: Callable[[np.ndarray, np.ndarray], np.ndarray]
    control: Control | None = None

    @property
    def runs_per_row(self) -> int:
        return runs_per_row(self.cost)


def runs_per_row(cost: int) -> int:
    """The runs that a base row takes in a design of this cost, with its part of the pool."""
    return cost + math.ceil(cost / _RUNS_PER_CANDIDATE)


class BaseRows(NamedTuple):
    """Base states, their fresh draws, their outputs and importances, and the mean importance of their pool."""

    states: np.ndarray
    fresh: np.ndarray
    y: np.ndarray
    importance: np.ndarray
    scale: float

    def part(self, rows: slice) -> "BaseRows":
        return BaseRows(self.states[rows], self.fresh[rows], self.y[rows], self.importance[rows], self.scale)

    def terms(self, statistics: np.ndarray, importance: np.ndarray) -> np.ndarray:
        """Unbiased terms of `statistics`, by statistic, row and output, given the mean importance of their runs.

        A statistic with a failed run gives 0, and a further last column estimates the chance of that. See `mean_of`.
        """
        failed = np.isnan(importance)
        terms = np.empty((*failed.shape, statistics.shape[-1] + 1))
        terms[..., :-1] = statistics * (self.scale / importance)[..., None]
        terms[failed] = 0
        terms[..., -1] = failed * np.nan_to_num(self.scale / self.importance, nan=1)
        return terms


class Measured(NamedTuple):
    """Outputs `y` by run, row and output, and those of the design's control, if any, with the base rows first."""

    design: int
    base: BaseRows
    y: np.ndarray
    of_control: np.ndarray | None


def mean_of(mean_terms: np.ndarray) -> np.ndarray:
    """The mean of a statistic where no run failed, from the mean of its `BaseRows.terms`."""
    return mean_terms[..., :-1] / np.maximum(1 - mean_terms[..., -1:], _LEAST_SHARE_OF_SUCCESS)


class Sampler:
    """What all stages share. Making one runs a first plain sample, for the `variance` of each output.

    `jitter` is how far two outputs of one row may differ, and `noise` is the variance of a random model's noise.
    """

    def __init__(self, law: InputLaw, run: RunBatches, budget: int, seed: int, checks: OutputChecks) -> None:
        self._law = law
        self.control: Control | None = None
        self.rng = np.random.default_rng(seed)
        self.coupling = Coupling(law, self.rng)
        self.runs = Runs(run, self.coupling.values, budget, checks)
        self.first_states, self.first_y = self._first_sample()
        self._mean = self.first_y.mean(axis=0)
        self.variance = (self.first_y - self.first_y[0]).var(axis=0)
        is_conserved = (self.outputs > 1) & (self.variance <= (DRIFT_OF_A_CONSTANT * self._mean) ** 2)
        self.variance[is_conserved] = 0
        if not self.variance.any():
            raise PMEError(CONSTANT_OUTPUT)
        self.jitter = is_conserved * _WIDEST_DRIFT * np.abs(self._mean)
        self.noise = np.zeros(self.outputs)
        # Half the importance serves the sum of the outputs, and half serves each alike, whatever its units.
        each_alike = 1 / np.where(self.variance > 0, self.variance * self.outputs, np.inf)
        self._output_weights = (1 / self.variance.sum() + each_alike) / 2

    @property
    def outputs(self) -> int:
        return self.first_y.shape[1]

    def _first_sample(self) -> tuple[np.ndarray, np.ndarray]:
        """States whose runs did not fail, and their outputs, of which some differ."""
        rows = int(np.clip(self.runs.budget * _SHARE_OF_FIRST_SAMPLE, *_FIRST_SAMPLE_SIZES))
        states = np.empty((0, self.coupling.inputs))
        y = None
        while self.runs.used + rows <= self.runs.budget * _LARGEST_SHARE_OF_FIRST_SAMPLE:
            more_states = self.coupling.base(rows)
            more_y = self.runs.plain(more_states)
            succeeded = ~np.isnan(more_y[:, 0])
            if succeeded.any():
                states = np.vstack([states[-rows:], more_states[succeeded]])
                y = more_y[succeeded] if y is None else np.vstack([y[-rows:], more_y[succeeded]])
                if (y != y[0]).any():
                    return states, y
        if y is None:
            raise PMEError(f"All of the first {self.runs.used:,} runs failed.")
        raise PMEError(CONSTANT_OUTPUT)

    def add_control(self, active: np.ndarray) -> None:
        """Set `control` if a polynomial of the flagged inputs is of use. It cannot tell which runs would fail."""
        rows = min(int(self.runs.left * _SHARE_FOR_CONTROL), _MOST_ROWS_FOR_CONTROL, self.most_rows(1))
        inputs = np.flatnonzero(active)
        have_scores = not any(active[positions].any() for positions in self.coupling.general_components)
        if self.runs.failed or not have_scores or highest_degree(len(inputs), self.outputs, rows) == 0:
            return
        coupling = Coupling(self._law, self.rng, inputs.tolist())
        self.runs.values = coupling.values
        states = coupling.base(rows)
        y = self.runs.plain(states)
        if not self.runs.failed:
            self.control = fit_control(states, y, self.importance(y), inputs, coupling.precision)
        if self.control is not None:
            self.coupling = coupling
        self.runs.values = self.coupling.values

    def importance(self, y: np.ndarray) -> np.ndarray:
        """The importance of each run, which is NaN if it failed."""
        return 1 + np.einsum("...o,o->...", (y - self._mean) ** 2, self._output_weights)

    def tolerance(self, size: np.ndarray) -> np.ndarray:
        """How far rounding may part two outputs of this absolute size. The last axis is the output."""
        return _EPSILONS * self.runs.epsilon * size + _NEGLIGIBLE_SHARE_OF_SPREAD * np.sqrt(self.variance) + self.jitter

    @property
    def rounding(self) -> np.ndarray:
        """For each output, the largest total variance that rounding could cause."""
        return self.tolerance(np.sqrt(self._mean**2 + self.variance)) ** 2 / 2

    def most_rows(self, cost: int) -> int:
        """How many base rows fit in one array, at `cost` runs each."""
        return max(_ARRAY_SIZE // (cost * max(self.coupling.inputs, self.outputs)), 1)

    def measure(self, designs: Sequence[Design], rows: int) -> Iterator[Measured]:
        """Run each design on `rows` base rows of its own, in pieces.

        The caller must not draw random numbers meanwhile, since the order of the draws would depend on the executor.
        """
        for pieces in self._pieces_by_pool(designs, rows):
            candidates = sum((designs[number].runs_per_row - designs[number].cost) * count for number, count in pieces)
            numbers, counts = zip(*pieces, strict=True)
            yield from self._measured(designs, list(zip(numbers, self._draw(counts, candidates), strict=True)))

    def probe(self, design: Design, rows: int) -> Iterator[Measured]:
        """As `measure`, but partly on the first sample's most important rows, since a pool may miss a rare event.

        So the rows can show an effect, but not measure it. Call this before `add_control`.
        """
        importance = self.importance(self.first_y)
        count = min(max(int(rows * _SHARE_AT_EXTREMES), _EXTREME_ROWS), rows, self.most_rows(design.cost))
        chosen = np.resize(np.argsort(-importance, kind="stable")[:_EXTREME_ROWS], count)
        base = BaseRows(
            self.first_states[chosen], self.coupling.fresh(count), self.first_y[chosen], importance[chosen], 1
        )
        yield from self._measured([design], [(0, base)])
        yield from self.measure([design], rows - count)

    def measure_evenly(self, design: Design, rows: int, leading: np.ndarray) -> Iterator[Measured]:
        """Run a design on one Sobol' sequence for the inputs flagged as `leading`, with no regard to importance."""
        from scipy.stats import qmc

        engine = qmc.Sobol(2 * np.count_nonzero(leading), rng=self.rng)
        engine.fast_forward(1)  # SciPy warns if the first draw is not of a power of two
        for start in range(0, rows, self.most_rows(REPLICATES)):
            count = min(self.most_rows(REPLICATES), rows - start)
            u = uniforms(self.rng, 2 * count, len(leading)).reshape(2, count, -1)
            u[:, :, leading] = np.moveaxis(engine.random(count).reshape(count, -1, 2), 2, 0) + HALF_SOBOL_SPACING
            states = self.coupling.from_uniforms(u[0], leading, is_base=True)
            fresh = self.coupling.from_uniforms(u[1], leading, is_base=False)
            base = BaseRows(states, fresh, self.runs.plain(states), np.ones(count), 1)
            most = self.most_rows(design.cost)
            parts = [(0, base.part(slice(first, first + most))) for first in range(0, count, most)]
            yield from self._measured([design], parts, follow_the_law=True)

    def _measured(
        self, designs: Sequence[Design], parts: list[tuple[int, BaseRows]], *, follow_the_law: bool = False
    ) -> Iterator[Measured]:
        of_controls: deque[np.ndarray | None] = deque()

        def arrays() -> Iterator[np.ndarray]:
            for number, base in parts:
                states = designs[number].states(base.states, base.fresh)
                control = designs[number].control
                of_controls.append(None if control is None else control(np.concatenate([base.states[None], states])))
                yield states

        for y, (number, base) in zip(self.runs.each(arrays(), follow_the_law=follow_the_law), parts, strict=True):
            yield Measured(number, base, y, of_controls.popleft())

    def _pieces_by_pool(self, designs: Sequence[Design], rows: int) -> Iterator[list[tuple[int, int]]]:
        """Pairs of a design's number and a count of rows, in lists that each share one pool."""
        pieces = []
        candidates = 0
        for number, design in enumerate(designs):
            most = self.most_rows(design.cost)
            for start in range(0, rows, most):
                count = min(most, rows - start)
                pieces.append((number, count))
                candidates += (design.runs_per_row - design.cost) * count
                if candidates >= self.most_rows(1):
                    yield pieces
                    pieces = []
                    candidates = 0
        if pieces:
            yield pieces

    def _draw(self, counts: Sequence[int], candidates: int) -> list[BaseRows]:
        """Sets of base rows, by systematic resampling of one sorted pool, so that each has outputs of all sizes."""
        states = self.coupling.base(candidates)
        y = self.runs.plain(states)
        order = np.argsort(y.sum(axis=1), kind="stable")
        importance = self.importance(y)
        successes = int(np.count_nonzero(~np.isnan(importance)))
        cumulative = np.cumsum(importance[order[:successes]]) if successes else np.ones(1)
        offsets = (self.rng.permutation(len(counts)) + self.rng.random()) / len(counts)
        marks = np.concatenate([(np.arange(n) + offset) / n for n, offset in zip(counts, offsets, strict=True)])
        chosen = order[np.searchsorted(cumulative, marks * cumulative[-1])]
        scale = cumulative[-1] / max(successes, 1)
        drawn = BaseRows(states[chosen], self.coupling.fresh(len(chosen)), y[chosen], importance[chosen], scale)
        return [drawn.part(slice(end - count, end)) for count, end in zip(counts, np.cumsum(counts), strict=True)]
