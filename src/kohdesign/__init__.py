"""Choose the next physical experiments for a Kennedy-O'Hagan model."""

from importlib import import_module
from typing import TYPE_CHECKING

from kohdesign.base.errors import (
    InputError,
    KohDesignError,
    NumericalError,
    SizeError,
    StudyWarning,
)
from kohdesign.base.version import __version__

if TYPE_CHECKING:
    from kohdesign.api import Advice, Calibration, calibrate, load_fit, suggest
    from kohdesign.study.load import build_study, load_study
    from kohdesign.study.study import Study

__all__ = [
    "Advice",
    "Calibration",
    "InputError",
    "KohDesignError",
    "NumericalError",
    "SizeError",
    "Study",
    "StudyWarning",
    "__version__",
    "build_study",
    "calibrate",
    "load_fit",
    "load_study",
    "suggest",
]

# Imported on first use, so that `import kohdesign` and `--help` are instant.
_HOMES = {
    "Advice": "api",
    "Calibration": "api",
    "calibrate": "api",
    "load_fit": "api",
    "suggest": "api",
    "build_study": "study.load",
    "load_study": "study.load",
    "Study": "study.study",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
