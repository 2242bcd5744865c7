"""Curves that end before their axis does, as a discharge does at a voltage limit. No torch here.

The logarithm of a run's length, as a share of the scaled axis, is regressed on its inputs and
parameters. A run that goes as far as any is right-censored: its end lies somewhere beyond.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.names import listing
from kohdesign.model.choices import ModelChoices
from kohdesign.model.scaling import Scaling, row_order
from kohdesign.study.study import Measurements, Runs, Study

_SHORTEST, _MOST_RUNS, _FEWEST_ENDED, _STEPS = 1e-3, 200, 4, 6
_LENGTHSCALES, _NUGGETS = (0.35, 1.0), (1e-5, 1e-3, 3e-2)
_UNEXPLAINED = 0.3  # the most that left-out ends may be missed by, against ignoring the setting
_STOPPED = 5.0  # typical errors: a run that falls shorter than this was stopped by something else
# Log ratios of measured to simulated ends: the earliest that is believed, how nearly two must
# agree, and the latest that needs no warning.
_EARLIEST, _AGREE, _LATEST = -0.15, 0.03, 0.15


class _Lengths(NamedTuple):
    """How far along the scaled axis some curves have values of one output. Each is (curves,)."""

    last: Array
    step: Array  # from the point before

    @classmethod
    def of(cls, rows: Runs | Measurements, scaling: Scaling, output: int) -> "_Lengths":
        assert rows.curves is not None
        found = np.zeros((len(rows.curves), 2))
        for row, curve in enumerate(rows.curves):
            if len(known := curve.positions[~np.isnan(curve.values[:, output])]):
                found[row] = scaling.axis[0].scaled(known[-2:])
        return cls(found[:, 1], found[:, 1] - found[:, 0])

    @property
    def log(self) -> Array:
        """The end lies between the last point and the one that would have come next."""
        return np.log((self.last + self.step / 2).clip(min=_SHORTEST))


def _kernel(left: Array, right: Array, lengthscale: float) -> Array:
    """A plane, which carries on where the runs are censored, plus a Matérn 5/2 process."""
    plane = 10 * (1 + (left - 0.5) @ (right - 0.5).T)
    from scipy.spatial.distance import cdist  # slow to import, and a saved fit can do without

    r = cdist(left, right) * np.sqrt(5 / max(1, left.shape[1])) / lengthscale / 2
    return plane + (1 + r + r**2 / 3) * np.exp(-r)


@dataclass(frozen=True)
class RunEnds:
    """A Gaussian process's mean for the log length of one output's simulated curve."""

    points: Array  # (runs, scaled inputs and parameters)
    weights: Array  # (runs,)
    lengthscale: float

    def at(self, settings: Array, parameters: Array) -> Array:
        """The log length at each scaled setting, with one vector of parameters."""
        points = np.hstack([settings, np.tile(parameters, (len(settings), 1))])
        return _kernel(points, self.points, self.lengthscale) @ self.weights

    def typical(self, draws: Array) -> Array:
        """The draw of the parameters whose curves are of median length."""
        settings = self.points[:20, : self.points.shape[1] - draws.shape[1]]
        return draws[np.argsort([self.at(settings, d).mean() for d in draws])[len(draws) // 2]]

    @classmethod
    def of(
        cls, runs: Runs, scaling: Scaling, output: int, may_be_stopped: bool
    ) -> "RunEnds | None":
        """None unless the runs' settings predict their ends.

        If runs `may_be_stopped` by whoever made them, an end that they share means nothing.
        """
        lengths = _Lengths.of(runs, scaling, output)
        points = np.hstack(
            [scaling.inputs.scaled(runs.inputs), scaling.parameters.scaled(runs.parameters)]
        )
        some = np.random.default_rng(0).permutation(row_order(points))[:_MOST_RUNS]
        furthest = lengths.last.max() if may_be_stopped else 1.0
        ended = (lengths.last + lengths.step / 2 < furthest)[some]
        points, logs = points[some], lengths.log[some]
        if ended.sum() < _FEWEST_ENDED:
            return None
        low, high = np.quantile(lengths.last[some][ended], [0.2, 0.8])
        if may_be_stopped and high - low <= np.median(lengths.step[some][ended]):
            return None
        fits = [cls._fit(points, logs, ended, *each) for each in product(_LENGTHSCALES, _NUGGETS)]
        best, errors = min(fits, key=lambda each: np.quantile(each[1], 0.7))
        baseline = np.median(np.abs(logs - (np.median(logs) if may_be_stopped else 0))[ended])
        return best if np.median(errors) < _UNEXPLAINED * baseline else None

    @classmethod
    def _fit(
        cls, points: Array, logs: Array, ended: NDArray[np.bool_], lengthscale: float, nugget: float
    ) -> tuple["RunEnds", Array]:
        """The fit, and the ended runs' absolute leave-one-out errors.

        A length that is only a lower bound is used while the other runs predict less than it.
        """
        gram, exact, used = _kernel(points, points, lengthscale), ended, ended
        for _ in range(_STEPS):
            precision = np.linalg.inv(gram[np.ix_(used, used)] + nugget * np.eye(used.sum()))
            fit = cls(points[used], precision @ logs[used], lengthscale)
            errors = logs - gram[:, used] @ fit.weights
            errors[used] = fit.weights / precision.diagonal()
            exact = ended & (errors >= -_STOPPED * np.median(np.abs(errors[exact])))
            used = exact | (errors > 0)
        return fit, np.abs(errors[ended])


@dataclass(frozen=True)
class CurveEnds:
    """Where the real curves end: as simulated at the calibrated parameters, times a factor."""

    scaling: Scaling
    simulated: dict[int, RunEnds]  # by output
    parameters: dict[int, Array]
    log_factors: dict[int, float]

    @classmethod
    def of(cls, study: Study, choices: ModelChoices, draws: Array) -> "CurveEnds":
        """The ends of the chosen outputs, given the scaled parameters' posterior `draws`."""
        scaling, field = Scaling.of(study, choices), choices.field(study.field)
        fits = _run_ends(study, choices, choices.ending_outputs)
        settings, factors = scaling.inputs.scaled(field.inputs), {}
        parameters = {k: fit.typical(draws) for k, fit in fits.items()}
        for k, fit in fits.items():
            lengths = _Lengths.of(field, scaling, k)
            factors[k] = _log_factor(lengths.log - fit.at(settings, parameters[k]), lengths)
        return cls(scaling, fits, parameters, factors)

    def at(self, settings: Array) -> Array:
        """The end on the scaled axis, (settings, outputs). Infinite if there is none."""
        ends = np.full((len(settings), len(self.scaling.outputs)), np.inf)
        for k, fit in self.simulated.items():
            ends[:, k] = np.exp(fit.at(settings, self.parameters[k]) + self.log_factors[k])
        return ends

    def concerns(self) -> list[Concern]:
        """Say that the curves end, and warn if the measured ones clearly outlast the simulated."""
        names, axis = [each.name for each in self.scaling.outputs], self.scaling.axis[0].name
        text = (
            f"The curves of {listing(repr(names[k]) for k in self.simulated)} end where the "
            f"simulator's do, at some settings within the range of {axis!r}. Predictions past "
            "the end are empty, and play no part in the forecast or the choice."
        )
        return [Concern(Severity.REMARK, text)] + [
            Concern(
                Severity.DOUBTFUL,
                f"A measured curve of {names[k]!r} goes on {np.expm1(factor):.0%} longer than the "
                "simulated one, so the last part of each prediction has no simulator behind it. "
                "Check what ends the simulator's runs, and the ranges of its parameters.",
            )
            for k, factor in self.log_factors.items()
            if factor > _LATEST
        ]


