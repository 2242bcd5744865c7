"""A late or early clock: measured curves that are the simulator's, shifted along the axis.

Each curve is fitted by least squares as  y(s) = g · f(s − τ, θ) + a cubic in s,  once with τ = 0
and once with its own τ. The gain g and the cubic take up any smooth discrepancy, and θ is fitted
afresh both times, as the posterior has bent it to mimic the shift. So only a feature that is
plainly in the wrong place counts. All in scaled units.
"""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.model.posterior import Posterior
from kohdesign.model.responses.curve_conditional import at_positions
from kohdesign.model.responses.reduction import noise_variance
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import row_order

GRID = np.linspace(0, 1, 161)
_SHIFTS = np.array(sorted(np.linspace(-0.3, 0.3, 49), key=abs))
_MOST_CURVES, _FEWEST_POINTS, _MOST_POINTS = 8, 12, 160
_STEP, _EVALUATIONS = 1e-3, 8
# What the shifts must remove of the squared misfit: a share of all that exceeds the noise, so many
# residual variances for each shift, and a share of the curves' own variance.
_EXPLAINED, _SIGNIFICANT, _MATTERS = 0.85, 20.0, 0.04**2

# From (draws, parameters) to the simulator on the `GRID`, (draws, traces, positions).
Simulate = Callable[[Array], Array]


class Trace(NamedTuple):
    """One output of one measured curve."""

    row: int
    output: int
    positions: Array
    values: Array


def about_clock(posterior: Posterior) -> list[Concern]:
    """Name a shift along the axis between the measured curves and the simulator, and its size."""
    model, scaling = posterior.model, posterior.model.scaling
    if not scaling.axis or scaling.axis[0].log or not (traces := _traces(posterior)):
        return []
    rows, place = np.unique([trace.row for trace in traces], return_inverse=True)
    settings = posterior.points(model.field.inputs[rows])
    points = at_positions(settings, tensor(GRID[:, None], model.device))

    def simulate(parameters: Array) -> Array:
        mean = model.surrogate.at(points, tensor(parameters, model.device)).mean.cpu().numpy()
        by_curve = mean.reshape(len(parameters), model.outputs, len(GRID), len(rows)).swapaxes(2, 3)
        return np.nan_to_num(by_curve[:, [trace.output for trace in traces], place])

    draws = model.priors.values(posterior.draws.coordinates)["parameters"].cpu().numpy()
    if (shifts := clock_shifts(traces, simulate, np.median(draws, 0))) is None:
        return []
    name, shifts = scaling.axis[0].name, shifts * scaling.axis[0].unit
    shift = float(np.median(shifts))
    if np.ptp(shifts) < abs(shift) / 2:
        when, change = ("late", "Subtract {} from") if shift > 0 else ("early", "Add {} to")
        amount = f"{abs(shift):.2g}"
        text = (
            f"The measured curves come about {amount} {when} in {name!r}: shifted by that much, "
            f"they match the simulator far better. Check the clock or the trigger. "
            f"{change.format(amount)} {name!r} in the measurements, or if the shift is real, give "
            "the simulator a delay as a parameter."
        )
    else:
        worst = model.field.place([rows[np.abs(shifts).argmax()]])
        text = (
            f"The measured curves are shifted along {name!r}, each by its own amount, from "
            f"{shifts.min():+.2g} to {shifts.max():+.2g} (+ is late; most at {worst}). Check the "
            "clock or the trigger, and start every curve at the same event as the simulator."
        )
    return [Concern(Severity.DOUBTFUL, text)]


