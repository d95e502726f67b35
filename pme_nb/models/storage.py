"""The stored form of a study, so that an exact result can still derive itself at new points after loading."""

from typing import Any, get_args

from pme_nb.laws.law import law_from_record
from pme_nb.models.model import FormulaModel, LinearModel, Model, VectorModel, to_model, vector_model
from pme_nb.models.players import players_of
from pme_nb.models.study import Origin, Study
from pme_nb.support.types import Arithmetic, OutputLabel
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter, finite, require


def study_record(study: Study, writer: FormulaWriter) -> dict[str, Any]:
    """The model, the law and the players, as JSON data."""
    record: dict[str, Any] = {}
    if isinstance(study.model, LinearModel):
        record["coefficients"] = [writer.value(coefficient) for coefficient in study.model.coefficients]
    elif isinstance(study.model, FormulaModel):
        record["formula"] = writer.node(study.model.formula)
    elif isinstance(study.model, VectorModel):
        record["outputs"] = [[label, writer.node(output.formula)] for label, output in study.model.outputs.items()]
    if study.origin is not None:
        record["origin"] = [study.origin.label, [writer.node(symbol) for symbol in study.origin.parameters]]
    record["law"] = study.law.to_record(writer)
    record["players"] = study.players.to_pairs(study.law.names)
    if study.arithmetic != "auto":
        record["arithmetic"] = study.arithmetic
    return record


def study_of(record: dict[str, Any], reader: FormulaReader) -> Study:
    """The study that `study_record` stored."""
    law = law_from_record(record["law"], reader)
    model: Model
    if "formula" in record:
        model = to_model(reader.formula(record["formula"]), law.names)
    elif "outputs" in record:
        formulas = {read_label(label): reader.formula(place) for label, place in record["outputs"]}
        model = vector_model(formulas, law.names)
    else:
        model = to_model([reader.value(coefficient) for coefficient in record["coefficients"]], law.names)
    origin = None
    if "origin" in record:
        label, places = record["origin"]
        origin = Origin(read_label(label), tuple(map(reader.formula, places)))
        require(all(parameter.is_Symbol for parameter in origin.parameters), "a parameter is not a symbol")
    arithmetic = record.get("arithmetic", "auto")
    require(arithmetic in get_args(Arithmetic), "the arithmetic is unknown")
    return Study(model, law, players_of(law.names, dict(record["players"])), arithmetic, origin)


def read_label(stored: object) -> OutputLabel:
    """The label of an output, checked to be text or a finite number."""
    return stored if isinstance(stored, str) else finite(stored)
