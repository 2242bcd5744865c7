"""One small run through every rule, and what a second run makes of it."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import pytest

from kohdesign import __version__
from kohdesign.inference.netcdf import read_groups
from tests.support.workspace import ROOT, Workspace

SMALL = {
    "studies": "toy",
    "criteria": ["mi", "maximin"],
    "rounds": 2,
    "longer": {"rounds": 3},
    "draws": 32,
    "sampler": {"warmup": 4, "max_tree_depth": 2, "emulator_draws": 16},
}
SUMMARY = {"tables", "figures", "report"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    space = Workspace(tmp_path_factory.mktemp("run") / "a folder with spaces", SMALL)
    space.terminal = space.run()
    return space


def test_the_tables_have_their_columns_and_every_campaign(finished):
    metrics = finished.table("metrics")
    columns = ["study", "seed", "criterion", "mode", "round", "mse", "crps", "coverage"]
    assert list(metrics)[:8] == columns
    last = metrics.groupby(["study", "criterion", "mode"])["round"].max()
    assert len(last) == 4
    assert last[last == 3].index.tolist() == [("toy", "mi", "ade"), ("toy", "mi", "sde")]
    assert (metrics[["mse", "crps"]] > 0).all(axis=None)
    assert metrics["coverage"].between(0, 1).all()

    timings = finished.table("timings")
    assert list(timings)[:4] == ["study", "criterion", "estimator", "seconds"]
    assert set(timings["estimator"]) == {"naive", "compressed", "fast", "none"}
    assert set(finished.table("claims").query("claim.str.startswith('6. toy')")["verdict"]) <= {
        "holds",
        "fails",
    }


def test_campaigns_start_alike_and_maximin_ignores_the_mode(finished):
    metrics = finished.table("metrics")
    assert (metrics.query("round == 0").groupby("study")["mse"].nunique() == 1).all()
    by_mode = metrics.query("criterion == 'maximin'").groupby("mode")["mse"].agg(list)
    assert by_mode["sde"] == by_mode["ade"]


def test_the_tabulated_error_is_that_of_the_stored_predictions(finished):
    groups = read_groups(finished.results / "toy/seed_0/campaigns/mi.ade.nc")
    errors = groups["predictions"]["mean"].values - groups["campaign"]["truth"].values
    rows = finished.table("metrics").query("study == 'toy' & criterion == 'mi' & mode == 'ade'")
    np.testing.assert_allclose(rows["mse"], (errors**2).mean((1, 2)))
    widths = groups["predictions"]["upper"].values - groups["predictions"]["lower"].values
    np.testing.assert_allclose(rows["width"], widths.mean((1, 2)))


def test_the_terminal_gets_a_screenful_and_the_log_the_rest(finished):
    lines = finished.terminal.splitlines()
    assert len(lines) <= 24
    assert sum("jobs done" in line for line in lines) == 10
    assert lines[-1] == f"The report is {finished.results / 'report.html'}"
    log = Path(lines[-2].removeprefix("The full log is ")).read_text("utf-8")
    assert "rule posterior:" in log
    assert "rule posterior:" not in finished.terminal


def test_the_released_tables_and_files_are_still_written(finished):
    released = json.loads((ROOT / "tests/released/2fad6c0/names.json").read_text("utf-8"))
    for name, columns in released["pipeline_tables"].items():
        assert list(pd.read_csv(finished.results / name))[: len(columns)] == columns
    for name, now in (("mi.ade.nc", "campaigns/"), ("posterior.nc", ""), ("emulator.nc", "")):
        ours = read_groups(finished.results / f"toy/seed_0/{now}{name}")
        for group, stored in read_groups(ROOT / "tests/released/2fad6c0/toy" / name).items():
            assert set(stored.variables) <= set(ours[group].variables)


def test_arviz_opens_both_stages(finished):
    posterior = arviz.from_netcdf(finished.results / "toy/seed_0/posterior.nc")
    assert posterior.posterior["t1"].shape == (2, 16)
    assert 0.8 <= posterior.posterior["t1"].min() < posterior.posterior["t1"].max() <= 2.6
    assert "diverging" in posterior.sample_stats
    emulator = arviz.from_netcdf(finished.results / "toy/seed_0/emulator.nc")
    assert emulator.posterior.sizes["chain"] == 2
    assert set(finished.table("diagnostics")["sampler"]) == {"nuts"}


def test_every_figure_is_in_both_formats_and_in_the_report(finished):
    figures = finished.results / "figures"
    names = {path.stem for path in figures.glob("*.png")}
    assert names == {path.stem for path in figures.glob("*.pdf")}
    assert {"toy_hpd", "toy_heatmaps", "toy_regression", "timings"} <= names
    page = (finished.results / "report.html").read_text("utf-8")
    assert page.count("<img") == page.count('src="data:image/') == len(names)


def test_results_record_what_made_them(finished):
    tables = [path.with_suffix(".meta.json") for path in finished.results.rglob("*.csv")]
    records = [json.loads(path.read_text()) for path in tables]
    records += [next(iter(read_groups(p).values())).attrs for p in finished.results.rglob("*.nc")]
    assert len(records) >= 25
    for record in records:
        assert record["kohdesign_version"] == __version__
        assert record["format_version"] == 1
        assert np.all(np.asarray(record["seed"]) == 0)
        assert record["settings"]


def test_a_second_run_has_nothing_to_do(finished):
    lines = finished.run().splitlines()
    assert any(line.startswith("Nothing to be done") for line in lines)
    assert lines[-1].startswith("The report is")


def test_one_criterions_setting_reruns_only_its_jobs(finished):
    planned = finished.planned(criterion_design={"mi": {"components": 9}})
    own = {"mi.sde", "mi.ade", "mi.naive", "densities", "evaluate"}
    assert planned == {f"toy/seed_0/{name}" for name in own} | SUMMARY


def test_a_change_to_the_library_reruns_the_jobs_that_use_it(finished, tmp_path):
    shutil.copytree(ROOT / "src" / "kohdesign", tmp_path / "kohdesign")
    with (tmp_path / "kohdesign/design/maximin.py").open("a") as file:
        file.write("CHANGED = True\n")
    planned = finished.planned(environment={"PYTHONPATH": str(tmp_path)})
    assert {name.rpartition("/")[2] for name in planned} == (
        {"maximin.sde", "maximin.ade", "evaluate"} | SUMMARY
    )


def test_a_killed_run_resumes_to_the_same_results(finished, tmp_path):
    space, target = finished.copy(tmp_path), "results/quick/toy/seed_0/metrics.csv"
    log = space.results / "logs/toy/seed_0/mi.ade.log"
    seed = space.results / "toy/seed_0"
    for file in (log, seed / "designs/mi.ade.csv", seed / "campaigns/mi.ade.nc", tmp_path / target):
        file.unlink()
    fitted = (seed / "posterior.nc").stat().st_mtime_ns
    first = subprocess.Popen(
        space.command(target, cores=1), stderr=subprocess.DEVNULL, start_new_session=True
    )
    try:
        while not log.exists():
            assert first.poll() is None
            time.sleep(0.05)
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.wait()
    # What a kill in the middle of writing would leave.
    (seed / ".metrics.1.part.csv").write_text("study,se")

    space.run(target, cores=1)
    assert (seed / "posterior.nc").stat().st_mtime_ns == fitted
    assert space.designs("toy") == finished.designs("toy")
    assert (tmp_path / target).read_bytes() == (finished.folder / target).read_bytes()
    assert not list(space.results.rglob("*.part*"))


def test_one_job_on_one_core_gives_what_separate_jobs_give(finished, tmp_path):
    space = Workspace(tmp_path, SMALL | {"fuse": True, "timings": [], "densities": []})
    space.run("results/quick/toy/seed_0/metrics.csv", cores=1)
    assert len(space.designs("toy")) == 4
    assert space.designs("toy") == finished.designs("toy")
