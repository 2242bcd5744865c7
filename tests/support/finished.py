"""A finished data set with two replicates at each setting, to be replayed."""

import numpy as np
import pandas as pd

import kohdesign


def measurements(settings=12):
    x = np.linspace(0, 1, settings).repeat(2)
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(x))
    return pd.DataFrame({"x": x, "y": 1.5 * x + 0.2 * np.sin(5 * x) + noise})


def finished(settings=12, draws=32):
    return kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"uniform": [0, 3]}},
            "outputs": ["y"],
            "simulator": {"function": lambda x, t: t * x, "emulate": False},
            "field": measurements(settings),
            "draws": draws,
        }
    )
