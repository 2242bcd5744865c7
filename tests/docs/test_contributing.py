"""The contributors' page names what exists, its layers hold, and its examples run."""

import ast
import re
from graphlib import TopologicalSorter
from textwrap import dedent

import numpy as np
import pytest
import torch

from kohdesign.design.greedy import Greedy
from kohdesign.model import kernels
from kohdesign.study.schema.catalogue import CRITERIA, Entry
from tests.support import small
from tests.support.workspace import ROOT

PAGE = (ROOT / "docs/contributing.md").read_text("utf-8")
PACKAGE = ROOT / "src/kohdesign"
FOLDERS = re.findall(r"(?m)^\| `(\w+)/` \|", PAGE)
KERNEL, CRITERION = map(dedent, re.findall(r"(?s)```python\n(.*?)```", PAGE))


def test_every_folder_is_listed_and_every_path_exists():
    assert set(FOLDERS) == {file.parent.name for file in PACKAGE.glob("*/__init__.py")}
    paths = re.findall(r"`(\w+/[\w./-]*)`", PAGE)
    assert [p for p in paths if not (PACKAGE / p).exists() and not (ROOT / p).exists()] == []


def imports():
    """The package's modules, each with those that it imports anywhere."""
    files = {
        ".".join(f.relative_to(PACKAGE).with_suffix("").parts): f for f in PACKAGE.rglob("*.py")
    }
    found = {name: set() for name in files}
    for name, file in files.items():
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("kohdesign."):
                module = node.module.removeprefix("kohdesign.")
                found[name] |= {module, *(f"{module}.{n.name}" for n in node.names)} & files.keys()
    return found


def test_no_import_points_down_the_list_or_goes_round_in_a_circle():
    graph, floor = imports(), {name: number for number, name in enumerate(FOLDERS)}
    TopologicalSorter(graph).prepare()
    pairs = [(a.split(".")[0], b.split(".")[0]) for a, used in graph.items() for b in used]
    assert {(a, b) for a, b in pairs if a in floor and floor.get(b, 0) > floor[a]} == set()


def test_the_example_kernel_is_its_formula():
    names = dict(vars(kernels))
    exec(KERNEL, names)
    points = torch.tensor([[0.0, 0.0], [3.0, 4.0]])
    assert names["CAUCHY"](points, points)[0].tolist() == pytest.approx([1, 1 / 13.5])


def test_the_example_criterion_picks_the_least_certain_candidate(monkeypatch):
    names = {}
    exec(CRITERION, names)
    monkeypatch.setattr("kohdesign.design.example", names["LargestVariance"], raising=False)
    monkeypatch.setitem(CRITERIA, "example", Entry("design:example", "Example"))
    fit = small.scattered(small.study())
    variances = fit.posterior.predict(fit.posterior.points(fit.study.candidates)).variances
    step = Greedy(fit, "example", fit.study.spec.design).step()
    unit = fit.posterior.model.scaling.outputs[0].unit
    np.testing.assert_allclose(step.value, unit**2 * variances.mean(0)[step.remaining, 0])
    assert step.selected == variances.mean(0).argmax()
