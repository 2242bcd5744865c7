"""Each study in this folder, with no option set, gets the right answer or the right warning."""

import re

import numpy as np
import pandas as pd
import pytest

import kohdesign
from tests.support.cases import fitted, load, rmse, said, scored, table

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


def test_a_clean_study_gets_no_warning_and_hears_that_the_simulator_helps():
    assert fitted("clean").warnings == ()
    assert rmse("clean") < 0.28 * 1.1
    assert re.search("can be trusted.*the simulator helps", fitted("clean").verdict)


@pytest.mark.parametrize("name", ["slipped-decimal", "missing-code", "ten-too-high"])
def test_a_slip_is_named_and_does_not_bend_the_fit(name):
    (text,) = fitted(name).warnings
    assert re.search(r"field\.csv, row 7: .*repeat this measurement", text)
    assert rmse(name) < 1.5 * rmse("clean")


def test_keeping_outliers_keeps_them():
    kept = kohdesign.calibrate(load("slipped-decimal", model={"outliers": "keep"}))
    assert not said(kept, "row 7")
    assert rmse("slipped-decimal", kept) > 10


def test_two_slips_do_not_hide_each_other():
    field = table("clean")
    field.loc[[4, 6], "temp"] += 12  # neighbours, and nearly replicates
    field.loc[6, "temp"] -= 24
    found = kohdesign.calibrate(load("clean", field=field))
    assert sorted(re.search(r"row (\d+)", text)[1] for text in found.warnings) == ["5", "7"]
    assert rmse("clean", found) < 1.5 * rmse("clean")


def test_slips_in_a_fifth_of_the_rows_do_not_pass_for_noise():
    rng = np.random.default_rng(0)
    weight = rng.permutation(np.linspace(0.5, 10, 36))
    stretch = weight / 0.8 + rng.normal(0, 0.1, 36)
    stretch[:7] += rng.uniform(2.5, 4, 7) * (-1) ** np.arange(7)
    study = {
        "inputs": {"weight": [0, 10]},
        "parameters": {"k": {"uniform": [0.3, 2]}},
        "outputs": ["stretch"],
        "simulator": {"formula": "weight / k"},
        "field": pd.DataFrame({"weight": weight, "stretch": stretch}),
        "draws": 128,
    }
    found = kohdesign.calibrate(kohdesign.build_study(study))
    named = re.findall(r"rows? ([\d, ]+):", " ".join(found.warnings))
    assert sorted(map(int, ",".join(named).split(","))) == [*range(1, 8)]
    predicted = found.predict({"weight": [2.0, 5.0, 9.0]})
    np.testing.assert_allclose(predicted["mean"], [2.5, 6.25, 11.25], atol=0.1)


def test_a_slip_among_replicates_is_named():
    field = pd.concat([table("clean")[:6]] * 4, ignore_index=True)
    field["temp"] += np.random.default_rng(0).normal(0, 0.4, 24) + 8 * (field.index == 9)
    (text,) = said(kohdesign.calibrate(load("clean", field=field)), "row")
    assert "row 10: " in text


def test_a_surprise_that_a_repeat_confirms_is_kept():
    field = table("ten-too-high")
    field.loc[len(field)] = [3.05, 6.14, 59.2]
    found = kohdesign.calibrate(load("clean", field=field))
    assert found.predict([[3.05, 6.14]])["mean"][0] == pytest.approx(59.35, abs=1)
    assert not said(found, "slip")


@pytest.mark.parametrize("hits", [[0.75], [0.73, 0.77]])
def test_a_narrow_feature_is_not_set_aside(small, hits):
    x = np.r_[np.linspace(0, 0.6, 8), hits, 0.9, 1]
    y = 1.2 * np.sin(3 * x) + x + 0.6 * np.exp(-(((x - 0.75) / 0.05) ** 2))
    y += np.random.default_rng(0).normal(0, 0.02, len(x))
    found = kohdesign.calibrate(
        kohdesign.build_study(small(field=pd.DataFrame({"x": x, "y": y}), draws=500))
    )
    there = found.predict([hits[0]]).iloc[0]
    assert there["lower"] < y[8] < there["upper"]
    assert not said(found, "looks like a slip")
    if len(hits) == 1:
        assert said(found, "row 9: .*cannot tell")
    else:
        assert there["mean"] == pytest.approx(y[8], abs=0.1)


def test_crashed_runs_are_named_and_left_out():
    (text,) = fitted("crashed-runs").warnings
    assert "simulations.csv, rows 31, 41: left out" in text
    assert rmse("crashed-runs") < 0.31


def test_a_wrong_unit_comes_first_and_spoils_the_verdict():
    assert re.search("far from every simulator run.*kelvin", fitted("wrong-unit").warnings[0])
    assert fitted("wrong-unit").verdict.startswith("Do not trust")
    field = table("clean")
    found = kohdesign.calibrate(load("clean", field=field.assign(temp=field.temp / 1000)))
    assert "1,000 times larger" in found.warnings[0]


def test_pasted_rows_do_not_crush_the_noise():
    assert said(fitted("pasted-twice"), "rows 16, 17, 18.*pasted twice")
    assert scored("pasted-twice")["covered"].mean() > 0.9


def test_variances_typed_as_standard_deviations_are_told_and_true_ones_are_not():
    assert "'temp_sd' look too small" in fitted("variance-as-sd").warnings[0]
    field = table("variance-as-sd")
    mended = kohdesign.calibrate(load("variance-as-sd", field=field.assign(temp_sd=0.2)))
    assert not said(mended, "temp_sd")


