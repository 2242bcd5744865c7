"""What the rows of a table of runs mean."""

import pytest


@pytest.mark.parametrize("output", ["", "NaN", "inf", "#NUM!"])
def test_a_failed_run_is_left_out_and_named(load, output):
    study = load({"runs.csv": f"x,t,y\n0,0.1,1\n\n4,0.3,{output}\n10,0.9,3\n"})
    assert study.runs.outputs.tolist() == [[1], [3]]
    [note] = study.notes
    assert "runs.csv, row 4: left out as failed" in note
    assert "x=4, t=0.3" in note


@pytest.mark.parametrize(
    ("prior", "share"),
    [
        ({"uniform": [0, 10]}, "10%"),
        ({"loguniform": [1, 16]}, "25%"),
        ({"normal": [1, 1]}, "34%"),
        ({"lognormal": [0, 0.6931]}, "34%"),
    ],
)
def test_runs_that_cover_little_of_the_prior(load, prior, share):
    [note] = load({"runs.csv": "x,t,y\n0,1,1\n10,2,2\n"}, parameters={"t": prior}).notes
    assert f"'t' runs from 1 to 2, which is {share} of its prior" in note


def test_a_run_marked_as_failed_is_left_out(load):
    study = load({"runs.csv": "x,t,y\n0,0,1\n5,0.5,failed\n10,1,2\n"})
    assert study.runs.numbers.tolist() == [2, 4]
    assert "runs.csv, row 3: left out as failed" in study.notes[0]
