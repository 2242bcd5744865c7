import numpy as np
import pandas as pd
import pytest

import kohdesign


@pytest.mark.parametrize("first", [0.0, 0.01], ids=["measured", "a candidate"])
def test_a_called_simulator_that_is_zero_at_a_setting_gets_no_log_scale(first):
    x = np.r_[first, 0.03, 0.1, 0.2, 0.4, 0.7, 1.0]
    noise = np.exp(0.05 * np.random.default_rng(0).normal(size=len(x)))
    study = kohdesign.build_study(
        {
            "inputs": {"x": [0, 1]},
            "parameters": {"slope": {"uniform": [1, 3]}},
            "outputs": ["y"],
            "simulator": {"function": lambda x, slope: slope * x**3, "emulate": False, "runs": 30},
            "field": pd.DataFrame({"x": x, "y": (2 * x**3 + 1e-7) * noise}),
            "candidates": {"grid": 6},
            "draws": 128,
        }
    )
    found = kohdesign.calibrate(study).predict(pd.DataFrame({"x": [0.0, 0.5]}))
    assert found["mean"].to_numpy() == pytest.approx([0, 0.25], abs=0.03)
