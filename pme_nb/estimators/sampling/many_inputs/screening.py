"""Find the exogenous players: those whose redraw never changes an output.

Each player is first redrawn alone, on a few rows. Then all that seem exogenous are redrawn at once, which takes two
runs a row and so affords many rows. A row that changes is a witness, on which the players to blame are found.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pme_nb.estimators.sampling.jackknife import standard_errors
from pme_nb.estimators.sampling.many_inputs.replicates import REPLICATES
from pme_nb.estimators.sampling.many_inputs.sampler import Design, Sampler
from pme_nb.estimators.sampling.many_inputs.steps import first_steps, mean_gains
from pme_nb.support.doubts import Doubt

# Shares of the budget, which are heuristics: for the redraws of one player at a time, and for each joint check.
_SHARE_FOR_SINGLES = 1 / 64
_SHARE_FOR_A_CHECK = 1 / 48
_ROWS_FOR_SINGLES = (8, 256)
_MOST_CHECKS = 6

# An input that moves by less than this share of its range when it is redrawn is determined by the others.
_NEGLIGIBLE_MOVE = 1e-6

# If none of n rows shows an effect, its chance is under 3 / n with 95% confidence.
_RULE_OF_THREE = 3

# Under noise an effect must be told from chance, which takes more runs. A player is active if its total variance is
# this many standard errors above 0. The joint check is stricter with the exogenous ones, since a miss costs more.
_SHARE_FOR_NOISY_SINGLES = 1 / 8
_SIGNIFICANT_ALONE = 3.5
_SIGNIFICANT_JOINTLY = 2.5


class Screening(NamedTuple):
    """Which player `affects` which output, and which players are `pinned`: the others determine one of their inputs.

    A redraw says nothing of a pinned player, so it counts as active.
    """

    affects: np.ndarray
    pinned: np.ndarray
    notes: tuple[str, ...]

    @property
    def active(self) -> np.ndarray:
        return np.asarray(self.affects.any(axis=1) | self.pinned)


def screen(sampler: Sampler, players: np.ndarray) -> Screening:
    """Screen the players, who are rows of flags for their inputs."""
    pinned = _pinned(sampler, players)
    if sampler.noise.any():
        return _screen_under_noise(sampler, players, pinned)

    affects = _affected_by_each_alone(sampler, players)
    note = ""
    for _ in range(_MOST_CHECKS):
        exogenous = np.flatnonzero(~(affects.any(axis=1) | pinned))
        if len(exogenous) == 0:
            break
        rows, witnesses = _check_jointly(sampler, players[exogenous])
        if not witnesses:
            note = (
                f"{len(exogenous)} of the {len(players)} inputs were taken for exogenous, since redrawing them changed "
                f"none of {rows:,} runs. An effect in under {_RULE_OF_THREE / max(rows, 1):.2g} of the runs could have "
                "been missed."
            )
            break
        affects[exogenous] |= _blame(sampler, players[exogenous], witnesses)
    else:
        if not (affects.any(axis=1) | pinned).all():
            note = Doubt(
                f"Each of {_MOST_CHECKS} checks found more inputs that act only in rare runs, so some that are given "
                "as exogenous may act too. Raise the budget."
            )
    if not affects.any():
        return Screening(np.ones_like(affects), pinned, ())
    return Screening(affects, pinned, (note,) if note else ())


def _pinned(sampler: Sampler, players: np.ndarray) -> np.ndarray:
    """This takes no runs. An input with Gaussian scores, or an independent one, is never pinned."""
    coupling = sampler.coupling
    general = coupling.flags([i for positions in coupling.general_components for i in positions])
    pinned = np.zeros(len(players), dtype=bool)
    base = coupling.base(_ROWS_FOR_SINGLES[1])
    fresh = coupling.fresh(len(base))
    spread = np.ptp(base, axis=0)
    for player in np.flatnonzero((players & general).any(axis=1)):
        moves = np.abs(coupling.redrawn(base, fresh, players[[player]])[0] - base).max(axis=0)
        pinned[player] = (players[player] & (moves < _NEGLIGIBLE_MOVE * spread)).any()
    return pinned


def _differ(sampler: Sampler, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether outputs differ by more than rounding. A failed run differs from none."""
    return np.asarray(np.abs(first - second) > sampler.tolerance(np.maximum(np.abs(first), np.abs(second))))


