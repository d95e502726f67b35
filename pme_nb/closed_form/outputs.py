"""Derive the effects of a study with any number of outputs: each output's own, and those of their sum."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from pme_nb.closed_form.derivation import FLOAT_NOTE, Derivation, derive_one
from pme_nb.closed_form.floats.accuracy import to_float
from pme_nb.closed_form.linear_float import ConstantModel
from pme_nb.closed_form.summed_game import BlockTotals, exact_sum, float_sum
from pme_nb.games.effects import INDICES, Effects
from pme_nb.games.outputs import constant_effects, is_constant, with_outputs
from pme_nb.models.model import VectorModel
from pme_nb.models.study import Study
from pme_nb.support.errors import TooLarge, prefixing_errors


def derive(study: Study) -> Effects:
    """The indices of `study` in closed form, in the arithmetic that it asks for."""
    if isinstance(study.model, VectorModel):
        return _of_vector(study, study.model)
    if study.origin is None:
        return derive_one(study).effects
    return replace(_of_output(study).effects, label=study.origin.label, is_one_of_several=True)


def _of_vector(study: Study, model: VectorModel) -> Effects:
    if len(model.outputs) == 1:
        ((label, only_output),) = model.outputs.items()
        return replace(derive_one(replace(study, model=only_output)).effects, label=label)

    # An output without a parameter of its own must not turn to floats, which cannot be added to formulas.
    arithmetic = "exact" if study.parameters else study.arithmetic
    derivations = {}
    for label in model.outputs:
        with prefixing_errors(f"For the output {label!r}"):
            derivations[label] = _of_output(replace(study.of_output(label), arithmetic=arithmetic))
    varying = [derivation for derivation in derivations.values() if not is_constant(derivation.effects)]
    if not varying:
        raise ConstantModel("Every output is constant under this law, so there is no variance to share.")

    summed = _sum_of(varying, study.players.names, may_round=arithmetic != "exact")
    notes = dict.fromkeys([*summed.notes, *(note for derivation in varying for note in derivation.effects.notes)])
    by_output = {label: derivation.effects for label, derivation in derivations.items()}
    return with_outputs(replace(summed, notes=tuple(notes)), by_output)


def _of_output(study: Study) -> Derivation:
    """The derivation of one output among several, which may be constant."""
    try:
        return derive_one(study)
    except ConstantModel:
        effects = constant_effects(study.players.names, with_intervals=False)
    if study.parameters or study.arithmetic != "float":
        zeros = {index: [sp.S.Zero] * len(effects.names) for index in INDICES}
        effects = replace(effects, indices=zeros, variance=sp.S.Zero)
    return Derivation(effects, ())


def _sum_of(derivations: Sequence[Derivation], names: Sequence[str], may_round: bool) -> Effects:
    """The effects of the summed game. They are exact if those of every output are, and the sum is not too large."""
    notes: tuple[str, ...] = ()
    if all(derivation.exact_totals for derivation in derivations):
        try:
            return exact_sum([block for derivation in derivations for block in derivation.exact_totals], names)
        except TooLarge:
            if not may_round:
                raise
        notes = (FLOAT_NOTE,)
    blocks = [block for derivation in derivations for block in _float_totals(derivation)]
    return replace(float_sum(blocks, names), notes=notes)


def _float_totals(derivation: Derivation) -> list[BlockTotals]:
    effects, exact_totals = derivation
    if exact_totals:
        return [(players, np.array([to_float(total) for total in table])) for players, table in exact_totals]
    assert effects.game is not None
    return [(players, part.table * effects.variance) for players, part in effects.game.dual().parts]
