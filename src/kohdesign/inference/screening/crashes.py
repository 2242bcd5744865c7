"""Runs whose output is a solver's code for a crash, such as −999, and no result."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.names import listing
from kohdesign.inference.screening.rough import Emulate, as_scalars, curve_means, rough_fit
from kohdesign.model.runtime import tensor
from kohdesign.study.kinds import may_be_log
from kohdesign.study.rescale import with_scales
from kohdesign.study.schema.spec import EmulatorSpec
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.study import Study

_LEAST_RUNS, _MOST_SHARE = 8, 0.25
CODE = re.compile(r"-?(0|1|9{2,}(\.9+)?|9\.9+e\+\d+|1e\+\d+)")
_GAP, _ABSURD_GAP = 0.5, 10.0  # from the other runs, in their range
_SURPRISE = 6.0  # standard deviations
_MANY_DECADES = 20.0  # the ratio of the ends of a range


def _steps(values: Array) -> Array:
    """For each value, the widest gap on the way to it from the middle, in the range inside that."""
    order = values.argsort()
    ordered, gaps = values[order], np.zeros(len(values))
    low = int(_MOST_SHARE * len(values))
    high = len(values) - 1 - low
    while low > 0 or high < len(values) - 1:
        below = ordered[low] - ordered[low - 1] if low else np.inf
        above = ordered[high + 1] - ordered[high] if high < len(values) - 1 else np.inf
        inside = ordered[high] - ordered[low] or np.inf
        if below <= above:
            gaps[low - 1], low = max(gaps[low], below / inside), low - 1
        else:
            gaps[high + 1], high = max(gaps[high], above / inside), high + 1
    return gaps[order.argsort()]


def _gaps(values: Array) -> Array:
    """A quantity that spans decades has gaps by nature, so its logarithm must have them too."""
    gaps, usual_sign = _steps(values), values * np.median(values) > 0
    if usual_sign.mean() >= 1 - _MOST_SHARE:
        gaps[usual_sign] = np.minimum(gaps[usual_sign], _steps(np.log(np.abs(values[usual_sign]))))
    return gaps


def _typed(values: Array) -> NDArray[np.bool_]:
    """Values that look written rather than computed: a usual code, or one that recurs exactly."""
    distinct, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    code = np.array([bool(CODE.fullmatch(f"{value + 0.0:.12g}")) for value in distinct])
    # Where many values recur, the outputs are only rounded.
    recurs = (counts > 1) & ((counts > 1).sum() <= 2)
    return ((code | recurs) & (counts <= _MOST_SHARE * len(values)))[which]


def _predicted(
    study: Study, column: int, odd: NDArray[np.bool_], emulate: Emulate
) -> tuple[Array, Array, Array]:
    """The odd runs' outputs by the others' emulator: the median, and _SURPRISE sds to each side."""
    name, runs = study.spec.outputs[column], study.runs
    rest = runs.outputs[~odd, column]
    model = study.spec.model.model_copy(update={"emulator": EmulatorSpec(kernel="matern52")})
    spec = study.spec.model_copy(update={"outputs": [name], "output_scales": {}, "model": model})
    alone = replace(study, spec=spec, runs=replace(runs.select(~odd), outputs=rest[:, None]))
    if rest.min() > 0 and rest.max() > _MANY_DECADES * rest.min():
        alone = with_scales(alone, {}, {name: OutputSpec(transform="log")})
    wide = [each for each in spec.inputs if may_be_log(study.spec, each) and _positive(study, each)]
    views = [alone, *([with_scales(alone, dict.fromkeys(wide, "log"), {})] if wide else [])]
    fits = [rough_fit(view, emulate) for view in views]
    fit = max(fits, key=lambda each: float(each.draws.log_density[0]))
    emulator, scaling = fit.process, fit.model.scaling
    points = tensor(scaling.inputs.scaled(runs.inputs[odd]), emulator.device)
    parameters = tensor(scaling.parameters.scaled(runs.parameters[odd]), emulator.device)
    simulated = emulator.at(points, parameters)
    nugget = emulator.variance * emulator.values["nugget_ratio"][0].square()
    mean = simulated.mean[:, 0].diagonal().cpu().numpy()
    sd = (emulator.pointwise(simulated)[..., 0, 0].diagonal() + nugget).sqrt().cpu().numpy()
    user = scaling.outputs[0].user
    return user(mean), user(mean - _SURPRISE * sd), user(mean + _SURPRISE * sd)


def _positive(study: Study, name: str) -> bool:
    return bool((study.runs.inputs[:, list(study.spec.inputs).index(name)] > 0).all())


def _at_rest(study: Study, values: Array) -> NDArray[np.bool_]:
    """The runs at an input's lowest value, if all of them give zero: nothing has happened yet."""
    found = np.zeros(len(values), bool)
    for column in study.runs.inputs.T:
        if not values[lowest := column == column.min()].any():
            found |= lowest
    return found


def _crashed(study: Study, column: int, emulate: Emulate) -> NDArray[np.bool_]:
    values = study.runs.outputs[:, column]
    typed, gap = _typed(values), _gaps(values)
    odd = (typed | (gap > _GAP)) & ~_at_rest(study, values)
    rest = values[~odd]
    if not odd.any() or len(rest) < _LEAST_RUNS or not np.ptp(rest):
        return np.zeros_like(odd)
    value, typed, gap = values[odd], typed[odd], gap[odd]
    decades = rest.min() > 0 and rest.max() > _MANY_DECADES * rest.min()
    absurd = gap > np.where(typed, 2 * _GAP, _ABSURD_GAP)
    if not absurd.all():
        middle, lower, upper = _predicted(study, column, odd, emulate)
        # The others lead up to a true peak, and down to a true floor.
        low, high = np.quantile(rest, [0.1, 0.9])
        not_led = np.where(value > middle, middle < high, middle > low)
        far = (np.abs(value - middle) > 0.25 * np.ptp(rest)) | (decades & (value <= 0))
        unexpected = (value < lower) | (value > upper)
        absurd |= unexpected & not_led & far
        absurd |= unexpected & np.isin(value, value[absurd])
    odd[odd] = absurd
    return odd


def without_crashes(study: Study, emulate: Emulate) -> tuple[Study, list[Concern]]:
    runs, scalars = study.runs, as_scalars(study)
    if study.spec.model.outliers == "keep" or len(scalars.runs.outputs) <= _LEAST_RUNS:
        return study, []
    means, cells = curve_means(study)[0], np.zeros(runs.outputs.shape, bool)
    for k in range(len(study.spec.outputs)):
        cells[~np.isnan(means).any(1), k] = _crashed(scalars, k, emulate)
    if not cells.any():
        return study, []
    rows = np.flatnonzero(cells.any(1))
    values = listing(dict.fromkeys(f"{value:.6g}" for value in means[cells]), most=3)
    what = f"a mean of {values}" if study.spec.curve else values
    text = (
        f"{runs.place(rows)}: left out as crashed, since the other runs lead nowhere near "
        f"{what}. Run {'it' if len(rows) == 1 else 'them'} again, or set "
        "`model: {outliers: keep}` if the simulator really does this."
    )
    lost = np.hstack([runs.inputs, runs.parameters])[rows]
    pending = lost if study.pending_runs is None else np.vstack([study.pending_runs, lost])
    return replace(study, runs=runs.select(~cells.any(1)), pending_runs=pending), [
        Concern(Severity.HANDLED, text)
    ]
