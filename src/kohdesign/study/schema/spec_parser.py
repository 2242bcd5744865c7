"""From settings as people write them to a checked `StudySpec`."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, get_args

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.study.files.layouts import TABLE_KEYS
from kohdesign.study.points.options import unmet
from kohdesign.study.schema.rules import broken_rules
from kohdesign.study.schema.section import Problem, Section
from kohdesign.study.schema.spec import MAX_SEED, StudySpec
from kohdesign.study.schema.table_spec import TableSpec
from kohdesign.study.schema.variables import InputSpec, OutputForm, Variables, outputs_by_name

FUNCTION_KEYS = ("simulator.function", "truth.function", "data.prepare")

_INTERNAL = [key for key, field in StudySpec.model_fields.items() if field.exclude]
_COUNTED = ("grid", "midpoints", "sobol", "maximin")
_PAIR = "two numbers in brackets, such as [0, 1]"
_LEVELS_HINT = "write categories as {levels: [a, b]}"
_EXPECTED = {
    "float_parsing": "a number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list in brackets",
    "tuple_type": _PAIR,
    "too_long": _PAIR,
    "dict_type": "`name: value` entries",
}


def parse_settings(settings: Mapping[str, Any], origin: str) -> tuple[StudySpec, dict[str, Any]]:
    """The spec, and by dotted key the tables and functions that were given as Python objects."""
    objects: dict[str, Any] = {}
    plain = _plain(_expand_shorthands(settings), "", objects)
    if internal := [key for key in plain if key in _INTERNAL]:
        raise InputError(f"{origin}: {unknown('key', internal[0], _keys_at([]))}")
    try:
        spec = StudySpec.model_validate(plain)
    except ValidationError as error:
        problems = [_explain(details) for details in error.errors()]
        # A misspelt key is also a missing one; the misspelling says more.
        misspelt = {d["loc"][:-1] for d in error.errors() if d["type"] == "extra_forbidden"}
        problems = [
            problem
            for problem, details in zip(problems, error.errors(), strict=True)
            if details["type"] != "missing" or details["loc"][:-1] not in misspelt
        ]
    else:
        problems = list(_booleans(plain, spec.model_dump(), "")) or list(broken_rules(spec))
        if not problems and (why := unmet(spec)):
            problems = [("constraints", why)]
    if problems:
        lines = (f"{origin}: {key}: {why}" if key else f"{origin}: {why}" for key, why in problems)
        raise InputError("\n".join(dict.fromkeys(lines)))
    return spec, objects


def _expand_shorthands(settings: Mapping[str, Any]) -> dict[str, Any]:
    expanded = dict(settings)
    if isinstance(expanded.get("outputs"), str):
        expanded["outputs"] = [name.strip() for name in expanded["outputs"].split(",")]
    outputs = expanded.get("outputs")
    if isinstance(outputs, list) and any(isinstance(entry, Mapping) for entry in outputs):
        expanded["outputs"] = outputs_by_name(outputs)
    if isinstance(expanded.get("constraints"), str):
        expanded["constraints"] = [expanded["constraints"]]
    simulator, truth = expanded.get("simulator"), expanded.get("truth")
    if isinstance(simulator, str) or callable(simulator):
        expanded["simulator"] = {"function": simulator}
    if isinstance(truth, Mapping) and "files" in truth:
        expanded["truth"] = {"table": truth}
    elif truth is not None and not isinstance(truth, Mapping | Section):
        is_function = callable(truth) or (isinstance(truth, str) and ".py" in truth)
        expanded["truth"] = {"function" if is_function else "table": truth}
    return expanded


def _plain(value: Any, key: str, objects: dict[str, Any]) -> Any:
    """A copy in YAML's types. Tables and functions go to `objects` and leave a placeholder."""
    if key == "simulator.options":
        return value
    if isinstance(value, Section):
        value = value.model_dump()
    if isinstance(value, Mapping):
        return {k: _plain(v, f"{key}.{k}".lstrip("."), objects) for k, v in value.items()}
    if isinstance(value, PurePath):
        return str(value)
    if key in FUNCTION_KEYS and callable(value):
        objects[key] = value
        return f"<function {getattr(value, '__name__', type(value).__name__)}>"
    if isinstance(value, np.generic):
        return value.item()
    if key in TABLE_KEYS and hasattr(value, "__len__") and not _names_files(value):
        objects[key] = value
        return f"<{type(value).__name__}>"
    if isinstance(value, list | tuple) or hasattr(value, "tolist"):
        return [_plain(item, key, objects) for item in value]
    return value


