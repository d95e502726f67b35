"""Notes that concern some of a model's outputs. Each output gets its own, and the sum gets one for each kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pme_nb.games.effects import Effects
from pme_nb.models.outputs import each_output
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing
from pme_nb.support.types import OutputLabel

# More labels than this would bury the note itself.
_MOST_LABELS = 5


class Finding(NamedTuple):
    """Notes of one kind, by the position of the output that each is about. The first stands for all on the sum."""

    notes: Mapping[int, str]

    @classmethod
    def where(cls, flags: np.ndarray, note_on: Callable[[int], str]) -> "Finding":
        """The note on each flagged output."""
        return cls({output: note_on(output) for output in np.flatnonzero(flags).tolist()})

    def without(self, flags: np.ndarray) -> "Finding":
        """The notes on the outputs that are not flagged."""
        return Finding({output: note for output, note in self.notes.items() if not flags[output]})

    def summary(self, labels: Sequence[OutputLabel]) -> list[str]:
        """Return one note that names the outputs, or none if there are none. A doubt stays a doubt."""
        if not self.notes:
            return []
        first, *others = self.notes
        note = self.notes[first]
        if len(labels) == 1:
            return [note]
        text = f"Output {labels[first]!r}: {note}"
        if others:
            named = listing((repr(labels[output]) for output in others), _MOST_LABELS)
            text += f" There is a similar note on the output{'s' if len(others) > 1 else ''} {named}."
        return [type(note)(text)]


def with_findings(effects: Effects, findings: Sequence[Finding], labels: Sequence[OutputLabel]) -> Effects:
    """Put the findings before the notes of `effects`, and before those of each output that they concern."""
    summaries = [note for finding in findings for note in finding.summary(labels)]
    by_output = dict(effects.outputs)
    for finding in reversed(findings):
        for output, note in finding.notes.items():
            own = by_output.get(labels[output])
            if own is not None:
                by_output[labels[output]] = replace(own, notes=(note, *own.notes))
    return replace(effects, notes=(*summaries, *effects.notes), outputs=by_output)


def doubts_on_outputs(by_output: Mapping[OutputLabel, Effects]) -> list[str]:
    """Return a doubt for the sum that names the outputs with doubts of their own, if there are several outputs."""
    if len(by_output) == 1:
        return []
    first_doubts = {}
    for output, effects in enumerate(by_output.values()):
        doubts = [note for note in effects.notes if isinstance(note, Doubt)]
        if doubts:
            first_doubts[output] = doubts[0]
    return Finding(first_doubts).summary(list(by_output))


def variances_of(effects: Effects) -> np.ndarray:
    """Return the variance of each output."""
    return np.array([own.variance for own in each_output(effects)], dtype=float)


def percent(share: float) -> str:
    """Write a share for a note, with two significant digits and as at most 100%.

    >>> percent(0.01234), percent(0.999), percent(1.2)
    ('1.2%', '100%', '100%')
    """
    rounded = float(f"{100 * min(share, 1):.2g}")
    return f"{rounded:g}%"
