"""Kinds of inputs and scales of outputs: in the study file, in tables, in layouts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest

from kohdesign.advice.request import prepare
from kohdesign.advice.summary import summary
from kohdesign.base.errors import InputError
from kohdesign.study.frames import settings_frame, settings_from
from kohdesign.study.kinds import may_be_log
from kohdesign.study.load import build_study, load_study
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.schema.yaml_file import merge
from kohdesign.study.simulations.runs import runs_frame
from kohdesign.tables.export import write_csv

LEVELS = ["water", "hexane", "acetone"]
INPUTS = {"dose": {"log": [0.01, 100]}, "plies": {"integer": [2, 4]}, "s": {"levels": LEVELS}}


def simulate(dose, plies, s):
    assert plies.dtype.kind == "i"
    return dose + plies + np.char.str_len(s)


def mixed(**changes):
    settings = {
        "inputs": INPUTS,
        "outputs": {"y": {"transform": "log", "bounds": [0, None]}},
        "simulator": {"function": simulate, "runs": 12},
        "candidates": {"grid": 5},
    }
    return build_study(settings | changes)


def named(study, points):
    return set(settings_frame(study.spec, points).itertuples(index=False, name=None))


def with_levels(levels, cells):
    runs = pd.DataFrame({"x": [levels[0], levels[-1]], "t": [0, 1], "y": [1, 2]}).to_csv(
        index=False
    )
    field = "x;y\n" + "".join(f"{cell};{row}\n" for row, cell in enumerate(cells))
    return {"files": {"runs.csv": runs, "field.csv": field}, "inputs": {"x": {"levels": levels}}}


def test_the_written_forms_are_split_and_dumped_again():
    spec = mixed().spec
    assert spec.inputs == {"dose": (0.01, 100), "plies": (2, 4), "s": (0, 2)}
    assert spec.input_kinds == {"dose": "log", "plies": "integer", "s": "levels"}
    assert (spec.levels, spec.outputs) == ({"s": LEVELS}, ["y"])
    assert spec.output_scales == {"y": OutputSpec(transform="log", bounds=(0, None))}
    for dump in (spec.model_dump(), spec.model_dump(mode="json", exclude_none=True)):
        assert StudySpec.model_validate(dump) == spec
        dump["simulator"]["function"] = simulate
        assert build_study(dump).spec == spec


def test_overrides_replace_a_kind_and_add_a_scale():
    settings = {"inputs": {"x": {"log": [1, 9]}, "log": [0, 1]}, "outputs": ["y", "z"]}
    changes = {
        "inputs": {"x": {"integer": [1, 9]}, "linear": [0, 2]},
        "outputs": {"z": {"transform": "log"}},
    }
    assert merge(settings, changes) == {
        "inputs": {"x": {"integer": [1, 9]}, "log": [0, 1], "linear": [0, 2]},
        "outputs": {"y": {}, "z": {"transform": "log"}},
    }


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"inputs": {"x": {"log": [0, 1]}}}, "inputs.x.log: a log scale needs positive ends"),
        ({"inputs": {"x": {"integer": [0, 2.5]}}}, "expected whole numbers"),
        ({"inputs": {"x": {"level": ["a"]}}}, "'level'; the nearest is 'levels'"),
        ({"inputs": {"x": {"log": [1, 2], "linear": [1, 2]}}}, "found linear and log"),
        ({"inputs": {"x": {"levels": ["a", " A"]}}}, "would be the same level"),
        ({"inputs": {"x": {"levels": []}}}, "give from 1 to"),
        ({"inputs": {"x": ["red", "green", "blue"]}}, "write categories as {levels"),
        ({"outputs": {"y": {"transfrom": "log"}}}, "the nearest is 'transform'"),
        ({"outputs": {"y": {"transform": "logit"}}}, "needs both `bounds`"),
        ({"outputs": {"y": {"bounds": [1, 0]}}}, "must be below the upper"),
        ({"input_kinds": {"x": "log"}}, "unknown key 'input_kinds'"),
        ({"batch": "x_"}, "would be the same column"),
        ({"candidates": None, "targets": "candidates"}, "and there are none"),
        ({"seed": 2**64}, "too large to be stored"),
        ({"inputs": {"x": {"log": [1, 10]}}}, "runs.csv, row 2, column 'x': the value must be pos"),
        (
            {"inputs": {"x": {"integer": [0, 10]}}, "files": {"field.csv": "x,y\n2.5,1\n"}},
            "field.csv, row 2, column 'x': the value must be whole",
        ),
        (
            {"outputs": {"y": {"transform": "log"}}, "files": {"field.csv": "x,y\n1,1\n2,0\n"}},
            "field.csv, row 3, column 'y': the value must be positive",
        ),
        (with_levels(LEVELS, ["water", "hexan"]), "row 3, column 'x': unknown level 'hexan'; the "),
        (with_levels(LEVELS, ["water", ""]), "row 3, column 'x': the value is missing"),
    ],
)
def test_refusals(refusal, changes, cause):
    assert cause in refusal(**changes)


def test_a_seed_option_is_refused_only_if_it_cannot_be_stored(load):
    assert prepare(load(), 1, seed=2**64 - 1).spec.seed == 2**64 - 1
    with pytest.raises(InputError, match="too large to be stored"):
        prepare(load(), 1, seed=2**64)


@pytest.mark.parametrize(
    ("levels", "cells"),
    [
        (["water", "dry air"], [" WATER ", "Dry\u00a0 air"]),
        ([1, 2.5], ["1.0", "2,5"]),
        ([False, True], ["FALSE", "True"]),
        (["#1", "mean"], ["#1", "mean"]),
        (["none", "-"], ["None", "'-"]),
        (["a-b", "ab"], ["a-b", "ab"]),
    ],
)
def test_levels_match_as_people_type_them(load, levels, cells):
    assert load(**with_levels(levels, cells)).field.inputs.tolist() == [[0], [1]]


def test_levels_that_look_like_formulas_survive_being_pasted_back(load, tmp_path):
    levels = ["=a", "+", "-5", "@b"]
    changes = with_levels(levels, [])
    study = load(**changes)
    frame = settings_frame(study.spec, study.candidates).assign(y=np.nan)
    write_csv(frame, tmp_path / "pasted.csv")
    assert_array_equal(load(**changes, field="pasted.csv").pending, study.candidates)


def test_a_grid_follows_each_kind():
    study = mixed()
    frame = settings_frame(study.spec, study.candidates)
    assert len(frame) == 5 * 3 * 3
    assert_allclose(frame["dose"].unique(), [0.01, 0.1, 1, 10, 100])
    assert (set(frame["plies"]), frame["plies"].dtype) == ({2, 3, 4}, np.int64)
    assert set(frame["s"]) == set(LEVELS)
    assert_array_equal(settings_from(frame, study.spec), study.candidates)
    assert_array_equal(settings_from(frame.to_numpy(), study.spec), study.candidates)
    assert_allclose(np.unique(mixed(candidates={"midpoints": 2}).candidates[:, 0]), [0.1, 10])


@pytest.mark.parametrize("points", [{"grid": 2}, {"sobol": 30}, {"sobol": 5}])
def test_the_order_of_levels_changes_no_point(points):
    truth = {"candidates": points, "truth": simulate, "field": {"maximin": 4}}
    first, second = (
        mixed(inputs=INPUTS | {"s": {"levels": levels}}, **truth)
        for levels in (LEVELS, LEVELS[::-1])
    )
    assert named(first, first.candidates) == named(second, second.candidates)
    assert named(first, first.field.inputs) == named(second, second.field.inputs)
    assert runs_frame(first).equals(runs_frame(second))


def test_every_level_gets_the_same_sobol_points():
    points = mixed(candidates={"sobol": 30}).candidates
    assert len(points) == 30
    assert len({points[points[:, 2] == code, :2].tobytes() for code in range(3)}) == 1


def test_functions_get_names_and_their_errors_show_them(tmp_path):
    frame = runs_frame(mixed())
    assert_allclose(frame["y"], frame["dose"] + frame["plies"] + frame["s"].str.len())
    assert frame["s"].value_counts().tolist() == [4, 4, 4]

    def picky(dose, plies, s):
        return [{"water": 1, "acetone": 2}[each] for each in s]

    with pytest.raises(InputError, match="s=hexane"):
        mixed(simulator=picky)


def test_a_truth_table_with_levels_is_interpolated_within_each():
    x = np.tile([0.0, 1.0, 2.0], 2)
    table = pd.DataFrame({"x": x, "s": list("aaabbb"), "y": x + np.repeat([0, 10], 3)})
    settings = {"inputs": {"x": [0, 2], "s": {"levels": ["a", "b"]}}, "outputs": ["y"]}
    study = build_study(settings | {"simulations": table, "truth": table})
    assert_allclose(study.truth.values(np.array([[0.5, 0], [1.5, 1]])), [[0.5], [11.5]])


def wide(**changes):
    settings = {
        "inputs": {"x": [0.01, 100]},
        "outputs": ["y"],
        "simulator": {"function": lambda x: x, "runs": 200},
        "candidates": {"grid": 5},
        "targets": "candidates",
    }
    return build_study(settings | changes)


def test_runs_of_an_undecided_input_serve_both_scales():
    def mixture(x):
        return ((x - 0.01) / 99.99 + np.log10(x / 0.01) / 4) / 2

    assert kstest(wide().runs.inputs[:, 0], mixture).statistic < 1.01 / 200


@pytest.mark.parametrize(
    "changes",
    [
        {"inputs": {"x": {"linear": [0.01, 100]}}},
        {"inputs": {"x": [3, 100]}},
        {"model": {"scales": "linear"}},
        {"model": {"discrepancy": {"lengthscale": {"x": 5}}}},
        {"model": {"emulator": {"kernel": "rbf_periodic"}}},
    ],
)
def test_what_rules_out_a_log_scale(changes):
    study = wide(**changes)
    assert not may_be_log(study.spec, "x")
    assert np.median(study.runs.inputs) > 49


def test_a_measurement_outside_its_bounds_is_kept(load):
    study = load({"field.csv": "x,y\n1,100.4\n2,50\n"}, outputs={"y": {"bounds": [0, 100]}})
    assert len(study.field.inputs) == 2
    assert "row 2: 'y' is a little above its bound of 100; kept" in study.notes[0]


def test_the_summary_names_the_kinds(repository):
    lines = summary(load_study(repository / "tests/cases/categories/study.yaml"))
    assert lines["inputs"] == "celsius, solvent (water, hexane, acetone, toluene)"
    assert summary(mixed())["outputs"] == "y (transform log, at least 0)"
