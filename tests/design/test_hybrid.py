"""The hybrid criteria against their formula."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kohdesign.design.greedy import Greedy
from kohdesign.study.schema.spec import DesignSpec
from tests.support import small
from tests.support.dense import Dense


def unit_range(values):
    return (values - values.min()) / np.ptp(values)


@pytest.mark.parametrize("hybrid", ["scaled", "literal"])
def test_the_hybrid_follows_its_formula(hybrid):
    study = small.study(candidates=9)
    fit = small.scattered(study)
    widths = np.array([6.0, 2.0])

    def mean(points):
        return np.mean([Dense(fit, draw).predict(points)[0] for draw in range(3)], axis=0)

    steps = 1e-4 * np.diag(widths)
    slope = np.hypot(*(mean(study.candidates + h) - mean(study.candidates - h) for h in steps))
    nearest = cdist(*[study.candidates / widths] * 2).argsort(1)[:, 1:5]
    change = np.abs(slope[:, None] - slope[nearest]).mean(1)
    complexity = (unit_range(slope) + unit_range(change)) / 2
    design = DesignSpec(alpha=0.3, hybrid=hybrid)
    base = -Greedy(fit, "imspe", design).step().value
    expected = 0.7 * (unit_range(base) if hybrid == "scaled" else base) + 0.3 * complexity
    step = Greedy(fit, "imspe_cx", design).step()
    assert step.value == pytest.approx(expected, abs=2e-3)
    assert step.selected == expected.argmax()
