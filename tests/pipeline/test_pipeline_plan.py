"""From the config to jobs, without running any."""

import pytest
import yaml
from workspace import OFFLINE, ROOT, Workspace

from kohdesign import InputError, KohDesignError
from kohdesign.pipeline import guard
from kohdesign.pipeline.config import Config, read_config
from kohdesign.pipeline.fingerprint import PACKAGE, files_used
from kohdesign.pipeline.job_plan import Plan

SHIPPED = yaml.safe_load((ROOT / "config.yaml").read_text("utf-8")) | OFFLINE


def test_the_paper_preset_has_the_papers_sizes_and_model():
    plan = Plan(SHIPPED | {"preset": "paper"}, ROOT)
    assert (plan.config.draws, plan.design_keys("mi")["outer_samples"]) == (1000, 10_000)
    campaigns = plan.campaigns("toy")
    assert {each.criterion for each in campaigns if each.rounds == 20} == {"mi", "imspe"}
    assert {(each.model, each.rounds) for each in plan.campaigns("jakstat")} == {("constant", 10)}
    assert len(campaigns) == 14


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"criterias": "mi"}, "criteria"),
        ({"criteria": "mi,imspee"}, "imspee"),
        ({"preset": "quik"}, "quick"),
        ({"studies": "toys"}, "study_files"),
        ({"modes": []}, "modes"),
        ({"rounds": 0}, "rounds"),
        ({"seeds": "5-3"}, "reversed"),
        ({"sampler": {"chain": 2}}, "chains"),
        ({"design": {"alpha": 2}}, "alpha"),
        ({"criterion_design": {"mi": {"component": 5}}}, "components"),
        ({"gpu": 1, "device": "cpu"}, "idle"),
        ({"fuse": True}, "jobs of their own"),
        ({"study_files": {"mine": "absent.yaml"}}, "absent.yaml"),
        ({"study_files": {"../up": "studies/toy/study.yaml"}}, "folder of results"),
    ],
)
def test_a_bad_config_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        Plan(SHIPPED | given, ROOT)


def test_names_and_seeds_may_be_written_as_on_a_command_line():
    config = read_config(SHIPPED | {"criteria": "mi, dopt,mi", "seeds": "7,0-2", "modes": "ade"})
    assert (config.criteria, config.seeds, config.modes) == (["mi", "dopt"], [7, 0, 1, 2], ["ade"])


def test_an_own_study_joins_the_presets():
    config = read_config(SHIPPED | {"study_files": {"mine": "mine.yaml"}})
    assert config.studies == ["toy", "jakstat", "mine"]


def test_one_criterion_plans_only_what_it_needs(tmp_path):
    planned = Workspace(tmp_path, {}).planned(studies="toy", criteria="mi_cx", modes="ade")
    stages = {"simulate", "emulator", "posterior", "mi_cx.ade", "evaluate"}
    assert planned == {f"toy/seed_0/{name}" for name in stages} | {"tables", "figures", "report"}


def test_only_jobs_that_can_use_a_gpu_ask_for_one(tmp_path):
    listing = Workspace(tmp_path, {}).run("--dry-run", studies="toy", gpu=1)
    jobs = [job for job in listing.split("\nrule ")[1:] if "log: " in job]
    asking = {job.partition(":")[0] for job in jobs if "gpu=1" in job}
    assert asking == {
        "emulator",
        "posterior",
        "design",
        "timed_design",
        "naive_timing",
        "densities",
    }


def test_a_jobs_code_is_what_it_imports_and_the_templates_it_names():
    def used(job):
        files = files_used([f"kohdesign.pipeline.jobs.{job}"])
        return {path.relative_to(PACKAGE).as_posix() for path in files}

    assert {"model/kernels.py", "inference/nuts.py"} <= used("fit")
    assert "report/comparison/page.html" in used("report") - used("fit")
    assert "model/koh.py" not in used("simulate")


def test_a_second_run_in_the_same_folder_is_refused(tmp_path):
    lock = guard.claim(tmp_path)
    with pytest.raises(KohDesignError, match="Another run"):
        guard.claim(tmp_path)
    lock.release()
    assert guard.claim(tmp_path).is_locked


def test_the_manual_lists_every_key():
    manual = (ROOT / "docs" / "pipeline.md").read_text("utf-8")
    keys = [*Config.model_fields, *Config.model_fields["sampler"].annotation.model_fields]
    assert [key for key in keys if f"`{key}`" not in manual] == []
