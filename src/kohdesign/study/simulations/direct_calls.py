"""Deciding `emulate: auto`: whether the model calls the simulator's function or emulates it."""

import io
import time
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import replace
from functools import partial

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.simulators.functions import ArrayFunction
from kohdesign.simulators.vectorised import agree
from kohdesign.study.curves import along, even_positions, long_form
from kohdesign.study.files.references import References
from kohdesign.study.kinds import phrase
from kohdesign.study.points.generated import runs_from_unit
from kohdesign.study.schema.spec import EmulatorSpec, StudySpec
from kohdesign.study.simulations.function_runs import simulator_function
from kohdesign.study.study import Study

# Seconds for each value, of which a small fit needs a million or two. The limit lies between
# formulas (0.04 µs with NumPy, 1.4 µs with plain numbers) and differential equations (300 µs).
QUICK = 5e-6
LEAST_SQUARES_STEPS, _LEAST_SQUARES_SECONDS = 8, 5.0
_TIMED_ROWS, _TRIES, _HOPELESS_SECONDS = 2048, 5, 0.2
_POSITIONS, _SETTINGS, _CORNERS, _REPEATED = 12, 2048, 256, 8


def with_surrogate_chosen(study: Study, sources: References, stored_runs: bool) -> Study:
    """The study with `simulate` if the model is to call it, and with the reason for `auto`."""
    spec = study.spec
    simulator = spec.simulator
    if simulator is None or simulator.command is not None or simulator.emulate is True:
        return study
    if simulator.emulate is False:
        function = simulator_function(sources)
        if spec.curve and not stored_runs and not _repeats_runs(study, function, roughly=True):
            raise InputError(
                f"{function.function.label}: its value at a position changes from call to call, "
                "or with the other positions, which `emulate: false` cannot allow."
            )
        return replace(study, simulate=function)
    if stored_runs:
        return _emulated(study, "its runs were made beforehand")
    if spec.model.emulator != EmulatorSpec():
        return _emulated(study, "the study sets `model.emulator`")
    function = simulator_function(sources)
    with redirect_stderr(io.StringIO()):
        if _is_ragged(study):
            return _emulated(study, "some of its runs fail or end early")
        seconds = _seconds_per_run(study, function)
        if seconds > QUICK * len(_at_positions(study, study.runs.inputs[:1])):
            return _emulated_for_speed(study, function, seconds)
        if obstacle := _obstacle(study, function):
            return _emulated(study, obstacle)
    simulate = forgiving(function, spec)
    return replace(study, simulate=simulate, surrogate_choice="called directly, as it is quick")


def forgiving(function: ArrayFunction, spec: StudySpec) -> Callable[[Array], Array]:
    """The function as `emulate: auto` calls it: NaN for a draw at which it raises."""
    columns = slice(len(spec.inputs), len(spec.inputs) + len(spec.parameters))
    return partial(_nan_where_it_raises, function, columns)


def with_emulator(study: Study, reason: str) -> Study:
    """The study with an emulator after all, if only `emulate: auto` chose to do without."""
    chosen = study.simulate is not None and study.surrogate_choice is not None
    return _emulated(study, reason) if chosen else study


def least_values(study: Study) -> Array:
    """The least value of each output that the function gives over the ranges and priors."""
    assert study.simulate is not None
    return np.nanmin(study.simulate(_wide_probe(study)), axis=0)


def _emulated(study: Study, reason: str) -> Study:
    return replace(study, simulate=None, surrogate_choice=f"emulated, as {reason}")


def _emulated_for_speed(study: Study, function: ArrayFunction, seconds: float) -> Study:
    """The study with an emulator, and with the function too if least squares can afford it."""
    spec, settings = study.spec, len(np.unique(study.field.inputs, axis=0))
    runs = LEAST_SQUARES_STEPS * settings * (len(spec.parameters) + 1)
    affordable = spec.parameters and 0 < runs * seconds <= _LEAST_SQUARES_SECONDS
    if affordable and _repeats_runs(study, function, roughly=True):
        study = replace(study, emulated_function=forgiving(function, spec))
    return _emulated(study, "it is too slow to be called for every draw")


def _is_ragged(study: Study) -> bool:
    """Whether some runs failed, or ended early."""
    curves = long_form(study.runs)
    ragged = len(set(np.bincount(curves.row))) > 1 or not np.isfinite(curves.values).all()
    return ragged or bool(study.pending_runs is not None and len(study.pending_runs))


