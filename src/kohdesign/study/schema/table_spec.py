"""Where a table comes from: a file name, a mapping, or a list of either."""

# ruff: noqa: RUF012 (pydantic copies each default)

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Tag, field_validator

from kohdesign.base.names import nearest
from kohdesign.study.schema.section import Section
from kohdesign.study.schema.variables import BY_SHAPE, MAPPING, SINGLE

RUN_COLUMN = "run"  # a run's row in the design


class TableSpec(Section):
    files: Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
    columns: dict[str, Any] = {}  # a title, a position from 1, or for a label several of these
    constants: dict[str, Any] = {}
    multiply: dict[str, float] = {}
    design: "OneSource | None" = None

    @field_validator("columns", mode="before")
    @classmethod
    def _in_order(cls, given: Any) -> Any:
        if not isinstance(given, list):
            return given
        return {str(name): index for index, name in enumerate(given, 1) if name is not None}


OneSource = Annotated[Annotated[str, SINGLE] | Annotated[TableSpec, MAPPING], BY_SHAPE]
TableSpec.model_rebuild()
TABLE, STACK = Tag("<table>"), Tag("<stack>")


def source_or(rivals: Collection[str]) -> Discriminator:
    """Tell a table's mapping from one with the keys `rivals`, even if a key is misspelt."""
    known = [*rivals, *TableSpec.model_fields]

    def shape(value: Any) -> str:
        if isinstance(value, list):
            return "<stack>"
        if isinstance(value, Section):
            return "<table>" if isinstance(value, TableSpec) else "<mapping>"
        if not isinstance(value, Mapping):
            return "<single>"
        if not rivals:
            return "<table>"
        meant = [nearest(str(key), known) for key in value] or known[:1]
        return "<table>" if all(key in TableSpec.model_fields for key in meant) else "<mapping>"

    return Discriminator(shape)


Source = Annotated[
    Annotated[str, SINGLE] | Annotated[TableSpec, TABLE] | Annotated[list[OneSource], STACK],
    source_or([]),
]


def as_mappings(source: object) -> list[TableSpec]:
    """A table's source as a list of mappings; empty if the value names no table."""
    if isinstance(source, list):
        return [each for entry in source for each in as_mappings(entry)]
    if isinstance(source, str):
        return [TableSpec(files=[source])]
    return [source] if isinstance(source, TableSpec) else []
