"""The few players of a wide table on which an output seems to depend."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pme_nb.models.dataset import Dataset
from pme_nb.models.players import Players
from pme_nb.surrogates.thread_pools import one_openmp_thread

# These trade the power to find an effect for time.
_MOST_ROWS = 3_000
_MOST_TREES = 60
_FEWEST_TREES = 12
_CELLS_PER_FOREST = 7_000_000  # trees times rows times columns, to which the time of a forest is proportional
_LEAF_ROWS = 3
_FOLDS = 3
_BOOSTING_ROUNDS = 50
_LEARNING_RATE = 0.2

# With fewer rows, the errors of boosted trees hide more than the trees explain.
_FEWEST_ROWS_TO_BOOST = 100

# Shuffled copies of some columns compete with the real ones, and show how much importance chance gives.
# They grow in number with the table, since about as many idle columns beat them all as there are columns to a shadow.
_FEWEST_SHADOWS = 10
_COLUMNS_PER_SHADOW = 3
_SHADOW_MARGIN = 1.3

# In the whole output, trees also give weight to mere correlates of true inputs. So those findings come last.
_WEIGHT_OF_STAND_INS = 0.01

_BINS = 6
_LEVEL = 0.05  # the chance that the tests of residuals add any one player by mistake
_NEGLIGIBLE = 1e-6  # what is left of a function that others have explained
_TINY = 1e-300  # avoids 0 / 0


class Active(NamedTuple):
    """The players whose effect a test has shown, and all that may have one. Both start with the most important."""

    clear: list[int]
    possible: list[int]


def active_players(data: Dataset, y: np.ndarray, players: Players, most: int, seed: int) -> Active:
    """At most `most` players. In doubt a player is kept, and at least one is.

    Forward selection finds weak effects of one input at a time, and sees through correlated stand-ins. In what it
    leaves, a test of all pairs finds products, and extremely randomized trees find other interactions. Strong effects
    hide weak ones, so a second pass searches the out-of-sample residuals of boosted trees on the players found.
    """
    x, y = data.x[:_MOST_ROWS], y[:_MOST_ROWS]
    if np.ptp(y) == 0:
        return Active([], [0])
    y = (y - y.mean()) / y.std()
    x = (x - x.mean(axis=0)) / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)  # trees work in single precision
    rng = np.random.default_rng(seed)
    bases = [np.hstack([_basis(x[:, i], data.categorical[i]) for i in inputs]) for inputs in players.inputs]

    # Each player counts by the largest share of the variance that a search gives it.
    shares: dict[int, float] = {}

    def keep(found: dict[int, float], weight: float) -> None:
        for player, share in found.items():
            shares[player] = max(shares.get(player, 0), weight * share)

    def ranked() -> list[int]:
        return sorted(shares, key=shares.__getitem__, reverse=True)[:most]

    def search(target: np.ndarray) -> dict[int, float]:
        """Keep the players that explain some of `target`, and return those of its additive fit."""
        additive, residuals = _forward_selection(bases, target - target.mean(), most)
        keep(additive, target.var())
        if residuals.std() > _NEGLIGIBLE:
            products, rest = _select_products(x, residuals, players, most)
            keep(products, residuals.var())
            if rest.std() > _NEGLIGIBLE:
                keep(_above_shadows(x, rest, players, rng), rest.var())
        return additive

    clear = search(y)
    if shares:
        keep(_above_shadows(x, y, players, rng), _WEIGHT_OF_STAND_INS)
    if shares and len(y) >= _FEWEST_ROWS_TO_BOOST:
        columns = [i for player in ranked() for i in players.inputs[player]]
        search(_out_of_sample_residuals(x[:, columns], y, rng))
    possible = ranked() or [0]
    return Active([player for player in possible if player in clear], possible)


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


def _select_products(x: np.ndarray, y: np.ndarray, players: Players, most: int) -> tuple[dict[int, float], np.ndarray]:
    """The players of the products of two columns that explain `y`, with their shares of its variance, and the rest.

    Both `x` and `y` are centred. The statistic of a pair is |Σ t| / √(Σ t²) for t = y·x_i·x_j, which stays about
    normal where the spread of `y` depends on the inputs.
    """
    owner = {i: player for player, inputs in enumerate(players.inputs) for i in inputs}
    pairs = max(x.shape[1] * (x.shape[1] - 1) // 2, 1)
    critical = -special.ndtri(_LEVEL / (2 * pairs))
    shares: dict[int, float] = {}
    products: list[np.ndarray] = []
    residuals = y
    while len(products) < most and residuals.std() > _NEGLIGIBLE * y.std():
        weighted = x * residuals[:, None]
        spreads = np.sqrt((weighted**2).T @ x**2)
        statistics = np.triu(np.abs(weighted.T @ x) / np.maximum(spreads, _TINY), k=1)
        if statistics.max() < critical:
            break
        # Among the pairs that pass, the best fit tells the true inputs from their correlates.
        sizes = np.sqrt(np.maximum((x**2).T @ x**2 - (x.T @ x) ** 2 / len(y), _NEGLIGIBLE))
        gains = np.where(statistics >= critical, statistics * spreads / sizes, 0)
        i, j = divmod(int(gains.argmax()), x.shape[1])
        product = x[:, i] * x[:, j]
        products.append(product - product.mean())
        design = np.column_stack(products)
        rest = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
        for player in {owner[i], owner[j]}:
            shares[player] = shares.get(player, 0) + (residuals.var() - rest.var()) / y.var()
        residuals = rest
    return shares, residuals


def _above_shadows(x: np.ndarray, y: np.ndarray, players: Players, rng: np.random.Generator) -> dict[int, float]:
    """The players with an input that trees use clearly more than any shadow, and by how much it leads them."""
    from sklearn.ensemble import ExtraTreesRegressor

    width = x.shape[1]
    shadows = rng.permuted(x[:, rng.choice(width, max(_FEWEST_SHADOWS, width // _COLUMNS_PER_SHADOW))], axis=0)
    columns = np.hstack([x, shadows])
    trees = min(max(_CELLS_PER_FOREST // columns.size, _FEWEST_TREES), _MOST_TREES)
    forest = ExtraTreesRegressor(trees, min_samples_leaf=_LEAF_ROWS, n_jobs=-1, random_state=rng.integers(2**32))
    of_columns, of_shadows = np.split(forest.fit(columns, y).feature_importances_, [width])
    importances = {player: of_columns[list(inputs)].max() for player, inputs in enumerate(players.inputs)}
    threshold = _SHADOW_MARGIN * of_shadows.max()
    return {player: own - of_shadows.max() for player, own in importances.items() if own > threshold}


def _out_of_sample_residuals(x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The errors of boosted trees on rows that they have not seen. Those in sample would have absorbed weak effects."""
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.model_selection import cross_val_predict

    trees = HistGradientBoostingRegressor(
        max_iter=_BOOSTING_ROUNDS, learning_rate=_LEARNING_RATE, random_state=rng.integers(2**32)
    )
    with one_openmp_thread():
        return y - cross_val_predict(trees, x, y, cv=_FOLDS)
