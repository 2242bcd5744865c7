"""What the command prints. Text from the user's files is never markup or a control sequence."""

import io
import os
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from numbers import Integral
from typing import Any, Self, TextIO

import typer
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.status import Status
from rich.table import Column, Table
from rich.text import Text

from kohdesign.base.errors import InputError, KohDesignError, StudyWarning
from kohdesign.base.files import WriteError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def printable(text: str) -> str:
    """Spell out control characters, other than the end of a line."""
    return "".join(
        repr(c)[1:-1] if c != "\n" and unicodedata.category(c) in ("Cc", "Cs") else c for c in text
    )


def _console(file: TextIO) -> Console:
    # While a spinner turns, whatever a simulator prints passes through the console too.
    return Console(file=file, markup=False, emoji=False, highlight=False)


def _wrapped(text: str, console: Console) -> str:
    """Break lines between words for a terminal, which would break them anywhere. Pipes get none."""
    if not console.file.isatty():
        return text
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in re.findall(r" *[^ ]+", paragraph):
            if line and cell_len(line + word) > console.width:
                lines.append(line)
                line, word = "", word.lstrip(" ")
            line += word
        lines.append(line)
    return "\n".join(lines)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return printable(value)
    return str(value) if isinstance(value, Integral) else repr(float(value))


def _layouts(names: Sequence[str], rows: Sequence[Sequence[object]], width: int) -> list[Table]:
    """Lay out a row for each experiment if that fits `width`, and otherwise a column for each."""
    lines = [["Measure next", *map(printable, names)]]
    lines += [[str(number), *map(_cell, row)] for number, row in enumerate(rows, 1)]

    def fits(columns: Sequence[Sequence[str]]) -> bool:
        return 1 + sum(3 + max(map(cell_len, column)) for column in columns) <= width

    parts: list[list[Sequence[str]]] = [list(zip(*lines, strict=True))]
    if not fits(parts[0]):
        parts = []
        for line in lines[1:]:
            if not parts or not fits([*parts[-1], line]):
                parts.append([lines[0]])
            parts[-1].append(line)
    tables = []
    for columns in parts:
        table = Table(*(Column(Text(c[0]), justify="right", overflow="fold") for c in columns))
        for cells in list(zip(*columns, strict=True))[1:]:
            table.add_row(*map(Text, cells))
        tables.append(table)
    return tables


class Terminal:
    """Results go to standard output and all else to standard error; errors become exit codes."""

    def __init__(self) -> None:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        self._out, self._err = _console(sys.stdout), _console(sys.stderr)
        self._spinner: Status | None = None
        self.cleanup = ExitStack()  # closed as the command ends
        self._unwritten: WriteError | None = None  # told last, so that the files are still saved

    def __enter__(self) -> Self:
        # What a user's simulator prints is not a result.
        self.cleanup.enter_context(redirect_stdout(sys.stderr))
        self.cleanup.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = self._show_warning
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._stop_spinner()
        self.cleanup.close()
        error = error or self._unwritten
        if isinstance(error, KeyboardInterrupt):
            self.tell("Interrupted.")
            raise typer.Exit(INTERRUPTED)
        if isinstance(error, KohDesignError | OSError | MemoryError):
            self._say("Error: ", "bold red", str(error) or "out of memory")
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED)

    def progress(self, stage: str) -> None:
        if not self._err.file.isatty():
            self.tell(f"{stage}...")
            return
        self._spinner = self._spinner or self._err.status("")
        self._spinner.update(Text(stage))
        self._spinner.start()

    def warn(self, *notes: str) -> None:
        for note in notes:
            self._say("Warning: ", "bold yellow", note)

    def tell(self, text: str) -> None:
        self._say("", "", text)

    def result(self, text: str) -> None:
        self._stop_spinner()
        self._write(f"{_wrapped(printable(text), self._out)}\n")

    def csv(self, text: str) -> None:
        self._stop_spinner()
        self._write(printable(text))

    def columns(self, lines: Sequence[Sequence[str]]) -> None:
        """Tell a small table, with names on the left and numbers aligned on the right."""
        cells = [[*map(printable, line)] for line in lines]
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        for name, *numbers in cells:
            padded = map(str.rjust, numbers, widths[1:])
            self.tell("  ".join([set_cell_size(name, widths[0]), *padded]))

    def settings(self, names: Sequence[str], rows: Sequence[Sequence[object]], csv: str) -> None:
        """Print suggestions with every digit: a table for a person, and `csv` for a pipe."""
        self._stop_spinner()
        if not self._out.file.isatty():  # FORCE_COLOR makes rich take a pipe for a terminal
            self.csv(csv)
            return
        for table in _layouts(names, rows, self._out.width) if rows else ():
            self._out.print(table)

    def _write(self, text: str) -> None:
        file = self._out.file
        try:
            file.write(text)
            file.flush()
        except OSError as error:
            # What is left in the buffer would fail once more, with a traceback, on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), file.fileno())
            if not isinstance(error, BrokenPipeError):  # as after `| head -1`
                self._unwritten = WriteError(error.errno, error.strerror, "Standard output")

    def _say(self, label: str, style: str, text: str) -> None:
        said = Text(_wrapped(label + printable(text), self._err))
        said.stylize(style, 0, len(label))
        self._err.print(said, soft_wrap=True)

    def _show_warning(self, message: Warning | str, *place: Any, **more: Any) -> None:
        self.warn(str(message))

    def _stop_spinner(self) -> None:
        if self._spinner is not None:
            self._spinner.stop()


@contextmanager
def working(**run_options: Any) -> Iterator[Terminal]:
    """A terminal that also shows the progress of the simulator's runs."""
    with Terminal() as terminal:
        from kohdesign.simulators.runner import running

        with running(progress=terminal.progress, **run_options):
            yield terminal
