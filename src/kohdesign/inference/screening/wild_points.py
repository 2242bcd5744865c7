"""Single points of a curve, measured or simulated, that are codes or spikes and no values."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.names import listing
from kohdesign.inference.screening.crashes import CODE
from kohdesign.model.responses.reduction import spikes
from kohdesign.study.curves import as_objects, mean_values
from kohdesign.study.study import Measurements, Runs, Study

Table = TypeVar("Table", Runs, Measurements)


def _codes(values: Array) -> list[float]:
    """The extremes of all curves together that are usual codes, and far from all other values."""
    distinct = np.unique(values[~np.isnan(values)])
    ends = {*distinct[:2].tolist(), *distinct[-2:].tolist()}
    codes = [value for value in ends if abs(value) > 1 and CODE.fullmatch(f"{value:.12g}")]
    rest = distinct[~np.isin(distinct, codes)]
    if len(rest) < 2:
        return []
    return [code for code in codes if max(rest[0] - code, code - rest[-1]) > np.ptp(rest) / 2]


def _mended(rows: Table, outputs: list[str]) -> tuple[Table, list[Concern]]:
    if rows.curves is None or not len(rows.curves):
        return rows, []
    codes = [_codes(each) for each in np.vstack([curve.values for curve in rows.curves]).T]

    def wild(values: Array, column: int) -> NDArray[np.bool_]:
        found = np.isin(values, codes[column])
        if isinstance(rows, Measurements):  # a simulator's sharp peak is real
            rest = ~found & ~np.isnan(values)
            found[rest] = spikes(values[rest])
        return found

    curves, touched, examples = [], [], []
    for row, curve in enumerate(rows.curves):
        odd = np.stack([wild(values, k) for k, values in enumerate(curve.values.T)], 1)
        curves.append(replace(curve, values=np.where(odd, np.nan, curve.values)))
        touched += [row] * bool(odd.any())
        for point, k in np.argwhere(odd):
            examples.append(
                f"{outputs[k]!r} = {curve.values[point, k]:.6g} at {curve.positions[point]:.6g}"
            )
    if not touched:
        return rows, []
    text = (
        f"{rows.place(touched)}: the curve that starts here has values far from all its others "
        f"({listing(examples, 3)}); they are left out. Check the record. "
        "`model: {outliers: keep}` takes them as they are."
    )
    means = mean_values(curves, len(outputs))
    lost = np.isnan(means).any(1) if isinstance(rows, Runs) else np.isnan(means).all(1)
    mended = replace(rows, curves=as_objects(curves), outputs=means).select(~lost)
    return mended, [Concern(Severity.HANDLED, text)]


def without_wild_points(study: Study) -> tuple[Study, list[Concern]]:
    if study.spec.model.outliers == "keep":
        return study, []
    runs, about_runs = _mended(study.runs, study.spec.outputs)
    field, about_field = _mended(study.field, study.spec.outputs)
    return replace(study, runs=runs, field=field), about_runs + about_field
