import errno
import hashlib
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import kohdesign
from kohdesign.inference.diagnostics import import_arviz
from tests.support import laboratory

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


def read(path):
    """By way of text, because not every pandas parses the last digit of a number exactly."""
    table = pd.read_csv(path, dtype=object)
    kinds = {"round": int, "output": str, "extrapolated": bool}
    flags = {name: table[name] == "True" for name in table if kinds.get(name) is bool}
    return table.assign(**flags).astype({name: kinds.get(name, float) for name in table})


def test_suggest_writes_what_the_api_returns(small, write, command, tmp_path):
    candidates = np.random.default_rng(2).random(9)
    study = write(small(candidates=pd.DataFrame({"x": candidates})))
    options = ["--criterion", "mi_cx", "--estimator", "naive", "--seed", 1]
    result = command("suggest", study, "-n", 3, *options)
    advice = kohdesign.suggest(study, 3, criterion="mi_cx", estimator="naive", seed=1)
    out = tmp_path / "next"
    assert result.exit_code == 0
    assert result.stdout == (out / "suggestions.csv").read_text()
    assert "Choosing experiment 3 of 3" in result.stderr
    assert set(read(out / "suggestions.csv")["x"]) < set(candidates)
    for name in ("suggestions", "scores", "predictions"):
        assert_frame_equal(read(out / f"{name}.csv"), getattr(advice, name), check_exact=True)
        record = json.loads((out / f"{name}.meta.json").read_text())
        assert (record["seed"], record["settings"]["criterion"]) == (1, "mi_cx")
    draws = import_arviz().from_netcdf(out / "posterior.nc").posterior["t"]
    assert draws.shape == (1, 64)
    assert draws.min() > 0.5
    assert np.array_equal(draws, advice.posterior["posterior"]["t"])


def test_a_searched_batch_keeps_to_what_can_be_set(command, tmp_path):
    keys = laboratory.study().spec.model_dump(mode="json", exclude_none=True)
    keys |= {"simulations": "runs.csv", "field": "field.csv"}
    (study := tmp_path / "study.yaml").write_text(json.dumps(keys))
    laboratory.rows(24, 0).to_csv(tmp_path / "runs.csv", index=False)
    laboratory.field()[[*laboratory.INPUTS, "y"]].to_csv(tmp_path / "field.csv", index=False)
    printed = command("suggest", study, "-n", 3, "--same", "oven").stdout
    first = pd.read_csv(tmp_path / "next/suggestions.csv")
    assert len(first) == 3 and first.oven.nunique() == 1 and first.ambient.isna().all()
    assert (first.load * first.speed <= 28 + 1e-9).all()
    assert (
        len(first.merge(pd.read_csv(tmp_path / "next/scores.csv").drop_duplicates([*first][:3])))
        == 3
    )
    assert "load (kN)" in (tmp_path / "next/report.html").read_text("utf-8")
    with (tmp_path / "field.csv").open("a") as field:
        field.write(printed.partition("\n")[2])
    again = command("suggest", study, "-n", 2, "--given", "ambient=21.5")
    second = pd.read_csv(tmp_path / "next/suggestions.csv")
    assert "3 pending experiments" in again.stderr and second.ambient.tolist() == [21.5] * 2
    assert second.merge(first, on=["load", "speed", "oven"]).empty


def test_pasted_suggestions_are_pending(small, write, command, tmp_path):
    study = write(small())
    first = command("suggest", study, "-n", 2).stdout.splitlines(keepends=True)[1:]
    with (tmp_path / "field.csv").open("a") as field:
        field.writelines(first)
    second = command("suggest", study, "-n", 5, "--repeats")
    assert second.stderr.count("rows 6, 7: 2 pending experiments") == 1
    assert len({*first, *second.stdout.splitlines(keepends=True)[1:]}) == 7
    assert read(tmp_path / "next/scores.csv").query("round == 1").shape[0] == 9


