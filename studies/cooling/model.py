"""A made-up part that cools in a stream of air."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

AIR, START = 20.0, 100.0


def simulate(speed: Array, minutes: Array, still: Array | float, forced: Array | float) -> Array:
    """Newton's law of cooling, at a rate that grows with the root of the air's speed."""
    return AIR + (START - AIR) * np.exp(-(still + forced * np.sqrt(speed)) * minutes)


def truth(speed: Array, minutes: Array) -> Array:
    """A coating sets and gives off heat for a while: in faster air, sooner and less."""
    setting = (minutes - (6 - 0.8 * speed)) / 1.5
    warmth = 8 / (1 + 0.3 * speed) * np.exp(-(setting**2))
    return simulate(speed, minutes, still=0.1, forced=0.12) + warmth
