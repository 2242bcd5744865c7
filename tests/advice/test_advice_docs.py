"""The documented commands and code, run as they are written, and what the wheel ships."""

import re
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer.main
from hatchling.build import build_wheel

import kohdesign
from kohdesign.advice.starting.starter import EXAMPLE_FILES
from kohdesign.cli.commands import app

ROOT = Path(__file__).parents[2]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def chunks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def test_the_tutorial_closes_in_on_the_truth(follow):
    log = follow(text("tutorials/first-study.md"))
    assert "cached emulator" in log[-1]
    assert len(pd.read_csv("measurements.csv").drop_duplicates(["minutes", "volume"])) == 5 + 3 + 2
    reality = np.vectorize(runpy.run_path("measure.py")["reality"])
    first, last = (pd.read_csv(f"{name}/predictions.csv") for name in ("round1", "final"))
    truth = reality(last["minutes"], last["volume"])
    assert last["process_sd"].mean() < first["process_sd"].mean()
    assert (last["mean"] - truth).abs().mean() < (first["mean"] - truth).abs().mean()


def test_the_examples_runs_come_from_its_commented_simulator(command, tmp_path):
    command("init", tmp_path)
    runs, study = pd.read_csv(tmp_path / "runs.csv"), tmp_path / "study.yaml"
    simulate = runpy.run_path(tmp_path / "measure.py")["simulate"]
    stored = runs.pop("temperature")
    assert np.allclose(simulate(**runs), stored, atol=0.001, rtol=0)
    edited = study.read_text().replace("simulations: runs.csv", "")
    study.write_text(re.sub(r"^# (?=(simulator|criterion|draws|seed):)", "", edited, flags=re.M))
    assert command("check", study).exit_code == 0


def test_the_python_page_runs(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(chunks("reference/python.md", "python")), {})
    printed = capsys.readouterr().out
    assert "2 pending experiments" in printed
    assert "Asked for 100 experiments" in printed
    assert (tmp_path / "next/report.html").is_file()


def test_every_option_and_public_name_is_documented():
    commands = typer.main.get_command(app).commands.values()
    options = {name for each in commands for p in each.params for name in p.opts if name[0] == "-"}
    assert "--out" in options
    assert [name for name in options if f"`{name}`" not in text("reference/command.md")] == []
    names = {*kohdesign.__all__, *dir(kohdesign.Advice)}
    assert [name for name in names if name[0] != "_" and f"`{name}" not in text("reference/python.md")] == []


def test_the_wheel_holds_the_example_and_the_templates(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        shipped = set(wheel.namelist())
    assert {f"kohdesign/advice/starting/example/{name}" for name in EXAMPLE_FILES} <= shipped
    assert {"kohdesign/report/advice/page.html", "kohdesign/report/advice/page.css"} <= shipped
