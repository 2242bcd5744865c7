"""Functions of one run at a time, against the closed form of a → b with first-order kinetics."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import odeint, solve_ivp

from kohdesign import InputError, build_study


def exact(start, k, time):
    return np.stack([start * np.exp(-k * time), -start * np.expm1(-k * time)], -1)


def solve(start, k, time, **more):
    def rates(t, y):
        return [-k * y[0], k * y[0]]

    return solve_ivp(rates, (time[0], time[-1]), [start, 0], t_eval=time, rtol=1e-6, **more).y


def study_of(function, outputs=("a", "b"), curve=True, **keys):
    return build_study(
        {
            "inputs": {"start": [1, 2]},
            "parameters": {"k": {"uniform": [0.2, 1]}},
            "outputs": list(outputs),
            "curve": {"along": "time", "range": [0, 3]} if curve else None,
            "simulator": {"function": function, "runs": 6} | keys,
        }
    )


def assert_exact_runs(runs, outputs=2):
    for [start], [k], curve in zip(runs.inputs, runs.parameters, runs.curves, strict=True):
        assert_allclose(curve.values, exact(start, k, curve.positions)[:, :outputs], atol=1e-4)


@pytest.mark.parametrize(
    "form",
    [
        lambda y: y,
        lambda y: y.T,
        tuple,
        list,
        lambda y: {"b": y[1], "a": y[0]},
        lambda y: pd.DataFrame({"B": y[1], "A": y[0]}),
        lambda y: y[0],
        lambda y: y[:1],
    ],
)
def test_the_usual_ode_model_works_as_it_is(form):
    outputs = min(np.size(list(form(np.ones((2, 1))))), 2)
    study = study_of(lambda start, k, time: form(solve(start, k, time)), "ab"[:outputs])
    assert_exact_runs(study.runs, outputs)
    assert study.notes == ()


@pytest.mark.parametrize(("vectorized", "most"), [(False, 40), (None, 48)])
def test_a_curve_takes_one_solve(vectorized, most):
    calls = []

    def counted(start, k, time):
        calls.append((type(start), type(k), (np.diff(time) > 0).all()))
        return solve(start, k, time)

    study_of(counted, runs=40, vectorized=vectorized, emulate=True)
    assert 40 <= len(calls) <= most
    assert set(calls[-40:]) == {(float, float, True)}


@pytest.mark.parametrize("times", [[2.5, 0.7, 2.5, 1.2], [0.0, 3.0], [1.5], [3 + 4e-16, -1e-17]])
def test_direct_calls_are_grouped_by_setting_and_start_where_the_range_does(times):
    calls = []
    simulate = study_of(
        lambda start, k, time: calls.append(k) or solve(start, k, time), emulate=False
    ).simulate
    points = np.array([[s, k, t] for t in times for s in (1.0, 1.5) for k in (0.9, 0.3)])
    calls.clear()
    assert_allclose(simulate(points), exact(*points.T), atol=1e-4)
    assert len(calls) == 4


@pytest.mark.parametrize(
    "function",
    [
        lambda start, k, time: odeint(lambda y, t: -k * y, start, time),
        lambda start, k, time: start * math.exp(-k * time),
        lambda start, k, time: solve(start[0], k[0], time)[0],
    ],
)
def test_other_ways_to_write_a_curve(function):
    assert_exact_runs(study_of(function, "a").runs, 1)


def test_a_solver_that_stops_early_gives_a_shorter_curve():
    def spent(t, y):
        return y[0] - 0.25

    spent.terminal = True
    study = study_of(
        lambda start, k, time: solve(start, k, time, events=spent), runs=12, emulate=False
    )
    runs, found = study.runs, study.simulate(np.array([[1, 1, 0.5], [1, 1, 2]]))
    assert_allclose(found, [exact(1, 1, 0.5), [np.nan] * 2], atol=1e-4)
    assert_exact_runs(runs)
    ends = np.minimum(np.log(runs.inputs / 0.25) / runs.parameters, 3)[:, 0]
    assert ends.min() < 2.5
    assert_allclose([curve.positions[-1] for curve in runs.curves], ends, atol=0.03)


def test_values_at_the_solvers_own_steps_are_refused():
    def own_steps(start, k, time):
        return solve_ivp(lambda t, y: -k * y, (0, 3), [start]).y

    with pytest.raises(InputError, match="t_eval"):
        study_of(own_steps, "a")


def test_steps_from_position_to_position_are_emulated_and_never_called_directly():
    def euler(start, k, time):
        return start * np.cumprod(1 - k * np.diff(time, prepend=0))

    study = study_of(euler, "a")
    assert study.simulate is None
    ends = [curve.values[-1] for curve in study.runs.curves]
    assert_allclose(ends, study.runs.inputs * np.exp(-3 * study.runs.parameters), rtol=0.05)
    with pytest.raises(InputError, match="with the other positions"):
        study_of(euler, "a", emulate=False)


@pytest.mark.parametrize(
    "form",
    [
        tuple,
        list,
        np.array,
        lambda y: {"b": y[1], "a": y[0]},
        lambda y: pd.Series(y[::-1], ["b", "a"]),
    ],
)
def test_single_values_in_any_form_and_a_run_without_any(form):
    def last(start, k):
        return form([start * math.sqrt(k - 0.3), k])

    study = study_of(last, curve=False, runs=16)
    start, k = study.runs.inputs, study.runs.parameters
    assert_allclose(study.runs.outputs, np.hstack([start * np.sqrt(k - 0.3), k]))
    assert len(k) == 14
    assert "left out as failed" in study.notes[0]
