"""The contents of a result, to and from plain JSON data.

Formulas are stored once, in the lists "nodes" and "programs" (see `symbolic.storage`), and the rest of the record
refers to them by position. A file may be damaged or edited, so reading checks that its parts fit together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pme_nb.closed_form.parameter_limits import FROM_ABOVE, FROM_BELOW, Limit, LimitGame
from pme_nb.games.effects import INDICES, Effects
from pme_nb.games.game import Game, SumGame, Table
from pme_nb.io.evidence import evidence_record, floats_record, read_evidence, read_floats
from pme_nb.io.formats import format_header
from pme_nb.models.model import VectorModel
from pme_nb.models.storage import read_label, study_of, study_record
from pme_nb.models.study import Study
from pme_nb.support.arguments import check_distinct
from pme_nb.support.types import OutputLabel
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter, finite, require

# Any value that JSON can hold.
_Json: TypeAlias = Any

# Not every method gives PME.
_REQUIRED_INDICES = INDICES.keys() - {"pme"}

_VALID_SIDES = ((FROM_ABOVE,), (FROM_BELOW,), (FROM_ABOVE, FROM_BELOW))


class Contents(NamedTuple):
    """The fields of a `Result`, in order."""

    effects: Effects
    method: str
    seed: int | None
    level: float | None
    study: Study | None
    limits: tuple[Limit, ...]


def to_record(contents: Contents) -> dict[str, _Json]:
    """The JSON data of a result."""
    effects = contents.effects
    # The writer numbers formulas as it meets them, so the order of these entries decides the bytes of the file.
    writer = FormulaWriter()
    return format_header("result") | {
        "method": contents.method,
        "seed": contents.seed,
        "level": contents.level,
        "names": effects.names,
        **_effects_record(effects, writer),
        "is_one_of_several": effects.is_one_of_several,
        "outputs": [_effects_record(output, writer) for output in effects.outputs.values()],
        **_evidence_entry(effects),
        "limits": [[writer.node(symbol), writer.node(value), sides] for symbol, value, sides in contents.limits],
        "study": None if contents.study is None else study_record(contents.study, writer),
        "nodes": writer.nodes,
        "programs": writer.programs,
    }


def from_record(record: Mapping[str, _Json]) -> Contents:
    """The result that `to_record` stored.

    Damaged data raise ordinary errors, such as `ValueError` or `KeyError`. `read_record` reports them as damage.
    """
    reader = FormulaReader(record["nodes"], record["programs"])
    names = _read_texts(record["names"])
    check_distinct(names)
    study = None if record["study"] is None else study_of(record["study"], reader)
    require(study is None or study.players.names == names, "the study has other players")
    limits = _read_limits(record["limits"], study, reader)

    if record["version"] == 1:
        record = {**record, "label": 0, "is_one_of_several": False, "outputs": []}
    each = [_read_effects(stored, names, limits, reader) for stored in record["outputs"]]
    effects = _read_effects(record, names, limits, reader)
    if "evidence" in record:
        effects, *each = _with_evidence([effects, *each], record["evidence"])
    outputs = {output.label: replace(output, is_one_of_several=True) for output in each}
    require(len(outputs) == len(each) != 1, "the outputs' labels are wrong")
    require(study is None or _several_labels(study) == list(outputs), "the study has other outputs")
    effects = replace(effects, outputs=outputs, is_one_of_several=bool(record["is_one_of_several"]))

    seed = None if record["seed"] is None else finite(record["seed"])
    level = None if record["level"] is None else finite(record["level"])
    (method,) = _read_texts([record["method"]])
    return Contents(effects, method, seed, level, study, limits)


def _evidence_entry(effects: Effects) -> dict[str, _Json]:
    """For a fit to a table, the evidence of the whole result and then of each output, where they have any."""
    stored: list[_Json] = []
    for own in (effects, *effects.outputs.values()):
        stored.append(None if own.evidence is None else evidence_record(own.evidence, with_inputs=not any(stored)))
    return {"evidence": stored} if any(stored) else {}


def _with_evidence(stack: Sequence[Effects], stored: _Json) -> list[Effects]:
    first = None
    restored = []
    for effects, record in zip(stack, stored, strict=True):
        evidence = None if record is None else read_evidence(record, first)
        first = first or evidence
        restored.append(replace(effects, evidence=evidence))
    return restored


def _several_labels(study: Study) -> list[OutputLabel]:
    """The labels of the study's outputs, if it has more than one."""
    labels = list(study.model.outputs) if isinstance(study.model, VectorModel) else []
    return labels if len(labels) > 1 else []


