"""What the mappings that describe a study's tables must satisfy."""

from collections.abc import Iterator
from typing import Any

from kohdesign.base.names import unknown
from kohdesign.study.files.layouts import TABLE_KEYS, Layout, layout_of
from kohdesign.study.schema.section import Problem
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.table_spec import RUN_COLUMN, TableSpec, as_mappings
from kohdesign.tables.patterns import names_in


def table_problems(spec: StudySpec) -> Iterator[Problem]:
    for key in TABLE_KEYS:
        for source in as_mappings(spec.at(key)):
            yield from _source(key, source, layout_of(key, spec))
            for design in as_mappings(source.design):
                yield from _source(f"{key}.design", design, layout_of(key, spec))
                if design.design is not None:
                    yield f"{key}.design", "a design cannot have a design of its own"


def _source(key: str, source: TableSpec, layout: Layout) -> Iterator[Problem]:
    known = [*layout.required, *layout.optional, RUN_COLUMN]
    if not source.files:
        yield f"{key}.files", "the list is empty"
    for part in ("columns", "constants", "multiply"):
        for name in getattr(source, part):
            if name not in known:
                hint = (
                    "; the study's name comes first, then the file's" if part == "columns" else ""
                )
                yield f"{key}.{part}", unknown("column", name, known) + hint
    for name, title in source.columns.items():
        several = isinstance(title, list) and name in layout.types.labels
        if not all(map(_is_title, title if several and title else [title])):
            yield f"{key}.columns.{name}", f"expected a title or a position from 1, not {title!r}"
    named = {name for pattern in source.files for name in names_in(pattern)}
    for name, value in source.constants.items():
        if name in named or name in source.columns:
            yield f"{key}.constants.{name}", "this is also given by `files` or `columns`"
        if isinstance(value, list | dict) or value is None:
            yield f"{key}.constants.{name}", f"expected one value, but found {value!r}"
    for name, factor in source.multiply.items():
        if factor == 0:
            yield f"{key}.multiply.{name}", "the factor cannot be zero"
        if not layout.types.is_numeric(name):
            yield f"{key}.multiply.{name}", "only numbers can be multiplied"
        if name in source.constants:
            yield f"{key}.multiply.{name}", "write the constant in the study's unit instead"


def _is_title(title: Any) -> bool:
    return bool(title.strip()) if isinstance(title, str) else type(title) is int and title >= 1
