"""The factors that a posterior keeps, against those that are computed afresh."""

import numpy as np
import pytest
import torch

from kohdesign.inference.fit import fit_model
from kohdesign.model.conditional import Conditional
from tests.support import small


@pytest.mark.parametrize("room", [0, 1 << 24], ids=["rebuilt", "kept"])
@pytest.mark.parametrize("rows", [slice(1, None, 3), np.array([7, 2, 2, 11, 5])])
def test_some_of_the_draws_predict_with_their_own_factors(rows, room, monkeypatch):
    monkeypatch.setattr("kohdesign.model.posterior._NUMBERS_KEPT", room)
    posterior = fit_model(small.study()).posterior
    points = posterior.points(posterior.targets)
    posterior.predict(points)
    some = posterior.subset(rows)
    process = posterior.model.process(posterior.draws.coordinates[rows][1:4])
    expected = Conditional(process, posterior.observations).at(points)
    found = some.conditional(slice(1, 4)).at(points)
    torch.testing.assert_close(found.mean, expected.mean)
    torch.testing.assert_close(found.explained, expected.explained)
