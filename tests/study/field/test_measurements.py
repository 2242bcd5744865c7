"""What laboratories record: standard deviations, failures, censored values and batches."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign.advice.summary import summary
from kohdesign.design.domain import Domain
from kohdesign.tables.export import write_csv
from tests.support.tables import of_frame

NAN = np.nan
TWO = {"runs.csv": "x,t,y,z\n0,0,1,2\n10,1,3,4\n"}


@pytest.mark.parametrize("first_line", [0, 1], ids=["with the header", "rows only"])
def test_suggested_rows_pasted_into_the_field_table_are_pending(load, tmp_path, first_line):
    settings = [1 / 3, 4.125]
    write_csv(pd.DataFrame({"x": settings, "y": np.nan}), tmp_path / "suggestions.csv")
    pasted = (tmp_path / "suggestions.csv").read_text().splitlines()[first_line:]
    study = load({"field.csv": "\n".join(["x (mm),y,y_sd", "2,1.75,0.1", *pasted])})
    assert study.pending[:, 0].tolist() == settings
    assert study.field.outputs.tolist() == [[1.75]]


def test_sd_is_known_exact_or_estimated(load):
    study = load({"field.csv": "x,y,Y SD\n1,5,0.9\n2,6,0\n3,7,\n"})
    assert_array_equal(study.field.sd, [[0.9], [0], [NAN]])


def test_pending_and_partly_measured_rows(load):
    files = {
        "runs.csv": "x,t,y,z\n0,0,1,2\n10,1,3,4\n",
        "field.csv": "x,y,z,z_sd\n1,5,,0.5\n2,,,\n3,,7,0.25\n",
    }
    study = load(files, outputs=["y", "z"])
    assert study.pending.tolist() == [[2]]
    assert study.field.inputs.tolist() == [[1], [3]]
    assert_array_equal(study.field.outputs, [[5, NAN], [NAN, 7]])
    assert_array_equal(study.field.sd, [[NAN, NAN], [NAN, 0.25]])
    assert "field.csv, row 3: 1 pending experiment" in study.notes[0]


@pytest.mark.parametrize("changes", [{"field": None}, {"files": {"field.csv": "x,y\n"}}])
def test_no_measurements_yet(load, changes):
    study = load(**changes)
    assert study.field.inputs.shape == study.field.sd.shape == study.pending.shape == (0, 1)


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ({"field.csv": "x,y\n2,1\n12,3\n"}, "row 3: 'x' is outside the declared range, 0 to 10"),
        (
            {"runs.csv": "x,t,y\n0,0,1\n5,1,2\n"},
            "row 3: 'x' is outside the range of the simulator runs, 0 to 5",
        ),
        ({"field.csv": "x,y,y_sd\n2,1,0\n2,3,0\n"}, "rows 2, 3: 'y' differs at one setting"),
        ({"runs.csv": "x,t,y\n0,1,1\n10,1,2\n"}, "'t' never varies"),
    ],
)
def test_doubtful_rows_are_kept_with_a_warning(load, files, note):
    study = load(files)
    assert len(study.field.inputs) == 2
    assert any(note in each for each in study.notes)


def test_a_failed_experiment_is_apart_and_never_suggested(load):
    field = "x,y,z\n0,FAILED,failed\n5, Failed ,\n2,failed,7\n10,,\n"
    study = load(TWO | {"field.csv": field}, outputs=["y", "z"])
    assert (study.failed.tolist(), study.pending.tolist()) == ([[0], [5]], [[10]])
    assert_array_equal(study.field.outputs, [[np.nan, 7]])
    assert study.field.place([0]).endswith("field.csv, row 4")
    assert study.candidates[Domain.of(study, repeats=True).open, 0].tolist() == [2.5, 7.5]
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


@pytest.mark.parametrize(
    ("lowest", "x", "warned"), [(0.3, 0, False), (0.6, 0, True), (0.1, -0.1, True)]
)
def test_a_sliver_outside_the_runs_needs_no_warning_within_the_range(load, lowest, x, warned):
    files = {"runs.csv": f"x,t,y\n{lowest},0,1\n10,1,2\n", "field.csv": f"x,y\n{x},1\n"}
    assert any("range of the simulator runs" in note for note in load(files).notes) == warned