def _traces(posterior: Posterior) -> list[Trace]:
    """A spread of the measured curves that are long enough to judge, thinned if very long."""
    field, scaling, traces = posterior.model.field, posterior.model.scaling, []
    assert field.curves is not None
    order = row_order(np.hstack([scaling.inputs.scaled(field.inputs), field.outputs]))
    for row in order[:: max(1, -(-len(order) // _MOST_CURVES))]:
        positions = scaling.axis[0].scaled(field.curves[row].positions)
        for output, values in enumerate(scaling.outputs.scaled(field.curves[row].values).T):
            if len(known := np.flatnonzero(~np.isnan(values))) >= _FEWEST_POINTS:
                known = known[:: -(-len(known) // _MOST_POINTS)]
                traces.append(Trace(row, output, positions[known], values[known]))
    return traces


def _misfit(trace: Trace, simulated: Array, shifts: Array) -> Array:
    """The residuals after the gain and the cubic, (shifts, points), for one curve on the grid."""
    cubic = np.linalg.qr(np.vander(trace.positions - trace.positions.mean(), 4))[0]
    shifted = np.interp(trace.positions - shifts[:, None], GRID, simulated)
    shifted, values = (each - each @ cubic @ cubic.T for each in (shifted, trace.values))
    gain = shifted @ values / (np.square(shifted).sum(1) + 1e-12)
    # Without limits, any wiggle of the simulator could be blown up or turned over to fit.
    return values - gain.clip(0.5, 2.0)[:, None] * shifted


def clock_shifts(traces: Sequence[Trace], simulate: Simulate, start: Array) -> Array | None:
    """Each curve's shift, in the order of their rows, if shifts explain most of the misfit."""
    from scipy.optimize import least_squares  # slow to import, and a saved fit can do without

    curve = np.unique([trace.row for trace in traces], return_inverse=True)[1]
    count, size = curve.max() + 1, len(start)

    def by_curve(parameters: Array, shifts: Array) -> Array:
        """Each curve's sum of squares under each of its `shifts`, (curves, shifts)."""
        totals = np.zeros(shifts.shape)
        for k, trace, own in zip(curve, traces, simulate(parameters[None])[0], strict=True):
            totals[k] += np.square(_misfit(trace, own, shifts[k])).sum(1)
        return totals

    squares = by_curve(start, np.tile(_SHIFTS, (count, 1)))
    noise = sum(len(t.values) * noise_variance(t.positions, t.values) for t in traces)
    least = _MATTERS * sum(len(t.values) * t.values.var() for t in traces)
    if squares[:, 0].sum() - noise < least:
        return None

    def residuals(curves: Array, shifts: Array) -> Array:
        each = zip(traces, curves, shifts[curve, None], strict=True)
        return np.concatenate([_misfit(*one)[0] for one in each])

    def fit(shifts: Array, free: int) -> tuple[float, Array]:
        """The least sum of squares over θ and the first `free` shifts, and where it is."""

        def at(unknowns: Array) -> Array:
            """Residuals for each row of unknowns, with one call of the simulator."""
            curves, moved = simulate(unknowns[:, :size]), np.tile(shifts, (len(unknowns), 1))
            moved[:, :free] = unknowns[:, size:]
            return np.array([residuals(*one) for one in zip(curves, moved, strict=True)])

        def jacobian(x: Array) -> Array:
            steps = np.where(x < 0.5, _STEP, -_STEP)
            found = at(np.vstack([x, x + np.diag(steps)]))
            return (found[1:] - found[0]).T / steps

        first = np.append(start, shifts[:free])
        if not len(first):
            return float(np.square(at(first[None])).sum()), first
        lower = np.append(np.minimum(start, 0.0), -np.ones(free))
        bounds = lower, np.maximum(first, 1.0)
        found = least_squares(
            lambda x: at(x[None])[0], first, jacobian, bounds, max_nfev=_EVALUATIONS
        )
        return 2 * found.cost, found.x

    # A curve that oscillates also matches a period away, so the best small shift is tried too.
    starts = {tuple(_SHIFTS[squares[:, :end].argmin(1)]) for end in (len(_SHIFTS) // 2, None)}
    shifted, best = min((fit(np.array(each), count) for each in starts), key=itemgetter(0))
    points = sum(len(trace.values) for trace in traces)

    def explains(unshifted: float) -> bool:
        needed = (_EXPLAINED * (unshifted - noise), _SIGNIFICANT * count * shifted / points, least)
        return bool(unshifted - shifted > max(needed))

    if not (explains(squares[:, 0].sum()) and explains(fit(np.zeros(count), 0)[0])):
        return None
    # A curve without features takes any shift, so only one that mends its own curve is kept.
    parameters, shifts = np.split(best, [size])
    without, with_own = by_curve(parameters, np.outer(shifts, [0, 1])).T
    gains = without - with_own
    return np.where(gains >= min(_SIGNIFICANT * shifted / points, gains.max()), shifts, 0.0)
