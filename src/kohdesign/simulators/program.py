"""A program with its templates: everything that is the same for all of its runs."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice, product
from pathlib import Path

from kohdesign.base.errors import InputError
from kohdesign.simulators.imports import python_files
from kohdesign.simulators.placeholders import STUDY, Setting, braced, fill, misspelling
from kohdesign.tables.text import read_bytes

# Among the fingerprints: the command, if the stored runs were given its numbers spelt otherwise.
RESPELT = "the spelling of the command's numbers"
_MOST_RESPELT = 10
_SCRIPTS = (".py", ".sh", ".R", ".jl", ".m", ".pl", ".bat", ".ps1")
# A {study}/... path in longer text, up to the next quote and up to the next space. Either may be
# the file, unless it is written to with `>`.
_PATH = re.compile(r"""(>\s*)?["']?\{study\}["']?[/\\](?=([^"'\r\n]+))([^\s"'`;,|&<>()]+)""")


@dataclass(frozen=True)
class Program:
    """A command and its templates, with `{name}` where a run's values go."""

    command: Sequence[str]
    templates: Sequence[Path]
    base: Path  # the study file's folder, absolute
    names: Sequence[str]  # of the inputs and parameters
    timeout: float | None
    runs_folder: Path

    @cached_property
    def _texts(self) -> list[str]:
        """The templates, byte for byte. Read once, so that all runs get the same."""
        return [read_bytes(path).decode("utf-8", "surrogateescape") for path in self.templates]

    @cached_property
    def version(self) -> str:
        """The name under which the runs are stored: a hash of what they are given.

        Version 0.2.0 passed an unquoted `1e3` as `1000.0`. Runs under such a spelling are found.
        """
        spellings = product(*(dict.fromkeys([word, _as_number(word)]) for word in self.command))
        versions = map(self._hash, islice(spellings, 2**_MOST_RESPELT))
        stored = (name for name in versions if (self.runs_folder / f"{name}.json").is_file())
        return next(stored, self._own_version)

    @cached_property
    def _own_version(self) -> str:
        return self._hash(self.command)

    def _hash(self, words: Sequence[str]) -> str:
        texts = (text.replace("\r\n", "\n") for text in self._texts)
        templates = sorted(zip((path.name for path in self.templates), texts, strict=True))
        return short_hash([list(words), templates, sorted(self.names)])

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
        """A hash of each of `files`, which tells one version of the solver from another."""
        found = {} if self.version == self._own_version else {RESPELT: self._own_version}
        for name in self.files():
            status = (self.base / name).stat()
            found[name] = _digest(self.base / name, status.st_mtime_ns, status.st_size)
        return found

    def files(self) -> list[str]:
        """The files that the command or a template names as {study}/..., and their imports."""
        return [name for name in self._file_names if (self.base / name).is_file()]

    def is_code(self, name: str) -> bool:
        """Whether the file is surely part of the solver, and not one that runs write to."""
        return name.endswith(_SCRIPTS) or name == _study_file(self.command[0])

    @cached_property
    def _file_names(self) -> list[str]:
        paths = (path for text in (*self.command, *self._texts) for path in _PATH.findall(text))
        read = (name for sink, *names in paths if not sink for name in names)
        found = dict.fromkeys([*map(_study_file, self.command), *read])
        named = [name for name in found if 0 < len(os.fsencode(name)) < 256]
        scripts = (self.base / name for name in named if name.endswith(".py"))
        imported = (file for script in scripts for file in python_files(script)[1:])
        return [*named, *(Path(os.path.relpath(file, self.base)).as_posix() for file in imported)]


def _study_file(word: str) -> str:
    return word.partition(f"{{{STUDY}}}")[2].lstrip("/\\")


def _as_number(word: str) -> str:
    """The word as Python prints it, if it is a number."""
    for kind in (int, float):
        with suppress(ValueError):
            return str(kind(word))
    return word


def short_hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:8]


@lru_cache(maxsize=64)
def _digest(path: Path, modified: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
