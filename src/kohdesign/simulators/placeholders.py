"""Filling `{name}` into commands and templates. All other braces are the solver's own."""

import re
from collections.abc import Iterable, Mapping

from kohdesign.base.names import nearest

STUDY = "study"  # stands for the study file's folder

Setting = Mapping[str, float | int | str]  # the inputs and parameters of one run

# ${name} belongs to a shell script.
_BRACED = re.compile(r"(?<!\$)\{([^{}\n]+)\}")


def fill(text: str, values: Setting) -> str:
    """Replace each `{name}` by its value, in one pass so that a value's own braces stay."""
    return _BRACED.sub(lambda match: str(values.get(match[1], match[0])), text)


def braced(texts: Iterable[str]) -> set[str]:
    return {name for text in texts for name in _BRACED.findall(text)}


def misspelling(name: str, others: Iterable[str]) -> str | None:
    """Which of the other things in braces was probably meant to be `name`."""
    by_stem = {other.partition(":")[0]: other for other in sorted(others)}
    similar = nearest(name, by_stem, cutoff=0.75)
    return by_stem[similar] if similar else None
