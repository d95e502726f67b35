"""The effects of emulators with more players than their coalitions can be listed for.

The players that the fit does not need are merged into one. That leaves the PME and the total indices of the others
as they are, and their Shapley effects too unless they are tied to a merged player. What is left comes from sampled
orderings of the fit.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pme_nb.estimators.emulated import Uncertainty, emulated_effects, fit_margin
from pme_nb.estimators.sampling.many_inputs.plans import ScreenedOrderings, budget_for_pme
from pme_nb.estimators.sampling.orderings import SampledOrderings
from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.estimators.zeros import with_honest_zeros
from pme_nb.games.effects import Effects
from pme_nb.laws.law import InputLaw
from pme_nb.models.outputs import Outputs, each_output
from pme_nb.models.players import Players
from pme_nb.support import limits
from pme_nb.support.doubts import Doubt
from pme_nb.support.graphs import connected_sets
from pme_nb.support.threads import thread_map
from pme_nb.surrogates.output_fit import OutputFit
from pme_nb.surrogates.protocols import Predictor

MOST_LISTED = 13  # besides the merged player; each one more doubles the time

_NOTABLE_TOTAL = 0.05  # the merged inputs are in doubt if their total index may be larger

# Runs of the fit, and of its draws, along sampled orderings. They trade precision for time.
_RUNS_OF_FIT = 2**20
_RUNS_OF_FIT_FOR_PME = 2**22
_RUNS_OF_DRAWS = 2**17
_DRAW_STRIDE = 3  # only one draw in so many is run
_CELLS_AT_ONCE = 2**13  # rows times outputs, in one task


def effects_of_fit(
    fit: OutputFit,
    uncertainty: Uncertainty,
    law: InputLaw,
    players: Players,
    level: float,
    rng: np.random.Generator,
    selected: Collection[int] = (),
) -> list[Effects]:
    """What `emulated_effects` returns, for any number of players. Those that were `selected` are never merged."""
    if len(players.names) <= limits.ESTIMATED_PLAYERS:
        return emulated_effects(fit, uncertainty, law, players, level, rng)

    needed = [player for player, inputs in enumerate(players.inputs) if player in selected or fit.needs(inputs).any()]
    needed = needed or [0]  # a fit of nothing at all would have no variance to share
    # Many faint effects, fitted by chance, would draw much PME to inputs that are correlated with the true ones.
    unneeded = [i for player, inputs in enumerate(players.inputs) if player not in needed for i in inputs]
    middle = law.sample(np.full((1, len(law.names)), 0.5))[0]
    fit = replace(fit, constants={i: middle[i] for i in unneeded})
    refits = [refit._replace(predict=_on_held_rows(refit.predict, fit)) for refit in uncertainty.refits]
    uncertainty = replace(uncertainty, refits=refits, corrects_smoothing=False)

    def with_the_rest_merged(listed: Sequence[int]) -> list[Effects]:
        merged = emulated_effects(fit, uncertainty, law, _merged(players, listed), level, rng)
        return [_unmerged(effects, players, listed) for effects in merged]

    tied = _tied_to(needed, law, players)
    if len(tied) <= MOST_LISTED:
        return with_the_rest_merged(tied)

    seed = int(rng.integers(2**32))
    runs = _RUNS_OF_FIT if len(needed) <= MOST_LISTED else max(_RUNS_OF_FIT_FOR_PME, budget_for_pme(players))
    plan = ScreenedOrderings.from_budget(runs, law, players, seed)
    of_fit = plan.estimate(law, lambda batches: _outputs(fit.predict, fit, batches), level)
    spreads = _spreads_of_draws(fit, uncertainty.draws, law, players, seed, level)
    left_out = uncertainty.left_out
    sampled = [
        _widened(effects, spread, share, level)
        for effects, spread, share in zip(
            [*each_output(of_fit), of_fit], spreads, [*left_out, left_out.sum()], strict=True
        )
    ]
    if len(needed) > MOST_LISTED:
        return [with_honest_zeros(effects, 0) for effects in sampled]
    return [_with_pme_of(listed, own) for listed, own in zip(with_the_rest_merged(needed), sampled, strict=True)]


def _on_held_rows(predict: Predictor, fit: OutputFit) -> Predictor:
    return lambda x: predict(fit.held(x))


def _tied_to(chosen: Sequence[int], law: InputLaw, players: Players) -> list[int]:
    """These players, and all that they depend on, directly or through a group."""
    links = [list(players.owners_of(positions)) for positions, _ in law.components]
    reached = [own for own in connected_sets(len(players.names), links) if not set(own).isdisjoint(chosen)]
    return sorted(player for own in reached for player in own)


def _merged(players: Players, listed: Sequence[int]) -> Players:
    """The listed players, and last one that holds all other inputs."""
    rest = tuple(i for player, inputs in enumerate(players.inputs) if player not in listed for i in inputs)
    inputs = (*(players.inputs[player] for player in listed), rest)
    return Players(tuple(map(str, range(len(inputs)))), inputs)


def _unmerged(effects: Effects, players: Players, listed: Sequence[int]) -> Effects:
    """The merged players share their index equally, and any of them may have all of it, or none."""
    place = np.full(len(players.names), len(listed))
    place[list(listed)] = range(len(listed))
    is_merged = place == len(listed)
    sharers = np.where(is_merged, is_merged.sum(), 1)
    intervals = {index: ends[place] for index, ends in effects.intervals.items()}
    for ends in intervals.values():
        ends[is_merged, 0] = 0
    is_exogenous = np.isin(effects.names, effects.exogenous)[place]
    notes = []
    if not is_exogenous[is_merged].any():
        highest = effects.intervals["total"][-1, 1]
        note = (
            f"The fit leaves out {is_merged.sum()} inputs, in which it saw no effect. They are not called exogenous, "
            f"since together they may have a PME of up to {effects.intervals['pme'][-1, 1]:.2g}. The intervals of the "
            "other inputs assume that they have none."
        )
        notes.append(Doubt(note) if highest > _NOTABLE_TOTAL else note)
    return Effects(
        names=players.names,
        indices={index: np.asarray(values)[place] / sharers for index, values in effects.indices.items()},
        variance=effects.variance,
        exogenous=tuple(name for name, flag in zip(players.names, is_exogenous, strict=True) if flag),
        game=None,
        intervals=intervals,
        notes=tuple(notes),
    )


def _with_pme_of(listed: Effects, sampled: Effects) -> Effects:
    """The PME and total indices of `listed`, with the other indices of `sampled`.

    Only the intervals of `listed` know of a fitted law's error, so those of its own players are at least as wide.
    """
    indices, intervals = dict(listed.indices), dict(listed.intervals)
    for index in ("shapley", "first_order"):
        indices[index] = sampled.indices[index]
        values = np.asarray(indices[index])[:, None]
        low, high = listed.intervals[index].T
        margins = np.where(low > 0, (high - low) / 2, 0)[:, None]
        intervals[index] = _with_margins(values, sampled.intervals[index], margins)
    return replace(listed, indices=indices, intervals=intervals)


def _with_margins(values: np.ndarray, ends: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """The intervals, widened for an independent error with these margins."""
    widened = values + np.array([-1, 1]) * np.hypot(ends - values, margins)
    return widened.clip(np.minimum(values, 0), np.maximum(values, 1))


def _outputs(functions: Predictor, fit: OutputFit, batches: Iterable[np.ndarray]) -> Iterator[Outputs]:
    """Run the emulators, or their draws, as a model whose outputs are those of the fit."""
    rows_at_once = max(_CELLS_AT_ONCE // fit.loadings.shape[1], 1)
    for batch in batches:
        pieces = np.array_split(batch, -(-len(batch) // rows_at_once))
        for values in thread_map(functions, pieces):
            yield Outputs.of(values @ fit.loadings)


def _spreads_of_draws(
    fit: OutputFit, draws: Predictor, law: InputLaw, players: Players, seed: int, level: float
) -> list[dict[str, np.ndarray]]:
    """For each output, and last for their sum, how far the draws' indices lie from the fit's, on the same rows."""

    def fit_and_draws(x: np.ndarray) -> np.ndarray:
        return np.concatenate([fit.predict(x)[:, None], draws(x)[:, ::_DRAW_STRIDE]], axis=1)

    plan = SampledOrderings.from_budget(_RUNS_OF_DRAWS, law, players, seed)
    each = each_output(plan.effects(OutputStream(_outputs(fit_and_draws, fit, plan.batches(law))), level))
    outputs = fit.loadings.shape[1]
    variances = np.reshape([effects.variance for effects in each], (-1, outputs, 1))
    spreads = {}
    for index in ("shapley", "first_order", "total"):
        values = np.reshape([effects.indices[index] for effects in each], (-1, outputs, len(players.names)))
        # These indices are linear in the game, so those of the sum are a weighted mean.
        of_sum = (values * variances).sum(axis=1, keepdims=True) / variances.sum(axis=1, keepdims=True)
        values = np.concatenate([values, of_sum], axis=1)
        spreads[index] = np.sqrt(((values[1:] - values[0]) ** 2).mean(axis=0))
    # The PME of each draw would cost too much. They move with the total indices and the Shapley effects.
    spreads["pme"] = np.hypot(spreads["shapley"], spreads["total"])
    return [{index: spread[output] for index, spread in spreads.items()} for output in range(outputs + 1)]


def _widened(effects: Effects, spreads: dict[str, np.ndarray], left_out: float, level: float) -> Effects:
    """Add the error of the fit to the intervals, which hold that of the sampling."""
    intervals = {}
    for index, ends in effects.intervals.items():
        values = np.asarray(effects.indices[index])[:, None]
        of_fit = fit_margin(spreads[index], left_out / (effects.variance + left_out), level)[:, None]
        intervals[index] = _with_margins(values, ends, of_fit)
    doubts = tuple(note for note in effects.notes if isinstance(note, Doubt))  # the other notes speak of the fit's runs
    return replace(effects, intervals=intervals, outputs={}, notes=doubts, diagnostics={}, evaluations=0)
