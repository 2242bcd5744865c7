"""The command's second process. It falls back in silence, so these tests see that it is used."""

import os
import sys

import pandas as pd
import pytest

import kohdesign
from kohdesign.advice.checks import validation
from kohdesign.cli.process import second_core
from kohdesign.report.advice import sections
from tests.support import dense_curves

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")


@pytest.fixture(params=["a table and a goal", "a formula", "an emulated function", "curves"])
def study(request, small):
    if request.param == "curves":
        field = dense_curves.field_table([5, 5, 5])
        return dense_curves.study(field, draws=32, candidates={"grid": 4})
    function = {"function": lambda x, t: t * x, "emulate": True, "runs": 12}
    changes = {
        "a table and a goal": {"goal": {"maximize": "y"}},
        "a formula": {"simulations": None, "simulator": {"formula": "t * sin(3 * x) + x"}},
        "an emulated function": {"simulations": None, "simulator": function},
    }
    return kohdesign.build_study(small(**changes[request.param]))


def test_the_worker_checks_and_draws_what_the_first_process_would(
    study, two_threads, tmp_path, monkeypatch
):
    alone, first = kohdesign.suggest(study, 2), os.getpid()
    alone.save(tmp_path / "alone")
    for module, name in ((validation, "held_out_measurements"), (sections, "drawing")):

        def elsewhere(*arguments, original=getattr(module, name)):  # noqa: B008
            assert os.getpid() != first
            return original(*arguments)

        monkeypatch.setattr(module, name, elsewhere)
    with second_core(study):
        helped = kohdesign.suggest(study, 2)
        helped.save(tmp_path / "helped")
    assert (helped.verdict, helped.warnings) == (alone.verdict, alone.warnings)
    pd.testing.assert_frame_equal(helped.suggestions, alone.suggestions)
    pages = [(tmp_path / each / "report.html").read_text("utf-8") for each in ("alone", "helped")]
    assert pages[0] == pages[1]
