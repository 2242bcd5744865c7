"""Cutting an expression's text into numbers, names, quoted levels and symbols."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from kohdesign.base.errors import InputError

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_KEYWORD = r"(?:and|or|not)\b"
_SPELLINGS = {"**": "^", "=": "==", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*", "·": "*"}
_HINTS = {
    **dict.fromkeys("\"'`", "is never closed"),
    **dict.fromkeys("&|!~", "is not understood; write `and`, `or` or `not`"),
    **dict.fromkeys("[]{}", "is not understood; use round brackets"),
    "%": "is not understood; for 5% write 5 if the values are in percent, and else 0.05; "
    "or mod(a, b) for a remainder",
}
_SHOWN = 60  # characters on each side of a mistake


class Token(NamedTuple):
    kind: str  # number, name, level, symbol or end
    text: str
    start: int
    end: int


def normalised(text: str) -> str:
    """One encoding for letters that look alike: `é` in one piece, and Greek mu for micro."""
    return unicodedata.normalize("NFC", text).replace("\u00b5", "\u03bc")


def mistake(text: str, position: int, cause: str) -> InputError:
    first, last = max(position - _SHOWN, 0), position + _SHOWN
    shown = "…" * (first > 0) + text[first:last] + "…" * (last < len(text))
    return InputError(f"in {shown!r}, at character {position + 1}: {cause}")


def tokens(text: str, names: Collection[str]) -> Iterator[Token]:
    """Yield the tokens. The longest known name wins, so that one may hold spaces or symbols."""
    bare = [name for name in names if name and not re.fullmatch(f"{_NUMBER}|{_KEYWORD}", name)]
    known = "|".join(map(re.escape, sorted(bare, key=len, reverse=True))) or "(?!)"
    pattern = re.compile(
        rf"`(?P<name_quoted>[^`]*)`|\"(?P<level>[^\"]*)\"|'(?P<level_single>[^']*)'"
        rf"|(?P<name_known>{known})(?!\w)|(?P<number>{_NUMBER})"
        rf"|(?P<symbol>{_KEYWORD}|\*\*|[<>=!]=|[-+*/^<>=(),≤≥≠−×·])"
        r"|(?:(?:np|numpy|math)\.)?(?P<name>\w+)|(?P<other>\S)"
    )
    for match in pattern.finditer(text):
        group = match.lastgroup or ""
        word = match[group]
        if group == "other":
            raise mistake(text, match.start(), f"{word!r} {_HINTS.get(word, 'is not understood')}")
        if group == "name_known" and _is_also_arithmetic(word, names):
            cause = (
                f"{word!r} could be one name or a calculation; put backticks around the name, or "
                "spaces around the operator"
            )
            raise mistake(text, match.start(), cause)
        word = _SPELLINGS.get(word, word) if group == "symbol" else word
        yield Token(group.partition("_")[0], word, *match.span())
    yield Token("end", "", len(text), len(text))


def _is_also_arithmetic(name: str, names: Collection[str]) -> bool:
    """Whether a name such as `a-b` or `1/T` consists of operators, numbers and other names."""
    parts = [part.strip() for part in re.split(r"[-+*/^]", name)]
    return len(parts) > 1 and all(part in names or re.fullmatch(_NUMBER, part) for part in parts)
