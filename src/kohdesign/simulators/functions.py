"""Loading the user's Python functions and calling them, with errors that name the cause."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import fold, listing, setting_phrase, unknown
from kohdesign.simulators.scripts import dismiss_workers, module_name
from kohdesign.tables.text import read_bytes


class Script:
    """A Python file, run once. It and the siblings that it imports stay out of `sys.modules`
    between calls, so that two studies can each have a `helpers.py`."""

    _last_active: ClassVar["Script | None"] = None

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        source = read_bytes(path)
        spec = spec_from_file_location(module_name(self.path), self.path)
        assert spec is not None
        self.module = module_from_spec(spec)
        self._modules: dict[str, ModuleType] = {spec.name: self.module}
        try:
            with self.active():
                exec(compile(source, self.path, "exec", dont_inherit=True), vars(self.module))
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
        if Script._last_active not in (None, self):
            dismiss_workers()
        Script._last_active = self
        folder = self.path.parent
        before, wrote_no_bytecode = set(sys.modules), sys.dont_write_bytecode
        sys.modules.update({k: v for k, v in self._modules.items() if k not in before})
        sys.path.insert(0, str(folder))
        sys.dont_write_bytecode = True
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote_no_bytecode
            sys.path.remove(str(folder))
            for name in set(sys.modules) - before:
                file = Path(getattr(sys.modules[name], "__file__", None) or "")
                top = folder / name.partition(".")[0]
                if name in self._modules or file == top.with_suffix(".py") or top in file.parents:
                    self._modules[name] = sys.modules.pop(name)


def describe(error: BaseException, file: Path | None) -> str:
    """The exception, with the last line of the user's file that it passed through."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
    where = f" in line {frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{where}: {error}"


@dataclass(frozen=True)
class Function:
    label: str
    function: Callable[..., Any]
    script: Script | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        # Standard output is kept for results.
        with self.script.active() if self.script else nullcontext(), redirect_stdout(sys.stderr):
            return self.function(*arguments, **keywords)

    @property
    def signature(self) -> inspect.Signature:
        try:
            return inspect.signature(self.function)
        except ValueError:  # compiled functions may have none
            return inspect.signature(lambda **keywords: None)

    def failure(self, error: BaseException) -> str:
        return f"{self.label} raised {describe(error, self.script.path if self.script else None)}"


@dataclass(frozen=True)
class ArrayFunction:
    """A function of one array per name, as a map from (rows, names) to (rows, outputs)."""

    function: Function
    names: Sequence[str]
    outputs: Sequence[str]
    options: Mapping[str, Any]  # further keyword arguments
    levels: Mapping[str, Sequence[str]]  # by categorical name; `points` holds their codes
    integers: Sequence[str]

    def __call__(self, points: Array) -> Array:
        keywords = [*self.names, *self.options]
        try:
            self.function.signature.bind(**dict.fromkeys(keywords))
        except TypeError as error:
            raise InputError(
                f"{self.function.label} must take {listing(keywords, 50)} by keyword: {error}"
            ) from None
        try:
            result = self._call(points)
        except (Exception, SystemExit) as error:
            raise InputError(self._explain_failure(points, error)) from error
        try:
            return self._as_array(result, len(points))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self.function.label}, called with arrays of {len(points)} values for "
                f"{listing(self.names, 50)}, returned {error}"
            ) from None

    def _arguments(self, points: Array) -> dict[str, NDArray[Any]]:
        """A column for each name, copied because a function may change it in place."""
        columns: dict[str, NDArray[Any]] = dict(zip(self.names, points.T.copy(), strict=True))
        for name in columns.keys() & {*self.levels, *self.integers}:
            whole = np.rint(columns[name]).astype(np.int64)
            columns[name] = np.array(self.levels[name])[whole] if name in self.levels else whole
        return columns

    def _call(self, points: Array) -> Any:
        with np.errstate(all="ignore"):  # the caller reports what is not finite, by row
            return self.function(**self._arguments(points), **self.options)

    def _error_at(self, points: Array) -> BaseException | None:
        try:
            self._call(points)
        except (Exception, SystemExit) as error:
            return error
        return None

    def _takes_numbers(self, point: Array, error: BaseException) -> bool:
        """Whether a function such as math.sqrt refused the array, and not the values in it."""
        if not isinstance(error, TypeError):
            return False
        numbers = {name: column.item() for name, column in self._arguments(point[None]).items()}
        try:
            self.function(**numbers, **self.options)
        except (Exception, SystemExit):
            return False
        return True

    def _explain_failure(self, points: Array, error: BaseException) -> str:
        # Halving finds a failing row for about the cost of one more call on all of them.
        start, stop = 0, len(points)
        while stop - start > 1:
            middle = (start + stop) // 2
            start, stop = (
                (start, middle) if self._error_at(points[start:middle]) else (middle, stop)
            )
        alone = self._error_at(points[start:stop])
        setting = setting_phrase(self.names, points[start], self.levels)
        if type(alone) is type(error) and not self._takes_numbers(points[start], error):
            assert alone is not None
            return f"{self.function.failure(alone)} (in row {start + 1}, at {setting})"
        return (
            f"{self.function.failure(error)} (called with one array of {len(points)} values for "
            f"each of {listing(self.names, 50)}; if it takes single numbers, use numpy.vectorize)"
        )

    def _as_array(self, result: Any, rows: int) -> Array:
        count = len(self.outputs)
        if isinstance(result, Mapping) or hasattr(result, "columns"):
            keys = {fold(str(key)): key for key in result}
            if missing := [name for name in self.outputs if fold(name) not in keys]:
                raise ValueError(f"no {listing(map(repr, missing))}, only {listing(keys.values())}")
            result = tuple(result[n if n in result else keys[fold(n)]] for n in self.outputs)
        if isinstance(result, tuple) and len(result) == count:
            parts = zip(result, self.outputs, strict=True)
            return np.hstack([_shaped(part, rows, 1, f" for {name!r}") for part, name in parts])
        return _shaped(result, rows, count, f" for {listing(self.outputs)}")


def _shaped(result: Any, rows: int, columns: int, purpose: str) -> Array:
    if result is None:
        raise ValueError(f"nothing{purpose}")
    try:
        if np.iscomplexobj(result):
            raise TypeError("they are complex")
        values: Array = np.ma.filled(np.ma.array(result, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"values that are not real numbers{purpose} ({error})") from None
    expected = (rows,) if columns == 1 else (rows, columns)
    if values.shape not in (expected, (rows, columns)):
        raise ValueError(f"the shape {values.shape}{purpose}; expected {expected}")
    return values.reshape(rows, columns)
