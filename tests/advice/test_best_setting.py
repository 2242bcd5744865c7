"""The best setting, from the study to the files and the words."""

import numpy as np
import pandas as pd
import pytest

import kohdesign

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


def hill(x, top):
    return {"y": 10 - 20 * (x - top) ** 2, "waste": x + 0 * top}


def settings(x=(0.1, 0.3, 0.5, 0.7, 0.9), error=0.0, **more):
    """The real top is at 0.6."""
    field = pd.DataFrame({"x": x, **hill(np.array(x), 0.6)})
    return {
        "inputs": {"x": [0, 1]},
        "parameters": {"top": {"uniform": [0, 1]}},
        "outputs": ["y", "waste"],
        "simulator": {"function": hill, "emulate": False},
        "field": field.assign(y=field["y"] + error),
        "candidates": {"grid": 21},
        "model": {"noise_sd": {"y": 0.02, "waste": 0.002}, "scales": "linear"},
        "goal": {"maximize": "y"},
        "draws": 64,
    } | more


def calibrated(*arguments, **more):
    return kohdesign.calibrate(kohdesign.build_study(settings(*arguments, **more)))


def test_stopping_is_not_advised_while_much_is_unmeasured():
    answer = calibrated((0.4, 0.5, 0.6, 0.7, 0.8), goal={"match": {"waste": 0.6}}).answer
    assert "you can stop" not in answer
    assert "Little is left" in answer and "--criterion maximin" in answer


@pytest.mark.parametrize(
    ("goal", "x", "words"),
    [
        ({"maximize": "y"}, 0.6, "measure this setting to confirm it"),
        ({"minimize": "y"}, 0.0, "x=0."),
        ({"match": {"waste": 0.3}}, 0.3, "you can stop"),
        ({"match": {"waste": 3}}, 1.0, "misses the 3 that you want"),
        ({"maximize": "y", "subject_to": ["waste <= 0.43"]}, 0.4, "is over 99%"),
        ({"maximize": "y", "subject_to": ["waste < -1"]}, 0.0, "seem out of reach"),
    ],
)
def test_the_best_setting_is_the_true_one(goal, x, words):
    fit = calibrated(goal=goal)
    assert list(fit.best) == [*fit.predictions, "chance_within_limits"]
    assert fit.best["x"].tolist() == pytest.approx([x, x])
    assert fit.best["chance_within_limits"][0] == pytest.approx(1 - ("reach" in words), abs=0.01)
    assert words in fit.answer


def test_a_lucky_measurement_is_not_the_best_setting():
    x = np.linspace(0, 1, 11).repeat(2)
    error = np.random.default_rng(0).normal(0, 1, 22) + 3.5 * (np.arange(22) == 6)
    fit = calibrated(x, error, model={"noise_sd": {"y": 1, "waste": 0.002}, "outliers": "keep"})
    assert x[fit.study.field.outputs[:, 0].argmax()] == pytest.approx(0.3)
    assert fit.best["x"][0] == pytest.approx(0.6, abs=0.06)


def test_without_candidates_the_ranges_are_searched_and_extrapolation_is_said():
    exact = {"noise_sd": 0.002, "discrepancy": {"amplitude": 0}}
    fit = calibrated((0.0, 0.1, 0.2, 0.3), candidates=None, model=exact)
    assert fit.best["x"][0] == pytest.approx(0.6, abs=0.02)
    assert "It lies beyond what was measured" in fit.answer
    assert "would go unseen" in fit.answer


def test_a_setting_that_fails_is_not_recommended():
    field = settings((0.1, 0.2, 0.3, 0.4))["field"]
    failed = pd.DataFrame({"x": [0.55, 0.6, 0.65, 0.8], "y": "failed", "waste": "failed"})
    assert 0.39 < calibrated(field=pd.concat([field, failed])).best["x"][0] < 0.54


def test_what_is_left_to_gain_is_the_regret_under_the_prior():
    """With nothing measured the guess is 0.5, and the loss 20 (top − 0.5)² has the median 1.25."""
    exact = {"noise_sd": 0.01, "discrepancy": {"amplitude": 0}}
    study = kohdesign.build_study(settings(field=None, model=exact, draws=256))
    advice = kohdesign.suggest(study, until=0.2)
    assert advice.best["x"][0] == pytest.approx(0.5, abs=0.051)
    assert "Nothing is measured yet" in advice.answer
    first, *_, last = advice.forecast.itertuples()
    assert (first.left_to_gain, first.upper) == pytest.approx((1.25, 20 * 0.45**2), rel=0.25)
    assert 1 <= last.experiments <= 2
    assert last.left_to_gain <= 0.2


