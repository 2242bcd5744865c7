"""Grids, Sobol points and the layout of simulator runs."""

import numpy as np
import pytest

from kohdesign.study.load import build_study
from kohdesign.study.points.generated import count_points, make_points
from kohdesign.study.schema.spec import PointsSpec, StudySpec

INPUTS = StudySpec(inputs={"a": (0, 4), "fixed": (7, 7), "b": (10, 20)}, outputs=["y"])


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ({"grid": 2}, [[0, 7, 10], [0, 7, 20], [4, 7, 10], [4, 7, 20]]),
        ({"grid": 1}, [[2, 7, 15]]),
        ({"midpoints": 2}, [[1, 7, 12.5], [1, 7, 17.5], [3, 7, 12.5], [3, 7, 17.5]]),
        (
            {"grid": 3, "range": {"b": (12, 12), "a": (1, 2)}},
            [[1, 7, 12], [1.5, 7, 12], [2, 7, 12]],
        ),
    ],
)
def test_grids(points, expected):
    assert make_points(PointsSpec(**points), INPUTS, "targets").tolist() == expected
    assert count_points(PointsSpec(**points), INPUTS) == len(expected)


def test_sobol_points_fill_the_ranges_and_differ_between_roles():
    targets, candidates = (
        make_points(PointsSpec(sobol=16), INPUTS, role) for role in ("targets", "candidates")
    )
    assert sorted(np.floor(targets[:, 0] * 4)) == list(range(16))
    assert set(targets[:, 1]) == {7}
    assert not set(targets[:, 0]) & set(candidates[:, 0])
    assert len(make_points(PointsSpec(sobol=11), INPUTS, "targets")) == 11


@pytest.mark.parametrize(
    ("prior", "to_unit"),
    [
        ({"uniform": [2, 4]}, lambda t: (t - 2) / 2),
        ({"loguniform": [1, 1000]}, lambda t: np.log10(t) / 3),
        ({"normal": [5, 2]}, lambda t: (t + 1) / 12),
        ({"lognormal": [1, 0.5]}, lambda t: (np.log(t) + 0.5) / 3),
    ],
)
def test_runs_span_the_prior(prior, to_unit):
    settings = {
        "inputs": {"x": [3, 3]},
        "parameters": {"t": prior},
        "outputs": ["y"],
        "simulator": {"function": lambda x, t: x * t, "runs": 10},
        "candidates": {"sobol": 4},
    }
    runs = build_study(settings).runs
    assert sorted(np.floor(10 * to_unit(runs.parameters[:, 0]))) == list(range(10))
    assert set(runs.inputs[:, 0]) == {3}
