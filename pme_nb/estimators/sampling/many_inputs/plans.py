"""The plans for many inputs: screen the players, split them into blocks, and estimate each block as its size allows."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT, check_budget
from pme_nb.estimators.output_notes import Finding
from pme_nb.estimators.sampling.adaptive import AdaptivePlan, RunBatches
from pme_nb.estimators.sampling.many_inputs import pme
from pme_nb.estimators.sampling.many_inputs.block_effects import BlockEffects, effects_of_blocks
from pme_nb.estimators.sampling.many_inputs.blocks import additive_blocks, independent_blocks
from pme_nb.estimators.sampling.many_inputs.combine import combined
from pme_nb.estimators.sampling.many_inputs.randomness import measure_noise
from pme_nb.estimators.sampling.many_inputs.sampler import Sampler
from pme_nb.estimators.sampling.many_inputs.schedule import Block, Schedule, runs_for_pme, schedule
from pme_nb.estimators.sampling.many_inputs.screening import Screening, screen
from pme_nb.estimators.sampling.noise import ONLY_NOISE, with_shares_of_noise
from pme_nb.estimators.sampling.output_checks import OutputChecks
from pme_nb.games.effects import Effects
from pme_nb.games.outputs import constant_effects, with_outputs
from pme_nb.laws.law import InputLaw
from pme_nb.models.players import Players
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge, listing

# A heuristic, which trades accuracy against time.
_DEFAULT_BUDGET = 2**20

# Screening takes under half of a budget of this many runs for each input. The rest gives each replicate a base row.
_LEAST_RUNS_PER_INPUT = 256

# With fewer runs, too few orderings can be weighed for PME even among a handful of players.
LEAST_BUDGET_FOR_PME = 2**14

# A budget that is this many times what the stages need leaves them that after screening.
_ROOM_FOR_SCREENING = 1.5


def budget_for_pme(players: Players) -> int:
    """A budget that gives PME even if every player is active and all are tied."""
    inputs = sum(map(len, players.inputs))
    least = pme.least_runs(len(players.names), inputs) + _LEAST_RUNS_PER_INPUT * (inputs + 1)
    return max(int(_ROOM_FOR_SCREENING * least), LEAST_BUDGET_FOR_PME)


@dataclass(frozen=True)
class ScreenedPlan(AdaptivePlan):
    """Screening, and then the estimators of `schedule.py`. With `noise`, the model is known to be random."""

    lists_coalitions: ClassVar[bool]

    noise: bool = False

    @classmethod
    def from_budget(
        cls, budget: int | None, law: InputLaw, players: Players, seed: int, *, noise: bool = False
    ) -> Self:
        """The plan for at most `budget` runs, or for the default if that is `None`."""
        inputs = len(law.names)
        if inputs > limits.SCREENED_INPUTS:
            raise TooLarge(
                f"Too many inputs: {inputs:,} are past the limit of {limits.SCREENED_INPUTS:,} for screening. "
                "Split the study."
            )
        if budget is None:
            budget = _DEFAULT_BUDGET
        check_budget(budget, _LEAST_RUNS_PER_INPUT * (inputs + 1), f"{cls.method} with screening")
        return cls(players, seed, budget, noise)

    def estimate(self, law: InputLaw, run: RunBatches, level: float) -> Effects:
        checks = OutputChecks(inputs_of_infinite_variance=law.infinite_variances)
        with checks.explaining_errors():
            sampler = Sampler(law, run, self.runs, self.seed, checks)
            effects = self._in_stages(law, sampler, level)
        effects = checks.with_doubts(effects, sampler.runs.independent)
        if self.noise:
            effects = with_shares_of_noise(effects, sampler.noise)
        by_output = {label: replace(own, evaluations=sampler.runs.used) for label, own in effects.outputs.items()}
        return replace(effects, evaluations=sampler.runs.used, outputs=by_output)

    def _in_stages(self, law: InputLaw, sampler: Sampler, level: float) -> Effects:
        doubts = measure_noise(sampler, is_expected=self.noise)
        flags = np.array([sampler.coupling.flags(own) for own in self.players.inputs])
        screening = screen(sampler, flags)

        tied = [own for own in independent_blocks(law, flags) if screening.active[own].any()]
        everyone = [sorted(player for own in tied for player in own)]
        split: list[list[int]] = everyone
        notes: tuple[str, ...] = ()
        if self.lists_coalitions and not sampler.noise.any():
            split, notes = additive_blocks(sampler, flags, tied)
        blocks, stages = self._scheduled(sampler, flags, screening, tied, [split, everyone])
        # A control variate would blur the exact zeros of an output that some active player does not affect.
        are_alike = screening.affects[np.ix_(screening.active, sampler.variance > 0)].all()
        if are_alike and any(not stages.listing.is_whole(block) for block in blocks):
            sampler.add_control(flags[screening.active].any(axis=0))
            blocks, stages = self._scheduled(sampler, flags, screening, tied, [split, everyone])
        notes = (*screening.notes, *notes, *self._notes_on_stages(blocks, stages))

        effects = self._effects(sampler, effects_of_blocks(sampler, blocks, screening.affects, stages), level)
        on_pme = self._notes_on_missing_pme(effects, blocks, stages)
        by_output = {
            label: own if "pme" in own.indices else replace(own, notes=(*own.notes, *on_pme))
            for label, own in effects.outputs.items()
        }
        return replace(
            effects,
            notes=(*doubts, *effects.notes, *notes, *on_pme),
            diagnostics={"blocks": len(blocks), "largest_block": max(len(block.members) for block in blocks)},
            outputs=by_output,
        )

    def _scheduled(
        self,
        sampler: Sampler,
        flags: np.ndarray,
        screening: Screening,
        tied: list[list[int]],
        splits: list[list[list[int]]],
    ) -> tuple[list[Block], Schedule]:
        """The blocks of the first of `splits` that the runs left suffice for, and their schedule."""
        alone = {own[0] for own in tied if len(own) == 1}
        for split in splits:
            blocks = [
                Block(own, flags[own], screening.active[own], screening.pinned[own], alone.issuperset(own))
                for own in split
            ]
            stages = schedule(blocks, sampler.runs.left, sampler.outputs, lists_coalitions=self.lists_coalitions)
            if stages is None:
                continue
            for block in blocks:
                inputs = np.count_nonzero(block.players)
                if not stages.listing.is_whole(block) and inputs > limits.ORDERED_BLOCK:
                    raise TooLarge(
                        f"Too many inputs: {inputs} are tied, past the limit of {limits.ORDERED_BLOCK}. "
                        "Split the study."
                    )
            return blocks, stages
        raise PMEError(f"Screening left too few of the {self.runs:,} runs to estimate anything. Raise the budget.")

    def _effects(self, sampler: Sampler, blocks: list[BlockEffects], level: float) -> Effects:
        variances = np.sum([block.variance[0] for block in blocks], axis=0)
        if not variances[-1] > 0:
            raise PMEError(ONLY_NOISE if sampler.noise.any() else CONSTANT_OUTPUT)
        names = self.players.names
        labels = sampler.runs.labels
        by_column = [
            combined(names, blocks, column, level) if variance > 0 else constant_effects(names, with_intervals=True)
            for column, variance in enumerate(variances)
        ]
        summed = by_column[-1]
        if len(labels) > 1:
            doubts = {column: own.notes[0] for column, own in enumerate(by_column[:-1]) if own.notes and own.variance}
            summed = replace(summed, notes=(*summed.notes, *Finding(doubts).summary(labels)))
        return with_outputs(summed, dict(zip(labels, by_column, strict=False)))

    def _notes_on_stages(self, blocks: list[Block], stages: Schedule) -> list[str]:
        unlisted = [block for block in blocks if not stages.listing.is_whole(block)]
        if not (self.lists_coalitions and unlisted):
            return []
        largest = max(unlisted, key=lambda block: block.active_count)
        indices = "Shapley effects" if stages.listing.of(largest) else "indices"
        return [
            f"A block of {len(largest.members)} tied inputs, of which {largest.active_count} are active, has too many "
            f"subsets for this budget, so its {indices} come from sampled orderings."
        ]

    def _notes_on_missing_pme(self, effects: Effects, blocks: list[Block], stages: Schedule) -> list[str]:
        if "pme" in effects.indices:
            if all("pme" in own.indices for own in effects.outputs.values()):
                return []
            return [
                "PME from sampled orderings take runs of their own for each output, which this budget does not allow. "
                "So they are given for the sum of the outputs only. Raise the budget, or estimate one output alone."
            ]
        for block in blocks:
            if block.pinned.any() and stages.listing.of(block) is None:
                pinned = listing(self.players.names[player] for player in np.array(block.members)[block.pinned])
                return [
                    f"There are no PME here. Other inputs determine {pinned}, and sampled orderings cannot weigh "
                    "total indices of 0. Leave such inputs out, or use groups."
                ]
        budget = int(_ROOM_FOR_SCREENING * runs_for_pme(blocks, stages.listing))
        return [
            "There are no PME here, since the budget is too small. They weigh an ordering by all the totals along it, "
            f"which takes at least about {budget:,} runs. Raise the budget, or use groups."
        ]


class ScreenedPickFreeze(ScreenedPlan):
    """Every coalition of each additive block that is small enough, and sampled orderings for any other."""

    method = "pick-freeze"
    lists_coalitions = True


class ScreenedOrderings(ScreenedPlan):
    """Sampled orderings of the active players and those tied to them. A few active ones are listed for PME."""

    method = "orderings"
    lists_coalitions = False
