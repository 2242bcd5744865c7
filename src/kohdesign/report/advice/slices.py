"""The fit along one input at a time, with the others held at the first suggestion."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from kohdesign.advice.findings import Findings
from kohdesign.arrays import Array
from kohdesign.model.marginals import Marginals
from kohdesign.model.posterior import Posterior

_DRAWS = 125  # enough for a picture
_MOST_PANELS = 20


@dataclass(frozen=True)
class Slice:
    """In the user's units. Each band is (mean, lower and upper 95%; points; outputs)."""

    column: int
    along: Array
    measurement: Array
    process: Array
    discrepancy: Array
    moved: Array  # the measurements, carried onto the slice along the fitted mean
    distance: Array  # of each measurement from the slice, in the inputs' ranges


def slices(findings: Findings) -> list[Slice]:
    """In the inputs' order. If they are too many, those along which the prediction changes most."""
    study, posterior = findings.study, _thinned(findings.posterior)
    everything = np.vstack([study.candidates, study.targets, study.field.inputs])
    low, high = everything.min(0), everything.max(0)
    columns = np.flatnonzero(low < high).tolist() or [0]
    count = 121 if len(columns) == 1 else 41
    lines = {k: np.tile(findings.chosen[0], (count, 1)) for k in columns}
    for k, line in lines.items():
        line[:, k] = np.linspace(low[k], high[k], count)

    def change(k: int) -> float:
        return float(posterior.mean(posterior.points(lines[k][::5])).var(0).sum())

    most = int(np.clip(_MOST_PANELS // len(study.spec.outputs) // 3 * 3, 3, 6))
    if len(columns) > most:
        columns = sorted(sorted(columns, key=change, reverse=True)[:most])
    fitted = _mean(posterior, study.field.inputs)
    return [_slice(posterior, k, lines[k], fitted) for k in columns]


def _thinned(posterior: Posterior) -> Posterior:
    draws, step = posterior.draws, max(1, len(posterior) // _DRAWS)
    kept = replace(
        draws, coordinates=draws.coordinates[::step], log_density=draws.log_density[::step]
    )
    return replace(posterior, draws=kept)


def _mean(posterior: Posterior, settings: Array) -> Array:
    """(settings, outputs), computed once for each distinct setting."""
    if not len(settings):
        return np.empty((0, posterior.model.outputs))
    distinct, of_row = np.unique(settings, axis=0, return_inverse=True)
    mean = posterior.mean(posterior.points(distinct)).cpu().numpy()
    return posterior.model.scaling.outputs.user(mean)[of_row.ravel()]


def _band(marginals: Marginals) -> Array:
    return torch.stack([marginals.mean, *marginals.interval()]).cpu().numpy()


def _slice(posterior: Posterior, column: int, line: Array, fitted: Array) -> Slice:
    scaling, field = posterior.model.scaling, posterior.model.study.field
    points = posterior.points(line)
    new = posterior.predict(points)
    projected = np.tile(line[0], (len(field.inputs), 1))
    projected[:, column] = field.inputs[:, column]
    distance = np.linalg.norm((field.inputs - projected) / scaling.inputs.units, axis=1)
    shift = _mean(posterior, projected) - fitted if distance.any() else 0.0
    return Slice(
        column=column,
        along=line[:, column],
        measurement=scaling.outputs.user(_band(new)),
        process=scaling.outputs.user(_band(posterior.without_noise(new))),
        discrepancy=scaling.outputs.units * _band(posterior.discrepancy(points)),
        moved=field.outputs + shift,
        distance=distance,
    )
