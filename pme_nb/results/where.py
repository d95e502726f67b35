"""Long formulas as short ones, with a "where" list that defines their parts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import sympy as sp

from pme_nb.closed_form.parameter_limits import LimitGame
from pme_nb.games.effects import Effects
from pme_nb.results.formatting import Value, is_formula
from pme_nb.results.subset_form import Notation, Rule, SubsetForm
from pme_nb.results.where_list import WhereList
from pme_nb.symbolic.names import symbols_of
from pme_nb.symbolic.outline import Outline
from pme_nb.symbolic.parts import Namer, Part, is_long, name_repeats
from pme_nb.symbolic.readable import node_count
from pme_nb.symbolic.shared import Program, SharedFormula
from pme_nb.symbolic.tidy import divided_through, tidy

# A list that is only displayed is cut to about a screenful: this many parts, or the nodes that fill as many lines.
_MOST_PARTS_SHOWN = 40
_MOST_NODES_SHOWN = 1_200

# A subset's variance with more terms is left out of such a list before the time is spent to factor it.
_MOST_TERMS_SHOWN = 500

# In a display, an index with more nodes is given in the subsets' variances, however many of those there are.
_MOST_NODES_OF_AN_INDEX = 400

# Both forms of the indices are written and compared for a block of up to this many players, or 63 subsets.
_MOST_PLAYERS_COMPARED = 6

# An index of one player: a key of `INDICES`, and the player's position.
Cell = tuple[str, int]


@dataclass
class _Draft:
    """Short formulas by any key, and what defines their names. The parts are worked out only as they are read."""

    values: dict[object, Value]
    rules: list[Rule] = field(default_factory=list)
    parts: Iterable[Part] = ()
    least_part_count: int = 0


def shorten_values(
    values: Sequence[Value], namer: Namer, rules: Sequence[Rule] = (), parts: Sequence[Part] = ()
) -> tuple[list[Value], WhereList]:
    """`values` for a display, with the long ones short. `rules` and `parts` define the names that they hold."""
    short, where = _finish(_Draft(dict(enumerate(values)), list(rules), parts), namer, in_full=False)
    return list(short.values()), where


def shorten_effects(
    effects: Effects,
    indices: Sequence[str],
    player_count: int,
    in_full: bool,
    *,
    parameters: Iterable[object] = (),
    with_variance: bool = True,
    only_shared: bool = False,
) -> tuple[Effects, WhereList]:
    """`effects` with short formulas for `indices` of the first `player_count` players, and for the variance.

    Unless `in_full`, the list is cut to about a screenful. With `only_shared`, each formula that can be written out
    stays as it is. No part is named like an input, a symbol of the formulas, or one of `parameters`.
    """
    cells = {(index, player): effects.indices[index][player] for index in indices for player in range(player_count)}
    values: dict[object, Value] = {cell: value for cell, value in cells.items() if is_formula(value)}
    if not values and not is_formula(effects.variance):
        return effects, WhereList(beside_e="e" in effects.names)
    taken = [*effects.names, *map(str, parameters), *symbols_of([*values.values(), effects.variance])]
    taken += _symbols_of_game(effects)
    namer = Namer(taken)
    if only_shared:
        values = {cell: value for cell, value in values.items() if _is_shared(value)}

    draft = _Draft(values)
    if with_variance:
        values["variance"] = effects.variance
    if _has_subsets(effects):
        _write_in_subsets(draft, effects, Notation(namer, len(effects.names)), in_full)
    short, where = _finish(draft, namer, in_full)

    columns = {
        index: [short.get((index, player), value) for player, value in enumerate(column)]
        for index, column in effects.indices.items()
    }
    shortened = replace(effects, indices=columns, variance=short.get("variance", effects.variance))
    return shortened, replace(where, beside_e="e" in taken)


def _has_subsets(effects: Effects) -> bool:
    """Whether the indices follow from an exact game. The limit of a PME is not the PME of the game's limit."""
    is_exact = isinstance(effects.variance, sp.Expr) and not _is_shared(effects.variance)
    return is_exact and effects.game is not None and not isinstance(effects.game, LimitGame)


def _symbols_of_game(effects: Effects) -> list[str]:
    """The parameters in the subsets' variances, some of which may cancel in every index."""
    if effects.game is None or not _has_subsets(effects):
        return []
    return list(symbols_of(effects.game.entry(0).field.atoms))


def _write_in_subsets(draft: _Draft, effects: Effects, notation: Notation, in_full: bool) -> None:
    """Write the long indices in the variances of the subsets, for each block in which that helps."""
    assert effects.game is not None
    forms = []
    for players, game in effects.game.parts:
        cells = [(index, player) for index in effects.indices for player in players]
        long = {cell: draft.values[cell] for cell in cells if cell in draft.values and needs_parts(draft.values[cell])}
        is_needed = any(_cannot_be_shown(value, in_full) for value in long.values())
        if not long or not (is_needed or len(players) <= _MOST_PLAYERS_COMPARED):
            continue
        form = SubsetForm(players, game, effects.variance, notation)
        short = {cell: form.formula(*cell) for cell in long}
        if is_needed or _is_shorter(form, short, long):
            forms.append(form)
            draft.values.update(short.items())
    if not forms:
        return

    most_terms = math.inf if in_full else _MOST_TERMS_SHOWN
    parts = [part for form in forms for part in form.potentials()]
    parts.append(Part(notation.variance, effects.variance))
    draft.rules = [*dict.fromkeys(rule for form in forms for rule in form.rules()), notation.legend()]
    draft.parts = chain(parts, *(form.totals(most_terms) for form in forms))
    draft.least_part_count = len(parts) + sum(form.total_count() for form in forms)
    if is_formula(draft.values.get("variance", 0)):
        draft.values["variance"] = notation.variance


