"""The larger of a laminar and a turbulent law, with nothing for the transition."""

import numpy as np


def friction(Re, a, b, c):
    return np.maximum(a / Re, b * Re**-c)
