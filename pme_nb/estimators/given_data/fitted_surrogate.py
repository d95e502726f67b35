"""A surrogate model fitted to a table, and its effects under a law that is fitted or given."""

from dataclasses import replace

import numpy as np

from pme_nb.estimators.emulated import Uncertainty
from pme_nb.estimators.sampling.surrogate_wide import MOST_LISTED, effects_of_fit
from pme_nb.estimators.zeros import note_on_exogenous
from pme_nb.games.effects import Effects
from pme_nb.models.dataset import EVIDENCE_ROWS, Dataset
from pme_nb.models.players import Players
from pme_nb.models.targets import gathered, with_summed_shares
from pme_nb.support import limits
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError
from pme_nb.support.progress import Stages
from pme_nb.support.threads import thread_map
from pme_nb.surrogates.emulator import fit_emulator
from pme_nb.surrogates.fitted_law import FittedLaw, GivenLaw
from pme_nb.surrogates.integration import Refit
from pme_nb.surrogates.law_checks import drawn_rows, note_on_auc, two_sample_auc, typical_rows
from pme_nb.surrogates.output_fit import OutputFit, fit_outputs
from pme_nb.surrogates.protocols import Fit, ScikitRegressor
from pme_nb.surrogates.regressors import ScikitFit, boosted_trees
from pme_nb.surrogates.scores import CLEAR_T_STATISTIC, mean_square, paired_t_statistic
from pme_nb.surrogates.screening import active_players
from pme_nb.surrogates.transforms import InputColumns

LEAST_ROWS = 20  # with fewer, the folds and halves of the table are too small to fit or to judge a fit

STAGES = 4  # of a progress bar: one to fit the model, and three for its effects

# Boosted trees are tried only if the Gaussian process leaves this share of the variance unexplained, and if there
# are rows enough to fill their leaves.
_ERROR_WORTH_TREES = 0.01
_LEAST_ROWS_FOR_TREES = 200

_DRAWS = 40
_SUPPORT_ROWS = 300  # where the draws from the posterior are exact

# A refit takes half of the rows, up to this many. The change in an index is then scaled to the whole table.
_MOST_REFIT_ROWS = 2_500

_NO_BETTER_THAN_THE_MEAN = "out of sample, the fit is no better than the mean."


