"""The array types that every folder shares."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_] | np.bool_  # NumPy types a reduction over one axis as either
