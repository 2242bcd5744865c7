"""What reaches standard output, and how it looks."""

import io
import os
import re
import sys

import numpy as np
import pytest
from rich.cells import cell_len

from kohdesign.cli.terminal import Terminal


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def screen(monkeypatch):
    """Makes both streams a terminal of 80 columns."""

    def attach():
        monkeypatch.setenv("COLUMNS", "80")
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stdout", shown := Screen())
        monkeypatch.setattr(sys, "stderr", shown)
        return lambda: re.sub(r"\x1b\[[0-9;?]*\w", "", shown.getvalue())

    return attach


@pytest.mark.parametrize(("inputs", "count"), [(1, 3), (12, 1), (20, 7)])
def test_every_name_and_digit_fits_on_80_columns(screen, inputs, count):
    names = [f"pressure_{index}" for index in range(inputs)] + ["[red]solvent", "plies"]
    rows = [[*row, "[/a] b", 4] for row in np.random.default_rng(0).random((count, inputs))]
    shown = screen()
    with Terminal() as terminal:
        terminal.settings(names, rows, "")
    assert max(map(len, shown().splitlines())) <= 80
    cells = {cell.strip() for cell in re.split("[│┃|]", shown())}
    assert {*names, *(str(value) for row in rows for value in row)} <= cells


def test_a_simulators_prints_are_no_markup(screen):
    shown = screen()
    with Terminal() as terminal:
        terminal.progress("Working")
        print("[/tmp/x] :smile:", end="", flush=True)
    assert "[/tmp/x] :smile:" in shown()


NOISY = """
import ctypes, os, subprocess, sys
from kohdesign.cli.process import claim_process
from kohdesign.cli.terminal import Terminal
claim_process()
with Terminal() as terminal:
    os.write(1, b"descriptor")
    subprocess.run([sys.executable, "-c", "print('child')"])
    ctypes.CDLL(None).printf(b"buffered")
    terminal.settings(["x"], [[0.5]], "x,y\\n0.5,\\n")
"""


@pytest.mark.skipif(os.name != "posix", reason="calls the C library")
def test_a_pipe_gets_the_table_alone(python, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    result = python(NOISY)
    assert result.stdout == "x,y\n0.5,\n"
    assert all(word in result.stderr for word in ("descriptor", "child", "buffered"))


def test_a_notebooks_backend_does_not_stop_the_report(python, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", backend := "module://matplotlib_inline.backend_inline")
    result = python("import os, kohdesign.report.advice.canvas; print(os.environ['MPLBACKEND'])")
    assert (result.stdout, result.returncode) == (f"{backend}\n", 0)


def test_lines_break_between_words_in_a_terminal_and_nowhere_in_a_pipe(screen, capsys):
    text = " ".join(["left-out 温度 measurements"] * 12) + " " + "/long" * 20

    def say():
        with Terminal() as terminal:
            terminal.warn(text)
            terminal.result(text)

    say()
    assert capsys.readouterr() == (f"{text}\n", f"Warning: {text}\n")
    shown = screen()
    say()
    assert shown().split() == ["Warning:", *text.split() * 2]
    assert all(cell_len(line) <= 80 for line in shown().splitlines() if " " in line)
