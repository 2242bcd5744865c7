"""Nothing of the user's is lost: not their inputs, and not their earlier results."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import kohdesign
from kohdesign.advice.folder import FILES, replacing
from kohdesign.inference.netcdf import write_groups


def test_a_run_adds_its_files_and_touches_nothing_else(small, write, command, contents, tmp_path):
    study = write(small())
    before = contents(tmp_path)
    for count in (1, 2):
        assert command("suggest", study, "-n", count, "--out", tmp_path).exit_code == 0
    after = contents(tmp_path)
    tables = {"suggestions.csv", "scores.csv", "predictions.csv", "predictions.meta.json"}
    assert {*tables, "posterior.nc", "report.html"} <= set(after) - set(before) <= set(FILES)
    assert before.items() <= after.items()
    assert after["suggestions.csv"].count(b"\n") == 3


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_overwritten(small, write, command, contents, no_fitting, tmp_path, link):
    (tmp_path / "out").mkdir()
    name = "field.csv" if link else "out/predictions.csv"
    small()["field"].to_csv(tmp_path / name, index=False)
    if link:
        link(tmp_path / name, tmp_path / "out/predictions.csv")
    study = write(small(field=name))
    before = contents(tmp_path)
    result = command("suggest", study, "--out", tmp_path / "out/../out")
    assert result.exit_code == 2
    assert "predictions.csv is one of the study's own files" in result.stderr
    assert contents(tmp_path) == before


def test_save_refuses_to_overwrite_an_input(small, write, contents, tmp_path):
    small()["field"].to_csv(tmp_path / "scores.csv", index=False)
    advice = kohdesign.suggest(write(small(field="scores.csv")))
    before = contents(tmp_path)
    with pytest.raises(kohdesign.InputError, match="own files"):
        advice.save(tmp_path)
    assert contents(tmp_path) == before


def test_results_typed_into_the_suggestions_are_kept_until_copied(small, write, command, tmp_path):
    study, typed = write(small()), tmp_path / "next/suggestions.csv"
    typed.parent.mkdir()
    typed.write_text("x,y\n0.2,\n0.9,1.5\n")
    result = command("suggest", study)
    assert result.exit_code == 2
    assert "suggestions.csv, row 3: holds results" in result.stderr
    assert "1.5" in typed.read_text()
    with (tmp_path / "field.csv").open("a") as field:
        field.write("0.9,1.5\n")
    assert command("suggest", study).exit_code == 0


@pytest.mark.parametrize("out", ["field.csv", "field.csv/below", "taken", "dangling", "n" * 300])
def test_an_unusable_folder_is_refused_first(small, write, command, no_fitting, tmp_path, out):
    (tmp_path / "taken/report.html").mkdir(parents=True)
    (tmp_path / "dangling").symlink_to(tmp_path / "gone/too")
    result = command("suggest", write(small()), "--out", tmp_path / out)
    assert result.exit_code == 2
    assert out in result.stderr


def test_a_read_only_folder_is_refused_first(small, write, command, no_fitting, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    study = write(small())
    monkeypatch.setattr(os, "mkdir", refuse)  # permission bits would not stop root
    result = command("suggest", study)
    assert result.exit_code == 2
    assert "Read-only file system" in result.stderr


@pytest.mark.parametrize(
    ("stage", "error", "code", "message"),
    [
        ("inference.fit.fit_model", kohdesign.NumericalError("singular"), 1, "singular"),
        (
            "inference.storage.fits.write_groups",
            OSError(errno.ENOSPC, "No space left"),
            1,
            "No space",
        ),
        ("report.advice.page.render", KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_a_failed_run_leaves_the_earlier_results(
    small, write, command, contents, monkeypatch, tmp_path, stage, error, code, message
):
    def fail(*_):
        raise error

    study = write(small())
    assert command("suggest", study).exit_code == 0
    before = contents(tmp_path)
    monkeypatch.setattr(f"kohdesign.{stage}", fail)
    result = command("suggest", study, "-n", 2)
    assert result.exit_code == code
    # The suggestions are printed as soon as they are chosen.
    assert len(result.stdout.splitlines()) == (0 if stage.endswith("fit_model") else 3)
    assert message in result.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("after_moving", [False, True])
def test_an_interrupt_at_any_move_is_undone(small, contents, monkeypatch, tmp_path, after_moving):
    study, move = kohdesign.build_study(small()), Path.replace
    names = ["posterior.nc", "report.html", "scores.csv", "scores.meta.json"]
    for name in names[1:]:
        (tmp_path / name).write_text("old")
    before = contents(tmp_path)
    for failing in range(2 * len(names) - 1):
        calls = iter(range(-failing, 100))

        def interrupted(source, destination, calls=calls):
            stop = source != destination and next(calls) == 0
            if after_moving or not stop:
                move(source, destination)
            assert len({path.read_text() for path in tmp_path.iterdir() if path.is_file()}) <= 1
            if stop:
                raise KeyboardInterrupt

        monkeypatch.setattr(Path, "replace", interrupted)
        with pytest.raises(KeyboardInterrupt), replacing(tmp_path, study) as scratch:
            for name in names:
                (scratch / name).write_text("new")
        assert contents(tmp_path) == before


def replace_with(folder, study, *names):
    with replacing(folder, study) as scratch:
        for name in names:
            (scratch / name).write_text("new")


def test_results_that_the_new_run_lacks_are_removed(small, contents, tmp_path):
    for name in ("scores.csv", "scores.meta.json", "report.html", "forecast.csv", "mine.txt"):
        (tmp_path / name).write_text("old")
    replace_with(tmp_path, kohdesign.build_study(small()), "predictions.csv", "novel.svg")
    # This forecast.csv has no record beside it, so it is the user's own.
    assert contents(tmp_path) == {
        **dict.fromkeys(["predictions.csv", "novel.svg"], b"new"),
        **dict.fromkeys(["forecast.csv", "mine.txt"], b"old"),
    }


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *(("suggestions.csv", cell) for cell in ("failed", "<0.7", "about 4", "7.25", "69%")),
        *(("next_runs.csv", cell) for cell in ("7.25", "no mesh")),
    ],
)
def test_any_typed_result_stops_the_run(small, tmp_path, name, cell):
    (tmp_path / name).write_text(typed := f"x,y\n0.2,\n0.9,{cell}\n")
    with pytest.raises(kohdesign.InputError, match=rf"{name}, row 3: holds results"):
        replace_with(tmp_path, kohdesign.build_study(small()), name)
    assert (tmp_path / name).read_text() == typed


@pytest.mark.parametrize(
    "typed", ["x,y,remark\n0.2,,ask Lab 2\n", "x,renamed\n0.2,7.25\n", "Monday\nx,y\n0.2,\n", "\0"]
)
def test_any_other_typing_is_kept_under_a_new_name(small, contents, tmp_path, typed):
    (tmp_path / "suggestions.csv").write_text(typed)
    (tmp_path / "suggestions.typed-1.csv").write_text("earlier")
    with pytest.warns(kohdesign.StudyWarning, match=r"kept as suggestions\.typed-2\.csv"):
        replace_with(tmp_path, kohdesign.build_study(small()), "suggestions.csv")
    assert contents(tmp_path) == {
        "suggestions.csv": b"new",
        "suggestions.typed-1.csv": b"earlier",
        "suggestions.typed-2.csv": typed.encode(),
    }


def test_a_run_marked_as_failed_is_kept(small, tmp_path):
    """A study drops its failed runs, so nothing shows whether this one was copied."""
    (tmp_path / "next_runs.csv").write_text(typed := "x,t,y\n0.2,1,failed\n")
    replace_with(tmp_path, kohdesign.build_study(small()), "next_runs.csv")
    assert (tmp_path / "next_runs.typed-1.csv").read_text() == typed


@contextmanager
def room_for(size):
    """Past this size of a file, writing fails as it does on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", ["posterior.nc", "report.html"])
