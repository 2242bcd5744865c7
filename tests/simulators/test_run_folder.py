"""A run's folder and its record."""

from pathlib import Path

import pytest

from kohdesign import load_study
from kohdesign.simulators.results import ResultForm


def test_a_damaged_record_is_named_and_its_run_left_alone(bench, contents):
    bench.command()
    next(bench.runs.glob("*/kohdesign-run.json")).write_text("")
    before = contents(bench.runs)
    assert "kohdesign-run.json is damaged" in bench.command().stderr
    assert contents(bench.runs) == before


def test_a_run_outlasts_a_crash_in_reading_it(bench, monkeypatch):
    def crash(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(ResultForm, "read", crash)
        assert bench.command().exit_code == 1
    assert len(load_study(bench.study).runs.inputs) == len(bench.calls) == 6


@pytest.mark.parametrize("first", [[], ["check"]])
def test_a_read_only_folder_gets_a_sentence(bench, monkeypatch, first):
    def refuse(path, *_, **__):
        raise PermissionError(13, "Permission denied", str(path))

    for verb in first:
        bench.command(verb)
    monkeypatch.setattr(Path, "mkdir", refuse)  # permissions do not bind the superuser
    said = bench.command().stderr
    assert "could not be written: Permission denied" in said and "copy the study" in said
