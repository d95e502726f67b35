"""Results side by side, with their errors against a reference."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pme_nb.games.effects import HEADLINE, INDICES, Effects
from pme_nb.games.outputs import are_positions
from pme_nb.results.answers import Answer, to_result
from pme_nb.results.formatting import decimal
from pme_nb.results.frames import sum_label
from pme_nb.results.outputs import ByOutput
from pme_nb.results.result import Result
from pme_nb.support.arguments import checked_list
from pme_nb.support.doubts import warn_of_doubts
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.markup import html_table, html_text, text_table
from pme_nb.support.types import OutputLabel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# An interval that misses the reference only by rounding error still counts as covering it.
_COVERAGE_TOLERANCE = 1e-12


def compare(reference: Answer, *others: Answer, labels: Sequence[str] | None = None) -> Comparison:
    """Set the Shapley effects and PME of some results beside those of a reference.

    Parameters
    ----------
    reference : Result, Game or dict
        The result that errors are measured against, usually an exact one.
    *others : Result, Game or dict
        One or more results with the same inputs as the reference, in any order. Several outputs are matched by
        label, or in order where one side has only positions. The answer of your own estimator may also be a `Game` of
        closed indices, or a dict such as ``{"shapley": [...], "pme": [...]}``, with keys as in `Result.to_frame`.
        Values without names follow the order of the inputs. With several outputs, they stand for the sum.
    labels : sequence of str, optional
        A different name for each result, the reference's first. By default, the names of their methods, numbered where
        they repeat.

    Returns
    -------
    Comparison
        A table of the values, errors and intervals, with `to_frame`, `errors` and `plot`. With several outputs, it
        is that of their sums, and its `outputs` has one for each output.

    Raises
    ------
    PMEError
        If there is no other result, a parameter has no value, the inputs or outputs differ, or the labels do not fit.

    Examples
    --------
    >>> from pme_nb import cases, compare, estimate, exact
    >>> truth = exact(*cases.shapley_joke).subs({"rho": 0.5})
    >>> noisy = estimate(*cases.shapley_joke, params={"rho": 0.5}, seed=0)
    >>> compare(truth, noisy).errors.round(2)
                 rmse  largest
    pick-freeze   0.0      0.0
    >>> compare(truth, {"shapley": [0.9, 0.1]}, labels=["exact", "mine"]).errors
           rmse  largest
    mine  0.025    0.025
    """
    if not others:
        raise PMEError("compare takes a reference result and at least one other.")
    results = _to_results([reference, *others])
    for result in results:
        _check_comparable(result, results[0])

    if labels is None:
        labels = _number_repeats(result.method for result in results)
    names = [str(label) for label in checked_list(labels, "labels", "a list with a name for each result")]
    if len(names) != len(results) or len(set(names)) != len(names):
        raise PMEError(f"Give {len(results)} different labels, the reference's first.")

    return Comparison(dict(zip(names, results, strict=True)))


@dataclass(frozen=True, repr=False)
class Comparison:
    """Results beside a reference, as `compare` returns them. The constructor is private.

    It displays as a table of values and errors, in which a star marks each interval that misses the reference.

    Attributes
    ----------
    errors : pandas.DataFrame
        The root-mean-square error and the largest error of each result.
    outputs : Mapping
        The comparison of each output, by the reference's label for it.

    Examples
    --------
    >>> from pme_nb import Gaussian, compare, exact
    >>> result = exact("x1", Gaussian(["x1", "x2"], corr="rho"))
    >>> compare(result.subs({"rho": 0}), result.subs({"rho": 0.5}), labels=["independent", "correlated"])
    Index    Input  independent  correlated  error
    Shapley  x1     1.0000       0.8750      -0.1250
    Shapley  x2     0            0.1250      +0.1250
    PME      x1     1.0000       1.0000      0
    PME      x2     0            0           0
    correlated: root-mean-square error 0.088, largest 0.12
    """

    _results: Mapping[str, Result]  # by label, with the reference first

    @property
    def _reference(self) -> Result:
        return next(iter(self._results.values()))

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        """Each result's table in floats, with its inputs in the reference's order."""
        input_order = list(self._reference._effects.names)
        return {label: result.to_frame().map(float).loc[input_order] for label, result in self._results.items()}

    @cached_property
    def outputs(self) -> Mapping[OutputLabel, Comparison]:
        """The `Comparison` of each output, as a read-only mapping by the reference's label for it.

        With several outputs, the other members describe their sums. A single output has one entry.
        """
        return ByOutput(self._reference.outputs, self._of_output)

    @cached_property
    def _own_labels(self) -> dict[str, dict[OutputLabel, OutputLabel]]:
        return {name: _matched_outputs(result, self._reference) for name, result in self._results.items()}

    def _of_output(self, label: OutputLabel) -> Comparison:
        if len(self.outputs) == 1:
            return self
        return Comparison({name: each.outputs[self._own_labels[name][label]] for name, each in self._results.items()})

    def __reduce__(self) -> tuple[type[Comparison], tuple[Mapping[str, Result]]]:
        return Comparison, (self._results,)

    def to_frame(self) -> pd.DataFrame:
        """Collect every value and its error in one long table.

        Returns
        -------
        pandas.DataFrame
            A row for each `result` other than the reference, each `index` ("shapley" and "pme") and each `input`. The
            columns are `value`, `reference`, `error` (the value less the reference), the ends `low` and `high` of the
            confidence interval, and `covered`, which says whether that holds the reference. The last three are missing
            where there is no interval.

        Examples
        --------
        >>> from pme_nb import Gaussian, compare, exact
        >>> result = exact("x1", Gaussian(["x1", "x2"], corr="rho"))
        >>> comparison = compare(result.subs({"rho": 0}), result.subs({"rho": 0.5}), labels=["before", "after"])
        >>> comparison.to_frame()[["value", "reference", "error"]]
                              value  reference  error
        result index   input
        after  shapley x1     0.875        1.0 -0.125
                       x2     0.125        0.0  0.125
               pme     x1     1.000        1.0  0.000
                       x2     0.000        0.0  0.000
        """
        (_, reference), *others = self._frames.items()
        pieces = {}
        for label, frame in others:
            for index in HEADLINE:
                if index in frame and index in reference:
                    pieces[label, index] = _errors_of_index(frame, reference, index)
        return pd.concat(pieces, names=["result", "index", "input"])

    @property
    def errors(self) -> pd.DataFrame:
        """The size of each result's errors, over its Shapley effects and PME together.

        It is a DataFrame with a row for each result other than the reference, and the columns `rmse` (the
        root-mean-square error) and `largest` (the largest absolute error).
        """
        by_result = self.to_frame()["error"].abs().groupby("result", sort=False)
        summary = pd.DataFrame({"rmse": by_result.agg(_root_mean_square), "largest": by_result.max()})
        return summary.rename_axis(None)

    def plot(self) -> Figure:
        """Draw the reference as bars, and the other results as points with their intervals.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, with one panel for the Shapley effects and one for the PME.

        Examples
        --------
        >>> from pme_nb import Gaussian, compare, estimate, exact
        >>> inputs = Gaussian(["x1", "x2"], corr=0.5)
        >>> figure = compare(exact("x1 + 2*x2", inputs), estimate("x1 + 2*x2", inputs, budget=1024, seed=0)).plot()
        >>> [ax.get_title() for ax in figure.axes]
        ['Shapley', 'PME']
        """
        from pme_nb.plots.comparison import comparison_figure

        return comparison_figure(self._frames)

    def _table(self, format_name: Callable[[str], str]) -> tuple[list[str], list[list[str]]]:
        """The header and rows to display: the reference, and then a value and an error for each other result."""
        reference_label, *other_labels = self._frames
        reference = self._frames[reference_label]
        records = self.to_frame().to_dict("index")

        header = ["Index", "Input", format_name(reference_label)]
        for label in other_labels:
            header += [format_name(label), "error"]

        rows = []
        for index in HEADLINE:
            if index not in reference:
                continue
            for name, value in reference[index].items():
                row = [INDICES[index], format_name(str(name)), decimal(value)]
                for label in other_labels:
                    record = records.get((label, index, name))
                    row += ["", ""] if record is None else [_value_cell(record), _error_cell(record)]
                rows.append(row)
        return header, rows

    def _footer(self) -> list[str]:
        lines = []
        for label, row in self.errors.iterrows():
            lines.append(f"{label}: root-mean-square error {row.rmse:.2g}, largest {row.largest:.2g}")
        if not self.to_frame()["covered"].all():
            lines.append("* The interval misses the reference.")
        if len(self.outputs) > 1:
            example = f".outputs[{next(iter(self.outputs))!r}]"
            lines.append(f"This is the {sum_label(self._reference._effects)}. Each has its own table, as in {example}.")
            lines += [self._line_on_worst_output(name) for name in list(self._results)[1:]]
        return lines

    def _line_on_worst_output(self, name: str) -> str:
        """Errors can cancel in the sum, and those of an output with little variance hardly show in it."""
        own_labels = self._own_labels[name]
        errors = {
            label: _largest_error(self._results[name]._effects.outputs[own_labels[label]], reference)
            for label, reference in self._reference._effects.outputs.items()
        }
        worst = max(errors, key=lambda label: errors[label])
        line = f"{name}: largest error in any output {errors[worst]:.2g}, in {worst!r}"
        is_in_order = any(label != own for label, own in own_labels.items())
        return f"{line} (its outputs are matched in order)" if is_in_order else line

    def __repr__(self) -> str:
        return "\n".join([text_table(*self._table(str)), *self._footer()])

    def _repr_html_(self) -> str:
        table = html_table(*self._table(html_text))
        return table + "".join(f"<div>{html_text(line)}</div>" for line in self._footer())


def _to_results(answers: Sequence[Answer]) -> list[Result]:
    given = [answer for answer in answers if isinstance(answer, Result)]
    if len(given) == len(answers):
        return given
    names = (given[0] if given else to_result(answers[0], None))._effects.names
    results = []
    for answer in answers:
        result = to_result(answer, names)
        if not isinstance(answer, Result):
            warn_of_doubts(result.notes)
        results.append(summed(result))
    return results


def summed(result: Result) -> Result:
    """The result without those of its outputs, if it has several. It can be compared with any of one output."""
    return replace(result, _effects=replace(result._effects, outputs={}))


def _check_comparable(result: Result, reference: Result) -> None:
    if result.parameters:
        raise PMEError(f"To compare, give {listing(result.parameters)} a value first, with subs().")
    inputs = result._effects.names
    reference_inputs = reference._effects.names
    if set(inputs) != set(reference_inputs):
        raise PMEError(f"The results have different inputs: {listing(reference_inputs)}; and {listing(inputs)}.")
    if not set(HEADLINE) & result._effects.indices.keys() & reference._effects.indices.keys():
        raise PMEError("One result has only Shapley effects and another only PME, so there is nothing to compare.")
    _matched_outputs(result, reference)


def _matched_outputs(result: Result, reference: Result) -> dict[OutputLabel, OutputLabel]:
    """The result's label for each output of the reference."""
    own = list(result.outputs)
    wanted = list(reference.outputs)
    if set(own) == set(wanted):
        return {label: label for label in wanted}
    if len(own) == len(wanted) and (len(own) == 1 or are_positions(own) or are_positions(wanted)):
        return dict(zip(wanted, own, strict=True))
    raise PMEError(
        f"The results have different outputs: {listing(map(repr, wanted))}; and {listing(map(repr, own))}. "
        "To compare one output, pass result.outputs[label]."
    )


