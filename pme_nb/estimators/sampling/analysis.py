"""From a plan's outputs to its effects, with the doubts that the outputs raise."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from pme_nb.estimators.sampling.output_checks import OutputChecks
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import Plan
from pme_nb.estimators.sampling.repeats import main_plan
from pme_nb.games.effects import Effects
from pme_nb.models.outputs import Outputs


def analyse(
    plan: Plan,
    chunks: Iterator[Outputs],
    level: float,
    describe_run: Callable[[int], str],
    inputs_of_infinite_variance: Sequence[str] = (),
) -> Effects:
    """Return the effects from the outputs in `chunks`. `describe_run` names a run, given its number from 0."""
    checks = OutputChecks(describe_run, inputs_of_infinite_variance, main_plan(plan).runs)
    with checks.explaining_errors(plan.independent_runs):
        effects = plan.effects(OutputStream(checks.watched(chunks)), level)
    effects = checks.with_doubts(effects, plan.independent_runs)
    # One set of runs serves all outputs.
    by_output = {label: replace(own, evaluations=effects.evaluations) for label, own in effects.outputs.items()}
    return replace(effects, outputs=by_output)
