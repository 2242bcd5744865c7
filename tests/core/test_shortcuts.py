"""Racing the candidates and pooling the targets, against scoring everything in full."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from kohdesign.design.criterion import Problem
from kohdesign.design.greedy import Greedy
from kohdesign.design.information.fast import Fast
from kohdesign.design.racing import race
from kohdesign.study.schema.spec import DesignSpec
from tests.support import small
from tests.support.dense import Dense


def raced(truth, rough, available, cost):
    asked = []

    def in_full(indices, _):
        asked.extend(indices.tolist())
        return truth[indices], torch.zeros_like(truth[indices])

    problem = Problem(*[None] * 6, worth=lambda gain, extra: (gain + extra) / cost)
    return *race(problem, available, rough, in_full), asked


def test_a_race_finds_the_best_per_cost_and_knows_its_errors():
    generator, lost, squares = torch.Generator().manual_seed(0), [], []
    for _ in range(30):
        truth, cost, chance = 1 + torch.rand(3, 1000, generator=generator, dtype=torch.float64)
        rough = 0.6 * truth - 0.5 + 0.02 * torch.randn(1000, generator=generator)
        available = chance < 1.9
        value, error, asked = raced(truth, rough, available, cost**3)
        best = int((value / cost**3 * available).argmax())
        assert best in asked and available[asked].all()
        assert len(set(asked)) == len(asked) < 150
        worth = truth / cost**3
        lost.append(1 - worth[best] / worth[available].max())
        squares.append(((value - truth) / error)[error > 0].square().mean())
    assert np.mean(lost) < 0.005
    assert np.sqrt(np.mean(squares)) == pytest.approx(1, abs=0.25)


def test_a_race_between_equals_ends_at_once():
    same = torch.full((500,), 0.1, dtype=torch.float64)
    value, _, asked = raced(same, same, same > 0, 1.0)
    assert len(asked) <= 20
    assert value.numpy() == pytest.approx(0.1)


@pytest.mark.parametrize("criterion", ["mi", "mi_cx", "imspe", "imspe_cx"])
def test_raced_picks_lose_little_with_costs_and_pending_settings(criterion, monkeypatch):
    study = small.study(targets=12, candidates=700 if "imspe" in criterion else 200)
    cost = np.random.default_rng(0).uniform(1, 4, len(study.candidates))
    study = replace(study, cost=cost, pending=study.candidates[:2])
    posterior = small.scattered(study, count=128)
    greedy = Greedy(posterior, criterion, DesignSpec())
    steps = [greedy.step() for _ in range(3)]
    monkeypatch.setattr("kohdesign.design.racing.MOST_WITHOUT_RACE", 10_000)
    for number, step in enumerate(steps):
        taken = study.candidates[[0, 1, *(each.selected for each in steps[:number])]]
        waiting = small.scattered(replace(study, pending=taken), count=128)
        full = Greedy(waiting, criterion, DesignSpec(standard_error=0.005)).step()
        assert list(step.remaining) == list(full.remaining)
        assert full.gain[step.position] > 0.98 * full.gain.max()
        assert step.error[step.position] < np.median(step.error)
        error = np.hypot(step.error, np.nan_to_num(full.error))
        assert np.mean(np.abs(step.value - full.value) < 3 * error + 1e-9) > 0.9


def test_a_race_does_not_depend_on_the_order_of_rows():
    study = small.study(candidates=100)
    turned = replace(study, candidates=study.candidates[::-1], targets=study.targets[::-1])
    first, second = (
        Greedy(small.scattered(each, count=64), "mi", DesignSpec()).step()
        for each in (study, turned)
    )
    assert first.value == pytest.approx(second.value[::-1])


@pytest.mark.parametrize("outputs", [1, 2])
def test_pooled_targets_keep_the_information_within_the_stated_bound(outputs):
    one = small.scattered(small.study(outputs, targets=300, model={"noise_sd": 0.5}), count=1)
    copies = small.at(one, one.draws.coordinates.repeat(64, 1))
    fast = Fast(small.problem(copies, outer_samples=16))
    assert len(fast.targets.points) <= 150
    fast.select(0)
    ours = fast.scores(small.everything(one))
    for candidate in (1, 4):
        _, c, targets, own = Dense(one, 0).design_covariance([0], candidate)
        first, second, whole = (np.linalg.slogdet(c[k, k])[1] for k in (targets, own, slice(None)))
        assert abs(ours.value[candidate] - (first + second - whole) / 2) <= fast.pooling_error
    assert fast.pooling_error <= ours.error.min()
    assert fast.pooling_error < 0.03 * ours.value.max()


def test_targets_that_each_stand_alone_are_not_pooled():
    model = {"discrepancy": {"lengthscale": 0.02, "amplitude": 5}, "noise_sd": 0.1}
    study = small.study(targets=300, model=model)
    study = replace(study, candidates=study.targets[:40])
    fast = Fast(small.problem(small.scattered(study, count=64)))
    assert (len(fast.targets.points), fast.pooling_error) == (300, 0)
