"""The preprint's figures that no method of a result draws."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, permutations
from typing import TYPE_CHECKING, Literal, SupportsFloat

import numpy as np
import pandas as pd

from pme_nb.api.estimate import estimate
from pme_nb.api.exact import exact
from pme_nb.cases.analytical import ishigami
from pme_nb.results.result import Result
from pme_nb.support.arguments import checked_count, checked_list, checks_keywords
from pme_nb.support.errors import PMEError, listing, wrong_type
from pme_nb.support.progress import progress_bar
from pme_nb.support.types import GroupsLike, PathLike

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.figure import Figure

# Four inputs have 24 orderings. The 120 of five inputs would not fit in a figure.
_MAX_ORDERED_INPUTS = 4

# A band holds the central 95% of the estimates.
_BAND_QUANTILES = [0.025, 0.975]


def plot_orderings(result: Result) -> Figure:
    """Draw the preprint's Figure 1 for a result: the variance that each input gets in each ordering of the inputs.

    The figure also shows the weight of each ordering under the Shapley effects and under the PME.

    Parameters
    ----------
    result : Result
        A result of at most four inputs, with a value for every parameter.

    Returns
    -------
    matplotlib.figure.Figure
        The variance explained as the inputs join, the variance lost as they leave, and the weights.

    Raises
    ------
    PMEError
        If the result has more than four inputs, or a parameter with no value.

    Notes
    -----
    Shapley effects give all orderings the same weight. PME give an ordering a weight proportional to
    ``1 / (T(A_1) T(A_2) ... T(A_d))``, where ``A_k`` holds its first k inputs and ``T`` is the total index.

    Examples
    --------
    >>> from pme_nb import cases, exact
    >>> figure = cases.plot_orderings(exact(*cases.exogenous_input).subs({"rho": 0.8}))
    """
    from pme_nb.plots.orderings import orderings_figure

    if not isinstance(result, Result):
        raise wrong_type("result", result, "a Result, such as exact() returns")
    names = list(result.shapley.index)
    if result.parameters or len(names) > _MAX_ORDERED_INPUTS:
        raise PMEError("Orderings are drawn for at most four inputs, with a value for every parameter.")
    orderings = list(permutations(range(len(names))))
    coalitions = np.array([_leading_coalitions(ordering) for ordering in orderings])
    closed = np.array(result.game.values, dtype=float)[coalitions]
    total = np.array(result.game.dual().values, dtype=float)[coalitions]
    gains = {
        "Forward: variance explained as inputs join": np.diff(closed, prepend=0),
        "Backward: variance lost as inputs leave": np.diff(total, prepend=0),
    }
    weights = {"shapley": np.full(len(orderings), 1 / len(orderings)), "pme": _pme_weights(total)}
    return orderings_figure(names, orderings, gains, weights)


def _leading_coalitions(ordering: Sequence[int]) -> list[int]:
    """The bit masks of an ordering's first input, its first two inputs, and so on."""
    return list(accumulate(1 << i for i in ordering))


def _pme_weights(total: np.ndarray) -> np.ndarray:
    """The probability of each ordering, given a row of the total indices of its leading coalitions."""
    # As the null totals shrink to 0, the orderings that start with the most of them take all the weight.
    is_null = total == 0
    null_counts = is_null.sum(axis=1)
    products = np.where(is_null, 1, total).prod(axis=1)
    weights = (null_counts == null_counts.max()) / products
    return weights / weights.sum()


