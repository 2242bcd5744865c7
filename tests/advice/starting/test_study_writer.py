"""The study file that is written from two tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kohdesign.advice.starting.study_writer import write_study
from kohdesign.base.errors import InputError
from kohdesign.study.load import load_study


@pytest.fixture
def init(save, tmp_path):
    def init(runs, field, output=None):
        texts = (t if isinstance(t, str) else t.to_csv(index=False) for t in (runs, field))
        files = [save(f"my data/{n}.csv", t) for n, t in zip(("r", "f"), texts, strict=True)]
        [path], said = write_study(tmp_path / "new", *files, output)
        return load_study(path), " ".join(said)

    return init


@pytest.mark.parametrize(
    "case", ["clean", "categories", "batch-offset", "detection-limit", "input-decades", "ridge"]
)
def test_a_case_gets_the_roles_that_its_own_study_gives(repository, tmp_path, case):
    folder = repository / "tests/cases" / case
    [path], _ = write_study(tmp_path, folder / "simulations.csv", folder / "field.csv")
    guessed, own = load_study(path), load_study(folder / "study.yaml")
    for key in ("inputs", "parameters", "outputs"):
        assert list(getattr(guessed.spec, key)) == list(getattr(own.spec, key))
    families = ([p.family for p in study.spec.parameters.values()] for study in (guessed, own))
    assert next(families) == next(families)
    assert guessed.spec.levels.keys() == own.spec.levels.keys()
    assert_array_equal(guessed.field.outputs, own.field.outputs)
    assert not any("declared range" in note for note in guessed.notes)


def test_kinds_units_counters_and_awkward_names(init):
    runs = (
        "Runs of 3 May\nrun;plies;mix: a;score;k/m;Force (N);status\n"
        "1;1;1e3;10;0,52;3;ok\n2;2;null x;20;1,48;4;ok\n3;3;#b;30;1;5;ok\n"
    )
    field = "Plies,mix: a,score,force [kN],day\n2,#B,15,4,Mon\n"
    study, said = init(runs, field)
    spec = study.spec
    assert spec.inputs == {"plies": (1, 3), "mix: a": (0, 2), "score value": (10, 30)}
    assert spec.input_kinds == {"plies": "integer", "mix: a": "levels"}
    assert spec.levels == {"mix: a": ["#b", "1e3", "null x"]}
    assert (spec.parameters["k_m"].uniform, spec.outputs) == ((0.52, 1.48), ["Force"])
    for sentence in ("in N in the runs, but in kN", "Not used: run, status, day", "`batch: day`"):
        assert sentence in said


def test_an_ambiguous_output_is_asked_for(init, tmp_path):
    tables = "t,x,y,z\n0,1.5,2,3\n1,2.5,3,5\n", "x,y,z\n2,2,4\n"
    with pytest.raises(InputError, match="--output"):
        init(*tables)
    with pytest.raises(InputError, match="the nearest is 'z'"):
        init(*tables, "zz")
    assert not (tmp_path / "new").exists()
    assert init(*tables, "Y, z")[0].spec.outputs == ["y", "z"]


def test_nothing_is_overwritten(init, save):
    path = save("new/study.yaml", "mine")
    with pytest.raises(InputError, match="exists already"):
        init("x,t,y\n0,0,1\n1,1,2\n", "x,y\n1,2\n")
    assert path.read_text() == "mine"


def long_tables(axis, heats):
    rng, at = np.random.default_rng(0), np.linspace(0, 2, 9)
    runs = [(heat, k, s, k * s) for heat in heats for k in rng.random(3) for s in at]
    field = [(heat, s, s / 2) for heat in heats for s in at[1:]]
    tables = (
        pd.DataFrame(runs, columns=["heat", "k", axis, "y"]),
        pd.DataFrame(field, columns=["heat", axis, "y"]),
    )
    return tables if len(heats) > 1 else [table.drop(columns="heat") for table in tables]


def test_a_curve_is_recognised(init):
    study, said = init(*long_tables("s", [1.5, 2.5]))
    assert (study.spec.curve.along, study.spec.curve.range) == ("s", (0.25, 2))
    assert (len(study.runs.curves), len(study.field.curves)) == (6, 2)
    assert "a whole curve along 's'" in said


def test_one_shot_along_time_has_no_inputs(init):
    study, _ = init(*long_tables("time", [1]))
    assert (study.spec.inputs, study.spec.axis) == ({}, ["time"])


def test_a_factorial_table_of_runs_is_no_curve(init):
    study, _ = init(*long_tables("height", [1]), "y")
    assert (list(study.spec.inputs), study.spec.curve) == (["height"], None)


def test_a_mistyped_number_does_not_make_levels(init):
    with pytest.raises(InputError, match=r"row 3, column 'x': '2\.o' is not a number"):
        init("x,t,y\n1,0,1\n2.o,1,2\n3,2,3\n", "x,y\n1,2\n")
