"""What a design did not reach, and a surrogate can only guess: levels that no run had, and the tails of the inputs."""

from itertools import combinations

import numpy as np
from scipy import special
from scipy.stats import qmc

from pme_nb.laws.draws import HALF_SOBOL_SPACING
from pme_nb.laws.law import InputLaw
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import listing
from pme_nb.surrogates.output_fit import OutputFit

_MOST_LISTED = 4  # levels, or pairs of them, in a note

# Under a linear model of normal inputs, 25 runs leave about 4% of the variance beyond their range. A fit that is exact
# at all runs is trusted further.
_NOTABLE_SHARE_BEYOND = 0.06
_NOTABLE_SHARE_BEYOND_EXACT_FIT = 0.25

_NEGLIGIBLE_CHANGE = 1e-5  # of the variance

_TAIL_SPAN = 1.25  # an input has a tail if its draws span this many times the range of its runs
_TAIL_POINTS = 2**14
_FURTHEST_SCORE = 7.0


def levels_not_run(x: np.ndarray, reference: np.ndarray, law: InputLaw) -> tuple[set[int], list[Doubt]]:
    """The inputs with a level, or a pair of levels, that the sample `reference` has and no row of `x`, and a doubt.

    Only labels and inputs of two values have levels. Other numbers can be interpolated.
    """
    levelled = [i for i, name in enumerate(law.names) if name in law.labels or len(np.unique(reference[:, i])) == 2]

    def spelled(position: int, value: float) -> str:
        name = law.names[position]
        return f"{name} = {law.labels[name][int(value)]!r}" if name in law.labels else f"{name} = {value:g}"

    unexplored: set[int] = set()
    unseen: list[str] = []
    for size in (1, 2):
        for inputs in combinations(sorted(set(levelled) - unexplored), size):
            missing = sorted(set(map(tuple, reference[:, inputs])) - set(map(tuple, x[:, inputs])))
            unexplored.update(inputs if missing else ())
            unseen += [" with ".join(map(spelled, inputs, values)) for values in missing]
    if not unseen:
        return unexplored, []
    doubt = Doubt(
        f"No run that succeeded had {listing(unseen, _MOST_LISTED)}. The fit only guesses there, and the intervals "
        "do not allow for a surprise. Raise the budget."
    )
    return unexplored, [doubt]


def doubts_of_extrapolation(
    fit: OutputFit, x: np.ndarray, law: InputLaw, rng: np.random.Generator, *, is_exact: bool
) -> list[Doubt]:
    """A doubt if much of an output's fitted variance comes from values of an input beyond those of the rows `x`."""
    inputs = len(law.names)
    # The normal scores are drawn too wide and weighted back, by as much as leaves the weights fairly even.
    stretch = 1 + inputs**-0.5
    scores = stretch * special.ndtri(qmc.Sobol(inputs, rng=rng).random(_TAIL_POINTS) + HALF_SOBOL_SPACING)
    weights = special.softmax((scores**2).sum(axis=1) * (stretch**-2 - 1) / 2)
    rows = law.sample(special.ndtr(scores.clip(-_FURTHEST_SCORE, _FURTHEST_SCORE)))
    outputs = fit.predict(rows) @ fit.loadings
    parts = weights[:, None] * (outputs - weights @ outputs) ** 2

    # A bounded input has no tail, and ends just beyond its runs.
    has_tail = np.ptp(rows, axis=0) > _TAIL_SPAN * np.ptp(x, axis=0)
    is_beyond = ((rows < x.min(axis=0)) | (rows > x.max(axis=0))) & has_tail
    shares = (is_beyond.T @ parts / np.maximum(parts.sum(axis=0), np.finfo(float).tiny)).max(axis=1)
    for i in np.flatnonzero(shares >= _NOTABLE_SHARE_BEYOND):
        # An input that the fit ignores is extreme along with those that it is correlated with, and needs no guess.
        within = rows.copy()
        within[:, i] = rows[:, i].clip(x[:, i].min(), x[:, i].max())
        changes = weights @ (fit.predict(within) @ fit.loadings - outputs) ** 2
        if (changes <= _NEGLIGIBLE_CHANGE * parts.sum(axis=0)).all():
            shares[i] = 0
    name = law.names[shares.argmax()]
    is_infinite = name in law.infinite_variances
    if shares.max() < (_NOTABLE_SHARE_BEYOND_EXACT_FIT if is_exact and not is_infinite else _NOTABLE_SHARE_BEYOND):
        return []
    if is_infinite:
        consequence = f"The variance of {name} is infinite. The output's may be too, and then no index exists"
    else:
        consequence = "The indices rest on that guess, and their intervals may not cover its error"
    return [
        Doubt(
            f"By the fit, {shares.max():.0%} of an output's variance comes from values of {name} beyond those that "
            f"were run. {consequence}. Bound the input, or analyse the output's logarithm."
        )
    ]
