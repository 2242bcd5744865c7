"""A warning, with how much it may cost to ignore it."""

from dataclasses import dataclass
from enum import IntEnum


class Severity(IntEnum):
    WRONG = 0  # the predictions may be far off, or their intervals false
    DOUBTFUL = 1  # some of them may be
    HANDLED = 2  # the fit has allowed for it, but the user should look
    REMARK = 3  # what was chosen or found


@dataclass(frozen=True)
class Concern:
    severity: Severity
    text: str
