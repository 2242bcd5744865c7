"""Estimating the time that a sequence of similar steps still needs."""

from datetime import timedelta

_WORTH_SAYING = 5  # seconds


def time_left(seconds: float, done: int, total: int) -> str:
    """Text such as `, about 0:02:10 to go`, at the pace so far; empty if unknown or short."""
    left = seconds * (total - done) / done if done > 0 else 0
    return f", about {timedelta(seconds=round(left))} to go" if left >= _WORTH_SAYING else ""