def _obstacle(study: Study, function: ArrayFunction) -> str | None:
    """Why direct calls could be less reliable than the emulator, if they could."""
    if not _repeats_runs(study, function):
        return "it does not repeat its own results exactly"
    points = _wide_probe(study)
    if (values := function.attempt(points)) is None:
        return "it fails in part of the ranges"
    if (lacking := ~np.isfinite(values).all(axis=1)).any():
        return f"it has no value at {phrase(study.spec, points[lacking][0], function.names)}"
    return None


def _seconds_per_run(study: Study, function: ArrayFunction) -> float:
    """Time ever longer calls while they are quick, so that a slow function costs one run."""
    width = len(_at_positions(study, study.runs.inputs[:1]))
    points = _at_positions(study, _scattered(study, _TIMED_ROWS // width))
    allowed = QUICK * len(points)
    for rows in (width, len(points) // 16, len(points)):
        for _ in range(_TRIES):
            clock, processor = time.perf_counter(), time.thread_time()
            function.attempt(points[:rows])
            # Processor time ignores a busy machine; the clock notices waiting for another program.
            seconds = max(time.thread_time() - processor, (time.perf_counter() - clock) / 2)
            if seconds <= allowed or seconds > _HOPELESS_SECONDS:
                break
        if seconds > allowed:
            break
    return seconds * width / rows


def _repeats_runs(study: Study, function: ArrayFunction, roughly: bool = False) -> bool:
    """Whether a few points of the runs come out the same when they are asked for alone."""
    known, runs = long_form(study.runs), study.runs
    finite = np.flatnonzero(np.isfinite(known.values).all(axis=1))
    lines = np.random.default_rng(0).permutation(finite)[:_REPEATED]
    settings = np.hstack([runs.inputs, runs.parameters])[known.row[lines]]
    axis = [known.position[lines]] if study.spec.curve else []
    pairs = np.split(np.column_stack([settings, *axis]), range(2, len(lines), 2))
    parts = [values for pair in pairs if (values := function.attempt(pair)) is not None]
    if len(parts) < len(pairs) or not len(lines):
        return roughly  # the fit will say why it fails
    again = np.vstack(parts)
    if not roughly:
        return agree(again, known.values[lines])
    return not (abs(again - known.values[lines]) > 0.02 * np.ptp(known.values[finite], 0)).any()


def _wide_probe(study: Study) -> Array:
    """The study's own settings under scattered parameters, and the corners of the ranges."""
    inputs, rng = len(study.spec.inputs), np.random.default_rng(0)
    own = [study.field.inputs, study.pending, study.targets, study.candidates]
    settings = np.vstack([rng.permutation(each)[:_SETTINGS] for each in own])
    points = _scattered(study, max(len(settings), _SETTINGS))
    if len(settings):
        points[:, :inputs] = settings[np.arange(len(points)) % len(settings)]
    return _at_positions(study, np.vstack([points, _scattered(study, _CORNERS, corners=True)]))


def _scattered(study: Study, count: int, corners: bool = False) -> Array:
    """Random settings of the runs' space, (count, inputs + parameters)."""
    spec = study.spec
    varying = len(spec.varying)
    unit = np.random.default_rng(0).random((count, varying + len(spec.parameters)))
    if corners:  # of the inputs only: no draw of a parameter lies at an end of its prior
        unit[:, :varying] = unit[:, :varying].round()
    return runs_from_unit(unit, spec)


def _at_positions(study: Study, settings: Array) -> Array:
    if (curve := study.spec.curve) is None:
        return settings
    return along(settings, even_positions(curve.but(points=_POSITIONS)))


def _nan_where_it_raises(function: ArrayFunction, parameters: slice, points: Array) -> Array:
    """The function's values, with NaN for each draw of the parameters at which it raises.

    The probe cannot reach the far tails of a prior, but a sampler's proposals do.
    """
    with redirect_stderr(io.StringIO()):  # what it prints would come thousands of times
        if (values := function.attempt(points)) is not None:
            return values
    starts = np.flatnonzero(np.diff(points[:, parameters], axis=0).any(axis=1)) + 1
    if not len(starts):
        return np.full((len(points), len(function.outputs)), np.nan)
    halves = np.split(points, [starts[len(starts) // 2]])
    return np.vstack([_nan_where_it_raises(function, parameters, half) for half in halves])
