import numpy as np
import pytest

import kohdesign
from kohdesign.model.choices import ModelChoices, Outlier
from kohdesign.study.schema.variables import OutputSpec
from tests.support import small
from tests.support.dense_curves import field_table, study


def test_a_study_that_states_nothing_gets_every_choice_settled():
    choices = ModelChoices.of(small.study(2, model={"discrepancy": None}))
    assert "auto" not in choices.model_dump_json()
    assert (choices.discrepancy.scale, choices.discrepancy.trend) == ("varying", True)
    assert ModelChoices.of(study(field_table([4, 4, 4]), model={})).discrepancy.scale == "constant"


@pytest.mark.parametrize("stated", [{"scale": "constant"}, {"amplitude": 0.3}])
def test_a_stated_discrepancy_has_no_trend_unless_it_asks_for_one(stated):
    for trend, expected in (({}, False), ({"trend": True}, True)):
        built = study(field_table([4, 4, 4]), model={"discrepancy": stated | trend})
        assert ModelChoices.of(built).discrepancy.trend is expected


def test_chosen_scales_lay_out_the_points_again():
    settings = {
        "inputs": {"x": [0.01, 100]},
        "outputs": ["y"],
        "simulator": {"function": lambda x: x, "runs": 200},
        "candidates": {"grid": 5},
        "targets": "candidates",
    }
    given = kohdesign.build_study(settings)
    logs = {"log_inputs": ("x",), "outputs": {"y": OutputSpec(transform="log")}}
    applied = ModelChoices.of(given).but(**logs).applied_to(given)
    np.testing.assert_allclose(applied.candidates[:, 0], [0.01, 0.1, 1, 10, 100])
    np.testing.assert_array_equal(applied.targets, applied.candidates)
    assert applied.spec.output_scales["y"].transform == "log"
    np.testing.assert_allclose(given.candidates[:, 0], np.linspace(0.01, 100, 5))


def test_an_excluded_run_becomes_pending():
    given = small.study()
    applied = ModelChoices.of(given).but(excluded_runs=(2, 5)).applied_to(given)
    runs = np.hstack([given.runs.inputs, given.runs.parameters])
    np.testing.assert_array_equal(applied.runs.outputs, np.delete(given.runs.outputs, [2, 5], 0))
    np.testing.assert_array_equal(applied.pending_runs, runs[[2, 5]])


def test_outliers_accumulate_and_survive_json():
    given = small.study(2)
    first, second = np.zeros((2, 5, 2))
    first[0, 1], first[3, 0], second[3, 0], second[4, 1] = np.inf, 2.0, 1.0, 0.5
    choices = ModelChoices.of(given).suspecting(given.field, first).suspecting(given.field, second)
    assert choices.outliers == (Outlier(0, 1, None), Outlier(3, 0, 2.0), Outlier(4, 1, 0.5))
    assert ModelChoices.model_validate_json(choices.model_dump_json()) == choices
    np.testing.assert_array_equal(choices.outlier_errors(given.field), np.maximum(first, second))
