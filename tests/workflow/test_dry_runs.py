"""The jobs that Snakemake would start, without running any."""

import re

from tests.support.workspace import ROOT, Workspace


def test_one_criterion_plans_only_what_it_needs(tmp_path):
    planned = Workspace(tmp_path, {}).planned(studies="toy", criteria="mi_cx", modes="ade")
    stages = {"simulate", "emulator", "posterior", "mi_cx.ade", "evaluate"}
    assert planned == {f"toy/seed_0/{name}" for name in stages} | {"tables", "figures", "report"}


def test_the_slurm_profile_asks_for_what_a_job_uses_and_for_a_gpu_only_if_it_can_use_one(tmp_path):
    profile = ("--dry-run", "--profile", ROOT / "profiles/slurm")
    listing = Workspace(tmp_path, {}).run(*profile, studies="toy", threads=8, gpu=2)
    assert set(re.findall(r"threads: (\d+)", listing)) == {"8"}
    assert set(re.findall(r"gpu=(\d+)", listing)) == {"2"}
    jobs = [job for job in re.split(r"\n *rule ", listing)[1:] if "log: " in job]
    asking = {job.partition(":")[0] for job in jobs if "gpu=2" in job}
    heavy = {"emulator", "posterior", "design", "timed_design", "naive_timing", "densities"}
    assert asking == heavy


def test_conda_deployment_is_refused_with_the_way_that_works(tmp_path):
    terminal = Workspace(tmp_path, {}).run("--sdm", "conda", status=2)
    assert "not supported" in terminal
    assert "envs/conda.yaml" in terminal
    assert "Traceback" not in terminal
    assert not (tmp_path / "results").exists()
