"""A made-up enzyme whose rate falls again when there is much substrate."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def simulate(substrate: Array, salt: Array, top: Array | float, half: Array | float) -> Array:
    """The law of Michaelis and Menten."""
    return top * substrate / (half + substrate)


def truth(substrate: Array, salt: Array) -> Array:
    return 10 * substrate / (1.5 + substrate + substrate**2 / 12)
