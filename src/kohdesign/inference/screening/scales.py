"""Choosing log scales, and each output's own lengthscales, by the marginal likelihood.

The runs decide wherever they clearly can, because they stay the same while a campaign grows. The
measurements overrule a choice only by a margin, so that it does not flip with each new one.
"""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import torch

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.names import listing
from kohdesign.base.worker import beside
from kohdesign.inference.marginal_likelihood import Evidence, evidence
from kohdesign.inference.screening.changes import (
    SETTINGS,
    Change,
    Changes,
    changed,
    input_changes,
    output_changes,
    process_changes,
)
from kohdesign.inference.screening.rough import Emulate, is_called, rough_model, runs_evidence
from kohdesign.model.choices import ModelChoices
from kohdesign.model.effects.outliers import log_gross_error_density
from kohdesign.study.curves import prediction_points
from kohdesign.study.study import Study

_CLEAR, _MARGIN = 8.0, 3.0  # log Bayes factors: of the runs, and of the measurements
_KERNEL_MARGIN = 2.0  # less than for a scale, as the user sees nothing of it
_DECADES = 3  # over fewer, a proportional error keeps the relative accuracy of a log scale


class Comparison:
    """The evidence for each set of changes, computed once and only when it is asked for."""

    def __init__(self, study: Study, choices: ModelChoices, emulate: Emulate) -> None:
        self.study, self.choices, self.emulate = study, choices, emulate
        self.runs_evidence = cache(self._runs_evidence)
        self.field_evidence: dict[Changes, Evidence] = {}

    def _runs_evidence(self, changes: Changes) -> float:
        return runs_evidence(self.study, changed(self.choices, changes), self.emulate)

    def fit_measurements(self, *sets: Changes) -> list[Evidence]:
        """The measurements' evidence for one set of changes, or for two at once."""
        study, known, pending = self.study, self.field_evidence, {}
        for changes in (each for each in sets if each not in known):
            model = rough_model(study, changed(self.choices, changes), self.emulate)
            work = partial(evidence, model, study.spec.model.outliers == "auto")
            pending[changes] = beside(work) if model.forkable and changes != sets[-1] else work
        # The last is fitted here, before waiting for the other process.
        known |= {changes: result() for changes, result in reversed(pending.items())}
        return [known[changes] for changes in sets]

    def by_runs(self, before: Changes, after: Changes) -> float:
        """The runs' log Bayes factor for the change."""
        idle = {Change("lengthscales", "discrepancy")}
        return self.runs_evidence(after - idle) - self.runs_evidence(before - idle)

    def is_default(self, before: Changes, change: Change) -> bool:
        """Whether the change is made unless the measurements speak against it."""
        if change.what == "log" and is_called(self.study, self.choices):
            return _spans_decades(self.study, change.name)  # there is no emulator to be helped
        return self.by_runs(before, _with(before, change)) > _CLEAR

    def margin(self, before: Changes, change: Change) -> float:
        """The measurements' log Bayes factor from which the change is made."""
        if self.study.spec.curve and self.by_runs(before, _with(before, change)) < -_CLEAR:
            return _CLEAR  # a few means say nothing of a curve's noise
        if self.is_default(before, change):
            return -_MARGIN
        relative = change.what == "log" and change.name in self.choices.proportional
        # A proportional error misses the large values by less than a log scale does.
        return _CLEAR if relative and is_called(self.study, self.choices) else _MARGIN

    def by_measurements(self, before: Changes, after: Changes) -> float:
        """The measurements' log Bayes factor for the change."""
        old, new = self.fit_measurements(before, after)
        gain, field = new.log_marginal_likelihood - old.log_marginal_likelihood, self.study.field
        logs = [Change("log", name) in after - before for name in self.study.spec.outputs]
        values, kept = (
            self.choices.field(field).outputs,
            self.choices.outlier_errors(field) < np.inf,
        )
        # On a log scale, a value that is not positive can only be a gross error.
        for row, column in np.argwhere((values <= 0) & logs & kept):
            typical = np.median(self.choices.runs(self.study.runs).outputs[:, column])
            if old.gross_errors[0][row, column] < 0.5 and -values[row, column] < typical:
                return -np.inf
            gain += float(log_gross_error_density(torch.tensor(typical - values[row, column])))
        return gain


