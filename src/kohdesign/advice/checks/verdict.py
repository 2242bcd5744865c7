"""Whether the predictions at the targets can be trusted, in a few sentences."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kohdesign.advice.checks.baseline import LEAST_SETTINGS, is_clearly_worse
from kohdesign.advice.checks.cross_validation import HeldOut
from kohdesign.advice.checks.extrapolation import share_beyond
from kohdesign.base.concern import Concern, Severity
from kohdesign.inference.fit import Fit
from kohdesign.model.scaling import row_order
from kohdesign.model.summaries import moments
from kohdesign.study.kinds import unit_of

MISSED = "were missed by about"  # opens the cross-validated error

_CLEARLY = 1.15  # a ratio of errors that is more than a tie
_WORTH_SAYING, _MANY = 0.02, 0.05  # shares of the targets that lie beyond the measurements
# The error that is expected at the targets, over the one that was checked. More is allowed where
# the model expected as much of the left-out settings, and so is merely cautious.
_HARDER, _HARDER_IF_CAUTIOUS = 1.8, 2.5
_POINTS, _DRAWS = 400, 64  # for that expectation


@dataclass(frozen=True)
class Verdict:
    level: Literal["bad", "doubtful", "good"]
    headline: str
    evidence: list[str]  # sentences


def judge(
    fit: Fit, checks: list[HeldOut], baselines: list[HeldOut], concerns: list[Concern]
) -> Verdict:
    """The verdict, from each output's cross-validation and from what the other checks found."""
    worst = min((concern.severity for concern in concerns), default=Severity.REMARK)
    if worst == Severity.WRONG:
        return Verdict("bad", "Do not trust these predictions yet.", [])
    reasons = {check.output: _why_unchecked(fit, k, check) for k, check in enumerate(checks)}
    if all(reasons.values()):
        why = next(iter(reasons.values()))  # the other outputs' turn comes once this is mended
        return Verdict("doubtful", f"The predictions cannot be checked: {why}", [])
    evidence, doubts = [], [worst == Severity.DOUBTFUL]
    for k, (check, expected) in enumerate(zip(checks, _expected_errors(fit), strict=True)):
        if reason := reasons[check.output]:
            evidence.append(f"The predictions of {check.output} cannot be checked: {reason}")
            doubts.append(True)
            continue
        evidence.append(_about_error(check, baselines[k], unit_of(fit.study.spec, check.output)))
        for sentence, doubt in _about_targets(check, share_beyond(fit.posterior, k), expected):
            evidence.append(sentence)
            doubts.append(doubt)
    evidence = list(dict.fromkeys(evidence))
    if any(doubts):
        pointer = ["The warnings say why care is needed."] * (worst == Severity.DOUBTFUL)
        return Verdict("doubtful", "Use these predictions with care.", evidence + pointer)
    if worst == Severity.HANDLED or fit.study.notes:
        return Verdict("good", "The predictions can be trusted, but read the warnings.", evidence)
    return Verdict("good", "The predictions can be trusted, within their intervals.", evidence)


def _why_unchecked(fit: Fit, output: int, check: HeldOut) -> str | None:
    field, observations = fit.screened.field, fit.posterior.observations
    measured = len(np.unique(field.inputs[~np.isnan(field.outputs[:, output])], axis=0))
    scored = len(np.unique(observations.group.cpu().numpy()[check.entries])) if len(check) else 0
    if scored >= LEAST_SETTINGS:
        return None
    if not measured:
        return f"there is no measurement{f' of {check.output}' * bool(len(field.inputs))} yet."
    if not fit.study.spec.inputs:
        return "the study has no inputs, so there is no other setting to predict."
    if measured < LEAST_SETTINGS:
        return f"that takes {LEAST_SETTINGS} measured settings, and {check.output} has {measured}."
    return (
        f"only {scored} of the {measured} settings of {check.output} have a value to compare with. "
        "The others are at or beyond a limit, or look like slips."
    )


def _about_error(check: HeldOut, baseline: HeldOut, unit: str) -> str:
    if baseline.error > _CLEARLY * check.error:
        use = "the simulator helps"
    elif is_clearly_worse(check, baseline):
        use = "the simulator does not help so far"
    elif check.error > _CLEARLY * baseline.error:
        use = "it is too early to tell what the simulator adds"
    else:
        use = "the simulator adds little so far"
    return (
        f"Measurements of {check.output} that the fit had not seen {MISSED} "
        f"{check.error:.3g}{unit}, against {baseline.error:.3g}{unit} from the measurements "
        f"alone: {use}."
    )


def _about_targets(check: HeldOut, beyond: float, expected: float) -> Iterator[tuple[str, bool]]:
    """How far the check carries over to the targets: sentences, and whether each is a doubt."""
    if beyond >= _WORTH_SAYING:
        text = f"{beyond:.0%} of the targets lie beyond what was measured"
        yield f"{text}, and nothing has been checked there.", beyond > _MANY
    cautious = expected**2 <= np.square(check.sd).mean()
    if expected > (_HARDER_IF_CAUTIOUS if cautious else _HARDER) * check.error:
        text = f"At the targets, expect {check.output} to be missed by more"
        yield f"{text}: up to about {expected:.2g}.", True


def _expected_errors(fit: Fit) -> list[float]:
    """The root mean square of each output's predictive sd over the targets, in the user's units."""
    points = fit.posterior.target_points()
    points = points[np.random.default_rng(0).permutation(row_order(points))[:_POINTS]]
    some = fit.posterior.thinned(_DRAWS)
    sd = moments(some.predict(some.points(points)), some.model.scaling.outputs.each)[1]
    return np.sqrt(np.nanmean(sd**2, 0)).tolist()
