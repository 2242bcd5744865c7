"""Making the runs, of which some may fail."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign import load_study


def test_runs_keep_every_digit_and_are_listed(bench):
    result = bench.command("simulate", "--jobs", 3)
    assert (result.exit_code, result.stdout[:20]) == (0, "6 runs gave a result")
    assert "0 of 6 made" in result.stderr
    study = load_study(bench.study)
    assert_array_equal(study.runs.outputs, study.runs.inputs * study.runs.parameters)
    assert (len(bench.calls), study.notes) == (6, ())
    listed = pd.read_csv(bench.runs / "simulations.csv", dtype=object)
    for y, folder in zip(listed["y"], listed["run_folder"], strict=True):
        assert (bench.runs / folder / "stdout.log").read_text().split() == ["y", y]
    stored = load_study(bench.study, simulations=bench.runs / "simulations.csv")
    assert_array_equal(stored.runs.outputs, study.runs.outputs)


def test_suggest_makes_the_missing_runs_and_check_one(bench):
    for _ in range(2):
        result = bench.command("check")
        assert (result.exit_code, len(bench.calls)) == (0, 1)
        assert "1 of 6 made" in result.stdout
    assert bench.command("suggest", "--criterion", "maximin").exit_code == 0
    assert len(bench.calls) == 6


@pytest.mark.parametrize(
    ("fault", "causes"),
    [
        ("print('y\\n1'); sys.exit('no mesh')", ["exited with code 1", "ends:\n    no mesh"]),
        ("pass", ["printed no result"]),
        ("print('y\\nnan')", ["no finite value for y"]),
        ("print('y\\n1\\n2')", ["2 rows, where one is expected"]),
        ("print('z\\n1')", ["missing column 'y'"]),
    ],
)
def test_a_failed_run_is_named_left_out_and_not_repeated(bench, fault, causes):
    bench.solver(f"if x > 5 / 6: {fault}\nelse: print(x)")
    result = bench.command()
    assert (result.exit_code, result.stdout[:6]) == (0, "5 runs")
    study = load_study(bench.study)
    (note,) = study.notes
    assert all(cause in note and cause in result.stderr for cause in causes)
    assert (len(study.runs.inputs), len(bench.calls)) == (5, 6)
    assert (bench.runs / "simulations.csv").read_text().count(",failed") == 1


def test_failed_runs_are_made_again_on_request_or_after_a_repair(bench):
    bench.solver("assert x < 0.5; print(x)")
    bench.command()
    bench.command("simulate", "--retry")
    assert len(bench.calls) == 9
    bench.solver("print(x)")
    assert (len(load_study(bench.study).runs.inputs), len(bench.calls)) == (3, 9)
    bench.command("simulate", "--keep")
    assert (len(load_study(bench.study).runs.inputs), len(bench.calls)) == (6, 12)


@pytest.mark.parametrize(("jobs", "most"), [(1, 5), (6, 6)])
def test_it_stops_if_the_first_few_fail_and_starts_afresh(bench, monkeypatch, jobs, most):
    bench.solver("os.environ.get('SEAT') or sys.exit('no licence'); print(x)")
    bench.write(runs=8)
    result = bench.command("simulate", "--jobs", jobs)
    assert (result.exit_code, len(bench.calls)) == (2, most)
    assert "runs all failed" in result.stderr and "no licence" in result.stderr
    monkeypatch.setenv("SEAT", "1")
    assert len(load_study(bench.study).runs.inputs) == 8


def test_it_stops_if_the_solver_is_edited_meanwhile(bench):
    bench.solver("print(x); open(__file__, 'a').write('# edited\\n')")
    result = bench.command()
    assert (result.exit_code, len(bench.calls)) == (2, 1)
    assert "solver.py has changed" in result.stderr
