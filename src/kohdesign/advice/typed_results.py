"""Guarding results that users typed into our tables, which may hold their only copy."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.base.names import case_twins, fold, rows_phrase
from kohdesign.study.study import Study
from kohdesign.tables.cells import parse_number
from kohdesign.tables.header import Header, find_header
from kohdesign.tables.sheets import is_empty, read_sheets

NEXT_RUNS = "next_runs.csv"
TO_FILL_IN = ("suggestions.csv", NEXT_RUNS)


def has_typing(path: Path, study: Study) -> bool:
    """Whether the file may hold more than settings. In doubt, it does."""
    header = _header(path, study)
    if header is None:
        return path.is_file()
    names = [*study.spec.inputs, *study.spec.parameters]
    twins = case_twins([*names, *study.spec.axis, *study.spec.outputs])
    written = {index for name in names for index in header.matches(name, name in twins)}
    return header.row != header.sheet.rows[0] or any(
        index not in written and not is_empty(cell)
        for row in header.sheet.rows[1:]
        for index, cell in enumerate(row.cells)
    )


def check_results_copied(path: Path, study: Study) -> None:
    """Raise InputError if results were typed in that the study does not have."""
    header = _header(path, study)
    if header is None:
        return
    only_here = [
        number
        for number, output, cell in _results(header, study)
        if not _is_known(cell, output, study, path.name == NEXT_RUNS)
    ]
    if only_here:
        what, table = ("runs", "runs'") if path.name == NEXT_RUNS else ("measurements", "field")
        raise InputError(
            f"{path}, {rows_phrase(sorted(set(only_here)))}: holds results that are not among the "
            f"study's {what}, and would be overwritten. Add them to the {table} table, or move "
            "the file."
        )


def _header(path: Path, study: Study) -> Header | None:
    """The file's header; None if the file is missing, damaged or another study's."""
    outputs = study.spec.outputs
    try:
        header = find_header(read_sheets(path, outputs), outputs)
    except InputError:
        return None
    return header if all(map(header.matches, outputs)) else None


def _results(header: Header, study: Study) -> Iterator[tuple[int, int, Any]]:
    """The row, the output's position and the cell, for each output that is filled in."""
    for output, name in enumerate(study.spec.outputs):
        column = (header.matches(name, keep_case=True) or header.matches(name))[0]
        for number, cells in header.sheet.rows:
            if number > header.row.number and column < len(cells) and not is_empty(cells[column]):
                yield number, output, cells[column]


def _is_known(cell: Any, output: int, study: Study, of_run: bool) -> bool:
    """Whether the study has this value. Lenient, as the file is kept under a new name anyway."""
    if fold(str(cell)) == "failed":
        return of_run or (study.failed is not None and len(study.failed) > 0)
    rows = study.runs if of_run else study.field
    tables = [rows.outputs] if rows.curves is None else [curve.values for curve in rows.curves]
    known = np.concatenate([np.empty(0), *(table[:, output] for table in tables)])
    number = cell.strip().lstrip("<>≤≥= ") if isinstance(cell, str) else cell
    return any(
        np.isnan(value) or np.isclose(value, known, rtol=1e-3, atol=0).any()
        for value in parse_number(number)
        if value is not None
    )