def _with(changes: Changes, change: Change) -> Changes:
    """One more change, in place of any other scale for the same output."""
    scales = {Change("log", change.name), Change("logit", change.name)}
    return (changes - scales if change in scales else changes) | {change}


def _simulated(study: Study, settings: Array, output: str) -> Array:
    """The simulator's own values at these settings, and at the parameters' prior medians."""
    assert study.simulate is not None
    medians = np.median(study.runs.parameters, 0, keepdims=True).repeat(len(settings), 0)
    rows = prediction_points(study.spec, np.hstack([settings, medians]))
    return study.simulate(rows)[:, study.spec.outputs.index(output)]


def _spans_decades(study: Study, output: str) -> bool:
    """Whether the central 90% of the simulator's values do."""
    values = _simulated(study, study.runs.inputs, output)
    low, high = np.quantile(np.nan_to_num(values), [0.05, 0.95])
    return bool(0 < low < high / 10**_DECADES)


def _is_defined(study: Study, choices: ModelChoices, change: Change) -> bool:
    """Whether a called simulator has a logarithm at every setting. Runs miss a range's ends."""
    if choices.emulate or change.what != "log":
        return True
    settings = np.vstack([study.field.inputs, study.targets, study.candidates])
    return not (_simulated(study, settings, change.name) <= 0).any()


def choose(
    study: Study, choices: ModelChoices, emulate: Emulate
) -> tuple[Changes, Evidence | None]:
    """The changes that the evidence favours, and the measurements' evidence if it was needed."""
    inputs = list(input_changes(study))
    outputs = [each for each in output_changes(study, choices) if _is_defined(study, choices, each)]
    compare = Comparison(study, choices, emulate)
    chosen: Changes = frozenset()
    if not (others := [*outputs, *process_changes(study, choices)]) and not inputs:
        return chosen, None

    # A power law is simple only once both of its axes are logarithmic.
    logs = frozenset(change for change in outputs if change.what == "log")
    starts = dict.fromkeys([chosen, frozenset(inputs), logs, logs | set(inputs)])
    best = (
        max(starts, key=lambda each: compare.runs_evidence(each) - _CLEAR * len(each))
        if inputs
        else chosen
    )
    undecided = []
    for change in inputs:
        gain = compare.by_runs(best - {change}, best | {change})
        best = best | {change} if gain > _CLEAR else best - {change}
        if abs(gain) <= _CLEAR:
            undecided.append(change)
    chosen = best - logs

    for change in (*others, *undecided):
        proposed = _with(chosen, change)
        if change.what in SETTINGS and change.name == "emulator":
            needed = _KERNEL_MARGIN if change.what == "kernel" else _CLEAR
            accepted = compare.by_runs(chosen, proposed) > needed
        else:
            needed = compare.margin(chosen, change)
            accepted = compare.by_measurements(chosen, proposed) > needed
        chosen = proposed if accepted else chosen
    return chosen, compare.fit_measurements(chosen)[0] if compare.field_evidence else None


def about_scales(study: Study, changes: Changes) -> Iterator[Concern]:
    """Tell the user of each chosen scale, and how to override it."""
    for what, name in sorted(changes):
        if what == "input":
            low, high = study.spec.inputs[name]
            key = f"`{name}: {{linear: [{low:g}, {high:g}]}}` under `inputs`"
        elif what not in SETTINGS:
            key = f"`{name}: {{transform: none}}` under `outputs`"
        else:
            continue
        scale = "logit" if what == "logit" else "log"
        text = f"{name!r} is modelled on a {scale} scale, which fits better; {key} overrides this."
        yield Concern(Severity.REMARK, text)
    if processes := sorted(name for what, name in changes if what == "lengthscales"):
        yield Concern(
            Severity.REMARK,
            f"Each output has its own smoothness in the {listing(processes)}, which fits better; "
            f"`lengthscales: shared` under `model.{processes[0]}` overrides this.",
        )
