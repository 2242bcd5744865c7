"""How far the tip of a made-up cantilever sinks."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def simulate(length: Array, load: Array, humidity: Array, stiffness: Array | float) -> Array:
    """An elastic beam in a rigid clamp."""
    return load * length**3 / (3 * stiffness)


def truth(length: Array, load: Array, humidity: Array) -> Array:
    """The clamp turns a little, and more once the moment makes it yield."""
    moment = load * length
    turn = 0.03 * moment + 0.06 * np.logaddexp(0, 4 * (moment - 3))
    return simulate(length, load, humidity, stiffness=2.0) + turn * length
