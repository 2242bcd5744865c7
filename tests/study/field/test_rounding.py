"""Settings that were rounded in typing."""

from dataclasses import replace

import numpy as np
import pytest

from kohdesign.design.domain import Domain
from tests.support.tables import of_frame


@pytest.mark.parametrize("digits", [1, 2, 3])
def test_each_rounded_setting_closes_the_candidate_that_it_came_from(case, digits):
    study = case("rounded-settings", field=None)
    for index, candidate in enumerate(study.candidates):
        typed = replace(study, pending=np.round([candidate], digits))
        assert np.flatnonzero(~Domain.of(typed).open).tolist() == [index]


@pytest.mark.parametrize(
    ("typed", "candidates", "closed"),
    [
        (5, [4.6, 5.3], []),
        (5, [4.98, 5, 5.02], [5]),
        (5, [4.97, 5.01, 5.04], [5.01]),
        (4.58, [4.574, 4.586], []),
        (0.03, [0.034, 1], [0.034]),
    ],
)
def test_round_numbers_swallow_no_other_candidates(typed, candidates, closed):
    study = of_frame({"x": [typed], "y": [1]}, candidates=np.array(candidates))
    assert study.candidates[~Domain.of(study).open, 0].tolist() == closed


def test_small_doses_are_told_apart():
    doses = np.array([0.001, 0.00147, 0.00215])
    study = of_frame({"x": [0.0015], "y": [1]}, candidates=doses, inputs={"x": [0.001, 100]})
    assert Domain.of(study).open.tolist() == [True, False, True]
