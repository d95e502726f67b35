"""The paper's given-data estimator: Var[Y | X_A] is the variance of Y among neighbours in X_A."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from pme_nb.estimators.checks import check_players
from pme_nb.estimators.intervals import deviations, with_intervals
from pme_nb.estimators.repair import allocate, estimated_effects
from pme_nb.estimators.zeros import with_honest_zeros
from pme_nb.games.effects import Effects
from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.models.targets import gathered
from pme_nb.support.arguments import checked_count, checked_resamples
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError, shorten
from pme_nb.support.progress import progress_bar

# Whether distances are measured in standardized columns, or in their own units.
Scale: TypeAlias = Literal["standard"] | None

DEFAULT_K = 6  # a larger neighbourhood has less variance and more bias

# Intervals come from subsamples without replacement, since a bootstrap would make a row its own neighbour.
_SUBSAMPLE_SHARE = 0.8
_NOTE_ON_INTERVALS = (
    "These intervals show the spread over 80% subsamples, not the bias of nearest neighbours, which can be larger."
)

_MOST_REPLICATED_SHARE = 0.2
_NOTE_ON_REPLICATES = (
    "Many rows repeat the inputs of others. They are each other's neighbours in every subset, which evens out the "
    'indices. Average them first, or use method="surrogate".'
)

# The accepted chance that a list of neighbours holds too few rows of a subsample. It trades longer lists for the
# slow searches that replace those that run out, and changes a result only by rounding.
_SHORT_LIST_CHANCE = 2e-5

# The search squares distances in single precision. That is safe if the widest column spans a range within these.
_LEAST_SAFE_RANGE = 1e-6
_LARGEST_SAFE_RANGE = 1e12
_TINY = 1e-300  # the range of a table that has no numeric column

_MOST_SUMS = 2**24  # bounds the memory of one search, which serves as many targets as that allows

# Tables with an entry for each coalition are indexed by its bit mask.
_NO_PLAYER = 0
_ALL_PLAYERS = -1


def knn_effects(
    data: Dataset,
    players: Players,
    level: float,
    seed: int,
    progress: bool,
    *,
    k: int = DEFAULT_K,
    scale: Scale = "standard",
    resamples: int = 100,
    noise: bool = False,
) -> Effects:
    """The effects from neighbourhoods of `k` rows, which count the row itself.

    The total index of a coalition is the share of variance that is left given all other players. With `noise`, the
    share that is left given all players is taken off every total index, so that no player receives it.
    """
    check_players(players)
    k = checked_count(k, "k", 2)
    resamples = checked_resamples(resamples)
    n = len(data.y)
    if scale not in ("standard", None):
        raise PMEError(f'scale must be "standard" or None, not {scale!r}.')
    if not isinstance(noise, int | np.integer | np.bool_) or noise not in (True, False):
        raise PMEError(f"noise must be True or False, not {shorten(repr(noise))}.")
    if n < 2 * k:
        raise PMEError(f"Nearest neighbours with k={k} need at least {2 * k} rows; there are {n}.")

    # From here on, sample 0 is the whole table and the others are its subsamples.
    subsample_size = int(_SUBSAMPLE_SHARE * n)
    members = _sample_members(n, subsample_size, resamples, seed)
    outputs = data.outputs
    outputs = outputs - outputs[:, :1]  # so that a constant sample has a variance of exactly 0
    weights = np.ones(n) if data.weights is None else data.weights / data.weights.mean()
    variances = np.array([_variances(outputs[:, in_sample], weights[in_sample]) for in_sample in members.T]).T
    if not variances.all():
        output = _output_name(data, int(variances.min(axis=1).argmin()))
        raise PMEError(f"The {output} varies in too few rows for subsamples. Pass resamples=0, or bring more data.")

    x = _in_own_units(data) if scale is None else data.standardized()
    estimate = partial(_effects_of_samples, players.names, n=n, k=k, noise=noise, level=level)
    stack = []
    summed = np.zeros((2 ** len(players.names), 1 + resamples))
    targets_per_search = max(1, _MOST_SUMS // summed.size)
    for first in range(0, len(outputs), targets_per_search):
        some = outputs[first : first + targets_per_search]
        found = mean_conditional_variances(x, data.categorical, some, players, members, k, progress, weights)
        for target, variances_left in enumerate(found, first):
            if noise and variances_left[_ALL_PLAYERS, 0] >= variances[target, 0]:
                output = _output_name(data, target)
                raise PMEError(f"With noise=True, the inputs explain none of the {output}'s variance.")
            stack.append(estimate(variances_left, variances[target]))
            summed += variances_left
    if len(stack) > 1:
        stack.append(estimate(summed, variances.sum(axis=0)))
    # No row showed an effect of an exogenous player, so by the rule of three it has one in under 3 of so many rows.
    stack = [with_honest_zeros(effects, 3 / n) for effects in stack]
    for target, residuals in enumerate(neighbour_residuals(data, players) * np.sqrt(data.variances)[:, None]):
        stack[target] = replace(stack[target], evidence=data.evidence(target, residuals))
    if has_many_replicates(data):
        stack = [replace(effects, notes=(*effects.notes, Doubt(_NOTE_ON_REPLICATES))) for effects in stack]
    return gathered(data.labels, stack)


def has_many_replicates(data: Dataset) -> bool:
    """Whether so many rows repeat the inputs of others that neighbours tell little about the inputs."""
    return data.settings < (1 - _MOST_REPLICATED_SHARE) * len(data.x)


def _effects_of_samples(
    names: Sequence[str], variances_left: np.ndarray, variances: np.ndarray, n: int, k: int, noise: bool, level: float
) -> Effects:
    """The effects of one game, from the variance that each coalition leaves in each sample, and the samples' own."""
    shares_left = variances_left / variances
    shares_left[_NO_PLAYER] = 1
    if not noise:
        shares_left[_ALL_PLAYERS] = 0
    unexplained = shares_left[_ALL_PLAYERS]
    # Reversing the order of the masks maps each coalition to its complement.
    totals = (shares_left[::-1] - unexplained).T.copy()
    noise_floor = unexplained[0] / np.sqrt(n * k)  # roughly the standard error of the share that was taken off

    diagnostics: dict[str, float] = {"k": k}
    if noise:
        diagnostics["unexplained"] = float(unexplained[0])
    effects = replace(estimated_effects(names, totals[0], variances[0], noise_floor), diagnostics=diagnostics)
    resamples = len(totals) - 1
    if not resamples:
        return effects

    # Subsamples share most of their rows, so they vary less than fresh samples would. This is the correction of
    # the delete-d jackknife.
    subsample_size = int(_SUBSAMPLE_SHARE * n)
    widening = np.sqrt(subsample_size / (n - subsample_size))
    spreads = deviations(allocate(subsample_totals, noise_floor) for subsample_totals in totals[1:])
    errors = {index: widening * spread for index, spread in spreads.items()}
    return with_intervals(replace(effects, notes=(*effects.notes, _NOTE_ON_INTERVALS)), errors, level, resamples - 1)


