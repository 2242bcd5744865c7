"""Users' study files in the pipeline: with a truth, with candidates, and with neither."""

import os

import pandas as pd
import pytest
from matplotlib.image import imread

from kohdesign.inference.netcdf import read_groups
from kohdesign.pipeline.read_tables import read_table
from tests.support.own_studies import PROGRAM, TABLE, starts, write_studies
from tests.support.workspace import LEAN, Workspace

AWKWARD = {
    "inputs": {"-log dose": [0, 1], "溶剂": {"levels": ["水", "=oil"]}},
    "outputs": ["产率"],
    "simulator": {"function": "awkward.py:simulate", "runs": 12},
    "truth": {"function": "awkward.py:real", "noise_sd": 0.01},
    "field": {"maximin": 3},
    "candidates": {"grid": 6},
    "targets": {"midpoints": 4},
}
AWKWARD_MODEL = """
def simulate(slope, **inputs):
    return slope * inputs["-log dose"] + (inputs["溶剂"] == "水")

def real(**inputs):
    return simulate(2, **inputs) + 0.2 * inputs["-log dose"] ** 2
"""


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """Started from a notebook, by someone whose Matplotlib settings cannot even draw here."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "field.csv").write_bytes(TABLE)
    (folder / "awkward.py").write_text(AWKWARD_MODEL, "utf-8")
    (folder / "matplotlibrc").write_text("text.usetex: True\nsavefig.facecolor: black\n")
    (folder / "data/shots").mkdir(parents=True)
    (folder / "data/shots/first.csv").write_bytes(TABLE)
    files = write_studies(
        folder,
        known=AWKWARD,
        unknown={"field": "field.csv", "draws": 32},
        fitted=PROGRAM | {"field": {"files": "shots/*.csv"}, "candidates": None, "draws": 32},
    )
    several = {"seeds": "0-1", "models": ["constant", "varying"], "criteria": "mi_cx,maximin"}
    chosen = {"study_files": files, "studies": list(files), "rounds": 2}
    space = Workspace(folder, LEAN | several | chosen)
    space.terminal = space.run(
        environment={"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    )
    return space


def test_a_truth_gets_the_comparison_and_no_truth_gets_suggestions(own):
    assert set(own.table("metrics")["study"]) == {"known"}
    ratios = own.table("ratios").query("model == 'varying'")
    assert len(ratios) == 4
    assert (ratios["seeds"] == 2).all()
    assert set(own.table("claims")["verdict"]) == {"not tested"}
    suggestions = pd.read_csv(own.results / "unknown/suggestions/suggestions.csv")
    assert suggestions.shape == (3, 2)
    assert "unknown/suggestions/report.html" in (own.results / "report.html").read_text("utf-8")


def test_no_candidates_get_a_calibration_to_the_tables_of_a_data_folder(own):
    predictions = pd.read_csv(own.results / "fitted/calibration/predictions.csv")
    assert predictions["mean"].to_numpy() == pytest.approx(2 * predictions["x"], abs=0.3)
    observed = read_groups(own.results / "fitted/calibration/posterior.nc")["observed_data"]
    assert observed.sizes["measurement"] == 6
    assert "fitted/calibration/report.html" in (own.results / "report.html").read_text("utf-8")


def test_each_run_of_a_program_is_a_job_and_a_failed_one_is_named(own):
    assert len(list(own.results.glob("logs/fitted/runs/*.log"))) == starts(own.folder) == 5
    assert "fitted: 1 of 5 simulator runs failed" in own.terminal
    assert "diverged" in own.terminal


def test_names_and_levels_reach_the_tables_and_figures(own):
    design = read_table(own.results / "known/seed_0/designs/maximin.ade.csv")
    assert list(design)[1:4] == ["-log dose", "溶剂", "产率"]
    assert set(design["溶剂"]) <= {"水", "=oil"}
    picks = read_table(own.results / "known/seed_0/picks.csv").dropna(subset="level")
    assert set(zip(picks["value"], picks["level"], strict=True)) == {(0, "水"), (1, "=oil")}
    assert "missing from font" not in (own.results / "logs/figures.log").read_text("utf-8")
    assert b"NotoSansCJK" in (own.results / "figures/known_placement.pdf").read_bytes()
    assert imread(own.results / "figures/known_placement.png")[0, 0].tolist() == [1, 1, 1, 1]


def test_files_count_by_their_contents_and_not_their_dates(own):
    field = own.folder / "field.csv"
    try:
        field.write_bytes(TABLE.replace(b"2.2", b"2.3"))
        os.utime(field, (1e9, 1e9))
        assert own.planned() == {"unknown/suggest", "report"}
    finally:
        field.write_bytes(TABLE)


def test_nothing_typed_into_the_suggestions_is_lost_and_no_run_of_a_program(own, tmp_path):
    files = {name: f"{name}.yaml" for name in ("unknown", "fitted")}
    space = own.copy(tmp_path, studies=list(files), study_files=files)
    target = "results/quick/unknown/suggested.csv"
    file = space.results / "unknown/suggestions/suggestions.csv"
    file.write_text(typed := "x,y,note\n0.5,1.11,the tube leaked\n")

    terminal = space.run("--forceall", target, status=1)
    assert terminal.count("holds results that are not among") == 1
    assert len(terminal.splitlines()) <= 24
    assert (file.parent / "report.html").exists()
    space.run("--delete-all-output")
    assert file.read_text() == typed
    assert not list(space.results.glob("fitted/runs/*"))
    assert len(list(tmp_path.glob("runs/*/kohdesign-run.json"))) == 5

    (tmp_path / "field.csv").write_bytes(TABLE + b"0.5,1.11\n")
    space.run(target)
    assert pd.read_csv(file)["y"].isna().all()
    assert [kept.read_text() for kept in (file.parent / "edited").iterdir()] == [typed]
    summary = {"tables", "figures", "report"}
    assert space.planned() == {"fitted/calibrate"} | summary
    file.unlink()
    assert "unknown/suggest" in space.planned()
