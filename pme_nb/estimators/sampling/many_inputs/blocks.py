"""Split the players into blocks that are independent under the law, and whose effects on the output add up.

The game is then a sum over the blocks, and each is allocated alone. A block adds to the rest if redrawing it changes
the output by the same amount whether or not the rest is redrawn too.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from pme_nb.estimators.sampling.many_inputs.sampler import Design, Measured, Sampler
from pme_nb.laws.law import InputLaw
from pme_nb.support.graphs import connected_sets

# Shares of the budget, which are heuristics: for the whole search, and for the check that ends it.
_SHARE_FOR_SEARCH = 1 / 8
_SHARE_FOR_A_CHECK = 1 / 32

# Most interactions show on any row, so the search uses this few extreme ones until it finds no more.
_FEW_ROWS = 4

# A mixed difference has the rounding of four outputs, each of which may be a long sum.
_TOLERANCES = 4


def independent_blocks(law: InputLaw, players: np.ndarray) -> list[list[int]]:
    """The sets of players that dependence ties together. A player is a row of flags for its inputs."""
    owner = players.argmax(axis=0)
    return connected_sets(len(players), (owner[list(positions)].tolist() for positions, _ in law.components))


def additive_blocks(
    sampler: Sampler, players: np.ndarray, blocks: list[list[int]]
) -> tuple[list[list[int]], tuple[str, ...]]:
    """Merge the independent `blocks` that interact, or all if the runs do not suffice to tell. Also return notes."""
    last_run = sampler.runs.used + int(sampler.runs.budget * _SHARE_FOR_SEARCH)
    is_thorough = False
    while len(blocks) > 1:
        flags = np.array([players[block].any(axis=0) for block in blocks])
        everyone = flags.any(axis=0)
        coalitions = np.vstack([flags, everyone & ~flags, everyone])
        design = Design(len(coalitions), partial(sampler.coupling.redrawn, coalitions=coalitions))
        rows = _FEW_ROWS
        if is_thorough:
            rows = max(int(sampler.runs.budget * _SHARE_FOR_A_CHECK) // design.runs_per_row, _FEW_ROWS)
        if sampler.runs.used + rows * design.runs_per_row > last_run:
            break
        compared, witnesses = _witnesses(sampler, sampler.probe(design, rows), len(blocks))
        if witnesses:
            blocks = _merged(blocks, _links(sampler, flags, witnesses, last_run))
            is_thorough = False
        elif not is_thorough:
            is_thorough = True
        elif compared >= _FEW_ROWS:
            note = (
                f"The output is a sum over {len(blocks)} independent blocks of inputs, of which the largest has "
                f"{max(map(len, blocks))}. No interaction between them showed in {compared:,} rows."
            )
            return blocks, (note,)
    return [sorted(player for block in blocks for player in block)], ()


def _excess(sampler: Sampler, corners: list[np.ndarray]) -> np.ndarray:
    """The mixed difference of four outputs, in multiples of their rounding. It is NaN if a run failed."""
    neither, first, second, both = np.broadcast_arrays(*corners)
    size = np.abs([neither, first, second, both]).max(axis=0)
    tolerance = np.maximum(_TOLERANCES * sampler.tolerance(size), np.finfo(float).tiny)
    return np.asarray((np.abs((both - second) - (first - neither)) / tolerance).max(axis=-1))


def _witnesses(
    sampler: Sampler, measured: Iterable[Measured], count: int
) -> tuple[int, dict[int, tuple[np.ndarray, np.ndarray]]]:
    """The fewest rows on which a block was compared, and a base state and fresh draw for each that does not add."""
    compared = np.zeros(count, dtype=int)
    witnesses = {}
    for _, base, y, _ in measured:
        excess = _excess(sampler, [base.y, y[:count], y[count:-1], y[-1]])
        compared += np.count_nonzero(~np.isnan(excess), axis=1)
        for block in np.flatnonzero((excess > 1).any(axis=1)).tolist():
            row = np.nanargmax(excess[block])
            witnesses[block] = (base.states[[row]], base.fresh[[row]])
    return int(compared.min()), witnesses


def _links(
    sampler: Sampler, flags: np.ndarray, witnesses: dict[int, tuple[np.ndarray, np.ndarray]], last_run: int
) -> list[tuple[int, int]]:
    """Pairs of blocks that interact. The others are redrawn one after another, with and without the witness's block."""
    links: list[tuple[int, int]] = []
    linked: set[int] = set()
    for block, (base, fresh) in witnesses.items():
        if block in linked or sampler.runs.used + 2 * len(flags) > last_run:
            continue
        others = np.delete(np.arange(len(flags)), block)
        growing = np.logical_or.accumulate(np.vstack([np.zeros_like(flags[0]), flags[others]]))
        states = sampler.coupling.redrawn(base, fresh, np.vstack([growing, growing | flags[block]]))
        without, with_block = np.split(sampler.runs.one(states)[:, 0], 2)
        excess = np.nan_to_num(_excess(sampler, [without[:-1], with_block[:-1], without[1:], with_block[1:]]))
        partners = others[excess > 1].tolist()
        links += [(block, partner) for partner in partners]
        linked.update(partners)
    return links


def _merged(blocks: list[list[int]], links: list[tuple[int, int]]) -> list[list[int]]:
    """Join the blocks whose numbers are linked."""
    joined = [[player for number in own for player in blocks[number]] for own in connected_sets(len(blocks), links)]
    return sorted(map(sorted, joined))