def _effects_record(effects: Effects, writer: FormulaWriter) -> dict[str, _Json]:
    """What is stored both of the whole result and of each output."""
    return {
        "label": effects.label if isinstance(effects.label, str) else writer.value(effects.label),
        "evaluations": effects.evaluations,
        "exogenous": effects.exogenous,
        "notes": effects.notes,
        "diagnostics": dict(effects.diagnostics),
        "variance": writer.value(effects.variance),
        "indices": {index: list(map(writer.value, values)) for index, values in effects.indices.items()},
        "intervals": {index: ends.tolist() for index, ends in effects.intervals.items()},
        "game": None if effects.game is None else _game_record(effects.game, writer),
    }


def _game_record(game: Game, writer: FormulaWriter) -> list[dict[str, _Json]]:
    """The total indices of each independent block, before any limit.

    The totals are stored rather than the closed indices, because they hold the exact zeros that PME depend on.
    """
    while isinstance(game, LimitGame):
        game = game.original
    blocks = []
    for players, part in game.dual().parts:
        blocks.append({"players": list(players), **_table_record(part.table, writer)})
    return blocks


def _table_record(table: Table, writer: FormulaWriter) -> dict[str, _Json]:
    if isinstance(table, np.ndarray):
        return {"floats": floats_record(table)}
    return writer.ratios(table)


def _read_effects(
    record: Mapping[str, _Json], names: tuple[str, ...], limits: Sequence[Limit], reader: FormulaReader
) -> Effects:
    indices = {index: list(map(reader.value, values)) for index, values in record["indices"].items()}
    intervals = {index: _read_intervals(rows) for index, rows in record["intervals"].items()}

    require(len(names) > 0 and _REQUIRED_INDICES <= indices.keys() <= INDICES.keys(), "an index is missing")
    for values in indices.values():
        require(len(values) == len(names), "an index has the wrong length")
    for index, ends in intervals.items():
        require(index in indices and ends.shape == (len(names), 2), "an interval is wrong")
    require(set(record["exogenous"]) <= set(names), "an exogenous input is unknown")

    game = None
    if record["game"] is not None:
        # The indices are stored after their limits, but the game before them.
        game = _read_game(record["game"], names, reader)
        for limit in limits:
            game = LimitGame(game, limit)

    return Effects(
        names=names,
        indices=indices,
        variance=reader.value(record["variance"]),
        exogenous=_read_texts(record["exogenous"]),
        game=game,
        intervals=intervals,
        evaluations=finite(record["evaluations"]),
        notes=_read_texts(record["notes"]),
        diagnostics=dict(record["diagnostics"]),
        label=read_label(record["label"]),
    )


def _read_intervals(rows: _Json) -> np.ndarray:
    """The low and the high end for each player."""
    return np.array([list(map(finite, ends)) for ends in rows], dtype=float)


def _read_limits(stored: _Json, study: Study | None, reader: FormulaReader) -> tuple[Limit, ...]:
    limits = tuple(
        Limit(reader.formula(symbol), reader.formula(value), tuple(sides)) for symbol, value, sides in stored
    )
    for limit in limits:
        is_parameter = study is not None and limit.symbol in study.known_parameters.values()
        require(is_parameter and limit.sides in _VALID_SIDES, "a limit is wrong")
    return limits


def _read_game(blocks: Sequence[dict[str, _Json]], names: Sequence[str], reader: FormulaReader) -> Game:
    """The game of closed indices: the sum of the duals of the stored blocks."""
    stored_players = sorted(player for block in blocks for player in block["players"])
    require(stored_players == list(range(len(names))), "the game has other players")
    parts = []
    for block, totals in zip(blocks, _read_tables(blocks, reader), strict=True):
        players = block["players"]
        # There is a value for each coalition, and that of the empty one is 0.
        require(len(totals) == 2 ** len(players) and not totals[0], "the game has the wrong size")
        game = Game.of_table(totals, (names[player] for player in players)).dual()
        parts.append((players, game))
    if len(parts) == 1:
        return game
    return SumGame(parts, names)


def _read_tables(blocks: Sequence[dict[str, _Json]], reader: FormulaReader) -> Sequence[Table]:
    """The table of each block. Either all hold floats, or all hold formulas."""
    if "floats" not in blocks[0]:
        return reader.tables(blocks)
    return [read_floats(block["floats"], "the game") for block in blocks]


def _read_texts(items: _Json) -> tuple[str, ...]:
    require(isinstance(items, list | tuple) and all(isinstance(item, str) for item in items), "a name is not text")
    return tuple(items)
