"""Curves whose axis is logarithmic, ends early, turns back or runs late."""

import re
import runpy
from functools import cache

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.design.goals.preposterior import some_targets
from kohdesign.inference.storage.fits import load_fit, save_fit
from kohdesign.report.advice.curves import fit_figure, panels_of
from tests.support.cases import CASES, load, table

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")

DIRECT = {"function": "model.py:simulate", "emulate": False}
EMULATED = {"function": "model.py:simulate", "emulate": True, "runs": 60}
discharge = runpy.run_path(CASES / "cut-off/model.py")["simulate"]


@cache
def fitted(name, emulate=True):
    return kohdesign.calibrate(load(name, simulator=EMULATED if emulate else DIRECT))


def said(calibration, pattern):
    return [text for text in calibration.warnings if re.search(pattern, text)]


@pytest.mark.parametrize("emulate", [True, False])
def test_five_decades_are_predicted_to_within_the_noise(emulate):
    found, truth = fitted("log-axis", emulate), table("log-axis", "truth")
    assert np.sqrt(np.square(found.predict(truth)["mean"] - truth.level).mean()) < 0.01
    assert np.allclose(found.predictions.hertz.unique(), np.logspace(0, 5, 50))
    assert said(found, "'hertz' is modelled and predicted on a log scale")
    assert "can be trusted" in found.verdict


def test_the_log_scale_is_recorded_drawn_and_forecast():
    fit = fitted("log-axis")._fit
    assert re.search(r"""along\W+hertz[^}]*scale\W+log""", str(fit.record()))
    figure = fit_figure(fit, panels_of(fit, np.empty((0, 1))), 0)
    assert figure.axes[0].get_xscale() == "log"
    points, _ = some_targets(fit.posterior, np.random.default_rng(0))
    assert (points[:, -1] < 0.6).double().mean() > 0.5  # the first three decades
    with pytest.raises(kohdesign.InputError, match="must be positive"):
        fitted("log-axis").predict([[2.0, 0.0]])


def test_a_posterior_that_was_released_keeps_its_linear_axis():
    stored = CASES / "log-axis/from-0.2.0"
    fit = load_fit(stored / "posterior.nc", load("log-axis", draws=32))
    before = pd.read_csv(stored / "predictions.csv")
    found = fit.predict(before[["gain", "hertz"]].to_numpy())
    assert (abs(found["mean"].ravel() - before["mean"]) < 0.25 * before["sd"]).all()


def assert_ends_as_the_truth_does(found, output="volts"):
    """Only the position on either side of a true end may be mistaken."""
    truth = table("cut-off", "truth")
    predicted = found.predict(truth).query("output == @output").reset_index()
    end = truth.current.map(truth.dropna().groupby("current").minutes.max())
    numbers = predicted[["mean", "sd", "lower", "upper", "process_sd"]]
    assert numbers[truth.minutes > end + 2].isna().all(axis=None)
    assert numbers[truth.minutes < end].notna().all(axis=None)
    assert np.sqrt(np.square(predicted["mean"] - truth.volts).mean()) < 0.025


@pytest.mark.parametrize("emulate", [True, False])
def test_predictions_past_the_end_are_empty(emulate):
    assert_ends_as_the_truth_does(fitted("cut-off", emulate))
    assert said(fitted("cut-off", emulate), "Predictions past the end are empty")
    assert "can be trusted" in fitted("cut-off", emulate).verdict


def test_a_table_of_two_outputs_with_stopped_runs_and_a_stopped_measurement():
    """The heat goes on after the voltage ends. Six runs and one measurement were cut short."""
    rng, minutes, parts = np.random.default_rng(1), np.arange(0, 121, 1.5), []
    for number, setting in enumerate(rng.uniform([1, 2, 0.02], [3, 3, 0.1], (70, 3))):
        run = pd.DataFrame(
            dict(zip(["current", "capacity", "resistance"], setting, strict=True)), minutes
        )
        run = run.rename_axis("minutes").reset_index()
        parts.append(run.assign(volts=discharge(**run))[: 8 + 3 * number if number < 6 else None])
    runs, field = pd.concat(parts), table("cut-off").query("current != 1.639 or minutes < 40")
    runs["heat"] = runs.eval("current**2 * resistance * minutes")
    field["heat"] = field.eval("current**2 * 0.06 * minutes") + rng.normal(0, 0.1, len(field))
    tables = {"simulator": None, "simulations": runs, "field": field}
    # With 64 draws, the Monte Carlo error would be wider than the margin to the limit.
    found = kohdesign.calibrate(load("cut-off", draws=1000, outputs=["volts", "heat"], **tables))
    assert_ends_as_the_truth_does(found)
    assert found.predictions.query("output == 'heat'")["mean"].notna().all()


def test_the_forecast_and_the_criteria_see_only_what_exists():
    fit = fitted("cut-off")._fit
    posterior, truth = fit.posterior, table("cut-off", "truth").dropna()
    judged = posterior.experiments(slice(2)).at(posterior.points(fit.study.candidates)).sites.points
    for points in (judged, some_targets(posterior, np.random.default_rng(0))[0]):
        current, minutes = posterior.model.scaling.points.user(points.numpy()).T
        ends = truth.groupby("current").minutes.max()[current.round(3)].to_numpy()
        assert (minutes < ends + 3).all() and (minutes > 0.8 * ends).any()


@pytest.mark.parametrize("emulate", [True, False])
def test_advice_on_curves_that_end_is_saved_with_empty_cells(emulate, tmp_path):
    study = load("cut-off", draws=64, simulator=EMULATED if emulate else DIRECT)
    advice = kohdesign.suggest(study, 2)
    advice.save(tmp_path / "next")
    assert advice.forecast.select_dtypes("float").max(axis=None) < 0.05
    written = pd.read_csv(
        tmp_path / "next/predictions.csv", comment="#", dtype=str, na_filter=False
    )
    assert (written["mean"] == "").sum() == advice.predictions["mean"].isna().sum() > 100


@pytest.mark.parametrize("name", ["log-axis", "cut-off", "loop"])
def test_a_saved_fit_comes_back_whole(name, tmp_path):
    fit = fitted(name)._fit
    save_fit(fit, tmp_path / "fit.nc")
    back, points = load_fit(tmp_path / "fit.nc"), np.array([[2.0, 3.0], [2.8, 100.0]])
    np.testing.assert_allclose(back.predict(points)["mean"], fit.predict(points)["mean"])
    assert back.choices == fit.choices
    assert np.array_equal(back.study.field.loops, fit.study.field.loops)


def test_a_loop_is_named_and_not_trusted():
    assert said(fitted("loop"), r"rows 2, 43, .*'travel' goes out and turns back.*Use time")
    assert not said(fitted("loop"), "separate curves")
    assert "Do not trust" in fitted("loop").verdict


@pytest.mark.parametrize("emulate", [True, False])
def test_a_late_clock_is_named_with_its_size(emulate):
    found = fitted("late-trigger", emulate)
    assert said(found, r"about 1\.5 late in 'time'.*Subtract 1\.5 from 'time'")
    assert "can be trusted" not in found.verdict


def test_following_the_advice_on_a_late_clock_mends_the_fit():
    field = table("late-trigger").eval("time = time - 1.5")
    found = kohdesign.calibrate(load("late-trigger", field=field))
    assert not said(found, "clock") and "can be trusted" in found.verdict
