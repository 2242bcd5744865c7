"""The study file that `kohdesign init` writes from a table of runs and one of measurements."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kohdesign.advice.starting.guesses import explain, guess_settings
from kohdesign.advice.starting.roles import by_name, guess_roles
from kohdesign.base.errors import InputError
from kohdesign.study.load import build_study
from kohdesign.tables.survey import survey

_COMMENTS = {
    "inputs": "What you set: [low, high], {log: [..]}, {integer: [..]} or {levels: [..]}.",
    "parameters": "The simulator's unknowns. Narrow a prior, or use {normal: [mean, sd]}.",
    "curve": "One experiment gives a whole curve along this column.",
    "outputs": "What is measured. For bounds, write {name: {bounds: [0, 100]}}.",
    "simulations": "The simulator's runs.",
    "field": "The measurements. Add new rows there; one with empty outputs is pending.",
    "candidates": "What can be measured next: {grid: n}, {sobol: n} or a table of the inputs.",
}
_BARE_WORD = re.compile(r"(?!(?:null|true|false)$)[^\W\d][\w./-]*", re.IGNORECASE)


def write_study(
    folder: Path, runs: Path, field: Path, output: str | Sequence[str] | None = None
) -> tuple[list[Path], list[str]]:
    """Write a study file for two tables, and return its path and sentences on what was guessed.

    `output` names the outputs, as a list or separated by commas. The tables stay where they are.
    """
    path = folder / "study.yaml"
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Nothing was written; choose another folder.")
    tables = by_name(survey(runs), survey(field))
    if not len(next(iter(tables[0].values())).words):
        raise InputError(f"{runs}: there are no rows below the header")
    given = [output] if isinstance(output, str) else output or []
    wanted = [n for entry in given for n in ([entry] if entry in tables[0] else entry.split(","))]
    roles = guess_roles(*tables, wanted)
    settings = guess_settings(roles, *tables)

    def with_files(relative: bool) -> dict[str, Any]:
        sources = {}
        for key, file in (("simulations", runs), ("field", field)):
            name = _relative(file, folder) if relative else str(file)
            sources[key] = {"files": name, **settings[key]} if settings[key]["columns"] else name
        return settings | sources

    notes = build_study(with_files(False), origin="The study that the tables suggest").notes
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(_text(with_files(True)))
    except OSError as error:
        raise InputError(f"The study cannot go in {folder}: {error.strerror}.") from error
    return [path], [*explain(settings, roles, *tables), *notes]


def _relative(file: Path, folder: Path) -> str:
    whole = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return whole.as_posix()


def _text(settings: dict[str, Any]) -> str:
    lines = ["# Guessed from two tables. Check each entry, then run `kohdesign check study.yaml`."]
    for key, comment in _COMMENTS.items():
        if not (value := settings.get(key)):
            continue
        lines += ["", f"# {comment}"]
        if isinstance(value, dict) and key not in ("curve", "candidates"):
            lines += [f"{key}:", *(f"  {_flow(k)}: {_flow(v)}" for k, v in value.items())]
        else:
            lines.append(f"{key}: {_flow(value)}")
    return "\n".join(lines) + "\n"


def _flow(value: Any) -> str:
    """A value as one line of YAML. PyYAML would leave the text 1e3 bare, to be read as a number."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return value if _BARE_WORD.fullmatch(value) else json.dumps(value, ensure_ascii=False)
    return repr(value).removesuffix(".0")
