"""Importing and calling the user's Python code, so that it leaves our process as it found it."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, chdir, contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.simulators.imports import python_files
from kohdesign.simulators.scripts import dismiss_workers, module_name
from kohdesign.tables.text import read_bytes


@contextmanager
def _guarded(folder: Path = Path()) -> Iterator[None]:
    """Run the user's code in `folder`, and then undo its `os.chdir` and `numpy.seterr`.

    What it prints goes to standard error, because standard output is kept for results. NumPy's
    warnings are off, because values that are not finite are reported by row.
    """
    with chdir(folder), np.errstate(all="ignore"), redirect_stdout(sys.stderr):
        yield


class Script:
    """A Python file of the user's, run once.

    It and the siblings that it imports stay out of `sys.modules` between calls, so that two
    studies can each have a `helpers.py`.
    """

    _last_active: ClassVar["Script | None"] = None

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        source = read_bytes(path)
        spec = spec_from_file_location(module_name(self.path), self.path)
        assert spec is not None
        self.module = module_from_spec(spec)
        self._modules: dict[str, ModuleType] = {spec.name: self.module}
        self._files = {f for f in python_files(self.path) if self.path.parent in f.parents}
        self._working_folder, start = Path(), Path.cwd()
        try:
            with self.active():
                exec(compile(source, self.path, "exec", dont_inherit=True), vars(self.module))
                if Path.cwd() != start:  # its functions will expect to be there
                    self._working_folder = Path.cwd()
        except (Exception, SystemExit) as error:
            raise InputError(f"{path}: importing it raised {describe(error, self.path)}") from error

    def function(self, name: str) -> "Function":
        found = {key: value for key, value in vars(self.module).items() if callable(value)}
        if name not in found:
            own = [key for key in found if getattr(found[key], "__module__", "") in self._modules]
            raise InputError(f"{self.path}: {unknown('function', name, own)}")
        return Function(f"{self.path.name}:{name}", found[name], self)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make the file and its siblings importable for as long as its code runs."""
        if Script._last_active not in (None, self):
            dismiss_workers()
        Script._last_active = self
        folder = self.path.parent
        before, wrote_no_bytecode = set(sys.modules), sys.dont_write_bytecode
        sys.modules.update({k: v for k, v in self._modules.items() if k not in before})
        sys.path.insert(0, str(folder))
        sys.dont_write_bytecode = True
        try:
            with _guarded(self._working_folder):
                yield
        finally:
            sys.dont_write_bytecode = wrote_no_bytecode
            sys.path.remove(str(folder))
            for name in set(sys.modules) - before:
                if name in self._modules or self._is_sibling(name):
                    self._modules[name] = sys.modules.pop(name)

    def _is_sibling(self, name: str) -> bool:
        top = self.path.parent / name.partition(".")[0]
        if not (place := getattr(sys.modules[name], "__file__", None)):
            return top.is_dir()  # a package without __init__.py
        file = Path(os.path.normpath(place))
        return file in self._files or file == top.with_suffix(".py") or top in file.parents


def describe(error: BaseException, file: Path | None) -> str:
    """The exception, with the last line of the user's file that it passed through."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
    where = f" in line {frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{where}: {error}"


@dataclass(frozen=True)
class Function:
    """A function of the user's, with its name in messages and the file that it came from."""

    label: str
    function: Callable[..., Any]
    script: Script | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Send a file's function to another process by name, so that the file is run there."""
        if self.script is None:
            return Function, (self.label, self.function)
        return _function_of, (self.script.path, self.label.rpartition(":")[2])

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        with self.active():
            return self.function(*arguments, **keywords)

    def active(self) -> AbstractContextManager[None]:
        """The surroundings of a call. Within them, `function` itself may be called many times."""
        return self.script.active() if self.script else _guarded()

    @property
    def signature(self) -> inspect.Signature:
        try:
            return inspect.signature(self.function)
        except ValueError:  # compiled functions may have none
            return inspect.signature(lambda **keywords: None)

    def failure(self, error: BaseException) -> str:
        return f"{self.label} raised {describe(error, self.script.path if self.script else None)}"


@cache
def _function_of(path: Path, name: str) -> Function:
    return Script(path).function(name)
