"""Which runs of a program the pipeline makes, and which it leaves alone."""

import shutil
from pathlib import Path

import pytest

from kohdesign import InputError, KohDesignError
from kohdesign.pipeline.jobs.program_run import run
from kohdesign.pipeline.run_markers import RunMarkers, failure_notice
from kohdesign.study.load import load_study
from tests.support.own_studies import PROGRAM, starts, write_studies
from tests.support.workspace import LEAN, Workspace


@pytest.fixture
def file(tmp_path):
    keys = PROGRAM | {"truth": "model.py:real", "field": {"maximin": 3}}
    return Path(write_studies(tmp_path, line=keys)["line"])


def look(file):
    return RunMarkers(file, str(file.parent / "markers"))


def make(file):
    """What the workflow does."""
    markers = look(file)
    for marker in map(Path, markers.wanted):
        if not marker.exists():
            run(file, marker)
    return markers


def test_a_dry_run_plans_each_run_once_for_all_seeds_and_starts_none(file):
    config = LEAN | {"study_files": {"line": str(file)}, "studies": "line", "seeds": "3-4"}
    planned = Workspace(file.parent, config).planned()
    runs = {name for name in planned if name.startswith("line/runs/")}
    assert runs == {f"line/runs/{Path(marker).stem}" for marker in look(file).wanted}
    assert len(runs) == 5
    assert {"line/seed_3/replicate", "line/seed_4/replicate"} <= planned
    assert starts(file.parent) == 0
    assert not (file.parent / "runs").exists()


def test_neither_another_seed_nor_a_forced_job_repeats_a_run(file):
    markers = make(file)
    first, second = (load_study(file, seed=seed) for seed in (3, 4))
    assert first.runs.parameters.tolist() == second.runs.parameters.tolist()
    assert first.field.outputs.tolist() != second.field.outputs.tolist()
    shutil.rmtree(file.parent / "markers")
    for marker in markers.wanted:
        run(file, Path(marker))
    assert starts(file.parent) == 5
    assert (look(file).wanted, look(file).made_elsewhere) == (markers.wanted, [])


def test_runs_made_by_the_command_need_no_jobs_and_count_by_their_results(file):
    load_study(file)
    before = look(file)
    assert before.wanted == []
    shutil.rmtree(file.parent / "runs")
    solver = file.parent / "solver.py"
    solver.write_text(solver.read_text().replace("slope * x", "slope * x + 1"))
    load_study(file)
    assert look(file).made_elsewhere != before.made_elsewhere


def test_a_removed_run_is_made_again_though_its_marker_is_there(file):
    marker = Path(make(file).wanted[0])
    shutil.rmtree(file.parent / "runs" / marker.stem)
    make(file)
    assert starts(file.parent) == 6


def test_the_first_few_failures_stop_the_run_and_are_tried_again(file):
    file.write_text(file.read_text().replace("runs: 5", "runs: 7"))
    (file.parent / "no licence").touch()
    with pytest.raises(InputError, match=r"(?s)first 5 runs all failed.*diverged"):
        make(file)
    assert starts(file.parent) == 5
    (file.parent / "no licence").unlink()
    make(file)
    assert len(load_study(file).runs.inputs) == 6
    assert starts(file.parent) == 5 + 7


def test_a_dry_run_changes_nothing_and_shows_the_run_that_is_due(file, contents):
    config = LEAN | {"study_files": {"line": str(file)}, "studies": "line"}
    space = Workspace(file.parent, config)
    markers = RunMarkers(file, str(space.results / "line/runs")).wanted
    for marker in markers:
        run(file, Path(marker))
    shutil.rmtree(file.parent / "runs" / (removed := Path(markers[0]).stem))
    before = contents(space.results), contents(file.parent / "runs")
    (due,) = (name for name in space.planned() if name.startswith("line/runs/"))
    assert removed in due
    assert (contents(space.results), contents(file.parent / "runs")) == before


def test_an_output_that_the_solver_does_not_write_costs_nothing(file, contents):
    make(file)
    before = contents(file.parent / "runs")
    file.write_text(file.read_text().replace("- y\n", "- y\n- z\n"))
    with pytest.raises(InputError, match="missing column 'z'"):
        make(file)
    assert contents(file.parent / "runs") == before


def test_an_edited_solver_is_named_and_its_runs_are_not_mixed(file):
    planned = look(file).wanted
    run(file, Path(planned[0]))
    solver = file.parent / "solver.py"
    solver.write_text(solver.read_text() + "# edited")
    assert "solver.py has changed" in failure_notice(file)
    for start in (lambda: make(file), lambda: run(file, Path(planned[1]))):
        with pytest.raises(InputError, match="not mixed"):
            start()
    assert starts(file.parent) == 1


def test_a_killed_run_fails_its_job_and_the_retry_makes_it(file, monkeypatch):
    solver = file.parent / "solver.py"
    solver.write_text("import os, sys\n'MEMORY' in os.environ or sys.exit(137)\nprint(1)")
    marker = Path(look(file).wanted[0])
    with pytest.raises(KohDesignError, match="memory runs out"):
        run(file, marker)
    assert not marker.exists()
    monkeypatch.setenv("MEMORY", "more")
    run(file, marker)
    assert str(marker) in look(file).wanted and failure_notice(file) is None
