"""Notice a random model by running a few rows of a plan a second time.

Every estimator puts a change of the output down to the inputs that were redrawn, so without `noise` it would share out
noise too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pme_nb.estimators.output_notes import Finding, variances_of, with_findings
from pme_nb.estimators.sampling.noise import NOTABLE_SHARE_OF_NOISE, describe_changes, describe_randomness
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import MethodPlan, Plan
from pme_nb.games.effects import Effects
from pme_nb.laws.law import InputLaw
from pme_nb.models.outputs import each_output
from pme_nb.support.doubts import Doubt

# Where runs are to spare, this many repeats measure the noise's variance to about a quarter of itself.
_MOST_REPEATS = 32

# A plan that leaves this many runs of its budget stays whole. A single repeat could agree by chance.
_LEAST_SPARE_RUNS = 2

# Any other plan gives up one run in so many, within two bounds. That is little beside its sampling error.
_RUNS_PER_RUN_GIVEN_UP = 2_048
_LEAST_RUNS_GIVEN_UP = 4
_MOST_RUNS_GIVEN_UP = 16

# Multiples of this number, modulo 1, spread evenly and fall in step with no size of batch.
_GOLDEN_FRACTION = 0.6180339887498949

# The repeats come in two batches if each then has this many rows. A model may mishandle a batch of one.
_LEAST_BATCH_ROWS = 2


@dataclass(frozen=True)
class WithRepeats(Plan):
    """The runs of `main`, and then `repeats` of its rows again. The second outputs serve only to measure noise."""

    main: Plan
    repeats: int

    @property
    def method(self) -> str:  # type: ignore[override]
        return self.main.method

    @property
    def runs(self) -> int:
        return self.main.runs + self.repeats

    @property
    def independent_runs(self) -> int:
        return self.main.independent_runs

    @property
    def allows_noise(self) -> bool:
        return self.main.allows_noise

    def batches(self, law: InputLaw) -> Iterator[np.ndarray]:
        """Yield the main plan's batches, and then the repeated rows.

        Those stand at other positions and among other rows than at first. So they also expose a model that seeds
        itself in each call, or that uses the mean of its batch. Two batches give two chances for that mean to differ.
        """
        numbers = self._repeated_runs()
        rows = np.empty((self.repeats, len(law.names)))
        start = 0
        for batch in self.main.batches(law):
            _copy_runs(numbers, start, batch, rows)
            start += len(batch)
            yield batch
        yield from np.array_split(rows, 2 if self.repeats >= 2 * _LEAST_BATCH_ROWS else 1)

    def effects(self, outputs: OutputStream, level: float) -> Effects:
        numbers = np.append(self._repeated_runs(), np.arange(self.main.runs, self.runs))
        y = np.empty((len(numbers), len(outputs.labels)))
        outputs.watch(lambda start, chunk: _copy_runs(numbers, start, chunk, y))
        effects = self.main.effects(outputs, level)
        outputs.take(self.repeats)
        first, second = np.split(y, 2)
        both_survived = ~np.isnan(first[:, 0] + second[:, 0])
        finding = _doubts_of_noise(first[both_survived], second[both_survived], effects, self.main.allows_noise)
        return replace(with_findings(effects, [finding], outputs.labels), evaluations=self.runs)

    def _repeated_runs(self) -> np.ndarray:
        """The numbers of the runs that are repeated. Stored plans rely on this rule."""
        fractions = np.arange(1, self.repeats + 1) * _GOLDEN_FRACTION % 1
        return (fractions * self.main.runs).astype(np.int64)


def with_repeats(plan: MethodPlan, budget: int | None) -> Plan:
    """Return `plan` with repeats, in at most `budget` runs. It is shortened only if it has too few runs to spare."""
    if budget is None:
        budget = plan.runs + _MOST_REPEATS
    if budget - plan.runs < _LEAST_SPARE_RUNS:
        wanted = np.clip(plan.runs // _RUNS_PER_RUN_GIVEN_UP, _LEAST_RUNS_GIVEN_UP, _MOST_RUNS_GIVEN_UP)
        plan = plan.shortened(int(wanted))
    return with_spare_runs_as_repeats(plan, budget)


def with_spare_runs_as_repeats(plan: MethodPlan, budget: int | None) -> Plan:
    """Return the whole of `plan`, and as many repeats as the budget has room for."""
    repeats = _MOST_REPEATS if budget is None else min(budget - plan.runs, _MOST_REPEATS)
    if repeats == 0:
        return plan
    return WithRepeats(plan.players, plan.seed, plan, repeats)


def main_plan(plan: Plan) -> Plan:
    """Return the part of `plan` that the estimates come from."""
    return plan.main if isinstance(plan, WithRepeats) else plan


def _copy_runs(numbers: np.ndarray, start: int, chunk: np.ndarray, target: np.ndarray) -> None:
    """Fill in `target`, which has an entry for each of `numbers`, from a `chunk` that begins with run `start`."""
    inside = (numbers >= start) & (numbers < start + len(chunk))
    target[inside] = chunk[numbers[inside] - start]


def _doubts_of_noise(first: np.ndarray, second: np.ndarray, effects: Effects, allows_noise: bool) -> Finding:
    """Half the mean squared gap between two outputs of one row estimates the variance of the noise."""
    gaps = np.abs(first - second)
    variances = variances_of(effects)
    noise_variances = (gaps**2).sum(axis=0) / (2 * max(len(gaps), 1))
    is_random = (variances > 0) & (noise_variances >= NOTABLE_SHARE_OF_NOISE * variances)

    def on_noise(output: int) -> Doubt:
        share = noise_variances[output] / variances[output]
        return Doubt(
            f"{describe_randomness(first[:, output], second[:, output], share)} The indices count it as an effect of "
            "the inputs, and their intervals do not cover that error. Pass noise=True for the indices of the model's "
            "mean, or make the output depend on its row alone."
        )

    def on_missed_noise(output: int) -> Doubt:
        changes = describe_changes(first[:, output], second[:, output])
        return Doubt(
            f"The same batch gave the same outputs twice, yet in other batches {changes}. So the model seeds "
            "itself in each call, or depends on the other rows of its batch. noise=True cannot measure such noise, and "
            "the indices may count it as an effect of the inputs. Draw fresh random numbers for every run."
        )

    if not allows_noise:
        return Finding.where(is_random, on_noise)
    saw_no_noise = np.array([own.diagnostics.get("unexplained") == 0 for own in each_output(effects)])
    return Finding.where(is_random & saw_no_noise, on_missed_noise)
