"""A folder of results is opened again, without the study's tables."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import kohdesign
from kohdesign import InputError

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")

MODEL = """
from pathlib import Path
import numpy as np
from shape import wave

HERE = Path(__file__).parent
(HERE / "imported").touch()

def simulate(x, t):
    return t * wave(x) + float((HERE / "slope.txt").read_text()) * x
"""
RELEASED = Path(__file__).parents[1] / "released/c1cff0e"


def make_project(folder, small, emulate):
    folder.mkdir()
    (folder / "model.py").write_text(MODEL)
    (folder / "shape.py").write_text("import numpy as np\nwave = lambda x: np.sin(3 * x)\n")
    (folder / "slope.txt").write_text("1")
    field = small()["field"]
    pd.concat([field, pd.DataFrame({"x": [0.9]})]).to_csv(folder / "field.csv", index=False)
    (folder / "study.yaml").write_text(
        "inputs: {x: [0, 1]}\nparameters: {t: {uniform: [0.5, 2]}}\noutputs: [y]\n"
        f"simulator: {{function: 'model.py:simulate', runs: 16, emulate: {emulate}}}\n"
        "field: field.csv\ntargets: {grid: 5}\ndraws: 64\n"
    )
    fit = kohdesign.calibrate(folder)
    fit.save(folder / "fit")
    (folder / "imported").unlink()
    return fit


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, small):
    root = tmp_path_factory.mktemp("saved")
    fits = {kind: make_project(root / kind, small, kind) for kind in ("true", "false")}
    # Every test then works on a copy of a project that is no longer where it was fitted.
    return root.rename(root.with_name("moved")), fits


@pytest.fixture
def direct(fitted, tmp_path):
    return shutil.copytree(fitted[0] / "false", tmp_path / "direct"), fitted[1]["false"].predictions


def test_an_emulated_fit_needs_only_its_folder(fitted, tmp_path, monkeypatch):
    fit, folder = fitted[1]["true"], shutil.copytree(fitted[0] / "true/fit", tmp_path / "fit")
    with monkeypatch.context() as patch:
        patch.setattr("kohdesign.advice.checks.validation.held_out_measurements", None)
        loaded = kohdesign.load_fit(folder)
        assert (loaded.verdict, loaded.warnings) == (fit.verdict, fit.warnings)
        assert "pending" in " ".join(loaded.warnings)
        for name in ("predictions", "parameters", "sensitivity"):
            assert_frame_equal(getattr(loaded, name), getattr(fit, name), check_exact=True)
    loaded.save(tmp_path / "again")
    for name in ("report.html", "predictions.csv", "parameters.csv", "parameters.meta.json"):
        assert (tmp_path / "again" / name).read_bytes() == (folder / name).read_bytes()
    assert len(kohdesign.load_fit(fitted[0] / "true/fit").predict([0.5])) == 1
    assert not (fitted[0] / "true/imported").exists()


def test_a_function_is_imported_only_to_predict(direct, tmp_path):
    project, expected = direct
    (project / "field.csv").unlink()
    (project / "study.yaml").unlink()
    (project / "model.py").write_bytes(MODEL.replace("\n", "\r\n").encode())
    loaded = kohdesign.load_fit(project / "fit")
    assert len(loaded.parameters) == 1
    assert not (project / "imported").exists()
    assert_frame_equal(loaded.predictions, expected, check_exact=True)
    loaded.save(tmp_path / "elsewhere")
    assert_frame_equal(kohdesign.load_fit(tmp_path / "elsewhere").predictions, expected)


@pytest.mark.parametrize("name", ["model.py", "shape.py"])
def test_changed_or_missing_code_is_named_and_not_run(direct, name):
    project, _ = direct
    (project / name).write_text((project / name).read_text() + "\nCHANGED = 1\n")
    with pytest.raises(InputError, match=f"{name} has changed"):
        kohdesign.load_fit(project / "fit")
    (project / name).unlink()
    with pytest.raises(InputError, match=f"{name} is gone"):
        kohdesign.load_fit(project / "fit")
    assert not (project / "imported").exists()


def test_an_emulated_function_may_be_gone_but_not_edited(fitted, tmp_path):
    project = shutil.copytree(fitted[0] / "true", tmp_path / "emulated")
    (project / "shape.py").write_text("wave = lambda x: x\n")
    with pytest.raises(InputError, match=r"shape\.py has changed"):
        kohdesign.load_fit(project / "fit")
    (project / "model.py").unlink()
    loaded = kohdesign.load_fit(project / "fit")
    assert_frame_equal(loaded.predictions, fitted[1]["true"].predictions)


def test_a_changed_file_that_the_function_reads_shows_in_its_values(direct):
    project, _ = direct
    (project / "slope.txt").write_text("1.0001")
    with pytest.raises(InputError, match="other values"):
        kohdesign.load_fit(project / "fit").predict([0.5])


def test_a_study_that_moved_alone_is_named(direct, tmp_path):
    project, expected = direct
    folder = (project / "fit").rename(tmp_path / "fit")
    with pytest.raises(InputError, match="--study"):
        kohdesign.load_fit(folder)
    assert_frame_equal(kohdesign.load_fit(folder, study=project).predictions, expected)


def test_code_that_comes_inside_a_folder_is_run_only_on_request(direct, tmp_path):
    project, expected = direct
    kohdesign.load_fit(project / "fit").save(project)
    assert_frame_equal(kohdesign.load_fit(project).predictions, expected)
    received = project.rename(tmp_path / "received")
    with pytest.raises(InputError, match="not run unasked"):
        kohdesign.load_fit(received)
    assert_frame_equal(kohdesign.load_fit(received, study=received).predictions, expected)


def test_a_function_that_was_an_object_is_passed_again(small, tmp_path):
    def simulate(x, t):
        return t * np.sin(3 * x) + x

    simulator = {"function": simulate, "emulate": False}
    study = kohdesign.build_study(small(simulations=None, simulator=simulator))
    fit = kohdesign.calibrate(study)
    fit.save(tmp_path)
    with pytest.raises(InputError, match="function=simulate"):
        kohdesign.load_fit(tmp_path)
    for given in ({"function": simulate}, {"study": study}):
        assert_frame_equal(kohdesign.load_fit(tmp_path, **given).predictions, fit.predictions)
    with pytest.raises(InputError, match="other values"):
        kohdesign.load_fit(tmp_path, lambda x, t: t * np.sin(3 * x)).predict([0.5])


@pytest.mark.parametrize(
    "simulator",
    [{"formula": "t * sin(3 * x) + x"}, {"function": "model.py:simulate"}],
    ids=["formula", "single runs"],
)
def test_what_auto_chose_is_kept(small, write, save, tmp_path, simulator):
    save("model.py", "import math\ndef simulate(x, t):\n    return t * math.sin(3 * x) + x\n")
    fit = kohdesign.calibrate(write(small(simulations=None, simulator=simulator)))
    fit.save(tmp_path / "fit")
    loaded = kohdesign.load_fit(tmp_path / "fit")
    assert loaded.study.surrogate_choice == fit.study.surrogate_choice is not None
    assert_frame_equal(loaded.predictions, fit.predictions, check_exact=True)


PREDICT = """
import sys, kohdesign
kohdesign.load_fit(sys.argv[1]).predict([0.5])
slow = ["arviz", "matplotlib", "pyro", "scipy.optimize", "scipy.spatial", "scipy.stats"]
print([name for name in slow if name in sys.modules])
"""


def test_predicting_avoids_slow_imports(direct, python):
    result = python(PREDICT, direct[0] / "fit")
    assert result.stdout == "[]\n", result.stderr


@pytest.mark.parametrize("name", ["curve", "direct", "lab", "program"])
def test_a_released_folder_is_told_how_to_refit(name):
    with pytest.raises(InputError, match="To refit, run `kohdesign calibrate"):
        kohdesign.load_fit(RELEASED / name / "next")


def test_a_wrong_or_damaged_folder_is_named(direct):
    project, _ = direct
    with pytest.raises(InputError, match=r"Did you mean .*fit\?"):
        kohdesign.load_fit(project)
    file = project / "fit/posterior.nc"
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot be read"):
        kohdesign.load_fit(project / "fit")


def test_the_command_predicts_and_marks_what_is_outside_the_ranges(direct, command, save):
    project, _ = direct
    new = save("new.csv", "Planned\n\nnote;X\na;0,25\nb;1\nc;1,5\nd;-0,1\n")
    result = command("predict", project / "fit", new)
    found = pd.read_csv(save("printed.csv", result.stdout))
    assert found["extrapolated"].tolist() == [False, False, True, True]
    expected = kohdesign.load_fit(project / "fit").predict([0.25, 1, 1.5, -0.1])
    assert_frame_equal(found, expected, rtol=1e-13, atol=0)
    assert "2 of the 4 predictions" in result.stderr
    assert command("predict", project / "fit", new, "--out", project / "out.csv").stdout == ""
    assert (project / "out.csv").read_text() == result.stdout


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ("new.csv", "the table of settings"),
        ("fit/../field.csv", "study's own files"),
        ("shape.py", "study's own files"),
        ("fit/posterior.nc", "saved fit"),
        ("fit/predictions.txt", "saved fit"),
        ("fit", "is a folder"),
        ("new.xlsx", "as CSV"),
        ("open.csv", "open in another program"),
    ],
)
def test_the_command_overwrites_nothing_of_value(
    direct, command, contents, monkeypatch, out, cause
):
    project, _ = direct
    monkeypatch.setattr("kohdesign.advice.new_settings.is_locked", lambda p: p.name == "open.csv")
    (project / "new.csv").write_text("x\n0.5\n")
    before = contents(project)
    result = command("predict", project / "fit", project / "new.csv", "--out", project / out)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
    assert contents(project) == before


def test_a_users_own_table_of_parameters_is_kept(direct, save):
    mine = save("results/parameters.csv", "mine\n")
    with pytest.warns(kohdesign.StudyWarning, match="is kept as"):
        kohdesign.load_fit(direct[0] / "fit").save(mine.parent)
    assert mine.with_name("parameters.typed-1.csv").read_text() == "mine\n"