def test_suggestions_are_printed_though_the_report_cannot_be_written(
    small, write, command, contents, monkeypatch, tmp_path
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device", "report.html")

    study = write(small())
    first = command("suggest", study)
    before = contents(tmp_path / "next")
    monkeypatch.setattr("kohdesign.report.advice.page.render", full)
    second = command("suggest", study, "-n", 2)
    assert second.exit_code == 1
    assert "report.html" in second.stderr.splitlines()[-1]
    assert second.stdout.splitlines()[:-1] == first.stdout.splitlines()
    assert contents(tmp_path / "next") == before


def test_a_study_from_two_tables_is_calibrated(small, write, command, tmp_path):
    write(small())
    tables = ["--runs", tmp_path / "simulations.csv", "--field", tmp_path / "field.csv"]
    assert command("init", tmp_path / "own", *tables[:2]).exit_code == 2
    assert command("init", tmp_path / "own", *tables, "--output", "y").exit_code == 0
    study = tmp_path / "own/study.yaml"
    study.write_text(study.read_text() + "draws: 64\n")
    result = command("calibrate", study)
    assert result.stdout == kohdesign.calibrate(study).verdict + "\n"
    fit = tmp_path / "own/fit"
    written = {path.name for path in fit.iterdir() if path.suffix != ".json"}
    tables = ("predictions", "parameters", "sensitivity")
    assert written == {"posterior.nc", "report.html"} | {f"{name}.csv" for name in tables}
    found = read(fit / "predictions.csv").query("0.1 < x < 0.7")
    truth = 1.2 * np.sin(3 * found["x"]) + found["x"] + 0.1 * found["x"] ** 2
    assert (found["mean"] - truth).abs().max() < 0.1
    stored = import_arviz().from_netcdf(fit / "posterior.nc")
    assert stored.log_likelihood["outputs"].shape == (1, 64, 4)


def test_suggest_chooses_runs_and_splits_the_variance(small, write, command, tmp_path):
    assert command("suggest", write(small()), "--runs", 3).exit_code == 0
    runs = read(tmp_path / "next/next_runs.csv")
    assert (list(runs), len(runs)) == (["x", "t", "y"], 3)
    assert runs["t"].between(0.5, 2).all()
    assert runs["y"].isna().all()
    assert pd.read_csv(tmp_path / "next/uncertainty.csv")["share"].sum() == pytest.approx(1)


def test_simulate_adds_chosen_runs(small, write, command, tmp_path):
    (tmp_path / "solver.py").write_text(
        "import math, sys\nx, t = map(float, sys.argv[1:])\n"
        "print('y')\nprint(t * math.sin(3 * x) + x)\n"
    )
    program = {"command": [sys.executable, "-S", "{study}/solver.py", "{x}", "{t}"], "runs": 10}
    result = command("simulate", write(small(simulations=None, simulator=program)), "--add", 2)
    assert result.stdout.startswith("12 runs gave a result")
    runs = pd.read_csv(tmp_path / "runs/simulations.csv")
    assert np.allclose(runs["y"], runs["t"] * np.sin(3 * runs["x"]) + runs["x"])


def test_check_says_what_it_read(small, write, command, no_fitting):
    field = pd.DataFrame({"x": [0.1, 0.1, 0.3, 0.9], "y": [1, 2, 3, None]})
    result = command("check", write(small(field=field)))
    assert result.exit_code == 0
    assert "3 at 2 settings" in result.stdout
    assert "11; 8 neither measured nor pending" in result.stdout
    assert "row 5: 1 pending experiment" in result.stderr


def simulator(name):
    return {"simulations": None, "simulator": {"function": f"model.py:{name}", "runs": 8}}


MODEL = """
def raises(x, t):
    raise RuntimeError("no mesh")
def short(x, t):
    return [[1.0, 2.0, 3.0]] * 2
def chatty(x, t):
    print("solver converged")
    return x * t
"""

BAD = {
    "a missing column": ({"field": pd.DataFrame({"x": [0.1], "w": [1]})}, ["field.csv", "'y'"]),
    "text in a cell": (
        {"field": pd.DataFrame({"x": [0.1, 0.2], "y": [1, "[red]high"]})},
        ["field.csv, row 3, column 'y'", "'[red]high' is not a number"],
    ),
    "a reversed range": ({"inputs": {"x": [1, 0]}}, ["inputs.x"]),
    "a misspelt key": ({"critrion": "mi"}, ["critrion", "'criterion'"]),
    "a missing table": ({"field": "absent.csv"}, ["absent.csv"]),
    "an input named like a result": ({"inputs": {"score": [0, 1]}}, ["'score'", "rename"]),
    "the simulator raises": (simulator("raises"), ["raises", "no mesh", "x=", "t="]),
    "the wrong shape": (simulator("short"), ["model.py:short", "for x, t", "shape (2, 3)"]),
}


@pytest.mark.parametrize("verb", ["check", "suggest"])
@pytest.mark.parametrize("case", BAD)
def test_bad_input_exits_with_2(small, write, command, no_fitting, tmp_path, verb, case):
    changes, causes = BAD[case]
    (tmp_path / "model.py").write_text(MODEL)
    result = command(verb, write(small(**changes)))
    assert (result.exit_code, result.stdout) == (2, "")
    assert [cause for cause in causes if cause not in result.stderr] == []
    assert not (tmp_path / "next").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-n", 8], "only 7 of the 11"),
        (["-n", 0], "at least 1"),
        (["--criterion", "dopt"], "parameters"),
        (["--estimator", "naiv"], "'naive'"),
    ],
)
def test_a_bad_request_exits_with_2(small, write, command, no_fitting, options, cause):
    result = command("suggest", write(small(parameters={})), *options)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_what_a_simulator_prints_is_no_result(small, write, command, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    result = command("suggest", write(small(**simulator("chatty"))))
    assert result.stdout == (tmp_path / "next/suggestions.csv").read_text()
    assert "solver converged" in result.stderr


@pytest.mark.parametrize("verb", ["check", "suggest"])
def test_data_dir_finds_a_file_that_is_kept_elsewhere(small, write, command, tmp_path, verb):
    (tmp_path / "elsewhere").mkdir()
    table = b"x,y\n0.5,1.7\n"
    (tmp_path / "elsewhere/lab.csv").write_bytes(table)
    (tmp_path / "model.py").write_text("import pandas\ndef read(p): return pandas.read_csv(p)\n")
    digest = hashlib.sha256(table).hexdigest()
    data = {"file": "lab.csv", "sha256": digest, "prepare": "model.py:read"}
    study = write(small(field="data", data=data))
    assert "lab.csv is missing" in command(verb, study).stderr
    assert command(verb, study, "--data-dir", tmp_path / "elsewhere").exit_code == 0


def test_init_overwrites_nothing(command, contents, tmp_path):
    (tmp_path / "measurements.csv").write_text("mine")
    for folder in (tmp_path, tmp_path / "measurements.csv"):
        result = command("init", folder)
        assert result.exit_code == 2
        assert "measurements.csv" in result.stderr
    assert contents(tmp_path) == {"measurements.csv": b"mine"}


LIGHT = """
import atexit, sys
from kohdesign.cli.commands import main
atexit.register(lambda: print("heavy:", sorted({"torch", "matplotlib"} & set(sys.modules))))
main()
"""


@pytest.mark.parametrize(
    ("words", "code", "text"),
    [
        ("--help", 0, "suggest"),
        ("--version", 0, kohdesign.__version__),
        ("check STUDY", 0, "is valid"),
        ("suggest STUDY -n 99", 2, ""),
    ],
)
def test_quick_answers_import_no_torch(small, write, python, words, code, text):
    study = write(small())
    result = python(LIGHT, *(study if word == "STUDY" else word for word in words.split()))
    assert result.returncode == code
    assert text in result.stdout
    assert result.stdout.endswith("heavy: []\n")
    assert "Traceback" not in result.stderr


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_command_without_a_traceback(small, write, tmp_path, number):
    (tmp_path / "model.py").write_text(
        "import os, time\ndef slow(x, t):\n    os.write(2, b'running\\n')\n    time.sleep(60)\n"
    )
    with subprocess.Popen(
        [sys.executable, "-m", "kohdesign", "suggest", write(small(**simulator("slow")))],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert "running\n" in iter(process.stderr.readline, "")
        process.send_signal(number)
        assert process.stderr.read() == "Interrupted.\n"
    assert process.returncode == 130


def test_control_characters_do_not_reach_the_terminal(small, write, command):
    result = command("check", write(small(field="a\x1b[2Jb.csv")))
    assert "a\\x1b[2Jb.csv" in result.stderr
    assert "\x1b" not in result.stderr
