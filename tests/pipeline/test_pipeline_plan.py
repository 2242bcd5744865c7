"""From the config to jobs, without running any."""

import re
import shutil

import pytest
import yaml
from snakemake.cli import parse_config

from kohdesign import InputError, KohDesignError
from kohdesign.pipeline import guard
from kohdesign.pipeline.config import MODELS, Config, read_config
from kohdesign.pipeline.fingerprint import PACKAGE, files_used
from kohdesign.pipeline.job_plan import Plan
from kohdesign.study.load import read_spec
from tests.support.workspace import OFFLINE, ROOT, Workspace

SHIPPED = yaml.safe_load((ROOT / "config.yaml").read_text("utf-8")) | OFFLINE


def test_the_paper_preset_has_the_papers_sizes_and_model():
    plan = Plan(SHIPPED | {"preset": "paper"}, ROOT)
    assert (plan.config.draws, plan.design_keys("mi")["outer_samples"]) == (1000, 10_000)
    campaigns = plan.campaigns("toy")
    assert {each.criterion for each in campaigns if each.rounds == 20} == {"mi", "imspe"}
    assert {(each.model, each.rounds) for each in plan.campaigns("jakstat")} == {("constant", 10)}
    assert len(campaigns) == 14


@pytest.mark.parametrize("preset", ["paper", "quick"])
def test_the_papers_presets_load_the_papers_model_and_criteria(preset):
    plan = Plan(SHIPPED | {"preset": preset}, ROOT)
    keys = plan.model_keys("toy", "constant") | {"design": plan.design_keys("imspe_cx")}
    spec = read_spec(ROOT / "studies/toy/study.yaml", overrides=keys)
    assert (spec.design.hybrid, spec.design.compress_imspe) == ("literal", True)
    model = spec.model
    assert (model.outliers, model.scales, model.discrepancy.trend) == ("keep", "linear", False)
    assert model.emulator.lengthscales == model.discrepancy.lengthscales == "shared"


@pytest.mark.parametrize(
    ("models", "stated", "expected"),
    [
        ("constant,varying", None, "shared"),
        ("varying,constant", None, "auto"),
        ("constant,varying", "separate", "separate"),
    ],
)
def test_a_seeds_models_share_one_emulator(tmp_path, models, stated, expected):
    shutil.copytree(ROOT / "studies/toy", tmp_path, dirs_exist_ok=True)
    file = tmp_path / "study.yaml"
    study = yaml.safe_load(file.read_text("utf-8"))
    study["model"]["emulator"]["lengthscales"] = stated
    file.write_text(yaml.safe_dump(study))
    plan = Plan(SHIPPED | {"study_files": {"own": str(file)}, "models": models}, ROOT)
    constant, varying = (
        read_spec(file, overrides=plan.model_keys("own", model)).model for model in MODELS
    )
    assert constant.emulator == varying.emulator
    assert varying.emulator.lengthscales == expected
    assert (varying.outliers, varying.scales, varying.discrepancy.trend) == ("keep", "linear", None)


def test_null_on_the_command_line_gives_a_key_its_default():
    entries = ["preset=replicated", "sde_studies=null", "draws=~", "studies=null", "rounds="]
    entries += ["longer=None", "design={estimator: null, compress_imspe: true}"]
    config = read_config(SHIPPED | parse_config(entries))
    assert (config.sde_studies, config.draws, config.longer.studies) == (None, None, [])
    assert (len(config.studies), config.rounds) == (7, 10)
    assert config.design == {"standard_error": 0.02, "hybrid": "literal", "compress_imspe": True}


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
        ({"sde_studies": "toi"}, "sde_studies: unknown study 'toi'"),
        ({"longer": {"studies": "toi"}}, "longer.studies: unknown study 'toi'"),
        ({"densities": "toi"}, "densities: unknown study 'toi'"),
        ({"download_urls": {"toy": "http://127.0.0.1/x"}}, "no `data`"),
        ({"rounds": True}, "rounds is no switch"),
        ({"seeds": 2**64}, "seeds: Input should be less than"),
        ({"seeds": "0-99999999999"}, "more than 10,000"),
        ({"draws": 18, "sampler": {"chains": 6}}, "3 in a chain"),
        ({"draws": 18, "sampler": {"chains": 6, "method": "smc", "update": "nuts"}}, "in a chain"),
        ({"sampler": {"chains": 14}}, "emulator_draws: 40 draws over 14 chains"),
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


def own_plan(folder, keys, **config):
    shutil.copytree(ROOT / "studies/toy", folder, dirs_exist_ok=True)
    study = yaml.safe_load((folder / "study.yaml").read_text("utf-8")) | keys
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return Plan(SHIPPED | {"study_files": {"own": str(folder / "study.yaml")}} | config, ROOT)


def test_a_truth_without_candidates_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs `candidates`"):
        own_plan(tmp_path, {"candidates": None})


@pytest.mark.parametrize("scale", [{"transform": "log"}, {"bounds": [0, None]}])
def test_densities_are_left_out_where_they_would_be_wrong(tmp_path, scale):
    plan = own_plan(tmp_path, {"outputs": {"y": scale}}, densities="own,toy")
    assert (plan.has_densities("own"), plan.has_densities("toy")) == (False, True)
    (remark,) = plan.remarks(["own", "toy"])
    assert "'own' gets no figure of joint densities" in remark


def test_a_job_is_given_only_the_data_folders_that_its_study_uses(tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far/field.csv").write_text("x,y\n1,2\n")
    with pytest.raises(InputError, match=r"field\.csv: cannot be read.*data_dirs"):
        own_plan(tmp_path / "own", {"field": "field.csv"})
    folders = [str(tmp_path / name) for name in ("other", "far")]
    plan = own_plan(tmp_path / "own", {"field": "field.csv"}, data_dirs=folders)
    assert [plan.source(name, 0)["data_dirs"] for name in ("own", "toy")] == [folders[1:], []]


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
    manual = (ROOT / "docs/reference/pipeline.md").read_text("utf-8")
    keys = [*Config.model_fields, *Config.model_fields["sampler"].annotation.model_fields]
    assert [key for key in keys if f"`{key}`" not in manual] == []
