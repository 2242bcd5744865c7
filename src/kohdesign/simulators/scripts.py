"""A package that holds every user's Python file, under a name that spells the file's path.

A process pool sends a function to its workers by the name of its module. With such a name any
process can import it, and two studies can each have a `model.py`.
"""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

__path__: list[str] = []
_PREFIX = f"{__name__}.at_"


def module_name(path: Path) -> str:
    return _PREFIX + os.fsencode(path).hex()


class _FreshLoader(SourceFileLoader):
    """Neither reads nor leaves compiled files."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class _Finder:
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX):
            return None
        file = Path(os.fsdecode(bytes.fromhex(fullname.removeprefix(_PREFIX))))
        if str(file.parent) not in sys.path:  # for the files beside it
            sys.path.insert(0, str(file.parent))
        return spec_from_file_location(fullname, file, loader=_FreshLoader(fullname, str(file)))


def reusable_pool() -> Any:
    """joblib's pool of processes, if it has started one."""
    return getattr(sys.modules.get("joblib.externals.loky.reusable_executor"), "_executor", None)


def dismiss_workers() -> None:
    """joblib keeps its workers between calls, and with them the files as they once were."""
    if (pool := reusable_pool()) is not None:
        pool.shutdown()


sys.meta_path.append(_Finder())
