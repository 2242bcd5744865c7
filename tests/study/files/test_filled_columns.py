"""Runs whose settings are listed in a design."""

from tests.support.tables import pairs

RUNS = {"out/run_1.txt": "y\n10\n", "out/run_2.txt": "y\n20\n", "out/run_3.txt": "y\n30\n"}
DESIGN = {"design.txt": "x t\n0 0.1\n5 0.9\n10 0.5\n"}
BY_DESIGN = {"files": "out/run_{run}.txt", "design": "design.txt"}


def test_a_design_gives_each_run_its_row(load):
    study = load(RUNS | DESIGN | {"out/run_2.txt": ""}, simulations=BY_DESIGN)
    assert pairs(study.runs) == [[0, 10], [10, 30]]
    assert study.runs.parameters.tolist() == [[0.1], [0.5]]
    assert "run_2.txt: empty" in study.notes[0]
    assert "design.txt, row 3: left out, with no results (run 2)" in study.notes[1]


def test_a_design_that_numbers_its_runs_is_followed(load):
    design = {"design.txt": "run,x,t\n3,0,0.1\n1,5,0.9\n2,10,0.5\n"}
    assert pairs(load(RUNS | design, simulations=BY_DESIGN).runs) == [[5, 10], [10, 20], [0, 30]]
