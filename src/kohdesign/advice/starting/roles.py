"""Which of two tables' columns are inputs, parameters, outputs and a curve's axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import case_twins, fold, listing, unknown
from kohdesign.study.files.layouts import EXPERIMENT_COLUMN, sd_column
from kohdesign.tables.survey import Column

_COUNTERS = {"run", "runid", "runno", "id", "index", "no", "nr", "case", "sample", "row"}
_USUAL_AXES = {"t", "time", "strain", "wavelength", "frequency", "position", "depth", "angle"}
_FEWEST_POSITIONS = 5
Table = dict[str, Column]  # by the name that the study gives the column


@dataclass(frozen=True)
class Roles:
    inputs: list[str]
    parameters: list[str]
    outputs: list[str]
    axis: str | None
    ignored: list[str]  # of the runs


def by_name(runs: Sequence[Column], field: Sequence[Column]) -> tuple[Table, Table]:
    """Key each table's columns by the runs' spelling, without units unless two would clash."""
    spelling: dict[str, str] = {}
    twins = case_twins(column.name_and_unit[0] for column in runs)

    def named(columns: Sequence[Column]) -> Table:
        bare = [fold(n, n in twins) for n in (column.name_and_unit[0] for column in columns)]
        names = [
            column.name_and_unit[0] if bare.count(folded) == 1 else column.title
            for column, folded in zip(columns, bare, strict=True)
        ]
        pairs = zip(names, columns, strict=True)
        return {spelling.setdefault(fold(n, n in twins), n): c for n, c in pairs}

    return named(runs), named(field)


def guess_roles(runs: Table, field: Table, wanted: Sequence[str]) -> Roles:
    ignored = [name for name in runs if _is_bookkeeping(name, runs[name], name in field)]
    shared = [name for name in runs if name in field and name not in ignored]
    parameters = [name for name in runs if name not in field and name not in ignored]
    numeric = [n for n in shared if runs[n].numbers is not None and field[n].numbers is not None]
    if not numeric:
        raise InputError(
            "The two tables share no column of numbers, so nothing that is measured is simulated. "
            f"The runs have {listing(runs)}; the measurements have {listing(field)}."
        )
    outputs = list(dict.fromkeys(_find(name, numeric, runs) for name in wanted))
    axis, varying = _curve(runs, field, parameters, [n for n in shared if n not in outputs])
    if axis and not outputs:
        outputs = varying
    outputs = outputs or _outputs(runs, field, numeric, parameters)
    inputs = [name for name in shared if name not in outputs and name != axis]
    return Roles(inputs, parameters, outputs, axis, ignored)


def _is_bookkeeping(name: str, column: Column, shared: bool) -> bool:
    if fold(name) == EXPERIMENT_COLUMN:
        return True
    distinct = len(set(column.words))
    if column.numbers is None:
        return not shared or distinct == len(column.words) > 2 * _FEWEST_POSITIONS
    steps = np.diff(column.numbers)
    counts = np.isin(steps, (0, 1)).all() and fold(name).strip("#.") in _COUNTERS
    return bool(counts) or (distinct == 1 and not shared)


def _find(name: str, numeric: Sequence[str], runs: Table) -> str:
    for known in numeric:
        if fold(name) in (fold(known), fold(runs[known].title)):
            return known
    raise InputError(f"--output must be in both tables: {unknown('column', name, numeric)}")


def _outputs(runs: Table, field: Table, numeric: list[str], parameters: list[str]) -> list[str]:
    """Guess the outputs: they end the table of runs, or have an sd, gaps or censored values."""
    order = list(runs)
    after = order[order.index(parameters[-1]) :] if parameters else order
    last = [name for name in numeric if name in after]
    with_sd = {fold(name) for name in field}
    measured = [
        name
        for name in numeric
        if fold(sd_column(name)) in with_sd or field[name].flagged or "" in field[name].words
    ]
    if measured and (set(last) <= set(measured) or last == numeric):
        return measured
    if len(numeric) == 1 or (len(last) == 1 and last[0] == [n for n in field if n in numeric][-1]):
        return numeric[-1:]
    raise InputError(
        f"Both tables have {listing(numeric)}, and nothing shows which of them is measured. Name "
        f"it, as in --output {numeric[-1]!r}; several are separated by commas."
    )


def _curve(
    runs: Table, field: Table, parameters: list[str], shared: list[str]
) -> tuple[str | None, list[str]]:
    """The axis, if every run and every experiment is a series along it, and what else varies."""
    if not parameters:
        return None, []
    series = _stretches(runs, parameters)
    if np.median([len(rows) for rows in series]) < _FEWEST_POSITIONS:
        return None, []
    varying = [n for n in shared if any(len(set(runs[n].words[rows])) > 1 for rows in series)]
    rising = [name for name in varying if _rises(runs[name].numbers, series) == 1]
    if not rising or any(field[name].numbers is None for name in varying):
        return None, []
    axis = min(rising, key=lambda n: (fold(n) not in _USUAL_AXES, len(set(runs[n].words))))
    inputs = [name for name in shared if name not in varying]
    measured = _stretches(field, inputs)
    is_series = np.median([len(rows) for rows in measured]) >= _FEWEST_POSITIONS
    # One input, run at the same values for each parameter, looks the same; only its name tells.
    named = bool(inputs) or fold(axis) in _USUAL_AXES
    if is_series and named and _rises(field[axis].numbers, measured) > 0.75:
        return axis, [name for name in varying if name != axis]
    return None, []


def _stretches(table: Table, names: Sequence[str]) -> list[np.ndarray]:
    count = len(next(iter(table.values())).words)
    changes = np.zeros(max(count - 1, 0), dtype=bool)
    for name in names:
        changes |= table[name].words[1:] != table[name].words[:-1]
    return np.split(np.arange(count), np.flatnonzero(changes) + 1)


def _rises(values: Array | None, series: Sequence[np.ndarray]) -> float:
    """The share of the steps that go up."""
    if values is None:
        return 0.0
    steps = np.concatenate([np.diff(values[rows]) for rows in series])
    return float((steps > 0).mean()) if len(steps) else 0.0