def ending_outputs(study: Study, choices: ModelChoices) -> tuple[str, ...]:
    """The outputs whose simulated curves end at a place that follows from the setting."""
    names, curve = study.spec.outputs, study.spec.curve
    if curve is None or not np.ptp(curve.range):
        return ()
    return tuple(names[k] for k in _run_ends(study, choices, names))


def _run_ends(study: Study, choices: ModelChoices, names: Sequence[str]) -> dict[int, RunEnds]:
    runs, scaling, simulator = (
        choices.runs(study.runs),
        Scaling.of(study, choices),
        study.spec.simulator,
    )
    # A function is asked for the whole axis, so where it gives NaN it means it.
    stopped = simulator is None or simulator.command is not None
    outputs = map(study.spec.outputs.index, names)
    return {k: fit for k in outputs if (fit := RunEnds.of(runs, scaling, k, stopped))}


def _log_factor(log_ratios: Array, measured: _Lengths) -> float:
    """The log ratio of real to simulated ends, from those of the measured curves' lengths.

    A measurement may have been stopped, so each ratio is only a lower bound. The largest holds,
    but it brings the end forward only by a little, and only if another curve stops there too.
    """
    largest = float(log_ratios.max(initial=-np.inf))
    agree = (log_ratios > largest - _AGREE) & (measured.last + measured.step < 1)
    confirmed = agree.sum() >= 2 and np.ptp(measured.log[agree]) > 2 * _AGREE
    return largest if confirmed and largest > _EARLIEST else max(largest, 0.0)
