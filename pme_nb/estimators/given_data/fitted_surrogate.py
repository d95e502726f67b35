"""A surrogate model fitted to a table, and its effects by pick-freeze."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pme_nb.estimators.checks import check_players
from pme_nb.estimators.intervals import with_intervals
from pme_nb.estimators.repair import estimated_effects
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.sampling.pick_freeze import PickFreeze
from pme_nb.games.effects import Effects
from pme_nb.models.dataset import Dataset
from pme_nb.models.outputs import Outputs
from pme_nb.models.players import Players
from pme_nb.models.targets import gathered, weights_of, with_summed_shares
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError, listing
from pme_nb.support.progress import progress_bar
from pme_nb.surrogates.fitted_law import FittedLaw, GivenLaw, Sampler, note_on_auc, two_sample_auc
from pme_nb.surrogates.protocols import Predictor, ScikitRegressor
from pme_nb.surrogates.regressors import ScikitLearner, best_learner
from pme_nb.surrogates.selection import needed_players

LEAST_ROWS = 20  # with fewer, the folds and halves of the table are too small to fit or to judge a fit

# The sizes of the pick-freeze designs, which trade Monte Carlo error for time.
_RUNS_PER_COALITION = 2**14
_MOST_RUNS = 2**21
_REFIT_SHORTENING = 4  # a refit gets this many times fewer runs
_LEAST_REFIT_RUNS_PER_COALITION = 32

_ONE_SIGMA_LEVEL = 0.68  # at this level, half an interval's width is about one standard error

_NO_BETTER_THAN_THE_MEAN = "out of sample, the fit is no better than the mean."


@dataclass(frozen=True)
class _PickFreezeOfFit(PickFreeze):
    """Pick-freeze for a fit that reads only the players in the bit mask `kept`.

    A prediction's last digit depends on the row's place in its batch. That would give the other players a total
    variance of about 1e-30, where only an exact 0 makes a player exogenous.
    """

    kept: int = 0

    def pair_sums(self, outputs: OutputStream) -> tuple[np.ndarray, np.ndarray]:
        variances, pairs = super().pair_sums(outputs)
        coalitions = np.arange(variances.shape[1])
        variances[:, coalitions & self.kept == 0] = 0
        return variances, pairs


class Surrogate:
    """A regression of a single target on those players that improve it out of sample.

    `kept_players` lists those players, `columns` their columns in the design matrix, and `residuals` holds the
    fit's standardized out-of-sample errors.
    """

    def __init__(self, data: Dataset, players: Players, seed: int, regressor: ScikitRegressor | None = None) -> None:
        check_players(players)
        if len(data.y) < LEAST_ROWS:
            raise PMEError(
                f'A surrogate needs at least {LEAST_ROWS} rows; there are {len(data.y)}. Try method="linear".'
            )
        self.data = data
        self.players = players
        self.seed = seed
        self.encoder = data.encoder()

        x = self.encoder(data.x)
        y = (data.y - data.y.mean()) / data.y.std()
        self.learner = best_learner(x, y, seed) if regressor is None else ScikitLearner(regressor, x, y, seed)
        player_columns = [self.encoder.columns_of(inputs) for inputs in players.inputs]
        self.kept_players = needed_players(self.learner, player_columns)
        self.columns = sorted(column for player in self.kept_players for column in player_columns[player])
        self.residuals = self.learner.residuals(self.columns)

    def fit(self, rows: np.ndarray) -> Predictor:
        """The regression, fitted to some rows."""
        return self.learner.fit(self.columns, rows)

    def pick_freeze(self, predict: Predictor, sampler: Sampler, runs: int) -> Effects:
        """The effects of `predict` from at most `runs` runs, with intervals of one standard error."""
        position_in_law = [sampler.law.names.index(name) for name in self.data.names]
        law_inputs = tuple(tuple(position_in_law[i] for i in inputs) for inputs in self.players.inputs)
        plan = _PickFreezeOfFit.from_budget(runs, sampler.law, self.players._replace(inputs=law_inputs), self.seed)
        plan = replace(plan, kept=sum(1 << player for player in self.kept_players))

        def outputs() -> Iterator[np.ndarray]:
            for draws in plan.batches(sampler.law):
                design = self.encoder(sampler.to_rows(draws))
                yield predict(design[:, self.columns])

        effects = plan.effects(OutputStream(map(Outputs.of, outputs())), _ONE_SIGMA_LEVEL)
        return replace(effects, variance=effects.variance * float(self.data.y.var()))


def surrogates_of(
    data: Dataset, players: Players, seed: int, regressor: ScikitRegressor | None = None
) -> list[Surrogate]:
    """A surrogate for each target."""
    return [Surrogate(data.of_targets([target]), players, seed, regressor) for target in range(len(data.labels))]


def effects_of_surrogates(
    surrogates: Sequence[Surrogate], level: float, progress: bool, given_law: GivenLaw | None, resamples: int
) -> Effects:
    """The effects of the fits under `given_law`, or else under a law fitted to the table.

    An interval adds the Monte Carlo error of pick-freeze to the spread of fits to `resamples` random halves of the
    rows. A half differs from the whole about as much as the whole does from the truth.
    """
    data, seed = surrogates[0].data, surrogates[0].seed
    errors = np.array([np.mean(surrogate.residuals**2) for surrogate in surrogates])
    if errors.min() >= 1:
        raise PMEError(f"The data cannot support an answer: {_NO_BETTER_THAN_THE_MEAN}")
    law = FittedLaw(data) if given_law is None else given_law
    predictors = [surrogate.fit(np.arange(len(data.y))) for surrogate in surrogates]
    coalitions = 2 ** len(surrogates[0].players.names)
    runs = min(_MOST_RUNS, _RUNS_PER_COALITION * coalitions)

    with progress_bar(resamples + 1, "fits", progress) as bar:
        stack = _stack_of_effects(surrogates, predictors, law.sampler(), runs)
        bar.update()
        if resamples:
            refit_runs = max(runs // _REFIT_SHORTENING, _LEAST_REFIT_RUNS_PER_COALITION * coalitions)
            shifts = []
            for shift in _half_sample_shifts(surrogates, predictors, law, refit_runs, resamples):
                shifts.append(shift)
                bar.update()
            for game, effects in enumerate(stack):
                standard_errors = _standard_errors(effects, [shift[game] for shift in shifts])
                stack[game] = with_intervals(effects, standard_errors, level, resamples)
        else:
            stack = [replace(effects, intervals={}) for effects in stack]

    auc = two_sample_auc(law.sampler(), data.x, seed)
    variances = np.array([surrogate.data.y.var() for surrogate in surrogates])
    for game, unexplained in enumerate(with_summed_shares(errors, variances).tolist()):
        fits = surrogates[game : game + 1] or surrogates  # the last game is the sum of all
        stack[game] = _described(stack[game], fits, unexplained, law.name, auc)
    return gathered([surrogate.data.labels[0] for surrogate in surrogates], stack)


def _stack_of_effects(
    surrogates: Sequence[Surrogate], predictors: Sequence[Predictor], sampler: Sampler, runs: int
) -> list[Effects]:
    """The effects of each fit, and of their sum if there are several, with intervals of one standard error."""
    stack = [own.pick_freeze(predict, sampler, runs) for own, predict in zip(surrogates, predictors, strict=True)]
    if len(stack) == 1:
        return stack
    variances = np.array([effects.variance for effects in stack])
    weights = weights_of(variances)
    totals = np.array([effects.game.dual().values for effects in stack if effects.game is not None])
    summed = estimated_effects(stack[0].names, weights @ totals, variances.sum())
    # The fits share one design, so their Monte Carlo errors are added as if they were fully correlated.
    intervals = {}
    for index, centres in summed.indices.items():
        widths = weights @ np.array([np.ptp(effects.intervals[index], axis=1) for effects in stack])
        intervals[index] = np.column_stack([centres - widths / 2, centres + widths / 2])
    return [*stack, replace(summed, intervals=intervals)]


def _half_sample_shifts(
    surrogates: Sequence[Surrogate],
    predictors: Sequence[Predictor],
    law: FittedLaw | GivenLaw,
    runs: int,
    resamples: int,
) -> Iterator[list[dict[str, np.ndarray]]]:
    """For each random half of the rows, how far each index of each game moves when models and law are refitted to it.

    The halves and the whole table share one design (common random numbers), so its noise largely cancels.
    """
    n = len(surrogates[0].data.y)
    rng = np.random.default_rng(surrogates[0].seed)
    wholes = _stack_of_effects(surrogates, predictors, law.refitted(np.arange(n)), runs)
    for _ in range(resamples):
        rows = rng.permutation(n)[: n // 2]
        halves = _stack_of_effects(surrogates, [own.fit(rows) for own in surrogates], law.refitted(rows), runs)
        yield [
            {index: np.subtract(half.indices[index], values) for index, values in whole.indices.items()}
            for half, whole in zip(halves, wholes, strict=True)
        ]


def _described(effects: Effects, fits: Sequence[Surrogate], unexplained: float, law_name: str, auc: float) -> Effects:
    """The effects of one fit or of a sum of fits, with notes and diagnostics on those and on the law."""
    regressor = " and ".join(dict.fromkeys(fit.learner.name for fit in fits))
    fitted = regressor if len(fits) == 1 else f"a fit to each target ({regressor})"
    on_model = (
        f"These are shares of the variance of {fitted}, under {law_name}. Out of sample its Q² is "
        f"{1 - unexplained:.3f}, which leaves {unexplained:.1%} of the output's variance unexplained."
    )
    notes = [on_model, note_on_auc(auc)]
    if unexplained >= 1:
        notes.append(Doubt(f"These indices mean nothing: {_NO_BETTER_THAN_THE_MEAN}"))
    kept = {player for fit in fits for player in fit.kept_players}
    dropped = [name for player, name in enumerate(effects.names) if player not in kept]
    if dropped:
        notes.append(
            f"Dropped for adding nothing out of sample: {listing(dropped)}. An effect too weak for these rows, "
            "or one that other inputs fully mimic, looks the same as none."
        )
    diagnostics = {
        "q2": 1 - unexplained,
        "unexplained": unexplained,
        "law_auc": auc,
        "regressor": regressor,
        "law": law_name,
    }
    return replace(effects, notes=(*notes, *effects.notes), diagnostics=diagnostics)


def _standard_errors(effects: Effects, shifts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The standard error of each index, from its half-sample `shifts` and its pick-freeze interval."""
    errors = {}
    for index, interval in effects.intervals.items():
        sampling_variance = np.mean([shift[index] ** 2 for shift in shifts], axis=0)
        monte_carlo_error = np.ptp(interval, axis=1) / 2
        errors[index] = np.sqrt(sampling_variance + monte_carlo_error**2)
    return errors
