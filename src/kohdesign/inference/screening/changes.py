"""The changes of scale and smoothness that are plausible for a study, and making them."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.model.choices import ModelChoices
from kohdesign.study.curves import long_form
from kohdesign.study.kinds import may_be_log
from kohdesign.study.schema.spec import EmulatorSpec
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.study import Study

_LEAST_RATIO = 5.0  # of an output's ends; over less, its logarithm is nearly a straight line
_MOST_UNSEEN_RATIO = 1e6  # of the runs' span to the measurements'; more is a decay to nothing
SETTINGS = {"lengthscales": "separate", "kernel": "matern52"}  # what a process may change to


class Change(NamedTuple):
    """One departure from the study's stated model."""

    what: Literal["input", "log", "logit", "lengthscales", "kernel"]
    name: str  # of the input, the output or the process


Changes = frozenset[Change]


def changed(choices: ModelChoices, changes: Changes) -> ModelChoices:
    """The choices with these changes made."""
    for what, name in sorted(changes):
        if what == "input":
            choices = choices.but(log_inputs=(*choices.log_inputs, name))
        elif what in SETTINGS:
            choices = choices.but(**{name: getattr(choices, name).but(**{what: SETTINGS[what]})})
        else:
            scale = choices.outputs[name].but(transform=what)
            linear = tuple(each for each in choices.proportional if each != name)
            choices = choices.but(outputs=choices.outputs | {name: scale}, proportional=linear)
    return choices


def input_changes(study: Study) -> Iterator[Change]:
    """A log scale for each input that may have one, and is positive wherever it occurs."""
    tables = [study.runs.inputs, study.field.inputs, study.pending, study.candidates, study.targets]
    everything = np.vstack([*tables, *([] if study.failed is None else [study.failed])])
    for name, values in zip(study.spec.inputs, everything.T, strict=True):
        if may_be_log(study.spec, name) and (values > 0).all():
            yield Change("input", name)


def all_values(study: Study, choices: ModelChoices, column: int) -> tuple[Array, Array]:
    """One output's simulated values and its measured ones, without those that are left out."""
    field = choices.field(study.field)
    field = field.select(choices.outlier_errors(field)[:, column] < np.inf)
    simulated, measured = (
        long_form(rows).values[:, column] for rows in (choices.runs(study.runs), field)
    )
    return simulated[~np.isnan(simulated)], measured[~np.isnan(measured)]


def is_unstated(study: Study, name: str) -> bool:
    """Whether the study leaves an output's scale open, and states nothing in its units."""
    model = study.spec.model
    amplitudes = (model.noise_sd, model.discrepancy.amplitude, model.emulator.amplitude)
    stated = (*amplitudes, model.emulator.mean, model.emulator.nugget_sd)
    in_units = any(name in s if isinstance(s, dict) else s is not None for s in stated)
    transform = study.spec.output_scales.get(name, OutputSpec()).transform
    return model.scales == "auto" and transform == "auto" and not in_units


def output_changes(study: Study, choices: ModelChoices) -> Iterator[Change]:
    """A log scale for each positive output of wide range, and a logit for each bounded one."""
    model = study.spec.model
    for column, (name, scale) in enumerate(choices.outputs.items()):
        if not is_unstated(study, name):
            continue
        simulated, measured = all_values(study, choices, column)
        positive = measured[measured > 0]
        seen = positive.max() / positive.min() if len(positive) else 1.0
        # A few values that have no logarithm may be sentinels for a missing one.
        allowed = len(measured) / 5 if model.outliers == "auto" and not study.spec.curve else 0
        few_sentinels = (measured <= 0).sum() <= allowed
        if simulated.min() > 0 and few_sentinels:
            ratio = simulated.max() / simulated.min()
            if _LEAST_RATIO <= ratio <= _MOST_UNSEEN_RATIO * seen:
                yield Change("log", name)
        if None not in scale.bounds:
            yield Change("logit", name)


def with_relative_errors(study: Study, choices: ModelChoices) -> ModelChoices:
    """Let the error be in proportion to each output that could have a log scale."""
    if study.spec.curve or not (
        choices.discrepancy.scale == "varying" and choices.discrepancy.trend
    ):
        return choices
    logs = (name for what, name in output_changes(study, choices) if what == "log")
    return choices.but(proportional=tuple(logs))


def with_outputs_as_inputs(study: Study, choices: ModelChoices) -> ModelChoices:
    """Let the discrepancy follow the simulator's values, where they sum up more inputs.

    This comes after all comparisons, as so flexible a discrepancy could explain slips away.
    """
    own, fewer = choices.discrepancy, len(study.spec.outputs) < len(study.spec.inputs)
    return choices.but(
        outputs_as_inputs=fewer and own.scale == "varying" and own.lengthscale is None
    )


def process_changes(study: Study, choices: ModelChoices) -> Iterator[Change]:
    """A rougher kernel for the emulator, and separate lengthscales for the outputs."""
    spec, model = study.spec, study.spec.model
    unstated = model.emulator.but(lengthscales="auto") == EmulatorSpec()
    if choices.emulate and model.scales == "auto" and unstated:
        yield Change("kernel", "emulator")
    # The emulator of curves has separate lengthscales already.
    for name in ["emulator"] * (choices.emulate and not spec.curve) + ["discrepancy"]:
        process = getattr(model, name)
        if process.lengthscales == "auto" and process.lengthscale is None and len(spec.outputs) > 1:
            yield Change("lengthscales", name)
