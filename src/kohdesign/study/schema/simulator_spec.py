"""The `simulator` key of a study file."""

# ruff: noqa: RUF012 (pydantic copies each default)

import os
import shlex
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator
from pydantic_core import PydanticCustomError

from kohdesign.study.schema.section import Section
from kohdesign.study.schema.variables import BY_SHAPE, MAPPING, SINGLE

_SHELL_WORDS = ("|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&")


class ResultSpec(Section):
    """The keys of a table's mapping that mean something for one run's result."""

    files: str | None = None  # in the run's folder; None: standard output
    columns: dict[str, Any] = {}  # a title, or a position from 1
    multiply: dict[str, float] = {}


class SimulatorSpec(Section):
    """Exactly one of `function`, `formula` and `command`."""

    function: str | None = None
    formula: (  # of the one output, or by output
        Annotated[Annotated[str, SINGLE] | Annotated[dict[str, str], MAPPING], BY_SHAPE] | None
    ) = None
    command: list[str] | None = None
    runs: int = Field(60, ge=2)
    grid: list[str] = []  # inputs that are equally spaced over the runs, ends included
    options: dict[str, Any] = {}  # further keywords of the function, or a formula's constants
    emulate: bool | Literal["auto"] = "auto"  # false: the model calls the function itself
    vectorized: bool | None = None  # false: one call for each run; None: a test finds out
    templates: list[str] = []  # files that are filled in, and copied into each run's folder
    result: Annotated[Annotated[str, SINGLE] | Annotated[ResultSpec, MAPPING], BY_SHAPE] | None = (
        None
    )
    timeout: float | None = Field(None, gt=0)  # seconds for each run

    @property
    def result_spec(self) -> ResultSpec:
        return self.result if isinstance(self.result, ResultSpec) else ResultSpec(files=self.result)

    @field_validator("command", mode="before")
    @classmethod
    def _as_words(cls, given: Any) -> Any:
        if isinstance(given, str):
            return _split(given)
        if not isinstance(given, list):
            return given
        if any(type(word) not in (str, int, float) for word in given):
            raise PydanticCustomError("word", 'each word in quotation marks, as in "{load}"')
        return [str(word) for word in given]

    @field_validator("emulate", mode="wrap")
    @classmethod
    def _as_switch(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(given)
        except ValidationError:
            raise PydanticCustomError("word", "true, false or auto") from None

    @field_validator("templates", mode="before")
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given


def _split(command: str) -> list[str]:
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError:
        raise PydanticCustomError("word", "every quotation mark to be closed") from None
    if any(word in _SHELL_WORDS for word in command.split() if word in words):
        raise PydanticCustomError(
            "word", "a program and its arguments (no shell is used: put |, > or && in a script)"
        )
    return words