def _largest_error(effects: Effects, reference: Effects) -> float:
    order = [effects.names.index(name) for name in reference.names]
    largest = 0.0
    for index in HEADLINE:
        if index in effects.indices and index in reference.indices:
            values = np.array(effects.indices[index], dtype=float)[order]
            largest = max(largest, np.abs(values - np.array(reference.indices[index], dtype=float)).max())
    return largest


def _number_repeats(labels: Iterable[str]) -> list[str]:
    """Tell equal labels apart.

    >>> _number_repeats(["exact", "knn", "knn"])
    ['exact', 'knn', 'knn 2']
    """
    seen: Counter[str] = Counter()
    numbered = []
    for label in labels:
        seen[label] += 1
        numbered.append(label if seen[label] == 1 else f"{label} {seen[label]}")
    return numbered


def _errors_of_index(frame: pd.DataFrame, reference: pd.DataFrame, index: str) -> pd.DataFrame:
    """The rows of `Comparison.to_frame` for one index of one result."""
    rows = pd.DataFrame({"value": frame[index], "reference": reference[index]})
    rows["error"] = rows["value"] - rows["reference"]
    rows["low"] = frame.get(f"{index}_low", np.nan)
    rows["high"] = frame.get(f"{index}_high", np.nan)
    covered = rows["reference"].between(rows["low"] - _COVERAGE_TOLERANCE, rows["high"] + _COVERAGE_TOLERANCE)
    # The nullable dtype lets a value without an interval be neither covered nor missed.
    rows["covered"] = covered.astype("boolean").mask(rows["low"].isna())
    return rows


def _root_mean_square(errors: pd.Series) -> float:
    return np.sqrt((errors**2).mean())


def _value_cell(record: Mapping[str, float]) -> str:
    cell = decimal(record["value"])
    if record["low"] < record["high"]:  # false also for the NaN ends of a missing interval
        cell += f" [{decimal(record['low'])}, {decimal(record['high'])}]"
    return cell


def _error_cell(record: Mapping[str, float]) -> str:
    cell = "0" if record["error"] == 0 else f"{record['error']:+.4f}"
    if pd.notna(record["covered"]) and not record["covered"]:
        cell += " *"
    return cell
