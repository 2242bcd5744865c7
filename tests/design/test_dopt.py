"""D-optimality against finite differences of the dense Gaussian."""

import numpy as np
import pytest
import torch

from kohdesign.design.dopt import DOptimality
from kohdesign.model import likelihood
from kohdesign.model.amplitude import FORMS
from kohdesign.model.process import Process
from tests.support import small
from tests.support.dense import Dense


def fisher_by_differences(gaussian, parameters, step=1e-4):
    _, covariance = gaussian(parameters)
    slopes = []
    for shift in step * np.eye(len(parameters)):
        above, below = gaussian(parameters + shift), gaussian(parameters - shift)
        slopes.append([(a - b) / (2 * step) for a, b in zip(above, below, strict=True)])
    inverse = np.linalg.inv(covariance)
    return np.array(
        [
            [ma @ inverse @ mb + np.trace(inverse @ ca @ inverse @ cb) / 2 for mb, cb in slopes]
            for ma, ca in slopes
        ]
    )


def dopt_after(fit, selected, scoring):
    criterion = DOptimality(small.problem(fit))
    for index in selected:
        if scoring:
            criterion.scores(small.everything(fit))
        criterion.select(index)
    return criterion.scores(small.everything(fit)).value.numpy()


@pytest.mark.parametrize("scoring", [True, False], ids=["updated", "pending"])
@pytest.mark.parametrize(
    ("outputs", "awkward", "model"),
    [
        (1, False, {}),
        (2, True, {"emulator": {"kernel": "matern52", "nugget_sd": {"u": 0.2, "v": 0.001}}}),
        (3, False, {"discrepancy": {"scale": "varying", "form": "quadratic"}}),
    ],
)
def test_fisher_information_equals_finite_differences(outputs, awkward, model, scoring):
    fit = small.scattered(small.study(outputs, awkward=awkward, model=model))
    ours = dopt_after(fit, [0, 3], scoring)
    for candidate in (1, 5):
        points = fit.screened.candidates[[0, 3, candidate]]
        information = [
            fisher_by_differences(
                lambda parameters, d=dense, p=points: d.given_runs(p, parameters),
                dense.values["parameters"],
            )
            for dense in (Dense(fit, draw) for draw in range(len(fit.posterior)))
        ]
        expected = np.linalg.slogdet(np.mean(information, axis=0))[1]
        assert ours[candidate] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("form", FORMS)
def test_fisher_information_with_an_amplitude_that_follows_the_mean_and_a_log_prior(form):
    study = small.study(
        2,
        parameters={"t": {"normal": None, "loguniform": [1, 5]}},
        model={"discrepancy": {"scale": "varying", "form": form}},
    )
    fit = small.scattered(study, count=1)
    fit = small.at(fit, fit.posterior.draws.coordinates.abs())  # a positive strength
    model, axes = fit.posterior.model, fit.posterior.model.scaling.parameters
    point = fit.posterior.points(study.candidates[2])
    observations = fit.posterior.observations.extended(point, torch.zeros(2).double())
    values = model.priors.values(fit.posterior.draws.coordinates)

    def gaussian(parameters):
        scaled = [[axis.scaled(value) for axis, value in zip(axes, parameters, strict=True)]]
        process = Process(model.terms, values | {"parameters": torch.tensor(scaled)})
        covariance, residual = likelihood.observed(
            process, process.at(observations.settings), observations
        )
        return -residual[0].numpy(), covariance[0].numpy()

    information = fisher_by_differences(gaussian, axes.user(values["parameters"][0].numpy()))
    expected = np.linalg.slogdet(information)[1]
    assert dopt_after(fit, [], True)[2] == pytest.approx(expected, abs=1e-3)
