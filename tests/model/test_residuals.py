import numpy as np
import pytest

from kohdesign.model.residuals import residuals
from tests.support import small
from tests.support.dense import Dense


def test_score_and_precision_are_those_of_the_dense_gaussian_with_replicates():
    fit = small.scattered(small.study(awkward=True), count=1)
    (found,) = residuals(fit.posterior.model, fit.posterior.draws.coordinates)
    mean, covariance = Dense(fit, 0).given_runs(fit.study.targets[:0])
    unit, precision = fit.study.runs.outputs.std(), np.linalg.inv(covariance)
    score = precision @ (fit.study.field.outputs[:, 0] - mean)
    assert found.score[0] == pytest.approx(unit * score[found.row], rel=1e-3, abs=1e-3)
    expected = unit**2 * precision[np.ix_(found.row, found.row)]
    assert found.precision[0] == pytest.approx(expected, rel=1e-3, abs=1e-3)
