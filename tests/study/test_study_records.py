"""What laboratories record: failures, limits, batches, rounded settings, and rows pasted twice."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign.advice.request import prepare
from kohdesign.advice.summary import summary
from kohdesign.base.errors import InputError
from kohdesign.design.availability import open_candidates
from kohdesign.study.load import build_study, load_study

TWO = {"runs.csv": "x,t,y,z\n0,0,1,2\n10,1,3,4\n"}


@pytest.fixture
def case(repository):
    return lambda name, **changes: load_study(
        repository / "tests/cases" / name / "study.yaml", overrides=changes
    )


def of_frame(field, **changes):
    runs = pd.DataFrame({"x": [0, 10], "y": [0, 1]})
    settings = {"inputs": {"x": [0, 10]}, "outputs": ["y"], "simulations": runs}
    return build_study(settings | {"field": pd.DataFrame(field)} | changes)


def test_a_failed_experiment_is_apart_and_never_suggested(load):
    field = "x,y,z\n0,FAILED,failed\n5, Failed ,\n2,failed,7\n10,,\n"
    study = load(TWO | {"field.csv": field}, outputs=["y", "z"])
    assert (study.failed.tolist(), study.pending.tolist()) == ([[0], [5]], [[10]])
    assert_array_equal(study.field.outputs, [[np.nan, 7]])
    assert study.field.place([0]).endswith("field.csv, row 4")
    assert study.candidates[open_candidates(study, repeats=True), 0].tolist() == [2.5, 7.5]
    assert summary(study)["failed"] == "2"


@pytest.mark.parametrize(
    ("cell", "side", "value"),
    [
        ("<0.7", -1, 0.7),
        ("< 0,7", -1, 0.7),
        ("<=0.7", -1, 0.7),
        ("≤ 7e-1", -1, 0.7),
        ("＜0.7", -1, 0.7),
        ("> 200", 1, 200),
        (">=-5", 1, -5),
        ("≥200", 1, 200),
    ],
)
def test_limits(load, cell, side, value):
    field = load({"field.csv": f"x;y\n1;{cell}\n2;3\n"}).field
    assert (field.outputs.tolist(), field.beyond.tolist()) == ([[value], [3]], [[side], [0]])


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"field.csv": "x,y\n<1,2\n"}, "column 'x': '<1' is not a number; only a measured output"),
        ({"field.csv": "x,y,y_sd\n1,2,failed\n"}, "column 'y_sd': 'failed' is not a number; only"),
        ({"field.csv": "x,y\n1,<LOD\n"}, "'<LOD' is not a number"),
        ({"runs.csv": "x,t,y\n1,0,2\n2,1,>9\n"}, "runs.csv, row 3, column 'y': '>9' is not a"),
    ],
)
def test_these_forms_are_refused_elsewhere(refusal, files, cause):
    assert cause in refusal(files)


def test_a_run_marked_as_failed_is_left_out(load):
    study = load({"runs.csv": "x,t,y\n0,0,1\n5,0.5,failed\n10,1,2\n"})
    assert study.runs.numbers.tolist() == [2, 4]
    assert "runs.csv, row 3: left out as failed" in study.notes[0]


def test_batches_with_suggestions_pasted_below(load, refusal):
    study = load(
        {"field.csv": "x,y,day\n1,1,Mon\n2,2, mon\n3,3,2.0\n4,4,2\nx,y\n5,\n"}, batch="day"
    )
    assert study.field.batches.tolist() == ["Mon", "Mon", "2", "2"]
    assert study.pending.tolist() == [[5]]
    assert summary(study)["batches"] == "2 by day: Mon, 2"
    message = refusal({"field.csv": "x,y,day\n1,1,\n"}, batch="day")
    assert "row 2, column 'day': the batch is missing" in message


def test_dates_as_batches():
    days = [datetime.datetime(2024, 5, 1), datetime.date(2024, 5, 1), datetime.date(2024, 5, 2)]
    study = of_frame({"x": [1, 2, 3], "y": [1, 2, 3], "day": days}, batch="day")
    assert study.field.batches.tolist() == ["2024-05-01", "2024-05-01", "2024-05-02"]


@pytest.mark.parametrize("digits", [1, 2, 3])
def test_each_rounded_setting_closes_the_candidate_that_it_came_from(case, digits):
    study = case("rounded-settings", field=None)
    for index, candidate in enumerate(study.candidates):
        typed = replace(study, pending=np.round([candidate], digits))
        assert np.flatnonzero(~open_candidates(typed)).tolist() == [index]


@pytest.mark.parametrize(
    ("typed", "candidates", "closed"),
    [
        (5, [4.6, 5.3], []),
        (5, [4.98, 5, 5.02], [5]),
        (5, [4.97, 5.01, 5.04], [5.01]),
        (4.58, [4.574, 4.586], []),
        (0.03, [0.034, 1], [0.034]),
    ],
)
def test_round_numbers_swallow_no_other_candidates(typed, candidates, closed):
    study = of_frame({"x": [typed], "y": [1]}, candidates=np.array(candidates))
    assert study.candidates[~open_candidates(study), 0].tolist() == closed


def test_small_doses_are_told_apart():
    doses = np.array([0.001, 0.00147, 0.00215])
    study = of_frame({"x": [0.0015], "y": [1]}, candidates=doses, inputs={"x": [0.001, 100]})
    assert open_candidates(study).tolist() == [True, False, True]


def test_pasted_rows_are_named_and_counted_once(case):
    study = case("pasted-twice")
    assert study.field.numbers.tolist() == list(range(2, 16))
    [note] = [note for note in study.notes if "pasted twice" in note]
    assert "field.csv, rows 16, 17, 18" in note
    assert "field.csv, rows 2, 3, 4" in note
    assert len(case("pasted-twice", model={"outliers": "keep"}).field.inputs) == 17


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
def test_honest_replicates_are_seldom_taken_for_copies(step):
    x = np.repeat(np.arange(1, 9), 3)
    noise = np.random.default_rng(0).normal(0, 0.3, (100, len(x)))
    readings = np.round(np.round((2 * x + noise) / step) * step, 2)
    kept = [len(of_frame({"x": x, "y": y}).field.inputs) for y in readings]
    assert np.mean(np.array(kept) < len(x)) <= 0.05


def test_a_pasted_block_is_found_among_honest_replicates():
    x = np.repeat(np.arange(1, 9), 5)
    y = np.round(2 * x + np.random.default_rng(0).normal(0, 0.3, len(x)), 2)
    study = of_frame({"x": [*x, *x[3:8]], "y": [*y, *y[3:8]]})
    assert study.field.numbers.tolist() == list(range(1, 41))


def test_equal_readings_of_a_coarse_instrument_do_not_say_that_there_is_no_noise():
    study = of_frame({"x": [1, 1, 5, 5, 9, 9], "y": [10, 10, 25, 25, 30, 30]})
    assert_array_equal(study.field.sd[:, 0], [np.nan, 2.5] * 3)


def test_targets_far_from_all_candidates(case):
    assert any("`targets: candidates`" in note for note in case("mixture").notes)
    study = case("mixture", targets="candidates")
    assert_array_equal(study.targets, study.candidates)
    for near in (study, case("input-decades"), case("input-decades", targets=None)):
        assert not any("far from" in note for note in near.notes)


@pytest.mark.parametrize(("share", "warned"), [(1, False), (0.3, True)])
def test_scattered_candidates_warn_only_if_they_leave_much_uncovered(share, warned):
    inputs = dict.fromkeys("abc", (0, 1))
    for seed in range(5):
        points = np.random.default_rng(seed).random((30, 3)) * share
        settings = {"inputs": inputs, "outputs": ["y"], "candidates": points}
        study = build_study(settings | {"simulator": {"function": lambda a, b, c: a, "runs": 2}})
        assert bool(study.notes) == warned


def test_without_candidates_a_study_can_be_fitted_but_not_advised(load):
    study = load(candidates=None)
    assert len(prepare(study).targets) == 3
    with pytest.raises(InputError, match=r"needs `candidates`.*calibrate"):
        prepare(study, 1)


def test_a_study_without_inputs(load):
    study = load({"field.csv": "y\n2.5\n"}, inputs=None, candidates=None, targets=None)
    assert study.targets.shape == study.field.inputs.shape == (1, 0)
    assert summary(study)["measurements"] == "1 at 1 setting"
    with pytest.raises(InputError, match="needs `inputs`"):
        prepare(load({"field.csv": "y\n"}, inputs=None), 1)
