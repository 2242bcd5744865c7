"""The keys of `config.yaml`, checked before any job starts."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

import re
from collections.abc import Collection, Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    model_validator,
)

from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.evaluation.modes import MODE_PATTERN, MODES, PAPER_CRITERIA
from kohdesign.inference.settings import Sampler
from kohdesign.study.schema.catalogue import CRITERIA, ESTIMATORS
from kohdesign.study.schema.section import Section
from kohdesign.study.schema.spec import MAX_SEED, DesignSpec
from kohdesign.study.schema.yaml_file import merge

MODELS = ("constant", "varying")
# Snakemake hands these on from --config as text.
_NULLS = ("null", "Null", "NULL", "~", "None")
_MOST_SEEDS = 10_000


def _as_list(value: Any) -> Any:
    """A list without repeats, from one name, names between commas, or a list."""
    if isinstance(value, str | int):
        value = [name for part in str(value).split(",") if (name := part.strip())]
    return list(dict.fromkeys(map(str, value))) if isinstance(value, list | tuple) else value


def _as_seeds(value: Any) -> Any:
    """A list of seeds, read as by `_as_list`, with 3-5 standing for 3, 4, 5."""
    if not isinstance(parts := _as_list(value), list):
        return parts
    seeds: list[str] = []
    for part in parts:
        if ends := re.fullmatch(r"(\d+)-(\d+)", part):
            if int(ends[1]) > int(ends[2]):
                raise ValueError(f"the range {part} is reversed")
            if int(ends[2]) - int(ends[1]) >= _MOST_SEEDS:
                raise ValueError(f"the range {part} has more than {_MOST_SEEDS:,} seeds")
            seeds += map(str, range(int(ends[1]), int(ends[2]) + 1))
        else:
            seeds.append(part)
    return _as_list([int(seed) if seed.isdecimal() else seed for seed in seeds])


def _with_nulls(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_nulls(each) for key, each in value.items()}
    return None if value in _NULLS else value


def _among(kind: str, known: Collection[str], name: str) -> str:
    if name not in known:
        raise ValueError(unknown(kind, name, known))
    return name


def _mode(name: str) -> str:
    if not re.fullmatch(MODE_PATTERN, name):
        known = unknown("mode", name, [*MODES, "batch4"])
        raise ValueError(f"{known}. A batch may have any size from 2")
    return name


def _partial_design(settings: dict[str, Any]) -> dict[str, Any]:
    """Check design settings, and keep only the keys given: the study's own stand for the rest."""
    _check_keys(settings, DesignSpec)
    return DesignSpec.model_validate(settings).model_dump(exclude_unset=True)


def _check_keys(values: Any, model: type[BaseModel]) -> Any:
    """Refuse an unknown key with the nearest known one, and true or false for a number."""
    for key, value in values.items() if isinstance(values, Mapping) else ():
        _among("key", model.model_fields, str(key))
        # pydantic would take true for 1.
        if isinstance(value, bool) and model.model_fields[key].annotation is not bool:
            raise ValueError(f"{key} is no switch, and cannot be {str(value).lower()}")
    return values


AsList = BeforeValidator(_as_list)
NotEmpty = Field(min_length=1)
Criterion = Annotated[str, AfterValidator(partial(_among, "criterion", CRITERIA))]
Mode = Annotated[str, AfterValidator(_mode)]
Model = Annotated[str, AfterValidator(partial(_among, "model", MODELS))]
Estimator = Annotated[str, AfterValidator(partial(_among, "estimator", ESTIMATORS))]
Seed = Annotated[int, Field(ge=0, le=MAX_SEED)]
Design = Annotated[dict[str, Any], AfterValidator(_partial_design)]


class ConfigSection(Section):
    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        return _check_keys(values, cls)


class LongerCampaigns(ConfigSection):
    """Campaigns of the first model that go on past `rounds`."""

    studies: Annotated[list[str], AsList] = []
    criteria: Annotated[list[Criterion], AsList] = []
    rounds: PositiveInt = 20


class Config(ConfigSection):
    """One preset with the keys that override it. docs/reference/pipeline.md explains each key."""

    preset: str = Field(pattern=r"^\w[\w.-]*$")
    study_files: dict[str, str] = {}
    data_dirs: Annotated[list[str], AsList] = []
    download: bool = True
    download_urls: dict[str, str] = {}

    studies: Annotated[list[str], AsList, NotEmpty]
    criteria: Annotated[list[Criterion], AsList, NotEmpty] = list(PAPER_CRITERIA)
    modes: Annotated[list[Mode], AsList, NotEmpty] = list(MODES)
    models: Annotated[list[Model], AsList, NotEmpty] = ["constant"]
    seeds: Annotated[list[Seed], BeforeValidator(_as_seeds), NotEmpty] = [0]
    sde_studies: Annotated[list[str], AsList] | None = None
    rounds: PositiveInt = 10
    longer: LongerCampaigns = LongerCampaigns()
    timings: Annotated[list[Estimator], AsList] = []
    densities: Annotated[list[str], AsList] = []
    replay: bool = False
    suggestions: PositiveInt = 3

    draws: int | None = Field(None, ge=16)
    sampler: Annotated[Sampler, BeforeValidator(partial(_check_keys, model=Sampler))] = Sampler()
    design: Design = {}
    criterion_design: dict[Criterion, Design] = {}

    fuse: bool = False
    threads: PositiveInt = 1
    memory_gb: PositiveFloat | None = None
    device: Literal["auto", "cpu", "cuda"] | None = None
    gpu: NonNegativeInt = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.gpu and self.device == "cpu":
            raise ValueError("gpu asks for a GPU that device: cpu would leave idle")
        if self.fuse and (self.timings or self.densities):
            raise ValueError("timings and densities need jobs of their own: set fuse to false")
        return self


def read_config(values: Mapping[str, Any]) -> Config:
    """The chosen preset, under the keys at the top level. `null` gives a key its default."""
    top = _with_nulls(values)
    if top.get("studies") is None:
        top.pop("studies", None)
    presets = top.pop("presets", None)
    if not isinstance(presets, Mapping) or not presets:
        raise InputError("Bad config: presets must map names to settings.")
    if (name := str(top.get("preset"))) not in presets:
        raise InputError(f"Bad config: {unknown('preset', name, presets)}.")
    if not isinstance(presets[name], Mapping):
        raise InputError(f"Bad config: the preset '{name}' must map keys to values.")
    values = merge(presets[name], top | {"preset": name})
    own, listed = values.get("study_files"), _as_list(values.get("studies") or [])
    if "studies" not in top and isinstance(own, Mapping) and isinstance(listed, list):
        values["studies"] = [*listed, *own]
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        raise InputError(f"Bad config: {'; '.join(map(_describe, error.errors()))}.") from None


def _describe(problem: Mapping[str, Any]) -> str:
    place = ".".join(part for part in problem["loc"] if isinstance(part, str) and part != "[key]")
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] not in ("value_error", "missing"):
        message += f", not {problem['input']!r}"
    return f"{place}: {message}" if place else message
