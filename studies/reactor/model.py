"""The yield of a made-up batch reaction, in percent."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _rate(kelvin: Array, at_350: Array | float, barrier: Array | float) -> Array:
    return at_350 * np.exp(barrier * (1 / 350 - 1 / kelvin))


def simulate(
    kelvin: Array, hours: Array, catalyst: Array, stirring: Array, rate: Array, barrier: Array
) -> Array:
    """One step of first order."""
    return -100 * np.expm1(-_rate(kelvin, rate, barrier) * catalyst * hours)


def truth(kelvin: Array, hours: Array, catalyst: Array, stirring: Array) -> Array:
    """When it is hot, the product decays."""
    made = -100 * np.expm1(-_rate(kelvin, 0.5, 3000) * catalyst * hours)
    return made * np.exp(-_rate(kelvin, 0.02, 9000) * hours)
