"""Estimates for a simulator that runs outside Python."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pme_nb.api.input_laws import read_law, with_notes_of_law
from pme_nb.estimators.sampling.analysis import analyse
from pme_nb.estimators.sampling.methods import SamplingMethod, choose_plans
from pme_nb.estimators.sampling.plan import MethodPlan, Plan
from pme_nb.estimators.sampling.repeats import with_spare_runs_as_repeats
from pme_nb.execution.failures import FailureLog
from pme_nb.execution.runner import LARGEST_OUTPUT
from pme_nb.io import designs
from pme_nb.io.design_outputs import match_outputs
from pme_nb.io.design_rows import all_rows, describe_design_run
from pme_nb.io.files import to_path
from pme_nb.io.output_tables import ColumnsLike, OutputsLike, to_tables
from pme_nb.io.repeated_inputs import check_repeated_inputs
from pme_nb.laws.law import InputLaw, LawLike
from pme_nb.models.attempts import FailurePolicy, MissingCodes, OnFailure
from pme_nb.models.outputs import Outputs
from pme_nb.models.study import numeric_study
from pme_nb.results.result import Result
from pme_nb.support.arguments import as_list, checked_budget, checked_flag, checked_level, checked_seed, checks_keywords
from pme_nb.support.doubts import warn_of_doubts
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.types import GroupsLike, ParameterValues, PathLike, SeedLike
from pme_nb.symbolic.names import symbols_of

# A design needs only the law and the players of a study, so a constant stands in for the simulator.
_PLACEHOLDER_MODEL = "0"


@checks_keywords
def write_design(
    path: PathLike,
    inputs: LawLike | pd.DataFrame,
    *,
    budget: int | float,
    method: SamplingMethod | None = None,
    params: ParameterValues | None = None,
    groups: GroupsLike | None = None,
    seed: SeedLike | None = None,
    overwrite: bool = False,
    noise: bool = False,
    n_v: int | None = None,
    n_o: int | None = None,
    n_i: int | None = None,
) -> int:
    """Write the rows that `estimate` would give a function to a CSV file, for a simulator outside Python.

    Parameters
    ----------
    path : str or path-like
        The CSV file. Its first column is `run_id`, and the others are the inputs, with integers and labels as such.
        The plan, which `read_outputs` needs, goes beside it to ``<path>.plan.json``.
    inputs : law or DataFrame
        The law of the inputs, as for `estimate`.
    budget : int
        The most rows to write. Up to 32 that the method leaves unused repeat earlier rows under ids of their own, so
        that `read_outputs` can notice a random simulator. A power of two may leave none, so add 32 to it.
        There are no repeats with "surrogate".
    method : {"pick-freeze", "surrogate", "double-mc", "orderings"}, optional
        The estimator, as for `estimate`. By default it is "pick-freeze" where the budget and the number of players
        allow that, and otherwise one that works; the result's notes then say which. "surrogate" takes about 5 runs an
        input or more. All rows are written at once, so nothing is screened out first. For nearest neighbours, run any
        sample and call `from_data`.
    params : dict, optional
        A value for each parameter of the law, by name.
    groups : dict or list of lists, optional
        Inputs that count as one player, such as ``{"lengths": ["x1", "x2"]}``. Other inputs play alone.
    seed : int or numpy.random.Generator, optional
        The seed of the rows. By default it is a fresh one. The plan records it.
    overwrite : bool, default False
        Whether to replace a design or a plan that exists. The outputs of the old design can then not be read.
    noise : bool, default False
        Whether the simulator is random, as for `estimate`. The plan records it.
    n_v : int, optional
        For "double-mc" only: the runs that estimate the variance of the output.
    n_o : int, optional
        For "double-mc" only: the outer draws for each coalition.
    n_i : int, optional
        For "double-mc" only: the inner draws for each outer draw.

    Returns
    -------
    int
        The number of rows written.

    Raises
    ------
    PMEError
        If an argument is invalid, the budget is too small, or the files exist or cannot be written.

    See Also
    --------
    read_outputs : The result, once the rows have been run.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from pme_nb import Gaussian
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_design(Path(folder, "design.csv"), Gaussian(["a", "b"], corr=0.5), budget=1_024, seed=0)
    ...     sorted(file.name for file in Path(folder).iterdir())
    1024
    ['design.csv', 'design.csv.plan.json']
    """
    noise = checked_flag(noise, "noise")
    study = numeric_study(_PLACEHOLDER_MODEL, read_law(inputs), groups, params)
    path = to_path(path)
    designs.check_writable(path, overwrite)
    most_runs = checked_budget(budget)
    options = {"n_v": n_v, "n_o": n_o, "n_i": n_i, "noise": noise}
    choice = choose_plans(method, most_runs, study.law, study.players, checked_seed(seed), portable=True, **options)
    chosen = choice.plans[0]
    assert isinstance(chosen, MethodPlan)
    plan: Plan = chosen if chosen.extendable else with_spare_runs_as_repeats(chosen, most_runs)
    designs.write(path, plan, study.law, choice.notes)
    return plan.runs


def read_outputs(
    design: PathLike,
    outputs: OutputsLike | Sequence[OutputsLike],
    *,
    column: ColumnsLike | None = None,
    decimal: str | None = None,
    level: float = 0.95,
    on_failure: OnFailure = "raise",
    missing: MissingCodes | None = None,
    inputs: LawLike | pd.DataFrame | None = None,
) -> Result:
    """Estimate the indices from the outputs of a design, which may come in any order and in any number of parts.

    Parameters
    ----------
    design : str or path-like
        The path that was given to `write_design`, or that of its plan. Only the plan has to exist. If the CSV file
        does too, any inputs that the outputs repeat are checked against it.
    outputs : str, path-like, DataFrame, Series, dict, or a list of these
        A file or a data frame with a `run_id` column and the outputs, or a dict or Series by id, of numbers, vectors
        or dicts. A failed run counts as missing, so another part may hold its rerun.
    column : str or list, optional
        The name of the output's column, or a list of names for several outputs. Names that are given as numbers are
        the times of a series. It is needed if several columns hold neither ids nor inputs, except in a data frame
        without any inputs, all of whose columns are outputs.
    decimal : {".", ","}, optional
        The decimal mark of the files, where they leave it open.
    level : float, default 0.95
        The confidence level of the intervals.
    on_failure : {"raise", "skip"}, default "raise"
        What to do if a run is absent, or if any of its outputs is not a finite number or is a `missing` code. Skipped
        runs are counted in ``diagnostics["failed"]``. If the design's CSV file exists, it is tested whether they
        cluster in some inputs.
    missing : float or list of float, optional
        Outputs that mark a failed run, such as ``-999``. Text that is no number always does.
    inputs : law or DataFrame, optional
        The law that was given to `write_design`, with numbers in place of its parameters. It is needed only for
        "surrogate", and only if the plan could not store the law, which holds for a data frame or your own object.

    Returns
    -------
    Result
        The indices with their intervals, by the method of the design.

    Raises
    ------
    PMEError
        If runs are missing and are not to be skipped, ids are not the design's, one id has different outputs, or
        repeated inputs differ from the design's. The message lists the first such ids.

    Warns
    -----
    UserWarning
        If the simulator is random, if failed runs cluster in some inputs, or if a few runs or a code such as -9999
        carry most of the variance. The result's `notes` say the same.

    See Also
    --------
    write_design : Write the rows to run.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import pandas as pd
    >>> from pme_nb import Gaussian
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     design = Path(folder, "design.csv")
    ...     runs = write_design(design, Gaussian(["a", "b"], corr=0.5), budget=1_024, seed=0)
    ...     rows = pd.read_csv(design, index_col="run_id")
    ...     result = read_outputs(design, rows["a"] ** 2)
    >>> result.exogenous
    ('b',)
    """
    level = checked_level(level)
    policy = FailurePolicy.of(on_failure, _numeric_codes(missing))
    path = to_path(design)
    stored = designs.read(path, None if inputs is None else _law_without_parameters(inputs))
    tables = to_tables(outputs, decimal)
    runs, notes = match_outputs(stored, tables, column, policy)
    check_repeated_inputs(path, stored, tables, column)
    describe_run = partial(describe_design_run, path, stored)
    _check_sizes(runs.outputs, describe_run)

    failures = FailureLog(stored.types, describe_run)
    if runs.failed.any():
        failures.add(0, all_rows(path, stored), runs)
    with failures.explaining_errors():
        effects = analyse(stored.plan, iter([runs.outputs]), level, describe_run)
    if policy.skip:
        effects = failures.reported_in(effects)
    effects = replace(effects, notes=(*notes, *stored.notes, *effects.notes))
    if stored.law is not None:
        effects = with_notes_of_law(effects, stored.law)
    warn_of_doubts(effects.notes)
    return Result(effects, stored.plan.method, stored.plan.seed, level)


def _numeric_codes(missing: object) -> list[object]:
    """A code may be given as the text of a file. Text that is no number marks a failure anyway."""
    codes = [] if missing is None else as_list(missing)
    return [pd.to_numeric(code, errors="coerce") if isinstance(code, str) else code for code in codes]


def _law_without_parameters(inputs: LawLike | pd.DataFrame) -> InputLaw:
    law = read_law(inputs)
    parameters = symbols_of(law.formulas)
    if parameters:
        raise PMEError(f"Give inputs with the design's numbers in place of its parameters: {listing(parameters)}.")
    return law


def _check_sizes(outputs: Outputs, describe_run: Callable[[int], str]) -> None:
    run, column = np.unravel_index(np.nanargmax(np.abs(outputs.values)), outputs.values.shape)
    largest = outputs.values[run, column]
    if abs(largest) > LARGEST_OUTPUT:
        raise PMEError(
            f"The output {largest:g} of {describe_run(int(run))} is too large to be squared. Rescale the outputs, "
            "or pass it as missing= if it marks a failure."
        )
