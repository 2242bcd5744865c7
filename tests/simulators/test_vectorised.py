"""Each row gets its own result, however the function is written."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kohdesign import InputError, load_study

POINTS = np.array([[0.9, 1.1], [0.1, 1.9], [0.9, 1.5], [0.4, 1.0], [0.2, 2.0]])


@pytest.mark.parametrize(
    "body",
    [
        "return 1e4 + x * t",
        "return 1e4 + float(x) * t",
        "return {'y': 1e4 + float(x) * t}",
        "return 1e4 + np.sort(x) * t",
        "return 1e4 + np.sort(x)[::-1] * t",
        "return 1e4 + np.sort(np.atleast_1d(x)) * t",
        "order = np.argsort(x); return 1e4 + x[order] * t[order]",
        "order = np.argsort(t); return {'y': 1e4 + x[order] * t[order]}",
        "return 1e4 + np.unique(x) * t",
        "return 1e4 + x * np.ravel(t)[0]",
    ],
)
def test_rows_keep_their_own_results(bench, body):
    bench.function(f"def f(x, t): {body}", emulate=False)
    study = load_study(bench.study)
    assert_allclose(study.runs.outputs - 1e4, study.runs.inputs * study.runs.parameters)
    study.simulate(POINTS[[0, 0]])  # a first call that could reveal nothing
    assert_allclose(study.simulate(POINTS)[:, 0] - 1e4, POINTS.prod(axis=1))


@pytest.mark.parametrize(
    "result", ["np.sort(x)", "np.sort(np.atleast_1d(x))[::-1]", "np.unique(x)"]
)
def test_emulated_runs_and_truths_keep_their_own_results(bench, result):
    source = f"def f(x, t): return {result} * t\ndef real(x): return {result}"
    bench.function(source, {"truth": "model.py:real"}, emulate=True)
    study = load_study(bench.study)
    assert_allclose(study.runs.outputs, study.runs.inputs * study.runs.parameters)
    assert_allclose(study.truth.values(POINTS[:, :1]), POINTS[:, :1])


@pytest.mark.parametrize("emulate", [True, False, "auto"])
@pytest.mark.parametrize(
    "result",
    [
        "np.sort(x) + 20 * t",  # too slight to stand out from the range
        "np.sort(x + 20 * t) + np.random.default_rng().normal(0, 1e-5, len(x))",
        "np.sort(x + 20 * t) + np.random.default_rng(0).normal(0, 1e-5, len(x))",
        "(x + 20 * t)[np.argsort(x > 0.93, kind='stable')]",  # a rare regime is solved last
        "np.concatenate(np.split(x + 20 * t, range(16, len(x), 16))[::-1])",
    ],
)
def test_a_reordering_that_is_slight_noisy_or_rare_is_noticed(bench, monkeypatch, result, emulate):
    monkeypatch.setattr("kohdesign.simulators.vectorised._QUICK_SECONDS", np.inf)
    bench.function(f"def f(x, t): return {result}", emulate=emulate, runs=40)
    runs = load_study(bench.study).runs
    assert_allclose(runs.outputs, runs.inputs + 20 * runs.parameters, atol=1e-3)


def test_a_function_that_sorts_and_takes_no_single_run_is_refused(bench):
    bench.function("def f(x, t): x[1]; return np.sort(x * t)", emulate=True)
    with pytest.raises(InputError, match="order of the rows"):
        load_study(bench.study)


@pytest.mark.parametrize(
    "result",
    [
        "x * t + np.random.default_rng(1).normal(size=len(x))",
        "x * t + np.random.default_rng().normal(size=np.shape(x))",
        "x * t * (1 + 0.02 * t.max())",  # as when all rows share a solver's steps
    ],
)
def test_noise_and_shared_steps_are_no_reason_to_refuse_or_split_the_call(bench, capsys, result):
    bench.function(f"def f(x, t): print(np.size(x)); return {result}", runs=20)
    assert load_study(bench.study).simulate is None
    assert capsys.readouterr().err == "20\n"


def test_a_curves_axis_may_be_sorted(bench):
    curve = {"curve": {"along": "s", "range": [0, 1]}}
    bench.function("def f(x, t, s): return x * t + np.sort(s)", curve, emulate=False)
    s = np.array([0.5, 0.2, 1, 0, 0.7])
    found = load_study(bench.study).simulate(np.column_stack([POINTS, s]))
    assert_allclose(found[:, 0], POINTS.prod(axis=1) + s)


@pytest.mark.parametrize("result", ["x.cumsum() * t", "x - x.mean()", "np.gradient(x)"])
def test_a_function_that_needs_the_other_rows_is_refused(bench, result):
    bench.function(f"def f(x, t): return {result}", emulate=False)
    with pytest.raises(InputError, match="depends on the other rows"):
        load_study(bench.study)


def test_a_running_sum_is_refused_with_an_emulator_too(bench):
    bench.function("def f(x, t): return x.cumsum() * t", emulate=True)
    with pytest.raises(InputError, match="depends on the other rows"):
        load_study(bench.study)


def test_a_function_of_arrays_is_called_once(bench, capsys):
    bench.function("def f(x, t): print(np.size(x)); return np.log(x - 0.3) * t", emulate=False)
    simulate = load_study(bench.study).simulate
    simulate(POINTS)
    capsys.readouterr()
    assert np.isnan(simulate(POINTS)[:, 0]).tolist() == [False, True, False, False, True]
    assert capsys.readouterr().err == "5\n"
