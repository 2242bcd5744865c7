"""The greedy loop: pending settings, costs, and using up the candidates."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from kohdesign.design.greedy import Greedy, _worth
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.schema.spec import DesignSpec
from tests.support import small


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
    worth = _worth(np.array([1.0, 100.0]), None, torch.tensor([-0.4, -0.4], dtype=torch.float64))
    assert worth[0] > worth[1]
