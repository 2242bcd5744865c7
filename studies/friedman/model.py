"""The first three terms of Friedman's function, and a simulator that straightens the sine."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def truth(x1: Array, x2: Array, x3: Array, x4: Array, x5: Array) -> Array:
    return 10 * np.sin(np.pi * x1 * x2) + 20 * (x3 - 0.5) ** 2


def simulate(
    x1: Array, x2: Array, x3: Array, x4: Array, x5: Array, gain: Array, bowl: Array
) -> Array:
    return gain * np.tanh(np.pi * x1 * x2) + bowl * (x3 - 0.5) ** 2
