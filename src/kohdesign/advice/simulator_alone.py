"""The simulator's own values, with no discrepancy: the function's, or else its emulator's mean."""

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.inference.fit import Fit
from kohdesign.model.emulator import Emulator
from kohdesign.model.responses.curve_emulator import CurveEmulator
from kohdesign.model.runtime import tensor
from kohdesign.model.surrogate import Surrogate
from kohdesign.study.curves import along
from kohdesign.study.study import Study


def at_points(study: Study, surrogate: Surrogate, points: Array, parameters: Array) -> Array:
    """The values at every point for each θ: (θs, points, outputs), NaN where not finite.

    All is in the user's units. A curve's position is the last column of `points`.
    """
    if not isinstance(surrogate, Emulator | CurveEmulator):
        return by_function(study, points, parameters)
    scaling = surrogate.scaling
    scaled = tensor(scaling.points.scaled(points), surrogate.device)
    # Not `Axes.scaled`, whose rounding would swamp a finite difference.
    theta = np.transpose(
        [a.scaled(v) for a, v in zip(scaling.parameters, parameters.T, strict=True)]
    )
    thetas = tensor(theta, surrogate.device)
    return scaling.outputs.user(surrogate.mean(scaled, thetas).mT.cpu().numpy())


def by_function(study: Study, points: Array, parameters: Array) -> Array:
    """`at_points` by the function itself, even where the model has an emulator."""
    inputs = len(study.spec.inputs)
    places, values = np.tile(points, (len(parameters), 1)), parameters.repeat(len(points), 0)
    found = _called(study, np.hstack([places[:, :inputs], values, places[:, inputs:]]))
    return found.reshape(len(parameters), len(points), -1)


def at_runs(fit: Fit, runs: Array, positions: Array | None) -> Array:
    """The result of each run, (runs, inputs + parameters), as (runs, positions, outputs)."""
    surrogate, inputs = fit.emulator.surrogate, len(fit.study.spec.inputs)
    if not isinstance(surrogate, Emulator | CurveEmulator):
        found = _called(fit.study, runs if positions is None else along(runs, positions))
        return found.reshape(len(runs), -1, found.shape[1])
    scaling = surrogate.scaling
    scaled = [scaling.inputs.scaled(runs[:, :inputs]), scaling.parameters.scaled(runs[:, inputs:])]
    points = tensor(np.hstack(scaled), surrogate.device)
    if isinstance(surrogate, Emulator):
        mean = surrogate.mean_of_runs(points)[:, None]
    else:
        assert positions is not None
        along_axis = tensor(scaling.axis.scaled(positions[:, None])[:, 0], surrogate.device)
        mean = surrogate.mean_of_runs(points, along_axis)
    return scaling.outputs.user(mean.cpu().numpy())


def _called(study: Study, rows: Array) -> Array:
    function = study.simulate or study.emulated_function
    assert function is not None
    found = function(rows)
    return np.where(np.isfinite(found), found, np.nan)
