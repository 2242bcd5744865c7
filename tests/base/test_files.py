"""Finding out whether a file can be replaced."""

import errno
from pathlib import Path

import pytest

from kohdesign.base.files import is_locked


@pytest.mark.parametrize("mode", [0o644, 0o444])
def test_a_closed_file_is_not_locked_and_stays_as_it_was(save, mode):
    (path := save("a.csv", "x\n")).chmod(mode)
    before = path.stat().st_mtime_ns
    assert not is_locked(path)
    assert not is_locked(path.with_name("absent.csv"))
    assert (path.read_text(), path.stat().st_mtime_ns) == ("x\n", before)


def test_a_lock_on_a_mounted_share_shows_on_opening(save, monkeypatch):
    def busy(*_):
        raise OSError(errno.EBUSY, "Device or resource busy")

    path = save("a.csv", "x\n")
    monkeypatch.setattr(Path, "open", busy)
    assert is_locked(path)
