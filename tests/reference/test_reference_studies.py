"""Two studies whose answers were computed on a grid, with no sampler and none of our code."""

import json
from pathlib import Path

import numpy as np
import pytest

from kohdesign.design.greedy import Greedy
from kohdesign.inference.fit import fit_model
from kohdesign.study.load import load_study
from kohdesign.study.schema.spec import DesignSpec


@pytest.fixture(scope="module", params=["few_targets", "many_targets"])
def case(request):
    folder = Path(__file__).parent / request.param
    study = load_study(folder / "study.yaml")
    expected = json.loads((folder / "expected.json").read_text())
    return fit_model(study), expected


def test_posterior(case):
    fit, expected = case
    t = fit.posterior.model.priors.in_user_units(fit.posterior.draws.coordinates)["parameters"]
    assert t.mean() == pytest.approx(expected["t_mean"], abs=0.03)
    assert t.std() == pytest.approx(expected["t_sd"], abs=0.03)


def test_predictions(case):
    fit, expected = case
    output = fit.posterior.model.scaling.outputs[0]
    prediction = fit.posterior.predict(fit.posterior.points(fit.screened.targets))
    error = output.user(prediction.mean.numpy()[:, 0]) - expected["mean"]
    assert np.abs(error / expected["sd"]).max() < 0.1
    assert output.unit * prediction.sd.numpy()[:, 0] == pytest.approx(expected["sd"], rel=0.06)


@pytest.mark.parametrize(
    ("criterion", "estimator", "tolerance"),
    [
        ("imspe", "fast", {"rel": 0.03}),
        ("dopt", "fast", {"abs": 0.1}),
        ("mi", "fast", {"abs": 0.04}),
        ("mi", "naive", {"abs": 0.04}),
    ],
)
def test_first_round(case, criterion, estimator, tolerance):
    fit, expected = case
    scores = Greedy(fit, criterion, DesignSpec(estimator=estimator)).step().value
    assert scores == pytest.approx(expected[criterion], **tolerance)