@checks_keywords
def plot_ishigami(
    rhos: Sequence[float],
    repeats: int,
    *,
    method: Literal["pick-freeze", "double-mc", "orderings", "knn"] = "pick-freeze",
    budget: int | None = None,
    n_v: int | None = None,
    n_o: int | None = None,
    n_i: int | None = None,
    groups: GroupsLike | None = None,
    level: float = 0.95,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    batch_size: int | None = None,
    vectorized: bool = True,
) -> Figure:
    """Draw the preprint's Figure 4: the exact curves of `ishigami`, under bands that hold 95% of repeated estimates.

    The estimates have the seeds 0, 1, 2 and so on, so the figure is reproducible. Each keyword goes to `estimate`.

    Parameters
    ----------
    rhos : sequence of float
        The covariances of x1 and x4 at which to estimate, in increasing order, between -pi²/9 and pi²/9.
    repeats : int
        The number of estimates at each of them.
    method : {"pick-freeze", "double-mc", "orderings", "knn"}, default "pick-freeze"
        The estimator.
    budget : int, optional
        The most runs of the model for one estimate. The default depends on the method.
    n_v : int, optional
        For "double-mc" only: the number of runs that estimate the variance of the output.
    n_o : int, optional
        For "double-mc" only: the size of the outer loop, for each coalition.
    n_i : int, optional
        For "double-mc" only: the size of the inner loop, for each outer draw.
    groups : dict or list of lists, optional
        Groups for the estimates. The curves are those of the four inputs, so only groups of one input match them.
    level : float, default 0.95
        The level of each estimate's own intervals. They are not drawn, so it does not change the bands.
    executor : concurrent.futures.Executor or Dask client, optional
        Where to run the model. By default it runs in this process.
    checkpoint : str or path-like, optional
        A file that keeps finished runs. It belongs to one estimate, so it suits only one repeat at one covariance.
    batch_size : int, optional
        The most rows in one task of the executor.
    vectorized : bool, default True
        Whether the model is run on many rows at once.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each input, with its Shapley effect and its PME against ``rho``.

    Raises
    ------
    PMEError
        If a covariance is outside the valid range, or an option is unknown or does not suit the method.

    Examples
    --------
    >>> from pme_nb import cases
    >>> figure = cases.plot_ishigami([-0.5, 0.5], 3, budget=4_096)
    """
    from pme_nb.plots.curves import add_bands

    rhos = _checked_covariances(rhos)
    repeats = checked_count(repeats, "repeats", 1)

    shape = (repeats, len(rhos), len(ishigami.inputs.names))
    estimates = {"shapley": np.empty(shape), "pme": np.empty(shape)}
    with progress_bar(repeats * len(rhos), "estimates", True) as bar:
        for seed, (repeat, position) in enumerate(np.ndindex(repeats, len(rhos))):
            result = estimate(
                ishigami.model,
                ishigami.inputs,
                method=method,
                budget=budget,
                params={"rho": rhos[position]},
                groups=groups,
                level=level,
                seed=seed,
                executor=executor,
                checkpoint=checkpoint,
                batch_size=batch_size,
                vectorized=vectorized,
                progress=False,
                n_v=n_v,
                n_o=n_o,
                n_i=n_i,
            )
            estimates["shapley"][repeat, position] = result.shapley
            estimates["pme"][repeat, position] = result.pme
            bar.update()

    figure = exact(*ishigami).plot_curves("rho", shared_scale=False)
    bands = {index: np.quantile(values, _BAND_QUANTILES, axis=0) for index, values in estimates.items()}
    add_bands(figure, np.asarray(rhos), bands)
    return figure


def _checked_covariances(rhos: Sequence[float]) -> list[float]:
    expected = "a list of one or more numbers"
    listed = checked_list(rhos, "rhos", expected)
    if not listed or not all(np.ndim(rho) == 0 and isinstance(rho, SupportsFloat) for rho in listed):
        raise wrong_type("rhos", rhos, expected)
    return listed


def plot_pairs(table: pd.DataFrame) -> Figure:
    """Draw the preprint's Figure 5 for any table of numbers: a matrix of scatter plots.

    Parameters
    ----------
    table : pandas.DataFrame
        A table of numeric columns, such as `Case.sample` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Scatter plots below the diagonal, histograms on it, and Pearson correlations above it.

    Examples
    --------
    >>> from pme_nb import cases
    >>> figure = cases.plot_pairs(cases.shapley_joke.sample(100, params={"rho": 0.5}, seed=0))
    >>> len(figure.axes)
    9
    """
    from pme_nb.plots.pairs import pairs_figure

    if not isinstance(table, pd.DataFrame) or table.empty:
        raise wrong_type("table", table, "a pandas DataFrame with at least one row and column")
    try:
        numbers = table.astype(float)
    except (TypeError, ValueError):
        others = table.select_dtypes(exclude=["number", "bool"]).columns
        raise PMEError(f"The table must hold only numbers. Leave out the columns {listing(others)}.") from None
    return pairs_figure(numbers)
