"""What `./run` shows of a run: progress, warnings, a failure's cause, and where to look.

Only the terminal is spared the rest. Snakemake's own log file still gets every line.
"""

import logging
import shutil
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from kohdesign.base.progress import to_go
from kohdesign.pipeline.pace import Pace

# `./run` sets this variable.
BRIEF = "KOHDESIGN_BRIEF"
_STEPS = 10  # lines of progress, where they cannot overwrite each other
_CAUSE_LINES = 20


class Console(logging.Filter):
    """A filter for the handler that writes to `stream`. It is idle until a run starts."""

    def __init__(self, stream: TextIO, report: Path, log_files: Sequence[str]) -> None:
        super().__init__()
        self.stream, self.report, self.log_files = stream, report, log_files
        self.started: float | None = None
        self.pace = Pace({})
        self.shown = 0
        self.open_line = False
        self.failed: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = str(getattr(record, "event", "")), str(record.msg)
        if event == "workflow_started":
            self.started = time.monotonic()
        if self.started is None:
            return True
        fields, now = vars(record), time.monotonic() - self.started
        if event == "run_info" and self.shown == 0:
            self._say(f"Running {fields['stats']['total']} jobs.")
        elif event == "job_info":
            self.pace.start(fields["jobid"], now)
        elif event == "job_finished":
            self.pace.finish(fields["job_id"], now)
        elif event == "progress":
            self._progress(fields["done"], fields["total"], now)
        elif event == "job_error":
            self._failure(f"The job {fields['rule_name']}", fields["log"], fields["rule_msg"])
        elif event == "group_error":  # each of its jobs follows
            self._failure(f"The submission {fields['groupid']}", fields["aux_logs"])
        elif text.startswith("Nothing to be done"):
            self._say("Nothing to be done: the results are up to date.")
            self.finish()
        elif record.levelno >= logging.WARNING and not _is_exit_status(text):
            self._end_line()
            return True
        return False

    def finish(self, succeeded: bool = True) -> None:
        if self.started is None:
            return
        for file in self.log_files:
            self._say(f"The full log is {file}")
        if succeeded and self.report.exists():
            self._say(f"The report is {self.report.resolve()}")

    def _progress(self, done: int, total: int, seconds: float) -> None:
        line = f"{done} of {total} jobs done, after {int(seconds) // 60}:{int(seconds) % 60:02}"
        step = _STEPS * done // total
        if step:  # the first jobs are seldom typical
            line += to_go(self.pace.seconds_left(seconds))
        if self.stream.isatty():
            width = max(0, min(30, shutil.get_terminal_size().columns - len(line) - 4))
            bar = "#" * (width * done // total)
            print(f"\r[{bar:<{width}}] {line}\x1b[K", end="", file=self.stream, flush=True)
            self.open_line = True
        elif step > self.shown or done == total:
            self._say(line)
        self.shown = max(self.shown, step)

    def _failure(self, what: str, logs: Sequence[str], message: str | None = None) -> None:
        """Show the end of a failed job's logs, once: Snakemake reports each failure twice."""
        if (key := " ".join([what, *map(str, logs)])) in self.failed:
            return
        self.failed.add(key)
        self._say(f"{what} failed. {message or ''}".strip())
        for log in filter(Path.is_file, map(Path, logs)):
            lines = log.read_text("utf-8", errors="replace").splitlines()[-_CAUSE_LINES:]
            lines = lines or ["(Empty. A job that is killed, as for memory, leaves no message.)"]
            self._say("\n    ".join([f"  {log.resolve()} ends:", *lines]))

    def _say(self, text: str) -> None:
        self._end_line()
        print(text, file=self.stream, flush=True)

    def _end_line(self) -> None:
        if self.open_line:
            print(file=self.stream)
        self.open_line = False


def _is_exit_status(text: str) -> bool:
    """Whether a message says only that a job failed, which its own log explains better."""
    return "CalledProcessError" in text and "returned non-zero exit status 1." in text


def attach(logger: logging.Logger, report: Path) -> Console | None:
    """Shorten what `logger` writes to the terminal, if it writes there."""
    files = [each for each in logger.handlers if isinstance(each, logging.FileHandler)]
    for handler in logger.handlers:
        if isinstance(handler, logging.StreamHandler) and handler not in files:
            console = Console(handler.stream, report, [file.baseFilename for file in files])
            handler.filters.insert(0, console)
            return console
    return None
