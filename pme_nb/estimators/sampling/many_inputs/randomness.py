"""Run some rows again before screening, which would take any noise for an effect of every input."""

import numpy as np

from pme_nb.estimators.sampling.many_inputs.sampler import Sampler
from pme_nb.estimators.sampling.noise import NOTABLE_SHARE_OF_NOISE, describe_randomness
from pme_nb.support.doubts import Doubt

# This many repeats measure the noise's variance to about a quarter of itself.
_REPEATS = 32

# Noise under this share of the variance is the jitter of a solver. Outputs within so many times its widest gap count
# as equal, which hides no total index above about 1e-5.
_LARGEST_SHARE_OF_JITTER = 1e-8
_GAPS_OF_JITTER = 8


def measure_noise(sampler: Sampler, *, is_expected: bool) -> tuple[Doubt, ...]:
    """Set the sampler's `jitter` and `noise`, and return a doubt if there is noise that the user did not declare.

    The repeats stand at other places in another batch, so they also expose a model that seeds itself in each call.
    """
    rows = len(sampler.first_states) if is_expected else min(_REPEATS, len(sampler.first_states))
    rows = min(rows, max(sampler.runs.budget // 32, _REPEATS))
    first = sampler.first_y[::-1][:rows]
    second = sampler.runs.one(sampler.first_states[::-1][:rows])
    succeeded = ~np.isnan(second[:, 0])
    if not succeeded.any():
        return ()
    first, second = first[succeeded], second[succeeded]
    gaps = np.abs(first - second)
    noise = np.mean(gaps**2, axis=0) / 2
    shares = np.where(noise > sampler.rounding, noise, 0) / np.where(sampler.variance > 0, sampler.variance, np.inf)
    is_noisy = shares > _LARGEST_SHARE_OF_JITTER
    sampler.noise = np.where(is_noisy, noise, 0)
    sampler.jitter += np.where(is_noisy, 0, _GAPS_OF_JITTER * gaps.max(axis=0))
    if is_expected or shares.max() < NOTABLE_SHARE_OF_NOISE:
        return ()

    output = shares.argmax()
    return (
        Doubt(
            f"{describe_randomness(first[:, output], second[:, output], shares[output])} The indices are those of its "
            "mean. Pass noise=True if the model is random, and else make the output depend on its row alone."
        ),
    )
