"""One run of a program, in its own folder. It is finished once its record is there."""

import json
import shutil
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from kohdesign.base.errors import InputError
from kohdesign.base.files import atomic, writing
from kohdesign.simulators.placeholders import Setting
from kohdesign.simulators.processes import Processes, StoppedError
from kohdesign.simulators.program import Program
from kohdesign.simulators.results import STDERR, STDOUT, ResultForm, log_end

RECORD, _LOCK = "kohdesign-run.json", ".lock"


@dataclass(frozen=True)
class Record:
    setting: Setting
    command: list[str]
    exit_code: int | None  # None after a timeout
    timeout: float | None
    seconds: float
    files: dict[str, str]  # the program's fingerprints
    read_as: list[Any] | None = None
    rows: list[list[float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failure: str | None = None

    def changed_files(self, now: dict[str, str]) -> list[str]:
        return [name for name, digest in self.files.items() if now.get(name) != digest]


@dataclass(frozen=True)
class Run:
    folder: Path
    setting: Setting
    program: Program
    form: ResultForm

    def record(self) -> Record | None:
        """None until the run has finished, with a result or without."""
        try:
            record = Record(**json.loads((self.folder / RECORD).read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return None
        if record.setting != self.setting:
            raise InputError(
                f"{self.folder} holds a run at another setting than the one planned for it. "
                f"Restore {self.program.version}.json beside it, or move the folder away."
            )
        return record if record.read_as == self.form.key else self._with_result(record)

    def make(self, processes: Processes, earlier: Record | None = None) -> Record:
        """Run the program, unless another process has done so since `earlier` was read."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._locked(processes):
            record = self.record()
            if record is not None and (earlier is None or record.seconds != earlier.seconds):
                return record
            with writing(self.folder):
                self._clear()
                record = self._with_result(self._execute(processes))
            with atomic(self.folder / RECORD) as scratch:
                scratch.write_text(json.dumps(asdict(record)) + "\n", "utf-8")
        return record

    def describe_failure(self, record: Record) -> str:
        pairs = self.setting.items()
        at = ", ".join(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in pairs)
        failure = (record.failure or "").replace(f"{self.folder}/", "")
        lines = "".join(f"\n    {line}" for line in log_end(self.folder))
        return f"{self.folder} ({at}): {failure}.{' Its log ends:' if lines else ''}{lines}"

    @contextmanager
    def _locked(self, processes: Processes) -> Iterator[None]:
        lock = FileLock(self.folder / _LOCK)
        while not lock.is_locked:
            if processes.stopped:
                raise StoppedError
            with suppress(Timeout):
                lock.acquire(timeout=0.2)
        try:
            yield
        finally:
            lock.release()

    def _clear(self) -> None:
        """What an unfinished attempt left must not pass for this one's result."""
        (self.folder / RECORD).unlink(missing_ok=True)
        for path in self.folder.iterdir():
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            elif path.name != _LOCK:
                path.unlink()

    def _execute(self, processes: Processes) -> Record:
        program = self.program
        words = program.prepare(self.folder, self.setting)
        before, start = program.fingerprints(), time.perf_counter()
        with (self.folder / STDOUT).open("wb") as out, (self.folder / STDERR).open("wb") as err:
            try:
                code = processes.run(words, self.folder.absolute(), out, err, program.timeout)
            except OSError as error:
                raise InputError(program.explain_start(words[0], error)) from error
        seconds = time.perf_counter() - start
        # A file that the run itself changes, such as a shared log, is no part of the program.
        files = dict(before.items() & program.fingerprints().items())
        return Record(self.setting, words, code, program.timeout, seconds, files)

    def _with_result(self, record: Record) -> Record:
        record = replace(record, read_as=self.form.key, rows=[], notes=[], failure=None)
        if record.exit_code != 0:
            return replace(record, failure=_explain_exit(record))
        try:
            rows, notes = self.form.read(self.folder, self.setting)
        except InputError as error:
            return replace(record, failure=str(error))
        return replace(record, rows=rows, notes=notes)


def _explain_exit(record: Record) -> str:
    if record.exit_code is None:
        return f"it timed out after {record.timeout:g} s"
    if record.exit_code < 0:
        return f"it was ended by signal {-record.exit_code} ({signal.strsignal(-record.exit_code)})"
    return f"it exited with code {record.exit_code}"
