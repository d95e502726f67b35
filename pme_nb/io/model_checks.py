"""Whether a model is the one that made a checkpoint's runs, judged by making a few of them again."""

import numpy as np

from pme_nb.io.stored_runs import StoredRuns, Summary
from pme_nb.models.attempts import Attempt, Run, describe_outputs

# Another machine may round differently. So a number that is computed again may differ from the stored one by some
# hundreds of times the epsilon of a double, or about a hundred times that of a single, relative to its size.
DOUBLE_ROUNDING = 1e-13
_SINGLE_ROUNDING = 1e-5

# An output may also differ by this share of the outputs' range, since a parallel solver may not repeat exactly.
_OUTPUT_TOLERANCE = 1e-5

# A random model is tried on so many rows, of which so many may look like the same model's, before it is refused. The
# same model is refused about once in 20,000 times by either rule. The second takes more runs, and misses less.
_RANDOM_TRIALS_FOR_SAME_CODE = (9, 0)
_RANDOM_TRIALS_FOR_OTHER_CODE = (12, 1)

# A model that fails on half its runs, at random, fails on this many in a row once in 65,536 times.
_LEAST_FAILURES_OF_ANOTHER_MODEL = 16


def change_of_model(runs: StoredRuns, summary: Summary, run: Run, count: int) -> str | None:
    """Repeat `count` runs, and say how the model differs, if it does. A repeat that fails is no evidence."""
    ids = summary.ids[_telling_runs(summary.scores, count)].tolist()
    repeated = run(np.vstack([_row(runs, run_id) for run_id in ids]))
    if repeated.failed.all():
        return _failure_of_all(repeated)
    if not _adopt_labels(runs, repeated):
        return _change_of_outputs(runs, repeated)
    for run_id, fresh in zip(ids, repeated.labelled(runs.labels).outputs.values, strict=True):
        stored = runs.read(run_id, 1).outputs.values[0]
        differs = np.abs(fresh - stored.astype(float)) > _tolerance(stored, summary)
        if differs.any():
            column = differs.argmax()
            return (
                f"a run that gave {float(stored[column])!r} now gives {float(fresh[column])!r}, so the model has "
                "changed, or is random"
            )
    return None


def change_of_random_model(runs: StoredRuns, summary: Summary, run: Run, code_differs: bool) -> str | None:
    """Run stored rows twice each, until the model looks the same or the trials end, and say how it differs.

    Three outputs of one model on one row are exchangeable, whatever the law of the noise. So the stored one is the odd
    one out with a chance of at most a third. The rows are chosen without regard to their outputs, which hold noise.
    """
    trials, allowed = _RANDOM_TRIALS_FOR_OTHER_CODE if code_differs else _RANDOM_TRIALS_FOR_SAME_CODE
    if len(summary.ids) < trials:
        trials, allowed = 1, 1  # too few runs to refuse, but the outputs' labels can be compared
    alike = 0
    for position in np.linspace(0, len(summary.ids) - 1, trials).astype(int):
        run_id = int(summary.ids[position])
        repeated = run(np.repeat(_row(runs, run_id), 2, axis=0))
        if not repeated.failed.all() and not _adopt_labels(runs, repeated):
            return _change_of_outputs(runs, repeated)
        stored = runs.read(run_id, 1).outputs.values[0]
        if repeated.failed.any() or not _is_odd_one_out(stored, repeated.labelled(runs.labels).outputs.values, summary):
            alike += 1
        if alike > allowed:
            return None
    if trials == 1:
        return None
    return f"{trials - alike} of {trials} stored runs lie apart from two repeats of each, so the model has changed"


def _is_odd_one_out(stored: np.ndarray, repeats: np.ndarray, summary: Summary) -> bool:
    first, second = repeats.astype(float)
    if (np.abs(first - stored) <= _tolerance(stored, summary)).all():
        return False
    scale = np.where(summary.ranges > 0, summary.ranges, 1)
    between_repeats, *to_stored = np.linalg.norm(
        np.array([first - second, first - stored, second - stored]) / scale, axis=1
    )
    return bool(between_repeats < min(to_stored))


def _row(runs: StoredRuns, run_id: int) -> np.ndarray:
    _, rows = runs.rows(run_id, 1)
    return rows[-1:].astype(float)


def _tolerance(stored: np.ndarray, summary: Summary) -> np.ndarray:
    rounding = _SINGLE_ROUNDING if stored.dtype == np.float32 else DOUBLE_ROUNDING
    return _OUTPUT_TOLERANCE * summary.ranges + rounding * np.abs(stored)


def _adopt_labels(runs: StoredRuns, repeated: Attempt) -> bool:
    """Say whether the model has the stored outputs. A single output takes its name from the model."""
    labels = repeated.outputs.labels
    if len(labels) == len(runs.labels) == 1:
        runs.labels = labels
    return set(labels) == set(runs.labels)


def _change_of_outputs(runs: StoredRuns, repeated: Attempt) -> str:
    return f"it holds {describe_outputs(runs.labels)}, but the model gives {describe_outputs(repeated.outputs.labels)}"


def _failure_of_all(repeated: Attempt) -> str | None:
    """A model that fails at random may fail on a few repeats, but hardly on many."""
    if len(repeated) < _LEAST_FAILURES_OF_ANOTHER_MODEL:
        return None
    return f"the model fails on {len(repeated)} runs that had succeeded, and {repeated.first_failure[1]} on the first"


def _telling_runs(scores: np.ndarray, count: int) -> np.ndarray:
    """The positions of up to `count` runs on which two models are likely to differ.

    They spread evenly over the distinct outputs, so a plateau such as 0, which many models share, counts once. A
    single run is the one farthest from the median, where a changed factor or bound shows most.
    """
    if count == 1:
        return np.array([np.abs(scores - np.median(scores)).argmax()])
    _, candidates = np.unique(scores, return_index=True)
    if len(candidates) < count:
        candidates = np.argsort(scores)
    ranks = np.linspace(0, len(candidates) - 1, min(count, len(candidates)))
    return candidates[ranks.round().astype(int)]
