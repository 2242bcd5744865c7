"""A study file's YAML as plain Python values."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import yaml

from kohdesign.base.errors import InputError
from kohdesign.study.schema.spec import Prior
from kohdesign.study.schema.variables import outputs_by_name
from kohdesign.tables.text import decode_unicode, read_bytes

_TAG = "tag:yaml.org,2002:"
_PLAIN_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]*",
    "float": r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}

# Keys of which a section takes one: an override that gives one displaces the others.
_ALTERNATIVES = (
    {"grid", "midpoints", "sobol"},
    {"function", "table"},
    {"function", "formula", "command"},
    {"simulations", "simulator"},
    {"linear", "log", "integer", "levels"},
)
_GENERATED = {"grid", "midpoints", "sobol", "maximin"}
_BY_NAME = ("inputs", "parameters", "outputs", "columns", "constants", "multiply", "options")


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars. By PyYAML's own, 1e-3 is text, 010 is eight and a name `on` is true."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.tag == f"{_TAG}merge":
                continue
            if key.value in lines:
                problem = f"the key {key.value!r} is already given in line {lines[key.value]}"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[key.value] = key.start_mark.line + 1
            key.tag = f"{_TAG}str"
        for command in _values_of("command", *_values_of("simulator", node)):
            if isinstance(command, yaml.SequenceNode):
                command.value = list(map(_as_typed, command.value))
        return node


def _values_of(name: str, *nodes: yaml.Node) -> list[yaml.Node]:
    """The values of the key `name` in the mappings, and in those that `<<` merges into them."""
    found = []
    for key, value in (pair for n in nodes if isinstance(n, yaml.MappingNode) for pair in n.value):
        if key.tag == f"{_TAG}merge":
            found += _values_of(
                name, *(value.value if isinstance(value.value, list) else ()), value
            )
        elif key.value == name:
            found.append(value)
    return found


def _as_typed(node: yaml.Node) -> yaml.Node:
    """A command's word stays text, or 3.10 would reach the program as 3.1, and 007 as 7."""
    return yaml.ScalarNode(f"{_TAG}str", node.value) if isinstance(node, yaml.ScalarNode) else node


for _kind, _pattern in _PLAIN_SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor(f"{_TAG}int", lambda _, node: int(node.value.replace("_", "")))


def read_document(path: Path) -> dict[str, Any]:
    content = read_bytes(path)
    text = decode_unicode(content) or content.decode("utf-8-sig", errors="replace")
    # Text copied from a web page brings no-break spaces; editors leave tabs at line ends.
    text = re.sub(r"(?m)[ \t\r]+$", "", text.replace("\u00a0", " "))
    text = re.sub(r"(?<=\S)[ \t]*\t", " ", text)
    try:
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(path, text, error)) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: not a YAML text file ({str(error).splitlines()[0]})") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected keys such as `inputs:`, `outputs:` and `candidates:`")
    # An unknown code page is harmless in comments, and would garble a name.
    if "\ufffd" in str(document):
        raise InputError(f"{path}: has accented or non-Latin names, but is not saved as UTF-8")
    return document


def _explain(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    if mark is None:
        return f"{path}: {error}"
    problem = error.problem
    if text[mark.index : mark.index + 1] == "\t":
        problem = "indent with spaces, not tabs"
    elif error.context and error.context_mark:
        problem = f"{problem} ({error.context} from line {error.context_mark.line + 1})"
    return f"{path}, line {mark.line + 1}, column {mark.column + 1}: {problem}"


def merge(
    settings: Mapping[str, Any], overrides: Mapping[str, Any], path: tuple[str, ...] = ()
) -> dict[str, Any]:
    """`overrides` laid over `settings` at every depth. None removes a key."""
    given = {key for key, value in overrides.items() if value is not None}
    groups = () if path and path[-1] in _BY_NAME else _ALTERNATIVES
    displaced = {key for group in groups if group & given for key in group - given}
    merged = {key: value for key, value in settings.items() if key not in displaced}
    for key, value in overrides.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, Mapping):
            old = merged.get(key)
            if key == "outputs" and isinstance(old, list | str):
                old = outputs_by_name(old)
            if (
                not isinstance(old, Mapping)
                or _is_prior(old)
                or _is_prior(value)
                or _switches(old, value)
            ):
                old = {}
            merged[key] = merge(old, value, (*path, key))
        else:
            merged[key] = value
    return merged


def _switches(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """Whether a table's mapping takes the place of generated points, or the reverse."""
    return any(
        "files" in one and _GENERATED & set(other) for one, other in ((old, new), (new, old))
    )


def _is_prior(value: Mapping[str, Any]) -> bool:
    return bool(value) and set(value) <= set(Prior.model_fields)
