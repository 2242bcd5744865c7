"""Racing against scoring every candidate in full."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from kohdesign.design import racing
from kohdesign.design.criterion import Problem
from kohdesign.design.greedy import Greedy
from kohdesign.design.imspe import Imspe
from kohdesign.design.mse import SquaredError
from kohdesign.design.racing import race
from kohdesign.study.schema.spec import DesignSpec
from tests.support import small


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


def test_a_race_does_not_depend_on_the_order_of_rows():
    study = small.study(candidates=100)
    turned = replace(study, candidates=study.candidates[::-1], targets=study.targets[::-1])
    first, second = (
        Greedy(small.scattered(each, count=64), "mi", DesignSpec()).step()
        for each in (study, turned)
    )
    assert first.value == pytest.approx(second.value[::-1])


@pytest.mark.parametrize("criterion", ["mi", "mi_cx", "imspe", "imspe_cx"])
def test_raced_picks_lose_little_with_costs_and_pending_settings(criterion, monkeypatch):
    study = small.study(targets=12, candidates=700 if "imspe" in criterion else 200)
    cost = np.random.default_rng(0).uniform(1, 4, len(study.candidates))
    study = replace(study, cost=cost, pending=study.candidates[:2])
    fit = small.scattered(study, count=128)
    greedy = Greedy(fit, criterion, DesignSpec())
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


@pytest.mark.parametrize(("criterion", "loss"), [(Imspe, True), (SquaredError, False)])
def test_one_call_races_a_criterion_and_its_pick_has_the_exact_value(criterion, loss):
    fit = small.scattered(small.study(candidates=700), count=64)
    problem, available = small.problem(fit), small.everything(fit)
    available[5] = False
    found = []
    for built in (racing.raced(problem, criterion, loss=loss), criterion(problem)):
        built.select(5)
        found.append(built.scores(available))
    ours, exact = found
    in_full = available & (ours.error == 0)
    assert in_full[(ours.gain * available).argmax()] and in_full.sum() < 150
    assert ours.value[in_full].numpy() == pytest.approx(exact.value[in_full].numpy())
