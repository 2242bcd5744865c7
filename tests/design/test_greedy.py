"""The greedy loop: pending settings, costs, and using up the candidates."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from kohdesign.advice.request import prepare
from kohdesign.design.domain import Domain
from kohdesign.design.greedy import Greedy, batch_domain
from kohdesign.design.scoring import _worth
from kohdesign.study.points.region import crossed
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.schema.spec import DesignSpec
from tests.support import laboratory, small


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("measurements", [0, 5])
def test_every_criterion_can_use_up_the_candidates(criterion, measurements):
    study = small.study(2, measurements, goal={"maximize": "u", "subject_to": "v < 0"})
    greedy = Greedy(small.scattered(study), criterion, DesignSpec())
    steps = [greedy.step() for _ in range(6)]
    assert sorted(step.selected for step in steps) == list(range(6))
    assert all(np.isfinite(step.value).all() for step in steps)


@pytest.mark.parametrize("criterion", ["imspe", "dopt", "maximin", "ei", "aopt"])
def test_a_pending_experiment_counts_as_selected(criterion):
    study = small.study(goal={"maximize": "u"})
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
    assert not greedy.domain.open.any()


@pytest.mark.parametrize("criterion", ["mse", "imspe_cx", "mi"])
@pytest.mark.parametrize("cheap", [1, 3])
def test_a_budget_leaves_the_best_of_the_few_cheap_candidates_in_a_race(criterion, cheap):
    study = small.study(candidates=700)
    fit = small.scattered(replace(study, cost=np.where(np.arange(700) < cheap, 1, 1.01)), count=64)
    step = Greedy(fit, criterion, DesignSpec(alpha=0, hybrid="literal")).step(budget=1)
    alone = small.scattered(replace(study, candidates=study.candidates[:cheap]), count=64)
    expected = Greedy(alone, criterion, DesignSpec(alpha=0, hybrid="literal")).step()
    assert (step.selected, list(step.remaining)) == (expected.selected, list(range(cheap)))
    assert step.value == pytest.approx(expected.value, rel=1e-6, abs=0.04 * (criterion == "mi"))


def test_cost_is_no_merit_where_gains_are_negative():
    worth = _worth(np.c_[[1.0, 100.0]], None, torch.tensor([-0.4, -0.4], dtype=torch.float64))
    assert worth[0] > worth[1]


def searching(fit, criterion="mse"):
    return Greedy(fit, criterion, DesignSpec(outer_samples=64), Domain.of(fit.screened))


@pytest.mark.parametrize("criterion", ["mse", "imspe", "dopt", "maximin"])
def test_a_search_does_as_well_as_a_fine_grid_given_what_is_pending(criterion):
    study = small.study()
    study = replace(study, pending=study.candidates[:1])
    found = searching(small.scattered(replace(study, candidates=np.empty((0, 2)))), criterion)
    first, second = found.step(), found.step()
    grid = crossed([np.linspace(2, 8, 41), np.linspace(-1, 1, 41)])
    for step, pending in ((first, study.pending), (second, [*study.pending, first.setting])):
        listed = small.scattered(replace(study, candidates=grid, pending=np.array(pending)))
        best = Greedy(listed, criterion, DesignSpec()).step().gain.max()
        assert step.gain.max() == pytest.approx(best, rel=0.03) or step.gain.max() > best


@pytest.mark.parametrize("criterion", ["mi", "imspe_cx", "random"])
def test_any_criterion_searches_within_the_steps_and_constraints(criterion):
    load, speed = searching(small.scattered(laboratory.study()), criterion).step().settings.T[:2]
    assert (load * speed <= 28 + 1e-9).all()
    assert 20 * load == pytest.approx(np.rint(20 * load))


def test_a_score_is_the_mean_over_what_an_observed_input_may_be():
    table = laboratory.rows(5, 3)[["load", "speed", "oven"]].assign(load=4, cost=range(1, 6))
    study = laboratory.study(candidates=table, constraints=[])
    found = searching(small.scattered(study)).step()
    each = []
    for ambient in 10 + 25 * (np.arange(4) + 0.5) / 4:
        given = prepare(study, 1, given={"ambient": ambient})
        each.append(searching(small.scattered(given)).step().gain)
    assert np.ptp(each, axis=0).min() > 1e-3 * found.gain.max()
    assert found.gain == pytest.approx(np.mean(each, axis=0))


def test_the_shared_value_is_the_best_for_the_batch_and_not_for_its_first_choice():
    study = small.study(measurements=1)
    far, middling = [[8, 1], [8, 0.99], [8, 0.98]], [[5, -1], [5, 0], [5, 1]]
    field = replace(study.field, inputs=np.array([[2.0, 0.0]]))
    study = replace(study, field=field, candidates=np.array(far + middling, dtype=float))
    for count, value in ((1, 8), (3, 5)):
        fit = small.scattered(prepare(study, count, same="a", criterion="maximin"))
        domain = batch_domain(fit, False, count)
        assert domain.candidates[domain.open, 0].tolist() == [value] * 3


def test_a_search_avoids_the_ends_at_which_a_direct_simulator_is_undefined():
    def simulate(load, speed, oven, ambient, k):
        return k * np.log(speed - 2) + load

    study = laboratory.study(simulations=None, simulator={"function": simulate, "emulate": False})
    assert searching(small.scattered(study), "maximin").step().settings[:, 1].min() > 2
    assert searching(small.scattered(study)).step().settings[:, 1].min() > 2
