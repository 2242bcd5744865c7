"""Plain sentences on parameters that are not identifiable: separate modes, and ridges."""

import math
from collections.abc import Sequence

from kohdesign.advice.checks.modes import Mode, modes
from kohdesign.advice.checks.ridges import Ridge, ridges
from kohdesign.advice.parameters import Parameter

_MOST_RIDGES = 3
_COUNTS = {2: "two", 3: "three", 4: "four"}


def about_identifiability(parameters: Sequence[Parameter]) -> list[str]:
    """One message for each parameter with several modes, and for each of the strongest ridges."""
    several = [(each.name, found) for each in parameters if len(found := modes(each)) > 1]
    found_ridges = ridges(parameters)
    sentences = [_about_modes(*each) for each in several]
    sentences += [_about_ridge(each) for each in found_ridges[:_MOST_RIDGES]]
    if rest := found_ridges[_MOST_RIDGES:]:
        groups = "; ".join(_joined(each.names) for each in rest[:10])
        more = f"; and {len(rest) - 10} more" * (len(rest) > 10)
        sentences.append(f"These lie on ridges too: {groups}{more}.")
    return sentences


def _joined(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}"


def mode_phrase(mode: Mode) -> str:
    """A mode as `1.30 (1.21 to 1.38; 52% likely)`, with the digits that its width calls for."""
    magnitude = max(abs(mode.lower), abs(mode.upper))
    width = mode.upper - mode.lower
    digits = max(3, 2 + math.floor(math.log10(magnitude / width))) if width else 3
    value, lower, upper = (
        f"{float(f'{each:.{digits}g}'):.12g}" for each in (mode.value, mode.lower, mode.upper)
    )
    return f"{value} ({lower} to {upper}; {mode.share:.0%} likely)"


def _about_modes(name: str, found: list[Mode]) -> str:
    return (
        f"{name} has {_COUNTS.get(len(found), len(found))} modes, separate values that each fit "
        f"the measurements: {_joined([mode_phrase(each) for each in found])}. Values between them "
        "fit poorly, so do not quote an average. The predictions allow for each mode. If you know "
        "which is right, narrow the prior to it."
    )


def _about_ridge(ridge: Ridge) -> str:
    correlation = ridge.correlation
    if correlation is None:
        shape = "a ridge: a change in one is made up for by the others"
    elif abs(correlation) < ridge.strength - 0.15:
        shape = f"a curved ridge, which their correlation of {correlation:.2f} understates"
    else:
        change = "larger" if correlation > 0 else "smaller"
        shape = (
            f"a ridge (correlation {correlation:.2f}): a larger {ridge.names[0]} with a {change} "
            f"{ridge.names[1]} fits about as well"
        )
    return (
        f"{_joined(ridge.names)} lie on {shape}. The measurements fix a combination of them far "
        "better than each alone, so do not use their values separately. The predictions allow for "
        "this. To tell them apart, find one of them by other means and narrow its prior, or "
        "measure an output on which they act differently."
    )
