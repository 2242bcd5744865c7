"""The contributors' page names what exists, and its example runs."""

import re

import numpy as np

from kohdesign.design.greedy import Greedy
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import fit_model
from kohdesign.study.load import load_study
from kohdesign.study.schema.catalogue import CRITERIA, Entry
from tests.support.workspace import ROOT

PAGE = (ROOT / "docs/contributing.md").read_text("utf-8")


def test_every_folder_is_listed():
    folders = {file.parent.name for file in ROOT.glob("src/kohdesign/*/__init__.py")}
    assert set(re.findall(r"(?m)^\| `(\w+)/`", PAGE)) == folders


def test_the_example_criterion_picks_the_least_certain_candidate(monkeypatch):
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], names)
    monkeypatch.setattr("kohdesign.design.example", names["LargestVariance"], raising=False)
    monkeypatch.setitem(CRITERIA, "example", Entry("design:example", "Example"))
    study = load_study(ROOT / "tests/reference/few_targets/study.yaml", overrides={"draws": 32})
    posterior = fit_model(study)
    variances = posterior.predict(posterior.points(study.candidates)).variances.mean(0)[:, 0]
    step = Greedy(posterior, "example", study.spec.design).step()
    np.testing.assert_allclose(step.value, variances[step.remaining])
    assert step.selected == variances.argmax()
