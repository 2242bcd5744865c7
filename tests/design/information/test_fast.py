"""The fast estimator's precision, its sifting of draws and its memory."""

import numpy as np
import pytest

from kohdesign.design.mi import mutual_information
from tests.support import small
from tests.support.scores import literal_mi, scores


def test_fast_samples_until_it_meets_its_standard_error():
    fit = small.scattered(small.study(targets=2), count=12)
    loose, tight = (
        scores(mutual_information, fit, standard_error=error, outer_samples=100_000).error.max()
        for error in (0.1, 0.004)
    )
    assert loose > 0.008
    assert tight < 0.004 * 1.12  # the quadrature may add half the tolerance, in squares


def test_fast_sifts_the_draws_without_moving_the_score(monkeypatch):
    """Like draws and 14 values, seen 2, 6 and 14 at a time, so that every sifting has a say."""
    monkeypatch.setattr("kohdesign.design.information.overlap.HEAD", 2)
    monkeypatch.setattr("kohdesign.design.information.factors.HEAD", 2)
    study = small.study(2, targets=7, memory_gb=0.004)
    fit = small.scattered(study, count=12, spread=0.15)
    ours = scores(mutual_information, fit, [0, 3], standard_error=0.004)
    for candidate in (1, 4):
        value, error = literal_mi(fit, [0, 3], candidate, 120_000, "all")
        error = np.hypot(error, float(ours.error[candidate]))
        assert float(ours.value[candidate]) == pytest.approx(value, abs=4 * error)
        assert error < 0.008


def test_what_does_not_fit_in_memory_is_built_again_to_the_same_scores():
    found = []
    for memory_gb in (4, 1e-4):
        fit = small.scattered(small.study(2, memory_gb=memory_gb), count=12)
        found.append(scores(mutual_information, fit, [0, 3], outer_samples=16).value)
    assert found[1].numpy() == pytest.approx(found[0].numpy(), abs=1e-6)
