"""The few players of a wide table on which an output seems to depend."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players

# These trade the power to find an effect for time.
_MOST_ROWS = 3_000
_TREES = 60
_LEAF_ROWS = 3

# Shuffled copies of some columns compete with the real ones, and show how much importance chance gives.
_SHADOWS = 10
_SHADOW_MARGIN = 1.2

# In the whole output, trees also give weight to mere correlates of true inputs. So those findings come last.
_WEIGHT_OF_STAND_INS = 0.01

_BINS = 6
_LEVEL = 0.05  # the chance that the tests of residuals add any one player by mistake
_NEGLIGIBLE = 1e-6  # what is left of a function that others have explained
_TINY = 1e-300


class Active(NamedTuple):
    """The players whose effect a test has shown, and all that may have one. Both start with the most important."""

    clear: list[int]
    possible: list[int]


def active_players(data: Dataset, y: np.ndarray, players: Players, most: int, seed: int) -> Active:
    """At most `most` players. In doubt a player is kept, and at least one is.

    Two searches complement each other. Forward selection finds weak effects of one input at a time, and sees through
    correlated stand-ins. Extremely randomized trees find interactions, and then look again in what the first leaves.
    """
    x, y = data.x[:_MOST_ROWS], y[:_MOST_ROWS] - y[:_MOST_ROWS].mean()
    bases = [np.hstack([_basis(x[:, i], data.categorical[i]) for i in inputs]) for inputs in players.inputs]
    additive, residuals = _forward_selection(bases, y, most)
    of_rest = _above_shadows(x, residuals, players, seed)
    of_whole = _above_shadows(x, y, players, seed)

    # Each player counts by the largest share of the variance that a search gives it.
    shares = dict(additive)
    for found, weight in ((of_rest, residuals.var() / y.var()), (of_whole, _WEIGHT_OF_STAND_INS)):
        for player, importance in found.items():
            shares[player] = max(shares.get(player, 0), weight * importance)
    possible = sorted(shares, key=shares.__getitem__, reverse=True)[:most] or [0]
    return Active([player for player in possible if player in additive], possible)


def _basis(column: np.ndarray, is_categorical: bool) -> np.ndarray:
    """Centred functions of one input: its levels, or else itself and hat functions on its quantiles."""
    if is_categorical:
        functions = (column[:, None] == np.unique(column)[1:]).astype(float)
    else:
        knots = np.unique(np.quantile(column, np.linspace(0, 1, _BINS + 1)))
        hats = [np.interp(column, knots, own) for own in np.eye(len(knots))[1:-1]]
        functions = np.column_stack([column, *hats])
    return functions - functions.mean(axis=0)


def _forward_selection(bases: list[np.ndarray], y: np.ndarray, most: int) -> tuple[dict[int, float], np.ndarray]:
    """The players of an additive fit, each with the share of the variance that it added, and the fit's residuals."""
    shares: dict[int, float] = {}
    residuals = y
    left = dict(enumerate(bases))
    sizes = {player: np.linalg.norm(basis, axis=0) for player, basis in left.items()}
    freedom = len(y) - 1
    while len(shares) < most and residuals.var() > _NEGLIGIBLE**2 * y.var():
        best_chance, best = _LEVEL / (2 * len(bases)), None
        for player, basis in left.items():
            scaled = basis / np.maximum(sizes[player], _TINY)
            for tested in (scaled[:, :1], scaled):  # a straight line alone has more power
                axes, singular_values, _ = np.linalg.svd(tested, full_matrices=False)
                axes = axes[:, singular_values > _NEGLIGIBLE]
                chance = _chance_of_gain(axes, residuals, freedom)
                if chance < best_chance:
                    best_chance, best = chance, (player, axes)
        if best is None:
            break
        player, axes = best
        fitted = axes @ (axes.T @ residuals)
        shares[player] = shares.get(player, 0) + fitted.var() / y.var()
        residuals = residuals - fitted
        freedom -= axes.shape[1]
        left = {other: basis - axes @ (axes.T @ basis) for other, basis in left.items()}
    return shares, residuals


def _chance_of_gain(axes: np.ndarray, residuals: np.ndarray, freedom: int) -> float:
    """The p-value of the F test that these orthonormal columns explain nothing. Ties at 0 go to the larger gain."""
    gain, whole = ((axes.T @ residuals) ** 2).sum(), residuals @ residuals
    count = axes.shape[1]
    if count == 0 or freedom <= count or whole < _TINY:
        return 1.0
    statistic = gain / count / max((whole - gain) / (freedom - count), _TINY)
    return float(special.fdtrc(count, freedom - count, statistic)) or -gain / whole


def _above_shadows(x: np.ndarray, y: np.ndarray, players: Players, seed: int) -> dict[int, float]:
    """The players with an input that trees use clearly more than any shadow, and the importance of that input."""
    from sklearn.ensemble import ExtraTreesRegressor

    rng = np.random.default_rng(seed)
    shadows = rng.permuted(x[:, rng.choice(x.shape[1], _SHADOWS)], axis=0)
    forest = ExtraTreesRegressor(_TREES, min_samples_leaf=_LEAF_ROWS, n_jobs=-1, random_state=rng.integers(2**32))
    of_columns, of_shadows = np.split(forest.fit(np.hstack([x, shadows]), y).feature_importances_, [x.shape[1]])
    importances = {player: of_columns[list(inputs)].max() for player, inputs in enumerate(players.inputs)}
    return {player: own for player, own in importances.items() if own > _SHADOW_MARGIN * of_shadows.max()}
