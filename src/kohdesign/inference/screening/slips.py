"""Measurements that the others contradict: finding them, and saying what the fit made of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.model.effects.outliers import ORDINARY, SLIP
from kohdesign.model.leave_one_out import leave_out
from kohdesign.model.posterior import Posterior
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.study import Study

_ABSURD = 100.0  # times the spread of the runs and of the other measurements
_DOUBTED, _CERTAIN = 0.15, 0.9  # chances of a slip
_NO_FEATURE = 15.0  # an error, in the runs' standard deviations, that nothing real would explain
_MOST_DOUBTS = 12
_PAST_BOUNDS = 0.15  # of the range between them
# A left-out curve's error: against most curves', and in its own standard deviations.
_FAR_WORSE, _SURPRISE = 3.0, 1.7


def with_doubts(study: Study, doubt: Array) -> Study:
    earlier = 0.0 if study.field.doubt is None else study.field.doubt
    return replace(study, field=replace(study.field, doubt=np.maximum(earlier, doubt)))


def without_absurd(study: Study) -> Study:
    """Leave out what is so far off that it would swamp the arithmetic of finding the rest."""
    measured, simulated = study.field.outputs, study.runs.outputs
    doubt = np.zeros(measured.shape)
    for column, values in enumerate(measured.T):
        known = values[~np.isnan(values)]
        if study.spec.model.outliers == "auto" and len(known) >= 3:
            gaps = np.abs(values - np.median(known))
            spread = np.ptp(simulated[:, column]) + np.nanquantile(gaps, 0.6, method="lower")
            # A real quantity may leave its runs far behind, but not in one step.
            absurd = gaps > _ABSURD * spread
            if spread and absurd.any() and gaps[absurd].min() > 10 * np.nanmax(gaps[~absurd]):
                doubt[absurd, column] = np.inf
    return with_doubts(study, doubt)


def within_bounds(study: Study) -> tuple[Study, list[Concern]]:
    """A value that is further out than noise could take it must not count as one at the bound."""
    field, found = study.field, []
    doubt = np.zeros(field.outputs.shape)
    for column, name in enumerate(study.spec.outputs):
        low, high = study.spec.output_scales.get(name, OutputSpec()).bounds
        values = field.outputs[:, column]
        reach = np.ptp(study.runs.outputs[:, column]) if low is None or high is None else high - low
        far = np.abs(values - np.clip(values, low, high)) > _PAST_BOUNDS * reach
        if far.sum() > (~np.isnan(values)).sum() / 3:
            text = (
                f"{field.place(np.flatnonzero(far))}: {name!r} is far outside its `bounds`, and "
                "counts as at them. Are the bounds and the measurements in the same unit?"
            )
            found.append(Concern(Severity.WRONG, text))
        elif study.spec.model.outliers == "auto":
            doubt[far, column] = np.inf
    return with_doubts(study, doubt), found


def doubted(study: Study, chance: Array, error: Array) -> Study:
    """Likely slips go to the model as doubts, or are left out if they can be nothing else."""
    least = np.sort(chance.ravel())[-_MOST_DOUBTS:].min(initial=1.0)
    doubt = np.where(chance >= max(_DOUBTED, least), error, 0.0)
    doubt[(chance > _CERTAIN) & (error > _NO_FEATURE)] = np.inf
    # To two figures: the sampler must not inherit the last bits of the search.
    rounded = [float(f"{size:.2g}") for size in doubt.ravel()]
    return with_doubts(study, np.reshape(rounded, doubt.shape))


def doubted_curves(posterior: Posterior) -> Study | None:
    """With doubts on any further curves whose shape the others fail to predict."""
    model, observations = posterior.model, posterior.observations
    study, readings = model.study, model.readings
    few = len(observations.group.unique()) < 4
    if not model.scaling.axis or study.spec.model.outliers == "keep" or few:
        return None
    found, own = leave_out(posterior.thinned(64)), observations.reading.cpu().numpy()
    # An odd curve widens the draws that would excuse it, so they are weighted as if without it.
    weights = (-found.log_density).softmax(0)[:, observations.group]

    def by_curve(squares: Tensor) -> Array:
        totals, counts = np.zeros((2, *study.field.outputs.shape))
        cells = (readings.row[own], readings.output[own])
        np.add.at(totals, cells, squares.cpu().numpy())
        np.add.at(counts, cells, 1)
        return np.sqrt(totals / np.where(counts, counts, np.nan))

    errors = by_curve(found.errors.square().median(0).values)
    surprises = by_curve((weights * found.errors.square() / found.variances).sum(0))
    typical = [np.quantile(each[each > 0], 0.4) if (each > 0).any() else 0 for each in errors.T]
    odd = (errors > _FAR_WORSE * np.array(typical)) & (surprises > _SURPRISE)
    odd &= study.field.doubt == 0
    return doubted(study, np.where(odd, 0.5, 0.0), np.nan_to_num(errors)) if odd.any() else None


def views_of_cells(posterior: Posterior) -> Array:
    """The chances that each reading is ordinary, a slip or a feature: (rows, outputs, 3)."""
    model = posterior.model
    field, readings = model.study.field, model.readings
    views = np.zeros((*field.outputs.shape, 3))
    views[..., ORDINARY] = 1.0
    if field.doubt is not None:
        views[np.isinf(field.doubt)] = np.eye(3)[SLIP]
    if model.doubts is not None:
        own = model.doubts.readings.cpu().numpy()
        values = model.priors.values(posterior.draws.coordinates)
        views[readings.row[own], readings.output[own]] = model.doubts.shares(values)
    return views


def suspects(views: Array) -> np.ndarray:
    """The cells that the user is told about."""
    return (views[..., ORDINARY] < 0.3) & (views[..., SLIP] > 0.05)


def about_slips(study: Study, views: Array) -> Iterator[Concern]:
    field = study.field
    for row, column in np.argwhere(suspects(views)):
        name = study.spec.outputs[column]
        value = f"{name!r} = {field.outputs[row, column]:.6g}"
        if study.spec.curve:
            value = f"the curve of {name!r} that starts here"
        if views[row, column, SLIP] >= _CERTAIN:
            yield Concern(
                Severity.HANDLED,
                f"{field.place([row])}: {value} looks like a slip, far from what the other "
                "measurements lead to, and does not bend the fit. Check the record, and repeat "
                "this measurement. `model: {outliers: keep}` takes it as it is.",
            )
        else:
            yield Concern(
                Severity.DOUBTFUL,
                f"{field.place([row])}: {value} is far from what the other measurements lead to. "
                "The data cannot tell whether it is a slip or something real, so the intervals "
                "near it allow for both. Check the record, and repeat this measurement.",
            )
