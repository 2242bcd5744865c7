"""The maximin distance against SciPy's."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kohdesign.design.greedy import Greedy
from kohdesign.study.schema.spec import DesignSpec
from tests.support import small


def test_maximin_counts_measured_and_selected_points():
    study = small.study(candidates=12)
    greedy, taken = Greedy(small.scattered(study), "maximin", DesignSpec()), study.field.inputs
    for _ in range(5):
        distance = cdist(study.candidates / [6, 2], taken / [6, 2]).min(1)
        step = greedy.step()
        assert step.value == pytest.approx(distance[step.remaining], abs=1e-6)
        assert step.selected == distance.argmax()
        taken = np.vstack([taken, study.candidates[step.selected]])
