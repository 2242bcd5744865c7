"""The record of a program's run: how it ended, and the result that was read from it."""

import json
import signal
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from kohdesign.base.errors import InputError
from kohdesign.base.files import atomic
from kohdesign.simulators.placeholders import Setting
from kohdesign.simulators.program import RESPELT

RECORD = "kohdesign-run.json"

# SIGHUP, SIGINT, SIGKILL and SIGTERM, as Python reports them and as a shell does. The last is
# Windows' STATUS_CONTROL_C_EXIT.
_INTERRUPTIONS = {code for number in (1, 2, 9, 15) for code in (-number, 128 + number)}
_INTERRUPTIONS.add(0xC000013A)


@dataclass(frozen=True)
class Record:
    """What is known of a run whose program has ended."""

    setting: Setting
    command: list[str]
    exit_code: int | None  # None after a timeout
    timeout: float | None
    seconds: float
    files: dict[str, str]  # the program's fingerprints
    read_as: list[Any] | None = None  # the key of the `ResultForm` that gave what follows
    rows: list[list[float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failure: str | None = None
    # Not stored. If the result was read again, in another form: whether the stored record has one.
    had_result: bool | None = None

    @classmethod
    def read(cls, folder: Path) -> "Record | None":
        """The record in a run's folder, or None if the run has not ended."""
        try:
            stored = json.loads((folder / RECORD).read_bytes())
            return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{folder / RECORD} is damaged ({error}). Restore it, or delete its folder to "
                "make the run anew."
            ) from None

    def save(self, folder: Path) -> None:
        stored = {key: value for key, value in vars(self).items() if key != "had_result"}
        with atomic(folder / RECORD) as scratch:
            scratch.write_text(json.dumps(stored) + "\n", "utf-8")

    @property
    def succeeded(self) -> bool:
        """Whether it ever gave a result. Only the user can have such a run made again."""
        return bool(self.rows or self.had_result)

    @property
    def unreadable(self) -> bool:
        """Whether it gave a result once, but has none in the form that the study now asks for."""
        return self.succeeded and not self.rows

    @property
    def interrupted(self) -> bool:
        """Whether it was ended from outside, as by a scheduler or for lack of memory."""
        return self.exit_code in _INTERRUPTIONS

    def changed_files(self, now: dict[str, str]) -> list[str]:
        """The parts of the program whose fingerprints differ from those that the run had."""
        names = sorted({*self.files, RESPELT})
        return [name for name in names if now.get(name) != self.files.get(name)]

    def explain_exit(self) -> str:
        if self.exit_code is None:
            return f"it timed out after {self.timeout:g} s"
        how = f"it exited with code {self.exit_code}"
        if self.exit_code < 0:
            how = f"it was ended by signal {-self.exit_code} ({signal.strsignal(-self.exit_code)})"
        outside = ", as when memory runs out or a job is cancelled, and will be tried again"
        return how + outside * self.interrupted
