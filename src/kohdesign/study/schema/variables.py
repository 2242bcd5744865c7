"""The `inputs` and `outputs` keys as people write them, and as the library holds them."""

# ruff: noqa: RUF012 (pydantic copies each default)

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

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
    step: float | None = None  # counted from the low end
    observed: bool = False  # recorded with each measurement, but never chosen
    unit: Label | None = None

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in get_args(InputKind) if getattr(self, kind) is not None]

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.kinds) != 1:
            found = " and ".join(self.kinds) or "none"
            raise ValueError(f"give exactly one of linear, log, integer, levels; found {found}")
        return self


class OutputSpec(Section):
    transform: Literal["auto", "none", "log", "logit"] = "auto"  # logit needs both bounds
    bounds: tuple[float | None, float | None] = (None, None)


class OutputForm(OutputSpec):
    """An output as it is written: its scale, and a unit that only labels it."""

    unit: Label | None = None


class Variables(Section):
    inputs: dict[
        str, Annotated[Annotated[Range, SINGLE] | Annotated[InputSpec, MAPPING], BY_SHAPE]
    ] = {}
    outputs: Annotated[
        Annotated[list[str], SINGLE] | Annotated[dict[str, OutputForm | None], MAPPING], BY_SHAPE
    ] = []


def split_forms(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The same settings with plain ranges and names, and their kinds and scales beside them."""
    written = Variables.model_validate({key: settings.get(key) for key in Variables.model_fields})
    ranges: dict[str, Any] = dict(written.inputs)
    kinds, levels = dict(settings.get("input_kinds") or {}), dict(settings.get("levels") or {})
    forms = {name: form for name, form in written.inputs.items() if isinstance(form, InputSpec)}
    for name, form in forms.items():
        kinds[name], ranges[name] = form.kinds[0], getattr(form, form.kinds[0])
        if form.levels is not None:
            levels[name], ranges[name] = form.levels, (0, max(len(form.levels) - 1, 0))
    split = {
        **settings,
        "inputs": ranges,
        "input_kinds": kinds,
        "levels": levels,
        "steps": {name: form.step for name, form in forms.items() if form.step is not None},
        "observed": [name for name, form in forms.items() if form.observed],
        "units": {name: form.unit for name, form in forms.items() if form.unit},
    }
    if isinstance(written.outputs, dict):
        stated = {name: form for name, form in written.outputs.items() if form}
        scales = {k: OutputSpec(**form.model_dump(exclude={"unit"})) for k, form in stated.items()}
        split["output_scales"] = {k: scale for k, scale in scales.items() if scale != OutputSpec()}
        split["outputs"] = list(written.outputs)
        split["units"] |= {name: form.unit for name, form in stated.items() if form.unit}
    return split


def outputs_by_name(outputs: str | list[Any]) -> dict[str, Any]:
    """The outputs as a mapping, from `a, b` or a list of names and `name: {…}` entries."""
    entries = [name.strip() for name in outputs.split(",")] if isinstance(outputs, str) else outputs
    mappings = [entry if isinstance(entry, Mapping) else {str(entry): {}} for entry in entries]
    return {name: form for entry in mappings for name, form in entry.items()}
