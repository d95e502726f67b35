"""Estimates from a table of runs."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from pme_nb.estimators.given_data.methods import METHODS, DataMethodName
from pme_nb.estimators.neighbours.effects import DEFAULT_K, Scale
from pme_nb.io.tables.checks import doubts_about
from pme_nb.io.tables.cleaning import to_dataset
from pme_nb.io.tables.sources import read_source
from pme_nb.laws.law import LawLike
from pme_nb.models.attempts import FailurePolicy, MissingCodes
from pme_nb.models.players import players_of
from pme_nb.models.targets import with_all_targets
from pme_nb.results.result import Result
from pme_nb.support.arguments import checked_level, checked_method, checked_seed, checks_keywords
from pme_nb.support.doubts import warn_of_doubts
from pme_nb.support.errors import PMEError
from pme_nb.support.types import GroupsLike, PathLike, SeedLike
from pme_nb.surrogates.protocols import ScikitRegressor


@checks_keywords
def from_data(
    data: pd.DataFrame | dict[Any, ArrayLike] | ArrayLike | PathLike,
    target: Hashable | list[Hashable] | ArrayLike | pd.DataFrame | PathLike,
    *,
    method: DataMethodName = "auto",
    columns: Iterable[Hashable] | None = None,
    exclude: Iterable[Hashable] | None = None,
    categorical: Iterable[Hashable] = (),
    weights: Hashable | ArrayLike | None = None,
    missing: MissingCodes = (),
    groups: GroupsLike | None = None,
    level: float = 0.95,
    seed: SeedLike | None = None,
    progress: bool = True,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    resamples: int | None = None,
    k: int = DEFAULT_K,
    scale: Scale = "standard",
    noise: bool = False,
    regressor: ScikitRegressor | None = None,
    inputs: LawLike | None = None,
) -> Result:
    """Estimate Shapley effects and PME from a table of runs, with no model to call.

    Parameters
    ----------
    data : DataFrame, dict, array_like or path
        The table, with a row for each run: a data frame (pandas, polars, Arrow or any other that narwhals knows), a
        dict of columns, a two-dimensional array whose columns are then named x1, x2, ..., or the path of a CSV, TSV,
        xlsx, Parquet, Stata or .npy file, which may be compressed. The named levels of a MultiIndex are columns too.
        Rows with missing values are left out.
    target : str, list of str, array_like, DataFrame or path
        The name of the output's column, or a vector with the output of each row. For several outputs, a list of
        names, or an (n, m) array, a data frame or a dict of columns. A pandas target is matched to a pandas table by
        row label, and refused where the labels leave the match in doubt. It may also be a file of outputs alone, and
        then neither file needs a header. Two words, such as Yes and No, count as 1 and 0.
    method : {"auto", "surrogate", "linear", "knn", "orderings", "logistic"}, default "auto"
        The estimator.

        - "auto" takes "linear", unless "surrogate" or "knn" (with ``noise=True``) predicts clearly better out of
          sample. The result's `method` names the choice, which is the same for all outputs.
        - "surrogate" fits a regressor and a law of the inputs, and estimates the indices of that pair. Past 16
          inputs, it first selects the active ones.
        - "linear" gives LMG and PMVD, the Shapley effects and PME of a least-squares fit [2]_.
        - "knn" estimates conditional variances from nearest neighbours [1]_.
        - "orderings" estimates LMG and PMVD from sampled orderings, where there are too many subsets to list.
        - "logistic" gives LMG and PMVD of a logistic regression, for a target of two values.
    columns : iterable of str, optional
        The input columns. By default, all columns but the target and identifiers.
    exclude : str or iterable of str, optional
        Columns that are no inputs.
    categorical : iterable of str, optional
        Columns whose numbers are only codes. Columns of text are categorical in any case.
    weights : str or array_like, optional
        A column or a vector that says how much of the population each row stands for. Whole numbers give the same
        indices as repeating the rows. The intervals still count each row once, unless every input has few levels.
    missing : float or list of float, optional
        Codes such as -999 that count as missing values, in the inputs and the targets alike.
    groups : dict or list of lists, optional
        Inputs that play as one: a dict from each group's name to its inputs, or a list of lists of inputs.
    level : float, default 0.95
        The confidence level of the intervals.
    seed : int or numpy.random.Generator, optional
        The seed of all random draws. By default a fresh one is drawn, which the result records.
    progress : bool, default True
        Whether to show a progress bar.
    sheet : str, optional
        The sheet of an xlsx file. By default, the one that holds a table or names the target.
    encoding : str, optional
        The encoding of a text file. By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark of a file. By default it is detected.
    resamples : int, optional
        How many resamples of the rows the intervals rest on: at least 2, or 0 for no intervals. The default is
        400 for "linear", 200 for "logistic", 100 for "knn" and "orderings", and 8 for "surrogate".
    k : int, default 6
        For "knn", the size of a neighbourhood, which counts the row itself.
    scale : {"standard", None}, default "standard"
        For "knn", whether distances are measured in standardized columns, or with None in their own units.
    noise : bool, default False
        For "knn", whether to take the variance that is left given all inputs as noise, and give it to no input.
        The indices then sum to less than 1.
    regressor : scikit-learn regressor, optional
        For "surrogate", the model to fit. It is cloned, never changed. The default is a Gaussian process, or
        boosted trees if they predict clearly better.
    inputs : input law, optional
        For "surrogate", the known law of the input columns. By default a law is fitted to the table.

    Returns
    -------
    Result
        The indices and their intervals. Its `notes` say what was left out and how far to trust the rest, and its
        `diagnostics` hold figures of the fit, such as the out-of-sample Q² under "q2". With several outputs, these
        are the indices of the summed game, and `outputs` holds the result of each.

    Raises
    ------
    PMEError
        If the table cannot be read or cannot support the method, or if an option that the method lacks is given
        a value other than its default.

    Warns
    -----
    UserWarning
        If a column holds a code such as -999, if an input is a function of the target or of other inputs, or if a
        surrogate's law fits poorly. With "auto", also if even the best method predicts poorly, or if the rows are few
        for the number of inputs.

    Notes
    -----
    The indices of "linear" and "orderings" sum to the R² of the fit. Those of "surrogate" are shares of the
    variance of the fitted model, so they sum to 1 however noisy the output is. Those of "logistic" sum to
    McFadden's R².

    An input is called exogenous only where the rows bound its PME below 0.01. Its interval then runs from 0 to that
    bound. `Result.plot_diagnostics` shows how well the model and the law fit.

    Several outputs share one set of rows, so a row that lacks any of them is left out for all. The summed game adds
    their variances, and an output in large units weighs more.

    References
    ----------
    .. [1] B. Broto, F. Bachoc and M. Depecker, "Variance reduction for estimation of Shapley effects and
       adaptation to unknown input distribution", SIAM/ASA Journal on Uncertainty Quantification 8(2), 2020.
    .. [2] U. Grömping, "Estimators of relative importance in linear regression based on variance decomposition",
       The American Statistician 61(2), 2007.

    Examples
    --------
    An output that is linear in two of three columns:

    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(100, 3))
    >>> y = x[:, 0] + 2 * x[:, 1]
    >>> result = from_data(x, y, seed=0)
    >>> result.method, result.exogenous
    ('linear', ('x3',))

    A chosen method, with two inputs as one player and no intervals:

    >>> from_data(x, y, method="linear", groups={"both": ["x1", "x2"]}, resamples=0).pme.round(3).to_dict()
    {'both': 1.0, 'x3': 0.0}

    Two outputs, each with its own result:

    >>> both = from_data(x, {"y": y, "z": x[:, 0] - x[:, 2]}, seed=0)
    >>> both.exogenous, both.outputs["z"].exogenous
    ((), ('x2',))
    """
    options = _without_defaults(resamples=resamples, k=k, scale=scale, noise=noise, regressor=regressor, inputs=inputs)
    estimator = checked_method(method, {name: entry.estimator for name, entry in METHODS.items()}, options)
    level = checked_level(level)
    seed = checked_seed(seed)
    codes = FailurePolicy.of("skip", missing).codes

    table, target, reading_notes = read_source(data, target, sheet, encoding, decimal)
    dataset, cleaning_notes = to_dataset(
        table.frame,
        target,
        columns,
        categorical,
        labelled=table.labelled,
        missing=codes,
        exclude=exclude,
        weights=weights,
    )
    labels = dataset.labels
    with _adding_to_errors(cleaning_notes):
        players = players_of(dataset.names, groups)
    cleaning_notes += doubts_about(dataset, players)
    dataset = dataset.without_constant_targets()
    dataset, notes_on_weights = dataset.with_counts_as_rows()
    cleaning_notes += notes_on_weights
    if METHODS[method].merges_copied_rows:
        dataset, notes_on_copies = dataset.with_copies_as_weights()
        cleaning_notes += notes_on_copies
    if dataset.settings < len(dataset.y):
        cleaning_notes.append(f"Some rows are replicates: the inputs take {dataset.settings:,} different settings.")

    with _adding_to_errors(cleaning_notes):
        effects = estimator(dataset, players, level, seed, progress, **options)
    effects = replace(effects, evaluations=len(dataset.y), notes=(*reading_notes, *cleaning_notes, *effects.notes))
    effects = with_all_targets(effects, labels)
    warn_of_doubts(effects.notes)
    method_used = effects.diagnostics.get("method", method)
    return Result(effects, method_used, seed, level if effects.intervals else None)


@contextmanager
def _adding_to_errors(notes: list[str]) -> Iterator[None]:
    """Repeat the notes in an error, because what was left out or doubted is often its cause."""
    try:
        yield
    except PMEError as error:
        raise type(error)(" ".join([str(error), *notes])) from error.__cause__


def _without_defaults(**options: object) -> dict[str, object]:
    """The options whose values differ from their defaults in `from_data`. Only these must suit the method."""
    parameters = inspect.signature(from_data).parameters
    given = {}
    for name, value in options.items():
        default = parameters[name].default
        # Types are compared first, because `==` on an array gives no single truth value.
        if type(value) is not type(default) or value != default:
            given[name] = value
    return given
