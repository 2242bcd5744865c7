"""The mixture's updates against a fresh dense factorisation."""

import numpy as np
import pytest

from kohdesign.design.mixture import Mixture
from tests.support import small
from tests.support.dense import Dense
from tests.support.scores import logdet


@pytest.mark.parametrize("outputs", [1, 2])
@pytest.mark.parametrize("memory_gb", [4, 2e-4], ids=["kept", "rebuilt"])
def test_schur_updates_equal_a_fresh_factorisation_after_20_rounds(outputs, memory_gb):
    study = small.study(outputs, candidates=24, memory_gb=memory_gb)
    fit = small.scattered(study, count=8)
    problem = small.problem(fit)
    mixture = Mixture.of(problem, regression=True)
    for index in range(20):
        mixture.select(index)
        parts = list(mixture)
    assert (len(parts) > 1) == (memory_gb < 1)
    part, units = parts[-1], fit.posterior.model.scaling.outputs.units
    units = np.r_[np.repeat(units, len(study.targets)), units]
    for candidate in range(20, 24):
        _, covariance, targets, own = Dense(fit, -1).design_covariance(range(20), candidate)
        covariance /= np.outer(units, units)
        precision = np.linalg.inv(covariance[targets, targets])
        gain = covariance[own, targets] @ precision
        expected = [
            (part.variance[-1, candidate], covariance[own, own]),
            (part.cross[-1, candidate::24], covariance[own, targets]),
            (part.target_trace[-1], np.trace(covariance[targets, targets])),
            (part.regression.precision[-1], precision),
            (part.regression.half_logdet[-1], logdet(precision) / 2),
            (part.regression.gain[-1, candidate::24], gain),
            (
                part.regression.residual[-1, candidate],
                covariance[own, own] - gain @ covariance[targets, own],
            ),
        ]
        for ours, dense in expected:
            assert ours.numpy() == pytest.approx(dense, abs=1e-4 * np.abs(dense).max())
