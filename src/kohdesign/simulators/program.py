"""A program with its templates: everything that is the same for all of its runs."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from kohdesign.base.errors import InputError
from kohdesign.simulators.placeholders import STUDY, Setting, braced, fill, misspelling
from kohdesign.tables.text import read_bytes


@dataclass(frozen=True)
class Program:
    command: Sequence[str]
    templates: Sequence[Path]
    base: Path  # the study file's folder, absolute
    names: Sequence[str]  # of the inputs and parameters
    timeout: float | None

    @cached_property
    def _texts(self) -> list[str]:
        """Read once, so that an edit during a batch reaches none of its runs. No byte changes."""
        return [read_bytes(path).decode("utf-8", "surrogateescape") for path in self.templates]

    @cached_property
    def version(self) -> str:
        """Differs if the runs would be given something else; not if the study's folder moves."""
        texts = (text.replace("\r\n", "\n") for text in self._texts)
        templates = sorted(zip((path.name for path in self.templates), texts, strict=True))
        return short_hash([list(self.command), templates, sorted(self.names)])

    def prepare(self, folder: Path, setting: Setting) -> list[str]:
        """Write the templates into the folder, and return the command's words."""
        values = {**setting, STUDY: str(self.base)}
        for path, text in zip(self.templates, self._texts, strict=True):
            (folder / path.name).write_bytes(fill(text, values).encode("utf-8", "surrogateescape"))
            (folder / path.name).chmod(path.stat().st_mode | 0o200)
        return [fill(word, values) for word in self.command]

    def check_names(self, varying: Iterable[str]) -> list[str]:
        """Refuse a misspelt {name}, and return a note on each that the program is never given."""
        used = braced([*self.command, *self._texts])
        notes = []
        for name in (name for name in varying if name not in used):
            missing = f"simulator: neither the command nor a template has {{{name}}}"
            if similar := misspelling(name, used - {*self.names, STUDY}):
                raise InputError(f"{missing}, but there is {{{similar}}}; write {{{name}}}")
            notes.append(f"{missing}, so the runs cannot depend on it.")
        return notes

    def explain_start(self, word: str, error: OSError) -> str:
        hint = ""
        if not Path(word).is_absolute() and (self.base / word).is_file():
            hint = f'; a run starts in its own folder, so write "{{{STUDY}}}/{word}"'
        elif Path(word).is_file() or shutil.which(word):
            hint = "; make it executable, or put its interpreter first in the command"
        return f"simulator.command: {word!r} cannot be started ({error.strerror}){hint}"

    def fingerprints(self) -> dict[str, str]:
        """Of the files that the command names as {study}/..., such as the solver itself."""
        found = {}
        for name in files_named(self.command, self.base):
            status = (self.base / name).stat()
            found[name] = _digest(self.base / name, status.st_mtime_ns, status.st_size)
        return found


def files_named(command: Iterable[str], base: Path) -> list[str]:
    names = (word.partition(f"{{{STUDY}}}")[2].lstrip("/\\") for word in command)
    return [name for name in names if 0 < len(name) < 256 and (base / name).is_file()]


def short_hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:8]


@lru_cache(maxsize=64)
def _digest(path: Path, modified: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
