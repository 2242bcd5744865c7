import numpy as np
import pytest
from scipy import stats

from kohdesign import InputError
from kohdesign.study.points.constraints import Constraints
from kohdesign.study.points.generated import make_points
from kohdesign.study.points.region import Region
from kohdesign.study.schema.spec import PointsSpec, StudySpec
from tests.support.laboratory import INPUTS, spec_of

SHARES = {name: [0, 1] for name in "abc"}


def decimals(points):
    return max(len(repr(value).partition(".")[2]) for value in points.ravel().tolist())


def test_steps_count_from_the_low_end_and_have_no_litter():
    spec = spec_of({"a": {"linear": [-0.35, 0.9], "step": 0.1}})
    expected = [k / 100 for k in range(-35, 90, 10)]
    assert Region(spec).sample(100, 0).ravel().tolist() == expected
    assert make_points(PointsSpec(grid=50), spec, "candidates").ravel().tolist() == expected


@pytest.mark.parametrize(
    ("ends", "value", "expected"),
    [
        ([0, 2], 1.395149115473032, 1.395),
        ([300, 1200], 512.3456, 512.3),
        ([1e6, 1e6 + 1], 1e6 + 0.123456, 1000000.123),
        ({"log": [1e-9, 1]}, 3.14159e-8, 3.14e-8),
        ([0, 1], 0.0625, 0.0625),
        ([0.123456, 7], 0.123456, 0.123456),
    ],
)
def test_without_a_step_a_value_keeps_what_matters(ends, value, expected):
    assert Region(spec_of({"a": ends})).settled(np.array([[value]])).item() == expected


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("a + b <= 0.3", True),
        ("a + b - 0.3 == 0", True),
        ("a + b > 0.3", False),
        ("a + b != 0.3", False),
        ("c > 1 or a + b == 0.3", True),
        ("a + b <= 0.299999", False),
    ],
)
def test_comparisons_ignore_rounding_errors_and_no_more(text, holds):
    spec = spec_of(SHARES).but(constraints=[text])
    assert Constraints(spec).met(np.array([[0.1, 0.2, 0.5]])).tolist() == [holds]


@pytest.mark.parametrize(("parts", "relation"), [(3, "=="), (10, "=="), (10, "<=")])
def test_a_mixture_is_sampled_evenly_with_short_numbers(parts, relation):
    names = [f"x{k}" for k in range(parts)]
    spec = spec_of(dict.fromkeys(names, (0, 1)), constraints=[f"{'+'.join(names)} {relation} 1"])
    points = Region(spec).sample(500, 0)
    assert len(points) == 500 and decimals(points) == 3
    thousandths = np.rint(1000 * points).sum(axis=1)
    assert (thousandths == 1000).all() if relation == "==" else (thousandths <= 1000).all()
    share = stats.beta(1, parts - (relation == "=="))  # of a uniform point of the simplex
    assert stats.kstest(points[:, 0], share.cdf).statistic < 0.08


def test_a_mixture_with_unlike_steps_keeps_them_all():
    steps = {"a": 0.05, "b": 0.002, "c": 0.002, "d": 0.01}
    inputs = {name: {"linear": [0.1, 0.6], "step": step} for name, step in steps.items()}
    points = Region(spec_of(inputs, constraints="a + b + c + d == 1")).sample(200, 0)
    assert len(points) == 200 and points.sum(axis=1) == pytest.approx(1, abs=1e-12)
    counts = (points - 0.1) / list(steps.values())
    assert counts == pytest.approx(counts.round(), abs=1e-9)


def test_a_curved_equality_keeps_the_digits_that_it_needs():
    points = Region(spec_of({"a": [1, 3], "b": [1, 3]}, constraints="a * b == 4")).sample(50, 0)
    assert points.prod(axis=1) == pytest.approx(4, rel=1e-10)
    assert len(points) == 50 and decimals(points[:, 0]) == 3


def test_a_grid_of_a_mixture_solves_for_the_last_part():
    spec = spec_of(SHARES | {"c": [0.13, 0.9]}, constraints="a + b + c == 1")
    points = make_points(PointsSpec(grid=5), spec, "candidates")
    expected = [
        [a / 4, b / 4, 1 - (a + b) / 4] for a in range(4) for b in range(4) if 0 < a + b < 4
    ]
    assert points == pytest.approx(np.array(expected))


def test_a_condition_on_a_level_binds_that_level_alone():
    spec = spec_of(INPUTS, constraints="oven != 'old' or speed <= 3")
    _, speed, oven, _ = make_points(PointsSpec(sobol=64), spec, "targets").T
    assert len(speed) == 64 and speed[oven == 0].max() <= 3 < 7 < speed[oven == 1].max()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"constraints": ["sped < 3"]}, "the nearest is 'speed'"),
        ({"constraints": ["y < 3"]}, "names 'y', which is not an input"),
        ({"constraints": ["load * 2"]}, "compares nothing"),
        ({"constraints": ["speed > 3", "load > 6"]}, "and steps meets 'load > 6'$"),
        ({"constraints": ["load == 4.01"]}, "and steps meets"),
        ({"constraints": ["speed > load", "ambient > 11", "speed < 3"]}, "load' together with 'sp"),
        ({"inputs": {"a": {"linear": [0, 1], "step": 0}}}, "must be positive"),
        ({"inputs": {"a": {"linear": [0, 1], "step": 2}}}, "more than the whole range"),
        ({"inputs": {"a": {"integer": [0, 9], "step": 1.5}}}, "a whole number"),
        ({"inputs": {"a": {"levels": ["b"], "step": 1}}}, "has no step"),
    ],
)
def test_what_cannot_be_met_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        spec_of(**{"inputs": INPUTS} | keys)


def test_the_keys_survive_being_stored():
    spec = spec_of(INPUTS, outputs={"y": {"unit": "%"}}, constraints="load * speed <= 28")
    assert spec.units == {"load": "kN", "ambient": "°C", "y": "%"} and not spec.output_scales
    assert StudySpec.model_validate(spec.model_dump(mode="json", exclude_none=True)) == spec
