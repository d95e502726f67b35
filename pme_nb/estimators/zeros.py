"""When a PME of 0 from a table earns its input the word "exogenous"."""

from dataclasses import replace

import numpy as np

from pme_nb.games.effects import Effects
from pme_nb.support.errors import listing

# An input is called exogenous only if its PME is bounded by the first figure, and not clearly above the second.
EXOGENOUS_BOUND = 0.01
CLEAR_EFFECT = 0.001

_ROUNDING = 1e-12


def with_honest_zeros(effects: Effects, unseen: float) -> Effects:
    """Widen the intervals of the exogenous players by a share of the variance in which their effects could hide.

    Those whose PME is then not bounded keep their estimate of 0, but are no longer called exogenous.
    """
    if not effects.exogenous:
        return effects
    is_zero = np.isin(effects.names, effects.exogenous)
    hidden = is_zero * (unseen if unseen > _ROUNDING else 0)
    intervals = {index: ends + np.outer(hidden, [0, 1]) for index, ends in effects.intervals.items()}
    highest = intervals["pme"][:, 1] if "pme" in intervals else hidden
    unbounded = [name for name, flag in zip(effects.names, is_zero & (highest >= EXOGENOUS_BOUND), strict=True) if flag]
    notes = []
    if unbounded:
        notes.append(
            f"The PME of {listing(unbounded)} came out as 0, but these rows cannot bound it below {EXOGENOUS_BOUND}. "
            "So that is no finding of an exogenous input."
        )
    exogenous = tuple(name for name in effects.exogenous if name not in unbounded)
    intervals = {index: np.minimum(ends, np.maximum(effects.intervals[index], 1)) for index, ends in intervals.items()}
    return replace(effects, intervals=intervals, exogenous=exogenous, notes=(*effects.notes, *notes))


def note_on_exogenous(effects: Effects, source: str) -> list[str]:
    """A note on what the `source`, "runs" or "rows", say of the exogenous players, if there are any."""
    if not effects.exogenous:
        return []
    highest = effects.intervals["pme"][np.isin(effects.names, effects.exogenous), 1].max()
    whose = "its" if len(effects.exogenous) == 1 else "each one's"
    note = f"The {source} show no effect of {listing(effects.exogenous)}, and put {whose} PME at {highest:.2g} at most."
    if source == "rows":
        note += " That assumes that whatever the fit cannot explain is noise."
    return [note]
