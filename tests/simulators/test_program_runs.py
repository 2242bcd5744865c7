"""A program as the simulator: what it is given, and what is read from it."""

import shlex
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign import load_study
from kohdesign.advice.simulating import references
from kohdesign.study.simulations.simulated_runs import simulate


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


@pytest.mark.parametrize("as_string", [False, True])
def test_a_level_arrives_as_one_unchanged_argument(bench, as_string):
    levels = ["a b", "$(touch x); 'q", "{t}"]
    inputs = {"x": [0, 1], "kind": {"levels": levels}, "plies": {"integer": [2, 4]}}
    words = "-IS {study}/solver.py {study}/calls.log {x} {t} {kind} --n={plies}"
    command = f"{shlex.quote(sys.executable)} {words}"
    bench.write(command=command if as_string else shlex.split(command), study={"inputs": inputs})
    runs = load_study(bench.study).runs
    expected = [(levels[int(kind)], f"--n={plies:.0f}") for _, kind, plies in runs.inputs]
    assert [call[2:] for call in bench.calls] == expected
    assert {call[2] for call in bench.calls} == set(levels)
    assert not list(bench.folder.rglob("x"))


def test_a_template_changes_only_in_its_names(bench):
    own = b"\xb5 {r1*2} {} { x } ${x} {0:d} {{a}} {\r\n"
    (bench.folder / "deck.in").write_bytes(own + b'{"k": {{x}}} {t}')
    bench.write(templates=["deck.in"], runs=2)
    bench.command()
    for (x, t), deck in zip(bench.calls, sorted(bench.runs.glob("*/deck.in")), strict=True):
        assert deck.read_bytes() == own + b'{"k": {%s}} %s' % (x.encode(), t.encode())


def test_a_result_may_be_a_curve_in_a_file(bench):
    bench.solver("open('out.txt', 'w').write(f' s  y\\n 0 {x}\\n {t} {x + t}\\n')")
    bench.write(result="out.txt", runs=3, study={"curve": {"along": "s", "range": [0, 1]}})
    x, t, s, y = simulate(references(bench.study)).values(["x", "t", "s", "y"]).T
    assert_array_equal(s, t * np.tile([0, 1], 3))
    assert_array_equal(y, x + s)


def test_a_single_output_needs_no_header(bench):
    bench.solver("print(x)")
    runs = load_study(bench.study).runs
    assert_array_equal(runs.outputs, runs.inputs)


@pytest.mark.parametrize(("header", "column"), [("n v(out)", "v(out)"), ("", 2)])
def test_a_result_may_have_its_own_titles_and_units(bench, header, column):
    bench.solver(f"print({header!r}); print(7, x)")
    bench.write(runs=2, result={"columns": {"y": column}, "multiply": {"y": 4}})
    runs = load_study(bench.study).runs
    assert_array_equal(runs.outputs, 4 * runs.inputs)


def test_another_output_is_read_without_new_runs(bench):
    bench.solver("print('meshing done'); print('y,z'); print(f'{x},{t}')")
    bench.command()
    bench.write(study={"outputs": ["z", "y"]})
    runs = load_study(bench.study).runs
    assert_array_equal(runs.outputs, np.hstack([runs.parameters, runs.inputs]))
    assert len(bench.calls) == 6


@pytest.mark.parametrize(
    ("simulator", "cause"),
    [
        ({"command": "solver.py {x} {t}"}, 'write "{study}/solver.py"'),
        ({"command": "{study}/solver.py {x} {t}"}, "make it executable"),
        ({"command": "solver {x} {t} > out.csv"}, "no shell is used"),
        ({"command": "solver '{x} {t}"}, "quotation mark"),
        ({"command": ["solver", {"x": None}]}, 'as in "{load}"'),
        ({"command": "solver {x} {t:.3f}"}, "there is {t:.3f}; write {t}"),
        ({"command": "solver {X} {t}"}, "there is {X}; write {x}"),
        ({"command": []}, "names no program"),
        ({"templates": ["absent.in"]}, "absent.in: no such file"),
        ({"result": "{study}/out.csv"}, "run's own folder"),
        ({"result": {"columns": {"v(out)": "y"}}}, "unknown column 'v(out)'"),
        ({"emulate": False}, "only a `function`"),
        ({"function": "model.py:f"}, "exactly one of"),
        ({"function": "model.py:f", "command": None, "timeout": 5}, "goes with `command`"),
    ],
)
def test_a_bad_simulator_is_explained(bench, simulator, cause):
    bench.write(**simulator)
    result = bench.command()
    assert (result.exit_code, bench.calls) == (2, [])
    assert cause in result.stderr


def test_a_name_that_the_program_never_gets_is_pointed_out(bench):
    bench.write(runs=2, study={"inputs": {"x": [0, 1], "speed": [1, 2]}})
    assert "has {speed}, so the runs cannot depend on it" in bench.command().stderr


def test_a_users_own_table_is_not_replaced(bench):
    bench.runs.mkdir()
    (bench.runs / "simulations.csv").write_text("mine")
    assert "is not kohdesign's" in bench.command().stderr
    assert ((bench.runs / "simulations.csv").read_text(), bench.calls) == ("mine", [])
