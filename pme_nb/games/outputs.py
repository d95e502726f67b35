"""The effects of a model with several outputs: each output's own, and those of the sum of their games."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pme_nb.games.effects import INDICES, Effects
from pme_nb.support.errors import listing
from pme_nb.support.types import OutputLabel


def with_outputs(summed: Effects, by_output: Mapping[OutputLabel, Effects]) -> Effects:
    """The effects of the summed game, which now hold those of each output. A single output is its own sum."""
    if len(by_output) == 1:
        (label,) = by_output
        return replace(summed, label=label)
    outputs = {label: replace(effects, label=label) for label, effects in by_output.items()}
    return replace(summed, outputs=outputs, notes=(*summed.notes, *_notes_on_constants(outputs)))


def constant_effects(names: Sequence[str], *, with_intervals: bool) -> Effects:
    """The effects of a constant output among others. It has no variance to share, so each index is 0."""
    indices = {index: np.zeros(len(names)) for index in INDICES}
    intervals = {index: np.zeros((len(names), 2)) for index in INDICES} if with_intervals else {}
    note = "This output is constant, so it has no variance to share, and each index is given as 0."
    return Effects(tuple(names), indices, 0.0, tuple(names), None, intervals, notes=(note,))


def _notes_on_constants(outputs: Mapping[OutputLabel, Effects]) -> list[str]:
    constant = [label for label, effects in outputs.items() if effects.variance == 0]
    if not constant:
        return []
    return [f"These outputs are constant, and add nothing to the sum: {listing(map(repr, constant))}."]
