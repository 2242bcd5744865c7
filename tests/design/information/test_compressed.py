"""The compressed estimator against literal nested Monte Carlo."""

import numpy as np
import pytest

from kohdesign.design.mi import mutual_information
from tests.support import small
from tests.support.scores import literal_mi, scores


@pytest.mark.parametrize("outputs", [1, 2])
@pytest.mark.parametrize(
    ("components", "inner", "selected"), [(6, "other half", [0, 3]), (1, "other half, merged", [])]
)
def test_only_the_inner_layer_is_compressed_and_from_other_draws(
    outputs, components, inner, selected
):
    fit = small.scattered(small.study(outputs, targets=2), count=4, spread=0.3)
    design = {"estimator": "compressed", "components": components, "outer_samples": 160_000}
    ours = scores(mutual_information, fit, selected, **design)
    value, error = literal_mi(fit, selected, 4, 160_000, inner)
    error = np.hypot(error, float(ours.error[4]))
    assert float(ours.value[4]) == pytest.approx(value, abs=4 * error)
    assert abs(literal_mi(fit, selected, 4, 160_000, "all")[0] - value) > 6 * error