def _is_shared(value: Value) -> bool:
    return isinstance(value, sp.Expr) and bool(value.has(SharedFormula))


def needs_parts(value: Value) -> bool:
    """Whether `value` is a formula that is too long to show in one piece."""
    return is_formula(value) and (is_long(value) or _is_shared(value))


def _cannot_be_shown(formula: sp.Expr, in_full: bool) -> bool:
    return _is_shared(formula) or (not in_full and is_long(formula, _MOST_NODES_OF_AN_INDEX))


def _is_shorter(form: SubsetForm, short: Mapping[Cell, sp.Expr], long: Mapping[Cell, sp.Expr]) -> bool:
    definitions = [part.formula for part in chain(form.potentials(), form.totals(math.inf))]
    return sum(map(node_count, [*short.values(), *definitions])) < sum(map(node_count, long.values()))


def _finish(draft: _Draft, namer: Namer, in_full: bool) -> tuple[dict[object, Value], WhereList]:
    """Outline any shared formulas that are left, name what is repeated, and cut the list unless `in_full`."""
    formulas = {key: value for key, value in draft.values.items() if is_formula(value)}
    if not draft.rules and not any(map(needs_parts, formulas.values())):
        return {**draft.values, **{key: tidy(formula) for key, formula in formulas.items()}}, WhereList()
    outlined, outline_parts = _outlined(list(formulas.values()), namer)
    parts, is_cut = _first_parts(chain(draft.parts, outline_parts), in_full)
    is_cut = is_cut or len(parts) < draft.least_part_count

    definitions = [divided_through(tidy(part.formula)) for part in _without_twins(parts)]
    short, repeats = name_repeats([*map(tidy, outlined), *definitions], namer)
    parts = [Part(part.name, formula) for part, formula in zip(parts, short[len(outlined) :], strict=True)]
    short, parts, repeats = _without_aliases(short[: len(outlined)], parts, repeats)
    repeats, are_repeats_cut = _first_parts(repeats, in_full)
    values = {**draft.values, **dict(zip(formulas, short, strict=True))}
    return values, WhereList(draft.rules, [*parts, *repeats], is_cut or are_repeats_cut)


def _without_aliases(
    formulas: Sequence[sp.Expr], parts: Sequence[Part], repeats: Sequence[Part]
) -> tuple[list[sp.Expr], list[Part], list[Part]]:
    """A part that is just the name of a repeat, as in V = h_1, takes over its definition and its uses."""
    definitions = dict(repeats)
    heirs = {part.formula: part.name for part in reversed(parts) if part.formula in definitions}
    inherited = {heir: definitions[name] for name, heir in heirs.items()}
    return (
        [formula.xreplace(heirs) for formula in formulas],
        [Part(name, inherited.get(name, formula).xreplace(heirs)) for name, formula in parts],
        [Part(name, formula.xreplace(heirs)) for name, formula in repeats if name not in heirs],
    )


def _outlined(formulas: Sequence[sp.Expr], namer: Namer) -> tuple[list[sp.Expr], Iterator[Part]]:
    """`formulas` with each shared one as the last steps of its program, and the parts that those steps use."""
    names = namer.numbered("uvw")
    outlines: dict[tuple[Program, tuple[sp.Expr, ...]], Outline] = {}
    written = {}
    for formula in formulas:
        for shared in sp.ordered(formula.atoms(SharedFormula)):
            key = (shared.program, shared.args)
            if key not in outlines:
                outlines[key] = shared.program.outline(shared.args, names)
            written[shared] = outlines[key].formula(shared.program.outputs[shared.output])
    parts = chain.from_iterable(outline.parts() for outline in outlines.values())
    return [formula.xreplace(written) for formula in formulas], parts


def _first_parts(parts: Iterable[Part], in_full: bool) -> tuple[list[Part], bool]:
    """The parts that fit in a display, or all if `in_full`, and whether any is left out."""
    shown: list[Part] = []
    nodes = 0
    for part in parts:
        if not in_full and (len(shown) == _MOST_PARTS_SHOWN or nodes > _MOST_NODES_SHOWN):
            return shown, True
        shown.append(part)
        nodes += node_count(part.formula)
    return shown, False


def _without_twins(parts: Sequence[Part]) -> list[Part]:
    """`parts`, with each that repeats an earlier one defined by that one's name, as in T_2 = T_1."""
    first_names: dict[sp.Expr, sp.Symbol] = {}
    distinct = []
    for name, formula in parts:
        first_name = first_names.setdefault(formula, name)
        distinct.append(Part(name, formula if first_name == name or formula.is_Atom else first_name))
    return distinct
