"""The values that an output can take: never negative, only 0 and 1, or an angle that wraps."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.inference.screening.changes import all_values, is_unstated
from kohdesign.inference.screening.gross_errors import is_sentinel
from kohdesign.inference.screening.rough import Emulate, rough_fit
from kohdesign.model.choices import ModelChoices
from kohdesign.model.emulator import Emulator
from kohdesign.study.curves import long_form
from kohdesign.study.schema.spec import EmulatorSpec
from kohdesign.study.study import Study

_FEWEST_TESTS = 4
_TURNS = {360.0: "360", 2 * math.pi: "2π"}
_JUMP = 0.75  # of a turn
_FILLED = 0.9  # of a turn, by runs that cross its ends; measurements are fewer
_FAR_BETTER = 0.4  # the emulator's error on the circle, over that on the line


def never_negative(study: Study, choices: ModelChoices) -> tuple[ModelChoices, list[Concern]]:
    """Mark the outputs that are negative in no run and no measurement."""
    names, found = [], []
    for column, (name, scale) in enumerate(choices.outputs.items()):
        if not is_unstated(study, name) or scale.transform != "none" or scale.bounds[0] is not None:
            continue
        simulated, measured = all_values(study, choices, column)
        negative = measured[measured < 0]
        if simulated.min() >= 0 and (is_sentinel(negative) & (negative < -1)).all():
            names.append(name)
            # Below a detection limit nothing else keeps the predictions up, so it is worth saying.
            if study.field.beyond is not None and (study.field.beyond[:, column] < 0).any():
                text = (
                    f"{name!r} is taken to be never negative, as in all runs; "
                    f"`{name}: {{transform: none}}` under `outputs` overrides this."
                )
                found.append(Concern(Severity.REMARK, text))
    return choices.but(never_negative=tuple(names)), found


def binary_outputs(study: Study) -> tuple[list[int], list[Concern]]:
    """The outputs whose measurements are all 0 or 1, which a Gaussian likelihood cannot fit."""
    columns = [
        k
        for k, values in enumerate(long_form(study.field).values.T)
        if set(known := values[~np.isnan(values)]) == {0, 1} and len(known) >= _FEWEST_TESTS
    ]
    texts = (
        f"Every measurement of {study.spec.outputs[k]!r} is 0 or 1. Pass/fail results are not "
        "supported: the model takes them as amounts with noise, so its intervals are false. "
        "Measure an amount instead, or repeat each setting ten times or more and give the share "
        "that passed."
        for k in columns
    )
    return columns, [Concern(Severity.WRONG, text) for text in texts]


def about_wrapped_angles(
    study: Study, choices: ModelChoices, emulate: Emulate
) -> Iterator[Concern]:
    """Name each output that fills one turn, in degrees or radians, and jumps by a whole one."""
    for column, name in enumerate(study.spec.outputs):
        simulated, measured = all_values(study, choices, column)
        for turn, words in _TURNS.items():
            if _fills_a_turn(simulated, turn, _FILLED):
                wraps = _jumps(study, column, turn) or _smoother_on_circle(
                    study, choices, column, turn, emulate
                )
            else:  # only the instrument may wrap it
                beyond = float(np.ptp(simulated)) > turn and _fills_a_turn(measured, turn, _JUMP)
                wraps = beyond and (
                    _jumps(study, column, turn) or _turns_apart(study, column, turn)
                )
            if wraps:
                yield Concern(
                    Severity.WRONG,
                    f"{name!r} seems to be an angle that wraps around: it jumps by {words}, which "
                    "the model takes for a real change, and more runs will not help. Unwrap it in "
                    f"the simulator and the measurements, by adding or subtracting {words} so that "
                    "it changes smoothly, or give its sine and cosine as two outputs.",
                )


def _fills_a_turn(values: Array, turn: float, share: float) -> bool:
    """Whether the values span this share of a turn, from 0 up or to both sides of 0."""
    if not len(values) or np.ptp(values) < share * turn:
        return False
    ends = np.array([values.min(), -values.max()]) / turn + 0.02  # noise may pass an end
    return bool((ends >= [0, -1]).all() or (ends >= -0.5).all())


def _jumps(study: Study, column: int, turn: float) -> bool:
    """Whether some curve goes from one end of the turn to the other in a single step."""
    tables = [long_form(rows) for rows in (study.runs, study.field)]
    steps = np.abs(
        np.concatenate([np.diff(t.values[:, column])[np.diff(t.row) == 0] for t in tables])
    )
    return bool((steps > _FILLED * turn).any())


def _turns_apart(study: Study, column: int, turn: float) -> bool:
    """Whether measurements differ from their nearest runs by whole turns more than by halves."""
    ranges = np.ptp(study.runs.inputs, axis=0) + 1e-300
    distances = np.abs((study.field.inputs[:, None] - study.runs.inputs) / ranges).sum(2)
    nearest = study.runs.outputs[distances.argsort(1)[:, :3], column]
    gaps = (study.field.outputs[:, column] - np.median(nearest, 1)) / turn
    whole = np.abs(gaps - gaps.round()) < 1 - _JUMP
    return bool(
        whole.sum() >= 0.8 * np.isfinite(gaps).sum() and (whole & (gaps.round() != 0)).sum() >= 2
    )


def _smoother_on_circle(
    study: Study, choices: ModelChoices, column: int, turn: float, emulate: Emulate
) -> bool:
    """Whether the runs predict each other far better as sine and cosine than as they are."""
    if study.spec.curve:
        return False
    runs = choices.runs(study.runs)
    angle = runs.outputs[:, [column]] * 2 * math.pi / turn

    def left_out(values: Array) -> Array:
        names = [f"part {k}" for k in range(values.shape[1])]
        spec = study.spec.but(outputs=names, model=study.spec.model.but(emulator=EmulatorSpec()))
        parts = replace(study, spec=spec, runs=replace(runs, outputs=values))
        emulator = rough_fit(parts, ModelChoices.of(parts), emulate)[0].surrogate
        assert isinstance(emulator, Emulator)
        pair = emulator.leave_one_out()[:2]
        return np.stack([emulator.scaling.outputs.user(each.cpu().numpy()) for each in pair])

    on_line = np.subtract(*left_out(angle))
    actual, predicted = left_out(np.hstack([np.cos(angle), np.sin(angle)])) @ np.array([1, 1j])
    on_circle = np.angle(predicted / actual)
    return bool(
        np.linalg.norm(on_circle) < _FAR_BETTER * np.linalg.norm(on_line)
        and np.abs(on_line).max() > 1
    )
