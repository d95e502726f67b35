"""Shapley effects of a black-box model with many inputs, from sampled orderings.

Along an ordering, one more player is redrawn at each step. Half the mean squared change of the output from the base
rows estimates the total variance of the players redrawn so far, and each player gains the rise at its step.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT, check_budget
from pme_nb.estimators.intervals import with_intervals
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import BATCH_ROWS, MethodPlan
from pme_nb.games.effects import Effects
from pme_nb.laws.draws import redraw, uniforms
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge

# Independent blocks, whose spread gives the intervals. Each adds a degree of freedom, and raises the least budget.
_BLOCKS = 16

# The batch for the first-order and total indices has as many rows as this many orderings.
_SOBOL_BATCH_COST = 2

# These are heuristics. The first trades accuracy against time. The second leaves an eighth of the runs to the
# first-order and total indices, and trades the number of orderings against the size of a batch.
_DEFAULT_BUDGET = 2**20
_TARGET_ORDERINGS_PER_BLOCK = 14

_NO_PME = (
    "There are no PME here. They weigh an ordering by all the totals along it, which these few runs cannot "
    f"estimate. For PME, use groups to reach at most {limits.ESTIMATED_PLAYERS} players, and the default method."
)


@dataclass(frozen=True)
class SampledOrderings(MethodPlan):
    """Independent blocks of `orderings` orderings, each with `rows` base rows of its own.

    A block starts with one more batch, for the Sobol' indices. It redraws each player alone, for the total indices,
    then all but each player, for the first-order indices, and then all players, for the variance.

    In each of the last `dropped` blocks, the last base row of the last ordering is not run.
    """

    method = "orderings"
    lists_coalitions = False

    orderings: int
    rows: int
    dropped: int = 0

    @classmethod
    def from_budget(cls, budget: int | None, law: InputLaw, players: Players, seed: int) -> Self:
        """Spend a larger budget on more base rows until a batch is full, and then on more orderings."""
        if len(law.names) > limits.ORDERED_BLOCK:
            raise TooLarge(
                f"Too many inputs: {len(law.names)} are past the limit of {limits.ORDERED_BLOCK}. Split the study."
            )
        if budget is None:
            budget = _DEFAULT_BUDGET
        runs_per_base_row = len(players.names) + 1
        check_budget(budget, (1 + _SOBOL_BATCH_COST) * _BLOCKS * runs_per_base_row, cls.method)

        base_rows_per_block = budget // (_BLOCKS * runs_per_base_row)
        wanted_rows = base_rows_per_block // (_TARGET_ORDERINGS_PER_BLOCK + _SOBOL_BATCH_COST)
        most_rows = BATCH_ROWS // (_SOBOL_BATCH_COST * runs_per_base_row)
        rows = max(min(wanted_rows, most_rows), 1)
        return cls(players, seed, base_rows_per_block // rows - _SOBOL_BATCH_COST, rows)

    def shortened(self, runs: int) -> Self:
        return replace(self, dropped=math.ceil(runs / (len(self.players.names) + 1)))

    @property
    def runs(self) -> int:
        base_rows = _BLOCKS * (self.orderings + _SOBOL_BATCH_COST) * self.rows - self.dropped
        return base_rows * (len(self.players.names) + 1)

    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        """For each block, yield the batch for the Sobol' indices, and then a batch for each ordering."""
        rng = np.random.default_rng(self.seed)
        each_alone = np.array([self.players.flags(1 << player) for player in range(len(self.players.names))])
        everyone = each_alone.any(axis=0)
        for orders, kept_rows in zip(self._orders(), self._kept_rows(), strict=True):
            yield self._batch(law, np.vstack([each_alone, ~each_alone, everyone]), rng, self.rows)
            for order, kept in zip(orders, kept_rows, strict=True):
                growing_coalitions = np.logical_or.accumulate(each_alone[order])
                batch = self._batch(law, growing_coalitions, rng, kept)
                if kept > 0:
                    yield batch

    def effects(self, outputs: OutputStream, level: float) -> Effects:
        names = self.players.names
        gains, sobol_totals = self._block_estimates(outputs)
        variances = gains.sum(axis=1)
        # Column 0 is that of the empty coalition. The others are in the order of the batch.
        each_alone = sobol_totals[:, 1 : len(names) + 1]
        all_but_each = sobol_totals[:, len(names) + 1 : -1]
        everyone = sobol_totals[:, -1]
        if not (variances.mean() > outputs.rounding(0)[0] and everyone.any()):
            raise PMEError(CONSTANT_OUTPUT)
        above_rounding = each_alone.mean(axis=0) > outputs.rounding(variances.mean())[0]
        each_alone = np.where(above_rounding, each_alone, 0)

        indices, errors = {}, {}
        indices["shapley"], errors["shapley"] = _ratio_estimate(gains, variances)
        indices["first_order"], errors["first_order"] = _ratio_estimate(everyone[:, None] - all_but_each, everyone)
        indices["total"], errors["total"] = _ratio_estimate(each_alone, everyone)
        exogenous = tuple(name for name, total in zip(names, indices["total"], strict=True) if total == 0)
        share_kept = self._kept_rows().mean() / self.rows
        variance = float(variances.mean() / share_kept)
        effects = Effects(names, indices, variance, exogenous, None, evaluations=self.runs, notes=(_NO_PME,))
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

    def _block_estimates(self, outputs: OutputStream) -> tuple[np.ndarray, np.ndarray]:
        """For each block, the players' mean gains, and the total variances from its batch for the Sobol' indices."""
        players = len(self.players.names)
        sobol_coalitions = 2 * players + 1
        gains = np.zeros((_BLOCKS, players))
        sobol_totals = np.zeros((_BLOCKS, 1 + sobol_coalitions))
        kept_rows = self._kept_rows()
        for block, orders in enumerate(self._orders()):
            sobol_totals[block] = self._total_variances(outputs, sobol_coalitions, self.rows)
            for order, kept in zip(orders, kept_rows[block], strict=True):
                gains[block, order] += np.diff(self._total_variances(outputs, players, kept)) / self.orderings
        return gains, sobol_totals

    def _total_variances(self, outputs: OutputStream, coalitions: int, kept: int) -> np.ndarray:
        """Read the next batch. Return 0 for the empty coalition, and then the total variance of each of its own.

        A dropped base row adds 0. That shrinks the gains and their sum alike, and the effects are their ratios.
        """
        y = outputs.take((coalitions + 1) * kept)[:, 0].reshape(coalitions + 1, kept)
        return ((y - y[0]) ** 2).sum(axis=1) / self.rows / 2


def _ratio_estimate(numerators: np.ndarray, denominators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ratio of two means over blocks, for each player, and its standard error by the delta method."""
    ratios = numerators.sum(axis=0) / denominators.sum()
    residuals = numerators - np.outer(denominators, ratios)
    return ratios, residuals.std(axis=0, ddof=1) / denominators.mean() / np.sqrt(_BLOCKS)