def _output_name(data: Dataset, target: int) -> str:
    return "output" if len(data.labels) == 1 else f"output {data.labels[target]}"


def neighbour_residuals(data: Dataset, players: Players) -> np.ndarray:
    """By target, each row's standardized error when it is predicted by the mean of its neighbours in all columns."""
    from pme_nb.estimators.neighbours.search import NeighbourSearch

    search = NeighbourSearch(data.standardized(), data.categorical, players)
    nearest = search.by_tree(search.masks[_ALL_PLAYERS], min(DEFAULT_K, len(data.x)) - 1).neighbours[:, 0]
    return np.array([y - y[nearest].mean(axis=1) for y in data.outputs]) / np.sqrt(data.variances)[:, None]


def mean_conditional_variances(
    x: np.ndarray,
    categorical: np.ndarray,
    y: np.ndarray,
    players: Players,
    members: np.ndarray,
    k: int,
    progress: bool,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Estimates of E[Var[Y | X_A]], with a row for each coalition A and a column for each sample.

    `members[i, s]` says whether row i is in sample s. The row of the empty coalition is left at 0. Neighbours are
    searched once, in the whole table, and each sample takes its own rows from those lists. If `y` has a row for each of
    several targets, they share the lists too, and the answer has a first axis for them.
    """
    from pme_nb.estimators.neighbours.local_variances import local_variance_sums
    from pme_nb.estimators.neighbours.search import NeighbourLists, NeighbourSearch

    samples = members.shape[1]
    outputs = np.atleast_2d(y)
    list_length = k - 1 if samples == 1 else _list_length_for_subsamples(k, len(x))
    search = NeighbourSearch(x, categorical, players)
    row_weights = np.ones(len(x)) if weights is None else weights
    flags = np.ascontiguousarray(members).view(np.uint8)

    def summarize(lists: NeighbourLists) -> tuple[range, np.ndarray, int]:
        """The coalitions of these lists, their sums of local variances, and the number of lists."""
        sums = np.empty((len(outputs), len(lists.masks), samples))
        for target, own in enumerate(outputs):
            # Which lists are too short does not depend on the target.
            sums[target], short_lists = local_variance_sums(
                lists.neighbours, lists.first_row, own, flags, row_weights, k
            )
        for row, coalition, sample in short_lists:
            nearest = search.nearest_among(row, lists.masks[coalition], np.flatnonzero(members[:, sample]), k - 1)
            rows = np.append(nearest, row)
            sums[:, coalition, sample] += row_weights[row] * _variances(
                outputs[:, rows] - outputs[:, [row]], row_weights[rows]
            )
        return lists.masks, sums, len(lists.neighbours) * len(lists.masks)

    variance_sums = np.zeros((len(outputs), len(search.masks) + 1, samples))
    with progress_bar(len(x) * len(search.masks), "searches", progress, "Finding neighbours") as bar:
        for masks, sums, searches in search.map_lists(list_length, summarize):
            variance_sums[:, masks.start : masks.stop] += sums
            bar.update(searches)
    variance_sums /= [row_weights[in_sample].sum() for in_sample in members.T]
    return variance_sums if y.ndim > 1 else variance_sums[0]


def _variances(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The unbiased weighted variance of each row of `values`."""
    shares = weights / weights.sum()
    return (values - (values @ shares)[:, None]) ** 2 @ shares / (1 - shares @ shares)


def _sample_members(n: int, subsample_size: int, resamples: int, seed: int) -> np.ndarray:
    """A column of flags for the rows of each sample: first the whole table, and then each random subsample."""
    rng = np.random.default_rng(seed)
    members = np.ones((n, 1 + resamples), dtype=bool)
    for sample in range(1, 1 + resamples):
        left_out = rng.permutation(n)[subsample_size:]
        members[left_out, sample] = False
    return members


def _list_length_for_subsamples(k: int, n: int) -> int:
    """How many neighbours to list, so that at least k - 1 of them nearly always lie in a subsample."""
    from scipy.special import bdtr as binomial_cdf

    length = k - 1
    while length < n - 1 and binomial_cdf(k - 2, length, _SUBSAMPLE_SHARE) > _SHORT_LIST_CHANCE:
        length += 1
    return length


def _in_own_units(data: Dataset) -> np.ndarray:
    """The columns as they are, unless the numeric ones must be rescaled so that their squares fit a float32."""
    widest_range = np.ptp(data.x[:, ~data.categorical], axis=0).max(initial=_TINY)
    if _LEAST_SAFE_RANGE < widest_range < _LARGEST_SAFE_RANGE:
        return data.x
    _, exponent = np.frexp(widest_range)
    return data.x * np.where(data.categorical, 1, 2.0**-exponent)  # a power of two adds no rounding error
