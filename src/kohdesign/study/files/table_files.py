"""One of the study's tables, gathered from files as they lie."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from kohdesign.base.errors import InputError, SizeError
from kohdesign.base.names import fold, listing
from kohdesign.study.capacity import MAX_TABLE_ROWS
from kohdesign.study.files.file_search import Found, check_total_size, find_files, nothing_found
from kohdesign.study.files.filled_columns import from_design, multiplied, with_values
from kohdesign.study.files.layouts import Layout
from kohdesign.study.schema.table_spec import RUN_COLUMN, TableSpec, as_mappings
from kohdesign.tables.patterns import is_pattern, values_in
from kohdesign.tables.sheets import Sheet, read_sheets
from kohdesign.tables.stack import stack
from kohdesign.tables.table import Table, table_in


class TableFiles:
    def __init__(self, key: str, folders: Sequence[Path], axis: Sequence[str]) -> None:
        self.key, self.folders, self.axis = key, folders, axis
        self.paths: list[Path] = []
        self._rows = 0

    def read(self, sources: Sequence[TableSpec], layout: Layout) -> Table:
        found = [self._find(source) for source in sources]
        check_total_size(self.key, [file for files in found for file in files])
        tables = [self._source(*pair, layout) for pair in zip(sources, found, strict=True)]
        return stack(tables, listing((table.label for table in tables), most=3))

    def _find(self, source: TableSpec) -> list[Found]:
        files: dict[tuple[Path, str | None], Found] = {}
        for reference in source.files:
            if not (found := find_files(reference, self.folders)):
                raise nothing_found(reference, self.folders)
            for file in found:  # two patterns may fit one file
                files.setdefault((file.path, file.sheet), file)
        self.paths += [path for path, _ in files]
        return list(files.values())

    def _source(self, source: TableSpec, files: list[Found], layout: Layout) -> Table:
        design, own = None, layout
        if source.design is not None:
            design = self._design(source, layout)
            listed = {*design.columns, *design.labels} - {RUN_COLUMN}
            required, optional = ([n for n in names if n not in listed] for names in layout[:2])
            own = Layout(list(dict.fromkeys([*required, RUN_COLUMN])), optional, layout.types)
            # `design: out/design.txt` may itself fit `files: out/*.txt`.
            files = [f for f in files if f.pattern is None or str(f.path) != design.label]
        tables = [table for file in files for table in self._file(file, source, own)]
        if not tables:
            raise InputError(f"{listing(source.files)}: nothing that fits has any rows")
        table = stack(tables, listing(source.files, most=3))
        if design is not None:
            table = from_design(table, design)
        return multiplied(table, source.multiply)

    def _design(self, source: TableSpec, layout: Layout) -> Table:
        """Read the table of the runs' settings, with whichever columns it has but the outputs."""
        [design] = as_mappings(source.design)
        if isinstance(source.design, str):
            titles = {k: v for k, v in source.columns.items() if isinstance(v, str)}
            design = design.model_copy(update={"columns": titles})
        own = [*layout.types.outputs, *self.axis, *source.constants]
        own += [name for name, title in source.columns.items() if isinstance(title, int)]
        wanted = [name for name in (*layout.required, *layout.optional) if name not in own]
        columns = list(dict.fromkeys([*wanted, RUN_COLUMN]))
        return self.read([design], Layout([], columns, layout.types))

    def _file(self, file: Found, source: TableSpec, layout: Layout) -> Iterator[Table]:
        required, optional, types = layout
        names = (*required, *optional)
        by_fold = {fold(name, name in types.twins): name for name in names}
        for sheets, named in _parts(file, source, layout):
            given = source.constants | {
                by_fold[key]: named[n]
                for n in named
                if (key := fold(n, n in types.twins)) in by_fold
            }
            if file.pattern and not any(sheet.rows or sheet.fault for sheet in sheets):
                yield Table.empty(sheets[0].label, f"{sheets[0].label}: empty, so left out.")
                continue
            needed = [name for name in required if name not in given]
            if required and not needed:
                raise InputError(f"{file.path}: no column is left to read from the file itself")
            possible = [*optional, *(name for name in required if name in given)]
            table = table_in(sheets, needed, possible, types, source.columns)
            if (file.pattern or named) and not len(table.rows):
                table = replace(
                    table, notes=(*table.notes, f"{table.label}: no rows, so left out.")
                )
            self._count(table)
            yield with_values(table, given, types)

    def _count(self, table: Table) -> None:
        self._rows += len(table.rows)
        if self._rows > MAX_TABLE_ROWS:
            raise SizeError(
                f"{table.label} takes `{self.key}` past the limit of {MAX_TABLE_ROWS:,} rows. "
                "Keep fewer files, or fewer points of each curve."
            )


def _parts(
    file: Found, source: TableSpec, layout: Layout
) -> Iterator[tuple[list[Sheet], Mapping[str, Any]]]:
    """The file, or each sheet that fits, with the values that their names give."""
    required, optional, types = layout
    numeric = {fold(name) for name in (*required, *optional) if types.is_numeric(name)}
    named = values_in(file.name, file.pattern, numeric, str(file.path)) if file.pattern else {}
    assert named is not None
    words = [*required, *optional, *map(str, source.columns.values()), *types.level_names]
    if file.sheet is None or not is_pattern(file.sheet):
        yield read_sheets(file.path, words, file.sheet), named
        return
    sheets, fitting = read_sheets(file.path, words), 0
    for sheet in sheets:
        values = values_in(sheet.name or "", file.sheet, numeric, sheet.label)
        if values is not None and sheet.name is not None and (sheet.rows or sheet.fault):
            fitting += 1
            yield [sheet], named | values
    if not fitting:
        there = listing(sheet.name for sheet in sheets if sheet.name) or "none"
        raise InputError(
            f"{file.path}: no sheet with rows fits {file.sheet!r} (its sheets: {there})"
        )
