"""Third-party data from a loopback server, and the studies that run without it.

To share two runs, the study that lacks its data falls back to the shipped curve study, and the
one that has it is called without an emulator.
"""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

from kohdesign import InputError
from kohdesign.inference.netcdf import read_groups
from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.study.load import load_study
from tests.support.own_studies import TABLE, write_studies
from tests.support.workspace import LEAN, ROOT, SHIPPED, Workspace

CURVES = ROOT / "studies/cooling/study.yaml"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    served = tmp_path_factory.mktemp("served")
    handler = partial(SimpleHTTPRequestHandler, directory=served)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield served / "line.csv", f"http://127.0.0.1:{httpd.server_port}/line.csv"
        httpd.shutdown()


def line_study(folder, url):
    data = {"file": "line.csv", "url": url, "prepare": "model.py:prepare", "fallback": str(CURVES)}
    data["sha256"] = hashlib.sha256(TABLE).hexdigest()
    keys = {"truth": {"table": "data"}, "field": {"maximin": 3}, "data": data}
    keys["simulator"] = {"function": "model.py:simulate", "runs": 12, "emulate": False}
    return {"study_files": write_studies(folder, line=keys), "studies": "line"}


@pytest.fixture(scope="module")
def without(tmp_path_factory, server):
    """After a wrong download. Both addresses are the server's."""
    (served, url), folder = server, tmp_path_factory.mktemp("data")
    config = {"criteria": "imspe", "download": True}
    space = Workspace(folder, LEAN | line_study(folder, url) | config)
    served.write_bytes(TABLE + b"1,9\n")
    space.terminal = space.run(studies="line,jakstat", download_urls={"jakstat": url})
    return space


@pytest.fixture(scope="module")
def fetched(without, server, tmp_path_factory):
    """After a later, right one."""
    server[0].write_bytes(TABLE)
    space = without.copy(tmp_path_factory.mktemp("fetched"), sampler={"method": "nuts"})
    space.terminal = space.run()
    return space


def test_a_wrong_download_falls_back_and_simulated_data_is_owned_up_to(without):
    assert "SHA-256" in without.terminal
    assert not (without.folder / "data/line.csv").exists()
    metrics = without.table("metrics")
    assert set(metrics["study"]) == {"line_simulated", "jakstat_simulated"}
    assert (metrics[["mse", "crps"]] > 0).all(axis=None)
    assert (without.results / "figures/jakstat_simulated_regression.png").exists()
    for text in (without.terminal, (without.results / "report.html").read_text("utf-8")):
        assert "SIMULATED" in text
        assert "data/swameye/pnas_data_original.xls" in text
    claims = without.table("claims").query("claim.str.contains('jakstat')")
    assert set(claims["verdict"]) == {"not tested"}
    assert claims["evidence"].str.contains("the real measurements").all()


def test_a_curve_study_measures_and_scores_whole_curves(without):
    truth, folder = load_study(CURVES).truth, without.results / "line_simulated/seed_0"
    design = pd.read_csv(folder / "designs/imspe.ade.csv")
    assert list(design)[:4] == ["round", "speed", "minutes", "celsius"]
    np.testing.assert_allclose(design["minutes"], np.linspace(0, 10, 20))
    noise = design["celsius"] - truth.values(design[["speed", "minutes"]].to_numpy())[:, 0]
    assert 0.15 < np.sqrt((noise**2).mean()) < 0.5

    groups = read_groups(folder / "campaigns/imspe.ade.nc")
    places = np.column_stack([groups["campaign"]["targets"], groups["campaign"]["target_position"]])
    assert len(np.unique(places, axis=0)) == 10 * 20
    errors = (groups["predictions"]["mean"].values - truth.values(places))[..., 0] ** 2
    np.testing.assert_allclose(pd.read_csv(folder / "metrics.csv")["mse"], errors.mean(1))
    before, after = errors[:, abs(places[:, 0] - design["speed"][0]) < 0.3].mean(1)
    assert after < before
    assert "a new curve at a few targets" in (without.results / "report.html").read_text("utf-8")


def test_a_later_right_download_is_used_and_kept(fetched, server):
    assert "SIMULATED" not in fetched.terminal
    assert (fetched.folder / "data/line.csv").read_bytes() == TABLE
    assert set(fetched.table("metrics")["study"]) == {"line"}
    assert not list(fetched.results.glob("figures/*simulated*"))
    server[0].unlink()
    assert fetched.planned() == set()


def test_a_simulator_without_an_emulator_is_fitted_by_smc_and_says_so(fetched):
    assert set(fetched.table("diagnostics").query("fit == 'constant'")["sampler"]) == {"smc"}
    assert (fetched.table("metrics")["mse"] < 0.1).all()
    for text in (fetched.terminal, (fetched.results / "report.html").read_text("utf-8")):
        assert "is fitted by SMC" in text


def test_a_local_file_with_another_checksum_is_refused(tmp_path, server):
    (tmp_path / "line.csv").write_text("x,y\n")
    with pytest.raises(InputError, match="SHA-256"):
        JobGrid(SHIPPED | line_study(tmp_path, server[1]) | {"data_dirs": str(tmp_path)}, ROOT)
