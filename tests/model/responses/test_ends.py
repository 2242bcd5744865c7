import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.base.concern import Severity
from kohdesign.model.choices import ModelChoices
from kohdesign.model.responses.ends import CurveEnds, ending_outputs

TIMES, MEASURED, A = np.linspace(0, 1, 201), np.array([0.3, 0.6, 0.9]), 0.5


def physical(x, a, rng=None):
    return (0.8 + 0.6 * a) / (1 + 2 * x)


def study(end, measured_ends=(1, 1, 1), seed=0, runs=40):
    def curve(last, **columns):
        return pd.DataFrame({**columns, "t": TIMES, "y": TIMES + columns["x"]})[last >= TIMES]

    rng = np.random.default_rng(seed)
    table = [curve(end(x, a, rng), x=x, a=a) for x, a in rng.random((runs, 2))]
    field = [curve(last, x=x) for x, last in zip(MEASURED, measured_ends, strict=True)]
    settings = {"inputs": {"x": [0, 1]}, "parameters": {"a": {"uniform": [0, 1]}}, "outputs": ["y"]}
    tables = {"simulations": pd.concat(table), "field": pd.concat(field)}
    return kohdesign.build_study(settings | tables | {"curve": {"along": "t", "range": [0, 1]}})


def ends_of(found):
    choices = ModelChoices.of(found)
    choices = choices.but(ending_outputs=ending_outputs(found, choices))
    return CurveEnds.of(found, choices, np.array([[0.4], [A], [0.6]]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "end",
    [
        physical,
        lambda x, a, rng=None: 2 * physical(x, a),
        lambda x, a, rng=None: 0.3 + 2 * (x - 0.4) ** 2 + 0.2 * a,
        lambda x, a, rng=None: (
            physical(x, a) * (rng.random() if rng and rng.random() < 0.15 else 1)
        ),
    ],
    ids=["most end", "few end", "curved", "some stopped"],
)
def test_the_simulated_end_is_recovered(end, seed):
    settings = np.linspace(0.05, 0.95, 19)
    found = ends_of(study(end, (0.05, 0.05, 0.05), seed)).at(settings[:, None])[:, 0]
    np.testing.assert_allclose(found.clip(max=1), end(settings, A).clip(max=1), rtol=0.04)


@pytest.mark.parametrize(
    "end",
    [
        lambda x, a, rng: 1,
        lambda x, a, rng: 0.6,
        lambda x, a, rng: rng.uniform(0.2, 1),
        lambda x, a, rng: rng.uniform(0.2, 1) if rng.random() < 0.2 else 1,
        lambda x, a, rng: 0.5 if x > 0.6 else 1,
    ],
    ids=["whole", "all short", "all stopped", "some stopped", "a shorter campaign"],
)
def test_runs_that_were_stopped_are_no_end(end):
    for seed in range(8):
        found = study(end, seed=seed)
        assert not ending_outputs(found, ModelChoices.of(found))


@pytest.mark.parametrize("end", [physical, lambda x, a: 0.6 + 0 * x])
def test_a_function_ends_where_it_gives_nan_even_at_one_place(end):
    simulator = {"function": lambda x, t, a: np.where(t <= end(x, a), t + x, np.nan), "runs": 30}
    settings = {"inputs": {"x": [0, 1]}, "parameters": {"a": {"uniform": [0, 1]}}, "outputs": ["y"]}
    settings |= {"curve": {"along": "t", "range": [0, 1]}, "simulator": simulator}
    found = ends_of(kohdesign.build_study(settings)).at(MEASURED[:, None])[:, 0]
    np.testing.assert_allclose(found, end(MEASURED, A), rtol=0.02)


@pytest.mark.parametrize(
    ("shares", "factor"),
    [
        ((1, 0.4, 1), 1),
        ((0.6, 0.6, 0.6), 1),
        ((0.9, 0.5, 0.3), 1),
        ((0.9, 0.5, 0.9), 0.9),
        ((1, 1.3, 0.5), 1.3),
    ],
)
def test_measurements_move_the_end_unless_they_may_have_been_stopped(shares, factor):
    ends = ends_of(study(physical, physical(MEASURED, A) * shares))
    assert ends.at(np.array([[0.5]]))[0, 0] == pytest.approx(factor * physical(0.5, A), rel=0.02)
    assert any(each.severity == Severity.DOUBTFUL for each in ends.concerns()) == (factor > 1.2)
