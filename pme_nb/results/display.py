"""A result as text, as HTML and as a LaTeX table."""

from collections.abc import Callable, Sequence
from functools import partial

from pme_nb.closed_form.parameter_limits import Limit
from pme_nb.games.effects import INDICES, Effects
from pme_nb.results import formatting
from pme_nb.results.formatting import Value
from pme_nb.results.frames import headline_indices, sum_label
from pme_nb.results.where import shorten_effects
from pme_nb.support.errors import listing
from pme_nb.support.front_end import is_for_plain_page
from pme_nb.support.markup import html_math, html_table, html_text, latex_text, text_table
from pme_nb.symbolic import typeset
from pme_nb.symbolic.ranges import ValidRange

# A result that is only displayed is cut to about a screenful of inputs.
_MAX_ROWS = 40

# A text table with a row of this many characters is likely to wrap, so each value gets a line of its own instead.
_MAX_ROW_WIDTH = 90

_ADVICE_ON_PARTS = "to_text() and to_latex() have all"

# At an end of the valid range the PME can jump, or the law can cease to exist. Only deriving again tells.
_ADVICE_ON_ENDS = "at an end, use subs() rather than the formulas"
_WARNING_ON_ENDS = "at an end, the formulas may not hold"


def title_of(effects: Effects, method: str, level: float | None, limits: Sequence[Limit]) -> str:
    """The line above the table, which says how the indices were found, and for which output."""
    subject = ""
    if effects.outputs:
        subject = f" for the {sum_label(effects)}"
    elif effects.is_one_of_several:
        subject = f" for the output {effects.label!r}"
    if method == "exact":
        return f"Exact indices{subject}, in the limit {listing(limits)}" if limits else f"Exact indices{subject}"
    title = f"Estimate ({method}, n = {effects.evaluations:,})" if effects.evaluations else f"Estimate ({method})"
    title += subject
    if level:
        title += f", with {100 * level:g}% intervals"
    return title


def as_text(effects: Effects, title: str, valid_range: ValidRange, in_full: bool = False) -> str:
    """A result for a terminal. Unless `in_full`, long tables and long lists of parts are cut short."""
    indices = _indices_that_fit(effects)
    effects, where = shorten_effects(effects, indices, _row_count(effects, in_full), in_full, parameters=valid_range)
    where = where.explaining(filter(formatting.is_written_exactly, [*_values(effects, indices), effects.variance]))
    header, rows = _table(effects, indices, str, formatting.text, in_full)
    lines = [title]
    widest_row = max(len("".join(row)) for row in rows)
    if widest_row < _MAX_ROW_WIDTH:
        lines.append(text_table(header, rows))
    else:
        lines += _one_value_a_line(header, rows)
    lines.append(f"Variance: {formatting.text(effects.variance)}")
    lines += where.text_lines(_ADVICE_ON_PARTS)
    if valid_range.conditions:
        lines.append(_validity(valid_range.describe()))
    lines += _remarks(effects, in_full)
    return "\n".join(lines)


def as_html(effects: Effects, title: str, valid_range: ValidRange) -> str:
    """A result for Jupyter, with long tables and long lists of parts cut short."""
    indices = _indices_that_fit(effects)
    effects, where = shorten_effects(effects, indices, _row_count(effects, False), False, parameters=valid_range)
    where = where.explaining(filter(formatting.is_written_exactly, [*_values(effects, indices), effects.variance]))
    format_value = partial(formatting.html, beside_e=where.beside_e)
    footer_lines = [f"Variance: {format_value(effects.variance)}{where.html(_ADVICE_ON_PARTS)}"]
    if valid_range.conditions:
        footer_lines.append(_validity([html_math(line) for line in valid_range.describe(typeset.latex, r"\le")]))
    footer_lines += [html_text(remark) for remark in _remarks(effects, in_full=False)]
    footer = "".join(f'<div style="margin:4px 0">{line}</div>' for line in footer_lines)
    header, rows = _table(effects, indices, html_text, format_value, in_full=False)
    return f"<div><b>{html_text(title)}</b>{html_table(header, rows)}{footer}</div>"


