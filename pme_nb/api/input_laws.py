"""The law of the inputs, from whatever a user gives for it."""

from dataclasses import replace

from pme_nb.games.effects import Effects
from pme_nb.laws.law import InputLaw, LawLike
from pme_nb.laws.user import to_law


def read_law(inputs: LawLike) -> InputLaw:
    """Return the law that `inputs` stands for."""
    return to_law(inputs)


def with_notes_of_law(effects: Effects, law: InputLaw) -> Effects:
    """Add what a fitted law has to say about its fit."""
    return replace(effects, notes=(*effects.notes, *law.notes), diagnostics={**effects.diagnostics, **law.diagnostics})
