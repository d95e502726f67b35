"""The targets of a table, taken together.

An estimator works on a stack of games: one for each target, and after those their summed game, if there are several.
Each resample of the rows gives such a stack, so the intervals of the sum know how its terms vary together.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pme_nb.games.effects import Effects
from pme_nb.games.outputs import constant_effects, with_outputs
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing
from pme_nb.support.types import OutputLabel


def with_summed_shares(shares: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Extend each target's shares of its own variance, along the first axis, by the shares of the summed variance.

    >>> with_summed_shares(np.array([[1.0, 0.0], [0.0, 1.0]]), np.array([3.0, 1.0]))[-1]
    array([0.75, 0.25])
    """
    if len(shares) == 1:
        return shares
    return np.concatenate([shares, np.tensordot(weights_of(variances), shares, axes=1)[None]])


def with_summed_variance(variances: np.ndarray) -> np.ndarray:
    """Extend the targets' variances by their sum."""
    return variances if len(variances) == 1 else np.append(variances, variances.sum())


def weights_of(variances: np.ndarray) -> np.ndarray:
    """Each target's part of the summed variance. A resample can make all targets constant, and all parts 0."""
    return variances / variances.sum() if variances.any() else variances


def gathered(labels: Sequence[OutputLabel], stack: Sequence[Effects]) -> Effects:
    """The last effects of a stack, which hold those of each target if there are several."""
    if len(labels) == 1:
        return replace(stack[0], label=labels[0])
    return replace(stack[-1], outputs=dict(zip(labels, stack[:-1], strict=True)))


def stack_of(effects: Effects) -> list[Effects]:
    """The stack that was `gathered`."""
    return [*effects.outputs.values(), effects]


def with_all_targets(effects: Effects, labels: Sequence[OutputLabel]) -> Effects:
    """Complete the `gathered` effects of the targets that vary by those of the constant ones among `labels`.

    The doubts about single targets become doubts of the whole, so that the user is warned of them.
    """
    if len(labels) == 1:
        return effects
    found = effects.outputs or {effects.label: effects}
    doubted = defaultdict(list)
    for label, own in found.items():
        for note in own.notes:
            if isinstance(note, Doubt) and note not in effects.notes:
                doubted[note].append(label)
    doubts = [Doubt(f"For {listing(map(repr, about))}: {note}") for note, about in doubted.items()]

    constant = constant_effects(effects.names, with_intervals=bool(effects.intervals))
    by_output = {label: replace(found.get(label, constant), evaluations=effects.evaluations) for label in labels}
    return with_outputs(replace(effects, label=0, notes=(*effects.notes, *doubts)), by_output)
