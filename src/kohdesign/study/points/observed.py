"""Inputs that are recorded but not chosen: the values that they may take in a future experiment."""

from collections.abc import Sequence

import numpy as np

from kohdesign.base.arrays import Array, Mask
from kohdesign.study.points.region import crossed
from kohdesign.study.points.scales import scaled, stepped_values
from kohdesign.study.schema.spec import StudySpec
from kohdesign.tables.table import Table

_FOR_ONE, _MOST = 4, 8  # scenarios


def scenarios(spec: StudySpec, names: Sequence[str]) -> Array:
    """A few equally likely values of these inputs, (scenarios, names), spread over their ranges.

    They are all the combinations if those are few, and else the centres of a Sobol net's cells.
    """
    axes = [stepped_values(spec, name, spec.inputs[name], _MOST) for name in names]
    if np.prod([np.inf if axis is None else len(axis) for axis in axes]) <= _MOST:
        return crossed([axis for axis in axes if axis is not None])
    from scipy.stats import qmc  # slow to import, and most studies have returned by now

    count = _FOR_ONE if len(names) == 1 and names[0] not in spec.levels else _MOST
    unit = (np.floor(count * qmc.Sobol(len(names), rng=0).random(count)) + 0.5) / count
    pairs = zip(unit.T, names, strict=True)
    return np.column_stack([scaled(column, spec, k, spec.inputs[k]) for column, k in pairs])


def in_scenarios(spec: StudySpec, settings: Array) -> Array:
    """Each setting in each scenario of the unknown inputs, (settings, scenarios, inputs)."""
    values = scenarios(spec, spec.unknown)
    each = np.repeat(settings[:, None], len(values), axis=1)
    each[..., [list(spec.inputs).index(name) for name in spec.unknown]] = values
    return each


def inputs_from(table: Table, spec: StudySpec, measured: Mask) -> Array:
    """A table's settings. An observed input may be empty in a row that is not `measured`.

    Such rows take the scenarios in turn, in sorted order, so that the file's order moves nothing.
    """
    table.complete([name for name in spec.inputs if name not in spec.observed])
    inputs, observed = table.values([*spec.inputs]), table.values(spec.observed)
    table.reject(np.isinf(observed), spec.observed, "the value is infinite")
    cause = "the value is missing; write down what it was during this measurement"
    table.reject(np.isnan(observed) & np.c_[measured], spec.observed, cause)
    if len(empty := np.flatnonzero(np.isnan(observed).any(axis=1))):
        turn = np.unique(np.nan_to_num(inputs[empty]), axis=0, return_inverse=True)[1].ravel()
        assumed = scenarios(spec, spec.observed).take(turn, axis=0, mode="wrap")
        inputs[np.isnan(inputs)] = assumed[np.isnan(observed[empty])]
    return inputs
