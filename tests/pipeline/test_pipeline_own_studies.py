"""Users' study files in the pipeline, and their third-party data from a loopback server."""

import hashlib
import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
import yaml
from matplotlib.image import imread
from workspace import Workspace

from kohdesign.pipeline.run_summary import read_table

TABLE = b"x,y\n0,0.1\n0.2,0.5\n0.4,0.7\n0.6,1.3\n0.8,1.5\n1,2.2\n"
MODEL = """
import pandas as pd

def simulate(x, slope):
    return slope * x

def real(x):
    return 2 * x + 0.2 * x**2

def prepare(path):
    return pd.read_csv(path)
"""
STUDY = {
    "inputs": {"x": [0, 1]},
    "parameters": {"slope": {"uniform": [1, 3]}},
    "outputs": ["y"],
    "simulator": {"function": "model.py:simulate", "runs": 12},
    "candidates": {"grid": 12},
    "targets": {"midpoints": 8},
}
LEAN = {"sampler": {"method": "smc"}, "timings": [], "densities": [], "rounds": 2, "fuse": True}


@pytest.fixture
def server(tmp_path):
    served = tmp_path / "served"
    served.mkdir()
    handler = partial(SimpleHTTPRequestHandler, directory=served)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield served / "line.csv", f"http://127.0.0.1:{httpd.server_port}/line.csv"
        httpd.shutdown()


def write_studies(folder, **studies):
    (folder / "model.py").write_text(MODEL)
    for name, keys in studies.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(STUDY | keys))
    return {name: str(folder / f"{name}.yaml") for name in studies}


def downloading(folder, url):
    data = {"file": "line.csv", "url": url, "prepare": "model.py:prepare", "fallback": "spare.yaml"}
    data["sha256"] = hashlib.sha256(TABLE).hexdigest()
    files = write_studies(
        folder,
        line={"truth": {"table": "data"}, "field": {"maximin": 3}, "data": data},
        spare={"truth": "model.py:real", "field": {"maximin": 3}},
    )
    chosen = {"study_files": {"line": files["line"]}, "studies": "line", "criteria": "maximin"}
    return Workspace(folder, LEAN | chosen | {"download": True})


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
    files = write_studies(folder, known=AWKWARD, unknown={"field": "field.csv", "draws": 64})
    several = {"seeds": "0-1", "models": ["constant", "varying"], "criteria": "mi_cx,maximin"}
    chosen = {"study_files": files, "studies": list(files), "modes": "ade"}
    space = Workspace(folder, LEAN | several | chosen)
    space.run(environment={"MPLBACKEND": "module://matplotlib_inline.backend_inline"})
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
    assert own.planned() == set()


def test_nothing_typed_into_the_suggestions_is_lost(own, tmp_path):
    shutil.copytree(own.folder, tmp_path, dirs_exist_ok=True)
    space = Workspace(tmp_path, own.config | {"studies": "unknown"})
    space.config["study_files"] = {"unknown": "unknown.yaml"}
    file = space.results / "unknown/suggestions/suggestions.csv"
    file.write_text(typed := "x,y,note\n0.5,1.11,the tube leaked\n")

    terminal = space.run("--forceall", "results/quick/unknown/suggested.csv", status=1)
    assert terminal.count("holds results that are not among") == 1
    assert len(terminal.splitlines()) <= 24
    assert (file.parent / "report.html").exists()
    space.run("--delete-all-output")
    assert file.read_text() == typed

    (tmp_path / "field.csv").write_bytes(TABLE + b"0.5,1.11\n")
    space.run()
    assert pd.read_csv(file)["y"].isna().all()
    assert [kept.read_text() for kept in (file.parent / "edited").iterdir()] == [typed]
    assert space.planned() == set()
    file.unlink()
    assert "unknown/suggest" in space.planned()


def test_a_wrong_download_falls_back_and_a_later_right_one_is_used(tmp_path, server):
    served, url = server
    space = downloading(tmp_path, url)

    served.write_bytes(TABLE + b"1,9\n")
    terminal = space.run()
    assert "SHA-256" in terminal
    assert "SIMULATED" in terminal
    assert not (tmp_path / "data/line.csv").exists()
    assert set(space.table("metrics")["study"]) == {"line_simulated"}

    served.write_bytes(TABLE)
    assert "SIMULATED" not in space.run()
    assert (tmp_path / "data/line.csv").read_bytes() == TABLE
    assert set(space.table("metrics")["study"]) == {"line"}
    assert not list(space.results.glob("figures/*simulated*"))

    served.unlink()
    assert space.planned() == set()


def test_a_local_file_with_another_checksum_stops_the_run(tmp_path, server):
    space = downloading(tmp_path, server[1])
    (tmp_path / "data").mkdir()
    (tmp_path / "data/line.csv").write_text("x,y\n")
    terminal = space.run(status=2)
    assert "SHA-256" in terminal
    assert "Traceback" not in terminal
    assert not space.results.exists()
