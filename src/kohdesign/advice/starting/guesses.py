"""The settings of a study, guessed from a table of runs and one of measurements."""

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

import numpy as np

from kohdesign.advice.starting.roles import Roles, Table
from kohdesign.base.arrays import Array
from kohdesign.base.names import fold, listing
from kohdesign.study.files.layouts import COST_COLUMN, EXPERIMENT_COLUMN, sd_column
from kohdesign.study.kinds import WIDE
from kohdesign.study.schema.rules import POSTERIOR_NAMES, RESULT_COLUMNS
from kohdesign.tables.labels import label_key
from kohdesign.tables.survey import Column

_MOST_INTEGERS = 30
_BATCHES = {"batch", "day", "date", "lot", "operator"}


def guess_settings(roles: Roles, runs: Table, field: Table) -> dict[str, Any]:
    """Guess every key of the study. `simulations` and `field` get `columns`, but no files."""
    used = [*roles.inputs, *filter(None, [roles.axis]), *roles.outputs]
    names = {name: _free_name(name, roles) for name in (*used, *roles.parameters)}

    def titles(table: Table) -> dict[str, Any]:
        sds = {fold(sd_column(name)): sd_column(name) for name in roles.outputs}
        wanted = names | {name: sds[fold(name)] for name in table if fold(name) in sds}
        found = {new: table[old].title for old, new in wanted.items() if old in table}
        return {"columns": {new: title for new, title in found.items() if fold(new) != fold(title)}}

    settings: dict[str, Any] = {
        "inputs": {names[name]: _input(runs[name], field[name]) for name in roles.inputs},
        "parameters": {names[name]: _prior(_numbers(runs[name])) for name in roles.parameters},
        "outputs": roles.outputs,
        "simulations": titles(runs),
        "field": titles(field),
    }
    if roles.axis:
        simulated, measured = _numbers(runs[roles.axis]), _numbers(field[roles.axis])
        ends = [max(simulated.min(), measured.min()), min(simulated.max(), measured.max())]
        settings["curve"] = {"along": names[roles.axis], "range": [float(end) for end in ends]}
    if roles.inputs:
        settings["candidates"] = {"grid": 20} if len(roles.inputs) == 1 else {"sobol": 200}
    return settings


def explain(settings: dict[str, Any], roles: Roles, runs: Table, field: Table) -> list[str]:
    """What was guessed, in sentences."""
    said = [f"Taken as measured: {listing(roles.outputs)}. If that is wrong, use --output."]
    if roles.axis:
        said.append(f"Each experiment is taken to give a whole curve along {roles.axis!r}.")
    if roles.inputs:
        said.append(f"Inputs, as both tables have them: {listing(settings['inputs'], 50)}.")
    for name, form in settings["inputs"].items():
        if "levels" in form:
            said.append(f"{name!r} is taken to have the levels {listing(form['levels'])}.")
        elif "integer" in form:
            said.append(f"{name!r} is taken to be a whole number.")
    if roles.parameters:
        said.append(
            f"Parameters, as only the runs have them: {listing(settings['parameters'], 50)}. Their "
            "priors span the runs. Delete any that is an output that you do not measure."
        )
    for name in (name for name in runs if name in field):
        units = [table[name].name_and_unit[1] for table in (runs, field)]
        if None not in units and units[0] != units[1]:
            said.append(
                f"{name!r} is in {units[0]} in the runs, but in {units[1]} in the measurements. "
                "Nothing was converted: add `multiply` to one table, and correct the ranges."
            )
    read = {fold(sd_column(name)) for name in roles.outputs} | {EXPERIMENT_COLUMN}
    spare = [name for name in field if name not in runs and fold(name) not in read]
    if ignored := [name for name in (*roles.ignored, *spare) if fold(name) not in read]:
        said.append(f"Not used: {listing(ignored, 50)}.")
    for name in spare:
        if fold(name) in _BATCHES:
            said.append(f"If rows with the same {name!r} share an offset, add `batch: {name}`.")
    if roles.inputs:
        said.append("The candidates fill the ranges. If some cannot be measured, list the rest.")
    else:
        said.append("There are no inputs, so the study can be calibrated, but not designed.")
    return said


def _free_name(name: str, roles: Roles) -> str:
    """Rename a column whose name the result files reserve, or cannot store."""
    if name in roles.parameters:
        storable = re.sub(r"^\W+|[/\x00-\x1f]", "_", name)
        return f"{storable} value" if name in POSTERIOR_NAMES else storable
    taken = name in RESULT_COLUMNS or fold(name) == COST_COLUMN
    return f"{name} value" if taken and name not in roles.outputs else name


def _numbers(*columns: Column) -> Array:
    values = np.concatenate([column.numbers for column in columns if column.numbers is not None])
    return values[np.isfinite(values)]


def _input(simulated: Column, measured: Column) -> Any:
    if simulated.numbers is None or measured.numbers is None:
        words = [word for word in (*simulated.words, *measured.words) if word]
        first = {label_key(word): word.lstrip("'") for word in reversed(words)}
        return {"levels": sorted(first.values(), key=label_key)}
    values = np.unique(_numbers(simulated, measured))
    # 10, 20, 30 are round values of a continuous input; 1, 2, 3 without a gap are counts.
    if 1 < len(values) <= _MOST_INTEGERS and values[0] % 1 == 0 and (np.diff(values) == 1).all():
        return {"integer": [int(values[0]), int(values[-1])]}
    return _round_ends(values)


def _prior(values: Array) -> dict[str, list[float]]:
    low, high = values.min(), values.max()
    crowded_low = low > 0 and np.median(values) < (np.sqrt(low * high) + (low + high) / 2) / 2
    return {"loguniform" if crowded_low and high >= WIDE * low else "uniform": _round_ends(values)}


def _round_ends(values: Array) -> list[float]:
    """The values' range, rounded outwards to about a hundredth of it, and never to zero."""
    low, high = float(values.min()), float(values.max())

    def rounded(end: float, direction: str) -> float:
        if end == 0 or low == high:
            return end
        digit = int(min(np.floor(np.log10(high - low)) - 2, np.floor(np.log10(abs(end))) - 1))
        return float(Decimal(repr(end)).scaleb(-digit).to_integral_value(direction).scaleb(digit))

    return [rounded(low, ROUND_FLOOR), rounded(high, ROUND_CEILING)]