def _names_files(value: Any) -> bool:
    if isinstance(value, list | tuple) and value:
        return all(isinstance(entry, str | PurePath | Mapping | Section) for entry in value)
    return isinstance(value, str)


def _explain(error: ErrorDetails) -> Problem:
    """Reword one of pydantic's errors as the dotted key and a plain cause."""
    path = [part for part in error["loc"] if isinstance(part, str) and not part.startswith("<")]
    kind, key, given = error["type"], ".".join(path), error["input"]
    if kind == "extra_forbidden":
        of_table = {"<table>", "<stack>"} & set(error["loc"])
        keys = TableSpec.model_fields if of_table else _keys_at(path[:-1])
        return ".".join(path[:-1]), unknown("key", path[-1], keys)
    if kind == "missing" and isinstance(error["loc"][-1], str):
        return ".".join(path[:-1]), f"the key {path[-1]!r} is missing"
    if kind == "value_error":
        return key, str(error["ctx"]["error"])
    if kind == "less_than_equal" and key == "seed":
        return key, f"{given} is too large to be stored with the results; the most is {MAX_SEED}"
    if kind == "missing":
        expected = _PAIR
    elif path[:1] == ["inputs"] and len(path) == 2 and _are_words(given):
        expected = "a number" if isinstance(given, str) and kind != "tuple_type" else _PAIR
        return key, f"expected {expected}, but found {given!r}; {_LEVELS_HINT}"
    elif kind == "model_type":
        expected = f"`key: value` entries with the keys {', '.join(_keys_at(path))}"
    elif kind == "string_type" and key in TABLE_KEYS:
        forms = [f"{{{form}: n}}" for form in _keys_at(path) if form in _COUNTED]
        expected = " or ".join(["a table's file name", *forms, "{files: …}"])
    else:
        expected = _EXPECTED.get(kind) or error["msg"].removeprefix("Input should be ")
    return key, f"expected {expected}, but found {'nothing' if given is None else repr(given)}"


def _are_words(given: Any) -> bool:
    return any(isinstance(item, str) for item in (given if isinstance(given, list) else [given]))


def _keys_at(path: list[str]) -> list[str]:
    if len(path) > 1 and path[0] in Variables.model_fields:
        return list((InputSpec if path[0] == "inputs" else OutputForm).model_fields)
    section: type[Section] | None = StudySpec
    for key in path:
        # Any other key is one of the user's names, which leads to the same section.
        if section and key in section.model_fields:
            section = _section_in(section.model_fields[key].annotation)
    return [k for k, field in section.model_fields.items() if not field.exclude] if section else []


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _booleans(given: Any, parsed: Any, key: str) -> Iterator[Problem]:
    """Find each `true` that was taken as the number 1, and each `false` taken as 0."""
    if isinstance(given, bool) and not isinstance(parsed, bool | str | None):
        yield key, f"expected a number, but found {str(given).lower()}"
    elif isinstance(given, dict) and isinstance(parsed, dict):
        for name, value in given.items():
            yield from _booleans(value, parsed.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(given, list) and isinstance(parsed, list | tuple):
        for value, result in zip(given, parsed, strict=True):
            yield from _booleans(value, result, key)
