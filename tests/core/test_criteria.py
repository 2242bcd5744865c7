"""D-optimality, the hybrids, the blind criteria and the greedy loop."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from kohdesign.design.dopt import DOptimality
from kohdesign.design.greedy import Greedy
from kohdesign.model import likelihood
from kohdesign.model.amplitude import FORMS
from kohdesign.model.koh import Process
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.schema.spec import DesignSpec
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


def dopt_after(posterior, selected, scoring):
    criterion = DOptimality(small.problem(posterior))
    for index in selected:
        if scoring:
            criterion.scores(small.everything(posterior))
        criterion.select(index)
    return criterion.scores(small.everything(posterior)).value.numpy()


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
    posterior = small.scattered(small.study(outputs, awkward=awkward, model=model))
    ours = dopt_after(posterior, [0, 3], scoring)
    for candidate in (1, 5):
        points = posterior.model.study.candidates[[0, 3, candidate]]
        information = [
            fisher_by_differences(
                lambda parameters, d=dense, p=points: d.given_runs(p, parameters),
                dense.values["parameters"],
            )
            for dense in (Dense(posterior, draw) for draw in range(len(posterior)))
        ]
        expected = np.linalg.slogdet(np.mean(information, axis=0))[1]
        assert ours[candidate] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("form", FORMS)
def test_fisher_information_with_a_size_that_follows_the_mean_and_a_log_prior(form):
    study = small.study(
        2,
        parameters={"t": {"normal": None, "loguniform": [1, 5]}},
        model={"discrepancy": {"scale": "varying", "form": form}},
    )
    posterior = small.scattered(study, count=1)
    posterior = small.at(posterior, posterior.draws.coordinates.abs())  # a positive strength
    model, axes = posterior.model, posterior.model.scaling.parameters
    point = posterior.points(study.candidates[2])
    observations = posterior.observations.extended(point, torch.zeros(2).double())
    values = model.priors.values(posterior.draws.coordinates)

    def gaussian(parameters):
        scaled = [[axis.scaled(value) for axis, value in zip(axes, parameters, strict=True)]]
        process = Process(model, values | {"parameters": torch.tensor(scaled)})
        covariance, residual = likelihood.observed(
            process, process.at(observations.settings), observations
        )
        return -residual[0].numpy(), covariance[0].numpy()

    information = fisher_by_differences(gaussian, axes.user(values["parameters"][0].numpy()))
    expected = np.linalg.slogdet(information)[1]
    assert dopt_after(posterior, [], True)[2] == pytest.approx(expected, abs=1e-3)


def unit_range(values):
    return (values - values.min()) / np.ptp(values)


@pytest.mark.parametrize("hybrid", ["scaled", "literal"])
def test_the_hybrid_follows_its_formula(hybrid):
    study = small.study(candidates=9)
    posterior = small.scattered(study)
    widths = np.array([6.0, 2.0])

    def mean(points):
        return np.mean([Dense(posterior, draw).predict(points)[0] for draw in range(3)], axis=0)

    steps = 1e-4 * np.diag(widths)
    slope = np.hypot(*(mean(study.candidates + h) - mean(study.candidates - h) for h in steps))
    nearest = cdist(*[study.candidates / widths] * 2).argsort(1)[:, 1:5]
    change = np.abs(slope[:, None] - slope[nearest]).mean(1)
    complexity = (unit_range(slope) + unit_range(change)) / 2
    design = DesignSpec(alpha=0.3, hybrid=hybrid)
    base = -Greedy(posterior, "imspe", design).step().value
    expected = 0.7 * (unit_range(base) if hybrid == "scaled" else base) + 0.3 * complexity
    step = Greedy(posterior, "imspe_cx", design).step()
    assert step.value == pytest.approx(expected, abs=2e-3)
    assert step.selected == expected.argmax()


def test_maximin_counts_measured_and_selected_points():
    study = small.study(candidates=12)
    greedy, taken = Greedy(small.scattered(study), "maximin", DesignSpec()), study.field.inputs
    for _ in range(5):
        distance = cdist(study.candidates / [6, 2], taken / [6, 2]).min(1)
        step = greedy.step()
        assert step.value == pytest.approx(distance[step.remaining], abs=1e-6)
        assert step.selected == distance.argmax()
        taken = np.vstack([taken, study.candidates[step.selected]])


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("measurements", [0, 5])
def test_every_criterion_can_use_up_the_candidates(criterion, measurements):
    greedy = Greedy(small.scattered(small.study(2, measurements)), criterion, DesignSpec())
    steps = [greedy.step() for _ in range(6)]
    assert sorted(step.selected for step in steps) == list(range(6))
    assert all(np.isfinite(step.value).all() for step in steps)


@pytest.mark.parametrize("criterion", ["imspe", "dopt", "maximin"])
def test_a_pending_experiment_counts_as_selected(criterion):
    study = small.study()
    greedy = Greedy(small.scattered(study), criterion, DesignSpec())
    first, second = greedy.step(), greedy.step()
    waiting = replace(study, pending=study.candidates[[first.selected]])
    step = Greedy(small.scattered(waiting), criterion, DesignSpec()).step()
    assert list(step.remaining) == list(second.remaining)
    assert step.value == pytest.approx(second.value)


def test_costs_divide_the_gain():
    study = small.study()
    free = Greedy(small.scattered(study), "imspe", DesignSpec()).step()
    cost = np.where(np.arange(6) == free.selected, 1000.0, 2.0)
    priced = Greedy(small.scattered(replace(study, cost=cost)), "imspe", DesignSpec()).step()
    assert priced.value == pytest.approx(free.value)
    assert priced.gain == pytest.approx(free.gain / cost)
    assert priced.selected == np.argsort(free.gain)[-2]


def test_small_values_on_a_linear_scale_over_decades_stay_distinct():
    study = small.study(measurements=0, inputs={"b": [1e-8, 1]})
    values = [1e-8, 1e-7, 1e-6, 1e-6, 1e-3, 1.0]
    study = replace(study, candidates=np.column_stack([np.full(6, 5.0), values]))
    greedy = Greedy(small.scattered(study), "random", DesignSpec())
    picks = [values[greedy.step().selected] for _ in range(5)]
    assert sorted(picks) == sorted(set(values))
    assert not greedy.available.any()
