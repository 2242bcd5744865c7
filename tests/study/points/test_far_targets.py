"""The warning about targets that lie far from every candidate."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kohdesign.study.load import build_study


def test_targets_far_from_all_candidates(case):
    assert any("`targets: candidates`" in note for note in case("mixture").notes)
    study = case("mixture", targets="candidates")
    assert_array_equal(study.targets, study.candidates)
    for near in (study, case("input-decades"), case("input-decades", targets=None)):
        assert not any("far from" in note for note in near.notes)


@pytest.mark.parametrize(("share", "warned"), [(1, False), (0.3, True)])
def test_scattered_candidates_warn_only_if_they_leave_much_uncovered(share, warned):
    inputs = dict.fromkeys("abc", (0, 1))
    for seed in range(5):
        points = np.random.default_rng(seed).random((30, 3)) * share
        settings = {"inputs": inputs, "outputs": ["y"], "candidates": points}
        study = build_study(settings | {"simulator": {"function": lambda a, b, c: a, "runs": 2}})
        assert bool(study.notes) == warned
