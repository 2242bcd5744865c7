"""The study file's syntax and keys."""

import pytest

from kohdesign.base.errors import InputError
from kohdesign.study.schema.yaml_file import merge, read_document


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"inputs": {"x": [10, 0]}}, "inputs.x: the range is reversed"),
        ({"inputs": {"x": [0, 5, 10]}}, "inputs.x: expected two numbers"),
        ({"inputs": {"x": [0, "ten"]}}, "inputs.x: expected a number, but found 'ten'"),
        ({"inputs": {"x": [False, 1]}}, "inputs.x: expected a number, but found false"),
        ({"inputs": {"score": [0, 1]}}, "'score' is the name of another column"),
        ({"inputs": {"t": [0, 1]}}, "the input 't' and the parameter 't' would be the same"),
        ({"outputs": None}, "the key 'outputs' is missing"),
        ({"outputs": []}, "outputs: give at least one"),
        ({"candidates": None, "canditates": "c.csv"}, "'canditates'; the nearest is 'candidates'"),
        ({"model": {"emulator": {"kernal": "rbf"}}}, "'kernal'; the nearest is 'kernel'"),
        ({"parameters": {"t": {"unifrom": [0, 1]}}}, "'unifrom'; the nearest is 'uniform'"),
        ({"targets": {"sobel": 8}}, "'sobel'; the nearest is 'sobol'"),
        ({"model": {"emulator": {"kernel": "RBF"}}}, "'RBF'; the nearest is 'rbf'"),
        ({"criterion": "imse"}, "'imse'; the nearest is 'imspe'"),
        ({"model": {"noise_sd": {"yy": 1}}}, "unknown output 'yy'; the nearest is 'y'"),
        ({"model": {"noise_sd": -1}}, "model.noise_sd: must be zero or positive"),
        ({"model": {"emulator": {"period": 2}}}, "only the kernel rbf_periodic has this"),
        ({"parameters": {"t": {"uniform": [1, 0]}}}, "t.uniform: the range is reversed"),
        ({"parameters": {"t": {"uniform": [1, 1]}}}, "a prior needs a width"),
        ({"parameters": {"t": {"loguniform": [0, 1]}}}, "needs positive ends"),
        ({"parameters": {"t": {"normal": [0, 0]}}}, "with a positive sd"),
        ({"parameters": {"t": [0, 1]}}, "keys uniform, loguniform, normal, lognormal"),
        ({"parameters": None, "criterion": "dopt"}, "and there are none"),
        ({"simulator": "m.py:f"}, "exactly one of simulations, simulator"),
        ({"targets": {"grid": 2, "sobol": 2}}, "found grid and sobol"),
        ({"targets": 50}, "a table's file name or {grid: n}"),
        ({"field": {"maximin": 3}}, "from the `truth`, and there is none"),
        ({"draws": 2}, "draws: expected greater than or equal to 16"),
    ],
)
def test_a_mistake_gives_one_line_with_the_file_and_the_cause(refusal, changes, cause):
    [line] = refusal(**changes).splitlines()
    assert "study.yaml: " in line
    assert cause in line


def test_scalars_are_read_as_people_mean_them(save):
    document = read_document(save("a.yaml", "on: [1e-3, 010, 1_000, no, true]\n450: ~\n"))
    assert document == {"on": [0.001, 10, 1000, "no", True], "450": None}


@pytest.mark.parametrize(
    "content",
    [
        "a: [größe]\n".encode("utf-8-sig"),
        "a: [größe]\r\n".encode("utf-16"),
        "a:\u00a0[größe]\t\n",
        "a: [größe]\n".encode() + "# 20 °C\n".encode("cp1252"),
    ],
)
def test_files_as_editors_save_them(save, content):
    assert read_document(save("a.yaml", content)) == {"a": ["größe"]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("seed: 1\nseed: 2\n", "line 2, column 1: the key 'seed' is already given in line 1"),
        ("inputs:\n\tx: [0, 1]\n", "line 2, column 1: indent with spaces"),
        ("inputs: {x: [0, 1}\n", "line 1, column 18"),
        ("outputs: [größe]\n".encode("cp1252"), "not saved as UTF-8"),
        ("", "expected keys such as"),
    ],
)
def test_unreadable_files(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_document(save("a.yaml", content))


def test_overrides_blend_sections_and_replace_alternatives():
    settings = {
        "targets": {"grid": 5, "range": {"x": [0, 1]}},
        "parameters": {"t": {"uniform": [0, 1]}},
        "seed": 3,
    }
    changes = {"targets": {"sobol": 8}, "parameters": {"t": {"normal": [0, 1]}}, "seed": None}
    assert merge(settings, changes) == {
        "targets": {"range": {"x": [0, 1]}, "sobol": 8},
        "parameters": {"t": {"normal": [0, 1]}},
    }
