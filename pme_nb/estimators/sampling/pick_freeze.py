"""Pick-freeze on scrambled Sobol' points.

Each base row is run once for every coalition A, with the inputs of A redrawn given the others. Half the
mean squared change of the output estimates the total variance of A.

A player that is independent of all others is *free*, and any other is *tied*. The two draws of a free player are
interchangeable. So the runs of a row pair up in many more ways than base against redrawn, and all those pairs are
used. `pairs` sums them.

For a random model, the base rows are run twice. The change between the two measures the noise, which adds the same
amount to every total variance.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pme_nb.estimators.checks import check_budget, check_outputs, check_players
from pme_nb.estimators.sampling.jackknife import jackknife, means_leaving_out
from pme_nb.estimators.sampling.kept_batch import KeptBatch
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.pairs import PairSums
from pme_nb.estimators.sampling.plan import BATCH_ROWS, MethodPlan
from pme_nb.games.coalitions import embed
from pme_nb.games.effects import Effects
from pme_nb.laws.draws import HALF_SOBOL_SPACING, redraw
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players

# More blocks give the jackknife more degrees of freedom, but fewer points in each, and a larger least budget.
_LEAST_BLOCKS = 8
_LEAST_ROWS_PER_BLOCK = 4

# The default budget is a heuristic, which trades accuracy against time: this many base rows, within two bounds.
_DEFAULT_BASE_ROWS = 2**15
_LEAST_DEFAULT_BUDGET = 2**18
_LARGEST_DEFAULT_BUDGET = 2**23

# A component of n inputs can be redrawn in 2^n ways. Past this size, keeping them all would take too much memory.
_LARGEST_CACHED_COMPONENT = 6


@dataclass(frozen=True)
class PickFreeze(MethodPlan):
    """One Sobol' sequence, run `step` points at a time, and cut into `blocks` of `rows` points for the jackknife.

    `free` lists the free players. The blocks fill each other's gaps, so the whole errs less than independent blocks
    would. The intervals do not count on that: they are wide for smooth models, and keep their level for heavy-tailed
    ones. The last `dropped` points are not run. With `noise`, each batch of base rows is run a second time.
    """

    method = "pick-freeze"

    free: tuple[int, ...]
    blocks: int
    rows: int
    step: int
    dropped: int = 0
    noise: bool = False

    @classmethod
    def from_budget(
        cls, budget: int | None, law: InputLaw, players: Players, seed: int, *, noise: bool = False
    ) -> Self:
        """Sobol' points are balanced in powers of two, so a block has such a size, and there are 8 to 15 blocks."""
        coalitions = check_players(players)
        free = players.independent_in(law)
        runs_per_point = coalitions + (2 ** len(free) if noise else 0)
        if budget is None:
            budget = int(np.clip(runs_per_point * _DEFAULT_BASE_ROWS, _LEAST_DEFAULT_BUDGET, _LARGEST_DEFAULT_BUDGET))
        check_budget(budget, runs_per_point * _LEAST_BLOCKS * _LEAST_ROWS_PER_BLOCK, cls.method)
        base_rows = budget // runs_per_point
        rows = _round_down_to_power_of_two(base_rows // _LEAST_BLOCKS)
        blocks = base_rows // rows

        # A batch has a row for each point and each coalition of free players. A step is a power of two as well, so
        # it covers either whole blocks or a part of one.
        points_per_batch = max(BATCH_ROWS // 2 ** max(len(free), 1), 1)
        step = min(rows * _LEAST_BLOCKS, points_per_batch)
        return cls(players, seed, free, blocks, rows, step, noise=bool(noise))

    def shortened(self, runs: int) -> Self:
        return replace(self, dropped=math.ceil(runs / self._runs_per_point))

    @property
    def runs(self) -> int:
        return self._points * self._runs_per_point

    @property
    def independent_runs(self) -> int:
        """Each point gives two independent rows. Its other rows are mixtures of those."""
        return 2 * self._points

    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        """Yield a batch for each step and each coalition of tied players, ordered by free coalition and then point."""
        from scipy.stats import qmc

        inputs = len(law.names)
        engine = qmc.Sobol(2 * inputs, rng=self.seed)
        for _, points, kept in self._steps():
            u = np.asfortranarray(engine.random(points)[:kept]) + HALF_SOBOL_SPACING
            yield from self._batches_of_step(law, u[:, :inputs], u[:, inputs:])

    def effects(self, outputs: OutputStream, level: float) -> Effects:
        total_variances = means_leaving_out(*self.pair_sums(outputs))
        effects = jackknife(self.players.names, total_variances, outputs, level, noise=self.noise)
        return replace(effects, evaluations=self.runs)

    def pair_sums(self, outputs: OutputStream) -> tuple[np.ndarray, np.ndarray]:
        """Return the sums of half the squared changes by block, coalition and output, and their numbers of terms."""
        width = len(outputs.labels)
        check_outputs(self.players, width)
        free_coalitions = 2 ** len(self.free)
        sums = PairSums(2 ** len(self._tied), free_coalitions, self.blocks, width)
        shape = (free_coalitions, self.step, width)
        with KeptBatch(*shape) as base, KeptBatch(*shape) as redrawn:
            for start, _, kept in self._steps():
                block_of_point = np.arange(start, start + kept) // self.rows
                base.fill(outputs, kept)
                for tied_coalition in range(2 ** len(self._tied)):
                    tiles: Iterator[tuple[slice, np.ndarray, np.ndarray]]
                    if tied_coalition == 0 and not self.noise:
                        tiles = ((points, tile, tile) for points, tile in base.tiles())
                    else:
                        tiles = base.tiles_beside(redrawn, outputs)
                    for points, base_tile, redrawn_tile in tiles:
                        sums.add(tied_coalition, base_tile, redrawn_tile, block_of_point[points])

        # The sums are ordered by tied coalition and then free coalition, which this puts in the order of the masks.
        order = np.argsort(_coalitions_of(self._tied)[:, None] | _coalitions_of(self.free), axis=None)
        squares, pairs = sums.by_coalition()
        return squares[order].swapaxes(0, 1), pairs[order].T

    @property
    def _tied(self) -> list[int]:
        return [player for player in range(len(self.players.names)) if player not in self.free]

    @property
    def _points(self) -> int:
        return self.blocks * self.rows - self.dropped

    @property
    def _runs_per_point(self) -> int:
        return 2 ** len(self.players.names) + (2 ** len(self.free) if self.noise else 0)

    def _steps(self) -> Iterator[tuple[int, int, int]]:
        """The number of each step's first point, its number of points, and how many of those are run."""
        for start in range(0, self._points, self.step):
            stop = min(start + self.step, self.blocks * self.rows)
            yield start, stop - start, min(stop, self._points) - start

    def _batches_of_step(
        self, law: InputLaw, base_uniforms: np.ndarray, fresh_uniforms: np.ndarray
    ) -> Iterator[np.ndarray]:
        points = len(base_uniforms)
        components = [
            _ComponentDraws(list(positions), component, base_uniforms, fresh_uniforms)
            for positions, component in law.components
        ]
        # For each input of a free player, that player's bit in the number of a free coalition.
        bit_of_input = {}
        for bit, player in enumerate(self.free):
            for position in self.players.inputs[player]:
                bit_of_input[position] = bit

        tied = self._tied
        tied_coalitions = list(range(2 ** len(tied)))
        if self.noise:
            tied_coalitions.insert(0, 0)
        for tied_coalition in tied_coalitions:
            redrawn = self.players.flags(embed(tied_coalition, tied))
            # The axes are the input, the free coalition and the point.
            columns = np.empty((len(law.names), 2 ** len(self.free), points))
            for draws in components:
                if draws.positions[0] in bit_of_input:
                    for position, both_draws in zip(draws.positions, draws.base_and_fresh(), strict=True):
                        # The second axis of this view is the player's bit: 0 takes the base draw, and 1 the fresh one.
                        by_bit = columns[position].reshape(-1, 2, 2 ** bit_of_input[position], points)
                        by_bit[...] = both_draws[:, None]
                else:
                    columns[draws.positions] = draws.redrawn(redrawn[draws.positions]).T[:, None]
            yield columns.reshape(len(columns), -1).T


class _ComponentDraws:
    """The draws of one independent component of the law, whose inputs are at `positions`, for one step."""

    def __init__(
        self, positions: list[int], law: InputLaw, base_uniforms: np.ndarray, fresh_uniforms: np.ndarray
    ) -> None:
        self.positions = positions
        self._law = law
        self._base = law.sample(base_uniforms[:, positions])
        self._fresh_uniforms = fresh_uniforms[:, positions]
        self._cache: dict[bytes, np.ndarray] = {}
        self._base_and_fresh: np.ndarray | None = None

    def redrawn(self, flags: np.ndarray) -> np.ndarray:
        """The base rows, with the flagged inputs redrawn given the others."""
        key = flags.tobytes()
        if key in self._cache:
            return self._cache[key]
        rows = redraw(self._law, self._base, flags, self._fresh_uniforms)
        if len(self.positions) <= _LARGEST_CACHED_COMPONENT:
            self._cache[key] = rows
        return rows

    def base_and_fresh(self) -> np.ndarray:
        """The base draw and an independent one. The axes are the input, the draw and the point."""
        if self._base_and_fresh is None:
            fresh = self.redrawn(np.ones(len(self.positions), dtype=bool))
            self._base_and_fresh = np.stack([self._base.T, fresh.T], axis=1)
        return self._base_and_fresh


def _coalitions_of(players: Sequence[int]) -> np.ndarray:
    """The bit mask, among all players, of each coalition of these."""
    return np.array([embed(coalition, players) for coalition in range(2 ** len(players))])


def _round_down_to_power_of_two(number: int) -> int:
    return 2 ** (max(number, 1).bit_length() - 1)
