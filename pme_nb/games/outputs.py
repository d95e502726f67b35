"""The effects of a model with several outputs: each output's own, and those of the sum of their games."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from pme_nb.games.effects import INDICES, Effects
from pme_nb.support.errors import listing
from pme_nb.support.types import OutputLabel

# With this share of the summed variance, one output leaves the others a few hundredths of each index to decide.
_DOMINANT_SHARE = 0.95

# The steps of a series share their units, and its variance may well grow fast, so far more is asked of one step.
_DOMINANT_SHARE_IN_A_SERIES = 0.999

# So few columns of an array are as likely to be different quantities as to be steps in time.
_FEW_POSITIONS = 3


def with_outputs(summed: Effects, by_output: Mapping[OutputLabel, Effects]) -> Effects:
    """The effects of the summed game, which now hold those of each output. A single output is its own sum."""
    if len(by_output) == 1:
        (label,) = by_output
        return replace(summed, label=label)
    outputs = {label: replace(effects, label=label, is_one_of_several=True) for label, effects in by_output.items()}
    notes = (*summed.notes, *_notes_on_constants(outputs), *_notes_on_units(outputs))
    return replace(summed, outputs=outputs, notes=notes)


def constant_effects(names: Sequence[str], *, with_intervals: bool) -> Effects:
    """The effects of a constant output among others. It has no variance to share, so each index is 0."""
    indices = {index: np.zeros(len(names)) for index in INDICES}
    intervals = {index: np.zeros((len(names), 2)) for index in INDICES} if with_intervals else {}
    note = "This output is constant, so it has no variance to share, and each index is given as 0."
    return Effects(tuple(names), indices, 0.0, tuple(names), None, intervals, notes=(note,))


def is_constant(effects: Effects) -> bool:
    """Whether these are the effects of a constant output. In a limit, a variance of 0 can still have its shares."""
    return effects.game is None and bool(effects.variance == 0)


def are_positions(labels: Iterable[OutputLabel]) -> bool:
    """Whether the labels are 0, 1, 2, ..., as those of the columns of an array."""
    return all(isinstance(label, int) and label == position for position, label in enumerate(labels))


def is_series(labels: Sequence[OutputLabel]) -> bool:
    """Whether the outputs are steps along an axis, such as time.

    >>> is_series([0.5, 1.0]), is_series([0, 1]), is_series(range(10)), is_series(["mass", "cost"])
    (True, False, True, False)
    """
    if any(isinstance(label, str) for label in labels):
        return False
    return len(labels) > _FEW_POSITIONS or not are_positions(labels)


def _notes_on_constants(outputs: Mapping[OutputLabel, Effects]) -> list[str]:
    constant = [label for label, effects in outputs.items() if is_constant(effects)]
    if not constant:
        return []
    return [f"These outputs are constant, and add nothing to the sum: {listing(map(repr, constant))}."]


def _notes_on_units(outputs: Mapping[OutputLabel, Effects]) -> list[str]:
    variances = {label: effects.variance for label, effects in outputs.items() if not is_constant(effects)}
    if len(variances) < 2 or any(isinstance(value, sp.Expr) and value.free_symbols for value in variances.values()):
        return []
    # SymPy's floats hold an exact variance that is outside the range of doubles.
    sizes = {label: abs(value.evalf() if isinstance(value, sp.Expr) else value) for label, value in variances.items()}
    largest = max(sizes, key=lambda label: sizes[label])
    share = float(sizes[largest] / sum(sizes.values()))
    if share < (_DOMINANT_SHARE_IN_A_SERIES if is_series(list(outputs)) else _DOMINANT_SHARE):
        return []
    amount = "over 99.9%" if share > 0.999 else f"{share:.1%}"
    return [
        f"The output {largest!r} dominates the sum, with {amount} of its variance, so the summed indices say little of "
        "the others. If the outputs differ in units, read each one's own indices, or divide each output by a scale "
        "such as its standard deviation."
    ]