def as_latex(effects: Effects, indices: Sequence[str]) -> str:
    """A booktabs table with a column for each of `indices`, followed by the parts of any long formulas."""
    effects, where = shorten_effects(effects, indices, len(effects.names), in_full=True, with_variance=False)
    where = where.explaining(filter(formatting.is_formula, _values(effects, indices)))
    format_value = partial(formatting.latex, beside_e=where.beside_e)
    header, rows = _table(effects, indices, latex_text, format_value, in_full=True)
    lines = [" & ".join(row) + r" \\" for row in rows]
    # Fractions are tall, and those of neighbouring rows would touch.
    has_fractions = any(r"\frac" in line for line in lines)
    between_rows = " \\addlinespace\n" if has_fractions else "\n"
    alignment = "l" + "c" * len(indices)
    return "\n".join(
        [
            r"\begin{tabular}{" + alignment + "}",
            r"\toprule",
            *_latex_subject(effects, len(header)),
            " & ".join(header) + r" \\",
            r"\midrule",
            between_rows.join(lines),
            r"\bottomrule",
            r"\end{tabular}",
            *where.latex_paragraphs(),
        ]
    )


def _latex_subject(effects: Effects, column_count: int) -> list[str]:
    """The lines above a table's header that say which output it is about, if the model has several."""
    if effects.outputs:
        subject = sum_label(effects).capitalize()
        comment = ["% For one output, use result.outputs[label].to_latex()."]
    elif effects.is_one_of_several:
        subject = f"Output {effects.label}"
        comment = []
    else:
        return []
    return [*comment, rf"\multicolumn{{{column_count}}}{{l}}{{{latex_text(subject)}}} \\", r"\midrule"]


def _validity(inequalities: Sequence[str]) -> str:
    if not inequalities:
        return "Valid for: all real values"
    return f"Valid for: {', '.join(inequalities)} ({_WARNING_ON_ENDS if is_for_plain_page() else _ADVICE_ON_ENDS})"


def _values(effects: Effects, indices: Sequence[str]) -> list[Value]:
    return [value for index in indices for value in effects.indices[index]]


def _indices_that_fit(effects: Effects) -> list[str]:
    """Bare floats leave room for all four indices. Exact values and intervals leave room for the headline ones."""
    are_floats = all(isinstance(value, float) for value in effects.indices["shapley"])
    if are_floats and not effects.intervals:
        return [index for index in INDICES if index in effects.indices]
    return headline_indices(effects)


def _row_count(effects: Effects, in_full: bool) -> int:
    return len(effects.names) if in_full else min(len(effects.names), _MAX_ROWS)


def _table(
    effects: Effects,
    indices: Sequence[str],
    format_name: Callable[[str], str],
    format_value: Callable[[Value], str],
    in_full: bool,
) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table with a row for each input."""
    header = ["Input"] + [INDICES[index] for index in indices]
    names = effects.names[: _row_count(effects, in_full)]
    rows = []
    for player, name in enumerate(names):
        cells = [_cell(effects, index, player, format_value) for index in indices]
        rows.append([format_name(name), *cells])
    return header, rows


def _cell(effects: Effects, index: str, player: int, format_value: Callable[[Value], str]) -> str:
    """One value, followed by its interval if that is more than a point."""
    cell = format_value(effects.indices[index][player])
    if index in effects.intervals:
        low, high = effects.intervals[index][player]
        if low != high:
            cell += f" [{format_value(low)}, {format_value(high)}]"
    return cell


def _one_value_a_line(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """A table as lines such as `PME[x1] = ...`, one index after the other."""
    lines = []
    for column in range(1, len(header)):
        lines += [f"{header[column]}[{row[0]}] = {row[column]}" for row in rows]
    return lines


def _remarks(effects: Effects, in_full: bool) -> list[str]:
    """The last lines below the table, as plain text."""
    remarks = []
    if effects.exogenous:
        remarks.append(f"Exogenous: {listing(effects.exogenous)}")
    if not in_full and len(effects.names) > _MAX_ROWS:
        remarks.append(f"The first {_MAX_ROWS} of {len(effects.names):,} inputs are shown; to_frame() has all.")
    if effects.outputs:
        labels = list(map(repr, effects.outputs))
        remarks.append(f"Outputs: {listing(labels)}. Each has its own indices, as in .outputs[{labels[0]}].")
    remarks += [f"Note: {note}" for note in effects.notes]
    return remarks
