"""The estimators of mutual information, against closed forms, SciPy and theory."""

import numpy as np
import pytest

from kohdesign.design.imspe import Imspe
from kohdesign.design.mi import mutual_information
from tests.support import small
from tests.support.dense import Dense
from tests.support.scores import literal_mi, logdet, scores


@pytest.mark.parametrize("outputs", [1, 2, 3])
@pytest.mark.parametrize("estimator", ["fast", "naive", "compressed"])
def test_mi_of_one_gaussian_has_a_closed_form(outputs, estimator):
    fit = small.scattered(small.study(outputs), count=1)
    ours = scores(mutual_information, fit, [0], estimator=estimator, standard_error=0.001)
    for candidate in range(1, 6):
        _, c, targets, own = Dense(fit, 0).design_covariance([0], candidate)
        exact = (logdet(c[targets, targets]) + logdet(c[own, own]) - logdet(c)) / 2
        tolerance = 1e-3 if estimator == "fast" else 4 * float(ours.error[candidate])
        assert float(ours.value[candidate]) == pytest.approx(exact, abs=tolerance)
        assert tolerance < 0.08


@pytest.mark.parametrize("outputs", [1, 2, 3])
@pytest.mark.parametrize(("estimator", "inner"), [("fast", "all"), ("naive", "others")])
def test_mi_of_a_mixture_equals_the_literal_estimator(outputs, estimator, inner, monkeypatch):
    monkeypatch.setattr("kohdesign.design.mixture._LONGEST_CHUNK", 5)
    fit = small.scattered(small.study(outputs, targets=2, memory_gb=0.2), count=12)
    samples = 4000 if estimator == "fast" else 24_000  # what is held out scatters more
    ours = scores(mutual_information, fit, [0], estimator=estimator, outer_samples=samples)
    for candidate in (1, 4):
        value, error = literal_mi(fit, [0], candidate, 60_000, inner)
        error = np.hypot(error, float(ours.error[candidate]))
        assert float(ours.value[candidate]) == pytest.approx(value, abs=4 * error)
        assert error < 0.025


def test_theorem_1_bounds_mi_by_the_fall_in_imspe():
    """For a small update, MI / Δtrace lies between 1 / 2λ_max and 1 / 2λ_min of the targets."""
    study = small.study(candidates=30, model={"noise_sd": 12.0})
    fit = small.scattered(study, count=1)
    information = scores(mutual_information, fit, standard_error=1e-8).value.numpy()
    fall = len(study.targets) * scores(Imspe, fit).gain.numpy()
    eigenvalues = np.linalg.eigvalsh(Dense(fit, 0).predict(study.targets)[1])
    assert information.max() < 0.01
    assert (information / fall >= 0.999 / (2 * eigenvalues[-1])).all()
    assert (information / fall <= 1.01 / (2 * eigenvalues[0])).all()
