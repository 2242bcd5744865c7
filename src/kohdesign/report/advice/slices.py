"""The fit along one input at a time, with the others held still."""

from dataclasses import dataclass

import numpy as np
import torch

from kohdesign.base.arrays import Array, Mask
from kohdesign.inference.fit import Fit
from kohdesign.model.marginals import Marginals
from kohdesign.model.posterior import Posterior
from kohdesign.model.scaling import distinct_rows
from kohdesign.study.field.rounding import SAME_SETTING
from kohdesign.study.kinds import coordinates
from kohdesign.study.study import Study

DRAWS = 125  # enough for a picture
_MOST_PANELS = 20


@dataclass(frozen=True)
class Bands:
    """Predictions in the user's units. A band is (3, points, outputs): mean and central 95%."""

    measurement: Array
    process: Array
    simulator: Array  # its mean alone
    discrepancy: Array

    def at(self, points: slice) -> "Bands":
        return Bands(*(each[..., points, :] for each in vars(self).values()))


@dataclass(frozen=True)
class Slice:
    column: int
    along: Array
    bands: Bands
    on_it: Mask  # the measurements that were taken on this slice


def reference(study: Study, chosen: Array) -> Array:
    """Where the other inputs are held: the first suggestion, or else a central setting.

    That is a measured one if there is any, so that every slice passes through a measurement.
    """
    if len(chosen):
        return chosen[0]
    settings = study.field.inputs if len(study.field.inputs) else study.targets
    offsets = coordinates(study.spec, settings) - coordinates(study.spec, study.targets).mean(0)
    return settings[np.square(offsets).sum(1).argmin()]


def slices(fit: Fit, chosen: Array) -> list[Slice]:
    """A slice along each input, or along those where the prediction changes most if many vary."""
    study, posterior = fit.screened, fit.posterior.thinned(DRAWS)
    everything = np.vstack([study.candidates, study.targets, study.field.inputs])
    low, high = everything.min(0), everything.max(0)
    columns = np.flatnonzero(low < high).tolist() or [0]
    lines = {}
    for k in columns:
        along = steps_along(study, k, low[k], high[k], 121 if len(columns) == 1 else 41)
        lines[k] = np.tile(reference(study, chosen), (len(along), 1))
        lines[k][:, k] = along

    def change(k: int) -> float:
        some = lines[k][:: max(1, len(lines[k]) // 8)]
        return float(posterior.mean(posterior.points(some)).var(0, correction=0).sum())

    most = int(np.clip(_MOST_PANELS // len(study.spec.outputs) // 3 * 3, 3, 6))
    if len(columns) > most:
        columns = sorted(sorted(columns, key=change, reverse=True)[:most])
    # Predicted together, as conditioning on the measurements costs more than a line does.
    every = bands(posterior, np.vstack([lines[k] for k in columns]))
    ends = np.cumsum([len(lines[k]) for k in columns])
    return [
        _slice(posterior, k, lines[k], every.at(slice(end - len(lines[k]), end)))
        for k, end in zip(columns, ends, strict=True)
    ]


def steps_along(study: Study, column: int, low: float, high: float, count: int) -> Array:
    kind = study.spec.input_kinds.get(list(study.spec.inputs)[column])
    steps = np.geomspace(low, high, count) if kind == "log" else np.linspace(low, high, count)
    return np.unique(steps.round()) if kind in ("integer", "levels") else steps


def fitted(fit: Fit) -> Array:
    """The prediction at each measurement's setting, (rows, outputs), in the user's units."""
    posterior = fit.posterior.thinned(DRAWS)
    distinct, of_row = distinct_rows(fit.screened.field.inputs)
    mean = posterior.mean(posterior.points(distinct)).cpu().numpy()
    return posterior.model.scaling.outputs.user(mean[of_row])


def _band(marginals: Marginals) -> Array:
    return torch.stack([marginals.mean, *marginals.interval()]).cpu().numpy()


def bands(posterior: Posterior, settings: Array) -> Bands:
    user, points = posterior.model.scaling.outputs.user, posterior.points(settings)
    new, gap = posterior.predict(points), _band(posterior.discrepancy(points))
    process = _band(posterior.without_noise(new))
    simulator = process[0] - gap[0]
    return Bands(
        user(_band(new)), user(process), user(simulator), user(simulator + gap) - user(simulator)
    )


def _slice(posterior: Posterior, column: int, line: Array, on_line: Bands) -> Slice:
    scaling, field = posterior.model.scaling, posterior.model.field
    projected = np.tile(line[0], (len(field.inputs), 1))
    projected[:, column] = field.inputs[:, column]
    offsets = scaling.inputs.scaled(field.inputs) - scaling.inputs.scaled(projected)
    on_it = np.linalg.norm(offsets, axis=1) <= SAME_SETTING
    return Slice(column, line[:, column], on_line, on_it)
