"""Estimates for a simulator that runs outside Python."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pme_nb.api.input_laws import read_law
from pme_nb.estimators.sampling.analysis import analyse
from pme_nb.estimators.sampling.methods import SamplingMethod, checked_planner, portable_plans
from pme_nb.estimators.sampling.repeats import with_spare_runs_as_repeats
from pme_nb.execution.runner import LARGEST_OUTPUT
from pme_nb.io import designs
from pme_nb.io.design_outputs import OutputsLike, check_repeated_inputs, match_outputs, to_tables
from pme_nb.io.design_rows import describe_design_run
from pme_nb.io.files import to_path
from pme_nb.laws.law import LawLike
from pme_nb.models.outputs import Outputs
from pme_nb.models.study import numeric_study
from pme_nb.results.result import Result
from pme_nb.support.arguments import checked_budget, checked_level, checked_seed, checks_keywords
from pme_nb.support.doubts import warn_of_doubts
from pme_nb.support.errors import PMEError
from pme_nb.support.types import GroupsLike, ParameterValues, PathLike, SeedLike

# A design needs only the law and the players of a study, so a constant stands in for the simulator.
_PLACEHOLDER_MODEL = "0"


@checks_keywords
def write_design(
    path: PathLike,
    inputs: LawLike,
    *,
    budget: int | float,
    method: SamplingMethod = "pick-freeze",
    params: ParameterValues | None = None,
    groups: GroupsLike | None = None,
    seed: SeedLike | None = None,
    overwrite: bool = False,
    n_v: int | None = None,
    n_o: int | None = None,
    n_i: int | None = None,
) -> int:
    """Write the rows that `estimate` would give a function to a CSV file, for a simulator outside Python.

    Parameters
    ----------
    path : str or path-like
        The CSV file. Its first column is `run_id`, and the others are the inputs. The plan, which `read_outputs`
        needs, goes beside it to ``<path>.plan.json``.
    inputs : law
        The law of the inputs, as for `estimate`.
    budget : int
        The most rows to write. Up to 32 that the method leaves unused repeat earlier rows under ids of their own, so
        that `read_outputs` can notice a random simulator. A power of two may leave none, so add 32 to it.
    method : {"pick-freeze", "double-mc", "orderings"}, default "pick-freeze"
        The estimator, as for `estimate`. For nearest neighbours, run any sample and call `from_data`.
    params : dict, optional
        A value for each parameter of the law, by name.
    groups : dict or list of lists, optional
        Inputs that count as one player, such as ``{"lengths": ["x1", "x2"]}``. Other inputs play alone.
    seed : int or numpy.random.Generator, optional
        The seed of the rows. By default it is a fresh one. The plan records it.
    overwrite : bool, default False
        Whether to replace a design or a plan that exists. The outputs of the old design can then not be read.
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
    make_plan = checked_planner(method, portable_plans(), n_v=n_v, n_o=n_o, n_i=n_i)
    study = numeric_study(_PLACEHOLDER_MODEL, read_law(inputs), groups, params)
    path = to_path(path)
    designs.check_writable(path, overwrite)
    most_runs = checked_budget(budget)
    plan = with_spare_runs_as_repeats(make_plan(most_runs, study.law, study.players, checked_seed(seed)), most_runs)
    designs.write(path, plan, study.law)
    return plan.runs


def read_outputs(
    design: PathLike,
    outputs: OutputsLike | Sequence[OutputsLike],
    *,
    column: str | None = None,
    decimal: str | None = None,
    level: float = 0.95,
) -> Result:
    """Estimate the indices from the outputs of a design, which may come in any order and in any number of parts.

    Parameters
    ----------
    design : str or path-like
        The path that was given to `write_design`, or that of its plan. Only the plan has to exist. If the CSV file
        does too, any inputs that the outputs repeat are checked against it.
    outputs : str, path-like, DataFrame, Series, dict, or a list of these
        A file or a data frame with a `run_id` column and the output, or a dict or Series of outputs by id. A run
        with no finite output counts as missing, so another part may hold its rerun.
    column : str, optional
        The name of the output's column. It is needed if several columns hold neither ids nor inputs.
    decimal : {".", ","}, optional
        The decimal mark of the files, where they leave it open.
    level : float, default 0.95
        The confidence level of the intervals.

    Returns
    -------
    Result
        The indices with their intervals, by the method of the design.

    Raises
    ------
    PMEError
        If runs are missing, ids are not the design's, one id has different outputs, or repeated inputs differ from
        the design's. The message lists the first such ids.

    Warns
    -----
    UserWarning
        If the simulator is random, or if a few runs or a code such as -9999 carry most of the variance. The result's
        `notes` say the same.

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
    path = to_path(design)
    stored = designs.read(path)
    tables = to_tables(outputs, decimal)
    y, notes = match_outputs(stored, tables, column)
    check_repeated_inputs(path, stored, tables, column)
    describe_run = partial(describe_design_run, path, stored)
    largest = int(np.abs(y).argmax())
    if abs(y[largest]) > LARGEST_OUTPUT:
        raise PMEError(
            f"The output {y[largest]:g} of {describe_run(largest)} is too large to be squared. Rescale the outputs, "
            "or mend that run if it failed."
        )
    effects = analyse(stored.plan, iter([Outputs.of(y)]), level, describe_run)
    effects = replace(effects, notes=(*notes, *effects.notes))
    warn_of_doubts(effects.notes)
    return Result(effects, stored.plan.method, stored.plan.seed, level)
