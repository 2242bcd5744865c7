"""`emulate: auto`: quick functions are called, unless the emulator would serve better."""

import json
import time

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kohdesign
from kohdesign.advice.summary import summary
from kohdesign.inference.fit import fit_study

X = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def study_of(function, **changes):
    settings = {
        "inputs": {"x": [0, 1]},
        "parameters": {"t": {"normal": [2, 0.5]}},
        "outputs": ["y"],
        "simulator": {"function": function, "runs": 16},
        "field": pd.DataFrame({"x": X, "y": 1 + 2 * X + [0.01, -0.02, 0, 0.02, -0.01]}),
        "candidates": {"grid": 5},
        "targets": {"grid": 5},
        "draws": 32,
    }
    return kohdesign.build_study(settings | changes)


def line(x, t):
    return 1 + t * x


def strict(x, t, least=0.0):
    if np.any(x <= least):
        raise RuntimeError("x must be positive")
    return line(x, t)


def test_the_choice_is_said_and_recorded_but_is_no_warning(tmp_path):
    study, said = study_of(line), []
    assert summary(study)["simulator"] == "called directly, as it is quick"
    fit = kohdesign.calibrate(study, progress=said.append)
    assert "The simulator is called directly, as it is quick" in said
    assert not any("direct" in warning for warning in fit.warnings)
    fit.save(tmp_path / "fit")
    record = json.loads((tmp_path / "fit/predictions.meta.json").read_text())
    assert record["settings"]["simulator"]["emulate"] is False
    assert "called directly, as it is quick" in (tmp_path / "fit/report.html").read_text()


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x, t: time.sleep(0.03) or line(x, t), "too slow"),
        (lambda x, t: t * np.log(x), "no value at x=0,"),
        (lambda x, t: t * np.sqrt(x - 0.2), "runs fail"),
        (strict, "fails in part of the ranges"),
        (lambda x, t: np.random.default_rng().normal(t * x), "does not repeat"),
    ],
)
def test_the_emulator_is_kept_where_calls_would_be_worse(function, reason):
    study = study_of(function)
    assert study.simulate is None
    assert reason in study.surrogate_choice


def test_a_study_that_describes_its_emulator_keeps_it():
    assert study_of(line, model={"emulator": {"kernel": "rbf"}}).simulate is None


def test_an_error_in_the_far_tail_of_a_prior_only_rules_out_those_draws():
    simulate = study_of(lambda x, t: strict(t, x, least=0.3)).simulate
    found = simulate(np.array([[x, t] for t in (1, 0.1, 2, 3, -1) for x in (0.5, 1)]))
    assert_allclose(found[1::2, 0], [2, np.nan, 3, 4, np.nan])


def test_runs_can_still_be_chosen():
    advice = kohdesign.suggest(study_of(line), runs=2)
    assert len(advice.next_runs) == 2
    assert advice.study.spec.simulator.emulate is True


@pytest.mark.parametrize(
    ("function", "outputs", "reason"),
    [
        (lambda x, t: np.where(t > 3.3, -999, line(x, t)), ["y"], "runs fail"),
        (lambda x, t: (1 + t) * x, {"y": {"transform": "log"}}, "not positive everywhere"),
    ],
)
def test_screening_can_bring_the_emulator_back(function, outputs, reason):
    study = study_of(function, outputs=outputs)
    assert study.simulate is not None
    fit, _ = fit_study(study)
    assert fit.choices.emulate
    assert reason in fit.study.surrogate_choice
    assert np.isfinite(fit.predict(study.targets)["mean"]).all()