def test_a_batch_offset_is_estimated_and_shown(tmp_path):
    (text,) = fitted("batch-offset").warnings
    assert float(re.search(r"about (\S+) higher in day 2", text)[1]) == pytest.approx(4, abs=1)
    assert scored("batch-offset")["covered"].mean() > 0.9
    fitted("batch-offset").save(tmp_path)
    assert "Offset (95% interval)" in (tmp_path / "report.html").read_text("utf-8")


def test_batches_that_follow_an_input_are_told():
    field = table("batch-offset")
    study = load("batch-offset", field=field.assign(day=np.where(field.load > 3, "b", "a")))
    (text,) = said(kohdesign.calibrate(study), "confounded")
    assert "'load'" in text


def test_an_output_over_decades_goes_on_a_log_scale_in_any_unit():
    found = scored("output-decades")
    assert said(fitted("output-decades"), r"'creep' .* log scale.*`creep: \{transform: none\}`")
    assert (found["lower"] > 0).all()
    assert found.eval("abs(mean / true - 1)").median() < 0.023 * 1.2
    tables = {key: table("output-decades", key) for key in ("field", "simulations")}
    scaled = {key: each.assign(creep=3600 * each.creep) for key, each in tables.items()}
    other = kohdesign.calibrate(load("output-decades", **scaled))
    assert scored("output-decades", other)["mean"].to_numpy() == pytest.approx(
        3600 * found["mean"], 0.02
    )


def test_an_input_over_decades_goes_on_a_log_scale_and_so_does_its_grid():
    assert rmse("input-decades") < 1.4 * 1.1
    study = load("input-decades", candidates={"grid": 6})
    advice = kohdesign.suggest(study, criterion="maximin", repeats=True)
    assert said(advice, r"'dose' .* log scale.*linear: \[0.001, 100\]")
    assert advice.scores["dose"].tolist() == pytest.approx(10.0 ** np.arange(-3, 3))


def test_noise_that_grows_is_covered_at_the_top():
    assert scored("growing-noise").nlargest(10, "true")["covered"].mean() > 0.9


def test_means_and_intervals_keep_inside_the_bounds():
    found = scored("bounded-output")
    assert found["lower"].min() >= 0 and found["upper"].max() <= 100
    assert found.eval("lower <= mean <= upper").all()


def test_levels_are_suggested_whatever_their_order_and_spelling(tmp_path):
    advice = kohdesign.suggest(load("categories"), 3, criterion="imspe")
    names = {"toluene": "A", "acetone": "=b", "water": "z z", "hexane": "Ç"}
    assert set(advice.suggestions["solvent"]) <= set(names)
    tables = {
        key: table("categories", key).replace(names) for key in ("field", "simulations", "targets")
    }
    inputs = {"celsius": [40, 100], "solvent": {"levels": list(names.values())}}
    renamed = kohdesign.suggest(load("categories", inputs=inputs, **tables), 3, criterion="imspe")
    pd.testing.assert_frame_equal(renamed.suggestions, advice.suggestions.replace(names))
    renamed.save(tmp_path)
    assert "z z" in (tmp_path / "predictions.csv").read_text("utf-8")


def test_values_below_a_limit_narrow_the_intervals():
    below = scored("detection-limit").query("hours > 12")
    assert below["upper"].max() < 0.78
    assert (below["lower"] >= 0).all()
    assert below.eval("lower <= true <= upper").all()


def test_suggestions_leave_the_region_where_experiments_fail(tmp_path):
    advice = kohdesign.suggest(load("failed-experiments"), 4, criterion="imspe")
    assert (advice.suggestions.eval("load * speed") <= 28).all()
    advice.save(tmp_path)
    assert "Where experiments fail" in (tmp_path / "report.html").read_text("utf-8")


def test_rounded_settings_are_not_suggested_again():
    study = load("rounded-settings")
    offered = kohdesign.suggest(study, criterion="random").scores[["load", "speed"]].to_numpy()
    assert np.abs(offered[:, None] - study.field.inputs).max(2).min() > 0.005


def test_two_modes_and_a_ridge_are_stated_and_the_sampler_is_not_blamed(tmp_path):
    (modes,) = fitted("two-modes").warnings
    assert re.search(r"-1\.[23].* 1\.[23]", modes)
    (ridge,) = fitted("ridge").warnings
    assert re.search(r"a and b lie on a ridge.*-0\.9", ridge)
    fitted("ridge").save(tmp_path)
    assert "pairs of parameters" in (tmp_path / "report.html").read_text("utf-8")


def test_targets_far_from_all_candidates_are_told():
    assert any("far from all candidates" in note for note in load("mixture").notes)


def test_a_slip_past_the_bounds_is_no_value_at_them():
    field = table("bounded-output")
    field.loc[3, "percent"] *= 10
    found = kohdesign.calibrate(load("bounded-output", field=field, draws=64))
    assert said(found, "row 4: .*looks like a slip")
    assert found.predict(field[3:4])["mean"][0] == pytest.approx(72.6, abs=8)
    shares = load("clean", outputs={"temp": {"bounds": [0, 1], "transform": "none"}}, draws=16)
    assert "far outside its `bounds`" in kohdesign.calibrate(shares).warnings[0]


def test_limits_that_the_simulator_never_reaches_are_a_wrong_unit():
    study = load("clean", field=table("clean")[:4].assign(temp=">2000"), draws=16)
    assert "far from every simulator run" in kohdesign.calibrate(study).warnings[0]
