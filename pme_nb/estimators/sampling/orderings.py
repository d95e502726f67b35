"""Shapley effects of a black-box model with many inputs, from orderings that are fixed before any run.

Along an ordering, one more player is redrawn at each step. Half the mean squared change of the output from the base
rows estimates the total variance of the players redrawn so far, and each player gains the rise at its step.
This plan serves design files, and budgets too small for those of `many_inputs`, which give PME too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT, check_budget
from pme_nb.estimators.intervals import with_intervals
from pme_nb.estimators.sampling.jackknife import TOO_FEW_SURVIVORS
from pme_nb.estimators.sampling.many_inputs.plans import budget_for_pme
from pme_nb.estimators.sampling.noise import ONLY_NOISE, with_shares_of_noise
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import BATCH_ROWS, MethodPlan
from pme_nb.games.effects import Effects
from pme_nb.games.outputs import constant_effects, with_outputs
from pme_nb.laws.draws import redraw, uniforms
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge

# Independent blocks, whose spread gives the intervals. Each adds a degree of freedom, and raises the least budget.
_BLOCKS = 16

# With runs that succeeded in fewer blocks, a mean has no spread to speak of.
_LEAST_BLOCKS_WITH_RUNS = 3

# The batch for the first-order and total indices has as many rows as this many orderings.
_SOBOL_BATCH_COST = 2

# These are heuristics. The first trades accuracy against time. The second leaves an eighth of the runs to the
# first-order and total indices, and trades the number of orderings against the size of a batch.
_DEFAULT_BUDGET = 2**20
_TARGET_ORDERINGS_PER_BLOCK = 14

_NO_PME = (
    "There are no PME here. They weigh an ordering by all the totals along it, which takes runs in stages: call "
    "estimate with a budget of at least {budget:,}, or the default method."
)


@dataclass(frozen=True)
class SampledOrderings(MethodPlan):
    """Independent blocks of `orderings` orderings, each with `rows` base rows of its own.

    A block starts with one more batch, for the Sobol' indices. It redraws each player alone, for the total indices,
    then all but each player, for the first-order indices, and then all players, for the variance.

    With `noise`, each batch also runs its base rows again, which measures the noise that is in every total.

    In each of the last `dropped` blocks, the last base row of the last ordering is not run.
    """

    method = "orderings"
    lists_coalitions = False

    orderings: int
    rows: int
    dropped: int = 0
    noise: bool = False

    @classmethod
    def from_budget(
        cls, budget: int | None, law: InputLaw, players: Players, seed: int, *, noise: bool = False
    ) -> Self:
        """Spend a larger budget on more base rows until a batch is full, and then on more orderings."""
        if len(law.names) > limits.ORDERED_BLOCK:
            raise TooLarge(
                f"Too many inputs: {len(law.names)} are past the limit of {limits.ORDERED_BLOCK}. Split the study."
            )
        if budget is None:
            budget = _DEFAULT_BUDGET
        runs_per_base_row = len(players.names) + 1 + int(noise)
        check_budget(budget, (1 + _SOBOL_BATCH_COST) * _BLOCKS * runs_per_base_row, cls.method)

        base_rows_per_block = budget // (_BLOCKS * runs_per_base_row)
        wanted_rows = base_rows_per_block // (_TARGET_ORDERINGS_PER_BLOCK + _SOBOL_BATCH_COST)
        most_rows = BATCH_ROWS // (_SOBOL_BATCH_COST * runs_per_base_row)
        rows = max(min(wanted_rows, most_rows), 1)
        return cls(players, seed, base_rows_per_block // rows - _SOBOL_BATCH_COST, rows, noise=noise)

    def shortened(self, runs: int) -> Self:
        return replace(self, dropped=math.ceil(runs / self._runs_per_base_row))

    @property
    def runs(self) -> int:
        base_rows = _BLOCKS * (self.orderings + _SOBOL_BATCH_COST) * self.rows - self.dropped
        return base_rows * self._runs_per_base_row

    @property
    def independent_runs(self) -> int:
        return _BLOCKS * (self.orderings + 1) * self.rows - self.dropped

    @property
    def _runs_per_base_row(self) -> int:
        return len(self.players.names) + 1 + int(self.noise)

    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        """For each block, yield the batch for the Sobol' indices, and then a batch for each ordering."""
        rng = np.random.default_rng(self.seed)
        each_alone = np.array([self.players.flags(1 << player) for player in range(len(self.players.names))])
        everyone = np.ones(len(law.names), dtype=bool)
        repeats = np.zeros((int(self.noise), len(everyone)), dtype=bool)
        for_sobol = np.vstack([each_alone, ~each_alone, everyone, *[repeats] * _SOBOL_BATCH_COST])
        for orders, kept_rows in zip(self._orders(), self._kept_rows(), strict=True):
            yield self._batch(law, for_sobol, rng, self.rows)
            for order, kept in zip(orders, kept_rows, strict=True):
                growing_coalitions = np.vstack([repeats, np.logical_or.accumulate(each_alone[order])])
                batch = self._batch(law, growing_coalitions, rng, kept)
                if kept > 0:
                    yield batch

    def effects(self, outputs: OutputStream, level: float) -> Effects:
        gains, first_order, totals, everyone, noise = self._block_estimates(outputs)
        variances = gains.sum(axis=1).mean(axis=0)
        is_constant = outputs.is_constant(variances) | (everyone.sum(axis=(0, 1)) <= 0)
        if is_constant.all():
            raise PMEError(ONLY_NOISE if noise.any() else CONSTANT_OUTPUT)
        totals[:, np.abs(totals.mean(axis=0)) <= outputs.rounding(variances)] = 0

        def of_outputs(columns: np.ndarray) -> Effects:
            own = [part[..., columns].sum(axis=-1) for part in (gains, first_order, totals, everyone)]
            return self._effects_of(level, *own)

        constant = constant_effects(self.players.names, with_intervals=True)
        by_output = {
            label: constant if is_constant[column] else of_outputs(np.array([column]))
            for column, label in enumerate(outputs.labels)
        }
        note = _NO_PME.format(budget=budget_for_pme(self.players))
        summed = replace(of_outputs(np.flatnonzero(~is_constant)), evaluations=self.runs, notes=(note,))
        effects = with_outputs(
            summed, {label: replace(own, notes=(*own.notes, note)) for label, own in by_output.items()}
        )
        return with_shares_of_noise(effects, noise.mean(axis=(0, 1))) if self.noise else effects

    def _effects_of(
        self, level: float, gains: np.ndarray, first_order: np.ndarray, totals: np.ndarray, everyone: np.ndarray
    ) -> Effects:
        """The effects of one game, from `_block_estimates` without their axis of outputs."""
        names = self.players.names
        variances = gains.sum(axis=1)
        indices, errors = {}, {}
        indices["shapley"], errors["shapley"] = _ratio_estimate(gains, variances)
        indices["first_order"], errors["first_order"] = _ratio_estimate(first_order, everyone[:, 0])
        indices["total"], errors["total"] = _ratio_estimate(totals, everyone[:, 0])
        exogenous = tuple(name for name, total in zip(names, indices["total"], strict=True) if total == 0)
        effects = Effects(names, indices, float(variances.mean()), exogenous, None)
        return with_intervals(effects, errors, level, _BLOCKS - 1)

    def _orders(self) -> np.ndarray:
        """The orderings of each block.

        The analysis may draw them again under another version of NumPy. So they come from sorting the raw bits of a
        generator, which NumPy keeps stable, unlike its shuffles.
        """
        keys = np.random.PCG64([self.seed, 1]).random_raw((_BLOCKS, self.orderings, len(self.players.names)))
        return np.argsort(keys, axis=2, kind="stable")

    def _kept_rows(self) -> np.ndarray:
        """How many base rows are run, by block and ordering."""
        kept = np.full((_BLOCKS, self.orderings), self.rows)
        kept[_BLOCKS - self.dropped :, -1] -= 1
        return kept

    def _batch(self, law: InputLaw, redrawn: np.ndarray, rng: np.random.Generator, kept: int) -> np.ndarray:
        """`kept` fresh base rows, and then, for each row of flags in `redrawn`, the same with those inputs redrawn."""
        batch = np.empty((len(redrawn) + 1, self.rows, len(law.names)))
        for positions, component in law.components:
            base = component.sample(uniforms(rng, self.rows, len(positions)))
            fresh_uniforms = uniforms(rng, self.rows, len(positions))
            # Many coalitions flag the same inputs of one component, so each distinct pattern is drawn once.
            patterns, pattern_of_coalition = np.unique(redrawn[:, positions], axis=0, return_inverse=True)
            draws = np.array([base] + [redraw(component, base, flags, fresh_uniforms) for flags in patterns])
            batch[:, :, positions] = draws[np.append(0, pattern_of_coalition + 1)]
        return batch[:, :kept].reshape(-1, len(law.names))

    def _block_estimates(self, outputs: OutputStream) -> list[np.ndarray]:
        """The gains, the first-order and total variances, the variance and the noise, by block, player and output.

        Each is a rise in total variance from one run of a batch to another. Run 0 is the base.
        """
        players = len(self.players.names)
        each = np.arange(players)
        everyone = 2 * players + 1
        nobody = everyone + 1 if self.noise else 0
        sobol_before = np.concatenate([players + 1 + each, np.full(players + 1, nobody), [0]])
        sobol_after = np.concatenate([np.full(players, everyone), 1 + each, [everyone, nobody]])
        steps = each + int(self.noise)

        sums = np.zeros((_BLOCKS, players + len(sobol_after), len(outputs.labels)))
        counts = np.zeros((*sums.shape[:2], 1))
        kept_rows = self._kept_rows()
        for block, orders in enumerate(self._orders()):
            y = self._take(outputs, _SOBOL_BATCH_COST * self._runs_per_base_row, self.rows)
            sums[block, players:], counts[block, players:] = _rises(y, sobol_before, sobol_after)
            for order, kept in zip(orders, kept_rows[block], strict=True):
                rises, count = _rises(self._take(outputs, self._runs_per_base_row, kept), steps, steps + 1)
                sums[block, order] += rises
                counts[block, order] += count
        if np.count_nonzero(counts, axis=0).min() < _LEAST_BLOCKS_WITH_RUNS:
            raise PMEError(TOO_FEW_SURVIVORS)
        # Blocks differ in their counts, so each stands for its effect of first order on the ratio of all sums.
        means = sums.sum(axis=0) / counts.sum(axis=0)
        by_block = means + (sums - means * counts) / counts.mean(axis=0)
        return np.split(by_block, [players, 2 * players, 3 * players, 3 * players + 1], axis=1)

    def _take(self, outputs: OutputStream, runs: int, rows: int) -> np.ndarray:
        return outputs.take(runs * rows).reshape(runs, rows, len(outputs.labels))


def _rises(y: np.ndarray, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum over rows of each rise in half the squared change from the base, and the rows in which no run failed."""
    halved_squares = (y - y[0]) ** 2 / 2
    rises = halved_squares[after] - halved_squares[before]
    return np.nansum(rises, axis=1), np.count_nonzero(~np.isnan(rises[..., :1]), axis=1)


def _ratio_estimate(numerators: np.ndarray, denominators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ratio of two means over blocks, for each player, and its standard error by the delta method."""
    ratios = numerators.sum(axis=0) / denominators.sum()
    residuals = numerators - np.outer(denominators, ratios)
    return ratios, residuals.std(axis=0, ddof=1) / denominators.mean() / np.sqrt(_BLOCKS)
