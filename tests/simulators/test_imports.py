"""Every Python file of the user's that a function needs is found, and an edit to it is seen."""

import sys

import pytest

from kohdesign import load_study
from kohdesign.study.load import study_files

HERE = "os.path.dirname(__file__)"


@pytest.mark.parametrize(
    ("file", "imports"),
    [
        ("law.py", "import law"),
        ("helpers/law.py", "from helpers import law"),
        ("helpers/solid/law.py", "import helpers.solid.law as law"),
        ("lib/law.py", f"sys.path.insert(0, os.path.join({HERE}, 'lib'))\nimport law"),
        ("a/b/law.py", f"B = os.path.join({HERE}, 'a', 'b')\nsys.path.append(B)\nimport law"),
    ],
)
def test_a_helper_is_found_and_its_edit_seen(bench, monkeypatch, file, imports):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    helper = bench.folder / file
    helper.parent.mkdir(parents=True, exist_ok=True)
    (bench.folder / "unused.py").touch()
    bench.function(f"{imports}\ndef f(x, t): return 0 * x + law.VALUE")
    for value in (1, 2):
        helper.write_text(f"VALUE = {value}")
        assert set(load_study(bench.study).runs.outputs.ravel()) == {value}
    assert set(study_files(bench.study)) == {bench.study, bench.folder / "model.py", helper}
