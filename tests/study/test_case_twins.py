"""`T` and `t` are two names, and neither's column ever stands for the other."""

import pandas as pd
import pytest

import kohdesign
from kohdesign.inference.netcdf import read_groups

TWINS = {"inputs": {"T": [0, 10]}, "parameters": {"t": {"uniform": [0, 1]}}}
ROWS = "0.1,0,1.5\n0.9,5,2.5\n0.5,10,3.5\n"
FILES = {"runs.csv": "t,T,y\n" + ROWS, "field.csv": "T,y\n2,1.75\n"}


@pytest.mark.parametrize("header", ["t,T,y", "t (s),T (K),Y", "t,T [K],y"])
def test_columns_are_matched_by_case(load, header):
    runs = load(FILES | {"runs.csv": f"{header}\n{ROWS}"}, **TWINS).runs
    assert runs.inputs.ravel().tolist() == [0, 5, 10]
    assert runs.parameters.ravel().tolist() == [0.1, 0.9, 0.5]


def test_a_table_with_only_the_other_name_is_refused(refusal):
    assert "missing column 'T'" in refusal(FILES | {"field.csv": "t,y\n2,1.75\n"}, **TWINS)


def test_both_may_stand_in_a_files_name(load):
    files = {f"r/{big}_{t}.csv": "y\n1\n" for big, t in [(2, 0.1), (7, 0.9)]}
    runs = load(FILES | files, **TWINS, simulations={"files": "r/{T}_{t}.csv"}).runs
    assert (runs.inputs.ravel().tolist(), runs.parameters.ravel().tolist()) == ([2, 7], [0.1, 0.9])


def test_twins_go_through_to_the_results(tmp_path):
    x = pd.Series([0.2, 0.5, 0.9])
    settings = {
        "inputs": {"T": [0, 1], "t": [1, 2]},
        "parameters": {"K": {"uniform": [5, 6]}, "k": {"uniform": [0, 1]}},
        "outputs": ["y", "Y"],
        "simulator": {"formula": {"y": "K * T", "Y": "k * t"}, "runs": 12},
        "field": pd.DataFrame({"Y": (2 - x) / 2, "y": 5.5 * x, "t": 2 - x, "T": x}),
        "candidates": {"grid": 3},
        "draws": 32,
    }
    advice = kohdesign.suggest(kohdesign.build_study(settings))
    for _ in range(2):  # the second time, the first's tables are checked for typed results
        advice.save(tmp_path / "next")
    stored = read_groups(tmp_path / "next/posterior.nc")["posterior"]
    assert stored["k"].max() < 1 < 5 < stored["K"].min()
    found = advice.predict(pd.DataFrame({"t": [1.5], "T": [0.5]})).set_index("output")["mean"]
    assert found.to_dict() == pytest.approx({"y": 2.75, "Y": 0.75}, abs=0.1)


def test_init_keeps_both_columns(save, command, tmp_path):
    runs, field = (save(name, text) for name, text in FILES.items())
    command("init", tmp_path / "own", "--runs", runs, "--field", field, "--output", "y")
    spec = kohdesign.load_study(tmp_path / "own/study.yaml").spec
    assert (list(spec.inputs), list(spec.parameters)) == (["T"], ["t"])
