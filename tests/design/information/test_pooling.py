"""Pooled targets against the dense computation on all of them."""

from dataclasses import replace

import numpy as np
import pytest

from kohdesign.design.information.fast import Fast
from tests.support import small
from tests.support.dense import Dense


@pytest.mark.parametrize("outputs", [1, 2])
def test_pooled_targets_keep_the_information_within_the_stated_bound(outputs):
    one = small.scattered(small.study(outputs, targets=300, model={"noise_sd": 0.5}), count=1)
    copies = small.at(one, one.posterior.draws.coordinates.repeat(64, 1))
    fast = Fast(small.problem(copies, outer_samples=16))
    assert len(fast.targets.points) <= 150
    fast.select(0)
    ours = fast.scores(small.everything(one))
    for candidate in (1, 4):
        _, c, targets, own = Dense(one, 0).design_covariance([0], candidate)
        first, second, whole = (np.linalg.slogdet(c[k, k])[1] for k in (targets, own, slice(None)))
        assert abs(ours.value[candidate] - (first + second - whole) / 2) <= fast.pooling_error
    assert fast.pooling_error <= ours.error.min()
    assert fast.pooling_error < 0.03 * ours.value.max()


def test_targets_that_each_stand_alone_are_not_pooled():
    model = {"discrepancy": {"lengthscale": 0.02, "amplitude": 5}, "noise_sd": 0.1}
    study = small.study(targets=300, model=model)
    study = replace(study, candidates=study.targets[:40])
    fast = Fast(small.problem(small.scattered(study, count=64)))
    assert (len(fast.targets.points), fast.pooling_error) == (300, 0)
