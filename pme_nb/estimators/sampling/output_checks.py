"""The checks that any estimator can make of its outputs: for extreme runs, heavy tails, rare events and rounding."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np

from pme_nb.estimators.checks import CONSTANT_OUTPUT
from pme_nb.estimators.output_notes import Finding, variances_of, with_findings
from pme_nb.estimators.sampling.extremes import doubts_of_extremes
from pme_nb.estimators.sampling.output_stream import rounding_variances
from pme_nb.estimators.sampling.rare_events import MAYBE_RARE, doubts_of_rare_events
from pme_nb.estimators.sampling.summary import OutputSummary
from pme_nb.estimators.sampling.tails import doubts_of_tails
from pme_nb.games.effects import Effects
from pme_nb.models.outputs import Outputs
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError
from pme_nb.support.types import OutputLabel

# Rounding that can hide a total index of this size is worth a warning.
_NOTABLE_ROUNDING = 1e-3

_SMALLEST_OUTPUT = 1e-140

_ADVICE_ON_ROUNDING = "Subtract the offset inside the model, or return double precision."
_ONLY_ROUNDING = f"The output varies by no more than its own rounding. {_ADVICE_ON_ROUNDING}"


class OutputChecks:
    """Watches the outputs on their way to an estimator, and then adds its doubts to the effects.

    Parameters
    ----------
    describe_run : callable, optional
        It names a run, given its number from 0 among those that were `watched`.
    inputs_of_infinite_variance : sequence of str
        They make a heavy tail more suspect.
    runs : int, optional
        Only this many first runs are looked at, so that repeats of them do not count twice.

    Examples
    --------
    >>> from pme_nb.games.effects import Effects
    >>> checks = OutputChecks()
    >>> with checks.explaining_errors():
    ...     (chunk,) = checks.watched([Outputs.of(1.0 * (np.arange(1_000) < 5))])
    >>> effects = Effects(("x",), {}, chunk.values.var(), (), None)
    >>> checks.with_doubts(effects).notes[0][:60]
    'Too few runs hit a rare event: only 5 of 1,000 runs gave an '
    """

    def __init__(
        self,
        describe_run: Callable[[int], str] | None = None,
        inputs_of_infinite_variance: Sequence[str] = (),
        runs: int | None = None,
    ) -> None:
        self._describe_run = None if describe_run is None else cache(describe_run)
        self._inputs_of_infinite_variance = inputs_of_infinite_variance
        self._runs = runs
        self._received = 0
        self._epsilon = 0.0  # the machine epsilon of the coarsest chunk so far
        self._labels: tuple[OutputLabel, ...] = ()
        self._summary = OutputSummary(0)

    def watched(self, chunks: Iterable[Outputs]) -> Iterator[Outputs]:
        """Yield the same chunks, and take note of each. An estimator with stages calls this for each stage."""
        for chunk in chunks:
            if not self._labels:
                self._labels = chunk.labels
                self._summary = OutputSummary(len(chunk.labels))
            self._epsilon = max(self._epsilon, float(np.finfo(chunk.values.dtype).eps))
            if self._runs is None:
                self._summary.add(chunk.values)
            elif self._received < self._runs:
                self._summary.add(chunk.values[: self._runs - self._received])
            self._received += len(chunk.values)
            yield chunk

    def with_doubts(self, effects: Effects, independent_runs: int | None = None) -> Effects:
        """Return `effects` with the doubts on each output. By default all runs count as mutually independent."""
        self._summary.finish()
        if self._summary.count == 0:
            return effects
        variances = variances_of(effects)
        rare_events, extremes = self._causes(independent_runs)
        tails = doubts_of_tails(self._summary, self._received, self._inputs_of_infinite_variance)
        findings = [
            rare_events,
            extremes,
            Finding({output: doubt for output, doubt in tails.items() if output not in extremes.notes}),
            self._coarse_rounding(variances),
        ]
        # What varies by rounding alone may well have odd extremes and tails, which are no fault.
        is_rounding = self._is_rounding() & (variances == 0)
        findings = [finding.without(is_rounding) for finding in findings]
        if self._epsilon > np.finfo(float).eps:
            findings.append(Finding.where(is_rounding, lambda _: Doubt(_ONLY_ROUNDING)))
        return with_findings(effects, findings, self._labels)

    @contextmanager
    def explaining_errors(self, independent_runs: int | None = None) -> Iterator[None]:
        """Add what the outputs show to a `PMEError` that the estimator raises once it has them all."""
        try:
            yield
        except PMEError as error:
            self._summary.finish()
            is_constant = str(error) == CONSTANT_OUTPUT
            # Without a known number of runs, any other error may come from the model, part of the way through.
            has_all_runs = is_constant if self._runs is None else self._received >= self._runs
            if not has_all_runs or self._summary.count == 0:
                raise
            # Beside a value such as 1e30 the other runs may look constant, and then that value is the cause to name.
            causes = [note for finding in self._causes(independent_runs) for note in finding.summary(self._labels)]
            if causes:
                problem = "The output varies in too few runs to estimate anything." if is_constant else str(error)
                raise PMEError(" ".join([problem, *causes])) from error
            if not is_constant:
                raise
            if not self._summary.varies.any():
                raise PMEError(f"{error} {MAYBE_RARE}") from None
            is_tiny = np.abs(self._summary.centres).max() < _SMALLEST_OUTPUT and not self._summary.sums_of_squares.any()
            raise PMEError(
                "The output is too small to be squared. Rescale it." if is_tiny else _ONLY_ROUNDING
            ) from None

    def _causes(self, independent_runs: int | None) -> tuple[Finding, Finding]:
        """The doubts of rare events, and those of extreme runs."""
        if independent_runs is None:
            independent_runs = self._summary.runs
        rare_events = doubts_of_rare_events(self._summary, independent_runs)
        extremes = doubts_of_extremes(self._summary, self._describe_run)
        # The single hit of an indicator of 0 and 1 lies far from all other runs, but is no code for a failure.
        is_indicator = (self._summary.centres == 0) & np.isclose(self._summary.sums_of_squares, 1, rtol=0.2)
        extremes = {own: doubt for own, doubt in extremes.items() if not (own in rare_events and is_indicator[own])}
        return Finding(rare_events), Finding(extremes)

    def _is_rounding(self) -> np.ndarray:
        """Whether each output varies, but hardly beyond its rounding."""
        variances = self._summary.sums_of_squares / self._summary.count
        rounding = rounding_variances(self._summary.centres, variances, self._epsilon)
        return self._summary.varies & (variances * _NOTABLE_ROUNDING**2 <= rounding)

    def _coarse_rounding(self, variances: np.ndarray) -> Finding:
        rounding = rounding_variances(self._summary.centres, variances, self._epsilon)
        hidden = rounding / np.where(variances > 0, variances, np.inf)
        return Finding.where(
            hidden >= _NOTABLE_ROUNDING,
            lambda output: Doubt(
                f"The outputs are rounded coarsely for their spread, so a total index under {hidden[output]:.2g} was "
                f"taken for 0, and its inputs for exogenous. {_ADVICE_ON_ROUNDING}"
            ),
        )
