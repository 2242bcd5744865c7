"""IMSPE against the dense computation."""

import numpy as np
import pytest

from kohdesign.design.imspe import Imspe
from tests.support import small
from tests.support.dense import Dense
from tests.support.scores import scores


@pytest.mark.parametrize("outputs", [1, 2])
def test_imspe_is_the_mean_target_variance_left(outputs):
    fit = small.scattered(small.study(outputs))
    units = fit.posterior.model.scaling.outputs.units if outputs > 1 else np.ones(1)
    ours = scores(Imspe, fit, [0, 3]).value
    for candidate in (1, 2, 4, 5):
        left = []
        for draw in range(len(fit.posterior)):
            _, c, targets, own = Dense(fit, draw).design_covariance([0, 3], candidate)
            after = c[targets, targets] - c[targets, own] @ np.linalg.solve(
                c[own, own], c[own, targets]
            )
            left.append(np.diag(after) / np.repeat(units**2, 4))
        assert float(ours[candidate]) == pytest.approx(np.mean(left), rel=1e-4)
