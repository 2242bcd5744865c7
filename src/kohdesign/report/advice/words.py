"""The report's tables and explanations, for a reader who has not met the method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.checks.cross_validation import HeldOut
from kohdesign.advice.checks.identifiability import mode_phrase
from kohdesign.advice.checks.modes import modes
from kohdesign.advice.findings import Findings
from kohdesign.advice.parameters import Parameter, fitted_and_learned, parameters_of
from kohdesign.base.arrays import Array
from kohdesign.base.digits import interval, rounded
from kohdesign.design.scoring import Round
from kohdesign.study.frames import settings_frame
from kohdesign.study.kinds import unit_of, with_unit
from kohdesign.study.points.observed import in_scenarios

_MI = (
    "the information that measuring there is expected to give about the outputs at all the targets"
)
_IMSPE = "the variance that would be left, on average over the targets, after measuring there"
_BLEND = "how steep and how curved the prediction is nearby. Higher is better."
SCORE_MEANINGS = {
    "mse": "The score is the share of today's squared error at the targets that measuring there is "
    "expected to remove. Higher is better.",
    "mi": f"The score is {_MI} (mutual information, in nats). Higher is better.",
    "imspe": f"The score is {_IMSPE}. Lower is better.",
    "mi_cx": f"The score blends {_MI} with {_BLEND}",
    "imspe_cx": f"The score blends a low value of {_IMSPE} with {_BLEND}",
    "dopt": "The score is how tightly the simulator's parameters would be pinned down after "
    "measuring there (the log determinant of their Fisher information). Higher is better.",
    "maximin": "The score is the distance to the nearest measured or chosen setting, with each "
    "input's range counted as 1. Higher is better. It fills space and ignores the model.",
    "random": "The score is a random number, as a baseline. It ignores the model.",
    "ei": "The score is the expected improvement on the best setting measured or chosen so far, "
    "in the output's units. Higher is better.",
    "aopt": "The score is the share of today's variance of the parameters that measuring there is "
    "expected to remove. Higher is better.",
}


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    numbered: str = ""  # "rows" or "columns", if those are the suggestions


def _by_suggestion(names: Sequence[str], cells: Sequence[Sequence[str]], most: int) -> Table:
    """A row for each suggestion; or a column, if that is narrower and the names exceed `most`."""
    lines = [["", *names], *([str(number), *row] for number, row in enumerate(cells, 1))]
    turned = len(names) > max(most, len(cells))
    if turned:
        lines = [list(line) for line in zip(*lines, strict=True)]
    return Table(lines[0], lines[1:], "columns" if turned else "rows")


def settings_table(findings: Findings) -> Table:
    spec = findings.study.spec
    frame = settings_frame(spec, findings.chosen).drop(columns=spec.unknown)
    rows = frame.to_numpy(object)
    cells = [[value if isinstance(value, str) else f"{value:.6g}" for value in row] for row in rows]
    return _by_suggestion([with_unit(spec, name) for name in frame.columns], cells, most=5)


def reasons_table(findings: Findings) -> Table:
    cost, cells = findings.study.cost, []
    for each in findings.rounds:
        scores = (each.value[each.position], float(np.median(each.value)))
        row = [rounded(score, float(np.ptp(each.value)) / 5) for score in scores]
        row.append(f"{_near_ties(each, cost)} of {len(each.remaining) - 1}")
        cells.append(row if cost is None else [*row, f"{cost[each.selected]:.6g}"])
    names = ["Score", "Typical score", "As good", *([] if cost is None else ["Cost"])]
    return _by_suggestion(names, cells, most=len(names))


def expected_table(findings: Findings) -> Table:
    """What each suggestion should give. The interval spans the scenarios of unknown inputs."""
    spec = findings.study.spec
    each = in_scenarios(spec, findings.chosen)
    expected = findings.fit.predictions(np.vstack(list(each)))[["mean", "lower", "upper"]]
    mean, lower, upper = expected.to_numpy().T.reshape(3, *each.shape[:2], -1)
    by_round = np.stack([mean.mean(axis=1), lower.min(axis=1), upper.max(axis=1)], axis=-1)
    cells = [[interval(*output) for output in outputs] for outputs in by_round]
    return _by_suggestion([with_unit(spec, name) for name in spec.outputs], cells, most=3)


def _near_ties(each: Round, cost: Array | None) -> int:
    """Count the other candidates within 5% of the best gain, or within two standard errors."""
    error = np.nan_to_num(each.error) / (1 if cost is None else cost[each.remaining])
    best = each.gain[each.position]
    margin = np.maximum(0.05 * abs(best), 2 * np.hypot(error, error[each.position]))
    return int((each.gain >= best - margin).sum()) - 1


def _prior_phrase(parameter: Parameter) -> str:
    """The prior by the values that it allows, in the user's units."""
    low, high = parameter.from_scale(parameter.prior_range(sds=1.96))
    text = f"{low:g} to {high:g}" if parameter.bounded else f"{low:.3g} to {high:.3g} (95%)"
    return text + ", on a log scale" * parameter.log


