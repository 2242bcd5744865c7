import re

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.advice.checks.baseline import is_clearly_worse
from kohdesign.advice.checks.cross_validation import HeldOut
from kohdesign.advice.checks.verdict import _about_targets

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


def verdict(x, y=None, noise=0.02, **settings):
    y = (
        1.2 * np.sin(3 * x) + x + np.random.default_rng(0).normal(0, noise, len(x))
        if y is None
        else y
    )
    study = {
        "inputs": {"x": [0, 1]},
        "parameters": {"t": {"uniform": [0.5, 2]}},
        "outputs": ["y"],
        "simulator": {"function": lambda x, t: t * np.sin(3 * x) + x, "emulate": False},
        "field": pd.DataFrame({"x": x, "y": y}),
        "targets": {"midpoints": 100},
        "model": {"scales": "linear"},
        "draws": 64,
    }
    return kohdesign.calibrate(kohdesign.build_study(study | settings)).verdict


@pytest.mark.parametrize(
    ("x", "share"),
    [(np.linspace(0, 0.5, 8), 40), (np.r_[0:0.1:4j, 0.9:1:4j], 30)],
    ids=["past the end", "in a hole"],
)
def test_targets_beyond_the_measurements_are_counted(x, share):
    text = verdict(x)
    assert f"{share}% of the targets lie beyond what was measured" in text
    assert "can be trusted" not in text


def test_the_same_measurements_are_trusted_for_targets_among_them():
    text = verdict(np.linspace(0, 0.5, 8), targets={"grid": 9, "range": {"x": [0, 0.5]}})
    assert "can be trusted" in text and "beyond" not in text


def test_the_stated_error_is_that_of_one_measurement_and_not_of_a_mean_of_replicates():
    text = verdict(np.linspace(0, 1, 6).repeat(20), noise=0.1)
    assert float(re.search(r"missed by about (\S+),", text)[1]) == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(
    ("x", "y", "reason"),
    [
        ([0.1, 0.5, 0.9], None, "takes 4 measured settings, and y has 3"),
        ([0, 0.05, 0.1, 0.5, 0.6, 1], ["<0.5"] * 3 + [1.7, 1.77, 1.17], "only 3 of the 6 settings"),
        ([], [], "there is no measurement yet"),
    ],
)
def test_a_missing_check_gets_its_real_reason(x, y, reason):
    assert reason in verdict(np.array(x, float), y, **({} if x else {"field": None}))


def test_a_study_without_inputs_is_not_asked_for_more_settings():
    simulator = {"function": lambda t: 2 * t, "emulate": False}
    field = pd.DataFrame({"y": [2.0, 2.1, 1.9, 2.05, 2.02]})
    text = verdict(np.zeros(1), inputs=None, targets=None, simulator=simulator, field=field)
    assert "has no inputs" in text


def test_one_bad_setting_is_no_evidence_that_the_simulator_does_not_help():
    def check(errors):
        return HeldOut("y", *np.zeros((5, 8)), squares=dict(enumerate(np.square(errors))))

    baseline = check(np.linspace(1, 2, 8))
    assert not is_clearly_worse(check([30, *np.linspace(0.9, 2, 7)]), baseline)
    assert is_clearly_worse(check(np.linspace(2, 5, 8)), baseline)


@pytest.mark.parametrize(
    ("expected", "left_out_sd", "doubted"),
    [(1.5, 1.0, False), (2.0, 1.0, True), (2.0, 3.0, False), (2.8, 3.0, True)],
)
def test_harder_targets_are_doubted_sooner_than_a_cautious_model(expected, left_out_sd, doubted):
    ones = np.ones(8)
    check = HeldOut("y", ones, 0 * ones, left_out_sd * ones, -9 * ones, 9 * ones)
    assert [doubt for _, doubt in _about_targets(check, 0.0, expected)] == [True] * doubted
