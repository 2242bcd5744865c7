"""Whether the predictions can be trusted, in a sentence or two."""

from dataclasses import dataclass
from typing import Literal

from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.checks.baseline import LEAST_SETTINGS
from kohdesign.advice.checks.cross_validation import HeldOut
from kohdesign.base.concern import Severity

_CLEARLY = 1.15  # a ratio of errors that is more than a tie


@dataclass(frozen=True)
class Verdict:
    level: Literal["bad", "doubtful", "good"]
    headline: str
    evidence: list[str]  # a sentence for each output


def _evidence(check: HeldOut, baseline: HeldOut) -> str:
    if baseline.error > _CLEARLY * check.error:
        use = "the simulator helps"
    elif check.error > _CLEARLY * baseline.error:
        use = "the simulator does not help so far"
    else:
        use = "the simulator adds little so far"
    return (
        f"Measurements of {check.output} that the fit had not seen were missed by about "
        f"{check.error:.3g}, against {baseline.error:.3g} from the measurements alone: {use}."
    )


def verdict(fit: CheckedFit) -> Verdict:
    pairs = zip(fit.field_check, fit.baseline_check, strict=False)
    evidence = [
        _evidence(check, baseline) for check, baseline in pairs if len(check) and len(baseline)
    ]
    worst = min((concern.severity for concern in fit.concerns), default=Severity.REMARK)
    if worst == Severity.WRONG:
        return Verdict("bad", "Do not trust these predictions yet.", [])
    if worst == Severity.DOUBTFUL:
        return Verdict("doubtful", "Use these predictions with care.", evidence)
    if not evidence:
        text = f"The predictions cannot be checked until {LEAST_SETTINGS} settings are measured."
        return Verdict("doubtful", text, evidence)
    if worst == Severity.HANDLED or fit.study.notes:
        return Verdict("good", "The predictions can be trusted, but read the warnings.", evidence)
    return Verdict("good", "The predictions can be trusted, within their intervals.", evidence)
