"""A fall from rest with quadratic drag."""

import numpy as np

HALF_AIR_DENSITY = 0.6  # kg/m³
# Nominal diameters (m) and masses (kg) of each kind of ball; those that were dropped may differ.
NOMINAL = {
    "baseball": (0.074, 0.145),
    "basketball": (0.24, 0.6),
    "volleyball": (0.21, 0.27),
    "bowling": (0.217, 2.7),
    "golf": (0.043, 0.046),
    "tennis": (0.067, 0.057),
    "whiffle": (0.073, 0.025),
}


def fallen(area_per_mass, time, g, cd):
    k = HALF_AIR_DENSITY * cd * area_per_mass
    return np.log(np.cosh(np.sqrt(g * k) * time)) / k


def speed(ball, time, g, cd):
    sizes = [next(NOMINAL[w] for w in name.lower().split() if w in NOMINAL) for name in ball]
    diameter, mass = np.array(sizes).T
    k = HALF_AIR_DENSITY * cd * np.pi * diameter**2 / 4 / mass
    return np.sqrt(g / k) * np.tanh(np.sqrt(g * k) * time)
