"""The slice of the config that each job gets."""

import shutil

import pytest
import yaml

from kohdesign import InputError
from kohdesign.pipeline.config import MODELS
from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.pipeline.job_params import JobParams
from kohdesign.study.load import read_spec
from tests.support.workspace import ROOT, SHIPPED, grid_with_own_study


@pytest.mark.parametrize("preset", ["paper", "quick"])
def test_the_papers_presets_load_the_papers_model_and_criteria(preset):
    grid = JobGrid(SHIPPED | {"preset": preset}, ROOT)
    keys = JobParams(grid).design_recipe({"study": "toy", "criterion": "imspe_cx"})["overrides"]
    spec = read_spec(ROOT / "studies/toy/study.yaml", overrides=keys)
    assert (spec.design.hybrid, spec.design.compress_imspe) == ("literal", True)
    model = spec.model
    assert (model.outliers, model.scales, model.discrepancy.trend) == ("keep", "linear", False)
    assert model.emulator.lengthscales == model.discrepancy.lengthscales == "shared"


@pytest.mark.parametrize(
    ("models", "stated", "expected"),
    [
        ("constant,varying", None, "shared"),
        ("constant,varying", "auto", "shared"),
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
    grid = JobGrid(SHIPPED | {"study_files": {"own": str(file)}, "models": models}, ROOT)
    recipes = (JobParams(grid).posterior_recipe({"study": "own"}, model) for model in MODELS)
    constant, varying = (read_spec(file, overrides=each["overrides"]).model for each in recipes)
    assert constant.emulator == varying.emulator
    assert varying.emulator.lengthscales == expected
    assert (varying.outliers, varying.scales, varying.discrepancy.trend) == ("keep", "linear", None)


def test_a_job_is_given_only_the_data_folders_that_its_study_uses(tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far/field.csv").write_text("x,y\n1,2\n")
    with pytest.raises(InputError, match=r"field\.csv: cannot be read.*data_dirs"):
        grid_with_own_study(tmp_path / "own", {"field": "field.csv"})
    folders = [str(tmp_path / name) for name in ("other", "far")]
    grid = grid_with_own_study(tmp_path / "own", {"field": "field.csv"}, data_dirs=folders)
    recipes = (JobParams(grid).own_recipe({"study": name}) for name in ("own", "toy"))
    assert [recipe["data_dirs"] for recipe in recipes] == [folders[1:], []]
