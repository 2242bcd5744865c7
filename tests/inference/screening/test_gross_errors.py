import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.base.concern import Severity
from kohdesign.inference.screening.gross_errors import (
    exclude_impossible_values,
    exclude_wild_points,
    isolation,
    spikes,
)
from kohdesign.model.choices import ModelChoices
from kohdesign.study.schema.variables import OutputSpec
from tests.support.dense_curves import NODES, field_table, runs_table, study


def test_isolation_is_the_gap_over_the_range_inside_it():
    values = np.array([3.0, 40, 1, 2, 5, 4, 41, 0])
    # 41 lies close to 40, but behind the same gap of 35 beyond the range 0 to 5.
    assert isolation(values) == pytest.approx([0, 7, 1 / 3, 0, 0, 0, 7, 1 / 3])
    assert isolation(5 - 1000 * values) == pytest.approx(isolation(values))
    assert isolation(values, least_range=2)[1] == pytest.approx(5)
    assert not isolation(np.ones(8)).any()


def test_a_sentinel_in_a_curve_is_a_spike_and_a_peak_or_a_step_is_not():
    s = np.linspace(0, 1, 40)
    noise = 0.01 * np.random.default_rng(0).standard_normal(40)
    for sound in (
        np.exp(-(((s - 0.5) / 0.03) ** 2)),
        1.0 * (s > 0.5),
        0 * s,
        np.sqrt(s),
        1.0 * (s > 0),
    ):
        assert not spikes(sound + noise).any()
        coded = np.where(np.isin(np.arange(40), [1, 30]), -999, sound + noise)
        assert np.flatnonzero(spikes(coded)).tolist() == [1, 30]


def test_a_sentinel_on_a_curve_is_left_out_and_a_simulated_peak_is_not():
    field, runs = field_table([4, 4, 4]), runs_table()  # too short for spikes to be found
    field.loc[5, "y"] = runs.loc[2 * len(NODES), "y"] = -999
    runs.loc[7, "y"] = 412.5
    built = study(field, runs)
    choices, found = exclude_wild_points(built, ModelChoices.of(built))
    assert choices.excluded_field_points == ((1, 1, 0),)
    assert (choices.excluded_run_points, choices.excluded_runs) == (((2, 0, 0),), ())
    assert ["'y' = -999 at" in concern.text for concern in found] == [True, True]


@pytest.fixture
def impossible(small):
    """The rows that are left out of these measurements, and the concerns."""

    def find(values, chosen=None, **settings):
        field = pd.DataFrame({"x": np.linspace(0.1, 0.9, len(values)), "y": values})
        runs = small()["simulations"].assign(y=lambda rows: rows.y + 0.1)
        built = kohdesign.build_study(small(field=field, simulations=runs, **settings))
        stated = ModelChoices.of(built)
        choices, found = exclude_impossible_values(built, stated.but(**chosen or {}))
        assert all(outlier.error is None for outlier in choices.outliers)
        return [outlier.row for outlier in choices.outliers], found

    return find


def test_one_absurd_value_of_three_is_left_out(impossible):
    assert impossible([0.5, 1e9, 1.4]) == ([1], [])
    assert impossible([0.5, 1e9, 1.4], model={"outliers": "keep"}) == ([], [])
    assert impossible([0.5, 14.0, 1.4]) == ([], [])  # only a fit can judge this one


def test_a_value_outside_the_support_is_left_out_unless_noise_explains_it(impossible):
    bounded = {"y": {"bounds": [0, 4], "transform": "none"}}
    assert impossible([0.5, 4.1, 1.4, 9.0], outputs=bounded) == ([3], [])
    logged = {"outputs": {"y": OutputSpec(transform="log")}}
    assert impossible([0.5, -0.1, 1.4, 1.0], logged) == ([1], [])
    rows, (concern,) = impossible([50, 41, 14, 90], outputs=bounded)
    assert (rows, concern.severity) == ([], Severity.WRONG)
