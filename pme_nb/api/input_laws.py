"""The law of the inputs, from whatever a user gives for it."""

from dataclasses import replace

import pandas as pd

from pme_nb.games.effects import Effects
from pme_nb.io.tables.frames import to_data_frame
from pme_nb.io.tables.input_tables import to_input_table
from pme_nb.laws.law import InputLaw, LawLike
from pme_nb.laws.user import to_law
from pme_nb.models.fitted import notes_of
from pme_nb.models.model import FunctionModel, Model


def read_law(inputs: LawLike | pd.DataFrame) -> InputLaw:
    """Return the law that `inputs` stands for. For a data frame of any library, that is the law fitted to its rows.

    >>> law = read_law(pd.DataFrame({"soil": ["sand", "clay"] * 30, "floors": [1, 2, 3] * 20}))
    >>> law.labels, law.integer_inputs, law.diagnostics["law"]
    ({'soil': ('clay', 'sand')}, ('floors',), 'independent inputs')
    """
    frame = None if hasattr(type(inputs), "sample_given") else to_data_frame(inputs)
    if frame is None:
        return to_law(inputs)
    from pme_nb.surrogates.table_law import TableLaw  # which loads SciPy's special functions

    return TableLaw(*to_input_table(frame))


def with_notes_of_law(effects: Effects, law: InputLaw, model: Model | None = None) -> Effects:
    """Add what a fitted law has to say about its fit, and how a fitted `model` was called."""
    of_model = notes_of(model.function) if isinstance(model, FunctionModel) else ()
    notes = (*effects.notes, *of_model, *law.notes)
    return replace(effects, notes=notes, diagnostics={**effects.diagnostics, **law.diagnostics})
