"""The paper's double Monte Carlo scheme.

The total variance of a coalition A is E[Var(Y | the inputs outside A)]. An outer loop draws the inputs outside A. For
each such draw, an inner loop draws those of A given them, and takes the sample variance of the outputs.
For a random model the empty coalition gets such loops too. They repeat one row, and so measure the noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pme_nb.estimators.checks import check_budget, check_outputs, check_players
from pme_nb.estimators.sampling.jackknife import TOO_FEW_SURVIVORS, jackknife, means_leaving_out, sums_leaving_out
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import BATCH_ROWS, MethodPlan
from pme_nb.games.effects import Effects
from pme_nb.laws.draws import uniforms
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.support.arguments import checked_count
from pme_nb.support.errors import PMEError

# Draws are dealt in turn into this many blocks for the jackknife. Each adds a degree of freedom, and one allocation.
_BLOCKS = 20

# Each block needs two runs for a variance, and one outer draw. An inner loop needs two runs for a variance too.
_LEAST_N_V = 2 * _BLOCKS
_LEAST_N_O = _BLOCKS
_LEAST_N_I = 2

# The sample variance is unbiased at any size, so runs are better spent on outer draws. R's `sensitivity` uses 3 too.
_DEFAULT_N_I = 3

# These are heuristics. The first trades accuracy against time, and the second Var Y against the other totals.
_DEFAULT_BUDGET = 2**18
_RUNS_PER_VARIANCE_RUN = 10

# The analysis reads about this many values at a time, however many outputs a run has.
_VALUES_AT_ONCE = 2**17


@dataclass(frozen=True)
class DoubleMonteCarlo(MethodPlan):
    """`n_v` runs for Var Y, and for each proper coalition `n_o` outer draws with `n_i` inner draws each.

    The last `dropped` rows for Var Y are drawn but not run. With `noise`, the empty coalition is run too.
    """

    method = "double-mc"

    n_v: int
    n_o: int
    n_i: int
    dropped: int = 0
    noise: bool = False

    @classmethod
    def from_budget(
        cls,
        budget: int | None,
        law: InputLaw,
        players: Players,
        seed: int,
        *,
        n_v: int | None = None,
        n_o: int | None = None,
        n_i: int | None = None,
        noise: bool = False,
    ) -> Self:
        """Take the sizes that are not given from the budget, of which about a tenth goes to Var Y."""
        coalitions = check_players(players) - (1 if noise else 2)
        n_i = _DEFAULT_N_I if n_i is None else checked_count(n_i, "n_i", _LEAST_N_I)
        variance_runs = _LEAST_N_V if n_v is None else checked_count(n_v, "n_v", _LEAST_N_V)
        outer_draws = _LEAST_N_O if n_o is None else checked_count(n_o, "n_o", _LEAST_N_O)
        runs_per_outer_draw = coalitions * n_i

        least = variance_runs + outer_draws * runs_per_outer_draw
        if budget is None:
            budget = least + least // (_RUNS_PER_VARIANCE_RUN - 1)
            if n_o is None:
                budget = max(budget, _DEFAULT_BUDGET)
        check_budget(budget, least, cls.method)

        if n_o is None and coalitions > 0:
            reserved = variance_runs
            if n_v is None:
                reserved = max(reserved, budget // _RUNS_PER_VARIANCE_RUN)
            outer_draws = max(outer_draws, (budget - reserved) // runs_per_outer_draw)
        if n_v is None:
            variance_runs = budget - outer_draws * runs_per_outer_draw
        return cls(players, seed, variance_runs, outer_draws, n_i, noise=bool(noise))

    def shortened(self, runs: int) -> Self:
        return replace(self, dropped=runs)

    @property
    def runs(self) -> int:
        return self._variance_runs + len(self._coalitions) * self.n_o * self.n_i

    @property
    def independent_runs(self) -> int:
        """The runs of one inner loop are alike, so a coalition has one independent run for each outer draw."""
        return min(self._variance_runs, self.n_o) if self._coalitions else self._variance_runs

    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        """Yield the rows for Var Y, and then those of each coalition, with the rows of an inner loop together."""
        rng = np.random.default_rng(self.seed)
        inputs = len(law.names)
        for draws in _numbers_in_batches(self.n_v, BATCH_ROWS):
            x = law.sample(uniforms(rng, len(draws), inputs))
            if draws[0] < self._variance_runs:
                yield x[: self._variance_runs - draws[0]]
        for coalition in self._coalitions:
            redrawn = self.players.flags(coalition)
            for draws in self._outer_batches():
                outer = law.sample(uniforms(rng, len(draws), inputs))
                x = np.repeat(outer, self.n_i, axis=0)
                if coalition:
                    x[:, redrawn] = law.sample_given(~redrawn, x[:, ~redrawn], uniforms(rng, len(x), redrawn.sum()))
                yield x

    def effects(self, outputs: OutputStream, level: float) -> Effects:
        check_outputs(self.players, len(outputs.labels))
        variances = self._variances(outputs)
        total_variances = means_leaving_out(*self._inner_variance_sums(outputs))
        # The total variance of the last coalition, that of all players, is Var Y.
        total_variances[:, -1] = variances
        effects = jackknife(self.players.names, total_variances, outputs, level, noise=self.noise)
        sizes = {"n_v": self._variance_runs, "n_o": self.n_o, "n_i": self.n_i}
        return replace(effects, evaluations=self.runs, diagnostics={**sizes, **effects.diagnostics})

    @property
    def _coalitions(self) -> range:
        """The bit masks of the coalitions that get loops: all but the full one and, without `noise`, the empty one."""
        return range(0 if self.noise else 1, 2 ** len(self.players.names) - 1)

    @property
    def _variance_runs(self) -> int:
        return self.n_v - self.dropped

    def _outer_batches(self) -> Iterator[np.ndarray]:
        return _numbers_in_batches(self.n_o, max(BATCH_ROWS // self.n_i, 1))

    def _variances(self, outputs: OutputStream) -> np.ndarray:
        """The sample variance of each output over the runs for Var Y: from all blocks, and then without each."""
        width = len(outputs.labels)
        counts = np.zeros((_BLOCKS, 1))
        sums = np.zeros((_BLOCKS, width))
        sums_of_squares = np.zeros((_BLOCKS, width))
        for draws in _numbers_in_batches(self._variance_runs, max(_VALUES_AT_ONCE // width, 1)):
            y = outputs.take(len(draws))
            failed = np.isnan(y[:, :1])
            y[failed[:, 0]] = 0
            counts += _sum_by_block(draws, ~failed)
            sums += _sum_by_block(draws, y)
            sums_of_squares += _sum_by_block(draws, y**2)
        counts, sums, sums_of_squares = map(sums_leaving_out, (counts, sums, sums_of_squares))
        if counts.min() < _LEAST_N_I:
            raise PMEError(TOO_FEW_SURVIVORS)
        return (sums_of_squares - sums**2 / counts) / (counts - 1)

    def _inner_variance_sums(self, outputs: OutputStream) -> tuple[np.ndarray, np.ndarray]:
        """The sums of the inner loops' variances by block, coalition and output, and their numbers of terms."""
        width = len(outputs.labels)
        sums = np.zeros((_BLOCKS, 2 ** len(self.players.names), width))
        loops = np.ones(sums.shape[:2])  # a coalition that gets no loops has a mean of 0
        for coalition in self._coalitions:
            loops[:, coalition] = 0
            for draws in _numbers_in_batches(self.n_o, max(_VALUES_AT_ONCE // (self.n_i * width), 1)):
                y = outputs.take(len(draws) * self.n_i).reshape(len(draws), self.n_i, width)
                inner_variances, usable = _inner_variances(y)
                sums[:, coalition] += _sum_by_block(draws, inner_variances)
                loops[:, coalition] += _sum_by_block(draws, usable[:, None])[:, 0]
        return sums, loops


def _inner_variances(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sample variance of the surviving runs of each loop, and whether it has the two that this takes.

    The axes of `y` are the loop, the run and the output. A loop with fewer survivors gets 0.
    """
    failed = np.isnan(y[:, :, 0])
    survivors = y.shape[1] - np.einsum("lr->l", failed, dtype=float)
    # Subtracting a loop's first output makes the variance of equal outputs exactly 0.
    gaps = y - y[np.arange(len(y)), failed.argmin(axis=1)][:, None]
    gaps[failed] = 0
    counts = np.maximum(survivors, _LEAST_N_I)[:, None]
    sums_of_squares = np.einsum("lro,lro->lo", gaps, gaps) - np.einsum("lro->lo", gaps) ** 2 / counts
    return sums_of_squares / (counts - 1), survivors >= _LEAST_N_I


def _numbers_in_batches(count: int, size: int) -> Iterator[np.ndarray]:
    """The numbers from 0 to `count` - 1, `size` at a time."""
    for start in range(0, count, size):
        yield np.arange(start, min(start + size, count))


def _sum_by_block(draws: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sum of the rows of `values` in each block. The `draws` are consecutive, and are dealt out in turn."""
    first = draws[0] % _BLOCKS
    rounds = -(-(first + len(values)) // _BLOCKS)
    dealt = np.zeros((rounds * _BLOCKS, values.shape[1]))
    dealt[first : first + len(values)] = values
    return dealt.reshape(rounds, _BLOCKS, -1).sum(axis=0)
