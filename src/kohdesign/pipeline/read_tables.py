"""Reading the tables that the pipeline's jobs write."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from kohdesign.report.comparison.results import Results, RunSummary

# From 3.1, pandas reads numbers exactly by itself, and deprecates the argument.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EVERY_DIGIT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def read_results(summary: RunSummary, tables: dict[str, Path]) -> Results:
    frames = {name: read_table(path) for name, path in tables.items()}
    return Results(**dict(summary), tables=frames)


def read_table(path: Path, all_text: bool = False) -> pd.DataFrame:
    """A table that `write_csv` wrote. Names stay as they are, be they `NA`, `2024` or `-log`."""
    names = ["study", "input", "quantity", "selected", "level", "output"]
    types = str if all_text else {"seed": "uint64", **dict.fromkeys(names, str)}
    frame = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""], **_EVERY_DIGIT)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(_unguarded)
    return frame.rename(columns=_unguarded)


def _unguarded(value: Any) -> Any:
    """A cell without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return re.sub(r"^'(?=\s*[-=+@]|[\t\r])", "", value) if isinstance(value, str) else value