def _affected_by_each_alone(sampler: Sampler, players: np.ndarray) -> np.ndarray:
    design = Design(len(players), partial(sampler.coupling.redrawn, coalitions=players))
    rows = int(np.clip(sampler.runs.budget * _SHARE_FOR_SINGLES / design.runs_per_row, *_ROWS_FOR_SINGLES))
    affects = np.zeros((len(players), sampler.outputs), dtype=bool)
    for _, base, y, _ in sampler.probe(design, rows):
        affects |= _differ(sampler, y, base.y).any(axis=1)
    return affects


def _check_jointly(sampler: Sampler, exogenous: np.ndarray) -> tuple[int, list[np.ndarray]]:
    """Redraw these players at once. Return the rows compared, and as many pairs that differ as `_blame` can afford."""
    coupling = sampler.coupling
    allowance = int(sampler.runs.budget * _SHARE_FOR_A_CHECK)
    most_witnesses = max(min(allowance // 2 // (len(exogenous) + 1), sampler.most_rows(len(exogenous) + 1)), 1)
    coalitions = np.array([np.zeros_like(exogenous[0]), exogenous.any(axis=0)])
    compared = 0
    witnesses: list[np.ndarray] = []
    for start in range(0, allowance // 2, sampler.most_rows(2)):
        rows = min(sampler.most_rows(2), allowance // 2 - start)
        pairs = coupling.redrawn(coupling.base(rows), coupling.fresh(rows), coalitions)
        y = sampler.runs.plain(pairs)
        compared += int(np.count_nonzero(~np.isnan(y[..., 0]).any(axis=0)))
        differing = np.flatnonzero(_differ(sampler, y[0], y[1]).any(axis=1))
        witnesses += [pairs[:, row].copy() for row in differing[: most_witnesses - len(witnesses)]]
        if len(witnesses) == most_witnesses:
            break
    return compared, witnesses


def _blame(sampler: Sampler, exogenous: np.ndarray, witnesses: list[np.ndarray]) -> np.ndarray:
    """Walk from one state of each witness to the other, and return which player changes which output on the way.

    Players that share a law without Gaussian scores move together, so that the walk stays in its support.
    """
    move_of = np.arange(len(exogenous))
    for positions in sampler.coupling.general_components:
        together = np.isin(move_of, move_of[exogenous[:, positions].any(axis=1)])
        move_of[together] = move_of[together].min(initial=len(exogenous))
    moves, move_of = np.unique(move_of, return_inverse=True)
    moved = np.array([exogenous[move_of < count].any(axis=0) for count in range(len(moves) + 1)])

    pairs = np.array(witnesses)
    y = sampler.runs.one(np.where(moved[:, None], pairs[:, 1], pairs[:, 0]))
    return np.asarray(_differ(sampler, y[:-1], y[1:])[move_of].any(axis=1))


def _screen_under_noise(sampler: Sampler, players: np.ndarray, pinned: np.ndarray) -> Screening:
    """Keep the players with a significant effect. While the rest have one jointly, keep the likelier half too."""
    scores, _ = _significance(sampler, players, _SHARE_FOR_NOISY_SINGLES)
    active = (scores > _SIGNIFICANT_ALONE) | pinned
    active[scores.argmax()] = True
    for _ in range(_MOST_CHECKS):
        rest = np.flatnonzero(~active)
        if len(rest) == 0:
            break
        score, error = _significance(sampler, np.asarray(players[rest].any(axis=0, keepdims=True)), _SHARE_FOR_A_CHECK)
        if score[0] <= _SIGNIFICANT_JOINTLY:
            note = (
                f"{len(rest)} of the {len(players)} inputs were taken for exogenous, since their effect could not be "
                f"told from the noise. Together they could have a total index of up to "
                f"{(max(score[0], 0) + _SIGNIFICANT_JOINTLY) * error[0]:.2g}, which the intervals leave out."
            )
            return Screening(np.repeat(active[:, None], sampler.outputs, axis=1), pinned, (note,))
        active[rest[scores[rest] >= np.median(scores[rest])]] = True
    return Screening(np.ones((len(players), sampler.outputs), dtype=bool), pinned, ())


def _significance(sampler: Sampler, coalitions: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """Each coalition's total index, averaged over the outputs, in standard errors; and those standard errors."""
    steps = first_steps(coalitions)
    rows = max(int(sampler.runs.budget * share) // (REPLICATES * steps.runs_per_row), 1)
    varies = sampler.variance > 0
    totals = (mean_gains(sampler, steps, rows)[..., varies] / sampler.variance[varies]).mean(axis=-1)
    errors = np.maximum(standard_errors(totals), np.finfo(float).tiny)
    return totals[0] / errors, errors
