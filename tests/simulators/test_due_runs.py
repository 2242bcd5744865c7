"""A finished run is never deleted, remade or mixed with another solver's unless the user asks."""

import json
import os
import random
import signal
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from kohdesign import InputError, KohDesignError, load_study
from kohdesign.pipeline.jobs import program_run
from kohdesign.pipeline.run_markers import RunMarkers
from tests.support.programs import posix_only


def test_an_edited_solver_is_pointed_out(bench):
    bench.command()
    bench.solver("print(2)")
    (note,) = load_study(bench.study).notes
    assert note.startswith("solver.py has changed since 6 of the runs")
    assert len(bench.calls) == 6


@pytest.mark.parametrize("words", [["simulate"], ["simulate", "--retry"], ["check"]])
def test_an_output_that_the_solver_does_not_write_costs_nothing(bench, contents, words):
    bench.command()
    before = contents(bench.folder / "runs")
    bench.write(study={"outputs": ["y", "z"]})
    result = bench.command(*words)
    assert (result.exit_code, len(bench.calls)) == (2, 6)
    assert "missing column 'z'" in result.stderr
    assert contents(bench.runs) == before


def test_runs_made_under_a_misspelt_output_are_read_once_it_is_corrected(bench):
    bench.write(study={"outputs": ["why"]})
    for _ in range(2):
        assert "missing column 'why'" in bench.command().stderr
        assert len(bench.calls) == 5
    bench.write()
    assert len(load_study(bench.study).runs.inputs) == len(bench.calls) == 6


@pytest.mark.parametrize(("flag", "old", "calls"), [("--keep", 6, 8), ("--remake", 0, 14)])
def test_the_user_decides_before_an_edited_solvers_runs_are_mixed(bench, flag, old, calls):
    bench.solver("print(1)")
    bench.command()
    bench.solver("print(2)")
    bench.write(runs=8)
    with pytest.raises(InputError, match=r"solver.py has changed .*--keep.*--remake"):
        load_study(bench.study)
    assert bench.command("simulate", "--keep", "--remake").exit_code == 2
    assert len(bench.calls) == 6
    assert bench.command("simulate", flag).exit_code == 0
    study = load_study(bench.study)
    assert study.runs.outputs.ravel().tolist() == [1] * old + [2] * (8 - old)
    assert (study.notes, len(bench.calls)) == ((), calls)
    set_aside = [log.read_text() for log in bench.runs.glob("replaced/*/stdout.log")]
    assert set_aside == ["1\n"] * (6 - old)


def test_a_run_that_becomes_readable_is_not_mixed_with_a_later_solvers(bench):
    bench.solver("print('z'); print(1)")
    bench.command("check")
    bench.solver("print('y z'); print(2, 2)")
    bench.command("check")
    bench.write(runs=2, study={"outputs": ["z"]})
    assert "not mixed" in bench.command("check").stderr


@posix_only
@pytest.mark.parametrize(
    "end", ["os.kill(os.getpid(), 9)", *(f"exit({n})" for n in (130, 137, 143))]
)
def test_a_run_that_was_ended_from_outside_is_tried_again(bench, monkeypatch, end):
    bench.solver(
        f"from sys import exit\nif x > 5 / 6 and 'MEMORY' not in os.environ: {end}\nprint(x)"
    )
    assert bench.command().stdout.startswith("5 runs")
    monkeypatch.setenv("MEMORY", "more")
    assert (len(load_study(bench.study).runs.inputs), len(bench.calls)) == (6, 7)


# Each call takes its fate from the first line of `fates`. Its result is the solver's version.
SOLVER = """
echo $$-$1 > token
fate=$(head -n 1 ../../fates); tail -n +2 ../../fates > rest; mv rest ../../fates
case $fate in
  fails) exit 1;;
  silent) exit 0;;
  killed) kill -9 $$;;
  kills-us) kill -9 $COMMAND_PID; exit 1;;
esac
printf 'y,w\\n%d,1\\n' {version}
"""
FATES = ["fine"] * 8 + ["fails", "silent", "killed", "kills-us"]


def in_a_child(action):
    """So that it can be killed outright. Any exception but one of ours is a fault."""
    if not (child := os.fork()):
        try:
            # Not $PPID: a solver that starts as the command dies has another parent by then.
            os.environ["COMMAND_PID"] = str(os.getpid())
            with suppress(KohDesignError):
                action()
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) in (0, -signal.SIGKILL)


def pipeline(bench):
    for marker in map(Path, RunMarkers(bench.study, str(bench.folder / "markers")).wanted):
        if not marker.exists():
            program_run.run(bench.study, marker)


def finished(folder):
    """By token, the folder and the record of each run whose solver exited cleanly."""
    records = {file.parent: json.loads(file.read_text()) for file in folder.glob("*/*-run.json")}
    clean = {place: record for place, record in records.items() if record["exit_code"] == 0}
    return {(place / "token").read_text(): (place, record) for place, record in clean.items()}


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("seed", range(6))
def test_no_sequence_of_edits_kills_and_restarts_loses_a_run(bench, seed):
    rng = random.Random(seed)
    state = {"version": 1, "runs": 3, "outputs": ["y"], "result": None, "timeout": None}
    edits = {
        "version": range(1, 4),
        "runs": range(2, 9),
        "outputs": [["y"], ["y", "w"], ["w"], ["y", "typo"]],
        "result": [None, None, "typo.csv"],
        "timeout": [None, 100],
    }
    starts = [["simulate"], ["check"], ["pipeline"]] * 2
    starts += [["simulate", flag] for flag in ("--retry", "--keep", "--remake")]
    version_of, ever = {}, set()  # by token: of the runs that gave a result; all that finished
    for _ in range(20):
        key = rng.choice(list(edits))
        state[key] = rng.choice(edits[key])
        (bench.folder / "solve.sh").write_text(SOLVER.format(**state))
        (bench.folder / "fates").write_text("\n".join(rng.choices(FATES, k=8)))
        keys = {key: state[key] for key in ("runs", "result", "timeout")}
        study = {"outputs": state["outputs"]}
        bench.write(command="sh {study}/solve.sh {x} {t}", study=study, **keys)
        words, before = rng.choice(starts), finished(bench.runs)
        in_a_child(
            partial(pipeline, bench) if "pipeline" in words else partial(bench.command, *words)
        )
        after = finished(bench.runs)

        ever |= set(after)
        assert ever <= {*after, *finished(bench.runs / "replaced")}
        for token, (place, _) in before.items():
            if token in version_of and "--remake" not in words:
                assert after[token][0] == place
        for token, (place, record) in after.items():
            if record["rows"] and token not in version_of:
                version_of[token] = int((place / "stdout.log").read_text()[4])
        if "--keep" in words:
            version_of = dict.fromkeys(version_of, state["version"])
        assert len({version_of[token] for token in after.keys() & version_of}) <= 1
    assert version_of
