"""Estimating the time that a sequence of similar steps still needs."""

from datetime import timedelta

_WORTH_SAYING = 5  # seconds


def to_go(seconds: float) -> str:
    """Text such as `, about 0:02:10 to go`; empty for a short wait."""
    return f", about {timedelta(seconds=round(seconds))} to go" if seconds >= _WORTH_SAYING else ""


def time_left(seconds: float, done: int, total: int) -> str:
    """`to_go` at the pace so far, for steps that take equally long."""
    return to_go(seconds * (total - done) / done if done > 0 else 0)
