"""The tutorials, run as they are written, and the example that the wheel ships."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hatchling.build import build_wheel

from kohdesign.advice.starting.starter import EXAMPLE_FILES
from tests.support.manual import ROOT, code_blocks, read_page

NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"


def shape(text):
    """The text without its numbers, which differ between machines, or the gaps that align them."""
    return re.sub(r"rows? #(, #)*", "rows #", re.sub(" +", " ", re.sub(NUMBER, "#", text)))


def looks_like(printed, shown):
    """Whether the two agree but for their numbers. An ellipsis in `shown` stands for any text."""
    parts = re.split("…\n?", shape(shown))
    return re.fullmatch(".*".join(map(re.escape, parts)), shape(printed), re.DOTALL) is not None


@pytest.fixture
def follow(command, monkeypatch, tmp_path):
    """Runs a page's shell blocks in `tmp_path`, and holds each to the text block after it."""

    def run_line(line):
        program, *words = shlex.split(line)
        if program == "cd":
            monkeypatch.chdir(*words)
            return ""
        if program == "python":
            return subprocess.check_output([sys.executable, *words], text=True)
        assert program == "kohdesign"
        result = command(*words)
        assert result.exit_code == 0, result.stderr
        return result.output

    def run(page):
        monkeypatch.chdir(tmp_path)
        printed = []
        for lines, shown in zip(code_blocks(page, "sh"), code_blocks(page, "text"), strict=True):
            printed.append("".join(map(run_line, lines.splitlines())))
            assert looks_like(printed[-1], shown), f"{lines}printed:\n{printed[-1]}"
        return printed

    return run


def copy_example(name, page, folder):
    """Copy an example with few draws, after checking the page's excerpt of its study file."""
    made = shutil.ignore_patterns("runs", "next", "fit")
    copy = shutil.copytree(ROOT / "examples" / name, folder / "examples" / name, ignore=made)
    settings = yaml.safe_load((copy / "study.yaml").read_text("utf-8"))
    (shown,) = code_blocks(page, "yaml")
    assert yaml.safe_load(shown).items() <= settings.items()
    (copy / "study.yaml").write_text(yaml.safe_dump(settings | {"draws": 96}, sort_keys=False))


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("Reading...\nx,y\n-3e-05,\nDone in 12 s\n", True),
        ("x,y\n1,\nDone in 2 s\n", True),
        ("x,z\n1,\nDone in 2 s\n", False),
        ("x,y\n1,\n2,\nDone in 2 s\n", False),
        ("x,y\n1,\nDone in 2 s\nWarning\n", False),
    ],
)
def test_only_numbers_and_elided_text_may_differ(printed, agrees):
    assert looks_like(printed, "…\nx,y\n0.5,\nDone in 2 s\n") == agrees


def test_the_first_study_closes_in_on_the_truth(follow):
    printed = follow(read_page("tutorials/first-study.md"))
    assert "cached emulator" in printed[-1]
    assert "Warning" not in "".join(printed)
    assert len(pd.read_csv("measurements.csv").drop_duplicates(["minutes", "volume"])) == 5 + 3 + 2
    reality = np.vectorize(runpy.run_path("measure.py")["reality"])
    first, last = (pd.read_csv(f"{name}/predictions.csv") for name in ("round1", "final"))
    truth = reality(last["minutes"], last["volume"])
    assert last["process_sd"].mean() < first["process_sd"].mean()
    assert (last["mean"] - truth).abs().mean() < (first["mean"] - truth).abs().mean()


def test_a_saved_fit_is_used_as_its_page_says(follow, monkeypatch, tmp_path):
    page = read_page("how-to/use-a-fit.md")
    follow(page)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    exec(*code_blocks(page, "python"), {})
    assert len(pd.read_csv("predicted.csv")) == 91
    assert Path("fit.png").is_file()


def test_the_curves_predict_the_made_up_truth(follow, tmp_path):
    page = read_page("tutorials/curves.md")
    copy_example("creep", page, tmp_path)
    follow(page)
    suggested = pd.read_csv("next/suggestions.csv")
    assert list(suggested) == ["load", "hours", "strain"]
    assert suggested.notna().sum().tolist() == [2, 0, 0]
    found = pd.read_csv("fit/predictions.csv")
    assert list(found)[:3] == ["load", "hours", "output"]
    assert len(found) == 5 * 50
    truth = runpy.run_path("make_files.py")["reality"](found["load"], found["hours"])
    assert truth.between(found["lower"], found["upper"]).mean() > 0.9
    assert np.sqrt(((found["mean"] - truth) ** 2).mean()) < 0.05 * truth.std()
    assert "Left-out measurements" in Path("fit/report.html").read_text("utf-8")


def test_the_best_setting_is_nearly_the_true_one(follow, tmp_path):
    page = read_page("tutorials/best-setting.md")
    copy_example("reactor", page, tmp_path)
    follow(page)
    best, reality = pd.read_csv("fit/best.csv").iloc[0], runpy.run_path("measure.py")["reality"]
    product, impurity = reality(best["celsius"], best["minutes"])
    assert product > 0.98 * 68.0 and impurity <= 10


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_program_is_run_once_for_each_setting(follow, tmp_path):
    page = read_page("tutorials/program.md")
    copy_example("rectifier", page, tmp_path)
    assert "Running the simulator" not in follow(page)[-1]
    assert len(list(Path("runs").glob("*/result.txt"))) == 60


def test_the_examples_runs_come_from_its_commented_simulator(command, tmp_path):
    command("init", tmp_path)
    runs, study = pd.read_csv(tmp_path / "runs.csv"), tmp_path / "study.yaml"
    simulate = runpy.run_path(tmp_path / "measure.py")["simulate"]
    stored = runs.pop("temperature")
    assert np.allclose(simulate(**runs), stored, atol=0.001, rtol=0)
    edited = study.read_text().replace("simulations: runs.csv", "")
    study.write_text(re.sub(r"^# (?=(simulator|criterion|draws|seed):)", "", edited, flags=re.M))
    assert command("check", study).exit_code == 0


def test_the_wheel_holds_the_example_and_the_templates(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        shipped = set(wheel.namelist())
    assert {f"kohdesign/advice/starting/example/{name}" for name in EXAMPLE_FILES} <= shipped
    assert {"kohdesign/report/advice/page.html", "kohdesign/report/advice/page.css"} <= shipped
