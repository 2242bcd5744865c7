"""The Johnson-Cook flow stress, in MPa. It is a poor model of this alloy when hot."""

import numpy as np

ROOM_KELVIN = 293


def johnson_cook(kelvin, rate, strain, A, B, n, C, m, Tm):
    heat = np.clip((kelvin - ROOM_KELVIN) / (Tm - ROOM_KELVIN), 0, 1)
    return (A + B * strain**n) * (1 + C * np.log(rate)) * (1 - heat**m)
