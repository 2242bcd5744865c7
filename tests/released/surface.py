"""The names that programs and files may rely on. Run as a script, it prints them as JSON."""

import dataclasses
import inspect
import json
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

import kohdesign
from kohdesign.cli.commands import app
from kohdesign.evaluation.modes import MODES
from kohdesign.pipeline.config import MODELS, Config
from kohdesign.study.schema import catalogue
from kohdesign.study.schema.spec import StudySpec


def keys(annotation, path, within=()):
    """Every key below a section, and every word that a key may be set to."""
    if annotation in within:  # a section that may hold its own kind
        return
    if get_origin(annotation) is Literal:
        yield from (f"{path}={word}" for word in get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"{path}.{name}"
            yield from keys(field.annotation, f"{path}.{name}", (*within, annotation))
    else:
        for part in get_args(annotation):
            yield from keys(part, path, within)


def arguments(function, path):
    """By name, and by position where they have one."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{path}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{path}({place}: {each.name})"
        if each.default is not each.empty:
            yield f"{path}({each.name}={each.default!r})"


def python():
    for name in kohdesign.__all__:
        yield name
        value = getattr(kohdesign, name)
        if inspect.isfunction(value):
            yield from arguments(value, name)
        elif inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
        elif inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            yield from (f"{name}.{field.name}" for field in fields)
            for member, what in inspect.getmembers(value):
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(what):
                        yield from arguments(what, f"{name}.{member}")


def commands():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        yield f"kohdesign {name}".strip()
        for parameter in command.params:
            yield from (f"{name} {flag}".strip() for flag in parameter.opts if flag[0] == "-")


def surface():
    words = [*catalogue.CRITERIA, *catalogue.KERNELS, *catalogue.ESTIMATORS, *MODES]
    found = {
        "python": python(),
        "commands": commands(),
        "study_keys": keys(StudySpec, "study"),
        "config_keys": keys(Config, "config"),
        "words": [*words, *MODELS],
    }
    return {kind: sorted(set(names)) for kind, names in found.items()}


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
