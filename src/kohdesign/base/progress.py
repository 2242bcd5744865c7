"""The time left of work that comes in like steps."""

from datetime import timedelta

_WORTH_SAYING = 5  # seconds


def time_left(seconds: float, done: int, total: int) -> str:
    """The end of a line of progress, at the pace so far. Empty if unknown, or nearly over."""
    left = seconds * (total - done) / done if done > 0 else 0
    return f", about {timedelta(seconds=round(left))} to go" if left >= _WORTH_SAYING else ""
