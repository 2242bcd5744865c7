"""One run of a program, in its own folder. It has ended once its record is there."""

import errno
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from kohdesign.base.errors import InputError
from kohdesign.base.files import WriteError, writing
from kohdesign.simulators.placeholders import Setting
from kohdesign.simulators.processes import Processes, StoppedError
from kohdesign.simulators.program import RESPELT, Program
from kohdesign.simulators.record import RECORD, Record
from kohdesign.simulators.results import STDERR, STDOUT, ResultForm, log_end

REPLACED = "replaced"  # the folder, beside the runs, for those that were made anew
_LOCK = ".lock"


@contextmanager
def writing_runs(folder: Path) -> Iterator[None]:
    """Turn the system's refusal to write in `folder` into a sentence."""
    try:
        with writing(folder):
            yield
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise
        why = (
            f"{error.strerror}. The simulator's runs are kept beside the study file, so copy the "
            "study to a folder that you can write to"
        )
        raise WriteError(error.errno, why, str(folder)) from error


@dataclass(frozen=True)
class Run:
    """A run that is planned, and may or may not have been made."""

    folder: Path
    setting: Setting
    program: Program
    form: ResultForm

    def record(self) -> Record | None:
        """The record with the result in today's form, or None if the run has not ended."""
        stored = Record.read(self.folder)
        if stored and stored.setting != self.setting:
            raise InputError(
                f"{self.folder} holds a run at another setting than the one planned for it. "
                f"Restore {self.program.version}.json beside it, or move the folder away."
            )
        if stored is None or stored.read_as == self.form.key:
            return stored
        return replace(self._with_result(stored), had_result=stored.succeeded)

    def store_result(self, record: Record) -> None:
        """Store a result that had to be read again, unless the folder is read-only or in use."""
        if record.rows and record.had_result is not None:
            with suppress(OSError), FileLock(self.folder / _LOCK, timeout=0):
                if (stored := Record.read(self.folder)) and stored.seconds == record.seconds:
                    record.save(self.folder)

    def make(self, processes: Processes, failed: Record | None = None) -> Record:
        """Run the program, unless the run has ended already. `failed` is an attempt to replace."""
        with self._locked(processes):
            record = self.record()
            if record and (record.succeeded or not failed or record.seconds != failed.seconds):
                return record
            self._empty(keep=record is not None and record.exit_code == 0)
            record = self._execute(processes)
            record.save(self.folder)  # first, since reading the result may take long, or crash
            record = self._with_result(record)
            record.save(self.folder)
        return record

    def set_aside(self) -> None:
        """Move the run to `replaced/`, so that it counts as missing."""
        with self._locked(Processes()):
            self._empty(keep=True)

    def keep(self, record: Record) -> Record:
        """Let the run count as one of today's program."""
        now = self.program.fingerprints()
        files = {name: now[name] for name in (*record.files, RESPELT) if name in now}
        with self._locked(Processes()):
            if stored := Record.read(self.folder):
                replace(stored, files=files).save(self.folder)
        return replace(record, files=files)

    def describe_failure(self, record: Record) -> str:
        pairs = self.setting.items()
        at = ", ".join(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in pairs)
        failure = (record.failure or "").replace(f"{self.folder}/", "")
        lines = "".join(f"\n    {line}" for line in log_end(self.folder))
        return f"{self.folder} ({at}): {failure}.{' Its log ends:' if lines else ''}{lines}"

    @contextmanager
    def _locked(self, processes: Processes) -> Iterator[None]:
        with writing_runs(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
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

    def _empty(self, keep: bool) -> None:
        """Move or delete an earlier attempt's files, which must not pass for the next one's."""
        paths = [path for path in self.folder.iterdir() if path.name != _LOCK]
        if keep:
            names = (self.folder.parent / REPLACED / f"{self.folder.name}.{n}" for n in count(1))
            place = next(name for name in names if not name.exists())
            place.mkdir(parents=True)
        # The record goes last, so that after a kill no file of a finished run lies without one.
        for path in sorted(paths, key=lambda path: path.name == RECORD):
            if keep:
                path.rename(place / path.name)
            elif path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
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
        after = program.fingerprints()
        files = {k: v for k, v in before.items() if after.get(k) == v or program.is_code(k)}
        return Record(self.setting, words, code, program.timeout, seconds, files)

    def _with_result(self, stored: Record) -> Record:
        record = replace(stored, read_as=self.form.key, rows=[], notes=[], failure=None)
        if record.exit_code != 0:
            return replace(record, failure=record.explain_exit())
        try:
            rows, notes = self.form.read(self.folder, self.setting)
        except InputError as error:
            return replace(record, failure=str(error))
        return replace(record, rows=rows, notes=notes)