def test_the_command_leads_with_the_answer_and_a_stale_one_is_removed(
    small, write, command, tmp_path
):
    result = command("suggest", write(small(goal={"maximize": "y"})), "-n", "2")
    assert result.exit_code == 0
    assert result.stderr.index("The best setting so far") < result.stderr.index("left to gain in y")
    assert list(pd.read_csv(tmp_path / "next/best.csv"))[-1] == "chance_within_limits"
    page = (tmp_path / "next/report.html").read_text("utf-8")
    assert page.index("The best setting so far") < page.index("What to do next")
    assert "on the predicted surface" in page
    assert command("suggest", write(small())).exit_code == 0
    assert not (tmp_path / "next/best.csv").exists()


@pytest.mark.parametrize(("given", "top"), [({}, 0.5), ({"ambient": 0.1}, 0.3)])
def test_an_observed_input_is_averaged_over_unless_it_is_given(given, top):
    """The top moves with the ambient, and the best measured value is at one that is not today's."""

    def moving(x, ambient, top):
        return 3 * ambient - 20 * (x - top - 0.5 * ambient) ** 2

    field = pd.DataFrame({"x": [0.1, 0.9, 0.75, 0.1, 0.9], "ambient": [0, 0.3, 1, 0.8, 0.6]})
    study = settings(
        inputs={"x": [0, 1], "ambient": {"linear": [0, 1], "observed": True}},
        outputs=["y"],
        simulator={"function": moving, "emulate": False},
        field=field.assign(y=moving(**field, top=0.25)),
        model={"noise_sd": 0.02},
    )
    advice = kohdesign.suggest(kohdesign.build_study(study), n=2, given=given)
    [best] = advice.best.itertuples()
    assert best.x == pytest.approx(top)
    assert np.isnan(best.ambient) == (best.process_sd > 0.5) == (not given)
    assert abs(advice.suggestions["x"][0] - top) < (0.06 if given else 0.25)
    assert advice.scores["score"].max() > 0.1


def test_a_measured_setting_that_breaks_a_constraint_is_neither_best_nor_a_bar():
    study = kohdesign.build_study(settings((0.1, 0.2, 0.6, 0.9), constraints=["x <= 0.4"]))
    advice = kohdesign.suggest(study)
    assert advice.best["x"][0] == advice.suggestions["x"][0] == pytest.approx(0.4)
    assert advice.scores["score"].max() == pytest.approx(20 * (0.4**2 - 0.2**2), rel=0.05)


def test_a_loaded_fit_has_the_same_best_setting(tmp_path):
    fit = calibrated(simulator={"formula": {"y": "10 - 20 * (x - top)^2", "waste": "x"}})
    fit.save(tmp_path)
    pd.testing.assert_frame_equal(kohdesign.load_fit(tmp_path).best, fit.best)


def test_a_given_input_is_said_to_narrow_the_answer_and_is_kept_with_the_fit(tmp_path):
    study = settings(
        simulator={"formula": {"y": "10 - 20 * (x - top)^2", "waste": "x"}}, candidates=None
    )
    advice = kohdesign.suggest(kohdesign.build_study(study), given={"x": 0.15})
    assert "among those with x=0.15" in advice.answer
    advice.save(tmp_path)
    assert kohdesign.load_fit(tmp_path).best["x"][0] == advice.best["x"][0] == 0.15


def test_with_a_limit_out_of_reach_the_answer_is_the_nearest_setting_and_not_the_least_known():
    study = settings((0.0, 0.1, 0.2, 0.3), goal={"maximize": "y", "subject_to": ["waste <= -0.3"]})
    fit = kohdesign.calibrate(kohdesign.build_study(study))
    assert fit.best["x"][0] == 0 and "comes nearest" in fit.answer


def test_a_threshold_is_not_met_while_the_limits_are_in_doubt():
    goal = {"maximize": "y", "subject_to": ["waste <= 0.0005"]}
    advice = kohdesign.suggest(kohdesign.build_study(settings(goal=goal)), until=50)
    assert advice.best["chance_within_limits"][0] < 0.95
    assert len(advice.suggestions) == 1
    assert "no setting is yet sure to keep the limits" in advice.outlook


@pytest.mark.parametrize("limits", [["waste <= 4", "5 < waste"], ["0 <= y <= 9 and y >= 120"]])
def test_limits_that_clash_are_refused_before_the_fit(limits):
    with pytest.raises(kohdesign.InputError, match="cannot be at least"):
        kohdesign.build_study(settings(goal={"maximize": "y", "subject_to": limits}))