def parameters_table(fit: CheckedFit) -> Table:
    rows = []
    for parameter, best in zip(parameters_of(fit.posterior), fit.best_fit, strict=True):
        likely = interval(*np.quantile(parameter.draws, [0.5, 0.025, 0.975]))
        if len(found := modes(parameter)) > 1:
            likely = " or ".join(map(mode_phrase, found))
        prior = _prior_phrase(parameter)
        rows.append([parameter.name, likely, *fitted_and_learned(best, parameter.learned), prior])
    return Table(["Parameter", "Median (95% interval)", "Best fit", "Learned", "You stated"], rows)


def noise_table(fit: CheckedFit) -> Table:
    """The sds of the noise and random effects, at a typical value if the scale is transformed."""
    model = fit.posterior.model
    values, rows = model.priors.values(fit.posterior.draws.coordinates), []
    sources = {
        "noise_sd": "noise",
        "deviation_sd": "one curve from another",
        "batch_sd": "one batch from another",
    }
    for (key, source), (k, axis) in product(sources.items(), enumerate(model.scaling.outputs.each)):
        if key not in values:
            continue
        own = model.measured.value[model.measured.output == k]
        typical = axis.user(np.median(own, keepdims=True) if len(own) else np.zeros(1))
        sd = np.quantile(values[key][:, k].cpu().numpy(), [0.5, 0.025, 0.975]) / axis.slope(typical)
        text = interval(*sd) if sd[1] < sd[2] else f"{sd[0]:g} (fixed)"
        text += unit_of(fit.study.spec, axis.name)
        rows.append(
            [axis.name, source, text + f" near {typical[0]:.3g}" * (axis.log or axis.logit)]
        )
    return Table(["Output", "Scatter of", "Standard deviation: median (95% interval)"], rows)


def offsets_table(fit: CheckedFit) -> Table:
    rows = [[o.batch, o.output, interval(o.mean, o.lower, o.upper)] for o in fit.validation.offsets]
    return Table([str(fit.screened.spec.batch), "Output", "Offset (95% interval)"], rows)


def only_prediction_table(fit: CheckedFit) -> Table:
    """The single prediction of a study with neither inputs nor a curve."""
    found = fit.predictions(fit.screened.targets[:1])[
        ["output", "mean", "lower", "upper"]
    ].to_numpy()
    return Table(
        ["Output", "Prediction (95% interval)"], [[name, interval(*row)] for name, *row in found]
    )


def checks_table(checks: Sequence[HeldOut], baseline: Sequence[HeldOut] = ()) -> Table:
    def explained(check: HeldOut) -> str:
        # A handful of values has no variation to speak of.
        share = check.explained if len(check) >= 5 else None
        return "–" if share is None else f"{math.floor(1000 * max(share, 0)) / 1000:.1%}"

    rows = [
        [c.output, f"{c.error:.3g}", explained(c), f"{c.covered.sum()} of {len(c)}"] for c in checks
    ]
    header = ["Output", "Typical error", "Variation predicted", "Inside the 95% interval"]
    if errors := {check.output: f"{check.error:.3g}" for check in baseline if len(check)}:
        header.append("Typical error without the simulator")
        rows = [[*row, errors.get(row[0], "–")] for row in rows]
    return Table(header, rows)
