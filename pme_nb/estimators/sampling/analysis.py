"""From a plan's outputs to its effects, with the doubts that the outputs raise."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from pme_nb.estimators.checks import CONSTANT_OUTPUT
from pme_nb.estimators.sampling.extremes import Extremes
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.plan import Plan
from pme_nb.estimators.sampling.repeats import main_plan
from pme_nb.estimators.sampling.tails import Tails
from pme_nb.games.effects import Effects
from pme_nb.models.outputs import Outputs
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError

# Rounding that can hide a total index of this size is worth a warning.
_NOTABLE_ROUNDING = 1e-3

_ADVICE_ON_ROUNDING = "Subtract the offset inside the model, or return double precision."


def analyse(
    plan: Plan,
    chunks: Iterator[Outputs],
    level: float,
    describe_run: Callable[[int], str],
    inputs_of_infinite_variance: Sequence[str] = (),
) -> Effects:
    """Return the effects from the outputs in `chunks`. `describe_run` names a run, given its number from 0."""
    outputs = OutputStream(chunks)
    extremes = Extremes(main_plan(plan).runs)
    tails = Tails()
    outputs.watch(lambda start, chunk: extremes.add(start, chunk[:, 0]))
    outputs.watch(lambda start, chunk: tails.add(start, chunk[:, 0]))
    try:
        effects = plan.effects(outputs, level)
    except PMEError as error:
        # Beside a value such as 1e30 the other outputs may look constant, and then that value is the cause to name.
        causes = extremes.doubts(describe_run)
        if causes:
            raise PMEError(" ".join([str(error), *causes])) from error
        if str(error) == CONSTANT_OUTPUT and extremes.varies:
            raise PMEError(f"The output varies by no more than its own rounding. {_ADVICE_ON_ROUNDING}") from None
        raise
    doubts = [
        *(extremes.doubts(describe_run) or tails.doubts(inputs_of_infinite_variance)),
        *_doubts_of_rounding(outputs, effects.variance),
    ]
    return replace(effects, notes=(*doubts, *effects.notes))


def _doubts_of_rounding(outputs: OutputStream, variance: float) -> list[Doubt]:
    hidden = outputs.rounding(variance)[0] / variance
    if hidden < _NOTABLE_ROUNDING:
        return []
    return [
        Doubt(
            f"The outputs are rounded coarsely for their spread, so a total index under {hidden:.2g} was taken for 0, "
            f"and its inputs for exogenous. {_ADVICE_ON_ROUNDING}"
        )
    ]
