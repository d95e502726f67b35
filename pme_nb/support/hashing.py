"""The generator SplitMix64, for numbers that look random but depend only on their seeds."""

import numpy as np

STEP = np.uint64(0x9E3779B97F4A7C15)  # from one state to the next

_ROUNDS = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))


def mixed(states: np.ndarray) -> np.ndarray:
    """The output for each state. Nearby states give unrelated outputs."""
    for shift, factor in _ROUNDS:
        states = (states ^ (states >> np.uint64(shift))) * factor
    return states ^ (states >> np.uint64(31))
