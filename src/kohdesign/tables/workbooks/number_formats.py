"""Excel's number formats, which show a stored number as a percentage, a date or a duration."""

import re
from datetime import datetime, time, timedelta
from typing import Literal

from kohdesign.tables.unreadable import percentage

Shown = Literal["number", "percentage", "date", "duration"]

_BUILT_IN: dict[int, Shown] = {
    **dict.fromkeys((9, 10, 67, 68), "percentage"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)), "date"),
    46: "duration",
}
# Quoted or escaped text, padding, and colours, conditions and locales in brackets.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]')


def shown_as(number: int, code: str | None) -> Shown:
    """Classify a format by its `code`, or by its `number` if it is built in and has none."""
    if code is None:
        return _BUILT_IN.get(number, "number")
    symbols = _LITERALS.sub("", code.lower())
    if "%" in symbols:
        return "percentage"
    if "[" in symbols:
        return "duration"
    return "date" if re.search("[dmyhs]", symbols) else "number"


def as_shown(value: float, shown: Shown, from_1904: bool, row: int, column: int) -> object:
    if shown == "number":
        return value
    if shown == "percentage":
        return percentage(row, column, value)
    return _as_time(value, shown, from_1904)


def _as_time(days: float, shown: Shown, from_1904: bool) -> object:
    try:
        span = timedelta(milliseconds=round(days * 86_400_000))
        if shown == "duration":
            return span
        moment = (datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)) + span
    except (OverflowError, ValueError):
        return f"{days:g} days"
    if 0 <= days < 1:
        return moment.time()
    return moment.date() if moment.time() == time() else moment
