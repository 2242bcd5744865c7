"""Runs whose output is a solver's sentinel for a crash, such as −999, and no result."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.names import listing
from kohdesign.inference.screening.gross_errors import GAP, is_sentinel, isolation
from kohdesign.inference.screening.rough import Emulate, as_single_values, rough_fit
from kohdesign.model.choices import ModelChoices
from kohdesign.model.emulator import Emulator
from kohdesign.model.runtime import tensor
from kohdesign.study.kinds import may_be_log
from kohdesign.study.schema.spec import EmulatorSpec
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.study import Study

_LEAST_RUNS, _MOST_SHARE = 8, 0.25
_ABSURD_GAP = 10.0  # an isolation that no real run has
_EMULATOR = EmulatorSpec(kernel="matern52")
_SURPRISE = 6.0  # standard deviations
_MANY_DECADES = 20.0  # the ratio of the ends of a range


def _gaps(values: Array) -> Array:
    """Each value's isolation. Decades have gaps by nature, so the logarithm must have them too."""
    gaps, usual_sign = isolation(values), values * np.median(values) > 0
    if usual_sign.mean() >= 1 - _MOST_SHARE:
        gaps[usual_sign] = np.minimum(
            gaps[usual_sign], isolation(np.log(np.abs(values[usual_sign])))
        )
    return gaps


def _typed(values: Array) -> NDArray[np.bool_]:
    """Values that look written rather than computed: a sentinel, or one that recurs exactly."""
    distinct, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    # Where many values recur, the outputs are only rounded.
    recurs = (counts > 1) & ((counts > 1).sum() <= 2)
    return ((is_sentinel(distinct) | recurs) & (counts <= _MOST_SHARE * len(values)))[which]


def _predicted(
    study: Study, column: int, odd: NDArray[np.bool_], emulate: Emulate
) -> tuple[Array, Array, Array]:
    """The odd runs' outputs by the others' emulator: the median, and _SURPRISE sds to each side."""
    name, runs = study.spec.outputs[column], study.runs
    rest = runs.outputs[~odd, column]
    spec = study.spec.but(outputs=[name], model=study.spec.model.but(emulator=_EMULATOR))
    alone = replace(study, spec=spec, runs=replace(runs.select(~odd), outputs=rest[:, None]))
    scale = OutputSpec(transform="log" if _spans_decades(rest) else "none")
    plain = ModelChoices.of(alone).but(outputs={name: scale})
    inputs = zip(spec.inputs, runs.inputs.T, strict=True)
    wide = [each for each, values in inputs if may_be_log(study.spec, each) and (values > 0).all()]
    rivals = [plain, plain.but(log_inputs=(*plain.log_inputs, *wide))][: 1 + bool(wide)]
    fits = [rough_fit(alone, choices, emulate)[0] for choices in rivals]
    emulator = max(fits, key=lambda each: float(each.draws.log_density[0])).surrogate
    assert isinstance(emulator, Emulator)
    scaling = emulator.scaling
    points = tensor(scaling.inputs.scaled(runs.inputs[odd]), emulator.device)
    parameters = tensor(scaling.parameters.scaled(runs.parameters[odd]), emulator.device)
    simulated = emulator.at(points, parameters)
    nugget = emulator.variance * emulator.values["nugget_ratio"][0].square()
    mean = simulated.mean[:, 0].diagonal().cpu().numpy()
    sd = (emulator.pointwise(simulated)[..., 0, 0].diagonal() + nugget).sqrt().cpu().numpy()
    user = scaling.outputs[0].user
    return user(mean), user(mean - _SURPRISE * sd), user(mean + _SURPRISE * sd)


def _spans_decades(values: Array) -> bool:
    return bool(values.min() > 0 and values.max() > _MANY_DECADES * values.min())


def _at_rest(study: Study, values: Array) -> NDArray[np.bool_]:
    """The runs at an input's lowest value, if all of them give zero: nothing has happened yet."""
    found = np.zeros(len(values), bool)
    for column in study.runs.inputs.T:
        if not values[lowest := column == column.min()].any():
            found |= lowest
    return found


def _crashed(study: Study, column: int, emulate: Emulate) -> NDArray[np.bool_]:
    """Which runs crashed, judged by one output."""
    values = study.runs.outputs[:, column]
    typed, gap = _typed(values), _gaps(values)
    odd = (typed | (gap > GAP)) & ~_at_rest(study, values)
    rest = values[~odd]
    if not odd.any() or len(rest) < _LEAST_RUNS or not np.ptp(rest):
        return np.zeros_like(odd)
    value, typed, gap = values[odd], typed[odd], gap[odd]
    absurd = gap > np.where(typed, 2 * GAP, _ABSURD_GAP)
    if not absurd.all():
        middle, lower, upper = _predicted(study, column, odd, emulate)
        # The others lead up to a true peak, and down to a true floor.
        low, high = np.quantile(rest, [0.1, 0.9])
        not_led = np.where(value > middle, middle < high, middle > low)
        far = (np.abs(value - middle) > 0.25 * np.ptp(rest)) | (_spans_decades(rest) & (value <= 0))
        unexpected = (value < lower) | (value > upper)
        absurd |= unexpected & not_led & far
        absurd |= unexpected & np.isin(value, value[absurd])
    odd[odd] = absurd
    return odd


def exclude_crashed_runs(
    study: Study, choices: ModelChoices, emulate: Emulate
) -> tuple[ModelChoices, list[Concern]]:
    """Exclude the runs that stand apart, and that the other runs do not lead up to."""
    single, of_single = as_single_values(study, choices)
    judged = np.delete(np.arange(len(study.runs.inputs)), list(of_single.excluded_runs))
    if len(judged) <= _LEAST_RUNS:
        return choices, []
    single = replace(single, runs=single.runs.select(judged))
    cells = np.stack([_crashed(single, k, emulate) for k in range(len(study.spec.outputs))], 1)
    if not len(rows := judged[cells.any(1)]):
        return choices, []
    values = listing(dict.fromkeys(f"{value:.6g}" for value in single.runs.outputs[cells]), most=3)
    what = f"a mean of {values}" if study.spec.curve else values
    text = (
        f"{study.runs.place(rows)}: left out as crashed, since the other runs lead nowhere near "
        f"{what}. Run {'it' if len(rows) == 1 else 'them'} again, or set "
        "`model: {outliers: keep}` if the simulator really does this."
    )
    excluded = tuple(sorted([*choices.excluded_runs, *rows.tolist()]))
    return choices.but(excluded_runs=excluded), [Concern(Severity.HANDLED, text)]
