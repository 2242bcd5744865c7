"""Writing tables that read back exactly and are safe to open in a spreadsheet."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from kohdesign.base.files import atomic

_FORMULA_STARTS = ("=", "+", "-", "@")


def sidecar_path(path: Path) -> Path:
    return path.with_suffix(".meta.json")


def csv_text(frame: pd.DataFrame) -> str:
    """The table as CSV, in which no cell runs as a formula."""
    safe = frame.copy()
    for index, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(index, frame.iloc[:, index].astype(object).map(_as_text))
    safe.columns = [_as_text(name) for name in frame.columns]
    return str(safe.to_csv(index=False, lineterminator="\n"))


def write_csv(
    frame: pd.DataFrame, path: Path | str, record: Mapping[str, Any] | None = None
) -> None:
    """Write the table whole or not at all. `record`, from `files.provenance`, goes beside it."""
    path, text = Path(path), csv_text(frame)
    with atomic(path) as scratch:
        # Excel takes a file without a byte-order mark to be in the local code page.
        scratch.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
        # Written before the table appears, so that a finished table always has its record.
        if record is not None:
            _write_record(record, sidecar_path(path))


def _as_text(value: Any) -> Any:
    runs_as_formula = isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if runs_as_formula else value


def _write_record(record: Mapping[str, Any], path: Path) -> None:
    nested = dict(record)
    if isinstance(nested.get("settings"), str):
        nested["settings"] = json.loads(nested["settings"])
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(nested, indent=2, ensure_ascii=False) + "\n", "utf-8")
