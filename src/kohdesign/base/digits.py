"""Numbers in words, with as many digits as their uncertainty warrants."""

import math


def rounded(value: float, spread: float) -> str:
    """Format `value` to the second significant figure of `spread`."""
    if not (value and spread > 0):
        return f"{value:.4g}"
    last = math.floor(math.log10(spread)) - 1
    if -7 < last < 4:
        return f"{round(value, -last) + 0.0:.{max(0, -last)}f}"
    return f"{value:.{min(16, max(1, math.floor(math.log10(abs(value))) - last))}e}"


def interval(middle: float, lower: float, upper: float) -> str:
    """Such as `1.24 (0.98 to 1.51)`."""
    middle_text, low, high = (rounded(v, (upper - lower) / 2) for v in (middle, lower, upper))
    return f"{middle_text} ({low} to {high})"
