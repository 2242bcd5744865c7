"""The `inputs` and `outputs` keys as people write them, and as the library holds them."""

# ruff: noqa: RUF012 (pydantic copies each default)

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from kohdesign.study.schema.section import Section
from kohdesign.tables.labels import as_label

Range = tuple[float, float]
InputKind = Literal["linear", "log", "integer", "levels"]


# A value's shape picks its one branch of a union, so that a mistake gives one message.
def shape_of(value: Any) -> str:
    return "<mapping>" if isinstance(value, Mapping | Section) else "<single>"


SINGLE, MAPPING, BY_SHAPE = Tag("<single>"), Tag("<mapping>"), Discriminator(shape_of)
Label = Annotated[str, BeforeValidator(lambda v: as_label(v) if isinstance(v, int | float) else v)]


class InputSpec(Section):
    linear: Range | None = None
    log: Range | None = None
    integer: Range | None = None
    levels: list[Label] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(given := [kind for kind, value in self if value is not None]) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"give exactly one of linear, log, integer, levels; found {found}")
        return self


class OutputSpec(Section):
    transform: Literal["auto", "none", "log", "logit"] = "auto"  # logit needs both bounds
    bounds: tuple[float | None, float | None] = (None, None)


class Variables(Section):
    inputs: dict[
        str, Annotated[Annotated[Range, SINGLE] | Annotated[InputSpec, MAPPING], BY_SHAPE]
    ] = {}
    outputs: Annotated[
        Annotated[list[str], SINGLE] | Annotated[dict[str, OutputSpec | None], MAPPING], BY_SHAPE
    ] = []


def split_forms(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The same settings with plain ranges and names, and their kinds and scales beside them."""
    written = Variables.model_validate({key: settings.get(key) for key in Variables.model_fields})
    ranges: dict[str, Any] = dict(written.inputs)
    kinds, levels = dict(settings.get("input_kinds") or {}), dict(settings.get("levels") or {})
    for name, form in written.inputs.items():
        if isinstance(form, InputSpec):
            kinds[name], ranges[name] = next(pair for pair in form if pair[1] is not None)
            if form.levels is not None:
                levels[name], ranges[name] = form.levels, (0, max(len(form.levels) - 1, 0))
    split = {**settings, "inputs": ranges, "input_kinds": kinds, "levels": levels}
    if isinstance(written.outputs, dict):
        scales = {k: v for k, v in written.outputs.items() if v not in (None, OutputSpec())}
        split |= {"outputs": list(written.outputs), "output_scales": scales}
    return split


def outputs_by_name(outputs: str | list[Any]) -> dict[str, Any]:
    """The outputs as a mapping, from `a, b` or a list of names and `name: {…}` entries."""
    entries = [name.strip() for name in outputs.split(",")] if isinstance(outputs, str) else outputs
    mappings = [entry if isinstance(entry, Mapping) else {str(entry): {}} for entry in entries]
    return {name: form for entry in mappings for name, form in entry.items()}