def test_a_full_disk_is_reported_with_the_file(small, contents, tmp_path, name):
    study, draws = kohdesign.build_study(small()), xr.Dataset({"t": ("draw", np.ones(50_000))})
    replace_with(tmp_path, study, name)
    with (
        pytest.raises(OSError) as caught,
        room_for(100_000),
        replacing(tmp_path, study) as scratch,
    ):
        if name == "posterior.nc":
            write_groups({"posterior": draws}, scratch / name, {})
        (scratch / name).write_text("x" * 200_000)
    assert str(caught.value) == f"{tmp_path / name} could not be written: File too large."
    assert contents(tmp_path) == {name: b"new"}


def test_the_byte_order_mark_is_in_the_file_and_not_on_standard_output(small, write, command):
    study = write(small(outputs=["größe"], **renamed_output(small(), "größe")))
    assert command("suggest", study).stdout.startswith("x,größe\n")
    assert (study.parent / "next/suggestions.csv").read_text("utf-8").startswith("\ufeffx,größe\n")


def renamed_output(settings, name):
    return {key: settings[key].rename(columns={"y": name}) for key in ("simulations", "field")}


def hold_open(monkeypatch, locked):
    """As Windows does for a file that Excel has open, refuse to move it."""
    move = Path.replace

    def refuse(source, destination):
        if locked in (source, destination):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return move(source, destination)

    monkeypatch.setattr(Path, "replace", refuse)


@pytest.mark.parametrize("name", ["suggestions.csv", "predictions.csv", "posterior.nc"])
def test_an_open_result_is_found_before_the_fit(
    small, write, command, contents, no_fitting, monkeypatch, tmp_path, name
):
    study = write(small())
    (tmp_path / name).write_text("x,y\n0.2,\n")
    before = contents(tmp_path)
    hold_open(monkeypatch, tmp_path / name)
    result = command("suggest", study, "--out", tmp_path)
    assert result.exit_code == 2
    assert f"{name} cannot be replaced: it seems to be open" in result.stderr
    assert contents(tmp_path) == before


def test_a_result_opened_during_the_fit_loses_neither(small, contents, monkeypatch, tmp_path):
    (tmp_path / "scores.csv").write_text("old")
    hold_open(monkeypatch, tmp_path / "scores.csv")
    with pytest.raises(kohdesign.InputError, match=r"scores\.csv .* are in .*new-1 instead"):
        replace_with(tmp_path, kohdesign.build_study(small()), "scores.csv")
    assert contents(tmp_path) == {"scores.csv": b"old", "new-1": False, "new-1/scores.csv": b"new"}
