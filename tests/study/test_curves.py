"""Long tables and functions as curves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kohdesign.advice.summary import summary
from kohdesign.study.frames import settings_from
from kohdesign.study.load import build_study, load_study
from kohdesign.study.simulations.runs import runs_frame
from kohdesign.tables.export import write_csv

CURVE = {"along": "s", "range": [0, 2], "points": 3}
RUNS = "x,t,s,y\n0,0,0,1\n0,0,2,3\n10,1,-1,0\n10,1,1,4\n10,1,3,12\n"


def changed(field="x,s,y\n", runs=RUNS, **changes):
    return {"files": {"runs.csv": runs, "field.csv": field}, "curve": CURVE} | changes


def points(rows):
    return [np.column_stack([c.positions, c.values]).tolist() for c in rows.curves]


def test_rows_are_grouped_sorted_and_cut(load):
    study = load(**changed("x,s,y\n2,1,5\n8,0,1\n2,0,3\n2,2.5,9\n8,1,\n8,2,2\n"))
    assert points(study.field) == [[[0, 3], [1, 5]], [[0, 1], [2, 2]]]
    assert study.field.inputs.tolist() == [[2], [8]]
    assert study.field.outputs.tolist() == [[4], [1.5]]
    assert study.field.numbers.tolist() == [2, 3]
    assert study.notes == ()
    assert "2 curves with 4 points; s 0 to 2; y 1 to 5" in summary(study)["measurements"]


def test_a_run_that_passes_the_range_keeps_its_ends_and_a_short_one_is_not_extended(load):
    study = load(**changed(runs=RUNS + "5,0.5,0,1\n5,0.5,1,2\n5,0.5,2,inf\n"))
    assert points(study.runs) == [[[0, 1], [2, 3]], [[0, 2], [1, 4], [2, 8]], [[0, 1], [1, 2]]]
    assert "runs.csv, row 7: 1 of the 3 runs cover only part" in study.notes[0]


@pytest.mark.parametrize("rows", ["5,0.5,,failed\n", "5,0.5,0,\n5,0.5,1,nan\n"])
def test_a_failed_run(load, rows):
    study = load(**changed(runs=RUNS + rows))
    assert len(study.runs.curves) == len(study.runs.inputs) == 2
    assert "runs.csv, row 7: left out as failed" in study.notes[0]


def test_two_curves_at_one_setting_need_an_experiment_column(load):
    rows = [f"2,{s},{s + k},{k}\n" for k in (1, 2) for s in (0, 1, 2)]
    assert len(load(**changed("x,s,y,Experiment\n" + "".join(rows))).field.curves) == 2
    study = load(**changed("x,s,y,drop\n" + "".join(rows)))
    assert points(study.field) == [[[0, 1.5], [1, 2.5], [2, 3.5]]]
    assert "field.csv, row 5: 's' starts again" in study.notes[0]


def test_pending_failed_batches_and_known_noise(load):
    field = "x,s,y,y_sd,day\n2,0,1,0.5,a\n2,1,2,,a\n2,2,failed,,a\n2,0,3,,b\n"
    field += "2,,,,\n4,,failed,,b\n6,0,,,\n"
    study = load(**changed(field, batch="day"))
    assert points(study.field) == [[[0, 1], [1, 2]], [[0, 3]]]
    assert_array_equal(study.field.curves[0].sd, [[0.5], [np.nan]])
    assert study.field.curves[1].sd is None
    assert study.field.batches.tolist() == ["a", "b"]
    assert (study.pending.tolist(), study.failed.tolist()) == ([[2], [6]], [[4]])


def test_outputs_on_their_own_positions(load):
    runs = "x,t,s,y,z\n" + "".join(f"{x},{x / 10},{s},1,2\n" for x in (0, 10) for s in (0, 2))
    study = load(**changed("x,s,y,z\n1,0,1,\n1,2,2,\n1,0,,5\n1,1,,6\n", runs, outputs=["y", "z"]))
    assert_array_equal(study.field.curves[0].values, [[1, 5], [np.nan, 6], [2, np.nan]])
    assert study.notes == ()


def test_a_curve_pasted_twice_is_counted_once(load):
    rows = "".join(f"2,{s / 3},{s},{name}\n" for name in "ab" for s in range(6))
    study = load(**changed("x,s,y,experiment\n" + rows))
    assert len(study.field.curves) == 1
    assert "row 8: this curve is the same in every digit" in study.notes[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (changed("x,s,y\n1,,2\n"), "row 2, column 's': the value is missing"),
        (changed("x,s,y\n1,1,<2\n"), "row 2, column 'y': a curve cannot hold a limit"),
        (changed("x,s,y\n1,500,2\n1,900,3\n"), "'s' runs from 500 to 900, with no point in"),
        (changed(curve=CURVE | {"along": "x"}), "would be the same column"),
        (changed(curve=CURVE | {"range": [2, 0]}), "the range is reversed"),
        (changed(truth="field.csv"), "the truth of a curve must be a `function`"),
    ],
)
def test_refusals(refusal, changes, cause):
    assert cause in refusal(**changes)


def test_functions_get_the_axis_as_one_more_array():
    study = build_study(
        {
            "inputs": {"x": [1, 2]},
            "parameters": {"t": {"uniform": [0, 1]}},
            "curve": CURVE,
            "outputs": ["y"],
            "simulator": {"function": lambda x, t, s: x * s + t, "runs": 4},
            "truth": lambda x, s: x * s,
            "field": {"maximin": 2},
        }
    )
    runs, field = study.runs, study.field
    for x, t, curve in zip(runs.inputs, runs.parameters, runs.curves, strict=True):
        assert len(curve.positions) >= 100
        assert {0, 1, 2} <= set(curve.positions)
        assert_allclose(curve.values[:, 0], x * curve.positions + t)
    assert_allclose([curve.values[:, 0] for curve in field.curves], field.inputs * [0, 1, 2])
    assert settings_from([[1.5, 0.25]], study.spec).tolist() == [[1.5, 0.25]]
    (name,), (axis,) = study.spec.inputs, study.spec.axis
    assert settings_from({name: 1.5, axis: [0.25]}, study.spec).tolist() == [[1.5, 0.25]]
    whole = np.linspace(*study.spec.curve.range, study.spec.curve.points)
    assert settings_from({name: [1.5]}, study.spec) == pytest.approx(
        np.column_stack([np.full(len(whole), 1.5), whole])
    )


def test_stored_runs_read_back_even_where_settings_repeat(study_file, tmp_path):
    path = study_file(
        {"m.py": "f = lambda x, s: x * s\n"},
        inputs={"x": {"integer": [1, 2]}},
        parameters=None,
        curve=CURVE,
        field=None,
        simulations=None,
        simulator={"function": "m.py:f", "runs": 4},
    )
    fresh = load_study(path)
    write_csv(runs_frame(fresh), tmp_path / "stored.csv")
    stored = load_study(path, simulations=tmp_path / "stored.csv")
    assert len(stored.runs.curves) == 4
    assert points(stored.runs) == points(fresh.runs)


def test_one_shot_without_inputs(load):
    study = load(**changed("s,y\n0,1\n1,2\n", inputs=None, candidates=None, targets=None))
    assert study.field.inputs.shape == study.targets.shape == (1, 0)
    assert study.runs.parameters.tolist() == [[0], [1]]