class Surrogate:
    """Regressions of a table's targets. `residuals` has a row of standardized out-of-sample errors for each.

    The fit sees only the mean of replicates, so that none is predicted from another.
    """

    def __init__(
        self, data: Dataset, players: Players, seed: int, stages: Stages, regressor: ScikitRegressor | None = None
    ) -> None:
        if data.settings < LEAST_ROWS:
            counted = "" if data.settings == len(data.x) else " without replicates"
            raise PMEError(
                f"A surrogate needs at least {LEAST_ROWS} rows; there are {data.settings}{counted}. "
                'Try method="linear".'
            )
        self._data = data.with_replicates_as_means()
        self._players = players
        self._seed = seed
        self._stages = stages
        self._regressor = regressor
        self._selected: set[int] = set()
        stages.begin("Fitting the model")
        self._fit = fit_outputs(self._data.outputs.T, self._fit_of)
        around_means = data.outputs - self._data.outputs[:, data.setting_of_row]
        residuals = around_means + self._fit.residuals.T[:, data.setting_of_row]
        self.residuals = residuals / np.sqrt(data.variances)[:, None]
        self._errors = data.mean(self.residuals**2)
        self._variances = data.variances

    def needs(self, player: int) -> np.ndarray:
        """For each target, whether its fit is clearly worse without this player."""
        return self._fit.needs(self._players.inputs[player])

    def effects(self, level: float, given_law: GivenLaw | None, resamples: int) -> Effects:
        """The effects under `given_law`, or else under a law fitted to the table.

        An interval holds the spread of the posterior, and that of `resamples` refits of model and law to random
        halves of the rows. A half differs from the whole about as much as the whole does from the truth.
        """
        data = self._data
        if self._errors.min() >= 1:
            raise PMEError(f"The data cannot support an answer: {_NO_BETTER_THAN_THE_MEAN}")
        rng = np.random.default_rng(self._seed)

        self._stages.begin("Fitting the law")
        fitted_law = FittedLaw(data) if given_law is None else given_law
        law = fitted_law.law()
        drawn = drawn_rows(law, max(EVIDENCE_ROWS, _SUPPORT_ROWS), self._seed)
        typical = typical_rows(data)
        auc = two_sample_auc(law, data.x[typical], self._seed)

        self._stages.begin("Refitting to halves of the rows")
        rows = len(data.x)
        size = min(rows // 2, _MOST_REFIT_ROWS)
        uncertainty = Uncertainty(
            draws=self._fit.draws(_DRAWS, drawn[:_SUPPORT_ROWS], rng),
            left_out=self._fit.left_out,
            refits=_refits(self._fit, fitted_law, rows, [rng.permutation(rows)[:size] for _ in range(resamples)]),
            refit_scale=np.sqrt(size / (rows - size)),
        )

        self._stages.begin("Sharing out the variance")
        stack = effects_of_fit(self._fit, uncertainty, law, self._players, level, rng, self._selected)
        unexplained = with_summed_shares(self._errors, self._variances).tolist()
        regressors = [*map(self._fit.describe, range(len(data.labels))), self._fit.describe()]
        stack = [
            _described(effects, regressor, share, fitted_law.name, auc)
            # A single target is its own sum, so the lengths may differ.
            for effects, regressor, share in zip(stack, regressors, unexplained, strict=False)
        ]
        for target, residuals in enumerate(self._fit.residuals.T):
            stack[target] = replace(stack[target], evidence=data.evidence(target, residuals, drawn, typical))
        return gathered(data.labels, stack if resamples else [replace(effects, intervals={}) for effects in stack])

    def _fit_of(self, y: np.ndarray) -> Fit:
        """The user's regressor, or else a Gaussian process, unless boosted trees predict clearly better."""
        data, players = self._data, self._players
        candidates = list(range(len(players.names)))
        if len(candidates) > limits.ESTIMATED_PLAYERS:
            clear, candidates = active_players(data, y, players, MOST_LISTED, self._seed)
            self._selected.update(clear)
        if self._regressor is not None:
            return ScikitFit(self._regressor, data, y, players, candidates, self._seed)

        active = [i for player in candidates for i in players.inputs[player]]
        process = fit_emulator(data.x, y, InputColumns.choices(data.x, data.categorical), noisy=True, active=active)
        if mean_square(process.residuals) < _ERROR_WORTH_TREES * y.var() or len(y) < _LEAST_ROWS_FOR_TREES:
            return process
        trees = ScikitFit(boosted_trees(), data, y, players, candidates, self._seed, name="boosted trees")
        if paired_t_statistic(process.residuals**2, trees.residuals_of_candidates**2) > CLEAR_T_STATISTIC:
            return trees
        return process


def _refits(fit: OutputFit, law: FittedLaw | GivenLaw, rows: int, subsets: list[np.ndarray]) -> list[Refit]:
    if not subsets:
        return []
    of_subsets = thread_map(lambda subset: Refit(fit.refitted(subset), law.law_of(subset)), subsets)
    whole, smoothed = (Refit(fit.predict, law.law_of(np.arange(rows), smooth_tails=own)) for own in (False, True))
    return [whole, smoothed, *of_subsets]


def _described(effects: Effects, regressor: str, unexplained: float, law_name: str, auc: float) -> Effects:
    """The effects of one fit or of a sum of fits, with notes and diagnostics on those and on the law."""
    on_model = (
        f"These are shares of the variance of {regressor}, under {law_name}. Out of sample its Q² is "
        f"{1 - unexplained:.3f}, which leaves {unexplained:.1%} of the output's variance unexplained."
    )
    notes = [on_model, note_on_auc(auc), *note_on_exogenous(effects, "rows")]
    if unexplained >= 1:
        notes.append(Doubt(f"These indices mean nothing: {_NO_BETTER_THAN_THE_MEAN}"))
    diagnostics = {
        "q2": 1 - unexplained,
        "unexplained": unexplained,
        "law_auc": auc,
        "regressor": regressor,
        "law": law_name,
    }
    return replace(effects, notes=(*notes, *effects.notes), diagnostics=diagnostics)
