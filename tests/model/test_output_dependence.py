"""A discrepancy that follows the simulator's own value, in studies whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import kohdesign

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


def errors(simulator, truth, inputs, count, **model):
    """The relative errors of the predictions, and the fit's choices."""
    rng = np.random.default_rng(0)
    field, targets = (
        pd.DataFrame(rng.random((n, len(inputs))), columns=inputs) for n in (count, 80)
    )
    settings = {
        "inputs": {name: [0, 1] for name in inputs},
        "parameters": {"k": {"uniform": [0.8, 1.2]}},
        "outputs": ["y"],
        "simulator": {"function": simulator, "emulate": False},
        "field": field.assign(y=truth(**field) * rng.lognormal(0, 0.002, count)),
        "targets": targets,
        "model": model,
        "draws": 128,
    }
    fit = kohdesign.calibrate(kohdesign.build_study(settings))
    return np.abs(fit.predictions["mean"] / truth(**targets) - 1)


def test_an_error_that_is_a_function_of_the_output_is_learnt_from_few_measurements():
    def simulator(a, b, c, d, k):
        return {"y": 20 + k * (np.sin(6 * a) + np.cos(5 * b) + np.sin(4 * c * d))}

    def truth(**inputs):
        value = simulator(**inputs, k=1.0)["y"]
        return value + 0.6 * np.sin(1.5 * value)

    ours, plain = (
        errors(simulator, truth, list("abcd"), 16, discrepancy={"scale": scale}).median()
        for scale in ("auto", "constant")
    )
    assert ours < 0.5 * plain


@pytest.mark.parametrize("decades", [2, 6])
def test_small_values_are_predicted_as_accurately_as_large_ones(decades):
    def simulator(x, k):
        return {"y": k * 10 ** (decades * x)}

    def truth(x):
        return simulator(x, 1.0)["y"] * (1 + 0.2 * np.sin(4 * x))

    assert errors(simulator, truth, ["x"], 12).quantile(0.9) < 0.05
