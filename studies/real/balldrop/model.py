"""A fall from rest without drag."""

import numpy as np


def fall_time(height, g):
    return np.sqrt(2 * height / g)
