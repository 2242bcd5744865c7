"""The naive estimator against literal nested Monte Carlo."""

import numpy as np
import pytest

from kohdesign.design.mi import mutual_information
from tests.support import small
from tests.support.scores import literal_mi, scores


def test_naive_leaves_out_the_copies_beside_a_samples_own_draw():
    fit = small.scattered(small.study(targets=12), count=20)
    copied = small.at(fit, fit.posterior.draws.coordinates.repeat_interleave(3, dim=0))
    ours = scores(mutual_information, copied, estimator="naive", outer_samples=30_000)
    value, error = literal_mi(fit, [], 1, 60_000, "others")
    error = np.hypot(error, float(ours.error[1]))
    assert float(ours.value[1]) == pytest.approx(value, abs=4 * error)
    assert literal_mi(fit, [], 1, 60_000, "all")[0] - value > 6 * error


def test_the_nested_estimators_error_falls_as_one_over_root_samples():
    fit = small.scattered(small.study(targets=2), count=12)
    exact, _ = literal_mi(fit, [], 1, 600_000, "others")
    errors = []
    for samples in (64, 512, 4096):
        runs = [
            scores(mutual_information, fit, seed=seed, estimator="naive", outer_samples=samples)
            for seed in range(40)
        ]
        errors.append(np.sqrt(np.mean([(float(run.value[1]) - exact) ** 2 for run in runs])))
        assert errors[-1] / np.mean([float(run.error[1]) for run in runs]) == pytest.approx(
            1, abs=0.4
        )
    assert np.log(errors[0] / errors[2]) / np.log(64) == pytest.approx(0.5, abs=0.15)
    assert errors[0] > errors[1] > errors[2]
